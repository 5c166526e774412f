"""Draws of a structural form whose coefficients may switch, and what follows along simulated regimes."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, islice, repeat

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.dynamics import forecast_paths, recursion, responses
from bvarlang.numerics.parallel import NUMBERS_IN_MEMORY, slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.regimes.form import StructuralForm, Structure
from bvarlang.numerics.regimes.markov import draw_regimes
from bvarlang.numerics.regimes.posterior import signed_like
from bvarlang.numerics.regimes.steps import (
    EQUATIONS,
    PRECISIONS,
    REGIME,
    RegimeStep,
    StructureStep,
    set_structure,
    structure_in,
)
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.chain import run_chain
from bvarlang.numerics.sampler.diagnostics import ChainDiagnostics, Sampled, chain_lengths, judge
from bvarlang.numerics.sampler.quantities import Quantity
from bvarlang.numerics.sampler.settings import SamplerSettings
from bvarlang.numerics.sampler.state import ChainState


def sample_from_mode(
    form: StructuralForm, sample: Sample, mode: Structure, sampling: SamplerSettings
) -> tuple[Structure, ChainDiagnostics]:
    """The draws of `sampling.chains` chains, one after another, with the signs of Waggoner and Zha (2003)."""
    chains, rng = min(sampling.chains, sampling.draws), sampling.stream.generator("gibbs")
    state = ChainState(sample, np.zeros((sample.k, sample.n)), np.eye(sample.n))
    set_structure(state, form, mode[None][np.zeros(chains, dtype=int)])
    state.paths[REGIME] = np.zeros((chains, sample.length), dtype=int)
    steps, lengths = (
        [*[RegimeStep(form)] * bool(form.chains), StructureStep(form)],
        chain_lengths(sampling.draws, chains),
    )
    swept = run_chain(
        steps, state, lambda state: state.values, sampling.burn_in, lengths[0], rng, sampling.report
    )
    kept = {
        name: np.concatenate([each[:length, at] for at, length in enumerate(lengths)])
        for name, each in swept.items()
    }
    if not np.isfinite(kept[EQUATIONS]).all():
        raise np.linalg.LinAlgError("the chain has left the finite numbers")
    draws = signed_like(form, structure_in(form, kept), mode)
    groups = {EQUATIONS: "structural coefficients", PRECISIONS: "precisions"}
    quantities = [Quantity(name, group=groups.get(name, "transition probabilities")) for name in kept]
    sampled = Sampled(quantities, {**kept, EQUATIONS: draws.equations}, chains)
    return draws, judge(sampled, draws.equations[..., -1])


@dataclass(frozen=True, eq=False)
class RegimePaths:
    """For each of some parameter draws, `repeats` paths of the regime over the periods after the sample."""

    form: StructuralForm
    sample: Sample
    draws: Structure
    paths: np.ndarray  # (periods, draws × repeats)

    @classmethod
    def drawn(
        cls,
        form: StructuralForm,
        sample: Sample,
        draws: Structure,
        first: np.ndarray | int,
        shape: tuple[int, int],
        rng: np.random.Generator,
    ) -> RegimePaths:
        """`first` is one regime for all periods, or each draw's probabilities of the first period's regime.

        `shape` is the number of periods, and of repeats.
        """
        owners = np.arange(len(draws)).repeat(shape[1])
        if isinstance(first, int):
            return cls(form, sample, draws, np.full((shape[0], len(owners)), first))
        transition, paths = draws.transition, [draw_regimes(first[owners], rng)]
        while len(paths) < shape[0]:
            paths.append(draw_regimes(transition[owners, paths[-1]], rng))
        return cls(form, sample, draws, np.array(paths))

    def _ahead(self, part: slice = slice(None)) -> Iterator[Parameters]:
        """Each period's model. Its `root` is the impact matrix, and no triangle."""
        form, count = self.form, self.paths.shape[1]
        owners = (np.arange(count) // (count // len(self.draws)))[part]
        used = self.draws[owners[0] : owners[-1] + 1]
        owners = owners - owners[0]
        equations = used.equations[:, form.blocks]
        inverses = np.linalg.inv(equations[..., form.k :])
        phi = -(inverses @ equations[..., : form.k]).mT
        impacts = inverses / np.sqrt(form.precisions_by_regime(used.precisions))[:, :, None]
        constant = None if form.switches_coefficients else phi[owners, 0]
        for regimes in self.paths[:, part]:
            own = phi[owners, regimes] if constant is None else constant
            yield Parameters(own, impacts[owners, regimes], self.sample.lags)

    def responses(self) -> Iterator[np.ndarray]:
        """(paths, shocks, n): to one standard deviation in the first period's regime."""
        ahead = self._ahead()
        first = next(ahead)
        return recursion(first, first.n, chain([(first, first.impact)], zip(ahead, repeat(None))))

    def forecasts(self, rng: np.random.Generator | None) -> Iterator[np.ndarray]:
        """(paths, n), with future shocks if there is a generator for them."""
        first, constants = next(self._ahead()), np.ones((len(self.paths), 1))
        return forecast_paths(first, self.sample.last_lags, constants, self._ahead(), rng)

    def variance_shares(self) -> np.ndarray:
        """(periods, paths, shocks, n): of the forecast error variance, given the path of the regimes."""
        periods, count, n = *self.paths.shape, self.form.n
        variances, width = np.empty((periods, count, n, n)), self.form.k + n
        of_part = self._with_switching_lags if self.form.switches_coefficients else self._with_constant_lags
        for part in slices(count, NUMBERS_IN_MEMORY // (periods * n * width)):
            variances[:, part] = of_part(list(self._ahead(part)))
        return variances / variances.sum(axis=2, keepdims=True)

    @staticmethod
    def _with_constant_lags(models: list[Parameters]) -> np.ndarray:
        """The responses are the same whenever a shock comes, but for its size."""
        first = models[0]
        squares = np.array(list(responses(first, first.impact, len(models)))) ** 2
        sizes = np.array([np.vecdot(each.impact, each.impact) for each in models])
        sizes /= sizes[0].copy()
        return np.array(
            [
                np.einsum("tps,tpsn->psn", sizes[period::-1], squares[: period + 1])
                for period in range(len(models))
            ]
        )

    @staticmethod
    def _with_switching_lags(models: list[Parameters]) -> np.ndarray:
        """Each period's shocks are followed through the later regimes."""
        variances = np.zeros((len(models), *models[0].root.shape))
        for start, first in enumerate(models):
            later = zip(islice(models, start + 1, None), repeat(None))
            for period, values in enumerate(
                recursion(first, first.n, chain([(first, first.impact)], later)), start
            ):
                variances[period] += values**2
        return variances
