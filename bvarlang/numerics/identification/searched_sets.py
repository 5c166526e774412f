"""Identified sets that are not cones: those of several shocks at once, or of bounds such as [0, 0.5].

Their extremes are found as Giacomini and Kitagawa (2021) find them, by sequential quadratic programming from
several starts. A step turns the rotation Q by small angles, one for each plane of two shocks. The
restrictions are nearly linear in those angles, so the best step is a projection on a cone.
"""

from __future__ import annotations

import numpy as np

from bvarlang.numerics.identification.cones import Projector
from bvarlang.numerics.identification.restrictions import Restrictions
from bvarlang.numerics.identification.rows import RestrictionRows, horizon
from bvarlang.numerics.linalg import diagonal, unit_rows
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.sample import Sample

RANDOM_STARTS = 32  # in each draw, from which rotations that meet the restrictions are sought
_LOCAL_SEARCHES = 2  # for each bound, from the best known rotations that lie apart
_APART = 0.5
_MARGIN = 2e-5  # by which a sign must hold; half of it may be lost to rounding
_ZERO = 2e-4  # of a bound, relative to the response's length
_SETTLED = 2e-3  # a step's length in radians; the bound is then right to about its square
_LONGEST_STEP = 0.6
_MOST_STEPS = 40
_RESTORING_STEPS = 3  # the last ones only return to the restrictions


class SearchedSets:
    """The identified sets of a stack of draws, under restrictions that are linear in each shock.

    `parameters` are the draws whose set is not empty, with Cholesky shocks. Responses to those, of shape
    (draws, n, series), are the vectors c.
    """

    def __init__(
        self, draws: Parameters, sample: Sample, restrictions: Restrictions, rng: np.random.Generator
    ) -> None:
        n, self.shocks = draws.n, restrictions.shocks
        self.planes = tuple(each[np.triu_indices(n, 1)[0] < self.shocks] for each in np.triu_indices(n, 1))
        # Each restriction is one or two inequalities: side × form > side × limit.
        halves = [
            (bound, side, limit)
            for bound in restrictions.bounds
            for side, limit in ((1, bound.lower), (-1, bound.upper))
            if np.isfinite(limit)
        ]
        rows = RestrictionRows(draws, sample, horizon(restrictions.forms)).stacked(
            [each.form for each, *_ in halves]
        )
        sides, limits = np.array([each[1:] for each in halves]).T
        self.shock_of = np.array([bound.shock for bound, *_ in halves])
        self.is_zero = np.array([bound.is_zero for bound, *_ in halves])
        finite = np.flatnonzero(np.isfinite(np.square(rows).sum(axis=(1, 2))))
        self.normals = sides[:, None] * unit_rows(rows[finite])
        self.floors = sides * limits / np.linalg.norm(rows[finite], axis=2) + _MARGIN * ~self.is_zero

        starts, is_met = self._admissible(rng)
        kept = np.flatnonzero(is_met.any(axis=1))
        self.normals, self.floors, self.parameters = (
            self.normals[kept],
            self.floors[kept],
            draws[finite[kept]],
        )
        stand_ins = np.where(is_met, np.arange(RANDOM_STARTS), is_met.argmax(axis=1)[:, None])[kept]
        self.starts = self.known = starts[kept[:, None], stand_ins]

    def bounds(self, responses: np.ndarray, shocks: list[int]) -> np.ndarray:
        """(2, draws, series, shocks): the least and the largest response. Call it for each period in turn."""
        count, lengths = len(responses), np.linalg.norm(responses, axis=1)
        units = np.nan_to_num(responses / np.where(lengths > 0, lengths, 1)[:, None]).mT
        targets = np.repeat(np.concatenate([-units, units], axis=1), len(shocks), axis=1)
        shock = np.tile(shocks, 2 * units.shape[1])
        draw, problem = (each.ravel() for each in np.indices(targets.shape[:2]))
        flat, values = (
            targets.reshape(len(draw), -1),
            np.einsum("dkpi,dpi->dpk", self.known[:, :, shock], targets),
        )
        largest, best = np.full(len(draw), -np.inf), np.empty((len(draw), *self.known.shape[2:]))
        for _ in range(_LOCAL_SEARCHES):
            at = np.flatnonzero(values.max(axis=2).ravel() > -np.inf)
            start = values.argmax(axis=2)
            found = self._maximised(
                self.known[draw[at], start.ravel()[at]], draw[at], shock[problem[at]], flat[at]
            )
            reached = np.sum(found[np.arange(len(at)), shock[problem[at]]] * flat[at], axis=1)
            better = reached > largest[at]
            largest[at[better]], best[at[better]] = reached[better], found[better]
            values[self._near(start)] = -np.inf
        # One period's extremes are good starts for the next, for every series and shock.
        self.known = np.concatenate([self.starts, best.reshape(count, -1, *best.shape[1:])], axis=1)
        edges = np.where(np.abs(largest) > _ZERO, largest, 0).reshape(count, 2, -1, len(shocks))
        return np.array([-edges[:, 0], edges[:, 1]]) * lengths[:, :, None] + 0.0

    def _near(self, chosen: np.ndarray) -> np.ndarray:
        """(draws, problems, known): which of the known rotations are near the one that was chosen."""
        columns = self.known[:, :, : self.shocks].reshape(*self.known.shape[:2], -1)
        is_near = 2 * (self.shocks - columns @ columns.mT) < _APART**2
        return is_near[np.arange(len(chosen))[:, None], chosen]

    # Rotations are (problems, n, n), with a row for each shock, and `draws` says whose they are.

    def _slopes(self, products: np.ndarray, shock: np.ndarray) -> np.ndarray:
        """How v'q of one shock changes with each angle, from v's products with all n shocks."""
        first, second = self.planes
        return products[..., second] * (shock[..., None] == first) - products[..., first] * (
            shock[..., None] == second
        )

    def _slack(self, rotations: np.ndarray, draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By how much each inequality holds, and the products that give its slopes."""
        products = self.normals[draws] @ rotations.mT
        return products[:, np.arange(len(self.shock_of)), self.shock_of] - self.floors[draws], products

    def _turned(self, rotations: np.ndarray, angles: np.ndarray) -> np.ndarray:
        """By Cayley's transform, which keeps them orthogonal."""
        lengths = np.linalg.norm(angles, axis=1, keepdims=True)
        half = np.zeros_like(rotations)
        half[:, self.planes[0], self.planes[1]] = angles / np.maximum(lengths / _LONGEST_STEP, 1) / 2
        half -= half.mT
        return np.linalg.solve(np.eye(rotations.shape[1]) - half, rotations + half @ rotations)

    def _admissible(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """(draws, starts, n, n), and which meet the restrictions: by Gauss-Newton steps on the violations."""
        count, n = len(self.normals), self.normals.shape[2]
        orthogonal, triangle = np.linalg.qr(rng.standard_normal((count * RANDOM_STARTS, n, n)))
        rotations, draws = (
            orthogonal * np.sign(diagonal(triangle))[:, None],
            np.repeat(np.arange(count), RANDOM_STARTS),
        )
        own = self.shock_of[:, None] == np.arange(n)
        as_drawn, negated = (
            np.minimum(self._slack(each, draws)[0], 0) ** 2 @ own for each in (rotations, -rotations)
        )
        rotations *= np.where(negated < as_drawn, -1, 1)[:, :, None]
        is_met, open_ = np.zeros(len(draws), dtype=bool), np.arange(len(draws))
        for step in range(_MOST_STEPS):
            slack, products = self._slack(rotations[open_], draws[open_])
            is_met[open_] = met = slack.min(axis=1) > -_MARGIN / 2
            open_, slack, products = open_[~met], slack[~met], products[~met]
            # Aiming a little inside the signs, and ever less so, ends the search in few steps.
            short = np.maximum(0.05 * 0.7**step * ~self.is_zero - slack, 0)
            slopes = self._slopes(products, self.shock_of) * (short > 0)[:, :, None]
            damping = (np.sum(short**2, axis=1) + 1e-9)[:, None, None] * np.eye(slopes.shape[2])
            angles = np.linalg.solve(slopes.mT @ slopes + damping, slopes.mT @ short[:, :, None])[:, :, 0]
            rotations[open_] = self._turned(rotations[open_], angles)
        return rotations.reshape(count, RANDOM_STARTS, n, n), is_met.reshape(count, RANDOM_STARTS)

    def _maximised(
        self, starts: np.ndarray, draws: np.ndarray, shock: np.ndarray, targets: np.ndarray
    ) -> np.ndarray:
        """Climb c'q from admissible rotations. A climb that ends lower, or not admissible, is undone."""
        rotations, open_, size = starts.copy(), np.arange(len(starts)), len(self.planes[0])
        reach, last = np.ones(len(starts)), np.zeros((len(starts), size))
        active = None
        for step in range(_MOST_STEPS + _RESTORING_STEPS):
            current = rotations[open_]
            slack, products = self._slack(current, draws[open_])
            slopes = self._slopes(products, self.shock_of)
            uphill = self._slopes(np.einsum("psi,pi->ps", current, targets[open_]), shock[open_])
            uphill *= reach[:, None] * (step < _MOST_STEPS)
            # The nearest step to `uphill` that meets the linearised restrictions, in homogeneous coordinates.
            normals = np.concatenate([slopes, slack[:, :, None] + slopes @ uphill[:, :, None]], axis=2)
            normals /= np.maximum(np.linalg.norm(normals, axis=2, keepdims=True), 1e-12)
            projector = Projector(normals, 1, active)
            nearest = projector.project_last_axis()
            angles = uphill + nearest[:, :-1] / np.maximum(nearest[:, -1:], 1e-12)
            rotations[open_] = self._turned(current, angles)
            # The reach grows while the steps keep their direction, and shrinks when they overshoot.
            reach *= np.where(np.sum(angles * last, axis=1) < 0, 0.4, 1.5 if step else 1)
            goes_on = np.linalg.norm(angles, axis=1) > _SETTLED
            open_, reach, last = open_[goes_on], np.minimum(reach[goes_on], 30), angles[goes_on]
            active = projector.active[goes_on]
            if not open_.size:
                break
        gain = np.sum((rotations - starts)[np.arange(len(starts)), shock] * targets, axis=1)
        is_better = (self._slack(rotations, draws)[0].min(axis=1) > -_MARGIN / 2) & (gain > 0)
        return np.where(is_better[:, None, None], rotations, starts)
