"""What the search for rotations has seen so far: each stage's chance, and the restrictions in its way."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import field

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.identification.restrictions import Bound, Restriction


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
        """Each stage's chance: 1 until it is tried, and 1 in all that were tried until one passes."""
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
