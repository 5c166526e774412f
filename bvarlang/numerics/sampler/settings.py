"""What a sampler is given besides the model: random streams, a number of draws, and a time limit."""

from __future__ import annotations

import time
import zlib
from collections.abc import Callable
from dataclasses import field

import numpy as np

from bvarlang.common.records import dataclass

Report = Callable[[float, float | None], None]  # the share of the work done, and an acceptance rate

_LOWEST_RATE = 1 / 2000  # of draws that are kept, below which sampling stops
_LOW_RATE = 0.1  # below which it stops if it would take too long


def unreported(share: float, acceptance: float | None) -> None:
    """The report of work that nobody watches."""


@dataclass(frozen=True)
class Stream:
    """A tree of independent generators. A branch's numbers depend on the seed and its name alone."""

    seed: int
    path: tuple[int, ...] = ()

    def branch(self, name: int | str) -> Stream:
        key = zlib.crc32(name.encode()) if isinstance(name, str) else name
        return Stream(self.seed, (*self.path, key))

    def generator(self, name: int | str) -> np.random.Generator:
        sequence = np.random.SeedSequence(self.seed, spawn_key=self.branch(name).path)
        return np.random.Generator(np.random.SFC64(sequence))


@dataclass(frozen=True)
class TimeLimit:
    """When to give up on accept-reject sampling, in seconds."""

    trial: float = 15.0
    longest_run: float = 3600.0
    longest_without_a_draw: float = 45.0

    def timer(self, wanted: int) -> Callable[[int], bool]:
        """A function of the draws accepted so far, which says whether the run is hopeless."""
        started = time.monotonic()

        def hopeless(accepted: int) -> bool:
            spent = time.monotonic() - started
            # Three more than seen is a generous bound on a Poisson count, so bad luck stops no run.
            projected = spent * (wanted - accepted) / (accepted + 3)
            stuck = accepted == 0 and spent > self.longest_without_a_draw
            return stuck or (spent > self.trial and projected > self.longest_run)

        return hopeless


@dataclass(frozen=True)
class SamplerSettings:
    draws: int
    stream: Stream
    burn_in: int = 0
    stable_only: bool = False
    time_limit: TimeLimit = TimeLimit()
    report: Report = field(default=unreported, compare=False)
    chains: int = 1  # they share the draws, and each has its own burn-in


class TooFewKept(Exception):
    """Nearly every draw is dropped."""

    def __init__(self, kept: int, tried: int) -> None:
        super().__init__(kept, tried)
        self.kept, self.tried = kept, tried


class DrawCount:
    """Counts the draws that are kept, such as the stable ones, and gives up when nearly none is."""

    def __init__(self, sampling: SamplerSettings) -> None:
        self.sampling, self.kept, self.tried = sampling, 0, 0
        self._hopeless = sampling.time_limit.timer(sampling.draws)

    @property
    def is_enough(self) -> bool:
        return self.kept >= self.sampling.draws

    def add(self, kept: int, tried: int) -> None:
        sampling = self.sampling
        self.kept, self.tried = self.kept + kept, self.tried + tried
        rate = self.kept / self.tried
        sampling.report(min(self.kept / sampling.draws, 1), rate if sampling.stable_only else None)
        # Three more than were seen is a generous bound on a Poisson count, so bad luck stops no run.
        too_rare = self.kept + 3 < _LOWEST_RATE * self.tried
        if not self.is_enough and (too_rare or (rate < _LOW_RATE and self._hopeless(self.kept))):
            raise TooFewKept(self.kept, self.tried)
