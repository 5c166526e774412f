"""The search for uniform rotations that meet restrictions, among one batch of draws of (Φ, Σ).

Q is drawn a shock at a time, and a failure at any stage discards the whole candidate. A survivor may
be continued several times, but each as often as any other, and every continuation that succeeds counts.
So each (Φ, Σ, Q) is found in proportion to its posterior, as in plain rejection sampling, while the
cost is near the sum of the stages' rarities and not their product.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bvarlang.numerics.identification import narrative
from bvarlang.numerics.identification.restrictions import Response, Restrictions, ShockSign
from bvarlang.numerics.identification.tally import Tally
from bvarlang.numerics.identification.zeros import cholesky_responses
from bvarlang.numerics.linalg import invert_lower, unit_rows
from bvarlang.numerics.parallel import slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.sample import Sample

_NUMBERS_AT_ONCE = 250_000
_EXAMINED = 500  # candidates at each stage whose failures are traced to single restrictions

Linear = Response | ShockSign  # what it restricts is a row times the shock's column of Q


def stage_costs(restrictions: Restrictions, n: int) -> list[int]:
    """The numbers that one candidate takes at each stage.

    Each shock is a stage, and so are the contributions, which need the unidentified shocks too.
    """
    costs = [n + len(_linear(restrictions, shock)) for shock in range(restrictions.shocks)]
    if dates := sum(each.last - each.first + 1 for each in restrictions.contributions):
        costs.append(n * (n + dates) * (1 + n // 8))
    return costs


def _linear(restrictions: Restrictions, shock: int) -> list[Linear]:
    everyone: list[Linear] = [*restrictions.responses, *restrictions.shock_signs]
    return [each for each in everyone if each.shock == shock]


class RotationSearch:
    def __init__(
        self, parameters: Parameters, sample: Sample, restrictions: Restrictions, rng: np.random.Generator
    ) -> None:
        self.parameters, self.restrictions, self.rng, self.tally = parameters, restrictions, rng, Tally()
        rows = {sign.row for sign in restrictions.shock_signs}
        rows.update(row for each in restrictions.contributions for row in range(each.first, each.last + 1))
        self.whitened: dict[int, np.ndarray] = {}  # L⁻¹ u on each date: a shock is q' times this
        if dates := sorted(rows):
            residuals = (sample.y[dates] - sample.x[dates] @ parameters.phi) @ invert_lower(
                parameters.root
            ).mT
            self.whitened = dict(zip(dates, residuals.swapaxes(0, 1), strict=True))
        self.rows: dict[Linear, np.ndarray] = {
            sign: self.whitened[sign.row] for sign in restrictions.shock_signs
        }
        by_period: dict[int, list[Response]] = {}
        for each in restrictions.responses:
            by_period.setdefault(each.period, []).append(each)
        for period, theta in cholesky_responses(parameters, by_period.keys()):
            self.rows.update({each: theta[:, :, each.variable].copy() for each in by_period[period]})

    def run(self, tries: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """The draw behind each accepted rotation, and the rotations, with `tries` at each stage."""
        n = self.parameters.n
        draws, rotations = np.arange(len(self.parameters)), np.empty((len(self.parameters), 0, n))
        for stage, (count, cost) in enumerate(zip(tries, stage_costs(self.restrictions, n), strict=True)):
            extend = self._with_next_shock if stage < self.restrictions.shocks else self._completed
            parts = slices(len(draws), _NUMBERS_AT_ONCE // (count * cost))
            found = [extend(draws[part], rotations[part], count) for part in parts]
            if not found:
                break
            self.tally.tried[stage] += len(draws) * count
            draws, rotations = (np.concatenate(arrays) for arrays in zip(*found, strict=True))
            self.tally.passed[stage] += len(draws)
        return draws, rotations

    def _stacked(self, draws: np.ndarray, restrictions: Sequence[Linear]) -> np.ndarray:
        """(draws, restrictions, n)."""
        return np.stack([self.rows[each][draws] for each in restrictions], axis=1)

    def _with_next_shock(
        self, draws: np.ndarray, earlier: np.ndarray, count: int
    ) -> tuple[np.ndarray, np.ndarray]:
        shock = earlier.shape[1]
        own = _linear(self.restrictions, shock)
        barred = earlier
        if zeros := [each for each in own if each.is_zero]:
            barred = np.linalg.qr(np.concatenate([earlier, self._stacked(draws, zeros)], axis=1).mT)[0].mT
        noise = self.rng.standard_normal((len(draws), self.parameters.n, count))
        if not self.tally.misses[shock]:
            self._examine([each for each in own if not each.is_zero], draws, barred, noise)

        turn = np.ones((len(draws), count))
        if signs := [each for each in own if each.sign]:
            rows = self._stacked(draws, signs) * np.array([each.sign for each in signs])[:, None]
            values = _off(rows, barred) @ noise
            # At most one of q and -q meets the signs, so taking that one favours no draw.
            turn = (values.min(axis=1) > 0) * 1.0 - (values.max(axis=1) < 0)
        parents, which = np.nonzero(turn)
        columns = (noise[parents, :, which] * turn[parents, which, None])[:, None]
        columns = unit_rows(_off(columns, barred[parents]))

        if bounded := [each for each in own if not (each.is_zero or each.is_sign_alone)]:
            inside = ~_outside(bounded, columns @ self._stacked(draws[parents], bounded).mT).any(axis=1)
            parents, columns = parents[inside], columns[inside]
        return draws[parents], np.concatenate([earlier[parents], columns], axis=1)

    def _examine(
        self, restrictions: Sequence[Linear], draws: np.ndarray, barred: np.ndarray, noise: np.ndarray
    ) -> None:
        if restrictions:
            draws, barred = draws[:_EXAMINED], barred[:_EXAMINED]
            columns = unit_rows(_off(noise[:_EXAMINED, :, : _EXAMINED // len(draws)].mT, barred))
            values = columns @ self._stacked(draws, restrictions).mT
            failures = _outside(restrictions, np.concatenate([values, -values]))
            self.tally.blame(restrictions[0].shock, restrictions, failures)

    def _completed(self, draws: np.ndarray, earlier: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Add the unidentified shocks, uniformly, and test the contributions."""
        n, known, contributions = self.parameters.n, earlier.shape[1], self.restrictions.contributions
        rotations = np.empty((len(draws), count, n, n))
        rotations[:, :, :known] = earlier[:, None]
        for shock in range(known, n):
            noise, before = self.rng.standard_normal((len(draws), count, n)), rotations[:, :, :shock]
            noise -= np.einsum("dcs,dcsi->dci", np.einsum("dcsi,dci->dcs", before, noise), before)
            rotations[:, :, shock] = unit_rows(noise)
        flat, parameters = rotations.reshape(len(draws), count * n, n), self.parameters[draws]
        met = np.empty((len(draws) * count, len(contributions)), dtype=bool)
        for at, each in enumerate(contributions):
            whitened = np.stack(
                [self.whitened[row][draws] for row in range(each.first, each.last + 1)], axis=2
            )
            parts = np.sum((flat @ narrative.effects(parameters, each).mT) * (flat @ whitened), axis=2)
            met[:, at] = narrative.holds(each, parts.reshape(-1, n))
        self.tally.blame(known, contributions, ~met)
        parents, which = np.nonzero(met.all(axis=1).reshape(len(draws), count))
        return draws[parents], rotations[parents, which]


def _off(rows: np.ndarray, barred: np.ndarray) -> np.ndarray:
    """The rows, less their parts along the orthonormal rows `barred`."""
    return rows - rows @ barred.mT @ barred if barred.size else rows


def _outside(restrictions: Sequence[Linear], values: np.ndarray) -> np.ndarray:
    """(candidates, restrictions), from values with the restriction last."""
    lower, upper = np.array([(each.lower, each.upper) for each in restrictions]).T
    return ~((lower < values) & (values < upper)).reshape(-1, len(restrictions))
