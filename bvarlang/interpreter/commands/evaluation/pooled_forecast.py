"""The mixture of several forecasts, from their draws."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bvarlang.common.errors import BvarError, listed
from bvarlang.common.outcome import Axis, Chart, Labelled, Layer, Outcome, Table
from bvarlang.common.periods import Frequency, Period
from bvarlang.interpreter.bands import band_edges, coverages
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.commands.comparing.differences import have_unlike_periods
from bvarlang.interpreter.commands.comparing.matching import main_array
from bvarlang.interpreter.derived.outlook import add_pooled_outlook
from bvarlang.interpreter.summaries import fan, line, statistic_names, struct
from bvarlang.numerics.statistics import pools
from bvarlang.numerics.statistics.summary import band_levels

_REVISED = 0.25  # the share of a series' range by which two vintages of it may typically differ


def aligned_forecasts(call: Call, forecasts: Sequence[Outcome]) -> list[Labelled]:
    """Each one's draws (draw, variable, period), over the series and periods that all of them have."""
    arrays = [_draws(each, each.draws) for each in forecasts]
    lead, periods = (
        f"{listed(each.label for each in forecasts)} cannot be pooled",
        [it.axis("period") for it in arrays],
    )
    if len({axis.labels[0] for axis in periods}) > 1:
        starts = listed(
            f"{it.label} starts in {axis.labels[0]}" for it, axis in zip(forecasts, periods, strict=True)
        )
        if have_unlike_periods(periods):
            remedy = "Pool models of one frequency. bvar_nowcast gives a monthly model's forecast by quarter."
            raise BvarError(f"{lead}, because their periods differ in length: {starts}", remedy=remedy)
        remedy = "End their samples on the same date: give them the same data, last_obs and gaps."
        raise BvarError(f"{lead}, because they forecast from different dates: {starts}", remedy=remedy)
    own = [array.axis("variable").labels for array in arrays]
    if not (names := [name for name in own[0] if all(name in each for each in own)]):
        held = "; ".join(f"{it.label} has {listed(each)}" for it, each in zip(forecasts, own, strict=True))
        raise BvarError(
            f"{lead}, because they have no variable in common: {held}", remedy="Name the series alike."
        )
    _require_same_units(forecasts, names, lead)
    shortest = min((axis.labels for axis in periods), key=len)
    if any(len(each) > len(names) for each in own) or any(axis.labels != shortest for axis in periods):
        call.notice("the forecasts differ in their series or horizons, so the pool has those that they share")
    if any(
        key.startswith("periods_") and "probability" not in key for each in forecasts for key in each.arrays
    ):
        call.notice(f"a nowcast is pooled at its lowest frequency, so the pool has only {listed(names)}")
    return [array.select({"variable": names, "period": shortest}) for array in arrays]


def _draws(forecast: Outcome, draws: np.ndarray | None) -> Labelled:
    """A forecast's table may open with the estimated edge of its sample, of which it keeps no draws."""
    assert draws is not None
    table = main_array(forecast)
    variable, period, _ = table.select({"period": table.axis("period").labels[-draws.shape[-1] :]}).axes
    return Labelled(draws, (Axis("draw", ()), variable, period))


def _require_same_units(forecasts: Sequence[Outcome], names: Sequence[str], lead: str) -> None:
    """One name may stand for a level in one model and for its log in another."""
    first = forecasts[0]
    for other in forecasts[1:]:
        for option in ("loglinear", "prefilter"):
            if bool(first.options.get(option)) != bool(other.options.get(option)):
                message = (
                    f"{lead}, because they differ in {option}, so their figures are not in the same units"
                )
                raise BvarError(message, remedy=f"Give them the same {option}.")
        samples = [(each.lags, dict(each.facts).get("Sample")) for each in (first, other)]
        if (
            first.options.get("prefilter")
            and samples[0] != samples[1]
            and not _have_same_history(first, other, names, 1e-8)
        ):
            remedy = "Leave out prefilter, so that the forecasts keep their level."
            raise BvarError(
                f"{lead}, because under prefilter each is net of the mean of its own sample", remedy=remedy
            )
        if unlike := [name for name in names if _have_same_history(first, other, [name], _REVISED) is False]:
            message = (
                f"{lead}, because {first.label} and {other.label} have different data under the "
                f"name {unlike[0]}"
            )
            raise BvarError(message, remedy="Transform the series alike, or give unlike series unlike names.")


def _history(forecast: Outcome) -> Labelled | None:
    layers = forecast.charts[0].layers if forecast.charts else ()
    return next(
        (
            forecast.arrays[it.array]
            for it in layers
            if it.role == "data" and "period" in (axis.name for axis in forecast.arrays[it.array].axes)
        ),
        None,
    )


def _have_same_history(one: Outcome, other: Outcome, names: Sequence[str], tolerance: float) -> bool | None:
    """Up to this share of each series' range, to allow for revisions. None if there is no telling."""
    ours, theirs = _history(one), _history(other)
    if not (ours and theirs):
        return None
    shared = {
        axis.name: [it for it in axis.labels if it in theirs.axis(axis.name).labels] for axis in ours.axes
    }
    shared["variable"] = [name for name in names if name in shared["variable"]]
    values = np.array([each.select(shared).values for each in (ours, theirs)])
    pairs = [
        both
        for each in values.swapaxes(0, 1)
        if (both := each[:, np.isfinite(each).all(axis=0)]).shape[1] > 2
    ]
    if not pairs:
        return None
    return all(_are_alike(a, b, tolerance) for a, b in pairs)


def _are_alike(one: np.ndarray, other: np.ndarray, tolerance: float) -> bool:
    """A growth rate at an annual rate may lie near the plain one, but it has four times the range."""
    narrow, wide = sorted((np.ptp(one), np.ptp(other)))
    rounding = 1e-9 * np.abs(one).max()
    is_rescaled = narrow > rounding and wide > 2 * narrow
    return bool(np.median(np.abs(one - other)) <= tolerance * narrow + rounding and not is_rescaled)


def add_pooled_forecast(
    call: Call, forecasts: Sequence[Outcome], draws: Sequence[Labelled], weights: np.ndarray
) -> dict[str, Any]:
    """`weights` is (models, series). Returns the fields, which are named as those of bvar_forecast."""
    found, (_, variable, period) = call.found, draws[0].axes
    cells = {"variable": variable.labels, "period": period.labels}
    points = np.array(
        [main_array(each).select({**cells, "statistic": ("Point",)}).values[..., 0] for each in forecasts]
    )
    mixtures = {"with_shocks": [each.values for each in draws]}
    kept = (each.simulations.arrays for each in forecasts if each.simulations)
    quiet = [arrays["sims_no_shock"] for arrays in kept if "sims_no_shock" in arrays]
    if len(quiet) == len(forecasts):
        mixtures["no_shock"] = [
            _draws(it, np.transpose(own)).select(cells).values
            for it, own in zip(forecasts, quiet, strict=True)
        ]
    slow, fields = _slow_series(forecasts[0], variable.labels), {}
    for name, values in mixtures.items():
        found.arrays[name] = _summary(call, values, points, weights[..., None], variable, period)
        fields[name] = struct(found.arrays[name])
        for frequency, names in slow.items():
            for statistic, by_series in struct(_by_period(found.arrays[name], frequency, names)).items():
                fields[name][statistic] |= by_series
    found.draws = pools.mixture_draws(mixtures["with_shocks"], weights[..., None])
    found.long_names.update(
        {key: text for each in reversed(forecasts) for key, text in each.long_names.items()}
    )
    listed_names = [
        name
        for table in forecasts[-1].tables
        if table.printed
        for name in table.shown.get("variable", variable.labels)
    ]
    shown = [name for name in dict.fromkeys(listed_names) if name in variable.labels] or list(variable.labels)
    model = Axis("model", tuple(each.label for each in forecasts))
    found.arrays["points"] = Labelled(points, (model, variable, period))
    add_pooled_outlook(found, forecasts, Labelled(weights, (model, variable)))
    _present(call, forecasts[0], slow, shown)
    if "no_shock" in mixtures:
        found.side_tables.append(
            Table("no_shock", "Pooled forecast, without future shocks", "statistic", printed=False)
        )
    if call.option("pool_weights") == "log_score":
        found.arrays["forecast_weights"] = Labelled(weights.T, (variable, model))
        found.tables.append(
            Table("forecast_weights", "Weights in the pooled forecast", "model", {"variable": shown})
        )
    return fields | {
        "weights": {
            label: dict(zip(variable.labels, own.tolist(), strict=True))
            for label, own in zip(model.labels, weights, strict=True)
        }
    }


def _summary(
    call: Call, draws: Sequence[np.ndarray], points: np.ndarray, weights: np.ndarray, *axes: Axis
) -> Labelled:
    levels = [0.5, *(level for coverage in coverages(call) for level in band_levels(coverage))]

    def ordered(figures: np.ndarray, point: np.ndarray) -> np.ndarray:
        mean, variance, median, *edges = figures
        return np.stack([mean, median, variance, *edges[:2], point, *edges], axis=-1)

    values = ordered(pools.mixture_summary(draws, weights, levels), pools.weighted_sum(points, weights))
    errors = pools.mixture_errors(draws, weights, levels)
    return Labelled(
        values, (*axes, Axis("statistic", statistic_names(call))), errors=ordered(errors, errors[2])
    )


def _slow_series(forecast: Outcome, names: Sequence[str]) -> dict[Frequency, list[str]]:
    """The derived series of each lower frequency, which have a value only in the last row of their period."""
    arrays = {it: forecast.arrays.get(f"{forecast.tables[0].array}_{it.adjective}") for it in Frequency}
    found = {
        it: [name for name in array.axis("variable").labels if name in names]
        for it, array in arrays.items()
        if array
    }
    return {frequency: own for frequency, own in found.items() if own}


def _by_period(array: Labelled, frequency: Frequency, names: Sequence[str]) -> Labelled:
    rows = {label: row for label in array.axis("period").labels if (row := Period.parse(label))}
    ends = {
        label: row
        for label, row in rows.items()
        if (row.month - 1 + row.frequency.months) % frequency.months == 0
    }
    periods = [
        Period(frequency, row.year, row.month + row.frequency.months - frequency.months)
        for row in ends.values()
    ]
    axis = Axis(
        "period", tuple(map(str, periods)), tuple(it.ordinal / frequency.per_year for it in periods), True
    )
    kept = array.select({"variable": names, "period": list(ends)})
    return Labelled(
        kept.values, tuple(axis if it.name == "period" else it for it in kept.axes), errors=kept.errors
    )


def _present(call: Call, first: Outcome, slow: dict[Frequency, list[str]], shown: Sequence[str]) -> None:
    """A table and a graph for each frequency, and a table of the probabilities of conditions."""
    found, history = call.found, _history(first)
    events = {
        name
        for key, array in first.arrays.items()
        if key.endswith("_probability")
        for name in array.axis("variable").labels
    }
    every = found.arrays["with_shocks"].axis("variable").labels
    fast = [name for name in every if not any(name in names for names in slow.values())]
    groups: dict[Frequency | None, list[str]] = {None: fast}
    groups.update(slow.items())
    for frequency, names in groups.items():
        suffix, words = (f"_{frequency.adjective}", f" ({frequency.adjective})") if frequency else ("", "")
        key, title, past = f"with_shocks{suffix}", f"Pooled forecast{words}", history
        if frequency:
            for name in ("with_shocks", "points"):
                found.arrays[name + suffix] = _by_period(found.arrays[name], frequency, names)
            past = first.arrays.get(f"history{suffix}")
        wanted = [name for name in shown if name in names and found.arrays[key].values.size]
        levels = [name for name in wanted if name not in events]
        selection = {"variable": levels, "statistic": ("Point", "Mean", "Median", *band_edges(call))}
        note = "Point is the weighted mean of the models' point forecasts."
        found.tables.append(Table(key, title, "statistic", selection, printed=bool(levels), note=note))
        if conditions := [name for name in wanted if name in events]:
            means = found.arrays[key].select({"variable": conditions, "statistic": ("Mean",)})
            found.arrays[f"{key}_probability"] = means
            found.tables.append(Table(f"{key}_probability", f"{title}: probabilities", "variable"))
        if levels:
            layers = tuple(_layers(call, suffix, past))
            found.charts.append(
                Chart(f"pool{suffix}", title, "period", layers, ("variable",), {"variable": levels})
            )


def _layers(call: Call, suffix: str, history: Labelled | None) -> Iterator[Layer]:
    arrays = call.found.arrays
    yield from fan(call, f"with_shocks{suffix}")
    yield line(f"with_shocks{suffix}", "Mean", "the pool's mean")
    for number, label in enumerate(arrays["points"].axes[0].labels, 2):
        yield Layer("line", f"points{suffix}", label, {"model": (label,)}, role="other", compared=number)
    if history:
        arrays[f"history{suffix}"] = history
        yield Layer("line", f"history{suffix}", "data", role="data")
