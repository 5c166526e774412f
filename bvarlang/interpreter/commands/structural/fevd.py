"""bvar_fevd: each shock's share of the forecast error variance, or of the variance at some cycles."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from bvarlang.common.errors import listed
from bvarlang.common.outcome import Axis, Chart, Labelled, Layer, Selection, Table, numbered
from bvarlang.interpreter.bands import (
    check_joint_bands,
    first_coverage,
    joint_bands,
    joint_outline,
    with_statistics,
)
from bvarlang.interpreter.call import Call, Job, percent
from bvarlang.interpreter.commands.structural.identified import (
    budget,
    chosen_shocks,
    horizon_chart,
    printed_by_period,
    response_horizon,
    shown_responses,
)
from bvarlang.interpreter.derived.presentation import present
from bvarlang.interpreter.derived.series import Derived, derived_responses
from bvarlang.interpreter.identification.choice import choose_scheme
from bvarlang.interpreter.identification.scheme import Scheme
from bvarlang.interpreter.summaries import (
    Statistic,
    fan,
    keep_parameters,
    landmarks,
    line,
    struct,
    summary_array,
    summary_of,
)
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.stability import are_stable
from bvarlang.numerics.statistics.structural import variance_shares


def prepare(call: Call) -> Job:
    cycles = call.option("cycles")
    periods, scheme = 1 if cycles else response_horizon(call), choose_scheme(call)
    derived = derived_responses(scheme.model)
    slower = [name for name in derived.names if derived.span(name) > 1]
    if slower and call.option("cycles"):
        text = (
            f"cycles are counted in the model's periods, so {slower[0]}, which has a lower frequency, has "
            "no shares"
        )
        if any(word.text in slower for word in call.command.variables):
            raise call.fault(text, "List only series of the model's frequency.", "cycles")
        call.notice(text)
        derived = derived.only(set(derived.names) - set(slower))
    keep = budget(derived, len(scheme.parts) + scheme.model.sample.n, periods, "irf")
    check_joint_bands(call, keep)
    shown = shown_responses(derived, scheme.parts, chosen_shocks(scheme, scheme.parts))
    if len(scheme.shocks) == 1:  # the rest is 1 less its share
        shown.setdefault("shock", scheme.shocks)
    if not cycles:
        return partial(_by_horizon, scheme, derived, periods, keep, shown)
    if cycles[1] == math.inf and (summed := [name for name, it in derived.filters.items() if it.sums]):
        message = f"{listed(summed)} is cumulated, so its longest cycles have an infinite variance"
        raise call.fault(message, "Give the longest cycle a finite length.", "cycles")
    return partial(_at_cycles, scheme, derived, keep, shown)


def _shares(scheme: Scheme, derived: Derived, statistic: Statistic, period: Axis, keep: bool) -> Labelled:
    model, call, estimate = scheme.model, scheme.model.call, scheme.identify()
    summary = summary_of(model, estimate, statistic, "shares", keep, scheme=scheme, within=(0, 1))
    axes = Axis("variable", derived.all_names), Axis("shock", scheme.parts), period
    array, call.found.draws = summary_array(call, summary, *axes), summary.period_last
    joint = joint_bands(call, summary.period_last, array)
    call.found.arrays["fevd"] = with_statistics(array, {name: it.clip(0, 1) for name, it in joint.items()})
    keep_parameters(model, estimate.draws, scheme.shocks)
    if call.option("cycles") and not are_stable(estimate.point)[0]:
        call.notice("the estimated VAR is not stable, so these are shares of its pseudo-spectrum")
    return call.found.arrays["fevd"]


def _adding_up(scheme: Scheme) -> str:
    """Medians do not add up. Means do, and they are steadier than one rotation."""
    return "Mean" if scheme.model.central == "Median" else "Point"


def _by_horizon(scheme: Scheme, derived: Derived, periods: int, keep: bool, shown: Selection) -> None:
    model, call, found = scheme.model, scheme.model.call, scheme.model.call.found
    filters, horizon = list(derived.filters.values()), numbered("period", range(1, periods + 1))
    statistic = partial(variance_shares, periods=periods, with_rest=scheme.has_rest, filters=filters)
    found.fields["fevd"] = derived.struct(_shares(scheme, derived, statistic, horizon, keep))

    further = ["Joint"] * call.option("joint_bands")
    if len(shocks := shown.get("shock", scheme.parts)) == 1:
        printed = printed_by_period(model, len(shown.get("variable", derived.all_names)), further)
        title = f"Share of the shock {call.long_name(shocks[0])} in the forecast error variance"
        layers = [*fan(call, "fevd"), *joint_outline(call, "fevd"), line("fevd", model.central)]
    else:
        printed = (_adding_up(scheme),)
        title = f"Shares of the forecast error variance ({printed[0]})"
        layers = [Layer("stack", "fevd", select={"statistic": printed})]
    selection = {**shown, "statistic": printed, "period": landmarks(horizon, 5)}
    found.tables.append(
        Table("fevd", "Shares of the forecast error variance, by period", "statistic", selection, "period")
    )
    found.charts.append(horizon_chart(model, "fevd", title, layers, shown, by_shock=False))
    present(derived)


def _at_cycles(scheme: Scheme, derived: Derived, keep: bool, shown: Selection) -> None:
    from bvarlang.numerics.identification.forms import filtered_series, series_of
    from bvarlang.numerics.identification.spectrum import spectral_shares

    model, call, found = scheme.model, scheme.model.call, scheme.model.call.found
    series = [*map(series_of, range(model.sample.n)), *map(filtered_series, derived.filters.values())]
    shortest, longest = call.option("cycles")
    lengths = f"{shortest:g} to {longest:g}" if longest < math.inf else f"{shortest:g} or more"

    def statistic(parameters: Parameters) -> Iterator[np.ndarray]:
        yield spectral_shares(parameters, series, shortest, longest, scheme.has_rest)

    found.fields["fevd"] = struct(
        _shares(scheme, derived, statistic, Axis("period", (lengths,), (1.0,)), keep)
    )

    title = f"Shares of the variance at cycles of {lengths} periods"
    if len(shocks := shown.get("shock", scheme.parts)) == 1:
        printed, across = printed_by_period(model, 1), "statistic"
        label = f"{call.long_name(shocks[0])}, with {percent(first_coverage(call))} band"
        layer = Layer("ranges", "fevd", label, {**shown, "statistic": printed[:3]})
    else:
        printed, across = (_adding_up(scheme),), "shock"
        layer = Layer("stack", "fevd", select={**shown, "statistic": printed})
    found.tables.append(Table("fevd", title, "statistic", {**shown, "statistic": printed}, across))
    found.charts.append(Chart("fevd", title, "variable", (layer,), y_label="Share", zero_line=True))
