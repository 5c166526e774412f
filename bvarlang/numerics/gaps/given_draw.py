"""The missing values given the data and one draw of everything else, which are jointly normal.

Scenarios and news use this distribution to revise the missing values when more becomes known.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bvarlang.numerics.banded import BandedNormal
from bvarlang.numerics.gaps.pattern import MISSING
from bvarlang.numerics.gaps.step import GapsStep
from bvarlang.numerics.parameters import Latent, Parameters
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.chain import ChainState
from bvarlang.numerics.volatility.scales import Scaled


class MissingValues:
    def __init__(self, sample: Sample) -> None:
        assert sample.gaps
        self.sample, self.unknown = sample, sample.gaps.unknown
        self._step = GapsStep(sample.gaps, sample.lags)
        self.cell_changes = self._step.cell_changes.tocsr()  # (missing cells, free unknowns)

    def distributions(self, parameters: Parameters) -> Iterator[BandedNormal]:
        """For each draw, the distribution of the move from its own missing values to the true ones."""
        for state in self._states(parameters, parameters.series(self.sample)):
            yield self._step.conditional(state)

    def smoothed(self, point: Parameters) -> Parameters:
        """One model with the expected missing values, which are what a Kalman smoother would give."""
        (state,) = self._states(point, self.sample.series[None])
        self._step.start(state)
        move = self._step.conditional(state).mean()
        return with_missing(point, (state.series[self.unknown] + self.cell_changes @ move)[None])

    def _states(self, parameters: Parameters, series: np.ndarray) -> Iterator[ChainState]:
        variation = parameters.variation
        scales = variation.scales(parameters) if isinstance(variation, Scaled) else None
        roots = phis = None
        if variation and scales is None:
            by_date = [parameters.in_row(row) for row in range(self.sample.length)]
            roots = np.stack([each.root for each in by_date], axis=1)
            phis = np.stack([each.phi for each in by_date], axis=1) if variation.moves_coefficients else None
        for draw, (phi, root) in enumerate(zip(parameters.phi, parameters.root, strict=True)):
            state = ChainState(self.sample, phi, root)
            state.set_data(series[draw], None)
            if scales is not None:
                state.set_scales("kept", scales[draw])
            if roots is not None:
                state.set_root_path(roots[draw])
            if phis is not None:
                state.set_coefficient_path(phis[draw])
            yield state


def with_missing(parameters: Parameters, missing: np.ndarray) -> Parameters:
    """The same draws with these missing values, (draws, missing cells), in place of their own."""
    latent, draws = parameters.latent or Latent({}, np.zeros(0, int)), np.arange(len(parameters))
    values = latent.values
    if not np.array_equal(latent.draws, draws):
        values = {name: latent.get(name) for name in values if name != MISSING}
    return replace(parameters, latent=replace(latent, values={**values, MISSING: missing}, draws=draws))
