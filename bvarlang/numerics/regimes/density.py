"""The marginal likelihood of a VAR in structural form, by bridge sampling with the regimes summed out.

The posterior has a copy for every labelling of the shocks and regimes. The bridge integrates over one.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from bvarlang.numerics.evidence.bridge import FEWEST_DRAWS, bridge_sampling, log_standard_normal
from bvarlang.numerics.linalg import log_determinant, triangular_factor
from bvarlang.numerics.parallel import NUMBERS_IN_MEMORY, slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.hyperparameters.hierarchical import Hierarchical
from bvarlang.numerics.priors.hyperparameters.stacked_family import MinnesotaRows
from bvarlang.numerics.priors.independent.prior import Independent
from bvarlang.numerics.priors.posterior import Density
from bvarlang.numerics.regimes.form import EquationConditionals, StructuralForm, Structure
from bvarlang.numerics.regimes.impact import like_reference
from bvarlang.numerics.regimes.markov import RegimeFilter
from bvarlang.numerics.regimes.model import StructuralModel
from bvarlang.numerics.regimes.posterior import Coordinates, bridged, signed_like, signs_like
from bvarlang.numerics.regimes.steps import REGIME, structure_in
from bvarlang.numerics.regimes.variation import IMPACT
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.chain import HYPERPARAMETERS

_PRIOR_DRAWS = 6000


def structural_density(
    model: StructuralModel, sample: Sample, draws: Parameters, rng: np.random.Generator
) -> Density:
    """From its draws. It has no other volatility, missing values, steady state or zeros on impacts."""
    if len(draws) < FEWEST_DRAWS:
        return Density(math.nan, math.inf)
    joint = _Joint(model, sample, draws)
    points = joint.points(draws)
    with np.errstate(all="ignore"):  # a wild proposal may overflow, and then has no weight
        part = bridge_sampling(joint.log_density, points[np.isfinite(joint.log_density(points))], rng)
    moment, n = _log_determinant_moment(joint.form, rng), sample.n
    copies = 2**n * math.factorial(1 if model.zeros else n) * math.factorial(model.markov_regimes)
    return Density(part.log + math.log(copies) - moment.log, math.hypot(part.error, moment.error))


class _Joint:
    """Likelihood times prior, at points that hold the structure, and then Φ or the hyperparameters."""

    def __init__(self, model: StructuralModel, sample: Sample, draws: Parameters) -> None:
        assert draws.latent
        self.model, self.sample, self.prior = model, sample, model.prior.scaled_by(sample)
        self.form = form = model.form(sample)
        self.reference, self.phi = draws.latent.get(IMPACT).mean(axis=0), draws.phi.mean(axis=0)
        rows = sample.rows if form.k else sample.y - sample.x @ self.phi
        probabilities = np.eye(form.regimes)[draws.latent.get(REGIME)[:: -(-len(draws) // 500)]].mean(axis=0)
        shares, precisions = probabilities.mean(axis=0), self._structure(draws).precisions
        typical = np.median(precisions / (shares @ precisions)[:, None], axis=0)
        conditionals = EquationConditionals(form, rows)
        self.coordinates = Coordinates(
            form, conditionals.roots(rows, conditionals.weights(typical) @ probabilities.T), shares
        )
        self.size = self.coordinates.of(self._structure(draws[:1])).shape[1]
        if isinstance(self.prior, Independent):
            self._whiten_coefficients(
                self.prior, draws.latent.get(IMPACT), probabilities @ (typical / typical[0])
            )

    def _whiten_coefficients(self, prior: Independent, impacts: np.ndarray, weights: np.ndarray) -> None:
        """The factor of the free coefficients' precision at typical variances."""
        _, precision, free = prior.coefficient_prior(self.sample)
        rows, equations = np.nonzero(free)
        whitening, x = np.linalg.inv(impacts).mean(axis=0), self.sample.x
        by_shock = (
            triangular_factor(x * np.sqrt(weight)[:, None])[:, rows] * loadings[equations]
            for weight, loadings in zip(weights.T, whitening, strict=True)
        )
        self.factor = triangular_factor(np.vstack([*by_shock, np.diag(np.sqrt(precision[free]))]))
        self.free, self.inverse = free, np.linalg.inv(self.factor)

    def _structure(self, draws: Parameters) -> Structure:
        assert draws.latent
        return structure_in(self.form, draws.latent.values)[draws.latent.draws]

    def _labels(self, stack: Structure) -> list[tuple[np.ndarray, np.ndarray]]:
        whitenings = stack.equations[..., self.form.k :] * np.sqrt(stack.precisions[:, 0, :, None])
        return [like_reference(each, self.reference, not self.model.zeros) for each in whitenings]

    def points(self, draws: Parameters) -> np.ndarray:
        assert draws.latent
        stack = self._structure(draws)
        orders, signs = map(np.array, zip(*self._labels(stack), strict=True))
        equations = np.take_along_axis(stack.equations, orders[..., None], axis=1) * signs[..., None]
        precisions = np.take_along_axis(stack.precisions, orders[:, None], axis=2)
        parts = [self.coordinates.of(Structure(equations, precisions, stack.transitions))]
        if isinstance(self.prior, Independent):
            parts.append((draws.phi - self.phi)[:, self.free] @ self.factor.T)
        if isinstance(self.prior, Hierarchical):
            parts.append(np.log(draws.latent.get(HYPERPARAMETERS)))
        return np.hstack(parts)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        width = self.sample.k + self.sample.n
        at_once = NUMBERS_IN_MEMORY // (4 * self.sample.length * self.form.regimes * self.sample.n + width**2)
        return np.concatenate([self._log_density(points[part]) for part in slices(len(points), at_once)])

    def _log_density(self, points: np.ndarray) -> np.ndarray:
        form, sample, prior = self.form, self.sample, self.prior
        stack, rest, rows = self.coordinates.at(points[:, : self.size]), points[:, self.size :], sample.rows
        value = form.log_prior(stack) + self.coordinates.log_jacobian(stack)
        if isinstance(prior, Independent):
            mean, precision, free = prior.coefficient_prior(sample)
            phi = np.repeat(self.phi[None], len(points), axis=0)
            phi[:, free] += rest @ self.inverse.T
            value += log_standard_normal(((phi - mean) * np.sqrt(precision))[:, free])
            value += np.log(precision[free]).sum() / 2 - log_determinant(self.factor)
            rows = sample.y - sample.x @ phi
        if isinstance(prior, Hierarchical):  # from the prior at the base's values to that at these
            unknowns = prior.unknowns(sample)
            own = MinnesotaRows(prior.base, unknowns.names, sample).priors(np.exp(rest))
            squares = ((own.factor @ stack.equations.mT) ** 2).sum(axis=(1, 2))
            value += (form.prior_squares(stack.equations).sum(axis=1) - squares) / 2 + unknowns.log_prior(
                rest
            )
            value += prior.base.distribution(sample).log_integral() - own.log_integral()
        log_densities = form.log_densities(form.disturbances(stack.equations, rows) ** 2, stack)
        inside = np.array(
            [(np.diff(order) > 0).all() and (signs > 0).all() for order, signs in self._labels(stack)]
        )
        if (path := self.model.path(sample)) is None:
            value += RegimeFilter(log_densities, stack.transition).log_likelihood
            inside &= (np.diff(np.log(stack.precisions).sum(axis=2)) <= 0).all(axis=1)
        else:
            value += log_densities[:, np.arange(len(path)), path].sum(axis=1)
        return np.where(inside, value, -np.inf)


def _log_determinant_moment(form: StructuralForm, rng: np.random.Generator) -> Density:
    """log E |det A₀|^power under the normal part of the prior, which is what `form.log_prior` lacks."""
    k, n, power = form.k, form.n, form.power
    about_a = triangular_factor(form.prior_rows[0])[k:, k:]
    if form.is_free.all():
        moments = (math.lgamma((power + i) / 2) - math.lgamma(i / 2) for i in range(1, n + 1))
        return Density(sum(moments) + power * (n * math.log(2) / 2 - float(log_determinant(about_a))))
    no_regimes, no_rows = np.zeros((1, n), dtype=int), np.zeros((1, n))
    alone = StructuralForm(
        form.bases[:, k:, k:], np.tile(about_a, (n, 1, 1)), no_regimes, no_regimes, power=power
    )
    conditionals = EquationConditionals(alone, no_rows)
    roots, drawn = conditionals.roots(no_rows, np.ones((n, 1))), []
    a = (roots @ rng.standard_normal((n, n, 1)))[..., 0]
    for _ in range(_PRIOR_DRAWS):
        drawn.append(a := conditionals.draw(a, roots, np.array([power]), rng)[0])
    stack = Structure(np.array(drawn[100:]), np.ones((_PRIOR_DRAWS - 100, 1, n)))
    for _ in range(20):
        a = conditionals.improved(a, roots, np.array([max(power, 1)]))
    mode = Structure(a, np.ones((1, n)))

    def log_joint(points: Structure) -> np.ndarray:
        return np.where((signs_like(alone, points, mode) > 0).all(axis=1), alone.log_prior(points), -np.inf)

    part = bridged(Coordinates(alone, roots, np.ones(1)), signed_like(alone, stack, mode), log_joint, rng)
    return replace(part, log=part.log + n * math.log(2))
