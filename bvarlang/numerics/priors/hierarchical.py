"""The Minnesota prior with its hyperparameters integrated out (Giannone, Lenza and Primiceri 2015).

Metropolis-Hastings runs on their logarithms, from the mode. Proposals come from a Student's t that
is centred there and scaled by the curvature, and refitted once to the burn-in. As they do not depend
on the state of the chain, all their densities are computed in batches, and the kept draws are close
to independent.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from bvarlang.numerics.diagnostics import diagnose
from bvarlang.numerics.effort import Effort, Report, unreported
from bvarlang.numerics.linalg import log_determinant, log_mean_exp, triangular_factor
from bvarlang.numerics.models import Models, one_model
from bvarlang.numerics.parallel import in_parallel, slices
from bvarlang.numerics.priors.conjugate import NormalInverseWishart, log_density
from bvarlang.numerics.priors.minnesota import Minnesota
from bvarlang.numerics.priors.posterior import Density, Posterior
from bvarlang.numerics.priors.tuning import maximise
from bvarlang.numerics.sample import Sample

_TAIL = 4  # the proposal's degrees of freedom: its tails are heavier than the target's


@dataclass(frozen=True)
class Hyperprior:
    """A gamma distribution. The dummy rows of `block` are divided by the hyperparameter."""

    block: str
    mode: float
    deviation: float

    def log_density(self, values: np.ndarray) -> np.ndarray:
        scale = (math.sqrt(self.mode**2 + 4 * self.deviation**2) - self.mode) / 2
        shape = 1 + self.mode / scale
        return (shape - 1) * np.log(values) - values / scale - shape * math.log(scale) - math.lgamma(shape)


HYPERPRIORS = {
    "tightness": Hyperprior("lags", 0.2, 0.4),
    "soc": Hyperprior("sum of coefficients", 1.0, 1.0),
    "dio": Hyperprior("initial observation", 1.0, 1.0),
}


def log_hyperprior(fields: tuple[str, ...], values: np.ndarray) -> np.ndarray:
    return np.sum([HYPERPRIORS[name].log_density(values[..., i]) for i, name in enumerate(fields)], axis=0)


@dataclass(frozen=True)
class Hierarchical:
    base: Minnesota
    fields: tuple[str, ...]

    def check(self, sample: Sample) -> None:
        self.base.check(sample)

    def posterior(self, sample: Sample, effort: Effort) -> Metropolis:
        return Metropolis(Family(self, sample), effort)


class Family:
    """The conjugate distributions at many values of the log hyperparameters, (values, fields), at once."""

    def __init__(self, prior: Hierarchical, sample: Sample) -> None:
        self.sample, self.fields = sample, prior.fields
        dummies = replace(prior.base, **dict.fromkeys(prior.fields, 1.0)).dummies(sample)  # type: ignore[arg-type]
        blocks = np.repeat(list(dummies.blocks), [len(rows) for rows in dummies.blocks.values()])
        self.divides = np.array([blocks == HYPERPRIORS[name].block for name in prior.fields], dtype=float)
        self.rows, self.df = dummies.rows, dummies.df
        self.batch_size = max(1, 200_000 // self.rows.size)

    def prior(self, logs: np.ndarray) -> NormalInverseWishart:
        rows = np.exp(-logs @ self.divides)[..., None] * self.rows
        return NormalInverseWishart(triangular_factor(rows), self.sample.k, self.df)

    def posterior(self, logs: np.ndarray) -> NormalInverseWishart:
        return self.prior(logs).given(self.sample)

    def log_target(self, logs: np.ndarray, report: Report = unreported) -> np.ndarray:
        """log p(Y | θ) p(θ), with the Jacobian of the logarithm."""

        def at(part: slice) -> np.ndarray:
            prior = self.prior(logs[part])
            return log_density(prior, prior.given(self.sample))

        densities, parts = [], slices(len(logs), self.batch_size)
        for values in in_parallel(at, parts):
            densities.append(values)
            report(len(densities) / len(parts), None)
        target = np.concatenate(densities) + log_hyperprior(self.fields, np.exp(logs)) + logs.sum(axis=1)
        # Beyond e^±20 lies no mass, and the factors lose their accuracy.
        return np.where(np.isfinite(target) & (np.abs(logs).max(axis=1) < 20), target, -np.inf)


@dataclass(frozen=True, eq=False)
class Proposal:
    centre: np.ndarray
    root: np.ndarray

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        stretch = np.sqrt(_TAIL / rng.chisquare(_TAIL, (count, 1)))
        steps = stretch * rng.standard_normal((count, len(self.centre))) @ self.root.T
        return np.clip(self.centre + steps, -25, 25)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        size = len(self.centre)
        distances = np.sum(np.linalg.solve(self.root, (points - self.centre).T) ** 2, axis=0)
        constant = (
            math.lgamma((_TAIL + size) / 2) - math.lgamma(_TAIL / 2) - size / 2 * math.log(_TAIL * math.pi)
        )
        return constant - log_determinant(self.root) - (_TAIL + size) / 2 * np.log1p(distances / _TAIL)

    def refitted(self, points: np.ndarray, log_weights: np.ndarray) -> Proposal:
        """Moved toward the weighted mean and covariance of the points, as far as their number earns."""
        weights = np.exp(log_weights - log_weights.max())
        weights /= weights.sum()
        trust = 1 / (1 + 20 * weights @ weights)
        centre = trust * weights @ points + (1 - trust) * self.centre
        spread = (weights * (points - centre).T) @ (points - centre)
        return Proposal(centre, np.linalg.cholesky(trust * spread + (1 - trust) * self.root @ self.root.T))


def _at_mode(log_target: Callable[[np.ndarray], np.ndarray], start: np.ndarray) -> Proposal:
    mode = np.log(maximise(lambda values: float(log_target(np.log(values)[None])[0]), start))
    size, step = len(mode), 0.02
    steps = step * np.eye(size)
    corners = [mode + a * i + b * j for i, j, a, b in product(steps, steps, (1, -1), (1, -1))]
    hessian = log_target(np.array(corners)).reshape(size, size, 4) @ [1, -1, -1, 1] / (2 * step) ** 2
    curvatures, axes = np.linalg.eigh(-hessian)
    return Proposal(mode, np.linalg.cholesky(axes / np.maximum(curvatures, 0.25) @ axes.T))


def _walk(log_weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """From point 0, the point at which the chain stands after each of the others is proposed."""
    weights, states, state = log_weights.tolist(), [], 0
    for proposed, slack in enumerate(rng.exponential(size=len(weights) - 1).tolist(), 1):
        state = proposed if weights[proposed] + slack > weights[state] else state
        states.append(state)
    return np.array(states, dtype=int)


class Metropolis(Posterior):
    def __init__(self, family: Family, effort: Effort) -> None:
        self.family, self.sample = family, family.sample
        rng, total = effort.stream.generator("metropolis"), effort.burn_in + effort.draws

        def advance(start: np.ndarray, steps: int, done: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            points = np.vstack([start, proposal.draw(steps, rng)])
            target = family.log_target(
                points, lambda share, _: effort.report((done + share * steps) / total, None)
            )
            log_weights = target - proposal.log_density(points)
            return points, log_weights, _walk(log_weights, rng)

        proposal = _at_mode(family.log_target, np.array([HYPERPRIORS[name].mode for name in family.fields]))
        start = proposal.centre
        if effort.burn_in:
            points, log_weights, states = advance(start, effort.burn_in, 0)
            start, proposal = points[states[-1]], proposal.refitted(points, log_weights)
        points, log_weights, states = advance(start, effort.draws, effort.burn_in)
        self.logs, self.log_weights = points[states], log_weights[1:]
        acceptance = np.count_nonzero(np.diff(states, prepend=0)) / effort.draws
        self.chain = diagnose(np.exp(self.logs), acceptance=acceptance)

    def point(self) -> Models:
        return self._mean

    @cached_property
    def _mean(self) -> Models:
        """The conjugate means, averaged over the chain."""
        logs, counts = np.unique(self.logs, axis=0, return_counts=True)

        def sums(part: slice) -> np.ndarray:
            given = self.family.posterior(logs[part])
            means = np.concatenate([given.phi_hat, given.s / (given.df - given.n - 1)], axis=1)
            return np.tensordot(counts[part] / len(self.logs), means, 1)

        means = sum(in_parallel(sums, slices(len(logs), self.family.batch_size)))
        phi, sigma = np.split(means, [self.sample.k])
        return one_model(phi, np.linalg.cholesky(sigma), self.sample.lags)

    @property
    def batch_size(self) -> int:
        return min(self.family.batch_size, super().batch_size)

    def draw(self, numbers: range, rng: np.random.Generator) -> Models:
        logs, which = np.unique(self.logs[np.array(numbers) % len(self.logs)], axis=0, return_inverse=True)
        given = self.family.posterior(logs)
        return replace(given, factor=given.factor[which.ravel()]).draw(len(numbers), self.sample.lags, rng)

    def density(self) -> Density:
        """By importance sampling, from the proposals that the chain has already weighed."""
        log = log_mean_exp(self.log_weights)
        return Density(float(log), float(np.exp(self.log_weights - log).std() / np.sqrt(len(self.logs))))
