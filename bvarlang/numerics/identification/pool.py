"""Collects the draws that meet the restrictions, with their importance weights and effective sample sizes."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bvarlang.numerics.parameters import Parameters, joined

_ROOM = 2  # times the number wanted: the draws that thinning keeps


class Accepted(NamedTuple):
    parameters: Parameters
    origins: np.ndarray  # the number of each one's draw of (Φ, Σ)
    log_weights: np.ndarray

    def first(self, count: int) -> Accepted:
        return Accepted(self.parameters[:count], self.origins[:count], self.log_weights[:count])


class Worth(NamedTuple):
    """How many equally weighted draws the weighted ones are worth (Kish's effective sample size)."""

    effective: float  # of the importance weights
    unrepeated: float  # with the rotations that were found for one number of a draw counted as one
    distinct: float  # with all that share (Φ, Σ) counted as one, also where a chain's draws came round again

    @property
    def ceiling(self) -> float:
        """The limit of `distinct` if a Markov chain's stored draws are reused again and again."""
        from_repeats = 1 / self.distinct - 1 / self.unrepeated
        return 1 / from_repeats if from_repeats > 0 else math.inf


class Pool:
    """The accepted draws. However many are added, it stores only a few times as many as are wanted."""

    def __init__(self, wanted: int, distinct: int | None, rng: np.random.Generator) -> None:
        self.wanted, self.distinct, self.rng, self.count = wanted, distinct, rng, 0
        self._origins: list[np.ndarray] = []
        self._log_weights: list[np.ndarray] = []
        self._held: list[tuple[Parameters, np.ndarray]] = []  # with the log weight that each stands for

    def add(self, accepted: Accepted) -> None:
        self.count += len(accepted.origins)
        self._origins.append(accepted.origins)
        self._log_weights.append(accepted.log_weights)
        self._held.append((accepted.parameters, accepted.log_weights))
        if sum(len(each) for each, _ in self._held) > 1.5 * _ROOM * self.wanted:
            self._thin()

    def worth(self) -> Worth:
        weights, origins = _relative(np.concatenate(self._log_weights)), np.concatenate(self._origins)
        shared = origins % self.distinct if self.distinct else origins
        by_origin = (
            np.bincount(np.unique(each, return_inverse=True)[1], weights) for each in (origins, shared)
        )
        return Worth(*map(_kish, (weights, *by_origin)))

    def resampled(self) -> Parameters:
        """The draws that are wanted, with equal weights."""
        parameters, log_weights = self._take()
        return parameters[resample(_relative(log_weights), self.wanted, self.rng)]

    def _thin(self) -> None:
        """Heavy draws stay as they are. The light ones are resampled among themselves, and keep their sum."""
        parameters, log_weights = self._take()
        weights = _relative(log_weights)
        heavy = weights >= weights.sum() / (_ROOM * self.wanted)
        kept, light = np.flatnonzero(heavy), np.flatnonzero(~heavy)
        if total := weights[light].sum():
            count = max(1, round(_ROOM * self.wanted * total / weights.sum()))
            chosen = light[resample(weights[light], count, self.rng)]
            log_weights[chosen] = log_weights.max() + np.log(total / count)
            kept = np.sort(np.concatenate([kept, chosen]))
        self._held = [(parameters[kept], log_weights[kept])]

    def _take(self) -> tuple[Parameters, np.ndarray]:
        held, self._held = self._held, []
        return joined([each for each, _ in held]), np.concatenate([each for _, each in held])


def _relative(log_weights: np.ndarray) -> np.ndarray:
    return np.exp(log_weights - log_weights.max())


def _kish(weights: np.ndarray) -> float:
    return float(weights.sum() ** 2 / (weights @ weights))


def resample(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Systematic resampling: each draw is kept its expected number of times, give or take one."""
    edges = np.cumsum(weights) * (count / weights.sum())
    return np.searchsorted(edges[:-1], np.arange(count) + rng.random(), side="right")
