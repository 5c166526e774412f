"""The least-squares estimates from the training sample, and the standard units that they define.

A quantity in standard units is its distance from the estimate, whitened by the estimate's covariance. In
those units the covariance of every prior is a multiple of the identity, whatever the units of the series.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.linalg import diagonal, full_rank_factor, invert_lower, solve_upper
from bvarlang.numerics.sample import Sample


@dataclass(frozen=True, eq=False)
class Training:
    rows: int  # τ
    phi: np.ndarray  # (k, n): Φ̂
    spread: np.ndarray  # (k, k): a root of (X'X)⁻¹
    root: np.ndarray  # (n, n): the Cholesky factor of H = U'U / τ

    @cached_property
    def variances(self) -> np.ndarray:
        """The variances d of the orthogonal shocks."""
        return diagonal(self.root) ** 2

    @cached_property
    def free(self) -> tuple[np.ndarray, ...]:
        """The rows and the columns of A's free elements, row by row."""
        return np.tril_indices(len(self.root), -1)

    @cached_property
    def relations(self) -> np.ndarray:
        """The matrix Â, which is the unit lower triangle for which Â H Â' = diag d."""
        return invert_lower(self.root / diagonal(self.root))

    @cached_property
    def relations_spread(self) -> np.ndarray:
        """A square root of the covariance of Â's free elements.

        That of row j is d_j (U'U)⁻¹, where U holds the residuals of the earlier equations.
        """
        row, column = self.free
        of_earlier = invert_lower(self.root).T[np.ix_(column, column)]
        return (row[:, None] == row) * of_earlier * np.sqrt(self.variances[row] / self.rows)

    def coefficient_changes(self, standard: np.ndarray) -> np.ndarray:
        """Changes in Φ, (count, k, n), from standard units, (count, n k), which run equation by equation."""
        k, n = self.phi.shape
        return (self.root @ (standard.reshape(-1, k) @ self.spread.T).reshape(-1, n, k)).mT

    def relation_changes(self, standard: np.ndarray) -> np.ndarray:
        """Changes in A, (count, n, n), from standard units, (count, free elements)."""
        changes, (row, column) = np.zeros((len(standard), *self.root.shape)), self.free
        changes[:, row, column] = standard @ self.relations_spread.T
        return changes


def fit_training(sample: Sample) -> Training:
    factor, k = full_rank_factor(sample.training_rows), sample.k
    spread = solve_upper(factor[:k, :k], np.eye(k))
    phi = solve_upper(factor[:k, :k], factor[:k, k:])
    return Training(sample.training, phi, spread, factor[k:, k:].T / np.sqrt(sample.training))
