"""The values, standard errors and bounds of a path, which are worked out where their block stands."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from bvarlang.common.errors import BvarError
from bvarlang.common.records import dataclass
from bvarlang.common.unknowns import Pending, Unknown
from bvarlang.interpreter.options.assignments import plain
from bvarlang.interpreter.options.settings import shown
from bvarlang.syntax.nodes import MatlabLine, Number, PathLine, PathValue, Quoted, Vector, Word

_BASELINE = re.compile(r"(?i)(?<![\w.])baseline\b")
_BASELINE_AND_A_NUMBER = re.compile(r"(?i)(baseline)\s*([-+][0-9.].*)")

Evaluate = Callable[[MatlabLine], object]


@dataclass(frozen=True)
class Value:
    """`number`, plus `of_baseline` times what each draw would have without the scenario."""

    number: float
    of_baseline: float = 0.0

    def __str__(self) -> str:
        if not self.of_baseline:
            return f"{self.number:g}"
        factor = "" if self.of_baseline == 1 else f"{self.of_baseline:g}*"
        shift = f" {'-' if self.number < 0 else '+'} {abs(self.number):g}" if self.number else ""
        return f"{factor}baseline{shift}"


def evaluated_path(line: PathLine, evaluate: Evaluate | None, variable: Callable[[Word], object]) -> PathLine:
    """The line with a tuple in place of each expression: of `Value`s in `values`, and else of numbers.

    The name of a series stays as it is, and so does what a check cannot know yet.
    """

    def numbers(node: PathValue) -> Any:
        if isinstance(node, Quoted):
            raise BvarError("only the values of a path can come from a file", node.position, "Give numbers.")
        if isinstance(node, Number | Vector):
            return (node.value,) if isinstance(node, Number) else node.values
        if re.fullmatch(r"\([^()\[\]]*,[^()\[\]]*\)", node.text):
            remedy = f"Write [{node.text[1:-1]}]. Round brackets hold one MATLAB expression."
            raise BvarError("several numbers go in square brackets", node.position, remedy)
        value = plain(evaluate(node)) if evaluate else Pending()
        if isinstance(value, Unknown | Pending):
            return value
        items = value if isinstance(value, tuple) else (value,)
        if not items or not all(isinstance(item, float) and not math.isnan(item) for item in items):
            raise BvarError(
                f"{shown(value)} is not a value for a path", node.position, "Give finite numbers."
            )
        return items

    def values(node: PathValue) -> Iterator[object]:
        if isinstance(node, Quoted):
            yield node
        elif not (isinstance(node, MatlabLine) and (word := _BASELINE.search(node.text))):
            yield _fixed(numbers(node), node)
        elif variable(Word(word[0], node.position)) is None:
            yield _relative(node, numbers)
        else:  # the file has a MATLAB variable of that name, after which -1 is the next value, as ever
            two = _BASELINE_AND_A_NUMBER.fullmatch(node.text)
            for text in two.groups() if two else (node.text,):
                yield _fixed(numbers(replace(node, text=text)), node)

    evaluated: dict[str, Any] = {
        "values": tuple(value for node in line.values for value in values(node)),
        "stderr": tuple(_standard_errors(numbers(node), node) for node in line.stderr),
        "bounds": tuple(_bounds(numbers(node), node) for node in line.bounds),
    }
    return replace(line, **evaluated)


def _fixed(numbers: Any, node: PathValue) -> object:
    if not isinstance(numbers, tuple):
        return numbers
    if not all(map(math.isfinite, numbers)):
        written = shown(numbers if len(numbers) > 1 else numbers[0])
        low, high = numbers if len(numbers) == 2 else (0, math.inf)
        remedy = (
            "The values of a path are finite numbers. To keep the series within a range, "
            f"write bounds [{low:g}, {high:g}]; in place of values."
        )
        raise BvarError(f"{written} is not a value for a path", node.position, remedy)
    return tuple(map(Value, numbers))


def _relative(node: MatlabLine, numbers: Callable[[PathValue], Any]) -> object:
    """An expression in `baseline` is a straight line, which its values at 0 and 1 fix."""
    found = [numbers(replace(node, text=_BASELINE.sub(f"({at})", node.text))) for at in (0, 1, -7.5, 1000)]
    if not isinstance(found[0], tuple):
        return found[0]
    values = []
    for at_zero, at_one, below, above in zip(*found, strict=True):
        slope = round(at_one - at_zero, 12)
        errors = below - (at_zero - 7.5 * slope), above - (at_zero + 1000 * slope)
        if not all(abs(error) < 1e-8 * (1 + abs(at_zero)) for error in errors):
            remedy = "Write baseline + 1, baseline - [0.5 0.25] or 1.1*baseline. For a floor, use bounds."
            raise BvarError("a path can only shift or scale the baseline", node.position, remedy)
        values.append(Value(at_zero, slope))
    return tuple(values)


def _standard_errors(numbers: Any, node: PathValue) -> object:
    if isinstance(numbers, tuple) and not all(0 <= each < math.inf for each in numbers):
        message = "stderr is a standard deviation, so it must be finite and cannot be negative"
        raise BvarError(message, node.position, "Write it in the units of the series, as in stderr 0.5;")
    return numbers


def _bounds(numbers: Any, node: PathValue) -> object:
    if isinstance(numbers, tuple) and not (len(numbers) == 2 and numbers[0] < numbers[1]):
        remedy = (
            "Write bounds [0, inf]; for a floor, or bounds [1, 3]; for a range. One number goes in values."
        )
        raise BvarError("bounds are two different numbers, the lower one first", node.position, remedy)
    return numbers
