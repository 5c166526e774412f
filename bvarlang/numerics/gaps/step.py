"""The step of the Gibbs sampler that draws all missing values at once."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from bvarlang.numerics.banded import BandedNormal
from bvarlang.numerics.gaps.collapsed import CollapsedMoves, collapsed_moves
from bvarlang.numerics.gaps.pattern import MISSING, Gaps
from bvarlang.numerics.gaps.unknowns import MissingValueDesign
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.chain import ChainState, Step
from bvarlang.numerics.sampler.quantities import MISSING_CELL, Quantity

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class GapsStep(Step):
    def __init__(self, gaps: Gaps, lags: int) -> None:
        self.gaps, self.design = gaps, MissingValueDesign(gaps, lags)
        self.lags = lags

    def quantities(self) -> Sequence[Quantity]:
        missing = Quantity(
            MISSING,
            (MISSING_CELL,),
            "missing value of {0}",
            read=lambda state: state.series[self.gaps.unknown],
            group="missing values",
            in_forecasts=True,
            most_judged=300,
        )
        return [missing]

    def start(self, state: ChainState) -> None:
        self.design.apply(state, np.zeros(self.design.count))

    @cached_property
    def collapsed(self) -> CollapsedMoves | None:
        """The moves that keep the chain going if some series have many missing values."""
        return collapsed_moves(self.gaps, self.lags)

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        if state.conjugate_prior and state.scales.shape[1] == 1 and self.collapsed:
            self.collapsed.draw(state, rng)
            if self.collapsed.design.count == self.design.count:
                return
        self.draw_with(state, rng.standard_normal(self.design.count))

    def draw_with(self, state: ChainState, noise: np.ndarray) -> None:
        self.design.apply(state, self.conditional(state).from_noise(noise))

    def conditional(self, state: ChainState) -> BandedNormal:
        """The distribution of the move from the free unknowns as they stand, given everything else."""
        return self.design.conditional(state)

    def log_likelihood(self, state: ChainState) -> float:
        """The log density of the observed values, with the missing ones integrated out."""
        self.start(state)
        shocks, roots = state.shocks(), state.root if state.root_path is None else state.root_path
        volume = (
            len(shocks) * np.mean(np.linalg.slogdet(roots)[1]) + shocks.size * np.log(state.scales).mean()
        )
        complete = -volume - (np.vdot(shocks, shocks) + shocks.size * math.log(2 * math.pi)) / 2
        of_lags = self.gaps.initial_lags.log_density(state.series) if self.gaps.initial_lags else 0
        jacobian = sum(
            len(each.rows) * math.log(each.weights[each.pivot]) for each in self.design.constraints
        )
        return float(complete + of_lags + self.conditional(state).log_integral() - jacobian)

    @cached_property
    def cell_changes(self) -> csr_array:
        """(missing cells, free unknowns): how a unit of each unknown changes the cells, pivots included."""
        from scipy.sparse import csr_array

        numbers = np.cumsum(self.gaps.unknown).reshape(self.gaps.unknown.shape) - 1
        entries = [
            (numbers[row, series], unknown, change)
            for unknown, (series, changes) in enumerate(self.design.moves)
            for row, change in changes
        ]
        cells, unknowns, changes = np.reshape(entries, (-1, 3)).T
        shape = int(self.gaps.unknown.sum()), self.design.count
        return csr_array((changes, (cells.astype(int), unknowns.astype(int))), shape=shape)


def completed_later(
    parameters: Parameters,
    sample: Sample,
    later: Sample,
    ahead: Iterable[Parameters],
    rng: np.random.Generator | None,
) -> np.ndarray:
    """(draws, lags + rows, n): the rows after `sample`, completed under each draw's parameters.

    Those rows do not revise the parameters. Without `rng` the missing values take their conditional means.
    `later` starts with the last rows of `sample` as its training rows, since a quarter may straddle the end.
    """
    series = np.tile(later.series, (len(parameters), 1, 1))
    known = later.lags + later.training
    series[:, :known] = parameters.series(sample, slice(-known, None))
    if later.gaps is None:
        return series[:, later.training :]
    step = GapsStep(replace(later.gaps, lags_are_exact=True, initial_lags=None), later.lags)
    roots = np.stack([each.root for each in islice(ahead, later.length)], axis=1)
    for draw, (phi, root) in enumerate(zip(parameters.phi, parameters.root, strict=True)):
        state = ChainState(later, phi, root)
        state.set_data(series[draw], None)
        if parameters.variation:  # with regimes the correlations change too, and not only the sizes
            state.set_root_path(roots[draw])
        step.start(state)
        step.draw_with(state, rng.standard_normal(step.design.count) if rng else np.zeros(step.design.count))
        series[draw] = state.series
    return series[:, later.training :]
