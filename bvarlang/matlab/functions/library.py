"""Looks up a MATLAB function by its name, and calls it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bvarlang.matlab.arrays import values as v
from bvarlang.matlab.arrays.values import Unsupported, Value
from bvarlang.matlab.functions import containers, files, numeric, paths, reductions, shapes, strings
from bvarlang.matlab.workspace import Workspace

_PLAIN = (
    numeric.FUNCTIONS | reductions.FUNCTIONS | shapes.FUNCTIONS | strings.FUNCTIONS | containers.FUNCTIONS
)
_COUNTING = shapes.COUNTING | containers.COUNTING
_WITH_WORKSPACE = files.FUNCTIONS | paths.FUNCTIONS
NAMES = frozenset([*_PLAIN, *_COUNTING, *_WITH_WORKSPACE])
MEASURES = frozenset([*shapes.MEASURES, "size"])
_FILE_WORK = 100_000
_SLOW = frozenset(["sort", "unique", "median", "nanmedian", "quantile", "prctile", "erf", "erfc", "gamma"])


def call(name: str, arguments: Sequence[Value], outputs: int, space: Workspace) -> list[Value]:
    """Call the function, and return at least `outputs` results."""
    if name not in MEASURES:
        _charge(name, arguments, space)
    try:
        if name in _PLAIN:
            found = _PLAIN[name](*arguments)
        else:
            found = (
                _COUNTING[name](outputs, *arguments)
                if name in _COUNTING
                else _WITH_WORKSPACE[name](space, *arguments)
            )
        results = [v.tidy(item) for item in (found if type(found) is tuple else [found])[: max(outputs, 1)]]
    except Unsupported as error:
        raise Unsupported(f"in `{name}`, {error}") from None
    except (TypeError, ValueError, IndexError, ArithmeticError):
        # Python's and NumPy's own checks stand in for a list of the forms that each function takes.
        raise Unsupported(f"`{name}` is called in a form that bvarlang does not evaluate") from None
    if len(results) < outputs:
        raise Unsupported(f"`{name}` is asked for {outputs} results, which bvarlang does not evaluate")
    space.charge(results, 20 if name in strings.FUNCTIONS or name in files.FUNCTIONS else 1)
    return results


def _charge(name: str, arguments: Sequence[Value], space: Workspace) -> None:
    for argument in arguments:
        if isinstance(argument, np.ndarray):
            rate = 20 if name in _SLOW or name in strings.FUNCTIONS or name in containers.FUNCTIONS else 1
            space.charge([argument], rate + min(argument.shape) / 10 * (name in numeric.ALGEBRA))
            for item in argument.flat if v.is_cell(argument) else ():
                v.known(item)
    if name in files.FUNCTIONS:
        space.spend(_FILE_WORK)
