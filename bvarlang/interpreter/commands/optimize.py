"""bvar_optimize: the hyperparameters and lag length with the highest density."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from bvarlang.errors import listed
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.commands.density import LOG_DENSITY, rank_lags, samples_by_lag
from bvarlang.interpreter.model.priors import hyperparameters
from bvarlang.interpreter.model.specification import Specification
from bvarlang.interpreter.options.settings import shown
from bvarlang.interpreter.options.table import OPTIONS
from bvarlang.numerics.priors.hierarchical import Hierarchical, log_hyperprior
from bvarlang.numerics.priors.tuning import HIGHEST, LOWEST, Search, maximise
from bvarlang.numerics.sample import Sample
from bvarlang.outcome import Axis, Chart, Labelled, Layer

_PROFILE = np.geomspace(1 / 8, 8, 31)  # multiples of the optimum


@dataclass(frozen=True)
class Objective:
    search: Search
    with_hyperpriors: bool

    def at(self, sample: Sample, values: np.ndarray) -> float:
        extra = float(log_hyperprior(self.search.fields, values)) if self.with_hyperpriors else 0.0
        return self.search.log_density(sample, values) + extra


def prepare(call: Call) -> Job:
    if call.option("bvar_prior") == "independent":
        message = (
            "bvar_optimize needs a density in closed form, and bvar_prior = independent has a simulated one"
        )
        raise call.fault(
            message, "Use bvar_prior = minnesota, whose tightness carries over, or sims.", "bvar_prior"
        )
    model, samples = samples_by_lag(call)
    names = hyperparameters(call)
    fields = tuple(OPTIONS[name].field for name in names)
    start: Any = model.prior.base if isinstance(model.prior, Hierarchical) else model.prior
    if "psi" in fields:
        with model.explained():
            start = replace(start, psi=tuple(start.scales(model.sample).tolist()))
    start = replace(start, **{name: 1.0 for name in fields if getattr(start, name) == 0})  # switched on
    objective = Objective(Search(start, fields), isinstance(model.prior, Hierarchical))
    call.found.facts["Prior"] = f"{call.option('bvar_prior')}, tuning {listed(names)}"
    if objective.with_hyperpriors:
        call.found.facts["Prior"] += ", with their hyperpriors"
    return partial(_run, model, samples, names, objective)


def _run(model: Specification, samples: list[Sample], names: tuple[str, ...], objective: Objective) -> None:
    call, search = model.call, objective.search
    optima: list[np.ndarray] = []
    with model.explained(), call.progress("searching") as report:
        for sample in samples:
            optima.append(maximise(partial(objective.at, sample), optima[-1] if optima else search.start))
            report((sample.lags / len(samples)) ** 2, None)
        scores = np.array(list(map(objective.at, samples, optima)))
        columns = {LOG_DENSITY: np.array(list(map(search.log_density, samples, optima)))}
        best = int(np.argmax(scores))
        for name in names:
            _add_profile(call, objective, samples[best], optima[best], name)
    fields: dict[str, Any] = {
        "lags": best + 1.0,
        "log_marginal_data_density": float(columns[LOG_DENSITY][best]),
    }
    if objective.with_hyperpriors:
        columns["with hyperpriors"], fields["log_posterior"] = scores, float(scores[best])
    printed, priors, winners = list(columns), list(map(search.prior_at, optima)), []
    for name, field in zip(names, search.fields, strict=True):
        values, winner = np.array([getattr(prior, field) for prior in priors]), getattr(priors[best], field)
        if values.ndim == 1:
            columns[field_label(name)] = values
            printed.append(field_label(name))
        else:
            columns.update(
                {f"{field_label(name)} of {x}": values[:, at] for at, x in enumerate(model.variables)}
            )
        fields[name] = np.array(winner) if isinstance(winner, tuple) else winner
        winners.append(f"{name} = {shown(winner)}")
        call.set_option(name, winner)
        _warn_if_on_a_bound(call, name, np.abs(winner))
    call.found.fields["optimize"] = fields
    rank_lags(call, scores, columns, printed)
    call.found.facts["Best"] += f", {listed(winners)}; these stay in force"
    if 1 < call.lags == best + 1:
        call.notice(
            f"the best lag length, {call.lags}, is the longest tried: a longer one may be better still"
        )


def field_label(option: str) -> str:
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


def _add_profile(call: Call, objective: Objective, sample: Sample, optimum: np.ndarray, name: str) -> None:
    """The density against one hyperparameter, the others at their optimum. A vector moves as a whole."""
    search, field = objective.search, OPTIONS[name].field
    sizes = [np.size(getattr(search.prior, each)) for each in search.fields]
    moved = np.repeat([each == field for each in search.fields], sizes)
    values = np.array([objective.at(sample, optimum * np.where(moved, factor, 1)) for factor in _PROFILE])
    places = _PROFILE * (optimum[moved][0] if moved.sum() == 1 else 1)
    label = name if moved.sum() == 1 else f"{name}, as a multiple of the optimum"
    axis = Axis("value", tuple(f"{place:.4g}" for place in places), tuple(places.tolist()))
    stem, middle = f"profile_{field_label(name)}", axis.labels[len(_PROFILE) // 2]
    call.found.arrays[stem] = Labelled(np.where(np.isfinite(values), values, np.nan), (axis,))
    layers = (Layer("line", stem), Layer("points", stem, "optimum", {"value": (middle,)}, "mark"))
    title = "Log marginal density" + " plus log hyperpriors" * objective.with_hyperpriors
    call.found.side_charts.append(Chart(stem, title, "value", layers, x_label=label, log_x=True))
