"""The data of an evaluation: what each origin knew, and the outcomes against which it is scored."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from bvarlang.common.errors import listed
from bvarlang.common.outcome import Selection
from bvarlang.common.records import dataclass
from bvarlang.interpreter.commands.evaluation.real_time import Releases
from bvarlang.interpreter.commands.evaluation.track_record import (
    NO_CHANGE,
    TrackRecord,
)
from bvarlang.interpreter.derived.own_frequency import OwnFrequency
from bvarlang.interpreter.model.rows.window import Window
from bvarlang.interpreter.model.specification import Specification
from bvarlang.numerics.statistics import benchmarks

_BENCHMARKS = {
    NO_CHANGE: benchmarks.no_change,
    "mean": benchmarks.sample_mean,
    "ar": benchmarks.autoregression,
}
_RECENT_PERIODS = 8


@dataclass(frozen=True)
class Outcomes:
    """Each series has its own frequency, with its value in the last row of its period."""

    model: Specification
    series: OwnFrequency
    horizon: int  # 0 scores the values that an origin's sample still lacks
    releases: Releases | None  # in real time

    @cached_property
    def first_row(self) -> int:
        """The row at which the arrays of data below start. It leaves room for the benchmarks' lags."""
        return self.model.window.start - self.model.call.lags - max(self.series.spans)

    @cached_property
    def latest(self) -> np.ndarray:
        """(rows, series): today's data, each series at its own frequency."""
        return self.series.of_data(replace(self.model.window, delays=()), self.first_row)

    @cached_property
    def final(self) -> np.ndarray:
        """(rows, series): the values against which forecasts are scored."""
        if not (self.releases and self.model.call.option("outcomes") == "first"):
            return self.latest
        values = np.full(self.latest.shape, np.nan)
        for release in self.releases.every:
            window = replace(self.model.window, observed=release.observed, delays=())
            values = np.where(np.isnan(values), self.series.of_data(window, self.first_row), values)
        return np.where(np.isnan(values), self.latest, values)

    def known_at(self, window: Window) -> np.ndarray:
        """(rows, series): the data up to an origin, as they were published then."""
        if self.releases:
            return self.series.of_data(window, self.first_row)
        known = self.latest[: window.stop - self.first_row].copy()
        for column, variables in enumerate(self.series.made_of if window.delays else ()):
            known[max(len(known) - max(window.delays[at] for at in variables), 0) :, column] = np.nan
        return known

    def target_rows(self, window: Window) -> np.ndarray:
        """(horizons, series): the row in which each forecast's period ends."""
        if self.horizon:
            rows = np.arange(window.stop, min(window.stop + self.horizon, self.model.window.stop))
            return np.repeat(rows[:, None], len(self.series.names), axis=1)
        ends = partial(self.series.derived.period_ends, stop=window.stop)
        return np.array([[ends(span, window.stop - span)[0] for span in self.series.spans]])

    def at(self, window: Window) -> np.ndarray:
        cells = self.target_rows(window) - self.first_row, np.arange(len(self.series.names))
        if self.horizon:
            return self.final[cells]
        return np.where(np.isnan(self.known_at(window)[cells]), self.final[cells], np.nan)

    def benchmark(self, name: str, window: Window, known: np.ndarray) -> np.ndarray:
        """(horizons, series): its forecasts from one origin, made from each series' own periods."""
        targets = self.target_rows(window)
        forecasts = np.full(targets.shape, np.nan)
        for span in set(self.series.spans):
            lags = -(-self.model.call.lags // span)
            ends = self.series.derived.period_ends(span, window.start - lags * span, targets.max() + 1)
            # With forecast = 0, the period that is scored lies before the origin's end.
            past = ends[ends < (window.stop if self.horizon else ends[-1])]
            for column in (at for at, own in enumerate(self.series.spans) if own == span):
                path = _BENCHMARKS[name](known[past - self.first_row, column], lags, len(ends) - len(past))
                forecasts[ends[len(past) :] - window.stop if self.horizon else slice(None), column] = path
        return forecasts


def _level_shifts(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """By how much the recent values of each series were revised, on average. Both are (rows, series)."""
    revisions = (each[np.isfinite(each)][-_RECENT_PERIODS:] for each in (new[: len(old)] - old).T)
    return np.array([each.mean() if len(each) else 0.0 for each in revisions])


def is_rebased(old: np.ndarray, new: np.ndarray) -> bool:
    """Whether a level has moved by more than its usual change, so that a chain must start afresh."""
    changes = (np.abs(np.diff(each[np.isfinite(each)])) for each in old.T)
    return bool(
        (np.abs(_level_shifts(old, new)) > [each.mean() if len(each) else 0 for each in changes]).any()
    )


def warn_of_rebasing(data: Outcomes, windows: list[Window], record: TrackRecord, shown: Selection) -> None:
    """A forecast of a level is in the units of its own vintage, and its outcome may be in others."""
    known = [data.known_at(window) for window in windows]
    is_first = data.model.call.option("outcomes") == "first"
    later = [*known[1:], data.latest] if is_first else [data.latest] * len(known)
    shifts = np.sqrt(np.mean([_level_shifts(*pair) ** 2 for pair in zip(known, later, strict=True)], axis=0))
    large = np.array(record.variable.labels)[
        shifts > np.fmin.reduce(record.rmse(record.forecast)) / 2
    ].tolist()
    if names := [name for name in large if name in shown.get("variable", large)]:
        data.model.call.warn(
            f"later vintages shift the level of {listed(names)}, as a new base year does, and that "
            "shift is a large "
            f"part of the forecast errors. Score a growth rate, such as diff({names[0]}) in bvar_derived."
        )
