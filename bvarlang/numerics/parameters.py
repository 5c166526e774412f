"""A stack of VARs, y' = x'Φ + u' with u ~ N(0, Σ): many draws, or one point estimate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bvarlang.numerics.linalg import invert_lower


@dataclass(frozen=True, eq=False)
class Parameters:
    """Shocks are ε = Q L⁻¹ u, with L the Cholesky factor of Σ. Without a rotation Q is the identity."""

    phi: np.ndarray  # (draws, k, n)
    root: np.ndarray  # (draws, n, n): L
    lags: int
    rotation: np.ndarray | None = None  # (draws, shocks, n): a unit row of Q for each identified shock

    def __len__(self) -> int:
        return len(self.phi)

    def __getitem__(self, index: slice | np.ndarray) -> Parameters:
        rotation = None if self.rotation is None else self.rotation[index]
        return Parameters(self.phi[index], self.root[index], self.lags, rotation)

    @property
    def n(self) -> int:
        return self.phi.shape[2]

    @property
    def sigma(self) -> np.ndarray:
        return self.root @ self.root.mT

    @property
    def deviations(self) -> np.ndarray:
        """(draws, n): the residuals' standard deviations."""
        return np.linalg.norm(self.root, axis=2)

    @property
    def lag_coefficients(self) -> np.ndarray:
        return self.phi[:, : self.n * self.lags]

    @property
    def deterministic_coefficients(self) -> np.ndarray:
        return self.phi[:, self.n * self.lags :]

    @property
    def impact(self) -> np.ndarray:
        """(draws, shocks, n): how one standard deviation of each shock moves the variables at once."""
        return self.root.mT if self.rotation is None else self.rotation @ self.root.mT

    @property
    def loadings(self) -> np.ndarray:
        """(draws, shocks, n): the weights that turn residuals into shocks."""
        whitening = invert_lower(self.root)
        return whitening if self.rotation is None else self.rotation @ whitening

    def rotated(self, rotation: np.ndarray | None) -> Parameters:
        return replace(self, rotation=rotation)

    def mean(self) -> Parameters:
        """The one model with the mean Φ and the mean Σ."""
        sigma = np.einsum("dij,dkj->ik", self.root, self.root, optimize=True) / len(self)
        return one_model(self.phi.mean(axis=0), np.linalg.cholesky(sigma), self.lags)


def one_model(phi: np.ndarray, root: np.ndarray, lags: int) -> Parameters:
    return Parameters(phi[None], root[None], lags)


def joined(parts: Sequence[Parameters]) -> Parameters:
    rotations = [part.rotation for part in parts if part.rotation is not None]
    return Parameters(
        np.concatenate([part.phi for part in parts]),
        np.concatenate([part.root for part in parts]),
        parts[0].lags,
        np.concatenate(rotations) if rotations else None,
    )
