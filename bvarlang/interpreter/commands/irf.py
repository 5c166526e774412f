"""bvar_irf: impulse responses."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from bvarlang.errors import listed
from bvarlang.interpreter.bands import band_edges
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.identification.choice import Exact, Scheme, choose_scheme
from bvarlang.interpreter.summaries import (
    RESPONSE_STATISTICS,
    fan,
    kept_numbers,
    landmarks,
    line,
    simulations,
    struct,
    summary_array,
    summary_numbers,
    summary_of,
)
from bvarlang.limits import MOST_PANELS
from bvarlang.numerics.dynamics import responses
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.statistics.structural import cumulated, dynare_responses, unit_impact
from bvarlang.outcome import Axis, Chart, Labelled, Layer, Table, numbered

_MOST_PRINTED_WITH_BANDS = 16  # responses


def response_horizon(call: Call) -> int:
    if not (periods := call.option("irf")):
        remedy = f"Give the number of periods: {call.command.name}(irf = 40) {call.lags};"
        raise call.fault(f"irf is 0, which leaves {call.command.name} no periods", remedy, "irf")
    return periods


def budget(scheme: Scheme, paths: int, periods: int, *options: str) -> bool:
    """Require the memory to follow these many paths of each draw. Returns whether their draws are kept."""
    model = scheme.model
    numbers = paths * model.sample.n
    kept = kept_numbers(model.call, numbers * periods)
    model.require_memory(
        kept + numbers * (model.call.lags + 3),
        summary_numbers(model.call) * (numbers + 5) * periods,
        *options,
    )
    model.warn_if_slow([model.sample])
    return bool(kept)


def prepare(call: Call) -> Job:
    periods, scheme = response_horizon(call), choose_scheme(call)
    variables, facts = scheme.model.variables, call.found.facts
    summed = call.positions("cumulate", variables, "in varobs")
    own = scheme.own_variables() if call.option("shock_size") == "unit" else None
    facts["Size"] = "one standard deviation"
    if own is not None:
        moves = listed(f"{shock} moves {variables[at]}" for shock, at in zip(scheme.shocks, own, strict=True))
        facts["Size"] = (
            f"{'each shock moves its variable' if isinstance(scheme, Exact) else moves} by 1 on impact"
        )
    if summed:
        facts["Size"] += f"; the responses of {listed(variables[at] for at in summed)} are cumulated"
    as_dynare = call.environment.match_dynare and isinstance(scheme, Exact) and scheme.name != "longrun"
    if as_dynare:
        call.warn(
            "--match-dynare: after the impact these are Dynare's figures, which are not the impulse responses"
        )

    def statistic(parameters: Parameters) -> Iterator[np.ndarray]:
        impact = parameters.impact if own is None else unit_impact(parameters, own, scheme.keeps_signs)
        paths = (dynare_responses if as_dynare else responses)(parameters, impact, periods)
        return cumulated(paths, summed) if summed else paths

    keep = budget(scheme, len(scheme.shocks), periods, "irf")
    shown = scheme.model.shown(scheme.shocks)
    if scheme.shocks == variables and len(shown.get("variable", ())) * len(variables) > MOST_PANELS:
        shown["shock"] = shown["variable"]  # not all can be drawn, so the list chooses among these too
    return partial(_run, scheme, statistic, periods, keep, shown)


def _run(scheme: Scheme, statistic: Any, periods: int, keep: bool, shown: dict[str, Any]) -> None:
    model, call, found = scheme.model, scheme.model.call, scheme.model.call.found
    summary = summary_of(model, scheme.identify(), statistic, "responses", keep)
    axes = (
        Axis("variable", model.variables),
        Axis("shock", scheme.shocks),
        numbered("period", range(1, periods + 1)),
    )
    found.arrays["irf"] = summary_array(call, summary, *axes, leading=RESPONSE_STATISTICS)
    found.fields["irf"] = struct(found.arrays["irf"])
    found.draws = summary.period_last
    found.simulations = simulations(
        call, {"sampled_irfs": None if summary.draws is None else summary.draws.T}
    )

    edges = band_edges(call)
    count = len(shown.get("variable", model.variables)) * len(shown.get("shock", scheme.shocks))
    printed = (model.central, *edges * (count <= _MOST_PRINTED_WITH_BANDS))
    selection = {**shown, "period": landmarks(axes[2], 5), "statistic": printed}
    found.tables.append(
        Table("irf", "Responses by period; period 1 is the impact", "statistic", selection, "period")
    )
    layers = [*fan(call, "irf"), line("irf", model.central)]
    if scheme.restricted:
        restricted = np.zeros([len(axis.labels) for axis in axes])
        for each in scheme.restricted:
            if 0 <= each.period < periods:
                restricted[each.variable, each.shock, each.period] = 1
        found.arrays["restricted"] = Labelled(restricted, axes)
        layers.insert(0, Layer("shade", "restricted", "restricted"))
    panels = ("variable", "shock") if len(scheme.shocks) > 1 else ("variable",)
    title = "Impulse responses" if len(scheme.shocks) > 1 else f"Responses to the shock {scheme.shocks[0]}"
    found.charts.append(Chart("irf", title, "period", tuple(layers), panels, shown, "period", zero_line=True))
