"""bvar_lp: impulse responses by local projections."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from bvarlang.common.errors import counted, listed
from bvarlang.common.outcome import Axis, Labelled, Selection, Table, numbered
from bvarlang.common.records import dataclass
from bvarlang.interpreter import memory
from bvarlang.interpreter.bands import (
    band_words,
    coverages,
    edge_names,
    further_kinds,
    named_edges,
    outlined_band,
)
from bvarlang.interpreter.call import Call, Job, percent
from bvarlang.interpreter.commands.structural.identified import (
    ResponseSeries,
    chosen_shocks,
    printed_by_period,
    read_response_series,
    response_chart,
    response_horizon,
    shown_responses,
)
from bvarlang.interpreter.commands.structural.robust import check_instruments, named_sets, warn_of_open_sets
from bvarlang.interpreter.commands.structural.sizes import ShockSizes, read_size
from bvarlang.interpreter.derived.presentation import present
from bvarlang.interpreter.identification.closed_forms import Cholesky
from bvarlang.interpreter.identification.instruments import WEAK_F, Instruments
from bvarlang.interpreter.identification.scheme import Scheme, observed_rows
from bvarlang.interpreter.model.rows.reading import observe
from bvarlang.interpreter.model.rows.window import choose_window
from bvarlang.interpreter.model.specification import Specification
from bvarlang.interpreter.options.settings import known
from bvarlang.interpreter.summaries import fan, landmarks, line
from bvarlang.numerics.linalg import solve_upper, triangular_factor
from bvarlang.numerics.parameters import one_model
from bvarlang.numerics.priors.least_squares.bootstrap import LeastSquares
from bvarlang.numerics.sample import collinear_columns
from bvarlang.numerics.sampler.settings import Stream
from bvarlang.numerics.statistics import projections
from bvarlang.numerics.statistics.anderson_rubin import ratio_sets, wald_statistics
from bvarlang.numerics.statistics.projections import Controls, Fit
from bvarlang.numerics.var_model import VarModel
from bvarlang.syntax.nodes import DerivedBlock, Quoted, Word

_COLLINEAR = 1e-10
_STATES = ("state_on", "state_off")


class Impulse(NamedTuple):
    """What the projections on one shock share. Arrays have a row for each date."""

    treatment: np.ndarray  # (T,): the series whose move on impact gives the shock its size
    instruments: np.ndarray
    controls: Controls
    own_controls: np.ndarray  # beside those
    size: float


@dataclass(frozen=True, eq=False)
class Projections:
    size: ShockSizes
    series: ResponseSeries
    periods: int
    exogenous: list[str]  # the series that are raised
    rows: np.ndarray  # [X Y], with NaN for missing values
    state: np.ndarray | None  # (T,): 0, 1 or NaN
    shown: Selection

    @property
    def scheme(self) -> Scheme:
        return self.size.scheme

    @property
    def model(self) -> Specification:
        return self.scheme.model

    @property
    def axes(self) -> tuple[Axis, Axis, Axis]:
        shock = Axis("shock", (*self.scheme.shocks, *self.exogenous))
        return Axis("variable", self.series.names), shock, numbered("period", range(1, self.periods + 1))

    def bandwidth(self, period: int) -> int:
        """The lags of the standard errors in this period, counted from 0."""
        return period + 1 if self.model.call.option("lp_errors") == "newey_west" else 0


def prepare(call: Call) -> Job:
    periods, scheme = response_horizon(call), _scheme(call)
    model, series = scheme.model, read_response_series(scheme.model)
    chosen = chosen_shocks(scheme, (*scheme.shocks, *model.observed.exogenous))
    raised = [name for name in chosen if name not in scheme.shocks]
    shown = shown_responses(series.derived, (*scheme.shocks, *raised), chosen)
    size = read_size(scheme, series.derived, shown.get("shock", scheme.shocks))
    if isinstance(scheme, Instruments) and call.option("robust_bands"):
        check_instruments(scheme, size)
    wanted = Projections(size, series, periods, raised, observed_rows(model), _state(model), shown)
    _check_sample(wanted)
    curves = len(series.names) * (len(scheme.shocks) + len(raised))
    memory.require(call, curves * periods * (len(wanted.rows) * call.option("joint_bands") + 300), "irf")
    call.found.facts["Size"] = "; ".join(
        [size.describe(), *size.describe_exogenous(raised), *series.describe()]
    )
    return partial(_run, wanted)


def _scheme(call: Call) -> Scheme:
    name = call.command.scheme.text.lower() if call.command.scheme else call.option("identification")
    if name not in ("cholesky", "iv"):
        message = f"bvar_lp does not go with identification = {name}, which needs the VAR to find its shocks"
        raise call.fault(message, "Use identification = cholesky or iv, or bvar_irf.", "identification")
    scheme = (Cholesky if name == "cholesky" else Instruments)(call, _least_squares_model)
    if isinstance(scheme, Instruments) and scheme.proxies.joint:
        message = "bvar_lp instruments one shock at a time, so it does not go with joint_instruments"
        raise call.fault(message, "Set joint_instruments = 0, or use bvar_irf.", "joint_instruments")
    call.shocks = scheme.shocks
    return scheme


def _least_squares_model(call: Call, instruments: Sequence[Word | Quoted]) -> Specification:
    """The data and the sample in force, without the prior, the volatility or any restrictions."""
    states, block = call.option("lp_state"), call.state.block(DerivedBlock)
    if len(states) > 1:
        remedy = f"Combine them in bvar_data, as in both = {states[0]} & {states[1]};"
        raise call.fault(f"lp_state takes one series, not {listed(states)}", remedy, "lp_state")
    if block and any(each.name in states for each in block.lines):
        message = f"lp_state names {states[0]}, a derived series, but the state must be in the data"
        raise call.fault(message, "Move its line to a bvar_data block.", "lp_state")
    observed = observe(call, [*instruments, *(Word(name, call.place_of("lp_state")) for name in states)])
    window = replace(choose_window(call, observed), exogenous_lags=0)
    columns = len(observed.variables) * (call.lags + 1) + len(observed.exogenous) + 1
    memory.require(call, 12 * columns * (window.stop - window.start))
    return Specification(call, window, VarModel(LeastSquares()))


def _state(model: Specification) -> np.ndarray | None:
    call, window = model.call, model.window
    if not (names := call.option("lp_state")):
        return None
    values = model.observed.columns(names, window.start, window.stop)[:, 0]
    for row in np.flatnonzero(~(np.isnan(values) | np.isin(values, (0, 1))))[:1].tolist():
        message = (
            f"lp_state needs a series of 0 and 1, and {names[0]} is {values[row]:g} in "
            f"{model.observed.date(window.start + row)}"
        )
        remedy = f"Define one in bvar_data, as in high = {names[0]}(-1) > {np.nanmedian(values):.3g};"
        raise call.fault(message, remedy, "lp_state")
    return values


def _check_sample(wanted: Projections) -> None:
    model, call, rows = wanted.model, wanted.model.call, wanted.rows
    observed, complete, needed = model.observed, ~np.isnan(rows).any(axis=1), rows.shape[1] + 1
    if slower := [name for name, span in zip(model.variables, observed.spans, strict=True) if span > 1]:
        message = f"bvar_lp needs every series on every date, and {listed(slower)} has a lower frequency"
        remedy = "Leave it out, or bring the others to its frequency in bvar_data, as in quarterly(x)."
        raise call.fault(message, remedy)
    if complete.sum() < needed:
        message = (
            f"bvar_lp is least squares, and needs {needed} complete observations "
            f"where the sample has {complete.sum()}"
        )
        raise call.fault(message, "Use fewer lags or series, or a longer sample.")
    if alike := collinear_columns(rows[complete], _COLLINEAR):
        names = (*model.window.regressor_names(call.lags), *model.variables)
        message = (
            "bvar_lp is least squares, and cannot separate "
            f"{listed(names[at] for at in alike)} in this sample"
        )
        raise call.fault(message, "Leave out a series that is constant, or a combination of others.")
    if wanted.periods > (most := len(rows) - needed + 1):
        message = (
            f"irf = {wanted.periods} leaves the last projection fewer observations than it has regressors"
        )
        raise call.fault(message, f"The largest irf that fits is {most}.", "irf")
    for value in () if wanted.state is None else (1, 0):
        if (count := int(np.sum(complete & (wanted.state == value)))) < needed:
            message = (
                f"{call.option('lp_state')[0]} is {value} on {counted(count, 'date')} of "
                f"the sample, and each state needs {needed}"
            )
            raise call.fault(message, "Use fewer lags or series, or a more even split.", "lp_state")
    if not complete.all():
        first = observed.date(model.window.start + int(np.argmin(complete)))
        (call.notice if observed.estimates_gaps else call.warn)(
            f"missing values touch {counted(int((~complete).sum()), 'observation')}, the first in {first}. "
            "Each projection leaves out the observations for which it lacks a value."
        )


# Estimation


def _impulses(wanted: Projections) -> list[Impulse]:
    scheme, size, model = wanted.scheme, wanted.size, wanted.model
    x, y = np.hsplit(wanted.rows, [-len(model.variables)])
    controls, deviations, impulses = Controls(x), _standard_impacts(wanted), []
    for shock, own in enumerate(scheme.own_variables()):
        treatment, number = y[:, own], float(deviations[shock, own])
        if size.targets[shock]:
            used = size.weights[shock] != 0
            treatment, number = y[:, used] @ size.weights[shock, used], size.number
        if isinstance(scheme, Instruments):
            impulses.append(Impulse(treatment, scheme.values_of(shock), controls, y[:, :0], number))
        else:
            impulses.append(Impulse(treatment, y[:, [shock]], controls, y[:, :shock], number))
    for name in wanted.exogenous:
        at = model.window.regressor_names(model.call.lags).index(name)
        others = Controls(np.delete(x, at, axis=1))
        impulses.append(Impulse(x[:, at], x[:, [at]], others, y[:, :0], size.of_exogenous))
    return impulses


def _standard_impacts(wanted: Projections) -> np.ndarray:
    """(shocks, n): the impacts of one standard deviation, which are those of the least-squares VAR."""
    scheme, rows, n = wanted.scheme, wanted.rows, len(wanted.model.variables)
    complete, k = ~np.isnan(rows).any(axis=1), rows.shape[1] - n
    factor = triangular_factor(rows[complete])
    phi, root = solve_upper(factor[:k, :k], factor[:k, k:]), factor[k:, k:].T / np.sqrt(complete.sum() - k)
    fit = one_model(phi, root, wanted.model.call.lags)
    if isinstance(scheme, Instruments):
        scheme.report(rows[:, k:] - rows[:, :k] @ phi, needs_invertibility=False)
        proxies = replace(scheme.proxies, values=scheme.proxies.values[complete])
        fit = proxies.in_replications(fit, rows[None, complete])
    return fit.impact[0]


def _fits(
    wanted: Projections, impulses: Sequence[Impulse], states: Sequence[np.ndarray]
) -> Iterator[tuple[int, int, list[Fit]]]:
    """For each period and shock, the fit on the dates of each state, in the units of the results."""
    series, y = wanted.series, wanted.rows[:, -len(wanted.model.variables) :]
    for period, (outcomes, denominators) in enumerate(series.undivided(projections.leads(y, wanted.periods))):
        outcomes[len(y) - period :] = np.nan  # also for a series that is made of lags alone
        for shock, each in enumerate(impulses):
            treatments = np.repeat(each.treatment[:, None] / each.size, len(series.names), axis=1)
            treatments[:, series.ratios] = denominators
            fits = [
                projections.project(
                    outcomes, treatments, each.instruments, each.controls, each.own_controls, dates
                )
                for dates in states
            ]
            yield period, shock, projections.with_small_sample_correction(fits)


class _Estimates:
    """The responses in one state, or the difference of two, as they are filled in."""

    def __init__(self, wanted: Projections) -> None:
        self.wanted, self.call = wanted, wanted.model.call
        shape = tuple(len(axis.labels) for axis in wanted.axes)
        self.point, self.error, self.strength = np.full((3, *shape), np.nan)
        self.robust = np.full((2, len(coverages(self.call)), 2, *shape), np.nan)
        self.influences = np.zeros((len(wanted.rows) * self.call.option("joint_bands"), *shape))

    def add(self, period: int, shock: int, estimate: np.ndarray, influences: np.ndarray) -> None:
        self.point[:, shock, period] = estimate
        errors = projections.standard_errors(influences, self.wanted.bandwidth(period))
        self.error[:, shock, period] = np.where(np.isnan(estimate), np.nan, errors)
        if len(self.influences):
            self.influences[:, :, shock, period] = influences

    def add_fit(self, period: int, shock: int, fit: Fit) -> None:
        self.add(period, shock, fit.estimate, fit.influences)
        lags, ratios = self.wanted.bandwidth(period), self.wanted.series.ratios
        self.strength[ratios, shock, period] = (
            wald_statistics(fit.first_stage[:, ratios], lags) / fit.first_stage.shape[2]
        )
        if self.call.option("robust_bands"):
            self.robust[..., shock, period] = ratio_sets(
                fit.reduced_form, fit.first_stage, coverages(self.call), lags
            )

    def _bands(self, critical: np.ndarray) -> np.ndarray:
        return np.stack([self.point - critical * self.error, self.point + critical * self.error], axis=1)

    def labelled(self) -> Labelled:
        call, shares = self.call, coverages(self.call)
        bands = self._bands(np.reshape([NormalDist().inv_cdf((1 + it) / 2) for it in shares], (-1, 1, 1, 1)))
        found = {
            "Point": self.point,
            "Standard_error": self.error,
            "Lower_bound": bands[0, 0],
            "Upper_bound": bands[0, 1],
        }
        for share, band in zip(shares, bands, strict=True):
            found |= dict(zip(edge_names(share), band, strict=True))
        if len(self.influences):
            rng = Stream(known(call.state.seed, "the seed")).generator("joint bands")
            by_curve = self.influences.reshape(len(self.influences), -1, self.wanted.periods)
            lags = self.wanted.bandwidth(self.wanted.periods - 1)
            critical = projections.simultaneous_critical_values(by_curve, lags, shares, rng)
            found |= named_edges(call, "Joint", self._bands(critical.reshape(-1, *self.point.shape[:2], 1)))
        if call.option("robust_bands") and not np.isnan(self.robust).all():
            found |= named_sets(call, self.robust)
        if not np.isnan(self.strength).all():
            found["First_stage_F"] = self.strength
        return Labelled(
            np.stack(list(found.values()), axis=-1), (*self.wanted.axes, Axis("statistic", tuple(found)))
        )


def _estimate(wanted: Projections) -> dict[str, _Estimates]:
    """By the names of their arrays."""
    impulses, found = _impulses(wanted), {"lp": _Estimates(wanted)}
    with wanted.model.call.progress("projecting") as report:
        for period, shock, (fit,) in _fits(wanted, impulses, [np.ones(len(wanted.rows), dtype=bool)]):
            found["lp"].add_fit(period, shock, fit)
            report((period + 1) / wanted.periods / (1 if wanted.state is None else 2), None)
        if wanted.state is None:
            return found
        found |= {name: _Estimates(wanted) for name in (*_STATES, "state_difference")}
        for period, shock, (on, off) in _fits(wanted, impulses, [wanted.state == 1, wanted.state == 0]):
            found["state_on"].add_fit(period, shock, on)
            found["state_off"].add_fit(period, shock, off)
            found["state_difference"].add(
                period, shock, on.estimate - off.estimate, on.influences - off.influences
            )
            report(0.5 + (period + 1) / wanted.periods / 2, None)
    return found


# Results


def _run(wanted: Projections) -> None:
    model, call, found = wanted.model, wanted.model.call, wanted.model.call.found
    estimates, derived = _estimate(wanted), wanted.series.derived
    errors = "Newey and West's" if wanted.bandwidth(0) else "White's"
    found.facts["Projections"] = (
        f"least squares with {errors} standard errors; {band_words(call)} bands from the normal distribution"
    )
    found.arrays.update({name: each.labelled() for name, each in estimates.items()})
    found.fields["lp"] = derived.struct(found.arrays["lp"])
    found.fields["lp"].update(
        {name: derived.struct(found.arrays[name]) for name in estimates if name != "lp"}
    )

    curves = found.arrays["lp"].select(wanted.shown).values[:, :, 0, 0].size
    bands = further_kinds(found.arrays["lp"])
    by_period = {**wanted.shown, "period": landmarks(wanted.axes[2], 5)}
    selection = {**by_period, "statistic": printed_by_period(model, curves, bands)}
    found.tables.append(
        Table(
            "lp", "Responses by local projections; period 1 is the impact", "statistic", selection, "period"
        )
    )
    if wanted.state is not None:
        _show_states(wanted, estimates["state_difference"], selection)
    layers = [
        *fan(call, "lp"),
        *(layer for name in bands for layer in outlined_band(call, "lp", name)),
        line("lp", "Point"),
    ]
    found.charts.append(
        response_chart(model, "lp", layers, wanted.shown, wanted.exogenous, " (local projections)")
    )
    for name in (each for each in ("lp", *_STATES) if each in estimates):
        _warn(wanted, name)
    present(derived)


def _show_states(wanted: Projections, difference: _Estimates, selection: Selection) -> None:
    from scipy.special import chdtrc

    model, call, found = wanted.model, wanted.model.call, wanted.model.call.found
    state, layers = call.long_name(call.option("lp_state")[0]), []
    counts = [int(np.sum(wanted.state == value)) for value in (1, 0)]
    found.facts["States"] = f"{state} is 1 on {counted(counts[0], 'date')} of the shock, and 0 on {counts[1]}"
    for number, (name, value) in enumerate(zip(_STATES, (1, 0), strict=True), 1):
        found.tables.append(
            Table(name, f"Responses when {state} is {value}", "statistic", selection, "period")
        )
        label = f"{state} is {value}, with {band_words(call)} band"
        layers += [
            replace(it, label=label, compared=number) for it in (*fan(call, name), line(name, "Point"))
        ]
    found.charts.append(
        response_chart(model, "states", layers, wanted.shown, wanted.exogenous, f", by {state}")
    )

    statistic = (difference.point / np.where(difference.error > 0, difference.error, np.nan)) ** 2
    axes = (*wanted.axes, Axis("statistic", ("statistic", "p_value")))
    found.arrays["state_test"] = Labelled(np.stack([statistic, chdtrc(1, statistic)], axis=-1), axes)
    found.fields["lp"]["state_test"] = wanted.series.derived.struct(found.arrays["state_test"])
    title = "Test that the two states' responses are equal, period by period"
    found.tables.append(
        Table("state_test", title, "statistic", {**selection, "statistic": ("p_value",)}, "period")
    )
    found.tables.append(
        Table(
            "state_difference",
            f"Responses when {state} is 1, less those when it is 0",
            "statistic",
            printed=False,
        )
    )


def _warn(wanted: Projections, name: str) -> None:
    call, array = wanted.model.call, wanted.model.call.found.arrays[name].select(wanted.shown)
    where = "" if name == "lp" else f" when {call.option('lp_state')[0]} is {int(name == 'state_on')}"
    linear = [each for each in array.axis("variable").labels if each not in wanted.series.derived.ratios]
    lacking = np.isnan(array.select({"variable": linear, "statistic": ("Point",)}).values).any(axis=(0, 1, 3))
    if lacking.any():
        call.warn(
            f"some projections{where} have too few observations, or a shock that does not vary, the first in "
            f"period {lacking.argmax() + 1}. Those responses are NaN. Lower irf, or use fewer lags."
        )
    if call.option("robust_bands"):
        warn_of_open_sets(
            call,
            array,
            {},
            f"the first stage{where} is not significant at {percent(1 - max(coverages(call)))}",
        )
    elif "First_stage_F" in array.axis("statistic").labels:
        is_weak = array.select({"statistic": ("First_stage_F",)}).values[..., 0] < WEAK_F
        for variable, shock in np.argwhere(is_weak.any(axis=2)).tolist():
            call.warn(
                f"the shock {array.axes[1].labels[shock]} is a weak instrument for the denominator of "
                f"{array.axes[0].labels[variable]}{where}: the robust F is below {WEAK_F} in "
                f"{is_weak[variable, shock].sum()} of {counted(wanted.periods, 'period')}. "
                "Set robust_bands for bands that allow for this."
            )
