"""Triangular factors and solves, on one matrix or a stack. Their rounding ignores a column's units."""

from __future__ import annotations

from functools import cache

import numpy as np

_DEPENDENT = 1e-12


class DependentColumn(Exception):
    """A column of a regression is a combination of the columns before it."""

    def __init__(self, column: int) -> None:
        super().__init__(column)
        self.column = column


def triangular_factor(rows: np.ndarray) -> np.ndarray:
    """The square upper triangle R, with no negative diagonal, for which R'R = rows' rows."""
    lacking = rows.shape[-1] - rows.shape[-2]
    if lacking > 0:
        rows = np.concatenate([rows, np.zeros((*rows.shape[:-2], lacking, rows.shape[-1]))], axis=-2)
    factor = np.asarray(np.linalg.qr(rows, mode="r"))
    return factor * np.where(diagonal(factor) < 0, -1.0, 1.0)[..., None]


def first_dependent(factor: np.ndarray, tolerance: float = _DEPENDENT) -> int | None:
    """The first column of which the earlier ones leave less than `tolerance` unexplained."""
    dependent = np.flatnonzero(~(diagonal(factor) > tolerance * np.abs(factor).max(axis=0)))
    return int(dependent[0]) if dependent.size else None


def full_rank_factor(rows: np.ndarray) -> np.ndarray:
    factor = triangular_factor(rows)
    if (column := first_dependent(factor)) is not None:
        raise DependentColumn(column)
    return factor


def solve_upper(upper: np.ndarray, right: np.ndarray) -> np.ndarray:
    # On an upper triangle LU never pivots, so this is back substitution, batched and without SciPy.
    return np.linalg.solve(upper, right)


def solve_many_upper(uppers: np.ndarray, right: np.ndarray) -> np.ndarray:
    """`solve_upper` for a stack of triangles and one right side. Many small ones are solved side by side."""
    count, size, _ = uppers.shape
    if size**2 > 2 * count:
        return solve_upper(uppers, right)
    uppers, solution = uppers.transpose(1, 2, 0).copy(), np.empty((*right.shape, count))
    for row in reversed(range(size)):
        known = np.einsum("jd,jcd->cd", uppers[row, row + 1 :], solution[row + 1 :])
        solution[row] = (right[row, :, None] - known) / uppers[row, row]
    return solution.transpose(2, 0, 1).copy()


def invert_lower(lower: np.ndarray) -> np.ndarray:
    return np.linalg.inv(lower.mT).mT


def diagonal(matrices: np.ndarray) -> np.ndarray:
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def log_determinant(triangle: np.ndarray) -> np.ndarray:
    return np.log(np.abs(diagonal(triangle))).sum(axis=-1)


def unit_rows(rows: np.ndarray) -> np.ndarray:
    return rows / np.linalg.norm(rows, axis=-1, keepdims=True)


def log_mean_exp(logs: np.ndarray) -> np.ndarray:
    """log(mean(exp(logs))) over the first axis, without overflow."""
    largest = logs.max(axis=0)
    return largest + np.log(np.exp(logs - largest).mean(axis=0))


@cache
def _above_diagonal(n: int) -> tuple[np.ndarray, ...]:
    return np.triu_indices(n, 1)


def bartlett(df: float, count: int, n: int, rng: np.random.Generator) -> np.ndarray:
    """Upper triangles U with U U' ~ Wishart(I, df).

    If S = R'R with R upper triangular, then (U⁻¹ R)' is the Cholesky factor of a draw from IW(S, df).
    """
    triangles = np.zeros((count, n, n))
    rows, columns = _above_diagonal(n)
    triangles[:, rows, columns] = rng.standard_normal((count, len(rows)))
    steps = np.arange(n)
    triangles[:, steps, steps] = np.sqrt(rng.chisquare(df - n + 1 + steps, (count, n)))
    return triangles
