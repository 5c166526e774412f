"""All missing values at once, given all else, by one banded solve (Chan, Poon and Zhu 2023).

The shocks are linear in the unknowns, so those are normal. Time and memory are linear in the rows.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

import numpy as np
from scipy.linalg.lapack import dpbtrf, dtbtrs

from bvarlang.numerics.gaps.pattern import Gaps
from bvarlang.numerics.gaps.unknowns import MissingValueDesign, RowGroup, constraints_of, free_unknowns
from bvarlang.numerics.linalg import diagonal
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.chain import ChainState, Step


class GapsStep(Step):
    def __init__(self, gaps: Gaps, lags: int) -> None:
        self.constraints = constraints_of(gaps)
        cells, moves = free_unknowns(gaps, self.constraints)
        self.cells, self.count = tuple(cells.T), len(cells)
        self.footprints = MissingValueDesign(moves, gaps, lags)
        self.height = self.footprints.bandwidth + 1
        self.places = [self._places_in_band(group) for group in self.footprints.groups]

    def _places_in_band(self, group: RowGroup) -> np.ndarray:
        """For each pair of unknowns in each row. The upper half and the padding go one past the end."""
        later, earlier = group.unknowns[:, :, None], group.unknowns[:, None, :]
        inside = (earlier <= later) & (later < self.count)
        return np.where(inside, earlier * self.height + later - earlier, self.count * self.height).ravel()

    def start(self, state: ChainState) -> None:
        self._move(state, np.zeros(self.count))

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        self.draw_with(state, rng.standard_normal(self.count))

    def draw_with(self, state: ChainState, noise: np.ndarray) -> None:
        self._move(state, self._normal_move(state, noise))

    def _normal_move(self, state: ChainState, noise: np.ndarray) -> np.ndarray:
        """From the unknowns as they stand to their conditional mean, plus this noise in their covariance."""
        if not self.count:
            return noise
        size = self.count * self.height
        band, gradient = np.zeros(size + 1), np.zeros(self.count + 1)
        shocks, effects = (
            state.shocks(),
            self.footprints.profiles @ state.lag_polynomial().reshape(-1, state.n),
        )
        for group, places in zip(self.footprints.groups, self.places, strict=True):
            design = effects.take(group.profiles, axis=0)
            design /= state.scales[group.rows, None]
            band += np.bincount(places, (design @ design.mT.copy()).ravel(), size + 1)
            gradient -= np.bincount(
                group.unknowns.ravel(), (design @ shocks[group.rows, :, None]).ravel(), self.count + 1
            )
        root, failed = dpbtrf(band[:size].reshape(self.count, self.height).T, lower=1, overwrite_ab=1)
        if failed:
            raise np.linalg.LinAlgError("the precision of the missing values is singular")
        whitened = dtbtrs(root, gradient[:-1, None], uplo="L")[0] + noise[:, None]
        return dtbtrs(root, whitened, uplo="L", trans="T")[0][:, 0]

    def _move(self, state: ChainState, move: np.ndarray) -> None:
        series = state.series.copy()
        series[self.cells] += move
        for each in self.constraints:
            each.meet(series)
        state.set_data(series, state.steady_state)


def completed_later(
    parameters: Parameters,
    sample: Sample,
    later: Sample,
    ahead: Iterable[Parameters],
    rng: np.random.Generator | None,
) -> np.ndarray:
    """(draws, lags + rows, n): the rows after `sample`, with gaps drawn under each draw's parameters.

    Those rows do not bear on the parameters. Without `rng` the gaps take their conditional means. The
    training rows of `later` are the last of `sample`, which a value that straddles its end covers too.
    """
    series = np.tile(later.series, (len(parameters), 1, 1))
    known = later.lags + later.training
    series[:, :known] = parameters.series(sample, slice(-known, None))
    if later.gaps is None:
        return series[:, later.training :]
    step = GapsStep(replace(later.gaps, lags_are_exact=True), later.lags)
    sizes = np.stack([diagonal(each.root) for each in islice(ahead, later.length)], axis=1)
    for draw, (phi, root) in enumerate(zip(parameters.phi, parameters.root, strict=True)):
        state = ChainState(later, phi, root)
        state.set_data(series[draw], None)
        state.set_scales("ahead", sizes[draw] / root.diagonal())
        step.start(state)
        step.draw_with(state, rng.standard_normal(step.count) if rng else np.zeros(step.count))
        series[draw] = state.series
    return series[:, later.training :]
