"""The values of the macro language, how they are written, and the limits on making them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import field
from enum import Enum
from typing import Literal

from bvarlang.common import limits
from bvarlang.common.records import dataclass

# A string weighs one number for every 20 characters, so one limit bounds both arrays and text.
_CHARACTERS_PER_NUMBER = limits.MODEL_TEXT_BYTES // limits.LOOP_STEPS
_MOST_OPERATIONS = 10 * limits.LOOP_STEPS


class MacroFault(Exception):
    """A fault that the evaluator will give a position."""

    def __init__(self, message: str, remedy: str = "") -> None:
        super().__init__(message)
        self.message = message
        self.remedy = remedy


class Boolean(Enum):
    """Not Python's bool, which equals 0 or 1."""

    FALSE = False
    TRUE = True


@dataclass(frozen=True)
class Items:
    """An array or a tuple."""

    kind: Literal["array", "tuple"]
    items: tuple[Value, ...]
    weight: int = field(compare=False)
    depth: int = field(compare=False)


Value = Boolean | float | str | Items


def weight(value: Value) -> int:
    if isinstance(value, Items):
        return value.weight or 1
    return 1 + len(value) // _CHARACTERS_PER_NUMBER if isinstance(value, str) else 1


def require_room(size: float) -> None:
    if size > limits.LOOP_STEPS:
        raise MacroFault(
            f"this macro value is larger than the limit of {limits.LOOP_STEPS:,} elements "
            f"or {limits.MODEL_TEXT_BYTES // 1_000_000} MB of text",
            "Check the ends of each range, and any loop that adds to a variable.",
        )


def collect(kind: Literal["array", "tuple"], values: Iterable[Value]) -> Items:
    """An array or tuple, refused as soon as it grows past a limit."""
    items, size, depth = [], 0, 0
    for value in values:
        items.append(value)
        size += weight(value)
        require_room(size)
        if isinstance(value, Items):
            depth = max(depth, value.depth)
    if depth >= limits.NESTING_LEVELS:
        raise MacroFault(f"arrays are nested more than {limits.NESTING_LEVELS} levels deep", "Flatten them.")
    return Items(kind, tuple(items), size, depth + 1)


def kind_of(value: Value) -> str:
    if isinstance(value, Items):
        return value.kind
    return "boolean" if isinstance(value, Boolean) else "string" if isinstance(value, str) else "real"


def a_kind(value: Value) -> str:
    """`a string`, `an array`."""
    return "an array" if kind_of(value) == "array" else f"a {kind_of(value)}"


def written(value: Value) -> str:
    """The text that `@{...}` leaves."""
    if isinstance(value, Items):
        inside = ", ".join(map(written, value.items))
        return f"[{inside}]" if value.kind == "array" else f"({inside})"
    if isinstance(value, Boolean):
        return value.name.lower()
    return value if isinstance(value, str) else f"{value:.15g}"


def as_matlab(value: Value) -> str:
    if isinstance(value, Items):
        return "{" + ", ".join(map(as_matlab, value.items)) + "}"
    return "'" + value.replace("'", "''") + "'" if isinstance(value, str) else written(value)


def is_true(value: Value) -> bool:
    if isinstance(value, Boolean):
        return bool(value.value)
    if isinstance(value, float):
        return value != 0
    raise MacroFault(
        f"a condition must be a boolean or a real, not {a_kind(value)}", 'Compare it, as in name == "US".'
    )


class MacroBudget:
    """Counts loop steps, and the work done within them, so that no expansion runs for long."""

    def __init__(self) -> None:
        self._steps = 0
        self._work = 0

    def step(self) -> None:
        self._steps += 1
        if self._steps > limits.LOOP_STEPS:
            raise MacroFault(
                f"macro loops, calls and includes take more than the limit of {limits.LOOP_STEPS:,} steps",
                "Shorten the loops.",
            )

    def work(self, operations: int = 1) -> None:
        """Count operations. Visiting an element of an array is one."""
        self._work += operations
        if self._work > _MOST_OPERATIONS:
            raise MacroFault(
                f"the macros take more than the limit of {_MOST_OPERATIONS:,} operations",
                "Shorten the loops, or the arrays that they work on.",
            )
