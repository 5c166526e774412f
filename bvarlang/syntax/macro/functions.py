"""The built-in functions of the macro language."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from bvarlang.common.errors import counted
from bvarlang.syntax.macro.operators import ieee
from bvarlang.syntax.macro.values import Boolean, Items, MacroFault, Value, a_kind, kind_of


def _round(x: float) -> float:
    """Halves go away from zero."""
    whole = float(np.trunc(x))
    return whole + math.copysign(abs(x - whole) >= 0.5, x)


def _gamma(x: float) -> float:
    try:
        return math.gamma(x)
    except (OverflowError, ValueError):
        return math.nan if x < 0 else math.copysign(math.inf, x)


def _log_gamma(x: float) -> float:
    try:
        return math.lgamma(x)
    except (OverflowError, ValueError):
        return math.inf


def _normal_density(x: float, mean: float = 0.0, deviation: float = 1.0) -> float:
    return 1 / (deviation * math.sqrt(2 * math.pi) * np.exp(np.divide(x - mean, deviation) ** 2 / 2))


def _normal_probability(x: float, mean: float = 0.0, deviation: float = 1.0) -> float:
    return 0.5 * (1 + math.erf(np.divide(x - mean, deviation) / math.sqrt(2)))


_OF_ONE_REAL: dict[str, Callable[..., float]] = {
    "exp": np.exp,
    "log": np.log,
    "ln": np.log,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sqrt": np.sqrt,
    "cbrt": np.cbrt,
    "abs": np.abs,
    "sign": np.sign,
    "floor": np.floor,
    "ceil": np.ceil,
    "trunc": np.trunc,
    "round": _round,
    "erf": math.erf,
    "erfc": math.erfc,
    "gamma": _gamma,
    "lgamma": _log_gamma,
}
# Each function with the numbers of arguments that it takes.
_OF_REALS: dict[str, tuple[Callable[..., float], tuple[int, ...]]] = {
    **{name: (function, (1,)) for name, function in _OF_ONE_REAL.items()},
    "max": (max, (2,)),
    "min": (min, (2,)),
    "mod": (np.fmod, (2,)),
    "normpdf": (_normal_density, (1, 3)),
    "normcdf": (_normal_probability, (1, 3)),
}
_KIND_TESTS = ("isboolean", "isreal", "isstring", "istuple", "isarray")

BUILT_IN = frozenset({*_OF_REALS, *_KIND_TESTS, "length", "empty", "isempty", "sum"})


def require_arguments(name: str, given: int, allowed: tuple[int, ...]) -> None:
    if given not in allowed:
        wanted = " or ".join([*map(str, allowed[:-1]), counted(allowed[-1], "argument")])
        raise MacroFault(f"{name} takes {wanted}, not {given}", "Check the commas and brackets.")


def call_built_in(name: str, arguments: list[Value]) -> Value:
    if name in _OF_REALS:
        function, counts = _OF_REALS[name]
        require_arguments(name, len(arguments), counts)
        return ieee(function)(*(_real(name, argument) for argument in arguments))
    require_arguments(name, len(arguments), (1,))
    value = arguments[0]
    if name in _KIND_TESTS:
        return Boolean(name == f"is{kind_of(value)}")
    if name == "sum" and isinstance(value, Items):
        return sum((_real(name, item) for item in value.items), 0.0)
    if name == "sum" or not isinstance(value, Items | str):
        raise MacroFault(f"{name} does not work on {a_kind(value)}", "Give it an array, such as [1, 2].")
    length = len(value.items if isinstance(value, Items) else value)
    return float(length) if name == "length" else Boolean(length == 0)


def _real(name: str, value: Value) -> float:
    if not isinstance(value, float):
        raise MacroFault(f"{name} needs a real, not {a_kind(value)}", "Convert it with (real).")
    return value
