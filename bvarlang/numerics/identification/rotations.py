"""The search for uniform rotations that meet restrictions, among one batch of draws of (Φ, Σ).

Q is drawn a shock at a time, and a failure at any stage discards the whole candidate. A survivor may
be continued several times, but each as often as any other, and every continuation that succeeds counts.
So each (Φ, Σ, Q) is found in proportion to its posterior, as in plain rejection sampling, while the
cost is near the sum of the stages' rarities and not their product.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bvarlang.numerics.identification import narrative
from bvarlang.numerics.identification.restrictions import Response, Restriction, Restrictions, ShockSign
from bvarlang.numerics.identification.zeros import cholesky_responses
from bvarlang.numerics.linalg import invert_lower, unit_rows
from bvarlang.numerics.models import Models
from bvarlang.numerics.parallel import slices
from bvarlang.numerics.sample import Sample

_NUMBERS_AT_ONCE = 250_000
_EXAMINED = 200  # candidates of each block whose failures are traced to single restrictions


@dataclass
class Tally:
    """Candidates tried and passed at each stage, and for each restriction those examined and failed."""

    tried: Counter[int] = field(default_factory=Counter)
    passed: Counter[int] = field(default_factory=Counter)
    examined: Counter[Restriction] = field(default_factory=Counter)
    failed: Counter[Restriction] = field(default_factory=Counter)

    def add(self, other: Tally) -> None:
        for name, counter in vars(self).items():
            counter.update(getattr(other, name))

    def blame(self, restrictions: Sequence[Restriction], failures: np.ndarray) -> None:
        """`failures` is (candidates, restrictions)."""
        self.examined.update(dict.fromkeys(restrictions, len(failures)))
        self.failed.update(dict(zip(restrictions, failures.sum(axis=0).tolist(), strict=True)))


def stage_count(restrictions: Restrictions) -> int:
    """One for each shock, and one for contributions, which need the unidentified shocks too."""
    return restrictions.shocks + bool(restrictions.contributions)


class RotationSearch:
    def __init__(
        self, models: Models, sample: Sample, restrictions: Restrictions, rng: np.random.Generator
    ) -> None:
        self.models, self.restrictions, self.rng, self.tally = models, restrictions, rng, Tally()
        self.theta = cholesky_responses(models, {response.period for response in restrictions.responses})
        rows = {sign.row for sign in restrictions.shock_signs}
        rows.update(row for each in restrictions.contributions for row in range(each.first, each.last + 1))
        dates = sorted(rows)
        self.whitened: dict[int, np.ndarray] = {}  # L⁻¹ u on each date: a shock is q' times this
        if dates:
            residuals = (sample.y[dates] - sample.x[dates] @ models.phi) @ invert_lower(models.root).mT
            self.whitened = dict(zip(dates, residuals.swapaxes(0, 1), strict=True))

    def run(self, tries: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """The draw behind each accepted rotation, and the rotations, with `tries` at each stage."""
        n = self.models.n
        draws, rotations = np.arange(len(self.models)), np.empty((len(self.models), 0, n))
        for stage, count in enumerate(tries):
            is_shock = stage < self.restrictions.shocks
            extend = self._with_next_shock if is_shock else self._completed
            size = count * (n + len(self.restrictions.responses) if is_shock else n * n)
            parts = slices(len(draws), _NUMBERS_AT_ONCE // size)
            found = [extend(draws[part], rotations[part], count) for part in parts]
            if not found:
                break
            self.tally.tried[stage] += len(draws) * count
            draws, rotations = (np.concatenate(arrays) for arrays in zip(*found, strict=True))
            self.tally.passed[stage] += len(draws)
        return draws, rotations

    def _rows(self, draws: np.ndarray, restrictions: Sequence[Response | ShockSign]) -> np.ndarray:
        """(draws, restrictions, n): what each restriction is about is this row times q."""
        rows = np.empty((len(draws), len(restrictions), self.models.n))
        for at, each in enumerate(restrictions):
            if isinstance(each, ShockSign):
                rows[:, at] = self.whitened[each.row][draws]
            else:
                rows[:, at] = self.theta[each.period][draws, :, each.variable]
        return rows

    def _with_next_shock(
        self, draws: np.ndarray, earlier: np.ndarray, count: int
    ) -> tuple[np.ndarray, np.ndarray]:
        shock = earlier.shape[1]
        own = [each for each in self.restrictions.responses if each.shock == shock]
        signs: list[Response | ShockSign] = [each for each in own if each.sign]
        signs += [each for each in self.restrictions.shock_signs if each.shock == shock]
        barred = earlier
        if zeros := [each for each in own if each.is_zero]:
            barred = np.linalg.qr(np.concatenate([earlier, self._rows(draws, zeros)], axis=1).mT)[0].mT

        noise = self.rng.standard_normal((len(draws), self.models.n, count))
        turn = np.ones((len(draws), count))
        if signs:
            rows = self._rows(draws, signs) * np.array([each.sign for each in signs])[:, None]
            values = (rows - rows @ barred.mT @ barred) @ noise
            # At most one of q and -q meets the signs, so taking that one favours no draw.
            turn = (values.min(axis=1) > 0) * 1.0 - (values.max(axis=1) < 0)
            wrong = values[:_EXAMINED, :, : -(-_EXAMINED // len(draws))].mT.reshape(-1, len(signs)) <= 0
            self.tally.blame(signs, wrong ^ (wrong.mean(axis=1, keepdims=True) > 0.5))
        parents, which = np.nonzero(turn)
        columns = (noise[parents, :, which] * turn[parents, which, None])[:, None]
        barred = barred[parents]
        columns = unit_rows(columns - columns @ barred.mT @ barred)

        if bounded := [each for each in own if not (each.is_zero or each.is_sign_alone)]:
            values = (columns @ self._rows(draws[parents], bounded).mT)[:, 0]
            inside = (values > [each.lower for each in bounded]) & (values < [each.upper for each in bounded])
            self.tally.blame(bounded, ~inside)
            parents, columns = parents[inside.all(axis=1)], columns[inside.all(axis=1)]
        return draws[parents], np.concatenate([earlier[parents], columns], axis=1)

    def _completed(self, draws: np.ndarray, earlier: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Add the unidentified shocks, uniformly, and test the contributions."""
        n, known, contributions = self.models.n, earlier.shape[1], self.restrictions.contributions
        rotations = np.empty((len(draws), count, n, n))
        rotations[:, :, :known] = earlier[:, None]
        for shock in range(known, n):
            noise, before = self.rng.standard_normal((len(draws), count, n)), rotations[:, :, :shock]
            noise -= np.einsum("dcs,dcsi->dci", np.einsum("dcsi,dci->dcs", before, noise), before)
            rotations[:, :, shock] = unit_rows(noise)
        flat, models = rotations.reshape(len(draws), count * n, n), self.models[draws]
        met = np.empty((len(draws) * count, len(contributions)), dtype=bool)
        for at, each in enumerate(contributions):
            whitened = np.stack(
                [self.whitened[row][draws] for row in range(each.first, each.last + 1)], axis=2
            )
            parts = np.sum((flat @ narrative.effects(models, each).mT) * (flat @ whitened), axis=2)
            met[:, at] = narrative.holds(each, parts.reshape(-1, n))
        self.tally.blame(contributions, ~met)
        parents, which = np.nonzero(met.all(axis=1).reshape(len(draws), count))
        return draws[parents], rotations[parents, which]
