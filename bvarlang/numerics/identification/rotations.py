"""The search for uniform rotations that meet restrictions, among one batch of draws of (Φ, Σ).

Q is drawn a shock at a time, and a failure at any stage discards the whole candidate. A survivor may
be continued several times, but each as often as any other, and every continuation that succeeds counts.
So each (Φ, Σ, Q) is found in proportion to its posterior, as in plain rejection sampling, while the
cost is near the sum of the stages' rarities and not their product.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import field
from functools import partial
from typing import NamedTuple

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.identification import narrative
from bvarlang.numerics.identification.forms import Form
from bvarlang.numerics.identification.restrictions import Bound, Restriction, Restrictions
from bvarlang.numerics.identification.rows import RestrictionRows
from bvarlang.numerics.linalg import diagonal, unit_rows
from bvarlang.numerics.parallel import NUMBERS_IN_CACHE, slices

_TURNS = 8  # the most candidates that one vector of noise gives
_EXAMINED = 500  # candidates at each stage whose failures are traced to single restrictions


def stage_costs(restrictions: Restrictions, n: int) -> list[int]:
    """The numbers that one candidate takes at each stage.

    Each shock is a stage, and so are the contributions, which need the unidentified shocks too.
    """
    costs = [n + len(restrictions.of_shock(shock)) for shock in range(restrictions.shocks)]
    if dates := sum(each.last - each.first + 1 for each in restrictions.contributions):
        costs.append(n * (n + dates) * (1 + n // 8))
    return costs


class SearchStage(NamedTuple):
    """One shock's restrictions, by how they are met."""

    zeros: list[Form]  # q is drawn orthogonal to their rows
    positive: list[Form]  # their rows times q are positive
    others: list[Bound]  # tested on the few that pass the signs


class _StageRows(NamedTuple):
    """By draw. Only those of the draws that reach the stage are set."""

    zeros: np.ndarray  # (draws, zeros, n)
    signs: np.ndarray  # (draws, signs, n)
    finite: np.ndarray  # a response that overflows meets no restriction


def stages_of(restrictions: Restrictions) -> list[SearchStage]:
    return [
        SearchStage(
            [each.form for each in bounds if each.is_zero],
            [each.form.times(each.sign) for each in bounds if each.sign],
            [each for each in bounds if not (each.is_zero or each.is_sign_alone)],
        )
        for bounds in map(restrictions.of_shock, range(restrictions.shocks))
    ]


class RotationSearch:
    def __init__(
        self,
        rows: RestrictionRows,
        restrictions: Restrictions,
        stages: Sequence[SearchStage],
        rng: np.random.Generator,
        examine: bool,
    ) -> None:
        """To `examine` is to tally which restrictions reject the nearest misses."""
        self.rows, self.restrictions, self.stages, self.rng = rows, restrictions, stages, rng
        self.parameters, self.tally, self.examine = rows.parameters, Tally(), examine
        self.turns = _uniform_rotations(_TURNS, self.parameters.n, rng)

    def run(self, tries: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """The draw behind each accepted rotation, and the rotations, with `tries` at each stage."""
        n = self.parameters.n
        draws, rotations = np.arange(len(self.parameters)), np.empty((len(self.parameters), 0, n))
        for stage, (count, cost) in enumerate(zip(tries, stage_costs(self.restrictions, n), strict=True)):
            extend: Callable[..., tuple[np.ndarray, np.ndarray]] = self._completed
            at_once = NUMBERS_IN_CACHE
            if stage < len(self.stages):
                extend = partial(self._with_next_shock, self._rows_of(self.stages[stage], draws))
                at_once *= 4  # with shorter steps, threads mostly wait for each other
            parts = slices(len(draws), at_once // (count * cost))
            found = [extend(draws[part], rotations[part], count) for part in parts]
            if not found:
                break
            self.tally.tried[stage] += len(draws) * count
            draws, rotations = (np.concatenate(arrays) for arrays in zip(*found, strict=True))
            self.tally.passed[stage] += len(draws)
        return draws, rotations

    def _rows_of(self, stage: SearchStage, draws: np.ndarray) -> _StageRows:
        forms, alive = [*stage.zeros, *stage.positive], np.flatnonzero(np.bincount(draws))
        rows = np.empty((len(self.parameters), len(forms), self.parameters.n))
        finite = np.zeros(len(rows), dtype=bool)
        rows[alive] = stacked = self.rows.stacked(forms, alive)
        finite[alive] = np.isfinite(np.einsum("dfi,dfi->d", stacked, stacked))
        return _StageRows(rows[:, : len(stage.zeros)], rows[:, len(stage.zeros) :], finite)

    def _with_next_shock(
        self, rows: _StageRows, draws: np.ndarray, earlier: np.ndarray, count: int
    ) -> tuple[np.ndarray, np.ndarray]:
        shock, barred = earlier.shape[1], earlier
        stage = self.stages[shock]
        if stage.zeros:
            barred = np.linalg.qr(np.concatenate([earlier, rows.zeros[draws]], axis=1).mT)[0].mT
        noise = self._candidates(len(draws), count)
        if self.examine and not self.tally.misses[shock]:
            self._examine(shock, draws, barred, noise)

        as_drawn = met = np.ones((len(draws), count), dtype=bool)
        if stage.positive:
            positive = _off(rows.signs[draws], barred) @ noise.mT > 0
            # At most one of q and -q meets the signs, so taking that one favours no draw.
            as_drawn = positive.all(axis=1)
            met = as_drawn | ~positive.any(axis=1)
        parents, which = np.nonzero(met & rows.finite[draws, None])
        columns = noise[parents, which, None] * np.where(as_drawn[parents, which, None, None], 1.0, -1.0)
        columns = unit_rows(_off(columns, barred[parents]))

        for bound in stage.others:
            inside = self._holds(bound, draws[parents], columns)[:, 0]
            parents, columns = parents[inside], columns[inside]
        return draws[parents], np.concatenate([earlier[parents], columns], axis=1)

    def _candidates(self, parents: int, count: int) -> np.ndarray:
        """(parents, count, n), each standard normal. Different parents share none of their noise.

        Such a vector, rotated, is another in an independent direction, and costs far less than new noise.
        """
        n, turns = self.parameters.n, min(_TURNS, 1 + count // _TURNS)
        noise = self.rng.standard_normal((parents * -(-count // turns), n))
        return (noise @ self.turns[: turns * n].T).reshape(parents, -1, n)[:, :count]

    def _holds(self, bound: Bound, draws: np.ndarray, columns: np.ndarray) -> np.ndarray:
        values = self.rows.values(bound, draws, columns)
        return (bound.lower < values) & (values < bound.upper)

    def _examine(self, shock: int, draws: np.ndarray, barred: np.ndarray, noise: np.ndarray) -> None:
        if bounds := [each for each in self.restrictions.of_shock(shock) if not each.is_zero]:
            draws, barred = draws[:_EXAMINED], barred[:_EXAMINED]
            columns = unit_rows(_off(noise[:_EXAMINED, : _EXAMINED // len(draws)], barred))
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
            shocks = parameters.standardised(self.rows.sample, slice(each.first, each.last + 1))
            parts = np.sum((flat @ narrative.effects(parameters, each).mT) * (flat @ shocks.mT), axis=2)
            met[:, at] = narrative.holds(each, parts.reshape(-1, n))
        self.tally.blame(known, contributions, ~met)
        parents, which = np.nonzero(met.all(axis=1).reshape(len(draws), count))
        return draws[parents], rotations[parents, which]


def _off(rows: np.ndarray, barred: np.ndarray) -> np.ndarray:
    """Remove from the rows their components along the orthonormal rows `barred`."""
    return rows - rows @ barred.mT @ barred if barred.size else rows


def _uniform_rotations(count: int, n: int, rng: np.random.Generator) -> np.ndarray:
    """Uniformly distributed rotations, stacked one below another in an array (count n, n)."""
    orthogonal, triangle = np.linalg.qr(rng.standard_normal((count, n, n)))
    return (orthogonal * np.sign(diagonal(triangle))[:, None]).reshape(-1, n)


# What the search for rotations has seen so far: each stage's chance, and the restrictions in its way.


@dataclass
class Tally:
    """By stage: the candidates tried and passed, the nearest misses, and the restrictions that those fail."""

    tried: Counter[int] = field(default_factory=Counter)
    passed: Counter[int] = field(default_factory=Counter)
    misses: Counter[int] = field(default_factory=Counter)
    failed: Counter[tuple[int, Restriction]] = field(default_factory=Counter)

    def add(self, other: Tally) -> None:
        for name, counter in vars(self).items():
            counter.update(getattr(other, name))

    def rates(self, stages: int) -> list[float]:
        """Each stage's chance of success. It is 1 before any try, and 1 / tries until one passes."""
        return [max(self.passed[stage], 1) / max(self.tried[stage], 1) for stage in range(stages)]

    def blame(self, stage: int, restrictions: Sequence[Restriction], failures: np.ndarray) -> None:
        """Count the nearest misses among `failures` (candidates, restrictions).

        Any one sign rejects half of all candidates, so only those that nearly pass show which are at odds.
        """
        claims: dict[Hashable, list[int]] = {}
        for at, each in enumerate(restrictions):
            claims.setdefault(_claim(each), []).append(at)
        distances = np.sum([failures[:, places].any(axis=1) for places in claims.values()], axis=0)
        if distances.any():
            nearest = failures[distances == distances[distances > 0].min()]
            self.misses[stage] += len(nearest)
            for each, count in zip(restrictions, nearest.sum(axis=0).tolist(), strict=True):
                self.failed[stage, each] += count

    def rejections(self, stages: int) -> dict[Restriction, float]:
        """In the hardest stages, the share of the nearest misses that each restriction rejects."""
        rates = self.rates(stages)
        hard = math.sqrt(min(rates))
        return {
            each: count / self.misses[stage]
            for (stage, each), count in self.failed.items()
            if count and rates[stage] <= hard
        }


def _claim(restriction: Restriction) -> Hashable:
    """One sign over many periods is one thing to give up."""
    if isinstance(restriction, Bound) and restriction.form.responses:
        variables = (frozenset(each.variable for each in form.responses) for form in restriction.forms)
        return *variables, restriction.lower, restriction.upper
    return restriction
