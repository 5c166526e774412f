"""The missing values as free unknowns, and their normal distribution given all else.

A value of a lower frequency is met exactly by solving its constraint for one of its cells, the pivot. Every
other missing cell is a free unknown, which moves its pivots along with it. The shocks are linear in the
unknowns, and each unknown enters only a few periods, so their precision is banded (Chan, Poon and Zhu 2023).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.banded import BandedNormal
from bvarlang.numerics.gaps.pattern import Gaps
from bvarlang.numerics.linalg import invert_lower
from bvarlang.numerics.sampler.chain import ChainState

Move = tuple[int, tuple[tuple[int, float], ...]]  # a series, and the change in some of its rows, by row


@dataclass(frozen=True, eq=False)
class Constraints:
    """What the lower-frequency values of one series require: `series[rows] @ weights` equals `values`."""

    series: int
    rows: np.ndarray  # (values, weights)
    weights: np.ndarray
    values: np.ndarray
    pivot: int  # among the weights: the last of the largest, whose row no other value covers

    def meet(self, series: np.ndarray) -> None:
        """Changes the pivots in place, so that every constraint holds."""
        column = series[:, self.series]
        shortfalls = self.values - column[self.rows] @ self.weights
        column[self.rows[:, self.pivot]] += shortfalls / self.weights[self.pivot]


def constraints_of(gaps: Gaps) -> list[Constraints]:
    found = []
    for series, observation in enumerate(gaps.observations):
        weights, seen = observation.weights, gaps.seen[:, series]
        if len(weights) > 1:
            rows = np.flatnonzero(~np.isnan(seen))[:, None] + np.arange(1 - len(weights), 1)
            pivot = int(np.flatnonzero(weights == weights.max())[-1])
            rows = rows[
                (rows[:, 0] >= (0 if gaps.lags_are_exact else gaps.first)) & (rows[:, pivot] >= gaps.first)
            ]
            found.append(Constraints(series, rows, weights, seen[rows[:, -1]], pivot))
    return found


def _free_unknowns(free: np.ndarray, constraints: list[Constraints]) -> tuple[np.ndarray, list[Move]]:
    """The free cells (unknowns, 2), ordered by the first row that they move, and what each moves."""
    pulled: dict[tuple[int, int], list[tuple[int, float]]] = defaultdict(list)
    for each in constraints:
        free[each.rows[:, each.pivot], each.series] = False
        pulls = (-each.weights / each.weights[each.pivot]).tolist()
        for rows in each.rows.tolist():
            for row, pull in zip(rows, pulls, strict=True):
                pulled[row, each.series].append((rows[each.pivot], pull))
    cells = np.argwhere(free)
    moves = [(series, tuple(sorted([(row, 1.0), *pulled[row, series]]))) for row, series in cells.tolist()]
    order = sorted(range(len(moves)), key=lambda at: moves[at][1][0][0])
    return cells[order], [moves[at] for at in order]


@dataclass(frozen=True, eq=False)
class _RowGroup:
    """Rows of the likelihood that about equally many unknowns enter, padded to the same number."""

    rows: np.ndarray
    unknowns: np.ndarray  # (rows, width); padded with one past the last unknown
    profiles: np.ndarray  # (rows, width): how each enters, as a row of `MissingValueDesign.profiles`
    places: np.ndarray  # (rows, width, width): of each pair in the flattened band, or one past its end


class MissingValueDesign:
    """How the free unknowns enter the residuals. Given `series`, only those series have any.

    An unknown changes [y_t, y_t-1, ..., y_t-p] in one of a few ways, which are called profiles. So the
    effect of each profile on the shocks is worked out once in a sweep, and not once for every unknown.
    """

    def __init__(self, gaps: Gaps, lags: int, series: Sequence[int] | None = None) -> None:
        n = len(gaps.observations)
        chosen = np.isin(np.arange(n), range(n) if series is None else series)
        self.constraints = [each for each in constraints_of(gaps) if chosen[each.series]]
        cells, self.moves = _free_unknowns(gaps.unknown & chosen, self.constraints)
        self.cells, self.count = tuple(cells.T), len(cells)

        numbers: dict[Move, int] = {(0, ()): 0}  # of the profiles; the first is zero, and serves as padding
        reach = lags + 1 + max((changes[-1][0] - changes[0][0] for _, changes in self.moves), default=0)
        # For each unknown, the rows of the likelihood that it enters, and its profile in each of them.
        self.rows, self.entries = np.zeros((2, self.count, reach), int)
        for unknown, (column, changes) in enumerate(self.moves):
            entered = range(max(changes[0][0], gaps.first), min(changes[-1][0] + lags + 1, len(gaps.seen)))
            for place, row in enumerate(entered):
                by_lag = tuple((row - at, change) for at, change in changes if 0 <= row - at <= lags)
                self.rows[unknown, place] = row - gaps.first
                self.entries[unknown, place] = numbers.setdefault((column, by_lag), len(numbers))
        profiles = np.zeros((len(numbers), lags + 1, n))
        for (column, by_lag), number in numbers.items():
            for lag, change in by_lag:
                profiles[number, lag, column] = change
        self.profiles = profiles.reshape(len(numbers), -1)
        self._row_and_profile = (self.rows * len(numbers) + self.entries).T.copy()
        self._group_rows()

        # The drawn initial lags come first among the unknowns, and all enter the first row, so the band
        # has room for their prior.
        self.initial_lags = gaps.initial_lags
        if self.initial_lags:
            self._lag_whitening = own = self.initial_lags.whitening[:, chosen[self.initial_lags.cells[:, 1]]]
            precision, self._lag_band = own.T @ own, np.zeros((own.shape[1], self.height))
            for distance in range(len(precision)):
                self._lag_band[: len(precision) - distance, distance] = precision.diagonal(distance)

    def _group_rows(self) -> None:
        entering: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for unknown, (rows, entries) in enumerate(
            zip(self.rows.tolist(), self.entries.tolist(), strict=True)
        ):
            for row, entry in zip(rows, entries, strict=True):
                if entry:
                    entering[row].append((unknown, entry))
        self.height = 1 + max((pairs[-1][0] - pairs[0][0] for pairs in entering.values()), default=0)
        by_size: dict[int, list[int]] = defaultdict(list)
        for row, pairs in entering.items():
            by_size[(len(pairs) // 8).bit_length()].append(row)
        self._groups = []
        for rows in by_size.values():
            width = max(len(entering[row]) for row in rows)
            padded = [entering[row] + [(self.count, 0)] * (width - len(entering[row])) for row in rows]
            unknowns, profiles = np.array(padded).transpose(2, 0, 1).copy()
            later, earlier = unknowns[:, :, None], unknowns[:, None, :]
            inside = (earlier <= later) & (later < self.count)
            places = np.where(inside, earlier * self.height + later - earlier, self.count * self.height)
            self._groups.append(_RowGroup(np.array(rows), unknowns, profiles, places))

    @cached_property
    def _pairs(self) -> np.ndarray:
        """For each two unknowns that meet in a row: their place in the band, their profiles and the row."""
        parts = []
        for group in self._groups:
            both = group.profiles[:, :, None] * len(self.profiles) + group.profiles[:, None, :]
            stacked = np.stack(np.broadcast_arrays(group.places, both, group.rows[:, None, None]))
            parts.append(stacked[:, group.places < self.count * self.height])
        return np.ascontiguousarray(np.hstack(parts))

    def conditional(self, state: ChainState) -> BandedNormal:
        """The distribution of the move from the unknowns as they stand, given everything else."""
        if not self.count:
            return BandedNormal(np.zeros((0, 1)), np.zeros(0))
        if state.scales.shape[1] == 1 and state.root_path is None and state.phi_path is None:
            effects = self.profiles @ state.lag_polynomial().reshape(-1, state.n)
            weighted = state.shocks() / state.scales
            return self.under_shared_scales(effects, weighted, state.scales[:, 0] ** -2, state.series)
        size, shocks = self.count * self.height, state.shocks()
        band, gradient = np.zeros(size + 1), np.zeros(self.count + 1)
        for group in self._groups:
            design = self._effects_by_row(state, group) / state.scales[group.rows, None]
            band += np.bincount(group.places.ravel(), (design @ design.mT.copy()).ravel(), size + 1)
            pulls = design @ shocks[group.rows, :, None]
            gradient -= np.bincount(group.unknowns.ravel(), pulls.ravel(), self.count + 1)
        return self._with_prior(band[:-1], gradient[:-1], state.series)

    def _effects_by_row(self, state: ChainState, group: _RowGroup) -> np.ndarray:
        """(rows, width, n): how each unknown moves L_t⁻¹ u_t, apart from the scales."""
        n = state.n
        if state.root_path is None and state.phi_path is None:
            return (self.profiles @ state.lag_polynomial().reshape(-1, n)).take(group.profiles, axis=0)
        phi = state.phi if state.phi_path is None else state.phi_path[group.rows]
        root = state.root if state.root_path is None else state.root_path[group.rows]
        profiles = self.profiles[group.profiles]
        return (profiles[..., :n] - profiles[..., n:] @ phi[..., : n * state.lags, :]) @ invert_lower(root).mT

    def under_shared_scales(
        self, effects: np.ndarray, weighted_shocks: np.ndarray, weights: np.ndarray, series: np.ndarray
    ) -> BandedNormal:
        """The same distribution, found faster, if all shocks of a row have the variance 1 / `weights`.

        `effects` (profiles, n) says how each profile moves the shocks. `weighted_shocks` (T, n) are the
        shocks as they stand, times those weights.
        """
        places, both, rows = self._pairs
        products = (effects @ effects.T).take(both)
        products *= weights.take(rows)
        gradient = -(weighted_shocks @ effects.T).take(self._row_and_profile).sum(axis=0)
        return self._with_prior(np.bincount(places, products, self.count * self.height), gradient, series)

    def _with_prior(self, band: np.ndarray, gradient: np.ndarray, series: np.ndarray) -> BandedNormal:
        band = band.reshape(self.count, self.height)
        if self.initial_lags:
            band[: len(self._lag_band)] += self._lag_band
            gradient[: len(self._lag_band)] -= self.initial_lags.standardised(series) @ self._lag_whitening
        return BandedNormal(band, gradient)

    def apply(self, state: ChainState, move: np.ndarray) -> None:
        """Moves the unknowns, and solves the constraints for the pivots."""
        series = state.series.copy()
        series[self.cells] += move
        for each in self.constraints:
            each.meet(series)
        state.set_data(series, state.steady_state)
