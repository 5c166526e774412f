"""A stack of VARs, y' = x'Φ + u' with u ~ N(0, Σ): many draws, or one point estimate.

A draw carries all else that was drawn with it: its own missing values, and how its parameters change over
time. So whatever asks it for its data (`series`, `rows`, `last_lags`) and for the parameters of each date
(`in_row`, `ahead`) holds for every model, with no branch for any.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import field, replace
from functools import cached_property
from itertools import repeat
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.linalg import invert_lower
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.statistics.summary import quantiles

if TYPE_CHECKING:
    from bvarlang.numerics.sampler.quantities import Quantity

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


@dataclass(frozen=True, eq=False)
class Latent:
    """What a sampler draws beside Φ and Σ: missing values, volatilities, steady states, drifting paths.

    All stacks from one posterior share `values` and differ only in `draws`, so indexing copies little.
    """

    values: Mapping[str, np.ndarray]  # each with the sampler's draws first
    draws: np.ndarray  # for each draw of the stack, its place among those
    variation: Variation | None = None
    row: int | None = None  # of the likelihood, if the stack's Φ and Σ are those of one date
    quantities: Mapping[str, Quantity] = field(default_factory=dict)  # how their steps declare the values

    def of_draws(self, index: slice | np.ndarray) -> Latent:
        return replace(self, draws=self.draws[index])

    def attached_to(self, parameters: Parameters) -> Parameters:
        """The stack with these values, which are known, in every draw."""
        return replace(parameters, latent=replace(self, draws=np.zeros(len(parameters), dtype=int)))

    def get(self, name: str, *where: int | slice) -> np.ndarray:
        """One quantity for the stack's draws, or the part of it at `where`."""
        return self.values[name][(slice(None), *where)][self.draws]

    def centre(self) -> Latent:
        """One draw that stands for all: the mean of each value, unless its step declares another centre."""
        return replace(
            self, values={name: self._centre_of(name)[None] for name in self.values}, draws=np.zeros(1, int)
        )

    def _centre_of(self, name: str) -> np.ndarray:
        values, declared = self.values[name], self.quantities.get(name)
        weights = np.bincount(self.draws, minlength=len(values)) / len(self.draws)
        if declared and declared.states:
            return np.argmax(
                [np.tensordot(weights, values == each, 1) for each in range(declared.states)], axis=0
            )
        if declared and declared.centre == "root":
            return _root_of_mean_square(values, weights)
        if declared and declared.centre == "median":
            return _median(self.get(name))
        return np.tensordot(weights, values, 1)


def _root_of_mean_square(roots: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The Cholesky factor of the weighted mean of L L', for roots (draws, ..., n, n)."""
    n = roots.shape[-1]
    by_matrix = roots.reshape(len(roots), -1, n, n).transpose(1, 2, 3, 0)
    side_by_side = ((each * np.sqrt(weights)).reshape(n, -1) for each in by_matrix)
    return np.linalg.cholesky([each @ each.T for each in side_by_side]).reshape(roots.shape[1:])


def _median(draws: np.ndarray) -> np.ndarray:
    """Over the first axis, where NumPy's own takes four times as long."""
    cells = draws.reshape(len(draws), -1).T.copy()
    cells.sort()
    return quantiles(cells, [0.5])[0].reshape(draws.shape[1:])


class Variation(ABC):
    """How Σ, and perhaps Φ, change from date to date. It holds no draws: it reads them from `Latent`."""

    moves_coefficients: ClassVar[bool] = False
    has_fixed_shocks: ClassVar[bool] = False  # one matrix turns the residuals of all dates into shocks

    @abstractmethod
    def in_row(self, parameters: Parameters, row: int) -> Parameters: ...

    @abstractmethod
    def ahead(self, parameters: Parameters, rng: np.random.Generator | None) -> Iterator[Parameters]: ...

    def deviations(self, parameters: Parameters, row: int) -> np.ndarray:
        return self.in_row(parameters, row).deviations

    def standardised(self, parameters: Parameters, residuals: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """L_t⁻¹ u_t, from the residuals (draws, rows, n) of these rows."""
        whitenings = (invert_lower(self.in_row(parameters, row).root) for row in rows.tolist())
        return np.concatenate(
            [residuals[:, at, None] @ each.mT for at, each in enumerate(whitenings)], axis=1
        )
