"""How often the search for rotations tries each stage. This sets its speed, and never what it samples."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate
from operator import mul

from bvarlang.common.records import dataclass

_YIELD = 0.25  # accepted rotations for each (Φ, Σ): so few that most have one to themselves
_OFFSPRING = (0.0, 0.25, 0.4, 0.6, 0.8)  # of a survivor at the next stage; more are faster, and more alike
_CHEAP = 30_000  # work for each accepted rotation
_MOST_TRIES = 20_000
_WORK_IN_A_BATCH = 10_000_000  # a fraction of a second, so that the search can always be stopped
_FEWEST_DRAWS = 4


@dataclass(frozen=True)
class Plan:
    tries: tuple[int, ...]  # at each stage, for each survivor of the one before
    draws: int  # of (Φ, Σ) in a batch


def plan_search(rates: Sequence[float], costs: Sequence[int], most_draws: int) -> Plan:
    """For stages with these chances, and this work, in numbers, for each candidate."""
    for offspring in _OFFSPRING:
        later = [_within(offspring / rate) for rate in rates[1:]]
        # What one try of the first stage leads to, on average.
        survivors = list(accumulate(map(mul, rates, [1, *later]), mul, initial=1.0))
        work = sum(map(mul, survivors, map(mul, [1, *later], costs)))
        if work <= _CHEAP * survivors[-1]:
            break
    first = _within(min(_YIELD / max(survivors[-1], 1e-300), _WORK_IN_A_BATCH / (_FEWEST_DRAWS * work)))
    draws = min(most_draws, int(_WORK_IN_A_BATCH / (first * work)))
    return Plan((first, *later), max(draws, _FEWEST_DRAWS))


def _within(tries: float) -> int:
    return max(1, round(min(tries, _MOST_TRIES)))
