"""What identified shocks do: responses, variance shares, history, and history without some of them.

Each function yields one period at a time, with the draw first and the variable last.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from bvarlang.numerics.dynamics import propagate, responses, simulate
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.sample import Sample


def unit_impact(parameters: Parameters, variables: Sequence[int], keep_signs: bool) -> np.ndarray:
    """The impact of shocks so large that each moves its own variable by 1."""
    impact = parameters.impact
    own = impact[:, np.arange(len(variables)), variables, None]
    return impact / (np.abs(own) if keep_signs else own)


def cumulated(periods: Iterator[np.ndarray], variables: Sequence[int]) -> Iterator[np.ndarray]:
    total: np.ndarray | float = 0.0
    for values in periods:
        values[..., variables] = total = total + values[..., variables]
        yield values


def dynare_responses(parameters: Parameters, impact: np.ndarray, periods: int) -> Iterator[np.ndarray]:
    """A Ψ_h', which Dynare stores where the response is Ψ_h A."""
    return (values.mT for values in responses(parameters, impact.mT, periods))


def variance_shares(parameters: Parameters, periods: int, with_rest: bool) -> Iterator[np.ndarray]:
    """(draws, parts, n): each shock's share of the forecast error variance, then that of the rest, if any."""
    impact = parameters.impact
    shocks = impact.shape[1]
    if with_rest:  # any complete set of orthogonal shocks gives the whole variance
        impact = np.concatenate([impact, parameters.root.mT], axis=1)
    squares = np.zeros(impact.shape)
    for values in responses(parameters, impact, periods):
        squares += np.square(values, out=values)
        shares = squares[:, :shocks] / squares[:, -parameters.n :].sum(axis=1, keepdims=True)
        yield np.concatenate([shares, 1 - shares.sum(axis=1, keepdims=True)], axis=1) if with_rest else shares


def residual_parts(parameters: Parameters, rows: np.ndarray, with_rest: bool) -> Iterator[np.ndarray]:
    """(draws, parts, n) for each row [x y]: what each shock adds to the residual, then what is left."""
    impact, loadings = parameters.impact, parameters.loadings
    for row in rows:
        residual = row[-parameters.n :] - row[: -parameters.n] @ parameters.phi
        parts = (loadings @ residual[:, :, None]) * impact
        if with_rest:
            parts = np.concatenate([parts, (residual - parts.sum(axis=1))[:, None]], axis=1)
        yield parts


def historical_decomposition(parameters: Parameters, sample: Sample, with_rest: bool) -> Iterator[np.ndarray]:
    """(draws, parts, n), which add up to the data: the residual's parts, the exogenous series, the baseline.

    The baseline is what the initial lags and the constant alone would give.
    """
    constants = int(sample.constant)

    def impulses() -> Iterator[np.ndarray]:
        shocks = residual_parts(parameters, sample.rows, with_rest)
        for parts, row in zip(shocks, sample.deterministic[sample.training :], strict=True):
            terms = row[:, None] * parameters.deterministic_coefficients
            baseline = terms[:, :constants].sum(axis=1, keepdims=True)
            yield np.concatenate([parts, terms[:, constants:], baseline], axis=1)

    count = parameters.impact.shape[1] + with_rest + sample.deterministic.shape[1] - constants + 1
    lagged = np.zeros((count, len(sample.first_lags)))
    lagged[-1] = sample.first_lags
    return propagate(parameters, count, impulses(), lagged)


def replayed(
    parameters: Parameters, later: Sample, parts: Sequence[int], dynamic: bool
) -> Iterator[np.ndarray]:
    """(draws, n): the rows of `later` with only these parts of their residuals.

    A dynamic replay builds on its own path; otherwise each step starts from the observed lags.
    """
    residuals = (
        values[:, list(parts)].sum(axis=1) for values in residual_parts(parameters, later.rows, True)
    )
    if dynamic:
        return simulate(parameters, later.first_lags, later.deterministic, residuals)
    return (x @ parameters.phi + residual for x, residual in zip(later.x, residuals, strict=True))


def differenced(periods: Iterator[np.ndarray], before: np.ndarray) -> Iterator[np.ndarray]:
    """Changes over as many periods as `before`, the rows that precede the first, has."""
    recent = list(before)
    for values in periods:
        recent.append(values)
        yield values - recent.pop(0) if len(before) else recent.pop()
