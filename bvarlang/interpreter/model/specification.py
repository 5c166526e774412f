"""The model in force: its rows, its prior, and the draws from its posterior."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from bvarlang.common.errors import BvarError, counted, did_you_mean, listed
from bvarlang.common.records import dataclass
from bvarlang.interpreter import memory
from bvarlang.interpreter.bands import band_words
from bvarlang.interpreter.call import Call, percent
from bvarlang.interpreter.model.combinations import choices_in_force, refuse_conflicts
from bvarlang.interpreter.model.faults import collinearity_warning, explaining_faults
from bvarlang.interpreter.model.influence import warn_if_prior_decides, warn_of_outliers, warn_of_short_sample
from bvarlang.interpreter.model.priors import choose_prior
from bvarlang.interpreter.model.quantity_names import QuantityNames
from bvarlang.interpreter.model.restricted import read_steady_state
from bvarlang.interpreter.model.rows.gaps import last_seen_rows
from bvarlang.interpreter.model.rows.observed import Observed
from bvarlang.interpreter.model.rows.reading import observe
from bvarlang.interpreter.model.rows.window import Window, choose_window
from bvarlang.interpreter.model.volatility import choose_volatilities, row_of_results, with_structure
from bvarlang.interpreter.options.settings import known
from bvarlang.language.conditions import BANDS, FROM_THE_PRIOR, PARAMETERS_VARY, RUNS_A_CHAIN
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.posterior import Adjusted, Estimate, Posterior, Prior, TooFewRows, collect
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.diagnostics import FEWEST_DRAWS, ChainDiagnostics
from bvarlang.numerics.sampler.settings import SamplerSettings, Stream
from bvarlang.numerics.var_model import VarModel
from bvarlang.syntax.nodes import Quoted, Word


@dataclass(frozen=True)
class Specification:
    call: Call
    window: Window
    var_model: VarModel

    @property
    def prior(self) -> Prior:
        return self.var_model.prior

    @cached_property
    def runs_a_chain(self) -> bool:
        return bool(self.var_model.chain(self.sample))

    @property
    def observed(self) -> Observed:
        return self.window.observed

    @property
    def variables(self) -> tuple[str, ...]:
        return self.observed.variables

    @cached_property
    def sample(self) -> Sample:
        return self.window.sample(self.call.lags)

    @cached_property
    def mean(self) -> np.ndarray:
        return self.window.mean(self.call.lags)

    @cached_property
    def sampling(self) -> SamplerSettings:
        call = self.call
        burn_in = call.option("bvar_burnin") if self.runs_a_chain else 0
        stream = Stream(known(call.state.seed, "the seed"))
        draws, chains = call.option("bvar_replic"), call.option("bvar_chains") if self.runs_a_chain else 1
        if chains > 1 and draws < FEWEST_DRAWS * chains:
            message = f"bvar_replic = {draws} is too few draws for {chains} chains, which share them"
            raise call.fault(
                message, f"Raise bvar_replic to {500 * chains}, or lower bvar_chains.", "bvar_chains"
            )
        return SamplerSettings(draws, stream, burn_in, call.option("bvar_stable"), chains=chains)

    @cached_property
    def row_of_results(self) -> int | None:
        """The row of the likelihood whose parameters results are for, if not a typical one's."""
        varies = "at" in self.call.own_options and self.var_model.varies(self.sample)
        return row_of_results(self.call, self.window) if varies else None

    @property
    def _posterior_key(self) -> Hashable:
        return self.sample.fingerprint(), self.var_model, self.sampling

    @property
    def key(self) -> Hashable:
        """Equal for two commands just if they would make the same draws."""
        return self._posterior_key, self.row_of_results

    @property
    def edge_rows(self) -> int:
        """How many last rows of the sample follow the last value of some variable."""
        if not self.sample.gaps:
            return 0
        last = last_seen_rows(self.observed, self.window.stop).min()
        return min(self.window.stop - 1 - int(last), self.sample.length)

    def require(self, results: str) -> None:
        """Refuse the command unless this model gives such results: see the table of combinations."""
        refuse_conflicts(self.call, {**choices_in_force(self.call), results: self.call.command.name})

    @property
    def central(self) -> str:
        """The statistic that tables and graphs lead with."""
        return "Median" if self.prior.is_bayesian else "Point"

    def ahead(self, parameters: Parameters) -> Iterator[Parameters]:
        """Those of each period after the sample, the same in every call. A lone model is left undisturbed."""
        return parameters.ahead(
            self.sampling.stream.generator("future parameters") if len(parameters) > 1 else None
        )

    def later_series(self, parameters: Parameters, later: Sample) -> np.ndarray:
        """(draws or 1, lags + rows, n): rows that follow the sample, as each draw completes them."""
        if not (self.sample.gaps or later.gaps):
            return later.series[None]
        from bvarlang.numerics.gaps.step import completed_later

        rng = self.sampling.stream.generator("later gaps") if len(parameters) > 1 else None
        reaching_back = self.window.sample_after(later.length, self.sample.lags, self.mean)
        return completed_later(parameters, self.sample, reaching_back, self.ahead(parameters), rng)

    def explaining_faults(self, sample: Sample | None = None) -> AbstractContextManager[None]:
        return explaining_faults(self.call, self.window, sample or self.sample, self.prior)

    def check(self, sample: Sample) -> None:
        """Dynare's forecasts and responses need only a proper posterior, so for them that will do."""
        try:
            with self.explaining_faults(sample):
                self.var_model.check(sample)
        except BvarError as fault:
            if not (self.prior.mirrors_dynare and self.call.spec.takes_improper_prior):
                raise
            with self.explaining_faults(sample):
                self.prior.posterior(sample, self.sampling)
            self.call.warn(f"{fault.message}. The data make up for that, as in Dynare. {fault.remedy}")

    def require_memory(self, per_draw: float, fixed: float = 0, *options: str) -> None:
        """For the draws of (Φ, Σ), and these many numbers more."""
        sample, draws = self.sample, self.sampling.draws
        parameters = sample.n * (sample.k + 2 * sample.n) * (2 if self.runs_a_chain else 1)
        by_draws = draws * (parameters + 2 * self.var_model.numbers_per_draw(sample) + per_draw)
        lowered = ("bvar_replic", *options) if by_draws > fixed else (*options, "bvar_replic")
        memory.require(self.call, by_draws + fixed, *lowered)
        memory.require(
            self.call,
            self.prior.numbers_per_burn_in_step * self.sampling.burn_in * self.sampling.chains,
            "bvar_burnin",
        )

    def fit(self, sample: Sample, label: str = "Markov chain") -> Posterior:
        if FROM_THE_PRIOR in self.call.traits:
            label = "drawing from the prior"
        if self.runs_a_chain or FROM_THE_PRIOR in self.call.traits:
            with self.explaining_faults(sample), self.call.progress(label) as report:
                posterior = self.var_model.posterior(sample, replace(self.sampling, report=report))
        else:  # a density reads no option of the draws
            sampling = SamplerSettings(0, Stream(0)) if self.prior.is_bayesian else self.sampling
            with self.explaining_faults(sample):
                posterior = self.var_model.posterior(sample, sampling)
        return posterior

    def warn_of_outliers(self, posterior: Posterior) -> None:
        if not (self.var_model.varies(self.sample) or FROM_THE_PRIOR in self.call.traits):
            with suppress(TooFewRows):  # a density needs no Point
                warn_of_outliers(self.call, self.window, self.sample, posterior.point(), self.prior)

    def posterior(self) -> Posterior:
        posterior = self.call.environment.latest(
            "posterior", self._posterior_key, lambda: self.fit(self.sample)
        )
        self.warn_of_outliers(posterior)
        if posterior.chain:
            self.report_chains([posterior.chain])
        if (row := self.row_of_results) is not None:
            return Adjusted(posterior, lambda parameters: parameters.in_row(row))
        return posterior

    def report_chains(self, chains: Sequence[ChainDiagnostics], averaged: bool = False) -> None:
        """If results are `averaged` over the chains, the middle one speaks for all; else the worst."""
        from bvarlang.interpreter.model.chain_report import report_chain

        names = QuantityNames(self.window, self.sample, self.prior)
        report_chain(self.call, names, self.var_model.chain(self.sample), chains, averaged)

    def draw_from(self, posterior: Posterior) -> Estimate:
        with self.explaining_faults(), self.call.progress("drawing") as report:
            return collect(posterior, replace(self.sampling, report=report))

    def estimate(self) -> Estimate:
        posterior = self.posterior()
        estimate = self.call.environment.latest("draws", self.key, lambda: self.draw_from(posterior))
        self.state_draws(estimate)
        return estimate

    def state_draws(self, estimate: Estimate) -> None:
        noun = "draw" if self.prior.is_bayesian else "bootstrap replication"
        source = " from the prior" * (FROM_THE_PRIOR in self.call.traits)
        text = f"{counted(len(estimate.draws), noun)}{source}"
        if self.call.scope.has(BANDS):
            text += f"; {band_words(self.call)} bands"
        if self.sampling.stable_only:
            text += f"; {percent(estimate.dropped)} were unstable, and dropped"
            self.call.found.fields["stable"] = {"share_dropped": estimate.dropped}
        self.call.found.facts["Draws"] = text

    def shown(self, shocks: Sequence[str] = (), derived: Sequence[str] = ()) -> dict[str, tuple[str, ...]]:
        """What the list after LAGS chooses: variables, and shocks that have names of their own."""
        series = (*self.variables, *derived)
        words, known_names = self.call.command.variables, (*series, *shocks)
        for word in words:
            if word.text not in known_names:
                remedy = did_you_mean(word.text, known_names, f"Choose among {listed(series)}.")
                raise BvarError(f"{word.text} is not in varobs", word.position, remedy)
        names = dict.fromkeys(word.text for word in words)
        chosen = {
            "variable": tuple(name for name in names if name in series),
            "shock": tuple(name for name in names if name not in series),
        }
        return {axis: labels for axis, labels in chosen.items() if labels}


def specify(call: Call, instruments: Sequence[Word | Quoted] = (), checked: bool = True) -> Specification:
    """The model in force. Unless `checked`, the caller checks the prior on samples of its own."""
    refuse_conflicts(call, choices_in_force(call))
    observed = observe(call, instruments)
    window = choose_window(call, observed)
    columns = len(observed.variables) * (call.lags + 1) + len(observed.exogenous) + 1
    memory.require(call, 6 * columns * (columns + window.stop - window.start))
    var_model = VarModel(
        choose_prior(call), choose_volatilities(call, window), read_steady_state(call, observed)
    )
    var_model = with_structure(call, window, var_model)
    if call.scope.option("draws_from") == "prior":
        from bvarlang.interpreter.model.prior_draws import prior_only

        var_model = prior_only(call, window, var_model)
    model = Specification(call, window, var_model)
    if model.runs_a_chain:
        call.traits.add(RUNS_A_CHAIN)
    if var_model.varies(model.sample):
        call.traits.add(PARAMETERS_VARY)
    model.row_of_results  # noqa: B018 (so that a check finds a wrong date)
    if checked:
        model.check(model.sample)
        warn_of_short_sample(call, model.sample, model.prior)
        if warning := collinearity_warning(call, window, model.sample, model.prior):
            call.warn(warning)
        elif not var_model.steady_state:
            warn_if_prior_decides(call, window, model.sample, model.prior)
    if call.option("print_dummies"):
        from bvarlang.interpreter.model.dummies import add_dummy_tables

        with model.explaining_faults():
            add_dummy_tables(
                call, window, var_model.regression(model.sample), model.prior.scaled_by(model.sample)
            )
    return model
