"""Normal coefficients with an independent inverse-Wishart Σ, in Litterman's form or the textbook's."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.exclusions import Exclusions
from bvarlang.numerics.priors.conjugate.minnesota import Minnesota
from bvarlang.numerics.priors.independent.conditionals import Conditionals
from bvarlang.numerics.priors.posterior import Prior
from bvarlang.numerics.priors.standard_units import Units
from bvarlang.numerics.sample import Sample

if TYPE_CHECKING:
    from bvarlang.numerics.sampler.chain import Step


@dataclass(frozen=True)
class Independent(Prior):
    base: Minnesota
    cross: float = 0.5  # the variance of other series' lags, relative to the Minnesota prior's
    variance: float | None = None  # if given, the textbook form: this variance throughout
    exclusions: Exclusions | None = None
    chain = "Gibbs"

    @property
    def needs_steps(self) -> bool:
        return True

    def exogenous_weight(self, sample: Sample) -> float:
        if self.variance is None:
            return self.base.exogenous_weight(sample)
        return float(np.var(np.diff(sample.series, axis=0), axis=0).max()) / self.variance

    def scales(self, sample: Sample) -> np.ndarray:
        return self.base.scales(sample)

    def scaled_by(self, sample: Sample) -> Independent:
        return replace(self, base=self.base.scaled_by(sample)) if self.variance is None else self

    def check(self, sample: Sample) -> None:
        self._units(sample)

    def conditionals(self, sample: Sample) -> Conditionals:
        own_precision = self.cross if self.variance is None else 1.0
        return Conditionals(sample, self._units(sample), own_precision, self.covariance_prior(sample)[1])

    def coefficient_prior(self, sample: Sample) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The coefficients' prior means and precisions, and which are not excluded. Each is (k, n)."""
        units = self._units(sample)
        precision = np.outer(units.regressors, units.series) ** -2
        if self.variance is None:
            lagged = np.arange(sample.n * sample.lags)
            precision[lagged, lagged % sample.n] *= self.cross
        free = self.exclusions.free(sample) if self.exclusions else np.ones(precision.shape, dtype=bool)
        return units.mean * free, precision, free

    def covariance_prior(self, sample: Sample) -> tuple[np.ndarray, int]:
        """The square roots of the inverse Wishart's diagonal scale matrix, and its degrees of freedom."""
        return self._units(sample).series, sample.n + (2 if self.variance is None else 1)

    def steps(self, sample: Sample) -> list[Step]:
        from bvarlang.numerics.sampler.independent_steps import CovarianceStep

        return [
            *self.coefficient_steps(sample),
            CovarianceStep(*self.covariance_prior(sample), sample.length),
        ]

    def coefficient_steps(self, sample: Sample) -> list[Step]:
        from bvarlang.numerics.sampler.independent_steps import NormalCoefficientsStep

        return [NormalCoefficientsStep(*self.coefficient_prior(sample))]

    def steps_on_fixed_data(self, sample: Sample) -> list[Step]:
        from bvarlang.numerics.priors.independent.fixed_data_step import FixedDataStep

        return self.steps(sample) if self.exclusions else [FixedDataStep(self.conditionals(sample))]

    def _units(self, sample: Sample) -> Units:
        if self.variance is None:
            variances, scales = self.base.row_variances(sample), self.base.scales(sample)
            variances[: sample.n * sample.lags] *= self.cross
        else:
            variances, scales = np.full(sample.k, self.variance), np.ones(sample.n)
        if not np.all((variances > 0) & np.isfinite(variances)):
            raise np.linalg.LinAlgError("a prior variance is 0 or infinite to rounding")
        return Units(self.base.mean(sample), np.sqrt(variances), np.sqrt(scales))
