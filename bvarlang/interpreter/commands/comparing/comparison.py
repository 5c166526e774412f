"""Lays responses, shares, forecasts or shock series over each other, in one table and one graph."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace

import numpy as np

from bvarlang.common.errors import BvarError, Message, listed
from bvarlang.common.outcome import Axis, Chart, Labelled, Layer, Outcome, Selection, Table, numbered
from bvarlang.common.records import dataclass
from bvarlang.interpreter.bands import edge_names
from bvarlang.interpreter.call import percent
from bvarlang.interpreter.commands.comparing.differences import descriptions, differences, have_unlike_periods
from bvarlang.interpreter.commands.comparing.matching import (
    JOINT,
    Names,
    main_array,
    matched,
    own_module,
    require_one_kind,
)
from bvarlang.interpreter.commands.comparing.outcome import comparison_outcome
from bvarlang.interpreter.derived.presentation import parts_of
from bvarlang.interpreter.summaries import landmarks
from bvarlang.language.commands import FORECASTS, RESPONSES, SHOCKS

_STATISTICS = ("Estimate", "Lower", "Upper")
_EDGES = (("HPDinf", "HPDsup"), ("Lower_bound", "Upper_bound"))
_OPTIONS_OF_UNITS = ("cumulate", "shock_size", "loglinear", "prefilter")
_MOST_PRINTED_WITH_BANDS = 16  # curves
_MOST_OVERLAID = 6  # results; a graph has no more colours and dashes that can be told apart
_MOST_LINES_PRINTED = 120  # of the robustness table with its bands
_PERIODS_OF_ROBUSTNESS = 4
_LAST_DATES_PRINTED = 8


@dataclass(frozen=True)
class ComparedResult:
    """One of the results, with its names as the comparison has them."""

    outcome: Outcome
    names: dict[str, Names]  # by axis

    @property
    def central(self) -> str:
        """The statistic that its own graph shows."""
        drawn = (it for it in self.outcome.charts[0].layers if it.role == "main" and it.kind != "band")
        statistics = (it.select["statistic"] for it in drawn if it.select.get("statistic"))
        return next(statistics, ("Median",))[0]

    @property
    def coverages(self) -> list[float]:
        return [float(each) for each in np.ravel(self.outcome.options["conf_sig"])]

    @property
    def band(self) -> str:
        return f"{listed(map(percent, self.coverages))} band{'s' * (len(self.coverages) > 1)}"

    @property
    def later_edges(self) -> list[tuple[str, str]]:
        """The names of the edges of its second and later bands."""
        return [edge_names(coverage) for coverage in self.coverages[1:]]

    def aligned(self, array: Labelled) -> Labelled:
        """Keep the variables and shocks that are compared, under their common names."""
        array = array.select({axis: tuple(names) for axis, names in self.names.items()})
        axes = (
            Axis(it.name, tuple(self.names[it.name][label] for label in it.labels))
            if it.name in self.names
            else it
            for it in array.axes
        )
        return replace(array, axes=tuple(axes))

    @property
    def drawn(self) -> Labelled:
        """A forecast's fan opens at the last observation, one row before its table."""
        return self.outcome.arrays.get(f"{self.outcome.tables[0].array}_fan", main_array(self.outcome))

    def estimates(self, array: Labelled) -> Labelled:
        """The axes are those of `names`, the period, `_STATISTICS` and the later edges."""
        array = self.aligned(array)
        edges = next(pair for pair in _EDGES if pair[0] in array.axis("statistic").labels)
        later = [name for pair in self.later_edges for name in pair]
        array = array.select({"statistic": (self.central, *edges, *later)})
        order = [[axis.name for axis in array.axes].index(it) for it in (*self.names, "period", "statistic")]
        axes = (*(array.axes[at] for at in order[:-1]), Axis("statistic", (*_STATISTICS, *later)))
        errors = None if array.errors is None else array.errors.transpose(order)
        return Labelled(array.values.transpose(order), axes, errors)


def compare(outcomes: Sequence[Outcome], periods: Sequence[int] = ()) -> Outcome:
    """Compare labelled results, matched by variable, shock, and period or date. No draws are needed.

    `periods` count from 1, and choose what the table shows.
    """
    kind = require_one_kind(outcomes)
    if module := own_module(kind):
        return module.compare(outcomes)
    # Calendar years and probabilities have tables and graphs of their own, here as in each result.
    parts = [parts_of(outcome) for outcome in outcomes]
    endings = [ending for ending in parts[0] if all(ending in each for each in parts)]
    whole = None
    for ending in endings if any(endings) else ():
        with suppress(BvarError) if ending else nullcontext():  # such a part may share no series
            part = _overlaid([each[ending] for each in parts], kind, () if ending else periods)
            whole = _with_part(whole, part, ending)
    if whole is None and any(it.tables[0].shown.get("variable") in ([], ()) for it in outcomes):
        raise BvarError(
            "these results show no series in common", remedy="List the same series in each command."
        )
    return whole or _overlaid(outcomes, kind, periods)


def _with_part(whole: Outcome | None, part: Outcome, ending: str) -> Outcome:
    """The comparison so far and another, whose names take this ending. A probability has no band."""
    words, has_bands = f" ({ending[1:].replace('_', ' ')})" if ending else "", "probability" not in ending
    whole = whole or replace(part, arrays={}, tables=(), charts=())
    tables, charts = list(whole.tables), list(whole.charts)
    for table in part.tables:
        if not has_bands:
            table = replace(table, shown={**table.shown, "statistic": _STATISTICS[:1]}, shown_across="result")
        tables.append(replace(table, array=table.array + ending, title=table.title + words))
    for chart in part.charts:
        layers = [replace(it, array=it.array + ending) for it in chart.layers]
        if not has_bands:
            layers = [
                replace(it, label=it.label.partition(", with ")[0]) for it in layers if it.kind != "band"
            ]
        charts.append(
            replace(chart, name=chart.name + ending, title=chart.title + words, layers=tuple(layers))
        )
    arrays = {**whole.arrays, **{name + ending: array for name, array in part.arrays.items()}}
    return replace(whole, arrays=arrays, tables=tuple(tables), charts=tuple(charts))


def _overlaid(outcomes: Sequence[Outcome], kind: str, periods: Sequence[int]) -> Outcome:
    names = {axis: found for axis in ("variable", "shock") if all(found := matched(outcomes, axis))}
    entries = [
        ComparedResult(it, {axis: names[axis][at] for axis in names}) for at, it in enumerate(outcomes)
    ]
    _require_same_periods(entries)
    result = Axis("result", tuple(it.label for it in outcomes))
    array = _joined([it.estimates(main_array(it.outcome)) for it in entries], result)
    shown, arrays = _shown(entries), {"comparison": array}
    long_names = _long_names(entries)
    is_many = len(entries) > _MOST_OVERLAID
    chosen = _chosen_periods(array, kind, periods, is_many)
    if kind == FORECASTS:
        observed, data = _observed(entries)
        arrays |= {"fans": _joined([it.estimates(it.drawn) for it in entries], result), **observed}
        layers = (*_layers(entries, "fans", with_bands=True), *data)
    else:
        layers = _layers(entries, "comparison", with_bands=kind != SHOCKS)
    charts = [_chart(entries[0], array, layers, kind, shown, long_names)]
    if outcomes[0].options.get("cycles"):
        charts = []  # one figure for each variable makes no line
    if (is_many and kind != SHOCKS) or not charts:
        arrays["robustness"] = _for_robustness_graph(array.select({"period": chosen}))
        charts[:0] = _robustness_charts(entries, arrays["robustness"], kind, shown, long_names)
    return comparison_outcome(
        outcomes,
        facts=_facts(entries),
        arrays=arrays,
        tables=(_table(array, kind, {**shown, "period": chosen}, is_many),),
        charts=charts,
        long_names=long_names,
        messages=tuple(Message("warning", text) for text in _warnings_of_units(outcomes)),
    )


def _require_same_periods(entries: Sequence[ComparedResult]) -> None:
    """Refuse results whose periods mean different things, such as months and quarters."""
    remedy = (
        "Estimate the models on data of one frequency, with dates for all or for none. "
        "A nowcast is compared at its lowest frequency."
    )
    if len({tuple(it.outcome.options.get("cycles", ())) for it in entries}) > 1:
        raise BvarError(
            "these results are shares of different variances",
            remedy="Give them all the same cycles, or none.",
        )
    periods = {it.outcome.label: it.drawn.axis("period") for it in entries}
    dated = {axis.dated: label for label, axis in periods.items()}
    if len(dated) > 1:
        raise BvarError(f"{dated[True]} has dates, and {dated[False]} has only row numbers", remedy=remedy)
    frequencies = {unit: it.outcome.label for it in entries if (unit := it.outcome.charts[0].frequency)}
    if len(frequencies) > 1 or have_unlike_periods(periods.values()):
        unlike = frequencies.values() if len(frequencies) > 1 else periods
        raise BvarError(f"{listed(unlike)} have periods of different lengths", remedy=remedy)


def _joined(arrays: Sequence[Labelled], result: Axis) -> Labelled:
    """Stack the arrays along a new axis `result`, with NaN where one of them has no value."""
    axes = [_union(alike) for alike in zip(*(array.axes for array in arrays), strict=True)]
    values = np.full([len(arrays), *(len(axis.labels) for axis in axes)], np.nan)
    indices = [{label: at for at, label in enumerate(axis.labels)} for axis in axes]
    errors = np.zeros(values.shape)
    for number, array in enumerate(arrays):
        cells = ([index[it] for it in axis.labels] for index, axis in zip(indices, array.axes, strict=True))
        place = np.ix_([number], *cells)
        values[place], errors[place] = array.values, 0 if array.errors is None else array.errors
    values, errors = (np.ascontiguousarray(np.moveaxis(each, 0, -2)) for each in (values, errors))
    return Labelled(values, (*axes[:-1], result, axes[-1]), errors if errors.any() else None)


def _union(axes: Sequence[Axis]) -> Axis:
    first = axes[0]
    if first.places is None:
        return Axis(first.name, tuple(dict.fromkeys(label for axis in axes for label in axis.labels)))
    places = {label: place for it in axes for label, place in zip(it.labels, it.places or (), strict=True)}
    labels = tuple(sorted(places, key=places.__getitem__))
    return Axis(first.name, labels, tuple(places[label] for label in labels), first.dated)


def _shown(entries: Sequence[ComparedResult]) -> dict[str, tuple[str, ...]]:
    """The variables and shocks that the commands listed after their lags, if any did."""
    shown = {}
    for axis in entries[0].names:
        chosen = (
            entry.names[axis][name]
            for entry in entries
            for name in entry.outcome.tables[0].shown.get(axis, ())
            if name in entry.names[axis]
        )
        if labels := tuple(dict.fromkeys(chosen)):
            shown[axis] = labels
    return shown


def _long_names(entries: Sequence[ComparedResult]) -> dict[str, str]:
    """Merge the results' long names. Where they differ, the first result's are used."""
    names = {name: text for it in reversed(entries) for name, text in it.outcome.long_names.items()}
    for joint in entries[0].names.get("shock", {}).values():
        parts = joint.split(JOINT)
        if any(part in names for part in parts):
            names[joint] = JOINT.join(names.get(part, part) for part in parts)
    return names


def _facts(entries: Sequence[ComparedResult]) -> Iterator[tuple[str, str]]:
    models = descriptions([entry.outcome for entry in entries])
    for entry, model in zip(entries, models, strict=True):
        yield entry.outcome.label, f"{entry.outcome.command} on {model}; {entry.central} and {entry.band}"


def _warnings_of_units(outcomes: Sequence[Outcome]) -> Iterator[str]:
    for name in _OPTIONS_OF_UNITS:
        values = [outcome.options.get(name) or None for outcome in outcomes]
        if len({frozenset(it) if isinstance(it, list) else 1.0 if it == "unit" else it for it in values}) > 1:
            yield f"these results differ in {name}, so their figures are not in the same units"
    for outcome in outcomes:
        if outcome.options.get("lp_state"):
            yield f"{outcome.label} is shown for both states together; its own results show each state"


def _chosen_periods(array: Labelled, kind: str, periods: Sequence[int], is_many: bool) -> tuple[str, ...]:
    labels = _common_dates(array) if kind in (FORECASTS, SHOCKS) else array.axis("period").labels
    if periods and max(periods) > len(labels):
        message = f"compare_periods asks for period {max(periods)}, and these results have {len(labels)}"
        raise BvarError(message, remedy="Name earlier periods, or lengthen the results' horizon.")
    if periods:
        return tuple(labels[period - 1] for period in periods)
    if kind == SHOCKS:
        return labels[-_LAST_DATES_PRINTED:]
    if is_many:
        return landmarks(Axis("period", _common_dates(array)), _PERIODS_OF_ROBUSTNESS)
    return labels if kind == FORECASTS else landmarks(array.axis("period"), 5)


def _table(array: Labelled, kind: str, shown: Selection, is_many: bool) -> Table:
    title, estimates = f"{kind.capitalize()} compared", {**shown, "statistic": _STATISTICS[:1]}
    if kind == SHOCKS:
        return Table("comparison", title, "statistic", estimates, "period" if is_many else "result")
    title += "; period 1 is the impact" * (kind == RESPONSES)
    lines, periods = array.select(estimates).values.size, len(shown["period"])
    if is_many:  # one line for each result, with its band or else with its periods across
        if lines <= _MOST_LINES_PRINTED:
            return Table("comparison", title, "statistic", shown)
        return Table("comparison", title, "statistic", estimates, "period")
    if kind == FORECASTS:
        return Table("comparison", title, "statistic", shown)
    return Table(
        "comparison",
        title,
        "statistic",
        shown if lines <= _MOST_PRINTED_WITH_BANDS * periods else estimates,
        "period",
    )


def _common_dates(array: Labelled) -> tuple[str, ...]:
    """The dates for which at least two results have a value, or all dates if there are none."""
    labels = array.axis("period").labels
    has_value = np.isfinite(array.values[..., 0]).reshape(-1, *array.values.shape[-3:-1]).any(axis=0)
    return tuple(label for label, has in zip(labels, has_value, strict=True) if has.sum() > 1) or labels


def _legend_names(entries: Sequence[ComparedResult]) -> list[str]:
    """Each label, with what sets its result apart."""
    pairs = zip(entries, differences([entry.outcome for entry in entries]), strict=True)
    return [entry.outcome.label + f" ({apart})" * bool(apart) for entry, apart in pairs]


def _layers(entries: Sequence[ComparedResult], array: str, with_bands: bool) -> tuple[Layer, ...]:
    """Each result's line and bands. Of many, the first stands out from the lines of the others."""
    bands, lines, estimate = [], [], {"statistic": _STATISTICS[:1]}
    overlaid = entries if len(entries) <= _MOST_OVERLAID else entries[:1]
    for number, (entry, label) in enumerate(zip(overlaid, _legend_names(entries), strict=False), 1):
        own = {"result": (entry.outcome.label,)}
        if with_bands:
            label = f"{label}, with {entry.band}"  # one key for the line and its bands
            for edges in (_STATISTICS[1:], *entry.later_edges):
                bands.append(Layer("band", array, label, {**own, "statistic": edges}, compared=number))
        lines.append(Layer("line", array, label, own | estimate, compared=number))
    if others := tuple(entry.outcome.label for entry in entries[len(overlaid) :]):
        lines.append(
            Layer("line", array, f"the other {len(others)} results", {"result": others, **estimate}, "many")
        )
    return (*bands, *lines)


def _for_robustness_graph(array: Labelled) -> Labelled:
    """For the robustness graph, whose panels are periods, and whose results are numbered to fit its axis."""
    *others, _, result, statistic = array.axes
    period = Axis("period", array.axis("period").labels)
    return Labelled(
        array.values, (*others, period, numbered("result", range(1, len(result.labels) + 1)), statistic)
    )


def _robustness_charts(
    entries: Sequence[ComparedResult],
    array: Labelled,
    kind: str,
    shown: Selection,
    long_names: Mapping[str, str],
) -> Iterator[Chart]:
    """For each shock, a panel for each variable and period, in which every result has one stroke."""
    key = "; ".join(f"{number}: {name}" for number, name in enumerate(_legend_names(entries), 1))
    bands = {percent(entry.coverages[0]) for entry in entries}
    label = f"estimate, with {bands.pop() if len(bands) == 1 else 'its own'} band"
    shocks = shown.get("shock") or array.axis("shock").labels if "shock" in entries[0].names else ("",)
    for number, shock in enumerate(shocks, 1):
        layer = Layer("ranges", "robustness", label, {"shock": (shock,), "statistic": _STATISTICS})
        yield Chart(
            "robustness" if number == 1 else f"robustness_{number}",
            f"{kind.capitalize()} compared" + f": the shock {long_names.get(shock, shock)}" * bool(shock),
            "result",
            (layer,),
            ("variable", "period"),
            {axis: labels for axis, labels in shown.items() if axis == "variable"},
            x_label=key,
            zero_line=kind != FORECASTS,
        )


def _chart(
    first: ComparedResult,
    array: Labelled,
    layers: Sequence[Layer],
    kind: str,
    shown: Selection,
    long_names: Mapping[str, str],
) -> Chart:
    title, panels, own = f"{kind.capitalize()} compared", tuple(first.names), first.outcome.charts[0]
    if len(panels) == 2 and len(shocks := shown.get("shock") or array.axis("shock").labels) == 1:
        title, panels = f"{title}: the shock {long_names.get(shocks[0], shocks[0])}", ("variable",)
        layers = [replace(layer, select={**layer.select, "shock": shocks}) for layer in layers]
    return Chart(
        "compare",
        title,
        "period",
        tuple(layers),
        panels,
        {axis: labels for axis, labels in shown.items() if axis in panels},
        own.x_label,
        zero_line=kind != FORECASTS,
        from_impact=own.from_impact,
        frequency=own.frequency,
    )


def _observed(entries: Sequence[ComparedResult]) -> tuple[dict[str, Labelled], list[Layer]]:
    """The data that stand beside the forecast that starts last, which has seen most of them."""
    entry = max(entries, key=lambda it: (main_array(it.outcome).axis("period").places or (0,))[0])
    layers = [layer for layer in entry.outcome.charts[0].layers if layer.role == "data"]
    return {it.array: entry.aligned(entry.outcome.arrays[it.array]) for it in layers}, layers
