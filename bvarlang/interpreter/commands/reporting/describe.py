"""bvar_describe: the series in use, before any model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from bvarlang.common.errors import BvarError, counted, listed
from bvarlang.common.outcome import Axis, Chart, Labelled, Layer, Table, numbered
from bvarlang.common.records import dataclass
from bvarlang.data.dates.calendar import Calendar
from bvarlang.data.series.time_series import Expected
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.model.names import index_of
from bvarlang.interpreter.model.rows.observed import Observed
from bvarlang.interpreter.model.rows.reading import observe
from bvarlang.interpreter.summaries import nest
from bvarlang.numerics.statistics.descriptive import MOMENTS, autocorrelations, largest_changes, moments
from bvarlang.syntax.nodes import InstrumentBlock

_MOVES = 3  # that are listed for each series
_OUTLIER = 8.0  # standard deviations
_PERSISTENT = 0.95  # a first autocorrelation
_MOST_LAGS = 1000


@dataclass(frozen=True)
class OwnPeriods:
    """One series at its own frequency, from its first value to its last."""

    name: str
    calendar: Calendar
    span: int  # the model's rows in one period
    rows: np.ndarray  # the model's row in which each period ends
    dates: list[str]
    values: np.ndarray


def prepare(call: Call) -> Job:
    if call.option("ar") > _MOST_LAGS:
        raise call.fault(f"bvar_describe gives at most {_MOST_LAGS:,} autocorrelations", "Lower ar.", "ar")
    block = call.state.block(InstrumentBlock)
    instruments = [line.instrument for line in block.lines] if block else []
    try:
        observed = observe(call, instruments)
    except BvarError as fault:  # series of different frequencies can be described, each at its own
        try:
            observed = observe(call, instruments, own_frequencies=True)
        except BvarError:
            raise fault from None
        call.notice(f"{fault.message}. A model needs gaps = estimate, or one frequency from bvar_data.")
    names = tuple(dict.fromkeys((*observed.variables, *observed.exogenous, *(it.text for it in instruments))))
    chosen = [names[index_of(word, names, "among the series in use")] for word in call.command.variables]
    start, stop = _rows(observed)
    series = [_own_periods(observed, name, start, stop) for name in dict.fromkeys(chosen or names)]
    return partial(_run, observed, series)


def _rows(observed: Observed) -> tuple[int, int]:
    """All the data, unless first_obs, last_obs or nobs choose a part."""
    call, first, last = observed.call, observed.row("first_obs"), observed.row("last_obs")
    start, stop = max(first or 0, 0), observed.dataset.rows
    if last is not None or call.option("nobs"):
        stop = min(stop, start + call.option("nobs") if last is None else last + 1)
    if start >= stop:
        message = (
            f"no observation is left to describe: the data cover {observed.dates(0, observed.dataset.rows)}"
        )
        raise call.fault(message, "Lower first_obs, or raise last_obs.", "first_obs")
    if stop - start < observed.dataset.rows:
        call.found.facts["Sample"] = observed.dates(start, stop)
    return start, stop


def _own_periods(observed: Observed, name: str, start: int, stop: int) -> OwnPeriods:
    dataset, span = observed.dataset, observed.dataset.rows_per_period(name)
    values = dataset.values(name, start, stop)
    if observed.logged and name in observed.variables:
        values = observed.seen(start, stop)[:, observed.variables.index(name)]
    values = np.where(np.isfinite(values), values, np.nan)
    present = np.flatnonzero(~np.isnan(values))
    rows = np.arange(present[0], present[-1] + 1, span) if len(present) else present
    dates = [observed.own_date(name, start + row) for row in rows.tolist()]
    return OwnPeriods(name, dataset.own_calendar(name), span, start + rows, dates, values[rows])


def _run(observed: Observed, series: Sequence[OwnPeriods]) -> None:
    call, found = observed.call, observed.call.found
    variable, lag = (
        Axis("variable", tuple(it.name for it in series)),
        numbered("lag", range(1, call.option("ar") + 1)),
    )
    found.facts["Data"] = f"{listed(variable.labels)} from {observed.source}" + ", in logs" * observed.logged
    counts = np.array(
        [[(~np.isnan(it.values)).sum(), np.isnan(it.values).sum()] for it in series], dtype=float
    )
    figures = np.hstack([counts, [moments(each.values) for each in series]])
    statistic = Axis("moment", ("observations", "missing", *MOMENTS))
    found.arrays["moments"] = Labelled(figures, (variable, statistic))
    found.tables.append(Table("moments", "Observations and moments", "moment", note=_dates(observed, series)))
    correlations = np.array([autocorrelations(each.values, len(lag.labels)) for each in series])
    found.arrays["autocorrelations"] = Labelled(correlations, (variable, lag))
    title, note = "Autocorrelations, at each series' own frequency", _persistence(series)
    found.tables.append(Table("autocorrelations", title, "lag", note=note))
    moves = [largest_changes(each.values, _MOVES) for each in series]
    found.fields["describe"] = {
        **nest(figures.T, [statistic, variable]),
        "first": {each.name: each.dates[0] if each.dates else "" for each in series},
        "last": {each.name: each.dates[-1] if each.dates else "" for each in series},
        "autocorrelation": nest(correlations, [variable]),
        "largest_moves": _add_moves(call, series, moves),
    }
    _add_charts(observed, series, moves)
    if lag.labels:
        layers = (Layer("bars", "autocorrelations"),)
        chart = Chart("autocorrelations", "Autocorrelations", "lag", layers, ("variable",), zero_line=True)
        found.charts.append(replace(chart, x_label="Lag"))
    if empty := [each.name for each in series if not each.dates]:
        call.warn(f"there are no values of {listed(empty)} on these dates")
    if constant := [
        it.name for it in series if len(it.dates) > 1 and np.nanmin(it.values) == np.nanmax(it.values)
    ]:
        call.warn(f"there is no variation in {listed(constant)} on these dates")


def _dates(observed: Observed, series: Sequence[OwnPeriods]) -> str:
    """A line for each group of series that have the same dates and the same missing values."""
    groups: dict[str, list[str]] = {}
    for each in series:
        if not each.dates:
            continue
        text = f"{each.calendar.adjective}, from {each.dates[0]} to {each.dates[-1]}"
        missing = np.flatnonzero(np.isnan(each.values))
        if len(missing):
            runs = np.split(missing, np.flatnonzero(np.diff(missing) > 1) + 1)
            spans = (" to ".join(dict.fromkeys((each.dates[run[0]], each.dates[run[-1]]))) for run in runs)
            text += f", with {counted(len(missing), 'missing value')}: {listed(spans, most=6)}"
            reasons = (observed.dataset.why_missing(each.name, row) for row in each.rows[missing].tolist())
            text += next((f" ({why})" for why in reasons if why and not isinstance(why, Expected)), "")
        groups.setdefault(text, []).append(each.name)
    return "\n".join(f"{listed(names, most=200)}: {text}." for text, names in groups.items())


def _persistence(series: Sequence[OwnPeriods]) -> str:
    if not (names := [each.name for each in series if autocorrelations(each.values, 1)[0] > _PERSISTENT]):
        return ""
    return (
        f"The first autocorrelation is above {_PERSISTENT} for {listed(names)}. Such a series may have a "
        "trend or a unit root, and then its mean and variance say little about its future."
    )


def _add_moves(
    call: Call, series: Sequence[OwnPeriods], moves: Sequence[tuple[np.ndarray, np.ndarray]]
) -> dict[str, object]:
    labels, extreme = [], {}
    figures: list[tuple[float, float, float]] = []
    fields: dict[str, object] = {}
    for each, (periods, sizes) in zip(series, moves, strict=True):
        dates, changes = [each.dates[at] for at in periods], each.values[periods] - each.values[periods - 1]
        fields[each.name] = {"dates": dates, "change": changes, "standard_deviations": sizes}
        labels += [f"{call.long_name(each.name)}, {date}" for date in dates]
        figures += zip(each.values[periods], changes, sizes, strict=True)
        if dates and abs(sizes[0]) > _OUTLIER and each.name in [word.text for word in call.state.varobs]:
            extreme[each.name] = dates[0]
    note = (
        "The last column is the distance from the usual change, in standard deviations that ignore outliers."
    )
    if extreme:
        cases = listed((f"{name} in {date}" for name, date in extreme.items()), most=6)
        choice = "pandemic" if any(date.startswith("2020") for date in extreme.values()) else "student"
        note += (
            f"\nSome moves are far larger than normally distributed shocks would give: {cases}. Check "
            f"those data. If they are right, consider volatility = {choice}."
        )
    axes = Axis("move", tuple(labels)), Axis("figure", ("value", "change", "standard deviations"))
    call.found.arrays["moves"] = Labelled(np.array(figures).reshape(-1, 3), axes)
    call.found.tables.append(Table("moves", "The largest moves", "figure", note=note))
    return fields


def _add_charts(
    observed: Observed, series: Sequence[OwnPeriods], moves: Sequence[tuple[np.ndarray, np.ndarray]]
) -> None:
    """Add one chart for each frequency."""
    found, spans = observed.call.found, sorted({each.span for each in series if each.dates})
    for span in spans:
        group = [pair for pair in zip(series, moves, strict=True) if pair[0].span == span and pair[0].dates]
        start, stop = min(it.rows[0] for it, _ in group), max(it.rows[-1] for it, _ in group) + 1
        period = observed.own_axis(span, int(start), int(stop))
        values, marked = np.full((2, len(group), len(period.labels)), np.nan)
        for at, (each, (periods, _)) in enumerate(group):
            places = (each.rows - start) // span
            values[at, places], marked[at, places[periods]] = each.values, each.values[periods]
        around = np.pad(np.isnan(values), ((0, 0), (1, 1)), constant_values=True)
        alone = np.where(around[:, :-2] & around[:, 2:], values, np.nan)  # a line cannot show these
        adjective = group[0][0].calendar.adjective
        key = "series" if span == spans[0] else f"series_{adjective}".replace("-", "_")
        axes = Axis("variable", tuple(each.name for each, _ in group)), period
        layers = []
        for name, array, layer in (
            (key, values, Layer("line", key, "data", role="data")),
            (f"{key}_alone", alone, Layer("points", f"{key}_alone", role="data")),
            (f"{key}_moves", marked, Layer("points", f"{key}_moves", "largest moves", role="mark")),
        ):
            if np.isfinite(array).any():
                found.arrays[name] = Labelled(array, axes)
                layers.append(layer)
        title = f"The {adjective} series" if len(spans) > 1 else "The series"
        found.tables.append(Table(key, title, "variable", printed=False))
        found.charts.append(Chart(key, title, "period", tuple(layers), ("variable",)))
