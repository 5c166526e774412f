"""A series with a scenario's values in place of its own."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bvarlang.data.dates.calendar import Calendar
from bvarlang.data.series.time_series import Rule, Value, window


def with_path(value: Value, calendar: Calendar, start: int, path: np.ndarray) -> Value:
    """`path` holds the rows of `calendar` from `start` on, and NaN where the series is to stay as it is."""

    def given(own: Calendar, rows: np.ndarray) -> np.ndarray:
        places = calendar.rows_matching(own, rows) - start
        inside = (places >= 0) & (places < len(path))
        values = np.full(len(rows), np.nan)
        values[inside] = path[places[inside]]
        return values

    if isinstance(value, Rule):

        def at(own: Calendar, rows: np.ndarray) -> np.ndarray:
            new = given(own, rows)
            return np.where(np.isnan(new), value.at(own, rows), new)

        return Rule(at, value.steps)
    own, ends = value.calendar, np.array([start, start + len(path) - 1])
    first, last = own.rows_matching(calendar, ends).tolist()
    first, stop = min(first, value.first), max(last + 1, value.first + len(value.values))
    added = value.first - first
    old, new = window(value.values, -added, stop - value.first), given(own, np.arange(first, stop))
    reasons = {at + added: reason for at, reason in value.reasons.items() if np.isnan(new[at + added])}
    return replace(value, values=np.where(np.isnan(new), old, new), reasons=reasons, first=first)
