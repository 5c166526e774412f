"""The operators and casts of the macro language."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Iterator
from itertools import chain, product

import numpy as np

from bvarlang.common import limits
from bvarlang.syntax.macro.values import (
    Boolean,
    Items,
    MacroFault,
    Value,
    a_kind,
    collect,
    is_true,
    kind_of,
    require_room,
    weight,
    written,
)

_NUMBER = re.compile(r"\s*[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d+)?|inf|nan)", re.IGNORECASE | re.ASCII)
_ORDER: dict[str, Callable[..., bool]] = {
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
}


def ieee(function: Callable[..., float]) -> Callable[..., float]:
    """A NumPy function that gives inf or nan in silence, as Dynare's arithmetic does."""

    def quiet(*numbers: float) -> float:
        with np.errstate(all="ignore"):
            return float(function(*numbers))

    return quiet


_ARITHMETIC: dict[str, Callable[..., float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": ieee(np.divide),
    "^": ieee(np.power),
}


def binary(symbol: str, left: Value, right: Value) -> Value:
    if isinstance(left, float) and isinstance(right, float) and symbol in _ARITHMETIC:
        return left / right if symbol == "/" and right else _ARITHMETIC[symbol](left, right)
    if symbol in ("==", "!="):
        return Boolean((left == right) == (symbol == "=="))
    kinds = kind_of(left), kind_of(right)
    if symbol in _ORDER and kinds in (("real", "real"), ("string", "string")):
        return Boolean(_ORDER[symbol](left, right))
    if symbol == "+" and isinstance(left, str) and isinstance(right, str):
        require_room(weight(left) + weight(right) - 1)
        return left + right
    if isinstance(left, Items) and left.kind == "array":
        if symbol == "^" and isinstance(right, float):
            return _cartesian_power(left, right)
        if symbol in ("+", "-", "|", "&", "*") and isinstance(right, Items) and right.kind == "array":
            return _of_arrays(symbol, left, right)
    raise MacroFault(
        f"{symbol} does not work on {a_kind(left)} and {a_kind(right)}",
        "Convert one of them with (string), (real) or (array).",
    )


def _of_arrays(symbol: str, left: Items, right: Items) -> Items:
    if symbol == "+":
        size = left.weight + right.weight
        require_room(size)
        return Items("array", left.items + right.items, size, max(left.depth, right.depth))
    if symbol == "*":
        return _cartesian_product([left, right])
    if symbol == "-":
        removed = set(right.items)
        return collect("array", (item for item in left.items if item not in removed))
    held = set(left.items)
    if symbol == "&":
        return collect("array", (item for item in right.items if item in held))
    return collect("array", (*left.items, *(item for item in dict.fromkeys(right.items) if item not in held)))


def _flat(value: Value) -> tuple[Value, ...]:
    return value.items if isinstance(value, Items) and value.kind == "tuple" else (value,)


def _cartesian_power(array: Items, power: float) -> Items:
    if not power.is_integer() or power > limits.NESTING_LEVELS:
        raise MacroFault(
            f"the power of an array must be a whole number, up to {limits.NESTING_LEVELS}",
            "Write it as in (1:3)^2.",
        )
    return _cartesian_product([array] * int(power)) if power > 1 else array


def _cartesian_product(arrays: list[Items]) -> Items:
    """Tuples among the elements are spliced in, so that a*b*c holds triples."""
    require_room(math.prod(len(array.items) for array in arrays) * len(arrays))
    choices = product(*([_flat(item) for item in array.items] for array in arrays))
    return collect("array", (collect("tuple", chain(*choice)) for choice in choices))


def contains(container: Value, item: Value) -> Boolean:
    if not isinstance(container, Items):
        raise MacroFault(f"in needs an array or a tuple, not {a_kind(container)}", 'Write "a" in ["a", "b"].')
    return Boolean(item in container.items)


def span(bounds: list[Value]) -> Items:
    """`first:last` or `first:step:last`."""
    numbers = [bound for bound in bounds if isinstance(bound, float)]
    if len(numbers) < len(bounds):
        raise MacroFault("the ends and the step of a range must be reals", "Write it as in 1:4 or 0:0.5:2.")
    first, step, last = numbers if len(numbers) == 3 else (numbers[0], 1.0, numbers[1])
    if step:
        require_room((last - first) / step)
    return collect("array", _count(first, step, last))


def _count(value: float, step: float, last: float) -> Iterator[float]:
    # Repeated addition, whose rounding decides whether Dynare reaches the last value.
    while (step > 0 and value <= last) or (step < 0 and value >= last):
        yield value
        value += step


def index(container: Value, indices: list[Value]) -> Value:
    if not isinstance(container, Items | str):
        raise MacroFault(f"{a_kind(container)} has no elements", "Only arrays and strings take [ ].")
    items = container.items if isinstance(container, Items) else container
    chosen = []
    for entry in indices:
        for number in entry.items if isinstance(entry, Items) else (entry,):
            if not (isinstance(number, float) and number.is_integer() and 1 <= number <= len(items)):
                raise MacroFault(
                    f"{a_kind(container)} of length {len(items)} has no element {written(number)[:30]}",
                    "An index is a whole number, counted from 1.",
                )
            chosen.append(items[int(number) - 1])
    if isinstance(container, str):
        return "".join(map(written, chosen))
    return chosen[0] if len(chosen) == 1 else collect("array", chosen)


def unary(symbol: str, value: Value) -> Value:
    if symbol == "!":
        return Boolean(not is_true(value))
    if symbol not in ("+", "-"):
        return _cast(symbol[1:-1].strip().lower(), value)
    if not isinstance(value, float):
        raise MacroFault(f"{symbol} does not work on {a_kind(value)}", "Convert it with (real).")
    return -value if symbol == "-" else value


def _cast(kind: str, value: Value) -> Value:
    if kind == "string":
        return written(value)
    if kind in ("array", "tuple"):
        items = value.items if isinstance(value, Items) else (value,)
        return collect("array" if kind == "array" else "tuple", items)
    single = value
    while isinstance(single, Items) and len(single.items) == 1:
        single = single.items[0]
    number = _as_number(single, kind)
    if number is None:
        raise MacroFault(
            f"{a_kind(value)}, {written(value)[:30]}, cannot become a {kind}",
            "Only a boolean, a number, a string that spells one, or a single element can.",
        )
    return number if kind == "real" else Boolean(number != 0)


def _as_number(value: Value, kind: str) -> float | None:
    if isinstance(value, str) and kind == "bool" and value.lower() in ("true", "false"):
        return float(value.lower() == "true")
    if isinstance(value, str):
        return float(value) if _NUMBER.fullmatch(value) else None
    if isinstance(value, Boolean):
        return float(value.value)
    return value if isinstance(value, float) else None
