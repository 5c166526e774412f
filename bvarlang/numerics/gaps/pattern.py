"""Which values are missing, and what lower-frequency values say of them."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np

from bvarlang.common.records import dataclass

if TYPE_CHECKING:
    from bvarlang.numerics.latent import Latent

MISSING = "missing"  # among the latent values: (draws, missing cells), by row and then by series
Aggregate = Literal["mean", "sum", "last", "growth"]


@dataclass(frozen=True)
class Observation:
    """How a series is seen: once in `span` rows, as this aggregate of them."""

    span: int = 1
    aggregate: Aggregate = "mean"

    @property
    def weights(self) -> np.ndarray:
        """Of the rows up to the period's last, oldest first. `growth` is Mariano and Murasawa's (2003)."""
        ones = np.ones(self.span)
        by_aggregate = {
            "mean": ones / self.span,
            "sum": ones,
            "last": ones[:1],
            "growth": np.convolve(ones, ones) / self.span,
        }
        return by_aggregate[self.aggregate]

    @property
    def step_variance(self) -> float:
        """The variance of the change in what is seen, if the series is a random walk with unit steps."""
        of_means = (2 * self.span**2 + 1) / (3 * self.span)
        return {"last": self.span, "sum": of_means * self.span**2}.get(self.aggregate, of_means)

    def spread(self, seen: np.ndarray) -> np.ndarray:
        """Each value in all rows of its period, at the size of one row; other rows take the nearest value."""
        rows = np.flatnonzero(~np.isnan(seen))
        every = np.arange(len(seen))
        following = np.minimum(np.searchsorted(rows, every), len(rows) - 1)
        preceding = np.maximum(following - 1, 0)
        ahead = rows[following] - (self.span - 1) - every
        nearest = np.where((ahead <= 0) | (ahead < every - rows[preceding]), following, preceding)
        return seen[rows[nearest]] / self.weights.sum()


@dataclass(frozen=True, eq=False)
class Gaps:
    """Rows are those of `Sample.series`. Only those from `first`, the likelihood's, hold unknowns."""

    seen: np.ndarray  # (rows, n): NaN but for observed values, each in the last row of its period
    observations: tuple[Observation, ...]
    first: int
    lags_are_exact: bool = False  # so that a value whose period begins among them is a constraint too

    @cached_property
    def unknown(self) -> np.ndarray:
        """(rows, n): the cells that are drawn."""
        aggregated = np.array([len(each.weights) > 1 for each in self.observations])
        unknown = np.isnan(self.seen) | aggregated
        unknown[: self.first] = False
        return unknown

    def completed(self, series: np.ndarray, latent: Latent, rows: slice) -> np.ndarray:
        """(draws, rows, n): `series` with each draw's values in the unknown cells."""
        start, stop, _ = rows.indices(len(series))
        unknown, earlier = self.unknown[start:stop], np.count_nonzero(self.unknown[:start])
        completed = np.tile(series[start:stop], (len(latent.draws), 1, 1))
        completed[:, unknown] = latent.get(MISSING, slice(earlier, earlier + np.count_nonzero(unknown)))
        return completed
