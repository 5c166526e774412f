"""Normal coefficients with an independent inverse-Wishart Σ, in Litterman's form or the textbook's."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bvarlang.numerics.effort import Effort
from bvarlang.numerics.priors.conditionals import Conditionals
from bvarlang.numerics.priors.gibbs import Gibbs
from bvarlang.numerics.priors.minnesota import Minnesota
from bvarlang.numerics.priors.standard import Units
from bvarlang.numerics.sample import Sample


@dataclass(frozen=True)
class Independent:
    base: Minnesota
    cross: float = 0.5  # the variance of other series' lags, relative to the Minnesota prior's
    variance: float | None = None  # if given, the textbook form: this variance throughout

    def check(self, sample: Sample) -> None:
        if self.variance is None:
            self.base.scales(sample)

    def posterior(self, sample: Sample, effort: Effort) -> Gibbs:
        return Gibbs(self.conditionals(sample), effort)

    def conditionals(self, sample: Sample) -> Conditionals:
        n, mean = sample.n, self.base.mean(sample)
        if self.variance is not None:
            units = Units(mean, np.full(sample.k, np.sqrt(self.variance)), np.ones(n))
            return Conditionals(sample, units, own_precision=1.0, df=n + 1)
        variances = self.base.row_variances(sample)
        variances[: n * sample.lags] *= self.cross
        units = Units(mean, np.sqrt(variances), np.sqrt(self.base.scales(sample)))
        return Conditionals(sample, units, own_precision=self.cross, df=n + 2)

    def seconds_per_step(self, sample: Sample) -> float:
        """A forecast for one core of a recent machine, good to a factor of about 2."""
        n, k, own = sample.n, sample.k, sample.n * sample.lags
        microseconds = 80 + 0.25 * n**2 + 0.05 * n * k + 1e-4 * n * k**2
        if self.variance is None and self.cross != 1:
            microseconds += 70 + (2e-4 * own + 2.5e-3 * n) * own * k
        return microseconds / 1e6
