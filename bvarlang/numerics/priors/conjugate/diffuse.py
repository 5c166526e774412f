"""Jeffreys's prior and the flat prior. Both are improper, and centre the posterior on least squares."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.linalg import DependentColumn, first_dependent
from bvarlang.numerics.priors.conjugate.normal_wishart import ConjugatePosterior, NormalInverseWishart
from bvarlang.numerics.priors.posterior import Prior, TooFewRows
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.settings import SamplerSettings

if TYPE_CHECKING:
    from bvarlang.numerics.sampler.chain import Step


def least_squares(sample: Sample, rows_needed: int, df: int) -> NormalInverseWishart:
    if sample.length < rows_needed:
        raise TooFewRows(rows_needed)
    if (column := first_dependent(sample.factor)) is not None:
        raise DependentColumn(column)
    return NormalInverseWishart(sample.factor, sample.k, df)


@dataclass(frozen=True)
class Diffuse(Prior):
    flat: bool = False
    shrinks = False
    is_conjugate = True

    def check(self, sample: Sample) -> None:
        self.posterior(sample)

    def _rows_spent(self, sample: Sample) -> int:
        return sample.k + self.flat * (sample.n + 1)

    def steps(self, sample: Sample) -> list[Step]:
        from bvarlang.numerics.sampler.conjugate_step import ConjugateStep

        no_dummies = np.zeros((1, sample.k + sample.n))
        return [ConjugateStep(no_dummies, -self._rows_spent(sample), sample.n, sample.length)]

    def posterior(self, sample: Sample, sampling: SamplerSettings | None = None) -> ConjugatePosterior:
        spent = self._rows_spent(sample)
        # Σ has a mean from n + 2 degrees of freedom on.
        return ConjugatePosterior(sample, least_squares(sample, spent + sample.n + 2, sample.length - spent))
