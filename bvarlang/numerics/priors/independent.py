"""Normal coefficients with an independent inverse-Wishart Σ, in Litterman's form or the textbook's."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bvarlang.numerics.effort import Effort
from bvarlang.numerics.priors.conditionals import Conditionals
from bvarlang.numerics.priors.gibbs import Gibbs
from bvarlang.numerics.priors.minnesota import Minnesota
from bvarlang.numerics.priors.posterior import Prior
from bvarlang.numerics.priors.standard import Units
from bvarlang.numerics.sample import Sample


@dataclass(frozen=True)
class Independent(Prior):
    base: Minnesota
    cross: float = 0.5  # the variance of other series' lags, relative to the Minnesota prior's
    variance: float | None = None  # if given, the textbook form: this variance throughout
    chain = "Gibbs"

    def check(self, sample: Sample) -> None:
        self._units(sample)

    def posterior(self, sample: Sample, effort: Effort) -> Gibbs:
        return Gibbs(self.conditionals(sample), effort)

    def conditionals(self, sample: Sample) -> Conditionals:
        own_precision, df = (self.cross, sample.n + 2) if self.variance is None else (1.0, sample.n + 1)
        return Conditionals(sample, self._units(sample), own_precision, df)

    def _units(self, sample: Sample) -> Units:
        if self.variance is None:
            variances, scales = self.base.row_variances(sample), self.base.scales(sample)
            variances[: sample.n * sample.lags] *= self.cross
        else:
            variances, scales = np.full(sample.k, self.variance), np.ones(sample.n)
        if not np.all((variances > 0) & np.isfinite(variances)):
            raise np.linalg.LinAlgError("a prior variance is 0 or infinite to rounding")
        return Units(self.base.mean(sample), np.sqrt(variances), np.sqrt(scales))

    def seconds_per_step(self, sample: Sample) -> float:
        n, k, own = sample.n, sample.k, sample.n * sample.lags
        microseconds = 80 + 0.25 * n**2 + 0.05 * n * k + 1e-4 * n * k**2
        if self.variance is None and self.cross != 1:
            microseconds += 70 + (2e-4 * own + 2.5e-3 * n) * own * k
        return microseconds / 1e6
