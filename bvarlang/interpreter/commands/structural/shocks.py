"""bvar_shocks: the structural shocks on each date."""

from __future__ import annotations

from functools import partial

import numpy as np

from bvarlang.common.errors import BvarError, did_you_mean, listed
from bvarlang.common.outcome import Axis, Chart, Labelled, Table
from bvarlang.interpreter.bands import printed_statistics
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.commands.structural.identified import chosen_shocks
from bvarlang.interpreter.identification.choice import choose_scheme
from bvarlang.interpreter.identification.scheme import Scheme
from bvarlang.interpreter.summaries import (
    fan,
    keep_parameters,
    kept_numbers,
    line,
    struct,
    summary_array,
    summary_numbers,
    summary_of,
)
from bvarlang.numerics.statistics.structural import shock_series

_PERIODS_PRINTED = 4
_LARGEST_NAMED = 3


def prepare(call: Call) -> Job:
    scheme = choose_scheme(call)
    model, chosen = scheme.model, chosen_shocks(scheme, scheme.shocks)
    for word in call.command.variables:
        if word.text not in scheme.shocks:
            remedy = did_you_mean(word.text, scheme.shocks, f"Choose among {listed(scheme.shocks)}.")
            raise BvarError(
                f"{word.text} is not a shock of the identification scheme in force", word.position, remedy
            )
    numbers = len(scheme.shocks) * model.sample.length
    kept = kept_numbers(call, numbers)
    model.require_memory(kept + 2 * model.sample.n**2, summary_numbers(call) * numbers)
    shown = tuple(dict.fromkeys(word.text for word in call.command.variables)) or chosen or scheme.shocks
    return partial(_run, scheme, bool(kept), {"shock": shown})


def _run(scheme: Scheme, keep: bool, shown: dict[str, tuple[str, ...]]) -> None:
    model, call, found = scheme.model, scheme.model.call, scheme.model.call.found
    estimate, statistic = scheme.identify(), partial(shock_series, sample=model.sample)
    summary = summary_of(model, estimate, statistic, "shocks", keep, scheme=scheme)
    period = model.observed.axis(model.window.start, model.window.stop)
    found.arrays["shocks"] = array = summary_array(call, summary, Axis("shock", scheme.shocks), period)
    found.fields["shocks"] = struct(array)
    found.draws = summary.period_last
    keep_parameters(model, estimate.draws, scheme.shocks)
    found.facts["Largest"] = _largest(array.select({**shown, "statistic": (model.central,)}))
    selection = {**shown, "period": period.labels[-_PERIODS_PRINTED:], "statistic": printed_statistics(call)}
    title = "Shocks in the last periods, in standard deviations"
    found.tables.append(Table("shocks", title, "statistic", selection))
    layers = (*fan(call, "shocks"), line("shocks", model.central))
    title = "Structural shocks, in standard deviations"
    found.charts.append(Chart("shocks", title, "period", layers, ("shock",), shown, zero_line=True))


def _largest(central: Labelled) -> str:
    values, (shock, period, _) = central.values[:, :, 0], central.axes
    order = np.argsort(-np.abs(values), axis=None, kind="stable")[:_LARGEST_NAMED]
    where = "in" if period.dated else "in row"
    return listed(
        f"{shock.labels[at]} {where} {period.labels[row]} ({values[at, row]:+.1f})"
        for at, row in zip(*np.unravel_index(order, values.shape), strict=True)
    )
