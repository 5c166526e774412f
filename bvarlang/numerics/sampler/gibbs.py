"""The posterior that chains of Gibbs steps give: where they start, and what is kept of them."""

from __future__ import annotations

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.dynamics import simulate
from bvarlang.numerics.linalg import diagonal
from bvarlang.numerics.parameters import Latent, Parameters, Variation, joined
from bvarlang.numerics.priors.posterior import Posterior
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.chain import HYPERPARAMETERS, ChainState, Step, run_chain
from bvarlang.numerics.sampler.diagnostics import ChainDiagnostics, Sampled, chain_lengths, judge
from bvarlang.numerics.sampler.quantities import PHI, ROOT, SIGMA, VARIABLE, VARIANCES, Draws, Quantity
from bvarlang.numerics.sampler.settings import DrawCount, Report, SamplerSettings, unreported
from bvarlang.numerics.stability import are_stable

_FEWEST_IN_A_ROUND = 200  # sweeps, whose stability is then tested at once
_DISPERSION = 1.0  # the standard deviation of the log of each residual's first standard deviation


class GibbsPosterior(Posterior):
    """Stored Gibbs draws, of one chain after another.

    Past the last, a chain of Φ and Σ alone runs on. One that holds other quantities wraps around to its first
    draw.
    """

    def __init__(
        self, steps: Sequence[Step], state: ChainState, variation: Variation | None, sampling: SamplerSettings
    ) -> None:
        self.sample, self.variation = state.sample, variation
        runs = _run_chains(steps, state, sampling)
        self.steps, self.last_state = runs[0].steps, runs[0].state
        self.dropped = 1 - sum(run.stable for run in runs) / sum(run.tried for run in runs)
        kept = _joined([run.kept for run in runs])
        if not np.isfinite(kept[PHI.name]).all():
            raise np.linalg.LinAlgError("the chain has left the finite numbers")
        quantities = declared(self.steps)
        self.sampled = Sampled(list(quantities.values()), kept, len(runs), _acceptance_rates(runs))
        hidden = {name: draws for name, draws in kept.items() if name not in (PHI.name, ROOT.name)}
        latent = (
            Latent(hidden, np.arange(sampling.draws), variation, quantities=quantities) if hidden else None
        )
        holds_more = hidden or self.last_state.values or self.last_state.paths
        self.distinct = sampling.draws if holds_more else None
        self.kept = Parameters(kept[PHI.name], kept[ROOT.name], self.sample.lags, latent=latent)
        self.chain = self._judged_chain(self.sampled)

    def _judged_chain(self, sampled: Sampled) -> ChainDiagnostics:
        kept, sample = self.kept, self.sample
        expected = Quantity(
            "expected values",
            (VARIABLE,),
            "expected next value of {0}",
            derive=lambda _: next(simulate(kept, kept.last_lags(sample), sample.deterministic[-1:]))[:, 0],
            group="expected values",
            decisive=False,
            in_forecasts=True,
        )
        traces = np.hstack([diagonal(kept.phi[:, : sample.n]), VARIANCES.draws(sampled.kept)])
        chain = judge(replace(sampled, quantities=[*sampled.quantities, expected]), traces)
        return replace(chain, hyperparameters=sampled.kept.get(HYPERPARAMETERS))

    def point(self) -> Parameters:
        return self._point

    @cached_property
    def _point(self) -> Parameters:
        point = self.kept.mean()
        for step in self.steps:
            point = step.consistent_point(point)
        return point

    def draw(self, numbers: range, rng: np.random.Generator) -> Parameters:
        if self.distinct:
            return self.kept[np.array(numbers) % len(self.kept)]
        known = self.kept[numbers.start : numbers.stop]
        return (
            known
            if len(known) == len(numbers)
            else joined([known, self._more(len(numbers) - len(known), rng)])
        )

    def _more(self, count: int, rng: np.random.Generator) -> Parameters:
        """From a fresh chain that starts at one of the kept draws, and so needs no burn-in."""
        start = rng.integers(len(self.kept))
        state = ChainState(self.sample, self.kept.phi[start], self.kept.root[start])
        kept = run_chain(
            deepcopy(self.steps), state, partial(_values, [PHI, ROOT]), 0, count, rng, unreported
        )
        return Parameters(kept[PHI.name], kept[ROOT.name], self.sample.lags)


def declared(steps: Sequence[Step]) -> dict[str, Quantity]:
    """All that a chain of these steps draws. Of two declarations under one name, the later holds."""
    own = (each for step in steps for each in step.quantities())
    return {each.name: each for each in (PHI, ROOT, SIGMA, VARIANCES, *own)}


@dataclass(frozen=True, eq=False)
class _Run:
    """One chain's draws, and where it ended."""

    kept: Draws
    steps: Sequence[Step]
    state: ChainState
    stable: int = 1  # so many of the sweeps `tried` were kept
    tried: int = 1


def _run_chains(steps: Sequence[Step], state: ChainState, sampling: SamplerSettings) -> list[_Run]:
    if sampling.chains == 1:
        return [_run(steps, state, sampling, 0, sampling.report)]
    from bvarlang.numerics.processes import in_processes

    lengths = [length for length in chain_lengths(sampling.draws, sampling.chains) if length]
    jobs = [
        partial(_run, steps, state, replace(sampling, draws=length, report=unreported), number)
        for number, length in enumerate(lengths)
    ]
    return in_processes(jobs, sampling.report)


def _run(
    steps: Sequence[Step], state: ChainState, sampling: SamplerSettings, number: int, report: Report
) -> _Run:
    """The first chain starts where a lone one would, and the others at random distances from there."""
    rng = sampling.stream.generator(f"gibbs {number}" if number else "gibbs")
    for step in steps:
        step.start(state)
    if number and not state.is_continued:
        state.root = state.root * np.exp(_DISPERSION * rng.standard_normal((state.n, 1)))
        for step in steps:
            step.disperse(state, rng)
    keep = partial(_values, [each for each in declared(steps).values() if not each.derive])
    if not sampling.stable_only:
        return _Run(
            run_chain(steps, state, keep, sampling.burn_in, sampling.draws, rng, report), steps, state
        )
    # The chain passes through unstable draws too, and runs on until it has enough of the others.
    rounds, made, size = (
        [],
        DrawCount(replace(sampling, report=report)),
        max(_FEWEST_IN_A_ROUND, sampling.draws // 8),
    )
    while not made.is_enough:
        share = min(made.kept / sampling.draws, 1)
        kept = run_chain(
            steps,
            state,
            keep,
            0 if made.tried else sampling.burn_in,
            size,
            rng,
            partial(_still_at, report, share),
        )
        stable = are_stable(Parameters(kept[PHI.name], kept[ROOT.name], state.lags))
        wanted = np.flatnonzero(stable)[: sampling.draws - made.kept]
        rounds.append({name: draws[wanted] for name, draws in kept.items()})
        made.add(int(stable.sum()), size)
    return _Run(_joined(rounds), steps, state, made.kept, made.tried)


def _values(quantities: Sequence[Quantity], state: ChainState) -> Draws:
    return {each.name: each.value(state) for each in quantities}


def _still_at(report: Report, share: float, *_: object) -> None:
    report(share, None)


def _joined(parts: Sequence[Draws]) -> Draws:
    if len(parts) == 1:
        return parts[0]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _acceptance_rates(runs: Sequence[_Run]) -> dict[str, float]:
    counts: dict[str, np.ndarray] = {}
    for run in runs:
        for name, accepted_and_tried in run.state.acceptance.items():
            counts[name] = counts.get(name, 0) + np.array(accepted_and_tried)
    return {name: float(accepted / tried) for name, (accepted, tried) in counts.items()}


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

    state.values, state.is_continued = dict(earlier.values), True
    state.paths = {name: lined_up(path, sample.length) for name, path in earlier.paths.items()}
    unknown = sample.gaps.unknown if sample.gaps else False
    state.set_data(
        np.where(unknown, lined_up(earlier.series, len(sample.series)), sample.series), earlier.steady_state
    )
    return state
