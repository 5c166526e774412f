"""The marginal likelihood of a VAR in structural form, by bridge sampling with the regimes summed out.

The posterior has a copy for every labelling of the shocks and regimes. The bridge integrates over one.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.special import gammaln

from bvarlang.numerics.evidence import coordinates as others
from bvarlang.numerics.evidence.bridge import bridge_sampling, log_standard_normal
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
from bvarlang.numerics.regimes.posterior import Coordinates, bridged, signed_like, signs_like
from bvarlang.numerics.regimes.steps import PRECISIONS, REGIME
from bvarlang.numerics.regimes.variation import IMPACT, TRANSITION
from bvarlang.numerics.sample import Sample, regressors
from bvarlang.numerics.steady_state import STEADY_STATE
from bvarlang.numerics.var_model import VarModel
from bvarlang.numerics.volatility.pandemic import Pandemic, periods_of
from bvarlang.numerics.volatility.scales import SCALES
from bvarlang.numerics.volatility.student import DF_CHOICES, Student

_PRIOR_DRAWS = 6000


def structural_density(
    model: VarModel,
    form: StructuralForm,
    path: np.ndarray | None,
    sample: Sample,
    draws: Parameters,
    rng: np.random.Generator,
) -> Density:
    """From its draws. It has no missing values, no common volatility, and no zeros on impacts."""
    joint = _Joint(model, form, path, sample, draws, rng)
    with np.errstate(all="ignore"):  # a wild proposal may overflow, and then has no weight
        part = bridge_sampling(joint.log_density, joint.points, rng, proposals=2 * len(draws))
    moment, n = _log_determinant_moment(form, rng), sample.n
    copies = (
        2**n
        * math.factorial(n if form.is_free.all() else 1)
        * math.factorial(form.regimes if path is None else 1)
    )
    return Density(part.log + math.log(copies) - moment.log, math.hypot(part.error, moment.error))


class _Joint:
    """Likelihood times prior, at points that hold the structure, any independent Φ, and all else."""

    def __init__(
        self,
        model: VarModel,
        form: StructuralForm,
        path: np.ndarray | None,
        sample: Sample,
        draws: Parameters,
        rng: np.random.Generator,
    ) -> None:
        latent = draws.latent
        assert latent
        self.model, self.sample, self.regression = model, sample, model.regression(sample)
        self.prior, self.form, self.path = model.prior.scaled_by(sample), form, path
        self.student = next((each for each in model.volatilities if isinstance(each, Student)), None)
        phi = draws.phi[:, : self.regression.k]
        self.reference, self.phi = latent.get(IMPACT).mean(axis=0), phi.mean(axis=0)
        rows = self._rows(latent.get(STEADY_STATE).mean(axis=0) if model.steady_state else None)
        stack = self._structure(draws)

        # The coordinates are standardised at each observation's typical weight.
        shares = (
            np.bincount(latent.get(REGIME).ravel(), minlength=self.form.regimes) / latent.get(REGIME).size
        )
        weights = np.mean(latent.get(SCALES)[:: -(-len(draws) // 500)] ** -2, axis=0)
        relative = weights * np.median(stack.precisions[:, 0] / (shares @ stack.precisions), axis=0)
        seen = rows if self.form.k else self._residuals(rows, self.phi)
        self.coordinates = Coordinates(
            self.form, EquationConditionals(self.form, seen).roots(seen, relative.T), shares
        )
        parts = [self.coordinates.of(stack), np.empty((len(draws), 0))]
        if isinstance(self.prior, Independent):
            self.mean, self.precision, self.free = self.prior.coefficient_prior(self.regression)
            self.factor = self._coefficient_factor(rows[:, : -sample.n], weights)
            parts[1] = (phi - self.phi)[:, self.free] @ self.factor.T
        self.blocks, unknowns = self._other_blocks(), others.Unknowns(len(draws), sample.length)
        parts += [each.of(draws, unknowns, rng) for each in self.blocks]
        self.points, self.ends = np.hstack(parts), np.cumsum([part.shape[1] for part in parts])

    def _other_blocks(self) -> list[others.Coordinates]:
        blocks: list[others.Coordinates] = []
        if isinstance(self.prior, Hierarchical):
            blocks.append(others.Hyperparameters(self.prior.unknowns(self.regression)))
        if self.model.steady_state:
            blocks.append(others.SteadyStates(*self.model.steady_state.prior(self.sample)))
        for each in self.model.volatilities:
            if isinstance(each, Pandemic) and each.bears_on(self.sample):
                blocks.append(others.PandemicValues(each, periods_of(self.sample)))
        if self.student and self.student.df is None:
            blocks.append(others.DegreesOfFreedom(DF_CHOICES))
        return blocks

    def _rows(self, steady_state: np.ndarray | None) -> np.ndarray:
        """(..., T, k + n), net of any steady state (..., terms, n)."""
        sample = self.sample
        if steady_state is None:
            return sample.rows
        series = sample.series[sample.training :] - sample.deterministic_from_first_lag @ steady_state
        lagged = regressors(series, np.empty((sample.length, 0)), sample.lags)
        return np.concatenate([lagged, series[..., sample.lags :, :]], axis=-1)

    def _residuals(self, rows: np.ndarray, phi: np.ndarray) -> np.ndarray:
        return rows[..., -self.sample.n :] - rows[..., : -self.sample.n] @ phi

    def _coefficient_factor(self, x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """That of the free coefficients' precision."""
        rows, equations = np.nonzero(self.free)
        by_shock = (
            triangular_factor(x * np.sqrt(weight)[:, None])[:, rows] * loadings[equations]
            for weight, loadings in zip(weights.T, np.linalg.inv(self.reference), strict=True)
        )
        return triangular_factor(np.vstack([*by_shock, np.diag(np.sqrt(self.precision[self.free]))]))

    def _structure(self, draws: Parameters) -> Structure:
        """The draws, with their shocks matched with the mean ones."""
        latent = draws.latent
        assert latent
        whitenings = np.linalg.inv(latent.get(IMPACT))
        orders, signs = self._labels(whitenings)
        precisions = np.take_along_axis(latent.get(PRECISIONS), orders[:, None], axis=2)
        a = (
            np.take_along_axis(whitenings, orders[..., None], axis=1)
            * (signs / np.sqrt(precisions[:, 0]))[..., None]
        )
        equations = np.concatenate([-a @ draws.phi[:, : self.form.k].mT, a], axis=2)
        return Structure(equations, precisions, (latent.get(TRANSITION),) if self.form.chains else ())

    def _labels(self, whitenings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        orders, signs = zip(
            *(like_reference(each, self.reference, bool(self.form.is_free.all())) for each in whitenings),
            strict=True,
        )
        return np.array(orders), np.array(signs)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        width = self.sample.k + self.sample.n
        numbers = self.sample.length * (4 * self.form.regimes * self.sample.n + width) + width**2
        return np.concatenate(
            [self._log_density(points[part]) for part in slices(len(points), NUMBERS_IN_MEMORY // numbers)]
        )

    def _log_density(self, points: np.ndarray) -> np.ndarray:
        form, prior, unknowns = self.form, self.prior, others.Unknowns(len(points), self.sample.length)
        own, coefficients, *rest = np.hsplit(points, self.ends[:-1])
        stack = self.coordinates.at(own)
        value = form.log_prior(stack) + self.coordinates.log_jacobian(stack)
        for block, places in zip(self.blocks, rest, strict=True):
            value += block.write(places, unknowns)
        rows = self._rows(unknowns.steady_state)
        if isinstance(prior, Independent):
            phi = np.repeat(self.phi[None], len(points), axis=0)
            phi[:, self.free] += np.linalg.solve(self.factor, coefficients.T).T
            value += log_standard_normal(((phi - self.mean) * np.sqrt(self.precision))[:, self.free])
            value += np.log(self.precision[self.free]).sum() / 2 - log_determinant(self.factor)
            rows = self._residuals(rows, phi)
        if isinstance(prior, Hierarchical):  # from the prior at the base's values to that at these
            names = prior.unknowns(self.regression).names
            tuned = MinnesotaRows(prior.base, names, self.regression).priors(unknowns.hyperparameters)
            squares = ((tuned.factor @ stack.equations.mT) ** 2).sum(axis=(1, 2))
            value += (form.prior_squares(stack.equations).sum(axis=1) - squares) / 2
            value += prior.base.distribution(self.regression).log_integral() - tuned.log_integral()
        orders, signs = self._labels(
            stack.equations[..., form.k :] * np.sqrt(stack.precisions[:, 0, :, None])
        )
        inside = (np.diff(orders) > 0).all(axis=1) & (signs > 0).all(axis=1)
        log_densities = self._of_observations(stack, rows, unknowns)
        if (path := self.path) is None:
            value += RegimeFilter(np.nan_to_num(log_densities, nan=-1e300), stack.transition).log_likelihood
            inside &= (np.diff(np.log(stack.precisions).sum(axis=2)) <= 0).all(axis=1)
        else:
            value += log_densities[:, np.arange(len(path)), path].sum(axis=1)
        return np.where(inside, value, -np.inf)

    def _of_observations(self, stack: Structure, rows: np.ndarray, unknowns: others.Unknowns) -> np.ndarray:
        """(points, T, regimes): their log densities, which are Student's t if the model has fat tails."""
        form, n = self.form, self.sample.n
        squares = form.disturbances(stack.equations, rows) ** 2 * np.exp(-unknowns.pandemic)[..., None]
        normal = form.log_densities(squares, stack) - n * unknowns.pandemic / 2
        if not self.student:
            return normal
        df = unknowns.df[..., None] if self.student.df is None else self.student.df
        distances = squares[:, :, 0] @ stack.precisions.mT
        constant = gammaln((df + n) / 2) - gammaln(df / 2) - n / 2 * np.log(df / 2)
        return normal + distances / 2 + constant - (df + n) / 2 * np.log1p(distances / df)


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
