"""Series that are held fixed for a while, such as a policy rate, and the least volatility that they can show.

A random walk fits such a stretch exactly, so the likelihood has no bound as its variance falls to zero.
But data that are rounded to multiples of δ cannot show a variance below δ² / 12, that of the rounding.
"""

from __future__ import annotations

from itertools import groupby

import numpy as np

from bvarlang.numerics.sample import Sample

_HELD_ROWS = 6  # unchanged in a row; fewer happen by chance in a rounded series
_SAME = 1e-11  # of a series' size: means of equal values may differ by this much


class VanishingVolatility(Exception):
    """A variance is on its way to zero. `series` is None if all share it."""

    def __init__(self, series: int | None, row: int) -> None:
        super().__init__(series, row)
        self.series, self.row = series, row


def steps_of_held_series(sample: Sample) -> np.ndarray:
    """The smallest change δ of each series that is ever held fixed, and 0 for the other series."""
    return np.array([_step_if_held(series) for series in sample.seen[-sample.length - 1 :].T])


def rounding_variances(steps: np.ndarray) -> np.ndarray:
    return steps**2 / 12


def _step_if_held(series: np.ndarray) -> float:
    changes = np.abs(np.diff(series))
    same = _SAME * np.nanmax(np.abs(series), initial=0)
    is_held = any(still and len(list(rows)) >= _HELD_ROWS for still, rows in groupby(changes <= same))
    moves = changes[changes > same]
    return float(moves.min()) if is_held and moves.size else 0.0
