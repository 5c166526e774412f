"""Gives lower-frequency series and probabilities tables and graphs of their own.

A command lays out its results as if every series had the model's frequency, and then calls `present`.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from bvarlang.common.outcome import Axis, Chart, Labelled, Layer, Outcome, Table
from bvarlang.interpreter.call import Findings
from bvarlang.interpreter.derived.series import Derived

_SUFFIX = re.compile(r"(_annual|_quarterly|_monthly|)(_probability|)$")  # of the names that are made here

Display = TypeVar("Display", Table, Chart)


def present(derived: Derived) -> None:
    found = derived.model.call.found
    tables, charts = list(found.tables), list(found.charts)
    for span in sorted({derived.span(name) for name in derived.names} - {1}):
        names = [name for name in derived.names if derived.span(name) == span]
        _split(found, found.tables, tables, names, partial(_table_by_period, derived, span))
        _split(found, found.charts, charts, names, partial(_chart_by_period, derived, span))
        _blank_other_rows(derived, span, names, [table.array for table in tables])
    present_probabilities(derived)


def present_probabilities(derived: Derived) -> None:
    """The bands and the median of a series that is 0 or 1 say little. Its mean is a probability."""
    found, names = derived.model.call.found, derived.probabilities
    if names:
        summaries = [table for table in found.tables if _has(found, table, "statistic")]
        tables = [table for table in summaries if table.printed] or summaries[:1]
        _split(found, found.tables, tables, names, partial(_table_of_probabilities, found))
        _split(found, found.charts, list(found.charts), names, partial(_chart_of_probabilities, found))


def parts_of(outcome: Outcome) -> dict[str, Outcome]:
    """The main table and graph of a result, and each pair that was split off from them, as results.

    The keys are the endings of their names, such as `_annual`. Parts that show nothing are left out.
    """
    if not outcome.charts:
        return {}
    main, chart_name = outcome.tables[0].array, _SUFFIX.sub("", outcome.charts[0].name)
    charts, parts = {chart.name: chart for chart in outcome.charts}, {}
    for table in outcome.tables:
        ending = _SUFFIX.fullmatch(table.array.removeprefix(main)) if table.array.startswith(main) else None
        if not ending or not (chart := charts.get(chart_name + ending[0])):
            continue
        arrays = dict(outcome.arrays)
        for new, old in ((table.array, main), (f"{table.array}_fan", f"{main}_fan")):
            if array := outcome.arrays.get(old + ending[1]):
                arrays[new] = _only_means(array, chart.shown["variable"]) if ending[2] else array
        parts[ending[0]] = replace(outcome, arrays=arrays, tables=(table,), charts=(chart,))
    return parts


def _only_means(array: Labelled, names: Sequence[str]) -> Labelled:
    array = array.select({"variable": names})
    return Labelled(
        np.where(np.array(array.axis("statistic").labels) == "Mean", array.values, np.nan), array.axes
    )


def _array_of(found: Findings, display: Table | Chart) -> Labelled:
    if isinstance(display, Table):
        return found.arrays[display.array]
    return found.arrays[display.layers[0].array]


def _has(found: Findings, display: Table | Chart, *axes: str) -> bool:
    return set(axes) <= {axis.name for axis in _array_of(found, display).axes}


def _split(
    found: Findings,
    displays: list[Display],
    originals: Sequence[Display],
    names: Collection[str],
    separate: Callable[[Display, list[str], list[str]], Display | None],
) -> None:
    """Take these series out of each table or graph, and follow it with the one that `separate` makes."""
    for original in originals:
        if not _has(found, original, "variable", "period"):
            continue
        every = _array_of(found, original).axis("variable").labels
        if not (held := [name for name in every if name in names]):
            continue
        keys = list(map(_key, displays))
        if _key(original) not in keys:  # an earlier split left none of its panels
            continue
        at = keys.index(_key(original))
        rest = [name for name in displays[at].shown.get("variable", every) if name not in held]
        wanted = [name for name in original.shown.get("variable", every) if name in held]
        parts = ((original, rest), (separate(original, held, wanted), wanted))
        displays[at : at + 1] = [
            replace(display, shown={**display.shown, "variable": shown})
            for display, shown in parts
            if display and (shown or isinstance(display, Table))  # a table's file holds all its series
        ]


def _key(display: Table | Chart) -> str:
    return display.array if isinstance(display, Table) else display.name


# Lower frequencies


def _array_by_period(derived: Derived, span: int, name: str) -> str:
    """Add the array `name` at that frequency, unless the command has done so, and return the new name."""
    arrays = derived.model.call.found.arrays
    if (key := f"{name}_{derived.calendar_of_span(span).adjective}") not in arrays:
        arrays[key] = derived.by_period(arrays[name], span)
    return key


def _table_by_period(derived: Derived, span: int, table: Table, _: list[str], wanted: list[str]) -> Table:
    call, frequency = derived.model.call, derived.calendar_of_span(span).frequency
    key, shown = _array_by_period(derived, span, table.array), dict(table.shown)
    period, note = call.found.arrays[key].axis("period"), ""
    if "period" in shown:
        count = len(shown["period"])
        steps = np.unique(np.geomspace(1, max(len(period.labels), 1), count).round().astype(int))
        spread = period.labels if len(period.labels) <= count else [period.labels[at - 1] for at in steps]
        shown["period"] = period.labels[-count:] if period.dated else spread
    if not period.dated:
        note = f"Periods are {frequency.noun}s here, and the shock falls at the start of the first."
    if not period.labels and table.printed and wanted:
        call.warn(
            f"no {frequency.noun} ends within the horizon, so {wanted[0]} has no value. Lengthen the horizon."
        )
    return replace(table, array=key, title=f"{table.title} ({frequency.adjective})", shown=shown, note=note)


def _chart_by_period(derived: Derived, span: int, chart: Chart, *_: list[str]) -> Chart | None:
    arrays, frequency = derived.model.call.found.arrays, derived.calendar_of_span(span).frequency
    layers = [replace(it, array=_array_by_period(derived, span, it.array)) for it in chart.layers]
    has_periods = arrays[layers[0].array].values.size
    layers = [layer for layer in layers if np.isfinite(arrays[layer.array].values).any()]
    if not (has_periods and layers):
        return None
    for history in [arrays[it.array] for it in layers if it.role == "data" and it.kind == "line"][:1]:
        for key in {layer.array for layer in layers if "statistic" in layer.select}:
            if key.endswith(f"_fan_{frequency.adjective}"):
                arrays[key] = _opened_at(history, arrays[key])
    return replace(
        chart,
        name=f"{chart.name}_{frequency.adjective}",
        title=f"{chart.title} ({frequency.adjective})",
        layers=tuple(layers),
        x_label=chart.x_label and frequency.noun.capitalize(),
        frequency=chart.frequency and str(frequency),
    )


def _opened_at(history: Labelled, fan: Labelled) -> Labelled:
    """With the last known period in front, so that the fan opens there."""
    known, (variable, ahead, statistic) = history.axis("period"), fan.axes
    if not known.labels or known.labels[-1] in ahead.labels:
        return fan
    assert known.places and ahead.places
    period = Axis("period", (known.labels[-1], *ahead.labels), (known.places[-1], *ahead.places), True)
    last = np.broadcast_to(history.values[:, -1, None, None], fan.values[:, :1].shape)
    return Labelled(np.concatenate([last, fan.values], axis=1), (variable, period, statistic))


def _blank_other_rows(derived: Derived, span: int, names: Collection[str], keys: Sequence[str]) -> None:
    """A response is worked out in every row, but only the last of each period belongs to the series."""
    found = derived.model.call.found
    for key in keys:
        array = found.arrays[key]
        order = [axis.name for axis in array.axes]
        if "variable" not in order or "period" not in order:
            continue
        columns = [at for at, name in enumerate(array.axis("variable").labels) if name in names]
        cells = np.ix_(
            np.array(columns, dtype=int), np.flatnonzero(~derived.ends_on(span, array.axis("period")))
        )
        np.moveaxis(array.values, (order.index("variable"), order.index("period")), (0, 1))[cells] = np.nan
        if key == keys[0] and found.draws is not None and found.draws.shape[1:] == array.values.shape[:-1]:
            np.moveaxis(found.draws, (1, -1), (0, 1))[cells] = np.nan


# Probabilities


def _table_of_probabilities(found: Findings, table: Table, names: list[str], _: list[str]) -> Table:
    key = f"{table.array}_probability"
    means = found.arrays[table.array].select({"variable": names, "statistic": ("Mean",)})
    errors = None if means.errors is None else means.errors[..., 0]
    found.arrays[key] = Labelled(means.values[..., 0], means.axes[:-1], errors)
    note = "A probability is the share of the draws in which the condition holds: the series' Mean."
    return replace(
        table, array=key, title=f"{table.title}: probabilities", across="variable", printed=True, note=note
    )


def _chart_of_probabilities(found: Findings, chart: Chart, names: list[str], _: list[str]) -> Chart:
    layers: list[Layer] = []
    for layer in chart.layers:
        if layer.kind == "line" and "statistic" in layer.select:
            label = "probability" if layer.label in ("median", "estimate", "estimated") else layer.label
            layers.append(replace(layer, select={"statistic": ("Mean",)}, label=label))
        elif (
            layer.role == "data"
            and np.isfinite(found.arrays[layer.array].select({"variable": names}).values).any()
        ):
            layers.append(layer)
    title = f"{chart.title}: probabilities"
    name = f"{chart.name}_probability"
    return replace(chart, name=name, title=title, layers=tuple(layers), y_label="Probability", zero_line=True)
