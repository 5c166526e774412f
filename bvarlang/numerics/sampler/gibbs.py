"""The posterior that a chain of steps gives: where it starts, what is kept of it, and how it is judged."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from bvarlang.numerics.dynamics import simulate
from bvarlang.numerics.gaps.pattern import MISSING
from bvarlang.numerics.latent import Latent, Variation
from bvarlang.numerics.linalg import diagonal
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.posterior import Posterior, TooFewKept
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.chain import HYPERPARAMETERS, ChainState, Step, run_chain
from bvarlang.numerics.sampler.diagnostics import ChainDiagnostics, diagnose, diagnose_groups, worst_of
from bvarlang.numerics.sampler.settings import Report, SamplerSettings
from bvarlang.numerics.stability import are_stable
from bvarlang.numerics.steady_state import STEADY_STATE, with_implied_terms
from bvarlang.numerics.volatility.scales import SCALES

_FEWEST_IN_A_ROUND = 200
_ALL_BUT_STUCK = 20  # effective draws
_MOST_JUDGED = 300  # values of a path: its neighbours mix alike


class GibbsPosterior(Posterior):
    """Past the last kept draw they come round again."""

    def __init__(
        self, steps: Sequence[Step], state: ChainState, variation: Variation | None, sampling: SamplerSettings
    ) -> None:
        self.sample, self.variation, self.distinct = state.sample, variation, sampling.draws
        self.steps, self.last_state = steps, state
        for step in steps:
            step.start(state)
        values = self._run(state, sampling)
        if not np.isfinite(values["phi"]).all():
            raise np.linalg.LinAlgError("the chain has left the finite numbers")
        phi, root = values.pop("phi"), values.pop("root")
        latent = Latent(values, np.arange(len(phi)), variation) if values else None
        self.kept = Parameters(phi, root, self.sample.lags, latent=latent)
        self.chain = self._judged(values)

    def _keep(self, state: ChainState) -> dict[str, np.ndarray]:
        kept = {**state.values, "phi": state.phi, "root": state.root * state.typical}
        if state.steady_state is not None:
            kept.update(
                {"phi": with_implied_terms(state.phi, state.steady_state), STEADY_STATE: state.steady_state}
            )
        if self.variation:
            kept[SCALES] = state.scales / state.typical
        if state.sample.gaps:
            kept[MISSING] = state.series[state.sample.gaps.unknown]
        return kept

    def _run(self, state: ChainState, sampling: SamplerSettings) -> dict[str, np.ndarray]:
        """For only stable draws, the chain passes through the others, and runs on until it has enough."""
        rng = sampling.stream.generator("gibbs")

        def run(burn_in: int, draws: int, report: Report) -> dict[str, np.ndarray]:
            return run_chain(self.steps, state, self._keep, burn_in, draws, rng, report)

        if not sampling.stable_only:
            return run(sampling.burn_in, sampling.draws, sampling.report)
        rounds, kept, tried, hopeless = [], 0, 0, sampling.time_limit.timer(sampling.draws)
        while kept < sampling.draws:
            size = max(_FEWEST_IN_A_ROUND, sampling.draws // 8)
            values = run(0 if tried else sampling.burn_in, size, lambda *_: None)
            stable = are_stable(Parameters(values["phi"], values["root"], state.lags))
            rounds.append({name: each[stable] for name, each in values.items()})
            kept, tried = kept + int(stable.sum()), tried + size
            sampling.report(min(kept / sampling.draws, 1), kept / tried)
            if kept < sampling.draws and (
                (kept < tried / 10 and hopeless(kept)) or (tried >= 5000 and kept < tried / 500)
            ):
                raise TooFewKept(kept, tried)
        self.dropped = 1 - kept / tried
        return {name: np.concatenate([each[name] for each in rounds])[: sampling.draws] for name in rounds[0]}

    def _judged(self, values: dict[str, np.ndarray]) -> ChainDiagnostics:
        """By what results are made of. A volatility's own parameters mix more slowly, and matter less."""
        phi, sigma = self.kept.phi, self.kept.sigma
        groups = {"coefficients": phi[:, phi.any(axis=0)], "covariances": sigma}
        for name, group in (
            (SCALES, "volatilities"),
            (MISSING, "missing values"),
            (STEADY_STATE, STEADY_STATE),
            (HYPERPARAMETERS, HYPERPARAMETERS),
        ):
            if name in values:
                judged = _moving(values[name])
                groups[group] = np.log(judged) if name in (SCALES, HYPERPARAMETERS) else judged
        traces = np.hstack([diagonal(phi[:, : self.sample.n]), diagonal(sigma)])
        chain = replace(diagnose_groups(traces, groups), hyperparameters=values.get(HYPERPARAMETERS))
        return replace(chain, of_forecasts=self._judged_for_forecasts(chain, values))

    def _judged_for_forecasts(
        self, chain: ChainDiagnostics, values: dict[str, np.ndarray]
    ) -> ChainDiagnostics | None:
        """Future shocks swamp the error in any one parameter, unless that is all but stuck."""
        if chain.effective_draws < _ALL_BUT_STUCK:
            return None
        kept, sample = self.kept, self.sample
        expected = next(simulate(kept, kept.last_lags(sample), sample.deterministic[-1:]))
        groups = {
            name: chain.groups[name] for name in ("missing values", STEADY_STATE) if name in chain.groups
        }
        groups["expected values"] = diagnose(expected)
        if SCALES in values and (latest := _moving(values[SCALES][:, -1])).size:
            groups["latest volatilities"] = diagnose(np.log(latest))
        return replace(worst_of(chain.traces, groups), hyperparameters=chain.hyperparameters)

    def point(self) -> Parameters:
        return self._point

    @cached_property
    def _point(self) -> Parameters:
        point = self.kept.mean()
        if point.latent and STEADY_STATE in point.latent.values:  # so that it settles at the mean Ψ
            phi = with_implied_terms(point.lag_coefficients[0], point.latent.get(STEADY_STATE)[0])
            return replace(point, phi=phi[None])
        return point

    def draw(self, numbers: range, rng: np.random.Generator) -> Parameters:
        return self.kept[np.array(numbers) % len(self.kept)]


def _moving(draws: np.ndarray) -> np.ndarray:
    """Evenly spaced columns among those that the chain moves, the last included."""
    columns = draws.reshape(len(draws), -1)
    moving = np.flatnonzero(np.ptp(columns, axis=0) > 1e-11 * np.abs(columns[0]))
    return columns[:, moving[:: -1 - len(moving) // _MOST_JUDGED]]


def first_state(sample: Sample, regressors: int, earlier: ChainState | None) -> ChainState:
    """Where an earlier chain on nearly these rows ended; else a small Σ, under which the data rule Φ."""
    if earlier is None:
        changes = np.diff(sample.series, axis=0)
        sizes = np.sqrt(np.mean(changes**2, axis=0))
        return ChainState(
            sample, np.zeros((regressors, sample.n)), np.diag(np.where(sizes > 0, sizes, 1) / 10)
        )
    state, shift = ChainState(sample, earlier.phi, earlier.root), sample.first_row - earlier.sample.first_row

    def lined_up(path: np.ndarray, rows: int) -> np.ndarray:
        return path[np.clip(np.arange(rows) + shift, 0, len(path) - 1)]

    state.values = dict(earlier.values)
    state.paths = {name: lined_up(path, sample.length) for name, path in earlier.paths.items()}
    unknown = sample.gaps.unknown if sample.gaps else False
    state.set_data(
        np.where(unknown, lined_up(earlier.series, len(sample.series)), sample.series), earlier.steady_state
    )
    return state
