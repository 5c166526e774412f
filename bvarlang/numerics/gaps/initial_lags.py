"""The prior of initial lags that are not observed, as when a series starts after the sample does.

The lag that lies closest to an observed value is centred on that value, carried along the series' average
trend. Its variance grows with the distance. Each further lag is one more step of a random walk with drift.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bvarlang.numerics.gaps.pattern import InitialLagPrior, Observation

# The likelihood ties the lags to the same observed values again, so the prior must be wider than the
# series' own changes. It has this many times their variance.
_WIDENING = 4.0


def with_initial_lags(
    seen: np.ndarray, filled: np.ndarray, observations: Sequence[Observation], start: int, lags: int
) -> tuple[np.ndarray, InitialLagPrior | None]:
    """The rows of `filled` from `start` on, with the unobserved lags at their prior mean, and that prior.

    `seen` holds all the data up to the sample's end, with NaN for what is missing. In `filled`, each such
    cell has the nearest value. The `lags` rows from `start` on are the initial lags.
    """
    series, deviations, neighbours = filled.copy(), {}, {}
    for column, observation in enumerate(observations):
        history = _History(seen[:, column], observation)
        if not history.step_variance:  # it has too few values to give a scale, which the prior will report
            continue
        drawn = [row for row in range(start, start + lags) if row not in history.covered]
        for row in drawn:
            nearest = history.nearest(row)
            series[row, column] = filled[nearest, column] + history.trend * (row - nearest)
            neighbour = row + int(np.sign(nearest - row))
            if neighbour in drawn:
                neighbours[row, column] = neighbour, column
            deviations[row, column] = history.deviation(0 if neighbour in drawn else abs(row - nearest))
        later = history.covered[history.covered >= start + lags]
        if start + lags - 1 in drawn and later.size:  # the chain starts from a path without a jump
            gap = series[start + lags - 1 : later[0] + 1, column]
            gap[:] = np.linspace(gap[0], gap[-1], len(gap))
    if not deviations:
        return series[start:], None
    cells = sorted(deviations)
    differences = np.eye(len(cells))
    for cell, other in neighbours.items():
        differences[cells.index(cell), cells.index(other)] = -1
    whitening = differences / np.array([deviations[cell] for cell in cells])[:, None]
    places = np.array(cells)
    return series[start:], InitialLagPrior(places - [start, 0], series[*places.T], whitening)


class _History:
    """How far the observed values of one series move, per period of the model."""

    def __init__(self, seen: np.ndarray, observation: Observation) -> None:
        self.rows = np.flatnonzero(~np.isnan(seen))
        self.values = seen[self.rows] / observation.weights.sum()
        self.covered = np.ravel(self.rows[:, None] + np.arange(1 - observation.span, 1))
        self.trend = self.step_variance = 0.0
        if len(self.rows) > 1:
            self.trend = float((self.values[-1] - self.values[0]) / (self.rows[-1] - self.rows[0]))
            # Single periods may move much more than their aggregates do.
            self.step_variance = observation.span * self._variance_rate(1) + self.trend**2

    def nearest(self, row: int) -> int:
        return int(self.covered[np.abs(self.covered - row).argmin()])

    def deviation(self, distance: int) -> float:
        """The prior's standard deviation at this distance from an observed value, or 0 for one more step.

        The trend may have been absent or twice as steep: either lies one standard deviation away.
        """
        if not distance:
            return np.sqrt(self.step_variance)
        around_trend = max(distance * self._variance_rate(distance), self.step_variance)
        return np.sqrt(_WIDENING * around_trend + (self.trend * distance) ** 2)

    def _variance_rate(self, distance: int) -> float:
        """The variance of the detrended changes over about this distance, divided by the distance."""
        distance = max(min(distance, (self.rows[-1] - self.rows[0]) // 2), 1)
        ends = np.searchsorted(self.rows, self.rows + distance)
        starts = np.flatnonzero(ends < len(self.rows))
        lengths = self.rows[ends[starts]] - self.rows[starts]
        changes = self.values[ends[starts]] - self.values[starts] - self.trend * lengths
        return float(np.mean(changes**2 / lengths))
