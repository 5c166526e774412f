"""The conjugate Minnesota prior of Bańbura, Giannone and Reichlin (2010) and Giannone et al. (2015).

Σ ~ IW(diag ψ, n + 2), and given Σ, lag l of series j has the row variance λ² / (l^α ψ_j).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.priors.conjugate.dummy_rows import (
    covariance_rows,
    deterministic_rows,
    lag_rows,
    persistence_rows,
)
from bvarlang.numerics.priors.conjugate.normal_wishart import Dummies, DummyPrior
from bvarlang.numerics.priors.data_scales import ar1_variances
from bvarlang.numerics.sample import Sample

PERSISTENCE_BLOCKS = {"soc": "sum of coefficients", "dio": "initial observation"}


@dataclass(frozen=True)
class Minnesota(DummyPrior):
    tightness: float = 0.2  # λ
    lag_decay: float = 2.0  # α
    own_lag: float | tuple[float, ...] = 1.0  # δ
    psi: tuple[float, ...] | None = None
    constant_variance: float = 1e7
    soc: float = 0.0  # sum of coefficients; 0 leaves its rows out
    dio: float = 0.0  # dummy initial observation

    def scales(self, sample: Sample) -> np.ndarray:
        return ar1_variances(sample) if self.psi is None else np.array(self.psi)

    def scaled_by(self, sample: Sample) -> Minnesota:
        return replace(self, psi=tuple(self.scales(sample).tolist()))

    def mean(self, sample: Sample) -> np.ndarray:
        """The prior mean of Φ, (k, n), before any persistence dummies."""
        return np.eye(sample.k, sample.n) * np.array(self.own_lag)

    def row_variances(self, sample: Sample) -> np.ndarray:
        """Each regressor's variance, λ² / (l^α ψ_j) for a lag. The constant and exogenous series follow."""
        decay = np.arange(1.0, sample.lags + 1) ** self.lag_decay
        lagged = self.tightness**2 / np.outer(decay, self.scales(sample))
        return np.append(lagged, np.full(sample.k - lagged.size, self.constant_variance))

    def exogenous_weight(self, sample: Sample) -> float:
        return 1 / self.constant_variance

    def dummies(self, sample: Sample) -> Dummies:
        own_lag, level = np.array(self.own_lag), sample.initial_mean
        weights = self.row_variances(sample)[: sample.n * sample.lags] ** -0.5
        blocks = {
            "lags": lag_rows(sample, weights.reshape(sample.lags, sample.n), own_lag),
            "constant and exogenous": deterministic_rows(sample, self.constant_variance),
            "covariance": covariance_rows(sample, np.sqrt(self.scales(sample))),
        }
        if self.soc:
            blocks[PERSISTENCE_BLOCKS["soc"]] = persistence_rows(sample, np.diag(own_lag * level)) / self.soc
        if self.dio:
            blocks[PERSISTENCE_BLOCKS["dio"]] = persistence_rows(sample, level[None], 1.0) / self.dio
        return Dummies(blocks, df=sample.n + 2 + sample.n * bool(self.soc) + bool(self.dio))
