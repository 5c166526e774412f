"""A Stata .dta file as a grid."""

from __future__ import annotations

import io
from dataclasses import replace

from bvarlang.formats.cells.grid import Grid
from bvarlang.formats.files import reading
from bvarlang.formats.frames import frame_grid


def stata_grid(content: bytes, name: str) -> Grid:
    """Variables that are formatted as dates are dates, and each variable keeps its label."""
    with reading(name, "Stata file"):
        import pandas as pd

        with pd.read_stata(io.BytesIO(content), iterator=True, convert_categoricals=False) as file:
            frame, labels = file.read(), file.variable_labels()
        # Stata's `float` keeps seven digits. Through text, 2.82 stays 2.82 and is not 2.8199999.
        for variable in frame.select_dtypes("float32"):
            frame[variable] = frame[variable].to_numpy().astype(str).astype(float)
    grid = frame_grid({variable: frame[variable].to_numpy() for variable in frame}, name)
    return replace(grid, labels=[[labels.get(variable, "") for variable in frame]])
