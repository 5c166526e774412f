"""Series from outside the model, which instrument a shock or are correlated with it."""

from __future__ import annotations

import numpy as np

from bvarlang.common.errors import BvarError, counted
from bvarlang.interpreter.model.specification import Specification
from bvarlang.syntax.nodes import Quoted, Word

_FEWEST_ROWS = 5


def outside_values(model: Specification, name: Word | Quoted, what: str) -> np.ndarray:
    """In each row of the likelihood, or NaN. `what` is its role, as a message calls it."""
    observed, window = model.observed, model.window
    values = observed.columns([name.text], window.start, window.stop)[:, 0]
    for row in np.flatnonzero(np.abs(values) >= 1e100)[:1].tolist():
        observed.complete([name.text], window.start + row, window.start + row + 1)
    present = values[~np.isnan(values)]
    if len(present) < _FEWEST_ROWS or not np.ptp(present):
        fault = f"has {counted(len(present), 'value')}" if len(present) < _FEWEST_ROWS else "is constant"
        message = f"the {what} {name.text} {fault} over {observed.dates(window.start, window.stop)}"
        raise BvarError(message, name.position, "Choose a sample in which it varies.")
    return values
