"""Where a Gibbs chain stands: the state that all its steps share."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.sample import Sample, regressors


@dataclass(frozen=True)
class PrecisionPrior:
    """Multiplying Σ⁻¹ by g multiplies the prior mass at (Φ, Σ) by g^shape exp(-rate (g - 1))."""

    shape: float
    rate: float

    def log_kernel(self, log_g: np.ndarray) -> np.ndarray:
        return self.shape * log_g - self.rate * np.exp(log_g)


@lru_cache(maxsize=2)
def _places_in_rows(of_series: tuple[int, int], of_terms: tuple[int, int], lags: int) -> np.ndarray:
    """Where each element of [X Y] lies among the series and then the deterministic terms, both flattened."""
    series = np.arange(math.prod(of_series)).reshape(of_series)
    terms = series.size + np.arange(math.prod(of_terms)).reshape(of_terms)
    return np.hstack([regressors(series, terms, lags), series[lags:]])


class ChainState:
    """Where a chain stands. What follows from other quantities is worked out on first use."""

    def __init__(self, sample: Sample, phi: np.ndarray, root: np.ndarray) -> None:
        self.sample, self.n, self.lags = sample, sample.n, sample.lags
        self.series = sample.series
        self.steady_state: np.ndarray | None = None  # Ψ, (1 + exogenous series, n)
        self.phi, self.root = phi, root  # of the regression in `rows`; if they drift, those of its last row
        self.phi_path: np.ndarray | None = None  # (T, k, n), if Φ differs from date to date
        self.root_path: np.ndarray | None = None  # (T, n, n), if L does so in more than its scales
        self.is_continued = False  # it starts where an earlier chain ended
        self.warming_up = False  # during the burn-in, when moves may adapt
        self.acceptance: dict[str, tuple[float, int]] = {}  # the Metropolis moves accepted, and tried
        self.precision_prior: PrecisionPrior | None = None  # from the step that draws Σ
        self.conjugate_prior: tuple[np.ndarray, int] | None = None  # its dummy rows and degrees of freedom
        self.values: dict[str, np.ndarray] = {}  # the steps' own parameters
        self.paths: dict[str, np.ndarray] = {}  # and those with a value in each row of the likelihood
        self.typical: np.ndarray | float = 1.0  # the scale of a typical period
        self.scales = np.ones((sample.length, 1))  # (T, 1 or n): L_t = `root` diag(scales[t])
        self._factors: dict[str, np.ndarray] = {}
        self._inverted = np.empty(0), np.empty(0)  # a root, and its inverse
        self._rows: np.ndarray | None = None
        self._residuals: np.ndarray | None = None

    def set_data(self, series: np.ndarray, steady_state: np.ndarray | None) -> None:
        self.series, self.steady_state, self._rows, self._residuals = series, steady_state, None, None

    def set_coefficients(self, phi: np.ndarray) -> None:
        self.phi, self._residuals = phi, None

    def set_coefficient_path(self, path: np.ndarray) -> None:
        self.phi, self.phi_path, self._residuals = path[-1], path, None

    def set_root_path(self, path: np.ndarray) -> None:
        self.root, self.root_path = path[-1], path

    def record_acceptance(self, name: str, accepted: float | np.floating | np.bool_) -> None:
        """Of one Metropolis move of this quantity: whether it was accepted, or the share of its parts that
        were.
        """
        so_far, tried = self.acceptance.get(name, (0.0, 0))
        self.acceptance[name] = so_far + float(accepted), tried + 1

    def set_scales(self, name: str, scales: np.ndarray) -> None:
        """One volatility's factor in the scales."""
        self._factors[name] = scales
        self.scales = np.asarray(math.prod(self._factors.values()))

    def multiply_precision(self, g: float) -> None:
        assert self.precision_prior
        self.root = self.root / math.sqrt(g)
        self.precision_prior = PrecisionPrior(self.precision_prior.shape, self.precision_prior.rate * g)

    @property
    def rows(self) -> np.ndarray:
        """[X Y] of the likelihood. With a steady state the series are net of it, and X holds only lags."""
        if self._rows is None:
            sample = self.sample
            series, deterministic = self.series[sample.training :], sample.deterministic[sample.training :]
            if self.steady_state is not None:
                series = series - sample.deterministic_from_first_lag @ self.steady_state
                deterministic = deterministic[:, :0]
            places = _places_in_rows(series.shape, deterministic.shape, self.lags)
            self._rows = np.concatenate([series.ravel(), deterministic.ravel()]).take(places)
        return self._rows

    @property
    def residuals(self) -> np.ndarray:
        if self._residuals is None:
            x, y = self.rows[:, : -self.n], self.rows[:, -self.n :]
            self._residuals = y - (
                x @ self.phi if self.phi_path is None else (x[:, None] @ self.phi_path)[:, 0]
            )
        return self._residuals

    @property
    def whitening(self) -> np.ndarray:
        """The inverse of `root`. In the structural form that is the impact matrix, and no triangle."""
        if self._inverted[0] is not self.root:
            from scipy.linalg.lapack import dgesv  # on one small matrix, far quicker than NumPy's inverse

            # Of the transpose, whose pivots ignore the series' units, and keep a triangle's zeros exact.
            *_, inverse, singular = dgesv(self.root.T, np.eye(self.n))
            if singular:
                raise np.linalg.LinAlgError("the covariance of the residuals is singular")
            self._inverted = self.root, inverse.T
        return self._inverted[1]

    def lag_polynomial(self) -> np.ndarray:
        """(1 + p, n, n): [l, i] is how series i, l periods earlier, moves L⁻¹ u."""
        lagged = self.phi[: self.n * self.lags].reshape(self.lags, self.n, self.n)
        return np.concatenate([np.eye(self.n)[None], -lagged]) @ self.whitening.T

    def shocks(self) -> np.ndarray:
        """(T, n): L_t⁻¹ u_t."""
        return self._whitened() / self.scales

    def _whitened(self) -> np.ndarray:
        if self.root_path is None:
            return self.residuals @ self.whitening.T
        return np.linalg.solve(self.root_path, self.residuals[..., None])[..., 0]

    def scales_without(self, name: str) -> np.ndarray | float:
        return math.prod([scales for other, scales in self._factors.items() if other != name], start=1.0)

    def squares_without(self, name: str) -> np.ndarray:
        """(T, n): the squares of L⁻¹ u, divided by every volatility's scales but this one's."""
        return (self._whitened() / self.scales_without(name)) ** 2
