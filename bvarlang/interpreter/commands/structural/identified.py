"""What the commands on identified shocks share: the choice of shocks, checks of memory, and charts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from bvarlang.common.errors import did_you_mean, listed
from bvarlang.common.outcome import Chart, Layer, Selection
from bvarlang.common.records import dataclass
from bvarlang.interpreter.bands import band_edges, further_names
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.derived.series import Derived, derived_responses
from bvarlang.interpreter.identification.scheme import REST, Scheme
from bvarlang.interpreter.model.specification import Specification
from bvarlang.interpreter.summaries import kept_numbers, summary_numbers
from bvarlang.numerics.statistics.filters import with_filtered
from bvarlang.numerics.statistics.structural import cumulated

_MOST_PRINTED_BANDS = 16


@dataclass(frozen=True)
class ResponseSeries:
    """The series that have responses: the variables, the linear derived series, and their ratios."""

    derived: Derived
    summed: list[int]  # those that `cumulate` names

    @property
    def names(self) -> tuple[str, ...]:
        return self.derived.all_names

    @property
    def ratios(self) -> list[int]:
        return [self.names.index(name) for name in self.derived.ratios]

    def of(self, periods: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Each period's (..., series), from the variables' (..., n)."""
        paths = self.derived.beside_responses(periods)
        return cumulated(paths, self.summed) if self.summed else paths

    def undivided(self, periods: Iterable[np.ndarray]) -> Iterator[list[np.ndarray]]:
        """The same with each ratio's numerator in its place, and beside that the denominators."""
        filters, ratios = self.derived.filters, self.derived.ratios
        numerators = [filters.get(name) or ratios[name][0] for name in self.derived.names]
        paths = with_filtered(periods, [*numerators, *(below for _, below in ratios.values())])
        return (np.split(values, [len(self.names)], axis=-1) for values in cumulated(paths, self.summed))

    def describe(self) -> list[str]:
        return (
            [f"the responses of {listed(self.names[at] for at in self.summed)} are cumulated"]
            if self.summed
            else []
        )


def read_response_series(model: Specification) -> ResponseSeries:
    call, derived = model.call, derived_responses(model, ratios=True)
    if ratios := [name for name in call.option("cumulate") if name in derived.ratios]:
        remedy = "Cumulate its two parts instead, as in multiplier = cumsum(y)/cumsum(g);"
        raise call.fault(f"cumulate names {ratios[0]}, which is a ratio", remedy, "cumulate")
    summed = call.positions("cumulate", derived.all_names, "in varobs")
    if slow := [name for name in call.option("cumulate") if derived.span(name) > 1]:
        message = f"cumulate adds up the model's periods, but {slow[0]} has a lower frequency"
        raise call.fault(message, f"Define cumsum({slow[0]}) in bvar_derived.", "cumulate")
    return ResponseSeries(derived, summed)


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
    return bool(kept)


def chosen_shocks(scheme: Scheme, reported: Sequence[str]) -> tuple[str, ...]:
    """The shocks that irf_shocks names, among those that this command reports.

    The option stays in force, so it may also name the shocks of another command.
    """
    call, exogenous = scheme.model.call, scheme.model.observed.exogenous
    names, known = call.option("irf_shocks"), (*scheme.parts, *exogenous)
    for name in names:
        if name not in known:
            message = (
                f"irf_shocks names {name}, which is no shock of the identification scheme in force, and no "
                "exogenous series"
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


def printed_by_period(model: Specification, curves: int, further: Sequence[str] = ()) -> tuple[str, ...]:
    """The statistics of a table that has a row for each: with their bands, if the curves are few.

    The `further` kinds of band were asked for, and are always printed.
    """
    edges = band_edges(model.call)
    if curves * len(edges) > 2 * _MOST_PRINTED_BANDS:
        edges = ()
    return (model.central, *edges, *(name for kind in further for name in further_names(kind)))


def response_chart(
    model: Specification,
    name: str,
    layers: Sequence[Layer],
    shown: Selection,
    exogenous: Sequence[str],
    suffix: str = "",
) -> Chart:
    shocks, title = shown.get("shock", (*model.call.shocks, *exogenous)), "Impulse responses"
    if len(shocks) == 1:
        what = "series" if shocks[0] in exogenous else "shock"
        title = f"Responses to the {what} {model.call.long_name(shocks[0])}"
    return replace(horizon_chart(model, name, title + suffix, layers, shown, len(shocks) > 1), zero_line=True)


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
