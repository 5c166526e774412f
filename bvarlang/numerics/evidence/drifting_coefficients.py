"""The marginal likelihood of Primiceri's VAR, after Chan and Eisenstat (2018).

The Kalman filter integrates the path of Φ out exactly, and a proposal covers the rest:

    Q, S and W                    a normal distribution each, of the triangles of Bartlett's decomposition
    log variances h               given W
    relations A                   given S and h

All is in the standard units of `Training`. The paths start at the first observation, not the date before.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import digamma, gammaln, polygamma

from bvarlang.numerics.banded import BandedNormal
from bvarlang.numerics.drifting.prior import Primiceri
from bvarlang.numerics.drifting.random_walk import RandomWalkPrior
from bvarlang.numerics.drifting.training import fit_training
from bvarlang.numerics.drifting.variation import ROOT_PATH, WALKS, covariance_roots
from bvarlang.numerics.evidence.bridge import LOG_2PI, FittedNormal, Proposal, log_standard_normal
from bvarlang.numerics.evidence.coordinates import latent_of
from bvarlang.numerics.evidence.variances import QuadraticLikelihood, banded_proposal
from bvarlang.numerics.linalg import diagonal, invert_lower, log_determinant
from bvarlang.numerics.parallel import NUMBERS_IN_CACHE
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.diagnostics import effective_size

_SIGNIFICANT = 2.0  # standard errors


class _Walk:
    """One random walk, whose steps have the covariance C C'.

    B = drift √df C⁻¹ is a lower triangle whose elements are independent a priori: standard normal below the
    diagonal, and the root of a χ² on it. The coordinates are the logs of the diagonal, and then the rest.
    """

    def __init__(self, prior: RandomWalkPrior) -> None:
        self.prior, self.size, self.scale = prior, prior.size, prior.drift * np.sqrt(prior.df)
        below = np.tril(prior.blocks[:, None] == prior.blocks, -1)
        self.below, self.df = np.nonzero(below), prior.df - below.sum(axis=0)
        self.coordinates = self.size + int(below.sum())

    def places(self, steps: np.ndarray) -> np.ndarray:
        triangles = invert_lower(steps) * self.scale
        return np.hstack([np.log(diagonal(triangles)), triangles[:, *self.below]])

    def steps(self, places: np.ndarray) -> np.ndarray:
        """C."""
        triangles = np.exp(places[:, : self.size, None]) * np.eye(self.size)
        triangles[:, *self.below] = places[:, self.size :]
        return invert_lower(triangles / self.scale)

    def log_prior(self, places: np.ndarray) -> np.ndarray:
        logs, constant = places[:, : self.size], (self.df / 2 - 1) * math.log(2) + gammaln(self.df / 2)
        of_diagonal = np.sum(self.df * logs - np.exp(2 * logs) / 2 - constant, axis=1)
        return of_diagonal + log_standard_normal(places[:, self.size :])

    def fitted_normal(self, places: np.ndarray) -> FittedNormal:
        """The data often say little of Q, and a free fit to its hundreds of coordinates is then mostly noise.

        So the fit that stays with the prior competes with the free one, on draws that neither has seen.
        """
        early, late = np.array_split(places, [2 * len(places) // 3])
        free, near_prior = (
            fit.log_density(late).mean() for fit in (FittedNormal.of(early), self._near_prior(early))
        )
        return FittedNormal.of(places) if free > near_prior else self._near_prior(places)

    def _near_prior(self, places: np.ndarray) -> FittedNormal:
        """Independent coordinates, whose moments leave the prior's only where the draws clearly do."""
        mean, deviations = np.zeros(self.coordinates), np.ones(self.coordinates)
        mean[: self.size] = (digamma(self.df / 2) + math.log(2)) / 2
        deviations[: self.size] = np.sqrt(polygamma(1, self.df / 2)) / 2
        errors, spread = effective_size(places) ** -0.5, places.std(axis=0)

        def shrunk(change: np.ndarray, error: np.ndarray) -> np.ndarray:
            return change * np.maximum(1 - (_SIGNIFICANT * error / change) ** 2, 0)

        mean += shrunk(places.mean(axis=0) - mean, errors * spread)
        deviations *= np.exp(shrunk(np.log(spread / deviations), errors / math.sqrt(2)))
        return FittedNormal(mean, deviations, np.eye(self.coordinates))

    def paths(
        self,
        steps: np.ndarray,
        curvature: np.ndarray,
        linear: np.ndarray,
        paths: np.ndarray | None,
        rng: np.random.Generator,
    ) -> tuple[np.ndarray, np.ndarray]:
        """z (draws, T, m), drawn unless given, and the log of its prior over its proposal.

        The proposal is the prior times exp(linear' z - z' curvature z / 2) for each date. It is worked out
        for C⁻¹ z, whose steps are standard normal.
        """
        draws, dates, size = len(steps), linear.shape[-2], self.size
        if not size:
            return np.empty((draws, dates, 0)), np.zeros(draws)
        whitening, identity = invert_lower(steps), np.eye(size)
        start = invert_lower(
            np.linalg.cholesky(self.prior.start_variance * whitening @ whitening.mT + identity)
        )
        blocks = steps.mT[:, None] @ curvature @ steps[:, None]
        blocks[:, 0] += start.mT @ start
        blocks[:, 1:] += identity
        blocks[:, :-1] += identity
        band = np.zeros((draws, dates, size, size + 1))
        for distance in range(size):
            band[..., : size - distance, distance] = np.diagonal(blocks, -distance, 2, 3)
        band[:, :-1, :, size] = -1
        normal = BandedNormal(band.reshape(-1, size + 1), (linear @ steps).ravel())
        values, log_proposal = banded_proposal(
            normal, None if paths is None else paths @ whitening.mT, draws, rng
        )
        values = values.reshape(draws, dates, size)
        noise = np.concatenate([values[:, :1] @ start.mT, np.diff(values, axis=1)], axis=1)
        return values @ steps.mT, log_standard_normal(noise) + log_determinant(start) - log_proposal


class DriftingProposal(Proposal):
    def __init__(self, prior: Primiceri, sample: Sample, fitting: Parameters) -> None:
        self.sample, self.training = sample, fit_training(sample)
        self.walks = [_Walk(each) for each in prior.random_walks(sample)]
        self.normals = [
            walk.fitted_normal(own) for walk, own in zip(self.walks, self._places(fitting), strict=True)
        ]
        count = sample.n * sample.k
        self.operations = 20 * sample.length * count**2
        self.batch_size = max(8, NUMBERS_IN_CACHE // count**2)
        self._fit_paths(fitting)

    def _places(self, draws: Parameters) -> list[np.ndarray]:
        steps = map(latent_of(draws).get, WALKS)
        return [walk.places(each) for walk, each in zip(self.walks, steps, strict=True)]

    def _log_variances(self, roots: np.ndarray) -> np.ndarray:
        return np.log(diagonal(roots) ** 2 / self.training.variances)

    def _fit_paths(self, fitting: Parameters) -> None:
        training, roots = self.training, latent_of(fitting).get(ROOT_PATH)
        shocks = fitting.standardised(self.sample)
        self.of_variances = QuadraticLikelihood.fitted(self._log_variances(roots), (shocks**2 - 1) / 2)

        # Row i of A is a regression of residual i on the earlier ones, whose cross products are averaged.
        residuals = np.einsum("dtij,dtj->tdi", roots, shocks)
        products = residuals.mT @ residuals / len(fitting)
        row, column = training.free
        spread = training.relations_spread / np.sqrt(training.variances[row])[:, None]
        self.relation_curvature = (
            spread.T @ ((row[:, None] == row) * products[:, column[:, None], column]) @ spread
        )
        self.relation_linear = -(invert_lower(training.root) @ products)[:, row, column] @ spread

    def at(self, draws: Parameters, rng: np.random.Generator) -> np.ndarray:
        roots, (row, column) = latent_of(draws).get(ROOT_PATH), self.training.free
        changes = invert_lower(roots / diagonal(roots)[..., None, :]) - self.training.relations
        relations = changes[..., row, column] @ np.linalg.inv(self.training.relations_spread).T
        return self._log_ratios(self._places(draws), self._log_variances(roots), relations, rng)

    def at_own_draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return self._log_ratios([normal.draw(count, rng) for normal in self.normals], None, None, rng)

    def _log_ratios(
        self,
        places: list[np.ndarray],
        variances: np.ndarray | None,
        relations: np.ndarray | None,
        rng: np.random.Generator,
    ) -> np.ndarray:
        training, n = self.training, self.sample.n
        by_walk = list(zip(self.walks, self.normals, places, strict=True))
        log_ratios = np.sum(
            [walk.log_prior(own) - normal.log_density(own) for walk, normal, own in by_walk], axis=0
        )
        of_phi, of_relations, of_variances = (walk.steps(own) for walk, _, own in by_walk)

        curvature = self.of_variances.curvature[..., None] * np.eye(n)
        variances, own = self.walks[2].paths(
            of_variances, curvature, self.of_variances.linear, variances, rng
        )
        log_ratios += own
        weights = np.exp(-variances[..., training.free[0]])
        curvature, linear = weights[..., None] * self.relation_curvature, weights * self.relation_linear
        relations, own = self.walks[1].paths(of_relations, curvature, linear, relations, rng)

        changes = training.relation_changes(relations.reshape(variances.size // n, relations.shape[2]))
        deviations = np.sqrt(training.variances * np.exp(variances)).reshape(-1, n)
        roots = covariance_roots(training.relations + changes, deviations).reshape(*variances.shape, n)
        return log_ratios + own + self._log_likelihood(of_phi, roots)

    def _log_likelihood(self, steps: np.ndarray, roots: np.ndarray) -> np.ndarray:
        """Given C of the coefficients and L of each date, by the Kalman filter on all draws at once."""
        training, sample, (draws, count, _) = self.training, self.sample, steps.shape
        n, k, to_standard = sample.n, sample.k, invert_lower(training.root)
        seen, loadings = (sample.y - sample.x @ training.phi) @ to_standard.T, sample.x @ training.spread
        noise_roots = to_standard @ roots
        noise, drift = noise_roots @ noise_roots.mT, steps @ steps.mT
        covariance = drift + self.walks[0].prior.start_variance * np.eye(count)
        mean, total = np.zeros((draws, count)), np.zeros(draws)
        for date, loading in enumerate(loadings):
            with_seen = (covariance.reshape(-1, k) @ loading).reshape(draws, count, n)
            # The forecast errors' covariance, the gain and the errors are whitened series by series.
            joint = np.concatenate([noise[:, date], with_seen.mT, np.empty((draws, n, 1))], axis=2)
            joint[..., :n] += (joint[..., n:-1].reshape(-1, k) @ loading).reshape(draws, n, n)
            joint[..., -1] = seen[date] - mean.reshape(draws, n, k) @ loading
            for series in range(n):
                deviation = np.sqrt(joint[:, series, series])
                joint[:, series] /= deviation[:, None]
                joint[:, series + 1 :] -= joint[:, series, series + 1 : n, None] * joint[:, None, series]
                total -= np.log(deviation) + joint[:, series, -1] ** 2 / 2
            update = joint[..., n:-1].mT @ joint[..., n:]
            mean += update[..., -1]
            covariance += drift
            covariance -= update[..., :-1]
        return total - sample.length * (n * LOG_2PI / 2 + log_determinant(training.root))
