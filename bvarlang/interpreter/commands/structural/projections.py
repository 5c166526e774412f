"""bvar_lp: impulse responses by local projections."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from bvarlang.common.errors import counted, listed
from bvarlang.common.outcome import Axis, Labelled, Selection, Table
from bvarlang.interpreter import memory
from bvarlang.interpreter.bands import (
    band_words,
    coverages,
    further_kinds,
    outlined_band,
)
from bvarlang.interpreter.call import Call, Job, percent
from bvarlang.interpreter.commands.structural.identified import (
    chosen_shocks,
    printed_by_period,
    read_response_series,
    response_chart,
    response_horizon,
    shown_responses,
)
from bvarlang.interpreter.commands.structural.projection_estimates import (
    STATES,
    ProjectedResponses,
    Projections,
    estimate_projections,
)
from bvarlang.interpreter.commands.structural.robust import check_instruments, warn_of_open_sets
from bvarlang.interpreter.commands.structural.sizes import read_size
from bvarlang.interpreter.derived.presentation import present
from bvarlang.interpreter.identification.closed_forms import Cholesky
from bvarlang.interpreter.identification.instruments import WEAK_F, Instruments
from bvarlang.interpreter.identification.scheme import Scheme, observed_rows
from bvarlang.interpreter.model.rows.reading import observe
from bvarlang.interpreter.model.rows.window import choose_window
from bvarlang.interpreter.model.specification import Specification
from bvarlang.interpreter.summaries import fan, landmarks, line
from bvarlang.numerics.priors.least_squares.bootstrap import LeastSquares
from bvarlang.numerics.sample import collinear_columns
from bvarlang.numerics.var_model import VarModel
from bvarlang.syntax.nodes import DerivedBlock, Quoted, Word

_COLLINEAR = 1e-10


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


def _run(wanted: Projections) -> None:
    model, call, found = wanted.model, wanted.model.call, wanted.model.call.found
    estimates, derived = estimate_projections(wanted), wanted.series.derived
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
    for name in (each for each in ("lp", *STATES) if each in estimates):
        _warn(wanted, name)
    present(derived)


def _show_states(wanted: Projections, difference: ProjectedResponses, selection: Selection) -> None:
    from scipy.special import chdtrc

    model, call, found = wanted.model, wanted.model.call, wanted.model.call.found
    state, layers = call.long_name(call.option("lp_state")[0]), []
    counts = [int(np.sum(wanted.state == value)) for value in (1, 0)]
    found.facts["States"] = f"{state} is 1 on {counted(counts[0], 'date')} of the shock, and 0 on {counts[1]}"
    for number, (name, value) in enumerate(zip(STATES, (1, 0), strict=True), 1):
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
