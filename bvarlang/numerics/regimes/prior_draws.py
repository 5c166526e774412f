"""Independent draws from the prior of a model with regimes, labelled as its posterior draws are."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.parameters import Parameters, Variation
from bvarlang.numerics.prior_draws import PriorDraws, PriorOnly, Values
from bvarlang.numerics.priors.posterior import Posterior
from bvarlang.numerics.regimes.impact import like_reference
from bvarlang.numerics.regimes.markov import draw_regimes
from bvarlang.numerics.regimes.model import StructuralModel
from bvarlang.numerics.regimes.steps import REGIME
from bvarlang.numerics.regimes.variation import IMPACT, TRANSITION, VARIANCES, cholesky_of
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.chain import ChainState
from bvarlang.numerics.sampler.settings import SamplerSettings
from bvarlang.numerics.volatility.scales import SCALES


@dataclass(frozen=True)
class RegimesPriorOnly(PriorOnly, StructuralModel):
    """It has no zeros: confined to their pattern, the prior could not be drawn directly."""

    def posterior(
        self, sample: Sample, sampling: SamplerSettings, earlier: ChainState | None = None
    ) -> Posterior:
        return (_RegimeDraws if self.bears_on(sample) else PriorDraws)(self, sample, sampling)


class _RegimeDraws(PriorDraws):
    model: StructuralModel

    def _variation(self) -> Variation | None:
        return self.model.variation(self.sample)

    def _values(self, count: int, rng: np.random.Generator) -> Values:
        values, form, n = super()._values(count, rng), self.model.form(self.sample), self.sample.n
        precisions = rng.gamma(form.shape, 1 / form.rate, (count, form.regimes, n))
        if (given := self.model.path(self.sample)) is not None:
            values[REGIME] = np.tile(given, (count, 1))
        else:  # the prior treats the regimes alike, so they can be numbered before their path is drawn
            calmest_first = np.argsort(-np.log(precisions).sum(axis=2))
            precisions = np.take_along_axis(precisions, calmest_first[..., None], axis=1)
            values[TRANSITION] = form.chains[0].draw(np.zeros((count, form.regimes, form.regimes)), rng)
            path = [rng.integers(form.regimes, size=count)]
            for _ in range(self.sample.length):
                path.append(draw_regimes(values[TRANSITION][np.arange(count), path[-1]], rng))
            values[REGIME] = np.column_stack(path[1:])

        rotations, reference = np.linalg.qr(rng.standard_normal((count, n, n)))[0], self._centre()[1]
        impacts = values["root"] @ rotations / np.sqrt(precisions[:, :1])
        for draw, impact in enumerate(impacts):
            order, signs = like_reference(np.linalg.inv(impact), reference, reorder=True)
            impacts[draw], precisions[draw] = impact[:, order] * signs, precisions[draw][:, order]
        variances = precisions[:, :1] / precisions
        scales = np.sqrt(variances[np.arange(count)[:, None], values[REGIME]]) * values.get(SCALES, 1.0)
        return {**values, "root": cholesky_of(impacts), IMPACT: impacts, VARIANCES: variances, SCALES: scales}

    def _missing_values(self, values: Values, rng: np.random.Generator | None) -> np.ndarray:
        """The scales belong to the structural shocks, and not to the Cholesky ones."""
        return super()._missing_values({**values, "root": values.get(IMPACT, values["root"])}, rng)

    def point(self) -> Parameters:
        point = super().point()
        assert point.latent
        return replace(
            point, latent=replace(point.latent, values={**point.latent.values, IMPACT: point.root})
        )
