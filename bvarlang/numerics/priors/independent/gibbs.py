"""The Gibbs sampler of the independent prior, and the marginal density from its draws (Chib 1995)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import chain

import numpy as np

from bvarlang.numerics.linalg import diagonal, log_determinant, solve_upper
from bvarlang.numerics.parallel import slices
from bvarlang.numerics.parameters import Parameters, joined
from bvarlang.numerics.priors.conjugate.normal_wishart import bartlett
from bvarlang.numerics.priors.independent.chib import chib, log_inverse_wishart
from bvarlang.numerics.priors.independent.conditionals import Conditionals
from bvarlang.numerics.priors.posterior import Density, Posterior
from bvarlang.numerics.sampler.chain import ChainState, Step, run_chain
from bvarlang.numerics.sampler.diagnostics import diagnose
from bvarlang.numerics.sampler.settings import Report, SamplerSettings, unreported

_PILOT_STEPS = 10  # discarded, and as many more averaged


class _Sweep(Step):
    """Φ given Σ, and Σ given Φ, in standard units. The rows never change, so most work is done once."""

    def __init__(self, model: Conditionals, triangles: Iterator[np.ndarray]) -> None:
        self.model, self.triangles = model, triangles

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        triangle = next(self.triangles)
        state.set_coefficients(self.model.coefficients(state.root.T).draw(rng))
        state.root = solve_upper(triangle, self.model.scatter_factor(state.phi)).T


def _kept(state: ChainState) -> dict[str, np.ndarray]:
    return {"phi": state.phi, "root": state.root}


class Gibbs(Posterior):
    def __init__(self, model: Conditionals, sampling: SamplerSettings) -> None:
        self.model, self.sample = model, model.sample
        sample, rng = model.sample, sampling.stream.generator("gibbs")
        starts = self._starts(rng)[: sampling.draws]
        runs = [
            self._run(start, sampling.burn_in, part.stop - part.start, rng, sampling.report)
            for start, part in zip(
                starts, slices(sampling.draws, -(-sampling.draws // len(starts))), strict=True
            )
        ]
        self.kept = joined(runs) if len(runs) > 1 else runs[0]
        sigma = self.kept.sigma
        traces = np.hstack([diagonal(self.kept.phi[:, : sample.n]), diagonal(sigma)])
        self.chain = diagnose(traces, self.kept.phi, sigma)

    def _starts(self, rng: np.random.Generator) -> list[np.ndarray]:
        """A prior at odds with the data can give two modes: one fits them, and one blames a large Σ.

        A pilot sets out toward each, and the chain starts from the likelier. If they end far apart and
        neither is negligible, each starts half the chain, so R-hat shows whether it crosses between them.
        """
        model, n = self.model, self.sample.n
        ends = []
        for coefficients in (model.coefficients(np.diag(self._small_deviations())).mean(), 0 * model.moments):
            root = model.scatter_factor(coefficients).T * model.units.series[:, None]
            root /= math.sqrt(model.df + self.sample.length)
            ends.append(self._run(root, _PILOT_STEPS, _PILOT_STEPS, rng, unreported).mean().root[0])
        # Heights are of the density that does not change when Σ is rescaled, so they compare masses.
        heights = [self._log_joint(end) + (n + 1) * log_determinant(end) for end in ends]
        apart = np.abs(np.log(diagonal(ends[0]) / diagonal(ends[1]))).max()
        if apart > 3 / math.sqrt(2 * self.sample.length) and abs(heights[0] - heights[1]) < 6 + n:
            return ends
        return [ends[int(np.argmax(heights))]]

    def _small_deviations(self) -> np.ndarray:
        """A tenth of a random walk's errors, in standard units: under such a Σ the data rule Φ."""
        sample = self.sample
        changes = (sample.y - sample.x[:, : sample.n]) / self.model.units.series
        return np.sqrt(np.mean(changes**2, axis=0) + 1 / sample.length) / 10

    def _log_joint(self, root: np.ndarray) -> float:
        """log p(Y | Σ) p(Σ), the latter in standard units."""
        model, upper = self.model, root.T / self.model.units.series
        return model.log_density_given(upper) + float(log_inverse_wishart(upper, np.eye(len(root)), model.df))

    def _run(
        self, root: np.ndarray, burn_in: int, draws: int, rng: np.random.Generator, report: Report
    ) -> Parameters:
        """Alternate between Φ and Σ, from the Σ whose Cholesky factor is `root`."""
        model, sample = self.model, self.sample
        state = ChainState(sample, model.moments, root / model.units.series[:, None])
        sizes = (block.stop - block.start for block in slices(burn_in + draws, 16))
        triangles = chain.from_iterable(
            bartlett(model.df + sample.length, size, sample.n, rng) for size in sizes
        )
        kept = run_chain([_Sweep(model, triangles)], state, _kept, burn_in, draws, rng, report)
        return model.units.parameters(kept["phi"], kept["root"], sample.lags)

    def point(self) -> Parameters:
        return self.kept.mean()

    def draw(self, numbers: range, rng: np.random.Generator) -> Parameters:
        """Past the kept draws, a fresh chain runs on from one of them, so it needs no burn-in."""
        known = self.kept[numbers.start : numbers.stop]
        if len(known) == len(numbers):
            return known
        start = self.kept.root[rng.integers(len(self.kept))]
        return joined([known, self._run(start, 0, len(numbers) - len(known), rng, unreported)])

    def density(self) -> Density:
        """p(Y) = p(Y | Σ) p(Σ) / p(Σ | Y) at the mean Σ; the last is p(Σ | Φ, Y), averaged over the draws."""
        model, sample = self.model, self.sample
        root = self.point().root[0]
        upper = root.T / model.units.series
        ordinates = np.empty(len(self.kept))
        for part in slices(len(self.kept), self.batch_size):
            factors = model.scatter_factor(model.units.coefficients(self.kept.phi[part]))
            ordinates[part] = log_inverse_wishart(upper, factors, model.df + sample.length)
        return chib(self._log_joint(root), ordinates)
