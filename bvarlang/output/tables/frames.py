"""Tables as tidy pandas DataFrames."""

from __future__ import annotations

from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np

from bvarlang.common.errors import BvarError, did_you_mean, listed
from bvarlang.common.outcome import Axis, Outcome, Table
from bvarlang.output.tables.sheet import flatten

if TYPE_CHECKING:
    import pandas as pd


def frame(outcome: Outcome, name: str | None = None, of_errors: bool = False) -> pd.DataFrame:
    """The main table, or that of the array `name`: a column for each axis down and each label across.

    Series go by their names, not their long names. Periods and lags are numbers, and dates are text.
    """
    import pandas as pd

    table = _table(outcome, name)
    grid = flatten(outcome.arrays[table.array], table.across, {})
    if of_errors and grid.errors is None:
        remedy = "Errors are stated for the tables that summarise draws, such as forecasts and responses."
        raise BvarError(f"the table {table.array} holds no Monte Carlo errors", remedy=remedy)
    sizes = [len(axis.labels) for axis in grid.down]
    columns: dict[Any, Any] = {}
    for at, axis in enumerate(grid.down):
        heading = axis.name
        while heading in grid.across.labels:
            heading += "_"
        columns[heading] = np.tile(np.repeat(_labels(axis), prod(sizes[at + 1 :])), prod(sizes[:at]))
    numbers = pd.DataFrame(
        grid.errors if of_errors else grid.values, columns=_labels(grid.across).tolist(), copy=True
    )
    return pd.concat([pd.DataFrame(columns, index=numbers.index), numbers], axis=1)


def _table(outcome: Outcome, name: str | None) -> Table:
    for table in outcome.tables:
        if name in (None, table.array):
            return table
    names = list(dict.fromkeys(table.array for table in outcome.tables))
    raise BvarError(
        f"{outcome.command} has no table" + (f" called {name}" if name else ""),
        remedy=f"{did_you_mean(name or '', names)} Its tables: {listed(names, most=40) or 'none'}.".strip(),
    )


def _labels(axis: Axis) -> np.ndarray:
    if not axis.dated and all(label.isdecimal() and len(label) < 19 for label in axis.labels):
        return np.array([int(label) for label in axis.labels], dtype=int)
    return np.array(axis.labels, dtype=object)
