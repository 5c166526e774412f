"""Maximum likelihood for the structural form, with bands from a bootstrap.

It iterates between the impact matrix with the regimes' variances, and GLS for the coefficients. Where the
regimes follow a Markov chain that is the M step of the EM algorithm, and the smoother is its E step.
"""

from __future__ import annotations

from dataclasses import fields, replace

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.linalg import diagonal, solve_upper, triangular_factor
from bvarlang.numerics.parallel import NUMBERS_IN_MEMORY, in_parallel
from bvarlang.numerics.parameters import Latent, Parameters
from bvarlang.numerics.priors.least_squares.bias import corrected
from bvarlang.numerics.priors.least_squares.bootstrap import rebuilt_rows
from bvarlang.numerics.priors.least_squares.fit import Estimator
from bvarlang.numerics.priors.posterior import NoMaximum, Posterior, TooFewKept
from bvarlang.numerics.regimes.form import LOG_2PI
from bvarlang.numerics.regimes.impact import (
    Zeros,
    like_reference,
    local_maxima,
    most_likely_impact,
    shock_covariances,
)
from bvarlang.numerics.regimes.markov import RegimeFilter, first_guesses
from bvarlang.numerics.regimes.steps import REGIME
from bvarlang.numerics.regimes.variation import IMPACT, TRANSITION, VARIANCES, RegimeVariation, cholesky_of
from bvarlang.numerics.sampler.settings import SamplerSettings
from bvarlang.numerics.stability import are_stable
from bvarlang.numerics.volatility.scales import SCALES

_SEARCHES = 12
_MOST_ITERATIONS = 2000
_SETTLED, _NEARLY_SETTLED = (
    1e-11,
    1e-4,
)  # an iteration's gain in log likelihood: the estimate, and a replication
_COLLAPSED = 1e-7  # a ratio of variances: the regime's few observations are being fitted exactly
_REPLICATIONS_FOR_BIAS = 1000


@dataclass(frozen=True, eq=False)
class Fits:
    """A stack of estimates. The impact matrix is that of a regime whose variances are 1."""

    change: np.ndarray  # (models, k, n): the coefficients, in the coordinates of the rows
    impact: np.ndarray  # (models, n, n)
    variances: np.ndarray  # (models, regimes, n)
    probabilities: np.ndarray  # (models, T, regimes)
    transition: np.ndarray  # (models, regimes, regimes)
    log_likelihood: np.ndarray  # (models,): -inf where the estimate failed

    def __getitem__(self, index: np.ndarray | slice) -> Fits:
        return Fits(*(getattr(self, each.name)[index] for each in fields(self)))

    def put(self, index: np.ndarray, other: Fits) -> None:
        for each in fields(self):
            getattr(self, each.name)[index] = getattr(other, each.name)

    def calmest_first(self) -> Fits:
        order, models = (
            np.log(self.variances).sum(axis=2).argsort(axis=1),
            np.arange(len(self.impact))[:, None],
        )
        return replace(
            self,
            variances=self.variances[models, order],
            probabilities=np.take_along_axis(self.probabilities, order[:, None], axis=2),
            transition=self.transition[models[..., None], order[..., None], order[:, None]],
        )

    def in_first_regime(self) -> Fits:
        first = self.variances[:, :1]
        return replace(self, impact=self.impact * np.sqrt(first), variances=self.variances / first)


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Of rows [X Y] (models, T, k + n), whose regressors should be about orthonormal. There may be none."""

    zeros: Zeros
    regimes: int
    path: np.ndarray | None  # (T,): the regime of each observation, unless they follow a Markov chain
    basis: np.ndarray | None = None  # under exclusions, the free directions of the coefficients, by equation
    ballast: float = (
        0.0  # observations of the mean covariance that each regime gets, to keep it from collapsing
    )

    def search(self, rows: np.ndarray) -> Fits:
        """For one sample: the maxima that searches from several starts reach, the highest first."""
        n, rng = self.zeros.weights.shape[2], np.random.default_rng(0)
        residuals = rows[:, -n:]
        if self.path is None:
            sizes = (np.linalg.qr(residuals)[0] ** 2).sum(axis=1)
            guesses = [first_guesses(sizes, self.regimes, number, rng) for number in range(_SEARCHES)]
        else:
            guesses = [np.eye(self.regimes)[self.path]]
        starts = []
        for guess in guesses:
            covariances, shares = self._covariances(_moments(residuals[None], guess[None]), guess[None])
            maxima = local_maxima(covariances[0], shares[0], self.zeros, 40 if len(guesses) == 1 else 8)
            starts += [(guess, impact) for impact in maxima[:1]]
        if not starts:
            raise NoMaximum
        probabilities, impacts = map(np.array, zip(*starts, strict=True))
        fits = self.climb(
            np.broadcast_to(rows, (len(starts), *rows.shape)), probabilities, impacts, _NEARLY_SETTLED
        )
        fits = fits[np.argsort(-fits.log_likelihood)]
        if not self.ballast:
            best = fits[:1]
            fits.put(
                np.arange(1), self.climb(rows[None], best.probabilities, best.impact, _SETTLED, best.change)
            )
            fits = fits[np.argsort(-fits.log_likelihood, kind="stable")]
        if not np.isfinite(fits.log_likelihood[0]):
            raise NoMaximum
        return fits[np.isfinite(fits.log_likelihood)]

    def climb(
        self,
        rows: np.ndarray,
        probabilities: np.ndarray,
        impact: np.ndarray,
        tolerance: float,
        change: np.ndarray | None = None,
    ) -> Fits:
        models, n, h = len(rows), impact.shape[-1], self.regimes
        moves = probabilities[:, :-1].mT @ probabilities[:, 1:] + 0.5
        fits = Fits(
            np.zeros((models, rows.shape[2] - n, n)) if change is None else change.copy(),
            impact.copy(),
            np.ones((models, h, n)),
            probabilities.copy(),
            moves / moves.sum(axis=2, keepdims=True),
            np.full(models, -np.inf),
        )
        moving, moments = np.arange(models), _moments(rows, probabilities)
        for _ in range(_MOST_ITERATIONS):
            after = self._iterated(fits[moving], rows[moving], moments)
            gains = after.log_likelihood - fits.log_likelihood[moving]
            fits.put(moving, after)
            goes_on = np.isfinite(after.log_likelihood) & (np.abs(gains) > tolerance)
            if not (moving := moving[goes_on]).size:
                break
            is_markov = self.path is None
            moments = _moments(rows[moving], after.probabilities[goes_on]) if is_markov else moments[goes_on]
        sound = np.isfinite(fits.log_likelihood)
        fits.impact[sound] = self.zeros.met_exactly(fits.impact[sound])
        return fits

    def _covariances(self, scatters: np.ndarray, probabilities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those of the residuals in each regime, and the regimes' shares of the sample."""
        counts = probabilities.sum(axis=1) + self.ballast
        mean = scatters.sum(axis=1, keepdims=True) / probabilities.shape[1]
        covariances = (scatters + (self.ballast + 1e-12) * mean) / (counts[..., None, None] + 1e-12)
        return covariances, counts / counts.sum(axis=1, keepdims=True)

    def _iterated(self, fits: Fits, rows: np.ndarray, moments: np.ndarray) -> Fits:
        n = fits.impact.shape[-1]
        to_residuals = np.concatenate([-fits.change, np.broadcast_to(np.eye(n), fits.impact.shape)], axis=1)[
            :, None
        ]
        covariances, shares = self._covariances(to_residuals.mT @ moments @ to_residuals, fits.probabilities)
        impact = most_likely_impact(fits.impact, covariances, shares, self.zeros, iterations=3)[0]
        variances = diagonal(shock_covariances(impact, covariances))
        sound = variances.min(axis=(1, 2)) > _COLLAPSED
        variances = np.where(sound[:, None, None], variances, 1.0)
        whitening = np.linalg.inv(impact)
        change = self._gls(moments, whitening, variances) if fits.change.size else fits.change
        log_densities = shock_log_densities(rows[..., -n:] - rows[..., :-n] @ change, whitening, variances)
        probabilities, transition = fits.probabilities, fits.transition
        if self.path is None:
            filtered = RegimeFilter(log_densities, transition)
            heights, probabilities = filtered.log_likelihood, filtered.smoothed
            moves = filtered.expected_moves + self.ballast + 1e-12
            transition = moves / moves.sum(axis=2, keepdims=True)
            sound &= probabilities.sum(axis=1).min(axis=1) + self.ballast * (n + 1) > n
        else:
            heights = (log_densities * probabilities).sum(axis=(1, 2))
        if len(self.zeros):  # a step towards the zeros may lose likelihood
            heights = heights - 100 * np.abs(self.zeros.violations(impact)).sum(axis=1)
        heights = np.where(sound & np.isfinite(heights), heights, -np.inf)
        return Fits(change, impact, variances, probabilities, transition, heights)

    def _gls(self, moments: np.ndarray, whitening: np.ndarray, variances: np.ndarray) -> np.ndarray:
        """Each structural equation is a weighted regression of its own, unless exclusions tie them."""
        models, h, width = moments.shape[:3]
        n, k = whitening.shape[-1], width - whitening.shape[-1]
        weighted = ((1 / variances).mT @ moments.reshape(models, h, -1)).reshape(models, n, width, width)
        squares, products = weighted[..., :k, :k], weighted[..., :k, k:] @ whitening[..., None]
        if self.basis is None:
            return np.linalg.solve(whitening, np.linalg.solve(squares, products)[..., 0]).mT
        designs = (whitening @ self.basis.reshape(n, -1)).reshape(models, n, k, -1)
        free = np.linalg.solve(
            (designs.mT @ squares @ designs).sum(axis=1), (designs.mT @ products).sum(axis=1)
        )
        return (self.basis @ free[:, None])[..., 0].mT


def _moments(rows: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """(models, regimes, width, width): the cross products of each regime's observations."""
    return np.stack([rows.mT @ (rows * each[..., None]) for each in np.moveaxis(probabilities, 2, 0)], axis=1)


def shock_log_densities(residuals: np.ndarray, whitening: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """(models, T, regimes), of residuals (models, T, n)."""
    heights = np.linalg.slogdet(whitening)[1][:, None] - (np.log(variances) + LOG_2PI).sum(axis=2) / 2
    return heights[:, None] - (residuals @ whitening.mT) ** 2 @ (0.5 / variances).mT


def schwarz_gain(shocks: np.ndarray, variances: np.ndarray, transition: np.ndarray) -> float:
    """What Markov regimes add to the log likelihood of these shocks (T, n), less Schwarz's penalty."""
    (periods, n), h = shocks.shape, len(variances)
    log_densities = shock_log_densities(shocks[None], np.eye(n)[None], variances[None])
    without = -periods * (np.linalg.slogdet(shocks.T @ shocks / periods)[1] + n * (1 + LOG_2PI)) / 2
    penalty = (n * (n - 1) / 2 + (n + h) * (h - 1)) * np.log(periods) / 2
    return float(RegimeFilter(log_densities, transition[None]).log_likelihood[0] - without - penalty)


class MaximumLikelihood:
    """The estimate on one sample, whose `scales` may weigh its rows."""

    def __init__(self, estimator: Estimator, zeros: Zeros, regimes: int, path: np.ndarray | None) -> None:
        self.sample = sample = estimator.sample
        self.free, self._factor = estimator.free, sample.factor[: sample.k, : sample.k]
        self._least_squares = estimator.fit(sample.factor[None])[0].phi[0]
        self.likelihood = Likelihood(
            zeros, regimes, path, None if self.free.all() else self._free_directions()
        )
        self.rows = self.standard(sample.scaled_rows)
        maxima = self.likelihood.search(self.rows)
        self.fit = self.labelled(maxima[:1])
        self.log_likelihood = float(self.fit.log_likelihood[0]) - sample.log_scale

    def _free_directions(self) -> np.ndarray:
        """(n, k, free coefficients)."""
        ends = self.free.sum(axis=0).cumsum()
        basis = np.zeros((self.sample.n, self.sample.k, ends[-1]))
        for own, free, end in zip(basis, self.free.T, ends, strict=True):
            own[:, end - free.sum() : end] = np.linalg.qr(self._factor[:, free])[0]
        return basis

    def standard(self, rows: np.ndarray) -> np.ndarray:
        """The regressors made orthonormal, and in place of the series their least-squares residuals."""
        x, y = np.split(rows, [self.sample.k], axis=-1)
        return np.concatenate([x @ np.linalg.inv(self._factor), y - x @ self._least_squares], axis=-1)

    def coefficients(self, fits: Fits) -> np.ndarray:
        return np.where(self.free, self._least_squares + solve_upper(self._factor, fits.change), 0.0)

    def labelled(self, fits: Fits) -> Fits:
        return (fits.calmest_first() if self.likelihood.path is None else fits).in_first_regime()

    @property
    def parameter_count(self) -> int:
        """With regimes or zeros that identify the shocks."""
        n, h = self.sample.n, self.likelihood.regimes
        independent = self.likelihood.zeros.rank(self.fit.impact[0])[0] if len(self.likelihood.zeros) else 0
        transitions = h * (h - 1) if self.likelihood.path is None else 0
        return int(self.free.sum()) + n * n - independent + n * (h - 1) + transitions


class StructuralBootstrap(Posterior):
    """Replications with resampled structural shocks. Past the last one they come round again.

    Each keeps the sample's regimes: the given dates, or a path drawn from the smoother. Its own estimates
    then give the regimes of the actual data, from which forecasts start.
    """

    point_is_mean = False
    failed = 0.0  # the share of the replications whose likelihood had no maximum

    def __init__(
        self,
        estimate: MaximumLikelihood,
        variation: RegimeVariation | None,
        known: Latent | None,
        sampling: SamplerSettings,
        corrects_bias: bool = False,
    ) -> None:
        """`known` holds the values of another volatility, whose scales the sample has."""
        self.estimate, self.sample, self.variation, self.known = estimate, estimate.sample, variation, known
        self._phi, self._bias = estimate.coefficients(estimate.fit), None
        if corrects_bias:
            first = replace(sampling, draws=_REPLICATIONS_FOR_BIAS, stream=sampling.stream.branch("bias"))
            mean = self._replications(replace(first, stable_only=False)).lag_coefficients.mean(axis=0)
            self._bias = mean - self._phi[0, : len(mean)]
            self._phi = self._without_bias(self._phi, self.sample.scaled_rows[None])
        self._point = self._stack(
            self._values(self._phi, estimate.fit, estimate.fit.probabilities.argmax(axis=2))
        )
        self.distinct = sampling.draws
        self.kept = self._replications(sampling) if sampling.draws else self._point

    def point(self) -> Parameters:
        return self._point

    def draw(self, numbers: range, rng: np.random.Generator) -> Parameters:
        return self.kept[np.array(numbers) % len(self.kept)]

    def _without_bias(self, phi: np.ndarray, rows: np.ndarray) -> np.ndarray:
        if self._bias is None:
            return phi
        roots = np.broadcast_to(
            cholesky_of(self.estimate.fit.impact), (len(phi), self.sample.n, self.sample.n)
        )
        return corrected(Parameters(phi, roots, self.sample.lags), self._bias, triangular_factor(rows)).phi

    def _values(self, phi: np.ndarray, fits: Fits, paths: np.ndarray) -> dict[str, np.ndarray]:
        values = {"phi": phi, IMPACT: fits.impact}
        if self.variation:
            scales = np.sqrt(np.take_along_axis(fits.variances, paths[..., None], axis=1))
            scales = scales if self.sample.scales is None else scales * self.sample.scales[:, None]
            for name, each in self.known.values.items() if self.known else ():
                values[name] = np.repeat(each, len(phi), axis=0)
            values.update({VARIANCES: fits.variances, REGIME: paths, SCALES: scales})
        if self.estimate.likelihood.path is None:
            values[TRANSITION] = fits.transition
        return values

    def _stack(self, values: dict[str, np.ndarray]) -> Parameters:
        phi = values.pop("phi")
        latent = Latent(values, np.arange(len(phi)), self.variation)
        return Parameters(phi, cholesky_of(values[IMPACT]), self.sample.lags, latent=latent)

    def _replications(self, sampling: SamplerSettings) -> Parameters:
        size = min(sampling.draws, int(np.clip(NUMBERS_IN_MEMORY // (2 * self.sample.rows.size), 4, 250)))
        stream = sampling.stream.branch("replications")
        parts: list[dict[str, np.ndarray]] = []
        kept = fitted = 0
        while kept < sampling.draws:
            numbers = range(len(parts), len(parts) - (kept - sampling.draws) // size)
            for values in in_parallel(lambda number: self._batch(size, stream.generator(number)), numbers):
                fitted += len(values["phi"])
                if sampling.stable_only and len(values["phi"]):
                    stable = are_stable(self._stack(dict(values)))
                    values = {name: each[stable] for name, each in values.items()}
                parts.append(values)
                kept += len(values["phi"])
                sampling.report(min(kept / sampling.draws, 1), None)
            if len(parts) * size >= 200 and kept < len(parts) * size / 50:
                raise TooFewKept(kept, len(parts) * size)
        self.failed, self.dropped = 1 - fitted / (len(parts) * size), 1 - kept / fitted
        return self._stack(
            {name: np.concatenate([each[name] for each in parts])[: sampling.draws] for name in parts[0]}
        )

    def _paths(self, phi: np.ndarray, fits: Fits, rng: np.random.Generator) -> np.ndarray:
        """(models, T): the regimes of the actual data."""
        if (path := self.estimate.likelihood.path) is not None or not len(phi):
            return np.tile(np.zeros(self.sample.length, int) if path is None else path, (len(phi), 1))
        x, y = np.hsplit(self.sample.scaled_rows, [self.sample.k])
        log_densities = shock_log_densities(y - x @ phi, np.linalg.inv(fits.impact), fits.variances)
        return RegimeFilter(log_densities, fits.transition).draw_paths(rng)[:, 1:]

    def _batch(self, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        estimate, likelihood, copies = self.estimate, self.estimate.likelihood, np.zeros(count, dtype=int)
        truth = estimate.fit[copies]
        paths = self._paths(estimate.coefficients(truth), truth, rng)
        model = Parameters(self._phi, cholesky_of(estimate.fit.impact), self.sample.lags)
        rows = rebuilt_rows(self.sample, model, self._resampled(paths, rng))
        rows = rows[finite := np.isfinite(rows).all(axis=(1, 2))]
        guesses = np.eye(likelihood.regimes)[paths[finite]]
        fits = likelihood.climb(estimate.standard(rows), guesses, truth.impact[finite], _NEARLY_SETTLED)
        sound = np.isfinite(fits.log_likelihood)
        fits = estimate.labelled(fits[sound])
        for impact, variances in zip(fits.impact, fits.variances, strict=True):
            order, signs = like_reference(np.linalg.inv(impact), truth.impact[0], not len(likelihood.zeros))
            impact[:], variances[:] = impact[:, order] * signs, variances[:, order]
        phi = self._without_bias(estimate.coefficients(fits), rows[sound])
        return self._values(phi, fits, self._paths(phi, fits, rng))

    def _resampled(self, paths: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """(replications, T, n): residuals made of shocks from random dates, at each date's own size."""
        fit, k = self.estimate.fit, self.sample.k
        residuals = self.estimate.rows[:, k:] - self.estimate.rows[:, :k] @ fit.change[0]
        sizes = np.sqrt(fit.variances[0])[paths]
        shocks = residuals @ np.linalg.inv(fit.impact[0]).T / sizes
        shocks -= shocks.mean(axis=1, keepdims=True)
        # Made uncorrelated, so that the model from which they are drawn meets any extra zeros.
        left, _, right = np.linalg.svd(shocks, full_matrices=False)
        shocks = np.sqrt(paths.shape[1]) * left @ right
        dates = rng.integers(paths.shape[1], size=(*paths.shape, 1))
        return (np.take_along_axis(shocks, dates, axis=1) * sizes) @ fit.impact[0].T
