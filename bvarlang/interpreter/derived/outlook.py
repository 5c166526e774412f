"""The figures that bvar_table lays out: recent history and the forecast, by quarter and by year.

The median of a year is not the mean of its quarters' medians, so a labelled forecast works these out while it
still has its draws.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from bvarlang.common.outcome import Axis, Labelled, Outcome, concatenated
from bvarlang.common.periods import Frequency
from bvarlang.interpreter.call import Findings
from bvarlang.interpreter.derived.own_frequency import published_paths
from bvarlang.interpreter.derived.series import Derived
from bvarlang.interpreter.model.rows.gaps import last_seen_rows
from bvarlang.interpreter.summaries import described
from bvarlang.numerics.parallel import slices
from bvarlang.numerics.priors.posterior import Estimate

if TYPE_CHECKING:
    from bvarlang.interpreter.derived.definitions import DerivedSeries

OUTLOOK, LAST_DATA = "outlook_", "last_data"  # arrays: the first is followed by a frequency's adjective
_KNOWN_PERIODS, _KNOWN_YEARS = 4, 2
_SERIES_AT_ONCE = 8
_STATISTICS = Axis("statistic", ("shown", "Mean"))  # a pool is made of the means


def add_outlook(derived: Derived, estimate: Estimate, forecast: Labelled, draws: np.ndarray | None) -> None:
    """`forecast` is the summary of the periods after the sample, and `draws` is (draws, series, periods)."""
    n = derived.model.sample.n
    if derived.model.call.label and (draws is not None or derived.model.central == "Point"):
        point = forecast.select({"statistic": ("Point",)}).values[:n].T
        paths = point if draws is None else draws[:, :n].swapaxes(1, 2)
        add_outlook_of_paths(derived, estimate, (paths, point))


def add_outlook_of_paths(derived: Derived, estimate: Estimate, paths: tuple[np.ndarray, np.ndarray]) -> None:
    """`paths` has those of the draws and that of the point, each (draws, periods, n)."""
    model, observed = derived.model, derived.model.observed
    if not model.call.label:
        return
    arrays, stop = model.call.found.arrays, model.window.stop + paths[0].shape[1]
    last_seen, own = last_seen_rows(observed, model.window.stop), observed.dataset.calendar.frequency
    for frequency in dict.fromkeys((own, Frequency.QUARTERLY, Frequency.ANNUAL)):
        if (span := own.periods_in(frequency)) and (series := list(_figures(derived, frequency, span))):
            known = _KNOWN_YEARS if frequency is Frequency.ANNUAL else _KNOWN_PERIODS
            start = max(int(last_seen.min()) + 1 - known * span, model.window.start)
            if (period := derived.period_axis(span, start, stop)).labels:
                groups = (series[part] for part in slices(len(series), _SERIES_AT_ONCE))
                parts = [_central(Derived(model, tuple(it)), estimate, paths, start, period) for it in groups]
                variable = Axis("variable", tuple(each.name for each in series))
                arrays[OUTLOOK + frequency.adjective] = concatenated(parts, variable)
    dates = list(map(observed.own_date, model.variables, last_seen.tolist()))
    distinct = tuple(dict.fromkeys(dates))
    marks = np.array([[date == each for each in distinct] for date in dates], dtype=float)
    arrays[LAST_DATA] = Labelled(marks, (Axis("variable", model.variables), Axis("date", distinct)))


def _figures(derived: Derived, frequency: Frequency, span: int) -> Iterator[DerivedSeries]:
    """Each series that has a figure at this frequency. The mean of a condition is no longer a condition."""
    for each in derived.as_published().series:
        if each.term.span == span:
            yield each
        elif span % each.term.span == 0 and not each.term.is_zero_or_one:
            yield derived.figure(each.name, frequency, each.position).renamed(each.name)


def _central(
    figures: Derived, estimate: Estimate, paths: tuple[np.ndarray, np.ndarray], start: int, period: Axis
) -> Labelled:
    """The table shows the median, or under least squares the point forecast, and of a condition the mean."""
    model, variable = figures.model, Axis("variable", figures.names)
    ends = figures.period_ends(figures.series[0].term.span, start, model.window.stop + paths[0].shape[1])
    drawn, at_point = (
        published_paths(figures, model.window, model.sample, parameters, path, start)[:, ends - start]
        for parameters, path in zip((estimate.draws, estimate.point), paths, strict=True)
    )
    summary = described(model.call, drawn, at_point, variable, period)
    central, mean = (summary.axis("statistic").labels.index(name) for name in (model.central, "Mean"))
    chosen = np.array([[[mean if each.term.is_zero_or_one else central, mean]] for each in figures.series])
    errors = np.zeros_like(summary.values) if summary.errors is None else summary.errors
    values, errors = (np.take_along_axis(each, chosen, axis=2) for each in (summary.values, errors))
    return Labelled(values, (variable, period, _STATISTICS), errors)


def add_pooled_outlook(found: Findings, forecasts: Sequence[Outcome], weights: Labelled) -> None:
    """The mean of a mixture is the weighted mean of its parts' means. `weights` is (model, variable)."""
    if not all(LAST_DATA in each.arrays for each in forecasts):
        return
    found.arrays[LAST_DATA] = forecasts[0].arrays[LAST_DATA]
    for key in forecasts[0].arrays:
        if not key.startswith(OUTLOOK) or not all(key in each.arrays for each in forecasts):
            continue
        arrays = [each.arrays[key] for each in forecasts]
        shared = {
            axis.name: [it for it in axis.labels if all(it in each.axis(axis.name).labels for each in arrays)]
            for axis in (weights.axis("variable"), arrays[0].axis("period"))
        }
        means = [each.select({**shared, "statistic": ("Mean", "Mean")}) for each in arrays]
        shares = weights.select(shared).values[..., None, None]
        values = (shares * [each.values for each in means]).sum(axis=0)
        errors = (shares * np.array([each.errors for each in means])).sum(
            axis=0
        )  # the draws may share a seed
        found.arrays[key] = Labelled(values, (*means[0].axes[:2], _STATISTICS), errors)
