"""Several results of one kind as one: an array with a further axis, its table and its graph."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from bvarlang.common.errors import BvarError, Message, listed
from bvarlang.common.outcome import Axis, Chart, Labelled, Layer, Outcome, Selection, Table
from bvarlang.common.records import dataclass
from bvarlang.interpreter.call import percent
from bvarlang.interpreter.commands.comparing.differences import descriptions, have_unlike_periods
from bvarlang.interpreter.commands.comparing.matching import (
    JOINT,
    Names,
    main_array,
    matched,
    own_module,
    require_one_kind,
)
from bvarlang.interpreter.summaries import landmarks
from bvarlang.language.commands import FORECASTS, SHOCKS

_STATISTICS = ("Estimate", "Lower", "Upper")
_EDGES = (("HPDinf", "HPDsup"), ("Lower_bound", "Upper_bound"))
_OPTIONS_OF_UNITS = ("cumulate", "shock_size", "loglinear", "prefilter")
_MOST_PRINTED_WITH_BANDS = 16  # curves
_MOST_WITH_BANDS = 3  # results; more bands than that hide each other
_LAST_DATES_PRINTED = 8


@dataclass(frozen=True)
class Entry:
    """One of the results, with its names as the comparison has them."""

    outcome: Outcome
    names: dict[str, Names]  # by axis

    @property
    def central(self) -> str:
        """The statistic that its own graph shows."""
        drawn = (it for it in self.outcome.charts[0].layers if it.role == "main" and it.kind != "band")
        statistics = (it.select["statistic"] for it in drawn if len(it.select.get("statistic", ())) == 1)
        return next(statistics, ("Median",))[0]

    @property
    def band(self) -> str:
        """Of several, the first."""
        return f"{percent(float(np.ravel(self.outcome.options['conf_sig'])[0]))} band"

    def aligned(self, array: Labelled) -> Labelled:
        """With the matched labels alone, under their common names."""
        array = array.select({axis: tuple(names) for axis, names in self.names.items()})
        axes = (
            Axis(it.name, tuple(self.names[it.name][label] for label in it.labels))
            if it.name in self.names
            else it
            for it in array.axes
        )
        return Labelled(array.values, tuple(axes))

    @property
    def drawn(self) -> Labelled:
        """A forecast's fan opens at the last observation, one row before its table."""
        return self.outcome.arrays.get(f"{self.outcome.tables[0].array}_fan", main_array(self.outcome))

    def estimates(self, array: Labelled) -> Labelled:
        """The axes are those of `names`, the period, and `_STATISTICS`."""
        array = self.aligned(array)
        edges = next(pair for pair in _EDGES if pair[0] in array.axis("statistic").labels)
        array = array.select({"statistic": (self.central, *edges)})
        order = [[axis.name for axis in array.axes].index(it) for it in (*self.names, "period", "statistic")]
        axes = (*(array.axes[at] for at in order[:-1]), Axis("statistic", _STATISTICS))
        return Labelled(array.values.transpose(order), axes)


def compare(outcomes: Sequence[Outcome]) -> Outcome:
    """Results that have labels, matched by variable, shock, and period or date. No draws are needed."""
    kind = require_one_kind(outcomes)
    if module := own_module(kind):
        return module.compare(outcomes)
    names = {axis: found for axis in ("variable", "shock") if all(found := matched(outcomes, axis))}
    entries = [Entry(it, {axis: names[axis][at] for axis in names}) for at, it in enumerate(outcomes)]
    _require_one_clock(entries)
    result = Axis("result", tuple(it.label for it in outcomes))
    array = _joined([it.estimates(main_array(it.outcome)) for it in entries], result)
    shown, last, arrays = _shown(entries), outcomes[-1], {"comparison": array}
    long_names = _long_names(entries)
    if kind == FORECASTS:
        observed, data = _observed(entries)
        arrays |= {"fans": _joined([it.estimates(it.drawn) for it in entries], result), **observed}
        layers = (*_layers(entries, "fans", with_bands=True), *data)
    else:
        layers = _layers(entries, "comparison", with_bands=kind != SHOCKS)
    return Outcome(
        command="bvar_compare",
        title="Comparison",
        text=f"bvar_compare {' '.join(result.labels)};",
        position=last.position,
        lags=0,
        options={},
        inherited={},
        written=(),
        facts=tuple(_facts(entries)),
        arrays=arrays,
        tables=(_table(array, kind, shown),),
        charts=(_chart(entries[0], array, layers, kind, shown, long_names),),
        long_names=long_names,
        messages=tuple(Message("warning", text) for text in _doubts(outcomes)),
        graph_style=last.graph_style,
    )


def _require_one_clock(entries: Sequence[Entry]) -> None:
    """Period 4 of a monthly model is not that of a quarterly one, nor is row 200 a date."""
    remedy = (
        "Estimate the models on data of one frequency, with dates for all or for none. "
        "A nowcast is compared at its lowest frequency."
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
    """With `result` before the last axis, and NaN where one of them has no value."""
    axes = [_union(alike) for alike in zip(*(array.axes for array in arrays), strict=True)]
    values = np.full([len(arrays), *(len(axis.labels) for axis in axes)], np.nan)
    indices = [{label: at for at, label in enumerate(axis.labels)} for axis in axes]
    for own, array in zip(values, arrays, strict=True):
        cells = ([index[it] for it in axis.labels] for index, axis in zip(indices, array.axes, strict=True))
        own[np.ix_(*cells)] = array.values
    return Labelled(np.ascontiguousarray(np.moveaxis(values, 0, -2)), (*axes[:-1], result, axes[-1]))


def _union(axes: Sequence[Axis]) -> Axis:
    first = axes[0]
    if first.places is None:
        return Axis(first.name, tuple(dict.fromkeys(label for axis in axes for label in axis.labels)))
    places = {label: place for it in axes for label, place in zip(it.labels, it.places or (), strict=True)}
    labels = tuple(sorted(places, key=places.__getitem__))
    return Axis(first.name, labels, tuple(places[label] for label in labels), first.dated)


def _shown(entries: Sequence[Entry]) -> dict[str, tuple[str, ...]]:
    """What the commands' lists of variables choose. One that has no list does not widen the others'."""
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


def _long_names(entries: Sequence[Entry]) -> dict[str, str]:
    """The first result's go first. Shocks that are one under several names have all their long names."""
    names = {name: text for it in reversed(entries) for name, text in it.outcome.long_names.items()}
    for joint in entries[0].names.get("shock", {}).values():
        parts = joint.split(JOINT)
        if any(part in names for part in parts):
            names[joint] = JOINT.join(names.get(part, part) for part in parts)
    return names


def _facts(entries: Sequence[Entry]) -> Iterator[tuple[str, str]]:
    models = descriptions([entry.outcome for entry in entries])
    for entry, model in zip(entries, models, strict=True):
        yield entry.outcome.label, f"{entry.outcome.command} on {model}; {entry.central} and {entry.band}"


def _doubts(outcomes: Sequence[Outcome]) -> Iterator[str]:
    for name in _OPTIONS_OF_UNITS:
        values = [outcome.options.get(name) or None for outcome in outcomes]
        if len({frozenset(it) if isinstance(it, list) else it for it in values}) > 1:
            yield f"these results differ in {name}, so their figures are not in the same units"


def _table(array: Labelled, kind: str, shown: Selection) -> Table:
    period, title = array.axis("period"), f"{kind.capitalize()} compared"
    if kind == FORECASTS:
        return Table("comparison", title, "statistic", {**shown, "period": _common_dates(array)})
    if kind == SHOCKS:
        latest = {"period": _common_dates(array)[-_LAST_DATES_PRINTED:], "statistic": _STATISTICS[:1]}
        return Table("comparison", f"{title}: the last dates", "statistic", {**shown, **latest}, "result")
    curves = array.select(shown).values.size // (len(period.labels) * len(_STATISTICS))
    printed = _STATISTICS if curves <= _MOST_PRINTED_WITH_BANDS else _STATISTICS[:1]
    selection = {**shown, "period": landmarks(period, 5), "statistic": printed}
    return Table("comparison", f"{title}; period 1 is the impact", "statistic", selection, "period")


def _common_dates(array: Labelled) -> tuple[str, ...]:
    """Those that two results or more have a value for; failing that, all."""
    labels = array.axis("period").labels
    has_value = np.isfinite(array.values[..., 0]).reshape(-1, *array.values.shape[-3:-1]).any(axis=0)
    return tuple(label for label, has in zip(labels, has_value, strict=True) if has.sum() > 1) or labels


def _layers(entries: Sequence[Entry], array: str, with_bands: bool) -> tuple[Layer, ...]:
    bands, lines = [], []
    for number, entry in enumerate(entries, 1):
        label = entry.outcome.label
        edges, estimate = ({"result": (label,), "statistic": it} for it in (_STATISTICS[1:], _STATISTICS[:1]))
        if with_bands and len(entries) <= _MOST_WITH_BANDS:
            label = f"{label}, with {entry.band}"  # one key for both
            bands.append(Layer("band", array, label, edges, compared=number))
        lines.append(Layer("line", array, label, estimate, compared=number))
    return (*bands, *lines)


def _chart(
    first: Entry,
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


def _observed(entries: Sequence[Entry]) -> tuple[dict[str, Labelled], list[Layer]]:
    """The data that stand beside the forecast that starts last, which has seen most of them."""
    entry = max(entries, key=lambda it: (main_array(it.outcome).axis("period").places or (0,))[0])
    layers = [layer for layer in entry.outcome.charts[0].layers if layer.role == "data"]
    return {it.array: entry.aligned(entry.outcome.arrays[it.array]) for it in layers}, layers
