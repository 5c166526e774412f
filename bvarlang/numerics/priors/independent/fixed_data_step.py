"""The independent prior's step where no other step changes the data, so that most of the work is done once.

A prior at odds with the data can give two modes: one fits the data, and one blames a large Σ. A short pilot
chain sets out toward each. If the two end far apart, a Metropolis move jumps between them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from bvarlang.numerics.linalg import bartlett, diagonal, invert_lower, log_determinant, solve_upper
from bvarlang.numerics.priors.independent.conditionals import Conditionals
from bvarlang.numerics.sampler.chain import ChainState, Step
from bvarlang.numerics.sampler.quantities import ROOT, Draws, Quantity
from bvarlang.numerics.sampler.settings import Stream

_PILOT_SWEEPS = 10  # are discarded, and as many more are averaged
_MODE = "mode of the posterior"


class FixedDataStep(Step):
    """Φ given Σ, and Σ given Φ. In here Σ is in standard units, as its upper Cholesky factor."""

    def __init__(self, model: Conditionals) -> None:
        self.model = model
        self.df = model.df + model.sample.length
        self.jumps: list[np.ndarray] = []  # the factors that carry each mode to the other, if there are two
        self.rivals: list[np.ndarray] = []  # the two modes, if neither is negligible

    def quantities(self) -> Sequence[Quantity]:
        if not self.rivals:
            return ()
        return [Quantity(_MODE, derive=self._nearer_mode, states=2, group="modes of the posterior")]

    def _nearer_mode(self, kept: Draws) -> np.ndarray:
        logs = np.log(diagonal(kept[ROOT.name]) / self.model.units.series)
        return np.argmin(
            [np.sum((logs - np.log(diagonal(mode))) ** 2, axis=1) for mode in self.rivals], axis=0
        )

    def start(self, state: ChainState) -> None:
        """At the likelier end of the pilots, even after an earlier chain: new data may favour the other."""
        model, n = self.model, state.n
        rng = Stream(0).generator("pilots")  # they only choose a starting value
        fitting = model.coefficients(np.diag(self._small_deviations())).mean()
        ends = [self._pilot(coefficients, rng) for coefficients in (fitting, 0 * fitting)]
        heights = [self.log_height(end) for end in ends]
        apart = np.abs(np.log(diagonal(ends[0]) / diagonal(ends[1]))).max()
        if apart > 3 / math.sqrt(2 * state.sample.length):
            self.jumps = [invert_lower(one.T).T @ other for one, other in (ends, ends[::-1])]
            self.rivals = ends if abs(heights[0] - heights[1]) < 6 + n else []
        state.root = (ends[int(np.argmax(heights))] * model.units.series).T

    def _small_deviations(self) -> np.ndarray:
        """A tenth of a random walk's errors: under such a Σ the data decide Φ."""
        sample = self.model.sample
        changes = (sample.y - sample.x[:, : sample.n]) / self.model.units.series
        return np.sqrt(np.mean(changes**2, axis=0) + 1 / sample.length) / 10

    def _pilot(self, coefficients: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        upper, sigmas = self.model.scatter_factor(coefficients) / math.sqrt(self.df), []
        for _ in range(2 * _PILOT_SWEEPS):
            upper = self._sweep(upper, rng)[1]
            sigmas.append(upper.T @ upper)
        return np.linalg.cholesky(np.mean(sigmas[_PILOT_SWEEPS:], axis=0)).T

    def log_height(self, upper: np.ndarray) -> float:
        """log p(Σ | Y) but for a constant, in the measure that jumps preserve: dΣ / |Σ|^((n+1)/2)."""
        log_prior = -self.model.df * log_determinant(upper) - np.sum(invert_lower(upper.T) ** 2) / 2
        return self.model.log_density_given(upper) + float(log_prior)

    def _sweep(self, upper: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        coefficients = self.model.coefficients(upper).draw(rng)
        triangle = bartlett(self.df, 1, len(upper), rng)[0]
        return coefficients, solve_upper(triangle, self.model.scatter_factor(coefficients))

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        units = self.model.units
        upper = state.root.T / units.series
        if self.jumps:
            proposed = upper @ self.jumps[rng.integers(2)]
            accepted = self.log_height(proposed) - self.log_height(upper) > -rng.standard_exponential()
            state.record_acceptance(_MODE, accepted)
            upper = proposed if accepted else upper
        coefficients, upper = self._sweep(upper, rng)
        state.set_coefficients(units.mean + units.regressors[:, None] * coefficients * units.series)
        state.root = (upper * units.series).T
