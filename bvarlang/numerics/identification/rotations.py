"""The search for uniform rotations that meet restrictions, among one batch of draws of (Φ, Σ).

Q is drawn a shock at a time, and a failure at any stage discards the whole candidate. A survivor may
be continued several times, but each as often as any other, and every continuation that succeeds counts.
So each (Φ, Σ, Q) is found in proportion to its posterior, as in plain rejection sampling, while the
cost is near the sum of the stages' rarities and not their product.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bvarlang.numerics.identification import narrative
from bvarlang.numerics.identification.restrictions import Bound, Restrictions
from bvarlang.numerics.identification.rows import Rows, horizon
from bvarlang.numerics.identification.tally import Tally
from bvarlang.numerics.linalg import unit_rows
from bvarlang.numerics.parallel import slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.sample import Sample

_NUMBERS_AT_ONCE = 250_000
_EXAMINED = 500  # candidates at each stage whose failures are traced to single restrictions


def stage_costs(restrictions: Restrictions, n: int) -> list[int]:
    """The numbers that one candidate takes at each stage.

    Each shock is a stage, and so are the contributions, which need the unidentified shocks too.
    """
    costs = [n + len(restrictions.of_shock(shock)) for shock in range(restrictions.shocks)]
    if dates := sum(each.last - each.first + 1 for each in restrictions.contributions):
        costs.append(n * (n + dates) * (1 + n // 8))
    return costs


class _Stage(NamedTuple):
    """One shock's restrictions, by how they are met."""

    zeros: np.ndarray  # (draws, zeros, n): rows to which q is orthogonal
    signs: np.ndarray  # (draws, signs, n): rows with which its product is positive
    others: list[Bound]  # tested on the few that pass the signs


class RotationSearch:
    def __init__(
        self,
        parameters: Parameters,
        sample: Sample,
        restrictions: Restrictions,
        rng: np.random.Generator,
        examine: bool,
    ) -> None:
        """To `examine` is to tally which restrictions reject the nearest misses."""
        self.parameters, self.sample, self.restrictions, self.rng = parameters, sample, restrictions, rng
        self.rows, self.tally, self.examine = (
            Rows(parameters, sample, horizon(restrictions.forms)),
            Tally(),
            examine,
        )
        self.stages = [self._stage(restrictions.of_shock(shock)) for shock in range(restrictions.shocks)]

    def _stage(self, bounds: Sequence[Bound]) -> _Stage:
        signs = [each for each in bounds if each.sign]
        return _Stage(
            self.rows.stacked([each.form for each in bounds if each.is_zero]),
            self.rows.stacked([each.form for each in signs]) * np.array([[each.sign for each in signs]]).T,
            [each for each in bounds if not (each.is_zero or each.is_sign_alone)],
        )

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

    def _with_next_shock(
        self, draws: np.ndarray, earlier: np.ndarray, count: int
    ) -> tuple[np.ndarray, np.ndarray]:
        shock, barred = earlier.shape[1], earlier
        stage = self.stages[shock]
        if stage.zeros.size:
            barred = np.linalg.qr(np.concatenate([earlier, stage.zeros[draws]], axis=1).mT)[0].mT
        noise = self.rng.standard_normal((len(draws), self.parameters.n, count))
        if self.examine and not self.tally.misses[shock]:
            self._examine(shock, draws, barred, noise)

        turn = np.ones((len(draws), count))
        if stage.signs.size:
            values = _off(stage.signs[draws], barred) @ noise
            # At most one of q and -q meets the signs, so taking that one favours no draw.
            turn = (values.min(axis=1) > 0) * 1.0 - (values.max(axis=1) < 0)
        parents, which = np.nonzero(turn)
        columns = (noise[parents, :, which] * turn[parents, which, None])[:, None]
        columns = unit_rows(_off(columns, barred[parents]))

        for bound in stage.others:
            inside = self._holds(bound, draws[parents], columns)[:, 0]
            parents, columns = parents[inside], columns[inside]
        return draws[parents], np.concatenate([earlier[parents], columns], axis=1)

    def _holds(self, bound: Bound, draws: np.ndarray, columns: np.ndarray) -> np.ndarray:
        values = self.rows.values(bound, draws, columns)
        return (bound.lower < values) & (values < bound.upper)

    def _examine(self, shock: int, draws: np.ndarray, barred: np.ndarray, noise: np.ndarray) -> None:
        if bounds := [each for each in self.restrictions.of_shock(shock) if not each.is_zero]:
            draws, barred = draws[:_EXAMINED], barred[:_EXAMINED]
            columns = unit_rows(_off(noise[:_EXAMINED, :, : _EXAMINED // len(draws)].mT, barred))
            columns = np.concatenate([columns, -columns], axis=1)
            failures = [~self._holds(bound, draws, columns).ravel() for bound in bounds]
            self.tally.blame(shock, bounds, np.transpose(failures))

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
            shocks = parameters.standardised(self.sample, slice(each.first, each.last + 1))
            parts = np.sum((flat @ narrative.effects(parameters, each).mT) * (flat @ shocks.mT), axis=2)
            met[:, at] = narrative.holds(each, parts.reshape(-1, n))
        self.tally.blame(known, contributions, ~met)
        parents, which = np.nonzero(met.all(axis=1).reshape(len(draws), count))
        return draws[parents], rotations[parents, which]


def _off(rows: np.ndarray, barred: np.ndarray) -> np.ndarray:
    """The rows, less their parts along the orthonormal rows `barred`."""
    return rows - rows @ barred.mT @ barred if barred.size else rows
