"""ms_irf, ms_forecast and ms_variance_decomposition, along simulated regimes; and sbvar."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bvarlang.common.errors import BvarError, counted, did_you_mean, listed
from bvarlang.common.outcome import Axis, Chart, Labelled, Layer, Table, concatenated, numbered
from bvarlang.common.records import dataclass
from bvarlang.interpreter import memory
from bvarlang.interpreter.bands import band_edges, band_words, coverages
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.commands.sbvar import estimation
from bvarlang.interpreter.commands.sbvar.estimation import Run, earlier_run, stream_of
from bvarlang.interpreter.commands.sbvar.model import Written, read_model, read_options, with_settings
from bvarlang.interpreter.summaries import (
    RESPONSE_STATISTICS,
    STATISTICS,
    described,
    fan,
    fits_on_disk,
    landmarks,
    line,
    struct,
    summary_array,
)
from bvarlang.numerics.parallel import NUMBERS_IN_MEMORY, slices
from bvarlang.numerics.regimes.form import Structure
from bvarlang.numerics.regimes.markov import ergodic
from bvarlang.numerics.regimes.posterior import constant_density
from bvarlang.numerics.regimes.simulation import RegimePaths, sample_from_mode
from bvarlang.numerics.sampler.settings import SamplerSettings
from bvarlang.numerics.statistics.summary import summarise

_SBVAR_DRAWS, _SBVAR_BURN_IN, _SBVAR_YEARS = 4000, 200, 4
_PATHS_AT_THE_MODE = 10_000


@dataclass(frozen=True, eq=False)
class Request:
    """The paths that one table summarises."""

    call: Call  # with conf_sig set to the bands that are asked for
    run: Run
    draws: Structure
    repeats: int  # paths for each draw
    periods: int
    regime: int | None = None  # if it stays the same throughout
    from_sample_end: bool = False  # else the first regime comes from the ergodic distribution
    has_bands: bool = True
    is_one_of_several: bool = False
    history: int = 0

    @property
    def suffix(self) -> str:
        return f"_regime_{self.regime + 1}" if self.is_one_of_several and self.regime is not None else ""

    def titled(self, title: str) -> str:
        return (
            f"{title}, in regime {self.regime + 1}"
            if self.regime is not None and self.run.model.form.chains
            else title
        )

    @property
    def shown(self) -> dict[str, tuple[str, ...]]:
        names = tuple(dict.fromkeys(word.text for word in self.call.command.variables))
        return {"variable": names} if names else {}

    @property
    def printed(self) -> tuple[str, ...]:
        return ("Median", *(band_edges(self.call) if self.has_bands else ()))

    def _paths(self, draws: Structure, repeats: int) -> RegimePaths:
        form, sample = self.run.model.form, self.run.model.sample
        first: np.ndarray | int
        if self.regime is not None:
            first = self.regime
        elif self.from_sample_end:
            parts = slices(
                len(draws), NUMBERS_IN_MEMORY // (4 * sample.length * form.regimes * (form.n + form.regimes))
            )
            last = np.concatenate([form.filter(draws[part], sample.rows).filtered[:, -1] for part in parts])
            first = (last[:, None] @ draws.transition)[:, 0]
        else:
            first = ergodic(draws.transition)
        rng = stream_of(self.call).generator("future regimes")
        return RegimePaths.drawn(form, sample, draws, first, (self.periods, repeats), rng)

    def add(
        self,
        name: str,
        statistic: Callable[[RegimePaths], Iterable[np.ndarray]],
        axes: tuple[Axis, ...],
        at_point: Callable[[RegimePaths], Iterable[np.ndarray]] | None = None,
    ) -> dict[str, Any]:
        """The summary as an array of the results, and as a struct. Point is the mean at the mode."""
        call, paths = self.call, self._paths(self.draws, self.repeats)
        at_mode = paths
        if len(self.draws) > 1:
            at_mode = self._paths(self.run.at_mode, _PATHS_AT_THE_MODE if self.regime is None else 1)
        point = (each.mean(axis=0, keepdims=True) for each in (at_point or statistic)(at_mode))
        keep = fits_on_disk(paths.paths.size * math.prod(len(axis.labels) for axis in axes[:-1]))
        with call.progress("simulating") as report:
            summary = summarise(statistic(paths), point, coverages(call), keep, report)
        if summary.left_out.any():
            call.warn(
                "some paths explode until the numbers overflow, and are left out from there on. Shorten "
                "the horizon."
            )
        leading = RESPONSE_STATISTICS if name == "irf" else STATISTICS
        array = call.found.arrays[name + self.suffix] = summary_array(call, summary, *axes, leading=leading)
        call.found.draws = None if self.is_one_of_several else summary.period_last
        return struct(array)

    def layers(self, array: str) -> tuple[Layer, ...]:
        return (*(fan(self.call, array) if self.has_bands else ()), line(array, "Median"))


def _by_shock(request: Request) -> tuple[Axis, Axis, Axis]:
    variables = request.run.model.variables
    return (
        Axis("variable", variables),
        Axis("shock", variables),
        numbered("period", range(1, request.periods + 1)),
    )


def _horizon_chart(request: Request, name: str, title: str, layers: tuple[Layer, ...], *panels: str) -> Chart:
    letter = request.run.model.window.observed.dataset.calendar.letter
    return Chart(
        name, title, "period", layers, panels, request.shown, "period", from_impact=True, frequency=letter
    )


def _responses(request: Request) -> dict[str, Any]:
    axes, found, name = _by_shock(request), request.call.found, f"irf{request.suffix}"
    fields = request.add("irf", RegimePaths.responses, axes)
    selection = {**request.shown, "period": landmarks(axes[2], 5), "statistic": request.printed}
    title = f"{request.titled('Responses by period')}; period 1 is the impact"
    found.tables.append(Table(name, title, "statistic", selection, "period"))
    chart = _horizon_chart(
        request, name, request.titled("Impulse responses"), request.layers(name), "variable", "shock"
    )
    found.charts.append(replace(chart, zero_line=True))
    return fields


def _shares(request: Request) -> dict[str, Any]:
    axes, found, name = _by_shock(request), request.call.found, f"fevd{request.suffix}"
    fields = request.add("fevd", RegimePaths.variance_shares, axes)
    title, mean = request.titled("Shares of the forecast error variance (Mean)"), {"statistic": ("Mean",)}
    found.tables.append(
        Table(name, title, "statistic", {**request.shown, **mean, "period": landmarks(axes[2], 5)}, "period")
    )
    found.charts.append(
        _horizon_chart(request, name, title, (Layer("stack", name, select=mean),), "variable")
    )
    return fields


def _forecasts(request: Request) -> dict[str, Any]:
    model, found, name = request.run.model, request.call.found, f"with_shocks{request.suffix}"
    observed, stop, variable = model.window.observed, model.window.stop, Axis("variable", model.variables)
    axes = (variable, observed.axis(stop, stop + request.periods))
    quiet, rng = partial(RegimePaths.forecasts, rng=None), stream_of(request.call).generator("future shocks")
    fields = {
        "no_shock": request.add("no_shock", quiet, axes),
        "with_shocks": request.add("with_shocks", partial(RegimePaths.forecasts, rng=rng), axes, quiet),
    }
    selection = {**request.shown, "statistic": ("Point", *request.printed)}
    found.tables.append(Table(name, request.titled("Forecast, with future shocks"), "statistic", selection))
    title = request.titled("Forecast, without future shocks")
    found.tables.append(Table(f"no_shock{request.suffix}", title, "statistic", printed=False))
    first = max(0, stop - (request.history or max(16, 2 * request.periods)))
    found.arrays["history"] = Labelled(model.sample.series[first:].T, (variable, observed.axis(first, stop)))
    last = model.sample.series[None, -1:]  # the fan opens at the last observation
    opening = described(request.call, last, last, variable, observed.axis(stop - 1, stop))
    found.arrays[f"{name}_fan"] = concatenated(
        [opening, found.arrays[name]], observed.axis(stop - 1, stop + request.periods)
    )
    layers = (*request.layers(f"{name}_fan"), Layer("line", "history", "data", role="data"))
    title = request.titled("Forecast")
    found.charts.append(
        Chart(f"forecast{request.suffix}", title, "period", layers, ("variable",), request.shown)
    )
    return fields


_RESULTS = {
    "ms_irf": ("irf", _responses),
    "ms_forecast": ("forecast", _forecasts),
    "ms_variance_decomposition": ("fevd", _shares),
}


def prepare(call: Call) -> Job:
    options = read_options(call)
    if call.command.name == "sbvar":
        return _prepare_sbvar(call, options)
    run = earlier_run(call, options, with_draws=options["parameter_uncertainty"])
    for word in call.command.variables:
        if word.text not in (variables := run.model.variables):
            remedy = did_you_mean(word.text, variables, f"Choose among {listed(variables)}.")
            raise BvarError(f"{word.text} is not in varobs", word.position, remedy)
    form, regimes, is_forecast = run.model.form, _regimes(options, run), call.command.name == "ms_forecast"
    count = -(-run.replications // options["thinning_factor"]) if options["parameter_uncertainty"] else 1
    repeats = options["shocks_per_parameter" if options["parameter_uncertainty"] else "shock_draws"]
    repeats = repeats if is_forecast or regimes == [None] else 1
    numbers = count * repeats * form.n * (options["horizon"] * (3 * form.n + 1) + 6 * form.k)
    repeated = "shocks_per_parameter" if options["parameter_uncertainty"] else "shock_draws"
    memory.require(call, numbers, repeated, "horizon")
    bands = dict.fromkeys(
        round(abs(1 - 2 * each), 10) for each in options["error_band_percentiles"] if each != 0.5
    )
    own = with_settings(call, conf_sig=tuple(bands) or 0.68)
    has_bands = (
        bool(bands) and count * repeats > 1 and not (options["median"] or options.get("no_error_bands"))
    )
    source = counted(count, "posterior draw") if count > 1 else "the posterior mode"
    call.found.facts["Draws"] = (
        f"{counted(count * repeats, 'path')} from {source}" + f"; {band_words(own)} bands" * has_bands
    )
    from_end = is_forecast or options["filtered_probabilities"]
    if regimes == [None]:
        start = "follows from the end of the sample" if from_end else "is drawn from the ergodic distribution"
        call.found.facts["Paths"] = f"the regimes change at random; that of period 1 {start}"

    def simulate() -> None:
        draws = (
            run.draws[:: options["thinning_factor"]]
            if options["parameter_uncertainty"] and run.draws
            else run.at_mode
        )
        request = Request(
            own, run, draws, repeats, options["horizon"], None, from_end, has_bands, options["regimes"]
        )
        request, (field, add) = (
            replace(request, history=options.get("data_obs_nbr") or 0),
            _RESULTS[call.command.name],
        )
        results = {f"regime_{(regime or 0) + 1}": add(replace(request, regime=regime)) for regime in regimes}
        call.found.fields[field] = results if options["regimes"] else next(iter(results.values()))

    return simulate


def _regimes(options: Written, run: Run) -> list[int | None]:
    """Each regime that gets results of its own, or None if the regimes are simulated."""
    count = run.model.form.regimes
    if (
        len(given := [name for name in ("filtered_probabilities", "regime", "regimes") if options.get(name)])
        > 1
    ):
        raise options.fault(f"{listed(given)} exclude each other", "Keep one.", given[1])
    if (options["regime"] or 0) > count:
        raise options.fault(
            f"there is no regime {options['regime']}", f"The model has {counted(count, 'regime')}.", "regime"
        )
    if options["regimes"] or count == 1:
        return [*range(count)]
    return [options["regime"] - 1 if options["regime"] else None]


def _prepare_sbvar(call: Call, options: Written) -> Job:
    """As in Dynare, its options stay in force for the next sbvar."""
    options.given = call.state.sbvar_options = {**call.state.sbvar_options, **options.given}
    model = read_model(call, options, switches=False)
    call.found.facts.update(model.facts)
    form, sample, per_year = model.form, model.sample, options["freq"]
    memory.require(
        call, _SBVAR_DRAWS * form.n * (8 * (form.k + form.n) + per_year * (4 * form.n + options["forecast"]))
    )
    sampling = SamplerSettings(_SBVAR_DRAWS, stream_of(call), _SBVAR_BURN_IN, chains=estimation.CHAINS)

    def estimate() -> None:
        run = Run(model, estimation.checked_mode(call, model))
        estimation.add_equations(call, model, run.at_mode)
        parts = estimation.matrices(form, run.at_mode)
        fields = call.found.fields["sbvar"] = {name: parts[name][0, ..., 0] for name in ("A0", "Aplus")}
        with estimation.explaining_faults(call, model), call.progress("Markov chain") as report:
            draws, _ = sample_from_mode(form, sample, run.at_mode[0], replace(sampling, report=report))
        if not options["no_bayesian_prior"]:
            density = constant_density(form, sample.rows) or estimation.simulated_density(
                call, replace(run, draws=draws)
            )
            fields.update(log_marginal_data_density=density.log, log_marginal_data_density_se=density.error)
            precision = f"standard error {density.error:.2g}" if density.error else "exact"
            call.found.facts["Density"] = f"the log marginal likelihood is {density.log:.4f} ({precision})"
        call.found.facts["Draws"] = f"{counted(len(draws), 'draw')}; 68% bands; Point is at the mode"
        request = Request(
            with_settings(call, conf_sig=0.68), run, draws, 1, per_year * options["forecast"], regime=0
        )
        call.found.fields["forecast"] = _forecasts(request)
        call.found.fields["irf"] = _responses(replace(request, periods=per_year * _SBVAR_YEARS))

    return estimate
