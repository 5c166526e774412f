"""Which values of the data are missing, and what the values of a lower frequency say about them."""

from __future__ import annotations

from functools import cached_property
from typing import Literal, Protocol

import numpy as np

from bvarlang.common.records import dataclass

MISSING = "missing"  # among the latent values: (draws, missing cells), by row and then by series
Aggregate = Literal["mean", "sum", "last", "growth"]


@dataclass(frozen=True)
class Observation:
    """A series is observed once in every `span` periods of the model, as this aggregate of them."""

    span: int = 1
    aggregate: Aggregate = "mean"

    @property
    def weights(self) -> np.ndarray:
        """The weight of each period in an observed value, oldest first.

        Those of `growth` are Mariano and Murasawa's (2003), and reach back into the previous span.
        """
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
        """The variance of the observed change, if the series is a random walk with unit innovations."""
        of_means = (2 * self.span**2 + 1) / (3 * self.span)
        return {"last": self.span, "sum": of_means * self.span**2}.get(self.aggregate, of_means)

    def spread(self, seen: np.ndarray) -> np.ndarray:
        """Fills each period with the observed value that covers it, or else with the nearest one."""
        rows = np.flatnonzero(~np.isnan(seen))
        every = np.arange(len(seen))
        following = np.minimum(np.searchsorted(rows, every), len(rows) - 1)
        preceding = np.maximum(following - 1, 0)
        ahead = rows[following] - (self.span - 1) - every
        nearest = np.where((ahead <= 0) | (ahead < every - rows[preceding]), following, preceding)
        return seen[rows[nearest]] / self.weights.sum()


@dataclass(frozen=True, eq=False)
class InitialLagPrior:
    """The normal prior of the missing initial lags, which no equation of the VAR explains."""

    cells: np.ndarray  # (m, 2): the row and the series of each, in the order of `Gaps.unknown`
    mean: np.ndarray
    whitening: np.ndarray  # (m, m): it turns their distances from the mean into standard normal variables

    def standardised(self, series: np.ndarray) -> np.ndarray:
        return self.whitening @ (series[*self.cells.T] - self.mean)

    def log_density(self, series: np.ndarray) -> float:
        noise = self.standardised(series)
        return float(
            np.linalg.slogdet(self.whitening)[1] - (noise @ noise + len(noise) * np.log(2 * np.pi)) / 2
        )


class _KeptDraws(Protocol):
    def get(self, name: str, *where: int | slice) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class Gaps:
    """The rows are those of `Sample.series`, and the likelihood starts in row `first`."""

    seen: np.ndarray  # (rows, n): each observed value in the last row of its period, and NaN elsewhere
    observations: tuple[Observation, ...]
    first: int
    lags_are_exact: bool = False  # if so, a value whose period begins among the lags is a constraint too
    initial_lags: InitialLagPrior | None = None  # without it, the rows before `first` stay as they are

    @cached_property
    def unknown(self) -> np.ndarray:
        """(rows, n): the cells that are drawn."""
        aggregated = np.array([len(each.weights) > 1 for each in self.observations])
        unknown = np.isnan(self.seen) | aggregated
        unknown[: self.first] = False
        if self.initial_lags:
            unknown[*self.initial_lags.cells.T] = True
        return unknown

    def completed(self, series: np.ndarray, latent: _KeptDraws, rows: slice) -> np.ndarray:
        """(draws, rows, n): these rows of `series`, with each draw's values in the unknown cells."""
        start, stop, _ = rows.indices(len(series))
        unknown, earlier = self.unknown[start:stop], np.count_nonzero(self.unknown[:start])
        missing = latent.get(MISSING, slice(earlier, earlier + np.count_nonzero(unknown)))
        completed = np.tile(series[start:stop], (len(missing), 1, 1))
        completed[:, unknown] = missing
        return completed
