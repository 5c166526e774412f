"""A stack of VARs, y' = x'Φ + u' with u ~ N(0, Σ): many draws, or one point estimate.

A draw carries all else that was drawn with it: its own missing values, and how its parameters change over
time. So whatever asks it for its data (`series`, `rows`, `last_lags`) and for the parameters of each date
(`in_row`, `ahead`) holds for every model, with no branch for any.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import repeat
from typing import TYPE_CHECKING

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.linalg import invert_lower
from bvarlang.numerics.sample import Sample

if TYPE_CHECKING:
    from bvarlang.numerics.latent import Latent, Variation

Rows = slice | Sequence[int] | np.ndarray  # of the likelihood, from 0


@dataclass(frozen=True, eq=False)
class Parameters:
    """Shocks are ε = Q L⁻¹ u, with L the Cholesky factor of Σ. Without a rotation Q is the identity."""

    phi: np.ndarray  # (draws, k, n)
    root: np.ndarray  # (draws, n, n): L
    lags: int
    rotation: np.ndarray | None = None  # (draws, shocks, n): a unit row of Q for each identified shock
    latent: Latent | None = None

    def __len__(self) -> int:
        return len(self.phi)

    def __getitem__(self, index: slice | np.ndarray) -> Parameters:
        rotation = None if self.rotation is None else self.rotation[index]
        latent = self.latent and self.latent.of_draws(index)
        return Parameters(self.phi[index], self.root[index], self.lags, rotation, latent)

    @property
    def n(self) -> int:
        return self.phi.shape[2]

    @property
    def sigma(self) -> np.ndarray:
        return self.root @ self.root.mT

    @cached_property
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
        point = one_model(self.phi.mean(axis=0), np.linalg.cholesky(sigma), self.lags)
        return replace(point, latent=self.latent and self.latent.centre())

    # Over time

    @property
    def variation(self) -> Variation | None:
        """None if Φ and Σ are the same on every date."""
        return self.latent.variation if self.latent else None

    def in_row(self, row: int) -> Parameters:
        """With the Φ and Σ of one row of the likelihood, and the same rotation."""
        return self.variation.in_row(self, row) if self.variation else self

    def deviations_in_row(self, row: int) -> np.ndarray:
        return self.variation.deviations(self, row) if self.variation else self.deviations

    def ahead(self, rng: np.random.Generator | None) -> Iterator[Parameters]:
        """Likewise for each period after the sample, without end. Without `rng` nothing new disturbs them."""
        return self.variation.ahead(self, rng) if self.variation else repeat(self)

    # Each draw's own data. Where all share theirs, the first axis has length 1.

    def series(self, sample: Sample, rows: slice = slice(None)) -> np.ndarray:
        """(draws or 1, rows, n): these rows of `sample.series`, with the gaps as each draw fills them."""
        if sample.gaps is None or self.latent is None:
            return sample.series[None, rows]
        return sample.gaps.completed(sample.series, self.latent, rows)

    def last_lags(self, sample: Sample) -> np.ndarray:
        """(draws or 1, 1, n p): the lags of the first row after the sample, newest first."""
        last = self.series(sample, slice(-sample.lags, None))
        return last[:, ::-1].reshape(len(last), 1, -1)

    def rows(self, sample: Sample, rows: Rows = slice(None)) -> np.ndarray:
        """(draws or 1, rows, k + n): [X Y]. For all rows under gaps, take a few draws at a time."""
        if sample.gaps is None or self.latent is None:
            return sample.rows[None, rows]
        chosen = np.arange(sample.length)[rows] + sample.training
        first = int(chosen.min())
        series = self.series(sample, slice(first, int(chosen.max()) + sample.lags + 1))
        lagged = [series[:, chosen - first + sample.lags - lag] for lag in range(sample.lags + 1)]
        fixed = np.broadcast_to(
            sample.deterministic[chosen], (*lagged[0].shape[:2], sample.deterministic.shape[1])
        )
        return np.concatenate([*lagged[1:], fixed, lagged[0]], axis=2)

    def residuals(self, sample: Sample, rows: Rows = slice(None)) -> np.ndarray:
        """(draws, rows, n): u."""
        x, y = np.split(self.rows(sample, rows), [sample.k], axis=2)
        if not (self.variation and self.variation.moves_coefficients):
            return y - x @ self.phi
        dates = np.arange(sample.length)[rows].tolist()
        return y - np.concatenate(
            [x[:, at, None] @ self.in_row(row).phi for at, row in enumerate(dates)], axis=1
        )

    def standardised(self, sample: Sample, rows: Rows = slice(None)) -> np.ndarray:
        """(draws, rows, n): L_t⁻¹ u_t, which is standard normal. Times L', it is u_t divided by its scale."""
        residuals = self.residuals(sample, rows)
        if self.variation:
            return self.variation.standardised(self, residuals, np.arange(sample.length)[rows])
        return residuals @ invert_lower(self.root).mT


def one_model(phi: np.ndarray, root: np.ndarray, lags: int) -> Parameters:
    return Parameters(phi[None], root[None], lags)


def joined(parts: Sequence[Parameters]) -> Parameters:
    """Of draws from one posterior."""
    rotations = [part.rotation for part in parts if part.rotation is not None]
    latents = [part.latent for part in parts if part.latent]
    return Parameters(
        np.concatenate([part.phi for part in parts]),
        np.concatenate([part.root for part in parts]),
        parts[0].lags,
        np.concatenate(rotations) if rotations else None,
        replace(latents[0], draws=np.concatenate([each.draws for each in latents])) if latents else None,
    )
