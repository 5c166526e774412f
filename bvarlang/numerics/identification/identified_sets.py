"""Inference on sign restrictions that holds for every prior on the rotation (Giacomini and Kitagawa 2021).

Given (Φ, Σ), the restrictions on one shock leave its column q of Q in a cone. A response is c'q, so its
identified set runs from the least to the largest c'q over the unit vectors of that cone.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence

import numpy as np

from bvarlang.numerics.identification.cones import Projector, cone_generators
from bvarlang.numerics.identification.exact import open_directions
from bvarlang.numerics.identification.restrictions import Restrictions
from bvarlang.numerics.identification.rows import RestrictionRows, horizon
from bvarlang.numerics.linalg import unit_rows
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.sample import Sample

_ROUNDING = 1e-8  # of a response, relative to its length


class ConeSets:
    """The identified sets of a stack of draws, under zeros and signs on one shock.

    `parameters` are the draws whose set is not empty. Their "shocks" are a basis of the directions that the
    zeros leave, so responses to them, of shape (draws, directions, series), are the vectors c.
    """

    def __init__(self, draws: Parameters, sample: Sample, restrictions: Restrictions) -> None:
        rows = RestrictionRows(draws, sample, horizon(restrictions.forms))
        zeros = rows.stacked([each.form for each in restrictions.zeros])
        signs = rows.stacked([each.form.times(each.sign) for each in restrictions.bounds if each.sign])
        finite = np.flatnonzero(np.isfinite(np.square(np.hstack([zeros, signs])).sum(axis=(1, 2))))
        directions = open_directions(zeros[finite])
        normals = unit_rows(signs[finite] @ directions.mT)
        is_met, self._generators = cone_generators(normals)
        self.parameters = draws[finite[is_met]].rotated(directions[is_met])
        self._normals = normals[is_met]
        self._projector: Projector | None = None

    def bounds(self, responses: np.ndarray) -> np.ndarray:
        """(2, draws, series): the least and the largest response. Call it for each period in turn."""
        count, lengths = responses.shape[2], np.linalg.norm(responses, axis=1)
        self._projector = self._projector or Projector(self._normals, 2 * count)
        both_ways = np.concatenate([-responses, responses], axis=2) / np.tile(_or_one(lengths), 2)[:, None]
        on_edges = (self._generators @ both_ways).max(axis=1)
        can_be_positive = on_edges > _ROUNDING
        projections = self._projector.project(np.ascontiguousarray(both_ways.mT), can_be_positive)
        largest = np.where(can_be_positive, np.linalg.norm(projections, axis=2), on_edges)
        largest[np.abs(largest) <= _ROUNDING] = 0
        return np.array([-largest[:, :count], largest[:, count:]]) * lengths + 0.0

    def ratio_bounds(self, numerators: np.ndarray, denominators: np.ndarray) -> np.ndarray:
        """(2, draws, series). A ratio's extremes lie on edges, unless its denominator can change sign."""
        above, below = (self._on_generators(each) for each in (numerators, denominators))
        is_positive, is_negative = (below > 0).any(axis=1), (below < 0).any(axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = above / np.abs(below) * np.where(is_negative, -1, 1)[:, None]
        bounds = np.array([np.fmin.reduce(ratios, axis=1), np.fmax.reduce(ratios, axis=1)])
        bounds = np.where(is_positive & is_negative, np.array([-np.inf, np.inf])[:, None, None], bounds)
        return np.where(is_positive | is_negative, bounds, np.nan)

    def _on_generators(self, responses: np.ndarray) -> np.ndarray:
        values = self._generators @ responses
        return np.where(np.abs(values) > _ROUNDING * np.linalg.norm(responses, axis=1)[:, None], values, 0.0)


def _or_one(lengths: np.ndarray) -> np.ndarray:
    return np.where(lengths > 0, lengths, 1)


def set_means(sets: np.ndarray) -> np.ndarray:
    """(4, ...) from bounds (draws, 2, ...): their two means, and two probabilities of a positive response.

    These are the least and the largest that any prior on the rotation gives.
    """
    lower, upper = sets.swapaxes(0, 1)
    with np.errstate(invalid="ignore"):
        totals = np.nansum([lower, upper, (lower >= 0) & (upper > 0), upper > 0], axis=1)
        return totals / np.count_nonzero(~np.isnan(lower), axis=0)


def robust_credible_regions(sets: np.ndarray, coverages: Sequence[float]) -> np.ndarray:
    """(coverages, 2, ...) from bounds (draws, 2, ...)."""
    cells = sets.reshape(len(sets), 2, -1).T
    regions = [
        [robust_credible_region(lower, upper, coverage) for lower, upper in cells] for coverage in coverages
    ]
    return np.array(regions).mT.reshape(len(coverages), *sets.shape[1:])


def robust_credible_region(lower: np.ndarray, upper: np.ndarray, coverage: float) -> tuple[float, float]:
    """The shortest interval that holds the whole identified set in this share of the draws."""
    usable = ~(np.isnan(lower) | np.isnan(upper))
    if not usable.any():
        return math.nan, math.nan
    order = np.argsort(-lower[usable])
    lows, highs = lower[usable][order].tolist(), upper[usable][order].tolist()
    needed = max(math.ceil(coverage * len(lows) - 1e-9), 1)
    # As the interval's lower end falls it takes in more draws. The heap keeps their lowest upper bounds.
    heap = [-high for high in highs[:needed]]
    heapq.heapify(heap)
    candidates = [(lows[needed - 1], -heap[0])]
    for low, high in zip(lows[needed:], highs[needed:], strict=True):
        heapq.heappushpop(heap, -high)
        candidates.append((low, -heap[0]))
    return min(candidates, key=lambda ends: ends[1] - ends[0])
