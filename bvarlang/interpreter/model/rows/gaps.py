"""gaps = estimate: marks the missing values of a sample as unknowns, and describes them to the user."""

from __future__ import annotations

from typing import cast, get_args

import numpy as np

from bvarlang.common.errors import BvarError, Message, counted, did_you_mean, listed
from bvarlang.data.series.time_series import Expected
from bvarlang.interpreter.model.rows.observed import Observed
from bvarlang.numerics.gaps.initial_lags import with_initial_lags
from bvarlang.numerics.gaps.pattern import Aggregate, Gaps, Observation
from bvarlang.syntax.nodes import Word

_DATES_NAMED = 3
_LONG_BACKCAST = 12  # of a series' own periods


def observations(observed: Observed) -> tuple[Observation, ...]:
    declared, dataset = observed.call.state.declared["var"], observed.dataset
    return tuple(
        Observation(span, _aggregate(declared[name].observed_as, dataset.aggregated_as(name)))
        if span > 1
        else Observation()
        for name, span in zip(observed.variables, observed.spans, strict=True)
    )


def check_observed_as(observed: Observed) -> None:
    """A declared `observed_as` is used, or the user learns why not."""
    call, dataset = observed.call, observed.dataset
    for name, span in zip(observed.variables, observed.spans, strict=True):
        if (symbol := call.state.declared.get("var", {}).get(name)) is None:
            continue
        if span > 1 and not symbol.observed_as and dataset.aggregated_as(name) == "first":
            call.warn(f"{name} holds first values, but the model reads each as the mean over its period")
        if not (written := symbol.observed_as):
            continue
        key = "observed_as", written.position
        if span > 1:
            call.state.unused[key] = None
            continue
        reason = f"{name} is {dataset.calendar.adjective}, like the model"
        if not observed.estimates_gaps:
            reason = (
                "it applies only to a series of a lower frequency than the model's, under gaps = estimate"
            )
        elif obstacle := dataset.why_not_slower(name):
            message = f"observed_as cannot be used, and {name} would be read as {dataset.calendar.adjective}"
            remedy = f"{obstacle[1]} If the series is {dataset.calendar.adjective}, remove observed_as."
            raise BvarError(f"{message}: {obstacle[0]}", written.position, remedy)
        text = f"observed_as of {name} is not used: {reason}"
        call.state.unused.setdefault(key, Message("warning", text, written.position))


def _aggregate(observed_as: Word | None, aggregated_as: str) -> Aggregate:
    if observed_as is None:
        return cast(Aggregate, aggregated_as) if aggregated_as in get_args(Aggregate) else "mean"
    if observed_as.text not in get_args(Aggregate):
        remedy = did_you_mean(observed_as.text, get_args(Aggregate), "Write (observed_as = 'mean').")
        raise BvarError("observed_as takes 'mean', 'sum', 'last' or 'growth'", observed_as.position, remedy)
    return cast(Aggregate, observed_as.text)


def series_with_gaps(
    observed: Observed, seen: np.ndarray, start: int, initial_rows: int, has_training: bool, mean: np.ndarray
) -> tuple[np.ndarray, Gaps | None]:
    """`seen` from the row `start` on, net of `mean`, with a stand-in for each value that is not observed.

    Its `initial_rows` come before the likelihood.
    """
    ways = observations(observed)
    # The value nearest to an initial lag may lie before it.
    earlier = observed.seen(0, start, checked=False)
    whole = np.vstack([earlier, seen]) - mean * [each.weights.sum() for each in ways]
    columns = [
        np.full(len(whole), np.nan) if np.isnan(column).all() else way.spread(column)
        for way, column in zip(ways, whole.T, strict=True)
    ]
    filled = np.column_stack(columns)
    if not np.isnan(seen).any():
        return filled[start:], None
    series, initial_lags = with_initial_lags(whole, filled, ways, start, 0 if has_training else initial_rows)
    return series, Gaps(whole[start:], ways, initial_rows, initial_lags=initial_lags)


def check_estimable(observed: Observed, rows: range, training: int) -> None:
    call, seen = observed.call, observed.seen(rows.start, rows.stop)
    require_values(observed, seen, rows)
    for name, way in zip(observed.variables, observations(observed), strict=True):
        if observed.logged and way.span > 1 and way.aggregate == "sum":
            message = f"{name} is observed as a sum, and under loglinear the log of a sum is no sum of logs"
            raise call.fault(
                message,
                "Use observed_as = 'mean': each month or quarter then stands at the whole period's rate.",
                "loglinear",
            )
    _warn_of_long_backcasts(observed, seen, rows.start)
    first = rows.start - training - call.lags
    if training:
        for row, column in np.argwhere(np.isnan(observed.with_gaps(first, rows.start)))[:1].tolist():
            message = (
                "the training sample needs observed values, "
                f"and {observed.variables[column]} is not observed in {observed.date(first + row)}"
            )
            raise call.fault(message, "Set bvar_prior_train = 0, or move first_obs.", "bvar_prior_train")


def _warn_of_long_backcasts(observed: Observed, seen: np.ndarray, start: int) -> None:
    waits = np.argmax(~np.isnan(seen), axis=0).tolist()
    for name, span, wait in zip(observed.variables, observed.spans, waits, strict=True):
        if wait // span >= _LONG_BACKCAST:
            observed.call.warn(
                f"{name} has no value in the sample before {observed.own_date(name, start + wait)}, "
                f"so the model estimates its first {wait // span} values. So long a backcast rests on the "
                "prior, and on the series having behaved then as they did later. To avoid it, set "
                f"first_obs = {observed.as_option(start + wait + 1)} or later."
            )


def require_values(observed: Observed, seen: np.ndarray, rows: range) -> None:
    for name, column in zip(observed.variables, seen.T, strict=True):
        if np.isnan(column).all():
            message = f"{name} has no value in the sample, {observed.dates(rows.start, rows.stop)}"
            raise observed.call.fault(message, f"Move first_obs or last_obs, or leave {name} out.")


def describe_gaps(observed: Observed, rows: range) -> str:
    """Each series' frequency, if it is lower, and its missing values."""
    dataset, seen, parts = observed.dataset, observed.seen(rows.start, rows.stop), []
    for name, way, column in zip(observed.variables, observations(observed), seen.T, strict=True):
        if way.span > 1:
            parts.append(f"{name} is {dataset.own_calendar(name).adjective}, observed as the {way.aggregate}")
        ends = observed.span_ends(way.span, rows.start, rows.stop)
        missing = [row for row in ends.tolist() if np.isnan(column[row - rows.start])]
        if len(missing) > _DATES_NAMED:
            dates = f"{observed.own_date(name, missing[0])} to {observed.own_date(name, missing[-1])}"
            parts.append(f"{name} lacks {counted(len(missing), 'value')} within {dates}")
        elif missing:
            parts.append(f"{name} lacks {listed(observed.own_date(name, row) for row in missing)}")
        reasons = {row: dataset.why_missing(name, row) for row in missing}
        if spoilt := [row for row, why in reasons.items() if why and not isinstance(why, Expected)]:
            observed.call.notice(
                f"{name} is estimated in {observed.own_date(name, spoilt[0])}: {reasons[spoilt[0]]}"
            )
    return "; ".join(parts) or "none in this sample"


def last_seen_rows(observed: Observed, stop: int) -> np.ndarray:
    """For each variable, the last row before `stop` in which it has a value."""
    present = ~np.isnan(observed.columns(observed.variables, 0, stop))
    return stop - 1 - np.argmax(present[::-1], axis=0)
