"""What the commands that report identified shocks share: which are shown, their memory, their charts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from bvarlang.common.errors import did_you_mean, listed
from bvarlang.common.outcome import Chart, Layer, Selection
from bvarlang.interpreter.bands import band_edges
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.derived.series import Derived
from bvarlang.interpreter.identification.scheme import REST, Scheme
from bvarlang.interpreter.model.specification import Specification
from bvarlang.interpreter.summaries import kept_numbers, summary_numbers

_MOST_PRINTED_BANDS = 16


def response_horizon(call: Call) -> int:
    if not (periods := call.option("irf")):
        remedy = f"Give the number of periods: {call.command.name}(irf = 40) {call.lags};"
        raise call.fault(f"irf is 0, which leaves {call.command.name} no periods", remedy, "irf")
    return periods


def budget(derived: Derived, paths: int, periods: int, *options: str) -> bool:
    """Require the memory to follow these many paths of each draw. Returns whether their draws are kept."""
    model, call = derived.model, derived.model.call
    numbers = paths * len(derived.all_names)
    kept = kept_numbers(call, numbers * periods)
    working = numbers * (call.lags + 3) + paths * derived.numbers_per_path
    model.require_memory(kept + working, summary_numbers(call) * (numbers + 5) * periods, *options)
    model.warn_if_slow([model.sample])
    return bool(kept)


def chosen_shocks(scheme: Scheme, reported: Sequence[str]) -> tuple[str, ...]:
    """Those that irf_shocks names, of what this command reports. It sticks, so it may name another's too."""
    call, exogenous = scheme.model.call, scheme.model.observed.exogenous
    names, known = call.option("irf_shocks"), (*scheme.parts, *exogenous)
    for name in names:
        if name not in known:
            message = (
                f"irf_shocks names {name}, which is no shock of the identification in force, nor exogenous"
            )
            remedy = did_you_mean(name, known, f"Choose among {listed(reported)}, or write irf_shocks = ().")
            raise call.fault(message, remedy, "irf_shocks")
        if known.count(name) > 1:
            message = f"irf_shocks names {name}, which is both a shock and an exogenous series"
            raise call.fault(message, "Rename the shock, or the series in a bvar_data block.", "irf_shocks")
    if call.has_written("irf_shocks"):
        for name in names:
            if name not in reported:
                what = "stands for the unidentified shocks" if name == REST else "is an exogenous series"
                call.warn(
                    f"{call.command.name} has no result for {name}, which {what}", call.place_of("irf_shocks")
                )
    return tuple(name for name in names if name in reported)


def shown_responses(
    derived: Derived, reported: Sequence[str], chosen: Sequence[str]
) -> dict[str, tuple[str, ...]]:
    """The list after LAGS goes before irf_shocks."""
    by_option = {"shock": tuple(chosen)} if chosen else {}
    return by_option | derived.model.shown(reported, derived.names)


def printed_by_period(model: Specification, curves: int) -> tuple[str, ...]:
    """The statistics of a table that has a row for each: with their bands, if the curves are few."""
    edges = band_edges(model.call)
    return (model.central, *edges) if curves * len(edges) <= 2 * _MOST_PRINTED_BANDS else (model.central,)


def horizon_chart(
    model: Specification, name: str, title: str, layers: Sequence[Layer], shown: Selection, by_shock: bool
) -> Chart:
    """With a panel for each variable and, if `by_shock`, each shock. Else the layers hold those shown."""
    if not by_shock and "shock" in shown:
        layers = [replace(layer, select={**layer.select, "shock": shown["shock"]}) for layer in layers]
    panels = ("variable", "shock") if by_shock else ("variable",)
    frequency = model.observed.dataset.calendar.letter
    return Chart(
        name, title, "period", tuple(layers), panels, shown, "period", from_impact=True, frequency=frequency
    )
