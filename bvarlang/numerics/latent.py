"""What a sampler draws beside Φ and Σ: missing values, volatilities, steady states, drifting paths."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import field, replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.linalg import invert_lower
from bvarlang.numerics.statistics.summary import quantiles

if TYPE_CHECKING:
    from bvarlang.numerics.parameters import Parameters
    from bvarlang.numerics.sampler.quantities import Quantity


@dataclass(frozen=True, eq=False)
class Latent:
    """All stacks from one posterior share `values`, and differ in `draws`: indexing copies little."""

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
