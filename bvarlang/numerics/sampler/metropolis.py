"""Metropolis-Hastings with proposals that do not depend on the state of the chain (Tierney 1994).

So all their densities are computed in batches, and the kept draws are close to independent. They come
from a mixture of Student's t, one at each mode and scaled by its curvature. Pilot draws refit the mixture
(Cappé, Douc, Guillin, Marin and Robert 2008), and it is then fixed. A few proposals come from a wide t, so
that mass far from every mode is still visited. In more than three dimensions the highest mode gets three t's,
and more pilots.
"""

from __future__ import annotations

import math

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.linalg import log_determinant
from bvarlang.numerics.parallel import slices
from bvarlang.numerics.sampler.diagnostics import chain_lengths
from bvarlang.numerics.sampler.modes import LogDensity, Mode, find_modes
from bvarlang.numerics.sampler.settings import Report

_TAIL = 5  # degrees of freedom: the proposal's tails are heavier than the target's
_FEW = 3  # dimensions, in which one t for each mode fits well
_WIDE_SHARE, _WIDE_SCALE = 0.04, 2.0
_LEAST_SHARE = 0.02  # of a mode, whose mass may have been misjudged
_PILOTS, _PILOT_DRAWS = 2, 500
_FURTHER_PILOTS, _REFITS = 4, 3  # in more than a few dimensions
_SPLIT = 1.5  # standard deviations
_FEWEST_STEPS = 1000  # so that the density and its error never rest on a few proposals
_STEPS_IN_A_REPORT = 2000


def _tails(size: int) -> tuple[int, int]:
    """The degrees of freedom, and how many coordinates share one draw of the t's scale.

    In many dimensions the target's long tails lie along single axes, where a shared scale seldom reaches.
    So each axis has its own, and lighter tails, as their cost in rejections adds up.
    """
    return (_TAIL, size) if size <= _FEW else (_TAIL + 1 + size // 4, 1)


@dataclass(frozen=True, eq=False)
class _Student:
    centre: np.ndarray
    root: np.ndarray

    def log_density(self, points: np.ndarray) -> np.ndarray:
        tail, shared = _tails(len(self.centre))
        power = (tail + shared) / 2
        squares = np.linalg.solve(self.root, (points - self.centre).T) ** 2
        distances = squares.reshape(-1, shared, len(points)).sum(axis=1)
        constant = math.lgamma(power) - math.lgamma(tail / 2) - shared / 2 * math.log(tail * math.pi)
        return np.sum(constant - power * np.log1p(distances / tail), axis=0) - log_determinant(self.root)

    def refitted(self, points: np.ndarray, weights: np.ndarray) -> _Student:
        """Moved toward the weighted mean and covariance of the points, as far as their number earns."""
        weights = weights / weights.sum()
        trust = 1 / (1 + max(10, len(self.centre) ** 2) * weights @ weights)
        centre = trust * weights @ points + (1 - trust) * self.centre
        spread = (weights * (points - centre).T) @ (points - centre)
        return _Student(centre, np.linalg.cholesky(trust * spread + (1 - trust) * self.root @ self.root.T))

    def split(self) -> list[_Student]:
        """Itself, and a copy to either side along its widest axis: refitted, they can follow a bent ridge."""
        axes, widths, _ = np.linalg.svd(self.root)
        return [
            _Student(self.centre + side * _SPLIT * widths[0] * axes[:, 0], self.root) for side in (0, -1, 1)
        ]


class Proposal:
    def __init__(self, peaks: list[_Student], masses: np.ndarray) -> None:
        centre = peaks[0].centre
        self.parts = [*peaks, _Student(centre, _WIDE_SCALE * np.eye(len(centre)))]
        shares = np.maximum(masses / masses.sum(), _LEAST_SHARE)
        self.shares = np.append((1 - _WIDE_SHARE) * shares / shares.sum(), _WIDE_SHARE)

    @classmethod
    def at(cls, modes: list[Mode], stride: float = 1.0) -> Proposal:
        """Each mode has the mass of Laplace's approximation, and `stride` times its spread."""
        peaks = [_Student(mode.place, stride * np.linalg.cholesky(mode.covariance)) for mode in modes]
        laplace = np.array([mode.height for mode in modes]) + [log_determinant(peak.root) for peak in peaks]
        return cls(peaks, np.exp(laplace - laplace.max()))

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        chosen = rng.choice(len(self.parts), count, p=self.shares)
        centres, roots = np.array([t.centre for t in self.parts]), np.array([t.root for t in self.parts])
        steps = rng.standard_normal((count, centres.shape[1]))
        tail, shared = _tails(centres.shape[1])
        steps *= np.sqrt(tail / rng.chisquare(tail, (count, centres.shape[1] // shared)))
        return centres[chosen] + np.einsum("dij,dj->di", roots[chosen], steps)

    def _log_parts(self, points: np.ndarray) -> np.ndarray:
        return np.array([part.log_density(points) for part in self.parts]) + np.log(self.shares)[:, None]

    def log_density(self, points: np.ndarray) -> np.ndarray:
        return np.logaddexp.reduce(self._log_parts(points))

    def log_weights(self, target: LogDensity, points: np.ndarray) -> np.ndarray:
        return target(points) - self.log_density(points)

    def split(self) -> Proposal:
        first, *others = self.parts[:-1]
        masses = np.append(self.shares[0] * np.array([0.6, 0.2, 0.2]), self.shares[1:-1])
        return Proposal([*first.split(), *others], masses)

    def refitted(self, points: np.ndarray, log_weights: np.ndarray) -> Proposal:
        """Each peak is fitted to its own share of the importance weight of each point."""
        peaks = self._log_parts(points)[:-1]
        logs = log_weights + peaks - np.logaddexp.reduce(peaks)
        weights = np.exp(np.maximum(logs - logs.max(), -500))
        refitted = [part.refitted(points, own) for part, own in zip(self.parts[:-1], weights, strict=True)]
        return Proposal(refitted, weights.sum(axis=1))


@dataclass(frozen=True, eq=False)
class MetropolisChain:
    points: np.ndarray  # (draws, dimensions): where the chain stood, after its burn-in
    acceptance: float
    log_weights: np.ndarray  # target over proposal, of all proposals: their mean is the target's integral


def walk(
    target: LogDensity,
    guess: np.ndarray,
    burn_in: int,
    draws: int,
    rng: np.random.Generator,
    report: Report,
    chains: int = 1,
) -> MetropolisChain:
    """The first chain starts at the highest mode, and any others at random proposals.

    They share the draws, and the proposal distribution. `guess` is as `find_modes` takes it.
    """
    modes = find_modes(target, guess)
    proposal = Proposal.at(modes)
    for _ in range(_PILOTS):
        pilot = proposal.draw(_PILOT_DRAWS, rng)
        proposal = proposal.refitted(pilot, proposal.log_weights(target, pilot))
    if len(guess) > _FEW:
        proposal = _refined(proposal.split(), target, rng)
    lengths = [length for length in chain_lengths(draws, chains) if length]
    ends = np.cumsum([1 + max(burn_in + length, _FEWEST_STEPS // len(lengths)) for length in lengths])
    points = np.vstack([modes[0].place, proposal.draw(ends[-1] - 1, rng)])
    log_weights = np.empty(len(points))
    for part in slices(len(points), _STEPS_IN_A_REPORT):
        log_weights[part] = proposal.log_weights(target, points[part])
        report(part.stop / len(points), None)
    states = [
        start + _states(log_weights[start:end], rng)[-length - 1 :]
        for start, end, length in zip([0, *ends], ends, lengths, strict=False)
    ]
    accepted = np.concatenate([np.diff(each) > 0 for each in states])
    return MetropolisChain(
        points[np.concatenate([each[1:] for each in states])], float(accepted.mean()), log_weights[1:]
    )


def _refined(proposal: Proposal, target: LogDensity, rng: np.random.Generator) -> Proposal:
    """More pilots, all of which count in each refit, as draws from the mean of the proposals so far."""
    used, pilots, heights = [], [], []
    for _ in range(_FURTHER_PILOTS):
        used.append(proposal)
        pilots.append(proposal.draw(_PILOT_DRAWS, rng))
        heights.append(target(pilots[-1]))
        points = np.vstack(pilots)
        log_weights = np.hstack(heights) - np.logaddexp.reduce([each.log_density(points) for each in used])
        for _ in range(_REFITS):
            proposal = proposal.refitted(points, log_weights)
    return proposal


def _states(log_weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Point 0, and then the point at which the chain stands after each of the others is proposed."""
    weights, states = log_weights.tolist(), [0]
    for proposed, slack in enumerate(rng.exponential(size=len(weights) - 1).tolist(), 1):
        states.append(proposed if weights[proposed] + slack > weights[states[-1]] else states[-1])
    return np.array(states)
