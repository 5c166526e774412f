"""The draw whose standardised responses lie nearest their medians (Fry and Pagan 2011)."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from bvarlang.numerics.dynamics import fleeting_responses
from bvarlang.numerics.parallel import NUMBERS_IN_CACHE, NUMBERS_IN_MEMORY, in_parallel, slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.statistics.summary import quantiles


def nearest_to_median(draws: Parameters, periods: int) -> Parameters:
    impact, distances = draws.impact, np.zeros(len(draws))
    rounding = 1e-9 * draws[:1].deviations[0]
    # A few draws go through many periods at a time, so that their coefficients stay in the cache.
    parts = slices(len(draws), max(NUMBERS_IN_CACHE // draws.phi[0].size, 50))
    paths = [(part, fleeting_responses(draws[part], impact[part], periods)) for part in parts]
    for span in slices(periods, NUMBERS_IN_MEMORY // impact.size):
        values = np.empty((span.stop - span.start, *impact.shape[1:], len(draws)))
        for _ in in_parallel(partial(_fill, values), paths):
            pass
        distances += sum(in_parallel(partial(_squared_distances, rounding), np.array_split(values, 4)))
    best = int(np.argmin(distances))
    return draws[best : best + 1]


def _fill(values: np.ndarray, paths: tuple[slice, Iterator[np.ndarray]]) -> None:
    part, periods = paths
    for of_period in values:
        of_period[..., part] = next(periods).transpose(1, 2, 0)


def _squared_distances(rounding: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Of each draw, from `values` (periods, shocks, n, draws)."""
    spread = values.std(axis=-1)
    telling = (spread > rounding) & np.isfinite(spread)  # not a response that is held at 0, or overflows
    scores = values[telling]
    scores -= quantiles(np.sort(scores), [0.5])[0][:, None]
    scores /= spread[telling][:, None]
    return np.einsum("cd,cd->d", scores, scores)
