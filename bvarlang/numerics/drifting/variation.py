"""How a draw of the drifting VAR gives the Φ and Σ of each date, in the sample and after it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.drifting.training import Training
from bvarlang.numerics.linalg import diagonal, invert_lower
from bvarlang.numerics.parameters import Parameters, Variation

# The names of the kept draws. Under the name of each walk is the Cholesky factor of its innovations.
PHI_PATH, ROOT_PATH = "phi path", "root path"  # (draws, T, k, n) and (draws, T, n, n)
COEFFICIENTS, RELATIONS, LOG_VARIANCES = WALKS = "coefficients", "relations", "log variances"


@dataclass(frozen=True, eq=False)
class Drifting(Variation):
    training: Training
    moves_coefficients = True

    def in_row(self, parameters: Parameters, row: int) -> Parameters:
        latent = parameters.latent
        assert latent
        phi, root = latent.get(PHI_PATH, row), latent.get(ROOT_PATH, row)
        return replace(parameters, phi=phi, root=root, latent=replace(latent, row=row))

    def deviations(self, parameters: Parameters, row: int) -> np.ndarray:
        assert parameters.latent
        root = parameters.latent.get(ROOT_PATH, row)
        return np.sqrt(np.einsum("dij,dij->di", root, root))

    def standardised(self, parameters: Parameters, residuals: np.ndarray, rows: np.ndarray) -> np.ndarray:
        latent, shocks = parameters.latent, np.empty_like(residuals)
        assert latent
        for series in range(parameters.n):  # forward substitution, on all draws and dates at once
            weights = latent.values[ROOT_PATH][latent.draws[:, None], rows, series]
            explained = np.einsum("dtj,dtj->dt", weights[..., :series], shocks[..., :series])
            shocks[..., series] = (residuals[..., series] - explained) / weights[..., series]
        return shocks

    def ahead(self, parameters: Parameters, rng: np.random.Generator | None) -> Iterator[Parameters]:
        latent = parameters.latent
        assert latent
        current = replace(self.in_row(parameters, -1), latent=None)
        while rng is None:
            yield current
        steps = [latent.get(name) for name in WALKS]
        phi, deviations = current.phi, diagonal(current.root)
        relations = invert_lower(current.root / deviations[:, None])
        while True:
            of_phi, of_relations, of_log_variances = (
                np.einsum("dij,dj->di", step, rng.standard_normal(step.shape[:2])) for step in steps
            )
            phi = phi + self.training.coefficient_changes(of_phi)
            relations = relations + self.training.relation_changes(of_relations)
            deviations = deviations * np.exp(of_log_variances / 2)
            yield replace(current, phi=phi, root=covariance_roots(relations, deviations))


def covariance_roots(relations: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """L = A⁻¹ diag(deviations) for a stack. On many small A, substitution is far faster than LAPACK."""
    roots = deviations[:, None] * np.eye(relations.shape[1])
    for row in range(1, relations.shape[1]):
        roots[:, row, :row] -= np.einsum("dj,dji->di", relations[:, row, :row], roots[:, :row, :row])
    return roots
