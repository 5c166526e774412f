"""bvar_optimize: the hyperparameters, pandemic scales and lag length with the highest density."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from bvarlang.common.errors import listed
from bvarlang.common.outcome import Axis, Chart, Labelled, Layer
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.commands.estimation.density import LOG_DENSITY, rank_lags, samples_by_lag
from bvarlang.interpreter.model.priors import hyperparameters
from bvarlang.interpreter.model.specification import Specification
from bvarlang.interpreter.options.settings import shown
from bvarlang.language.options import OPTIONS
from bvarlang.numerics.priors.hyperparameters.search import Search
from bvarlang.numerics.priors.hyperparameters.tuning import HIGHEST, LOWEST
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.volatility.pandemic import NAMES, Pandemic

_PROFILE = np.geomspace(1 / 8, 8, 31)  # multiples of the optimum

Setting = float | tuple[float, ...]


def prepare(call: Call) -> Job:
    model, samples = samples_by_lag(call)
    prior_name = call.option("bvar_prior")
    if not model.prior.is_conjugate:
        message = (
            f"bvar_optimize needs a density in closed form, and bvar_prior = {prior_name} has a simulated one"
        )
        remedy = "Use bvar_prior = minnesota, whose tightness carries over, or sims."
        raise call.fault(message, remedy, "bvar_prior")
    names = hyperparameters(call)
    fields = tuple(OPTIONS[name].field for name in names)
    with model.explaining_faults():
        search = Search.of(model.prior, fields, _free_pandemic(model), model.sample)
    call.found.facts["Prior"] = f"{prior_name}, tuning {listed(names)}"
    if search.with_hyperpriors:
        call.found.facts["Prior"] += ", with their hyperpriors"
    if call.checking:  # later commands will find the pandemic's values given, as least squares needs them
        for name, value in _settings(search, (), search.start).items():
            call.set_option(name, value)
    return partial(_run, model, list(map(model.var_model.scaled, samples)), names, search)


def _free_pandemic(model: Specification) -> Pandemic | None:
    for volatility in model.var_model.volatilities:
        if isinstance(volatility, Pandemic) and volatility.bears_on(model.sample) and volatility.free.any():
            return volatility
    return None


def _run(model: Specification, samples: list[Sample], names: tuple[str, ...], search: Search) -> None:
    call = model.call
    optima: list[np.ndarray] = []
    with model.explaining_faults(), call.progress("searching") as report:
        for sample in samples:
            optima.append(search.optimum(sample, optima[-1] if optima else search.start))
            report((sample.lags / len(samples)) ** 2, None)
        scores = np.array(list(map(search.log_posterior, samples, optima)))
        densities = np.array(list(map(search.log_density, samples, optima)))
        best = int(np.argmax(scores))
        model.warn_of_outliers(search.prior_at(optima[-1]).posterior(samples[-1]))
        for name in names:
            moved = np.zeros(len(search.start), dtype=bool)
            moved[: len(search.names)] = np.array(search.names) == OPTIONS[name].field
            _add_profile(call, search, samples[best], optima[best], name, moved)
            _warn_if_on_a_bound(call, name, optima[best][moved])

    fields: dict[str, Any] = {"lags": best + 1.0, "log_marginal_data_density": float(densities[best])}
    columns = {LOG_DENSITY: densities}
    if search.has_priors:
        columns["with hyperpriors"], fields["log_posterior"] = scores, float(scores[best])
    settings, printed = [_settings(search, names, optimum) for optimum in optima], list(columns)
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
    rank_lags(call, scores, columns, printed)
    winners = listed(f"{name} = {shown(winner)}" for name, winner in settings[best].items())
    call.found.facts["Best"] += f", {winners}; these stay in force"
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
                f"the optimum of {name} lies on the {which} bound of the search, {bound:g}: the density "
                "is flat there, or rises beyond it. Look at its graph, and consider fixing the option."
            )


def _add_profile(
    call: Call, search: Search, sample: Sample, optimum: np.ndarray, name: str, moved: np.ndarray
) -> None:
    """The density against one hyperparameter, the others at their optimum. A vector moves as a whole."""
    values = np.array([search.log_posterior(sample, optimum * np.where(moved, each, 1)) for each in _PROFILE])
    places, label = _PROFILE, f"{name}, as a multiple of the optimum"
    if moved.sum() == 1:
        places, label = _PROFILE * abs(search.hyperparameters(optimum)[moved.argmax()]), name
    axis = Axis("value", tuple(f"{place:.4g}" for place in places), tuple(places.tolist()))
    stem, middle = f"profile_{_label(name)}", axis.labels[len(_PROFILE) // 2]
    call.found.arrays[stem] = Labelled(np.where(np.isfinite(values), values, np.nan), (axis,))
    layers = (Layer("line", stem), Layer("points", stem, "optimum", {"value": (middle,)}, "mark"))
    title = "Log marginal density plus log hyperpriors" if search.has_priors else "Log marginal density"
    call.found.side_charts.append(Chart(stem, title, "value", layers, x_label=label, log_x=True))
