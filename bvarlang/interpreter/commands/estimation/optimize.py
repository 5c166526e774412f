"""bvar_optimize: the hyperparameters, pandemic scales and lag length with the highest marginal likelihood."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bvarlang.common.errors import listed
from bvarlang.common.outcome import Axis, Chart, Labelled, Layer
from bvarlang.common.records import dataclass
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.commands.estimation import density
from bvarlang.interpreter.commands.estimation.density import LOG_DENSITY, STANDARD_ERROR, samples_by_lag
from bvarlang.interpreter.model.priors import hyperparameters
from bvarlang.interpreter.model.specification import Specification
from bvarlang.interpreter.options.settings import shown
from bvarlang.language.options import OPTIONS
from bvarlang.numerics.priors.hyperparameters.search import Search
from bvarlang.numerics.priors.hyperparameters.tuning import HIGHEST, LOWEST
from bvarlang.numerics.priors.posterior import Density
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.diagnostics import ChainDiagnostics
from bvarlang.numerics.sampler.settings import SamplerSettings
from bvarlang.numerics.volatility.pandemic import NAMES, Pandemic

_PROFILE = np.geomspace(1 / 8, 8, 31)  # multiples of the optimum

Setting = float | tuple[float, ...]


@dataclass(frozen=True, eq=False)
class _Optimum:
    """The best values for one lag length."""

    values: np.ndarray
    density: Density
    objective: Callable[[np.ndarray], float]  # the log marginal likelihood plus any log priors, near `values`
    chain: ChainDiagnostics | None = None


def prepare(call: Call) -> Job:
    model, samples = samples_by_lag(call)
    prior_name, has_steps = call.option("bvar_prior"), model.var_model.has_steps(model.sample)
    if has_steps:
        density.require_room_for_chains(model, tunes=True)
    if not (names := hyperparameters(call)):
        call.notice(
            f"bvar_prior = {prior_name} has no hyperparameter to tune here, so only the lags are chosen"
        )
        return partial(_choose_lags, model, samples)
    if "bvar_prior_psi" in names and not model.prior.is_conjugate:
        remedy = "Take it out of hyperparameters, or tune it first under bvar_prior = minnesota."
        raise call.fault(
            f"bvar_prior_psi cannot be tuned under bvar_prior = {prior_name}", remedy, "hyperparameters"
        )
    fields = tuple(OPTIONS[name].field for name in names)
    with model.explaining_faults():
        search = Search.of(model.prior, fields, None if has_steps else _free_pandemic(model), model.sample)
    call.found.facts["Prior"] = f"{prior_name}, tuning {listed(names)}"
    if search.with_hyperpriors:
        call.found.facts["Prior"] += ", with their hyperpriors"
    if call.checking:  # later commands will find the pandemic's values given, as least squares needs them
        for name, value in _settings(search, (), search.start).items():
            call.set_option(name, value)
    return partial(_run, model, samples, names, search)


def _choose_lags(model: Specification, samples: list[Sample]) -> None:
    density.run(model, samples)
    fields = model.call.found.fields
    logs, errors = fields.pop("log_marginal_data_density"), fields.pop("log_marginal_data_density_se")
    del fields["prior"], fields["posterior"]  # like those two, they are bvar_density's
    best = int(logs.argmax())
    fields["optimize"] = {
        "lags": best + 1.0,
        "log_marginal_data_density": float(logs[best]),
        "log_marginal_data_density_se": float(errors[best]),
    }


def _free_pandemic(model: Specification) -> Pandemic | None:
    for volatility in model.var_model.volatilities:
        if isinstance(volatility, Pandemic) and volatility.bears_on(model.sample) and volatility.free.any():
            return volatility
    return None


def _exact_optima(model: Specification, samples: list[Sample], search: Search) -> list[_Optimum]:
    """By the closed form. In a model that has none, these are where the simulated search starts."""
    optima: list[_Optimum] = []
    with model.explaining_faults(), model.call.progress("searching") as report:
        for sample in samples:
            sample = model.var_model.scaled(sample)
            values = search.optimum(sample, optima[-1].values if optima else search.start)
            exact = Density(search.log_density(sample, values))
            optima.append(_Optimum(values, exact, partial(search.log_posterior, sample)))
            report((sample.lags / len(samples)) ** 2, None)
        if not model.var_model.has_steps(sample):
            model.warn_of_outliers(search.prior_at(values).posterior(sample))
    return optima


def _simulated_optimum(
    model: Specification, sample: Sample, search: Search, start: np.ndarray, sampling: SamplerSettings
) -> _Optimum:
    from bvarlang.numerics.evidence.tuning import gain_over, model_at, simulated_optimum

    with model.explaining_faults(sample):
        values = simulated_optimum(model.var_model, search, sample, start, sampling)
    posterior, found = density.fit(model, model_at(model.var_model, search, values), sample, sampling)
    gain, peak = gain_over(values, model.var_model, search, posterior), found.log + search.log_priors(values)
    return _Optimum(values, found, lambda others: peak + gain(others), posterior.chain)


def _run(model: Specification, samples: list[Sample], names: tuple[str, ...], search: Search) -> None:
    call, is_simulated = model.call, model.var_model.has_steps(model.sample)
    optima = _exact_optima(model, samples, search)
    if is_simulated:
        with density.settings_by_lag(model) as samplers:
            optima = [
                _simulated_optimum(model, sample, search, start.values, sampling)
                for sample, start, sampling in zip(samples, optima, samplers, strict=True)
            ]
        tuned = replace(
            model, var_model=replace(model.var_model, prior=search.prior)
        )  # it has no hyperpriors
        tuned.report_chains([optimum.chain for optimum in optima if optimum.chain])
    densities, errors = np.array([(each.density.log, each.density.error) for each in optima]).T
    scores = densities + [search.log_priors(each.values) for each in optima]
    best = int(np.argmax(scores))
    with model.explaining_faults():
        for name in names:
            moved = np.zeros(len(search.start), dtype=bool)
            moved[: len(search.names)] = np.array(search.names) == OPTIONS[name].field
            _add_profile(call, search, optima[best], name, moved)
            _warn_if_on_a_bound(call, name, optima[best].values[moved])

    fields: dict[str, Any] = {"lags": best + 1.0, "log_marginal_data_density": float(densities[best])}
    fields["log_marginal_data_density_se"] = float(errors[best])
    columns = {LOG_DENSITY: densities, **({STANDARD_ERROR: errors} if is_simulated else {})}
    if search.has_priors:
        columns["with hyperpriors"], fields["log_posterior"] = scores, float(scores[best])
    settings, printed = [_settings(search, names, optimum.values) for optimum in optima], list(columns)
    for name, winner in settings[best].items():
        values = np.array([each[name] for each in settings]).reshape(len(samples), -1)
        if name == "pandemic_scales":
            labels: tuple[str, ...] = NAMES[:3]
        elif isinstance(winner, tuple):
            labels = tuple(f"{_label(name)} of {variable}" for variable in model.variables)
        else:
            labels = (_label(name),)
        columns.update(zip(labels, values.T, strict=True))
        if name == "pandemic_scales" or not isinstance(winner, tuple):
            printed += labels
        fields[name] = np.array(winner) if isinstance(winner, tuple) else winner
        call.set_option(name, winner)
    call.found.fields["optimize"] = fields
    column_errors = {LOG_DENSITY: errors, "with hyperpriors": errors}
    density.rank_lags(model, scores, columns, column_errors, printed)
    winners = listed(f"{name} = {shown(winner)}" for name, winner in settings[best].items())
    call.found.facts["Best"] += f", {winners}. Later commands use these values"
    if 1 < call.lags == best + 1:
        call.notice(
            f"the best lag length, {call.lags}, is the longest tried: a longer one may be better still"
        )


def _settings(search: Search, names: tuple[str, ...], optimum: np.ndarray) -> dict[str, Setting]:
    """The options that an optimum stands for."""
    prior = search.prior_at(optimum)
    settings = {name: getattr(prior, OPTIONS[name].field) for name in names}
    if search.pandemic:
        *scales, decay = search.pandemic_at(optimum).tolist()
        if search.pandemic.scales is None:
            settings["pandemic_scales"] = tuple(scales)
        if search.pandemic.decay is None:
            settings["pandemic_decay"] = decay
    return settings


def _label(option: str) -> str:
    return option.removeprefix("bvar_prior_")


def _warn_if_on_a_bound(call: Call, name: str, values: np.ndarray) -> None:
    for bound, which, reached in (
        (LOWEST, "lower", values < 1.05 * LOWEST),
        (HIGHEST, "upper", values > HIGHEST / 1.05),
    ):
        if np.any(reached):
            call.warn(
                f"the optimum of {name} lies on the {which} bound of the search, {bound:g}: the marginal "
                "likelihood is flat there, or rises beyond it. Look at its graph, and consider fixing the "
                "option."
            )


def _add_profile(call: Call, search: Search, optimum: _Optimum, name: str, moved: np.ndarray) -> None:
    """The objective against one hyperparameter, the others at their optimum. A vector moves as a whole."""
    values = np.array([optimum.objective(optimum.values * np.where(moved, each, 1)) for each in _PROFILE])
    places, label = _PROFILE, f"{name}, as a multiple of the optimum"
    if moved.sum() == 1:
        places, label = _PROFILE * abs(search.hyperparameters(optimum.values)[moved.argmax()]), name
    axis = Axis("value", tuple(f"{place:.4g}" for place in places), tuple(places.tolist()))
    stem, middle = f"profile_{_label(name)}", axis.labels[len(_PROFILE) // 2]
    call.found.arrays[stem] = Labelled(np.where(np.isfinite(values), values, np.nan), (axis,))
    layers = (Layer("line", stem), Layer("points", stem, "optimum", {"value": (middle,)}, "mark"))
    title = "Log marginal likelihood plus log hyperpriors" if search.has_priors else "Log marginal likelihood"
    call.found.side_charts.append(Chart(stem, title, "value", layers, x_label=label, log_x=True))
