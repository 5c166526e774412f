"""The ms_ commands that estimate: the mode, the draws, the marginal likelihood and the regimes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bvarlang.common.errors import counted, listed
from bvarlang.common.outcome import Axis, Labelled, Simulations, Table
from bvarlang.common.records import dataclass
from bvarlang.interpreter import memory
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.commands.estimation.regimes import add_probabilities, add_transition, regime_axis
from bvarlang.interpreter.commands.sbvar.model import Model, Written, read_model, read_options, with_settings
from bvarlang.interpreter.options.settings import known
from bvarlang.interpreter.summaries import described, fits_on_disk
from bvarlang.numerics.priors.posterior import Density
from bvarlang.numerics.regimes.form import StructuralForm, Structure
from bvarlang.numerics.regimes.posterior import Mode, find_mode, switching_density
from bvarlang.numerics.regimes.simulation import sample_from_mode
from bvarlang.numerics.sampler.settings import SamplerSettings, Stream

CHAINS = 4  # they share the draws, and each has the whole burn-in
_FEWEST_FOR_A_BRIDGE = 100  # draws
_NOISY = 0.5  # a numerical standard error, in log points
_FEWEST_EFFECTIVE, _LARGEST_R_HAT = 100, 1.05


@dataclass(frozen=True, eq=False)
class Run:
    """What Dynare keeps in the files of one tag. While a program is only checked, it has no figures."""

    model: Model
    mode: Mode | None = None
    draws: Structure | None = None
    replications: int = 0  # of ms_simulation

    @property
    def at_mode(self) -> Structure:
        assert self.mode
        return self.mode.structure[None]


def prepare(call: Call) -> Job:
    options = read_options(call)
    return _PREPARERS[call.command.name](call, options)


def stream_of(call: Call) -> Stream:
    return Stream(known(call.state.seed, "the seed"))


def _tag(call: Call, options: Written, *names: str) -> str:
    return next(filter(None, map(options.get, (*names, "file_tag"))), call.environment.name)


def earlier_run(call: Call, options: Written, with_draws: bool = False) -> Run:
    """That of file_tag, with the draws of simulation_file_tag. It gives the command its lags and facts."""
    runs, tag = call.state.switching_runs, _tag(call, options)
    if tag not in runs:
        message = (
            f"no ms_estimation has run under the file_tag {tag}"
            if runs
            else f"{options.keyword} needs ms_estimation"
        )
        remedy = (
            f"The tags so far are {listed(runs)}."
            if runs
            else "Put it earlier in this file: Dynare's files are not read."
        )
        raise options.fault(message, remedy, "file_tag")
    run = runs[tag]
    call.lags = run.model.sample.lags
    call.found.facts.update(run.model.facts)
    if not with_draws:
        return run
    tag = _tag(call, options, "simulation_file_tag")
    simulated = runs.get(tag)
    if not (simulated and simulated.replications and simulated.model is run.model):
        message = (
            f"{options.keyword} needs the posterior draws of this model, and there are none under "
            f"the tag {tag}"
        )
        raise options.fault(
            message, "Run ms_simulation after ms_estimation and before this line.", "simulation_file_tag"
        )
    return simulated


@contextmanager
def explaining_faults(call: Call, model: Model) -> Iterator[None]:
    try:
        yield
    except (np.linalg.LinAlgError, ZeroDivisionError):
        message = f"the model of {listed(model.variables)} is singular to rounding"
        raise call.fault(message, "Look for collinear series, or for extreme hyperparameters.") from None


def _add_fields(call: Call, **fields: Any) -> None:
    """Each command adds to oo_.bvar.ms, as it does to Dynare's oo_.ms."""
    call.found.fields["ms"] = {**call.state.bvar.get("ms", {}), **fields}


def matrices(form: StructuralForm, draws: Structure) -> dict[str, np.ndarray]:
    """Dynare's A0, Aplus and Zeta, each (draws, rows, equations, joint regimes), and its Q, by columns."""
    equations = draws.equations[:, form.blocks].transpose(0, 3, 2, 1)
    precisions = form.precisions_by_regime(draws.precisions).mT
    return {
        "A0": equations[:, form.k :],
        "Aplus": 0.0 - equations[:, : form.k],
        "Zeta": np.eye(form.n)[..., None] * precisions[:, None],
        "Q": draws.transition.mT,
    }


def add_equations(call: Call, model: Model, mode: Structure) -> None:
    form, found, parts = model.form, call.found, matrices(model.form, mode)
    by_regime = (regime_axis(form.regimes),) if form.switches_coefficients else ()
    for name, title, rows in (
        ("A0", "A0: the coefficients of the current values", Axis("variable", model.variables)),
        (
            "Aplus",
            "A+: the coefficients of the lags",
            Axis("regressor", model.window.regressor_names(call.lags)),
        ),
    ):
        values = np.moveaxis(parts[name][0], 2, 0)
        found.arrays[name] = Labelled(
            values if by_regime else values[0], (*by_regime, rows, Axis("equation", model.variables))
        )
        found.tables.append(Table(name, f"{title}, at the mode", "equation"))


def checked_mode(call: Call, model: Model) -> Mode:
    with explaining_faults(call, model), call.progress("searching") as report:
        mode = find_mode(model.form, model.sample.rows, report)
    if not mode.settled:
        call.warn(
            "the search for the mode has not settled, so the estimates may be imprecise. The "
            "model may be weakly identified."
        )
    if mode.rivals:
        call.found.facts["Search"] = (
            f"it also met {counted(len(mode.rivals), 'lower mode')}, the nearest "
            f"{mode.rivals[0]:g} log points below"
        )
    return mode


def _estimation(call: Call, options: Written) -> Job:
    if options["no_create_init"]:
        model = earlier_run(call, options).model
        if ignored := [name for name in options.given if "tag" not in name and name != "no_create_init"]:
            call.warn(f"under no_create_init the model is the earlier one, so {listed(ignored)} is ignored")
    else:
        model = read_model(call, options, switches=True)
        call.found.facts.update(model.facts)
    if options["specification"] == "sims_zha" and model.form.switches_coefficients:
        message = "specification = sims_zha is not supported, and would change the results"
        raise options.fault(
            message, "Leave it out: each regime then has coefficients of its own.", "specification"
        )
    tag = _tag(call, options, "output_file_tag")
    call.state.switching_runs[tag] = Run(model)

    def estimate() -> None:
        mode, form, found = checked_mode(call, model), model.form, call.found
        run = call.state.switching_runs[tag] = Run(model, mode)
        log_prior = mode.log_prior + form.n * math.log(2)  # Dynare counts one sign of each equation
        heights = {"log_likelihood": mode.log_likelihood, "log_prior": log_prior}
        heights["log_posterior"] = mode.log_likelihood + log_prior
        found.facts["Mode"] = ", ".join(
            f"{name.replace('_', ' ')} {value:.4f}" for name, value in heights.items()
        )
        found.fields["ms"] = {
            **{name: each[0] for name, each in matrices(form, run.at_mode).items()},
            **heights,
        }
        add_equations(call, model, run.at_mode)
        if form.is_estimated.any():
            axes = (regime_axis(form.regimes), Axis("shock", model.variables))
            found.arrays["variances"] = Labelled(
                1 / form.precisions_by_regime(mode.structure.precisions), axes
            )
            title = "Variance of each shock, relative to regime 1 (the inverse of Dynare's Zeta)"
            found.tables.append(Table("variances", title, "shock"))
        if form.chains:
            add_transition(call, mode.structure.transition)

    return estimate


def _simulation(call: Call, options: Written) -> Job:
    run, tag = earlier_run(call, options), _tag(call, options, "output_file_tag")
    wanted, thinning, form = options["mh_replic"], options["thinning_factor"], run.model.form
    numbers = (len(form.equation_of) + 2 * form.n) * (form.k + form.n) + form.regimes**2
    memory.require(call, 4 * wanted * thinning * numbers, "mh_replic", "thinning_factor")
    burn_in = wanted * thinning // 10 if options["drop"] is None else options["drop"]
    call.state.switching_runs[tag] = replace(run, replications=wanted)
    return partial(
        _simulate,
        call,
        options,
        tag,
        SamplerSettings(wanted * thinning, stream_of(call), burn_in, chains=CHAINS),
    )


def _simulate(call: Call, options: Written, tag: str, sampling: SamplerSettings) -> None:
    run, found = call.state.switching_runs[tag], call.found
    model, form, thinning = run.model, run.model.form, options["thinning_factor"]
    with explaining_faults(call, model), call.progress("Markov chain") as report:
        draws, chain = sample_from_mode(form, model.sample, run.at_mode[0], replace(sampling, report=report))
    draws = draws[thinning - 1 :: thinning]
    call.state.switching_runs[tag] = replace(run, draws=draws)
    figures = f"effective sample size {chain.effective_draws:,.0f}, R-hat {chain.r_hat:.3f}"
    found.facts["Chain"] = (
        f"{counted(len(draws), 'draw')} from {CHAINS} Gibbs chains, each with a burn-in of "
        f"{sampling.burn_in:,}: {figures}"
    )
    found.fields["mcmc"] = {"effective_sample_size": chain.effective_draws, "r_hat": chain.r_hat}
    if not (chain.effective_draws >= _FEWEST_EFFECTIVE and chain.r_hat <= _LARGEST_R_HAT):
        call.warn(
            f"do not trust this Markov chain ({figures}, for the {chain.slowest.quantity.group}). "
            "Raise mh_replic or thinning_factor."
        )
    labels, (drawn, at_mode) = (
        _parameter_labels(model),
        (_parameters(form, each) for each in (draws, run.at_mode)),
    )
    found.arrays["posterior"] = described(
        with_settings(call, conf_sig=0.68), drawn, at_mode, Axis("parameter", labels)
    )
    shown = {"statistic": ("Point", "Median", "Lower_68", "Upper_68")}
    found.tables.append(
        Table("posterior", "Posterior of A0 and the regimes; Point is the mode", "statistic", shown)
    )
    found.draws = drawn
    if options["save_draws"]:
        if fits_on_disk(len(draws) * form.regimes * (form.n * (form.k + 2 * form.n) + form.regimes)):
            arrays = {name: np.moveaxis(each, 0, -1) for name, each in matrices(form, draws).items()}
            found.simulations = Simulations(call.command.name, arrays)
        else:
            call.warn("the draws are too many for save_draws. Lower mh_replic, and raise thinning_factor.")


def _parameters(form: StructuralForm, draws: Structure) -> np.ndarray:
    """(draws, parameters): what is free in A₀, the variances, and each chain's probabilities of staying."""
    in_use = form.bases[form.equation_of, form.k :].any(axis=2)
    stays = [each.diagonal(0, 1, 2) for each in draws.transitions]
    return np.hstack(
        [draws.equations[..., form.k :][:, in_use], 1 / draws.precisions[:, form.is_estimated], *stays]
    )


def _parameter_labels(model: Model) -> tuple[str, ...]:
    form, names, labels = model.form, model.variables, []
    for block, variable in np.argwhere(form.bases[form.equation_of, form.k :].any(axis=2)).tolist():
        equation = form.equation_of[block]
        regime = f", regime {np.argmax(form.blocks[:, equation] == block) + 1}"
        labels.append(
            f"A0: {names[variable]} in equation {names[equation]}"
            + regime * bool(form.coefficient_regimes[:, equation].any())
        )
    for own, shock in np.argwhere(form.is_estimated).tolist():
        labels.append(
            f"variance of {names[shock]}, regime {np.argmax(form.variance_regimes[:, shock] == own) + 1}"
        )
    for number, chain in enumerate(form.chains, 1):
        labels += [f"chain {number} stays in its regime {regime + 1}" for regime in range(chain.regimes)]
    return tuple(labels)


def simulated_density(call: Call, run: Run) -> Density:
    assert run.draws is not None
    model, rng = run.model, stream_of(call).generator("bridge sampling")
    with explaining_faults(call, model):
        density = switching_density(model.form, model.sample.rows, run.at_mode[0], run.draws, rng)
    if not density.error <= _NOISY:
        call.warn(
            f"the marginal likelihood is imprecise (standard error {density.error:.2g}). "
            "The posterior may have several modes, or need more draws."
        )
    return density


def _marginal_likelihood(call: Call, options: Written) -> Job:
    run = earlier_run(call, options, with_draws=True)
    if run.replications < _FEWEST_FOR_A_BRIDGE:
        message = f"{counted(run.replications, 'draw')} are too few for a marginal likelihood"
        raise options.fault(message, "Raise mh_replic in ms_simulation, to several thousand.")

    def integrate() -> None:
        density = simulated_density(call, run)
        axes = (
            Axis("method", ("bridge sampling",)),
            Axis("figure", ("log marginal likelihood", "standard error")),
        )
        call.found.arrays["density"] = Labelled(np.array([[density.log, density.error]]), axes)
        call.found.tables.append(Table("density", "Marginal data density", "figure"))
        same = dict.fromkeys(("log_marginal_data_density", "bridged_log_mdd", "mueller_log_mdd"), density.log)
        _add_fields(call, **same, log_marginal_data_density_se=density.error)

    return integrate


def _probabilities(call: Call, options: Written) -> Job:
    run = earlier_run(call, options)
    form, rows, window = run.model.form, run.model.sample.rows, run.model.window
    memory.require(call, options["real_time_smoothed"] * len(rows) ** 2 * form.regimes * 8)

    def compute() -> None:
        filtered, kind = (
            form.filter(run.at_mode, rows),
            "filtered" if options["filtered_probabilities"] else "smoothed",
        )
        fields = {
            "smoothed_probabilities": filtered.smoothed[0],
            "filtered_probabilities": filtered.filtered[0],
        }
        if options["real_time_smoothed"]:  # by date, by regime, and by the last date that is known
            fields["real_time_smoothed"] = by_end = np.full((len(rows), form.regimes, len(rows)), np.nan)
            for end in range(len(rows)):
                by_end[: end + 1, :, end] = form.filter(run.at_mode, rows[: end + 1]).smoothed[0]
        _add_fields(call, **fields)
        periods = window.observed.axis(window.start, window.stop)
        add_probabilities(
            call, fields[f"{kind}_probabilities"], periods, f"Probability of each regime, {kind}"
        )

    return compute


_PREPARERS = {
    "ms_estimation": _estimation,
    "ms_simulation": _simulation,
    "ms_compute_mdd": _marginal_likelihood,
    "ms_compute_probabilities": _probabilities,
}
