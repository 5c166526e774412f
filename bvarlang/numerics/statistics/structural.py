"""What identified shocks do: responses, variance shares, history, and history without some of them.

Each function yields one period at a time, with the draw first and the variable last.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from bvarlang.numerics.dynamics import propagate, responses, simulate
from bvarlang.numerics.linalg import diagonal
from bvarlang.numerics.parallel import NUMBERS_IN_MEMORY, slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.sample import Sample, regressors
from bvarlang.numerics.statistics.filters import Filter, with_filtered


def cumulated(periods: Iterator[np.ndarray], variables: Sequence[int]) -> Iterator[np.ndarray]:
    total: np.ndarray | float = 0.0
    for values in periods:
        values[..., variables] = total = total + values[..., variables]
        yield values


def dynare_responses(parameters: Parameters, impact: np.ndarray, periods: int) -> Iterator[np.ndarray]:
    """A Ψ_h', which Dynare stores where the response is Ψ_h A."""
    return (values.mT for values in responses(parameters, impact.mT, periods))


def exogenous_responses(parameters: Parameters, changes: np.ndarray) -> Iterator[np.ndarray]:
    """(draws, paths, n): the effect of `changes` (periods, paths, m) in the deterministic regressors."""
    impulses = (change @ parameters.deterministic_coefficients for change in changes)
    return propagate(parameters, changes.shape[1], impulses)


def variance_shares(
    parameters: Parameters, periods: int, with_rest: bool, filters: Sequence[Filter] = ()
) -> Iterator[np.ndarray]:
    """(draws, parts, n + filters): each shock's share of the forecast error variance, then any rest's."""
    impact = parameters.impact
    shocks = impact.shape[1]
    if with_rest:  # any complete set of orthogonal shocks gives the whole variance
        impact = np.concatenate([impact, parameters.root.mT], axis=1)
    squares = np.zeros((*impact.shape[:2], parameters.n + len(filters)))
    for values in with_filtered(responses(parameters, impact, periods), filters):
        squares += np.square(values, out=values)
        shares = squares[:, :shocks] / squares[:, -parameters.n :].sum(axis=1, keepdims=True)
        yield np.concatenate([shares, 1 - shares.sum(axis=1, keepdims=True)], axis=1) if with_rest else shares


def _row_blocks(parameters: Parameters, sample: Sample) -> list[slice]:
    return slices(sample.length, NUMBERS_IN_MEMORY // (len(parameters) * (sample.k + sample.n)))


def shock_series(parameters: Parameters, sample: Sample) -> Iterator[np.ndarray]:
    """(draws, shocks) for each row, in the standard deviations that `parameters.root` stands for.

    Each row is made orthogonal by its own L_t, which matters only if the correlations drift.
    """
    usual = diagonal(parameters.root)
    for block in _row_blocks(parameters, sample):
        if parameters.variation and parameters.variation.has_fixed_shocks:
            yield from (parameters.residuals(sample, block) @ parameters.loadings.mT).swapaxes(0, 1)
            continue
        for row, values in enumerate(parameters.standardised(sample, block).swapaxes(0, 1), block.start):
            sized = values * (diagonal(parameters.in_row(row).root) / usual)
            yield (
                sized if parameters.rotation is None else np.einsum("dsn,dn->ds", parameters.rotation, sized)
            )


def residual_parts(
    parameters: Parameters, residuals: Iterable[np.ndarray], with_rest: bool
) -> Iterator[np.ndarray]:
    """(draws, parts, n) for each residual (draws, n): what each shock adds to it, then what is left."""
    impact, loadings = parameters.impact, parameters.loadings
    for residual in residuals:
        parts = (loadings @ residual[:, :, None]) * impact
        if with_rest:
            parts = np.concatenate([parts, (residual - parts.sum(axis=1))[:, None]], axis=1)
        yield parts


def historical_decomposition(parameters: Parameters, sample: Sample, with_rest: bool) -> Iterator[np.ndarray]:
    """(draws, parts, n), which add up to the data: the residual's parts, the exogenous series, the baseline.

    The baseline is what the initial lags and the constant alone would give.
    """
    constants, exogenous = int(sample.constant), sample.exogenous.shape[1]
    blocks = (parameters.residuals(sample, block) for block in _row_blocks(parameters, sample))
    residuals = (residual for block in blocks for residual in block.swapaxes(0, 1))

    def impulses() -> Iterator[np.ndarray]:
        shocks = residual_parts(parameters, residuals, with_rest)
        for parts, row in zip(shocks, sample.deterministic[sample.training :], strict=True):
            terms = row[:, None] * parameters.deterministic_coefficients
            by_lag = terms[:, constants:].reshape(len(terms), 1 + sample.exogenous_lags, exogenous, sample.n)
            baseline = terms[:, :constants].sum(axis=1, keepdims=True)
            yield np.concatenate([parts, by_lag.sum(axis=1), baseline], axis=1)

    count = parameters.impact.shape[1] + with_rest + exogenous + 1
    first_lags = parameters.rows(sample, [0])[:, 0, : sample.n * sample.lags]
    lagged = np.zeros((len(first_lags), count, first_lags.shape[1]))
    lagged[:, -1] = first_lags
    return propagate(parameters, count, impulses(), lagged)


def replayed(
    parameters: Parameters, series: np.ndarray, deterministic: np.ndarray, parts: Sequence[int], dynamic: bool
) -> Iterator[np.ndarray]:
    """(draws, n): the rows of `series` (draws or 1, lags + rows, n) with only these parts of their residuals.

    A dynamic replay builds on its own path; otherwise each step starts from the observed lags.
    """
    lags, rows = parameters.lags, range(len(deterministic))

    def fitted(row: int) -> np.ndarray:
        x = regressors(series[:, row : row + lags + 1], deterministic[row : row + 1], lags)
        return (x @ parameters.phi)[:, 0]

    residuals = (series[:, lags + row] - fitted(row) for row in rows)
    kept = (values[:, list(parts)].sum(axis=1) for values in residual_parts(parameters, residuals, True))
    if dynamic:
        first_lags = series[:, :lags][:, ::-1].reshape(len(series), 1, -1)
        return simulate(parameters, first_lags, deterministic, kept)
    return (fitted(row) + residual for row, residual in zip(rows, kept, strict=True))


def differenced(periods: Iterable[np.ndarray], before: np.ndarray) -> Iterator[np.ndarray]:
    """Changes over as many periods as `before`, the rows that precede the first, has."""
    recent = list(before)
    for values in periods:
        recent.append(values)
        yield values - recent.pop(0) if len(before) else recent.pop()
