"""Forecasts given values or bounds for some figures (Waggoner and Zha 1999; Antolín-Díaz et al. 2021).

Given the parameters, a figure such as next year's growth is linear in independent standard normal shocks.
These are the shocks of the future periods and, if the sample has missing values, the noise that makes those
uncertain. Write the figures as R ε. Draw all shocks freely, and add the shortest vector that closes the gap
to the given values, R'(R R')⁻¹ gap. The sum is a draw from the distribution of the shocks given the values.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, repeat
from typing import TYPE_CHECKING

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.dynamics import recursion
from bvarlang.numerics.linalg import diagonal, invert_lower, triangular_factor
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.statistics.filters import Filter

if TYPE_CHECKING:
    from bvarlang.numerics.gaps.given_draw import MissingValues

_ROUNDING = 1e-11  # relative to the size of a figure's residuals
_SLACK = 1e-7  # likewise: by so much a figure that cannot move may miss its bounds
_MOST_IN_VAIN = 20_000_000  # numbers proposed since the last draw was accepted: a few seconds
_PROPOSED_AT_ONCE = 1_000_000  # numbers


class Unattainable(Exception):
    """Raised when no shocks can meet the condition on this figure together with the other conditions."""

    def __init__(self, figure: int) -> None:
        super().__init__(figure)
        self.figure = figure


class AlreadyFixed(Unattainable):
    """The shocks cannot move this figure apart from those before it."""


class OutOfBounds(Unattainable):
    """The values and the other bounds keep this figure outside its own bounds."""


class SeldomWithinBounds(Unattainable):
    """So few proposals are accepted that exact draws would take too long."""


@dataclass(frozen=True, eq=False)
class Figures:
    """Linear functions of the variables. Periods count from 0, the first one after the sample."""

    periods: np.ndarray  # in which each ends
    filters: Sequence[Filter]
    sample: Sample

    def __len__(self) -> int:
        return len(self.periods)

    @property
    def reach(self) -> int:
        """The number of future periods that bear on them."""
        return int(self.periods.max(initial=-1)) + 1

    @cached_property
    def rows_back(self) -> int:
        """The number of the sample's last rows that bear on them, directly or as lags."""
        rows = len(self.sample.series)
        lags = [rows + self.reach if each.sums else each.longest_lag for each in self.filters]
        return min(int((lags - self.periods).max(initial=self.sample.lags)), rows)

    @cached_property
    def weights(self) -> np.ndarray:
        """(figures, rows_back + reach, n): the weight of each variable in each period, the oldest first."""
        weights = np.zeros((len(self), self.rows_back + self.reach, self.sample.n))
        for own, each, period in zip(weights, self.filters, self.periods.tolist(), strict=True):
            own[: self.rows_back + period + 1] = each.by_lag(self.rows_back + period + 1, self.sample.n)[::-1]
        return weights

    def sizes(self, parameters: Parameters) -> np.ndarray:
        """(draws, figures): the order of magnitude of their uncertainty, against which rounding is judged."""
        return parameters.deviations @ np.abs(self.weights).sum(axis=1).T

    @property
    def touch_missing_values(self) -> bool:
        return bool(self.sample.gaps and self.sample.gaps.unknown[-self.rows_back :].any())


def controlled_impact(parameters: Parameters, shocks: Sequence[int] | None) -> np.ndarray:
    """The impact of the controlled shocks, made orthogonal if instruments left them correlated."""
    if shocks is None or parameters.rotation is None:
        return parameters.impact if shocks is None else parameters.impact[:, list(shocks)]
    rows = parameters.rotation[:, list(shocks)]
    return invert_lower(np.linalg.cholesky(rows @ rows.mT)) @ rows @ parameters.root.mT


class Loadings:
    """R, by which the shocks move the figures, for a few draws.

    `matrix` is (draws, figures, shocks). The noise of the missing values comes first among the shocks, if
    `missing` is given. Then come the shocks of each future period, whose lag coefficients and impacts
    (draws, shocks, n) are in `ahead`.
    """

    def __init__(
        self,
        figures: Figures,
        parameters: Parameters,
        ahead: Sequence[tuple[np.ndarray, np.ndarray]],
        missing: MissingValues | None,
    ) -> None:
        self._missing = missing
        on_future, on_lags = _backward_recursion(figures, len(parameters), ahead)
        self._distributions = list(missing.distributions(parameters)) if missing else []
        on_past = self._on_missing_values(figures, on_lags)
        self.past = on_past.shape[2]  # the number of shocks that belong to the missing values
        self.matrix = np.concatenate([on_past, on_future], axis=2) if self.past else on_future

    def _on_missing_values(self, figures: Figures, on_lags: np.ndarray) -> np.ndarray:
        """The unknowns are L'⁻¹ times their noise, so the last ones depend only on the last of the noise."""
        if not (missing := self._missing):
            return on_lags[:, :, :0]
        sample, unknown = figures.sample, missing.unknown[-figures.rows_back :]
        changes = missing.cell_changes[missing.cell_changes.shape[0] - np.count_nonzero(unknown) :]
        first = changes.indices.min(initial=changes.shape[1])
        loadings = []
        for distribution, lagged in zip(self._distributions, on_lags, strict=True):
            weights = figures.weights[:, : figures.rows_back].copy()
            weights[:, -sample.lags :] += lagged.reshape(len(figures), sample.lags, sample.n)[:, ::-1]
            loadings.append(distribution.solve_lower(changes.T @ weights[:, unknown].T)[first:].T)
        return np.array(loadings)

    def own_noise(self) -> np.ndarray:
        """(draws, past): the noise behind the missing values that each draw has now."""
        noise = [-each.whitened_mean[len(each.whitened_mean) - self.past :] for each in self._distributions]
        return np.array(noise).reshape(len(self.matrix), self.past)

    def missing_changes(self, shocks: np.ndarray) -> np.ndarray:
        """(draws, missing cells): how these further shocks move the missing values."""
        assert self._missing
        noise = np.zeros((len(shocks), self._missing.cell_changes.shape[1]))
        noise[:, noise.shape[1] - self.past :] = shocks[:, : self.past]
        moves = [each.solve_upper(own) for each, own in zip(self._distributions, noise, strict=True)]
        return (self._missing.cell_changes @ np.array(moves).T).T


def _backward_recursion(
    figures: Figures, draws: int, ahead: Sequence[tuple[np.ndarray, np.ndarray]]
) -> tuple[np.ndarray, np.ndarray]:
    """The effects on the figures of the future shocks, and of the lags of the first period, newest first.

    A variable moves a figure by its own weight, and through the later periods of which it is a lag. Going
    backward in time follows only the figures, which are far fewer than the shocks.
    """
    sample, n = figures.sample, figures.sample.n
    on_shocks = np.zeros((draws, len(figures), len(ahead), ahead[0][1].shape[1] if ahead else 0))
    on_variables = np.zeros((draws, len(figures), (len(ahead) + sample.lags) * n))  # the latest period first
    for back, (coefficients, impact) in enumerate(reversed(ahead)):
        period, now = len(ahead) - 1 - back, back * n
        lags = sample.lags if sample.gaps else min(sample.lags, period)  # known lags need no effect
        later = slice(int(np.argmax(figures.periods >= period)), None)  # no earlier figure moves
        effects = on_variables[:, later, now : now + n] + figures.weights[later, figures.rows_back + period]
        on_shocks[:, later, period] = effects @ impact.mT
        on_variables[:, later, now + n : now + n + lags * n] += effects @ coefficients[:, : lags * n].mT
    return on_shocks.reshape(draws, len(figures), -1), on_variables[:, :, len(ahead) * n :]


def shocks_behind(
    parameters: Parameters,
    sample: Sample,
    deterministic: np.ndarray,
    paths: np.ndarray,
    ahead: Iterable[tuple[Parameters, np.ndarray]],
) -> Iterator[np.ndarray]:
    """(draws, shocks) for each period: the shocks with the impacts in `ahead` that are in these `paths`."""
    lagged = np.broadcast_to(parameters.last_lags(sample), (len(paths), 1, sample.n * sample.lags))
    for (in_force, impact), fixed, values in zip(ahead, deterministic, paths.swapaxes(0, 1), strict=False):
        expected = (lagged @ in_force.lag_coefficients)[:, 0] + fixed @ in_force.deterministic_coefficients
        whitening = invert_lower(in_force.root)
        yield (impact @ whitening.mT @ (whitening @ (values - expected)[:, :, None]))[:, :, 0]
        lagged = np.concatenate([values[:, None], lagged[:, :, : -sample.n]], axis=2)


def path_changes(
    parameters: Parameters,
    ahead: Iterable[Parameters],
    residuals: Iterable[np.ndarray],
    lagged: np.ndarray | None,
    horizon: int,
) -> np.ndarray:
    """(draws, horizon, n): the effect of further `residuals` in the first periods, and of changed lags."""
    impulses = chain((each[:, None] for each in residuals), repeat(None))
    periods = (
        (in_force, impulse) for _, in_force, impulse in zip(range(horizon), ahead, impulses, strict=False)
    )
    return np.concatenate(list(recursion(parameters, 1, periods, lagged)), axis=1)


class Closing:
    """The further shocks that give the first figures their values, and keep the others within bounds.

    With R' = Q T, the coordinates Q'ε are standard normal too. The first ones are fixed by the values, and
    the next ones are truncated by the bounds. Every other direction keeps its free draw.
    """

    def __init__(self, loadings: np.ndarray, sizes: np.ndarray, gaps: np.ndarray) -> None:
        """`gaps` is (draws, figures with a value): each value, less what the draw has now."""
        self._sizes, self._fixed = sizes, gaps.shape[1]
        loadings = loadings / sizes[:, :, None]
        free = _independent_rows(loadings[0])
        if not free[: self._fixed].all():
            raise AlreadyFixed(int(np.argmin(free)))
        self._free_bounds = free[self._fixed :]
        orthogonal, triangle = np.linalg.qr(loadings[:, free].mT)
        of_values, self._of_bounds = np.split(orthogonal, [self._fixed], axis=2)
        whitening = invert_lower(triangle[:, : self._fixed, : self._fixed].mT)
        self._for_values = of_values @ (whitening @ (gaps / sizes[:, : self._fixed])[:, :, None])
        self._moved = (loadings[:, self._fixed :] @ self._for_values)[:, :, 0]  # the bounded figures
        self._root = loadings[:, self._fixed :] @ self._of_bounds

    @property
    def for_values(self) -> np.ndarray:
        return self._for_values[:, :, 0]

    def _room(self, below: np.ndarray, above: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far each bounded figure may move, once the values are met. One that cannot move is checked."""
        lower, upper = (each / self._sizes[:, self._fixed :] - self._moved for each in (below, above))
        slack = np.where(self._free_bounds, 0, _SLACK)
        lower, upper = lower - slack, upper + slack
        stuck = ~(np.linalg.norm(self._root, axis=2) > _ROUNDING) & ((lower > 0) | (upper < 0))
        if stuck.any():
            raise OutOfBounds(self._fixed + int(np.argmax(stuck.any(axis=0))))
        return lower, upper

    def _with(self, coordinates: np.ndarray) -> np.ndarray:
        return (self._for_values + self._of_bounds @ coordinates[:, :, None])[:, :, 0]

    def smallest_within(self, below: np.ndarray, above: np.ndarray) -> np.ndarray:
        """The smallest shocks, for one model. `below` and `above` are the bounds less its present figures."""
        (lower,), (upper,) = self._room(below, above)
        return self._with(self._nearest_point(self._root[0], lower, upper)[None])

    def _nearest_point(self, root: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        """The shortest x with lower <= root x <= upper, by nonnegative least squares (Lawson and Hanson)."""
        from scipy.optimize import nnls

        rows, floors = np.vstack([root, -root]), np.concatenate([lower, -upper])
        lengths = np.linalg.norm(rows, axis=1)
        used = np.flatnonzero(np.isfinite(floors) & (lengths > _ROUNDING))
        rows, floors = rows[used] / lengths[used, None], floors[used] / lengths[used]
        if not (unit := floors.max(initial=0)) > 0:
            return np.zeros(root.shape[1])
        system, target = np.vstack([rows.T, floors / unit]), np.eye(rows.shape[1] + 1)[-1]
        multipliers = nnls(system, target, maxiter=100 * len(used))[0]
        residual = system @ multipliers - target
        if -residual[-1] < 1e-12:
            raise OutOfBounds(self._fixed + int((used[multipliers > 0] % len(lower)).max()))
        return -unit * residual[:-1] / residual[-1]

    def drawn_within(
        self, below: np.ndarray, above: np.ndarray, own: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """As `smallest_within`, but drawn, for draws whose shocks are `own`. A draw that passes is kept."""
        from bvarlang.numerics.truncated_normal import TruncatedNormal

        lower, upper = self._room(below, above)
        changes = np.zeros((len(own), self._root.shape[2]))
        failing = np.flatnonzero(((lower > 0) | (upper < 0)).any(axis=1))  # a draw that overflows is left
        if not len(failing):
            return self.for_values
        root, now = self._root[failing], (own[failing, None] @ self._of_bounds[failing])[:, 0]
        lower, upper = (each[failing] + (root @ now[:, :, None])[:, :, 0] for each in (lower, upper))
        box = self._tightest(root[0], lower[0], upper[0])
        distribution = TruncatedNormal(root[:, box], lower[:, box], upper[:, box])
        waiting, tries, in_vain = np.arange(len(failing)), 2, 0
        while len(waiting):
            proposals, accepted = distribution.propose(waiting, tries, rng)
            coordinates = np.linalg.solve(root[waiting][:, box], proposals.mT).mT
            others = coordinates @ root[waiting][:, ~box].mT
            outside = (others < lower[waiting][:, None, ~box]) | (others > upper[waiting][:, None, ~box])
            accepted &= ~outside.any(axis=2)
            found = accepted.any(axis=1)
            chosen = coordinates[found, accepted[found].argmax(axis=1)]
            changes[failing[waiting[found]]] = chosen - now[waiting[found]]
            in_vain = 0 if found.any() else in_vain + proposals.size
            if in_vain > _MOST_IN_VAIN:
                self._nearest_point(root[waiting[0]], lower[waiting[0]], upper[waiting[0]])  # if none exists
                misses = np.zeros(len(box))
                misses[~box] = outside.sum(axis=(0, 1))
                raise SeldomWithinBounds(self._fixed + int(misses.argmax()))
            waiting = waiting[~found]
            tries = max(min(2 * tries, _PROPOSED_AT_ONCE // max(len(waiting) * len(box), 1)), 1)
        return self._with(changes)

    def _tightest(self, root: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        """The bounds to draw within. Any others are on figures that these fix, and are met by rejection.

        Every such choice gives exact draws. Those that bind at the most likely path reject the fewest.
        """
        if self._free_bounds.all():
            return self._free_bounds
        spread = np.linalg.norm(root, axis=1)
        margin = np.minimum(0.1 * spread, (upper - lower) / 4)  # a bound that others imply is then slack
        try:
            values = root @ self._nearest_point(root, lower + margin, upper - margin)
        except OutOfBounds:
            values = root @ self._nearest_point(root, lower, upper)
        slack = np.minimum(values - lower, upper - values) / spread.clip(_ROUNDING)
        order, chosen = np.argsort(slack), np.zeros(len(root), dtype=bool)
        chosen[order] = _independent_rows(root[order])
        return chosen if chosen.sum() == root.shape[1] else self._free_bounds


def _independent_rows(rows: np.ndarray) -> np.ndarray:
    """Whether each row adds a direction to those before it.

    That follows from which figures and shocks are chosen, so one draw tells it for all.
    """
    rows, independent = np.nan_to_num(rows), np.zeros(len(rows), dtype=bool)
    if rows.shape[1] >= len(rows) and (diagonal(triangular_factor(rows.T)) > _ROUNDING).all():
        return ~independent
    basis = np.zeros((0, rows.shape[1]))
    for at, row in enumerate(rows):
        rest = row - basis @ row @ basis
        rest -= basis @ rest @ basis  # a second pass removes the rounding of the first
        if (length := np.linalg.norm(rest)) > _ROUNDING * max(1.0, float(np.linalg.norm(row))):
            independent[at], basis = True, np.vstack([basis, rest / length])
    return independent


def news_weights(loadings: np.ndarray, releases: int) -> np.ndarray:
    """(other figures, releases): the regression of the other figures on the first ones, for one model.

    A surprise in a release moves each forecast by its weight times the surprise (Bańbura and Modugno 2014).
    """
    orthogonal, triangle = np.linalg.qr(loadings[:releases].T)
    return loadings[releases:] @ orthogonal @ invert_lower(triangle.T)
