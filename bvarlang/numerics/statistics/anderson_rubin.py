"""Confidence sets that hold however weak an instrument is (Montiel Olea, Stock and Watson 2021).

A response to a shock of a given size is a ratio a / b of two covariances with the instrument, and so is a
multiplier. The set holds every value λ for which a Wald test accepts a - λ b = 0.

Covariances come as "moments", of shape (1 + T, cells, instruments): the estimate, and then each date's
influence on it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from bvarlang.numerics.dynamics import propagate, responses
from bvarlang.numerics.linalg import solve_upper
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.statistics.projections import long_run_covariance

_ROUNDING = 1e-9


def wald_statistics(moments: np.ndarray, lags: int = 0) -> np.ndarray:
    """(cells,): the test that the moments are 0. It is infinite where they have no error."""
    estimate, covariance = moments[0], long_run_covariance(moments[1:], lags)
    statistics = np.where(np.abs(estimate).sum(axis=1) > 0, np.inf, np.nan)
    regular = np.linalg.slogdet(np.nan_to_num(covariance))[0] > 0
    weighted = np.linalg.solve(covariance[regular], estimate[regular, :, None])[:, :, 0]
    statistics[regular] = np.sum(estimate[regular] * weighted, axis=1)
    return statistics


def ratio_sets(
    numerator: np.ndarray, denominator: np.ndarray, coverages: Sequence[float], lags: int = 0
) -> np.ndarray:
    """(2, coverages, 2, cells): the smallest interval around each set, and the widest gap within it.

    An unbounded set gives -inf and inf. An empty one, which takes several instruments, gives NaN. So does
    the gap of a set that has none.
    """
    from scipy.special import chdtri

    edges = np.full((2, len(coverages), 2, numerator.shape[1]), np.nan)
    usable = np.isfinite(numerator + denominator).all(axis=(0, 2)) & denominator[0].any(axis=1)
    a, b = numerator[:, usable], denominator[:, usable]
    # Measured from the estimate, and in units of the two moments' lengths, λ is well conditioned.
    centre = np.sum(a[0] * b[0], axis=1) / np.sum(b[0] ** 2, axis=1)
    a = a - centre[:, None] * b
    a_size, b_size = (np.linalg.norm(each, axis=(0, 2)) for each in (a, b))
    is_known = a_size <= _ROUNDING * np.abs(centre) * b_size  # as the impact that sets the shock's size is
    both = np.concatenate([a / np.where(is_known, 1, a_size)[:, None], b / b_size[:, None]], axis=2)
    covariance, squares = long_run_covariance(both[1:], lags), both[0, :, :, None] * both[0, :, None]
    for at, coverage in enumerate(coverages):
        roots = _ends_and_gap(chdtri(a.shape[2], 1 - coverage) * covariance - squares)
        roots[0][:, is_known], roots[1][:, is_known] = 0, np.nan
        edges[:, at][..., usable] = centre + roots * (a_size / b_size)
    return edges


def _ends_and_gap(matrix: np.ndarray) -> np.ndarray:
    """(2, 2, cells). With g = a - λ b, the test accepts where c Var(g) - g g' has no negative eigenvalue.

    `matrix` is that expression for a and b stacked. The edges solve a quadratic eigenvalue problem.
    """
    m = matrix.shape[1] // 2
    constant, linear, square = matrix[:, :m, :m], -matrix[:, :m, m:] - matrix[:, m:, :m], matrix[:, m:, m:]
    companion = np.zeros(matrix.shape)
    companion[:, :m, m:] = np.eye(m)
    companion[:, m:] = -np.linalg.pinv(square) @ np.concatenate([constant, linear], axis=2)
    roots = np.linalg.eigvals(companion)
    real = np.sort(np.where(roots.imag == 0, roots.real, np.nan), axis=1)
    is_bounded = np.linalg.eigvalsh(square)[:, 0] < 0
    ends = np.where(is_bounded, [real[:, 0], np.fmax.reduce(real, axis=1)], [[-np.inf], [np.inf]])
    # The test's verdict changes at each root. Below the first, it rejects if the set is bounded.
    is_gap = (np.arange(2 * m - 1) % 2 == is_bounded[:, None]) & ~np.isnan(real[:, 1:])
    widest, cells = np.where(is_gap, np.diff(real, axis=1), -1).argmax(axis=1), np.arange(len(real))
    gap = np.where(is_gap.any(axis=1), [real[cells, widest], real[cells, widest + 1]], np.nan)
    return np.array([ends, gap])


def response_moments(
    x: np.ndarray, y: np.ndarray, instruments: np.ndarray, lags: int, periods: int
) -> Iterator[np.ndarray]:
    """(1 + T, instruments, n) for each period: the VAR's response to its residuals' covariance with them.

    The VAR is the least-squares fit of y on x. A date's influence has two parts, through that covariance and
    through the coefficients, and both follow the VAR's own recursion. `instruments` is NaN on the dates that
    they lack.
    """
    (length, n), m, present = y.shape, instruments.shape[1], ~np.isnan(instruments).any(axis=1)
    basis, triangle = np.linalg.qr(x)
    residuals = y - basis @ (basis.T @ y)
    model = Parameters(solve_upper(triangle, basis.T @ y)[None], np.eye(n)[None], lags)
    z = np.zeros((length, m))
    z[present] = np.linalg.qr(instruments[present] - instruments[present].mean(axis=0))[0]
    products = (z - basis @ (basis.T @ z))[:, :, None] * residuals[:, None]
    covariance = products.sum(axis=0)
    # Row t says how that date's residual moves the estimates of the lags' coefficients.
    leverage = solve_upper(triangle, basis.T)[: n * lags].T

    def impulses() -> Iterator[np.ndarray]:
        demeaned = products - (present / present.sum())[:, None, None] * covariance
        yield np.concatenate([covariance[None], demeaned]).reshape(1, -1, n)
        lagged = np.zeros((m, n * lags))
        for response in responses(model, covariance[None], periods - 1):
            lagged = np.hstack([response[0], lagged[:, :-n]])
            influence = (leverage @ lagged.T)[:, :, None] * residuals[:, None]
            yield np.concatenate([np.zeros((1, m, n)), influence]).reshape(1, -1, n)

    return (values.reshape(1 + length, m, n) for values in propagate(model, (1 + length) * m, impulses()))
