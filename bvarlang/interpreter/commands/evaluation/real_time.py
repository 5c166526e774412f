"""Evaluation in real time: the vintage of the data that each origin saw."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from bvarlang.common.errors import BvarError, counted, listed
from bvarlang.common.periods import Frequency, Period
from bvarlang.common.records import dataclass
from bvarlang.data.dataset import columns_behind
from bvarlang.interpreter.model.rows.gaps import last_seen_rows
from bvarlang.interpreter.model.rows.observed import Observed
from bvarlang.interpreter.model.rows.reading import observe_on, require_vintages
from bvarlang.interpreter.model.rows.window import Window
from bvarlang.syntax.nodes import Word

REAL_TIME = "Real time"  # the fact that says what each origin knew


@dataclass(frozen=True)
class Release:
    """The data as they stood on one day."""

    day: Period
    observed: Observed
    reached: int  # the last row that counts as published


@dataclass(frozen=True)
class Releases:
    """Every day on which the data changed, from the first origin on."""

    whole: Window  # on the latest vintage
    first_origin: int

    @cached_property
    def _without_vintages(self) -> list[str]:
        observed = self.whole.observed
        definitions, position = [*observed.call.state.definitions.values()], observed.call.command.position
        behind = {name: columns_behind(definitions, [Word(name, position)]) for name in observed.variables}
        return [name for name, columns in behind.items() if not observed.dataset.as_of.has_vintages(columns)]

    @cached_property
    def _earliest(self) -> tuple[Period, str]:
        """The first day on which every series has a vintage, and the series that has one last."""
        return max((days[0], name) for name, days in self.whole.observed.dataset.as_of.release_days.items())

    @cached_property
    def every(self) -> list[Release]:
        observed = self.whole.observed
        calendar, as_of = observed.dataset.calendar, observed.dataset.as_of
        days = {day for own in as_of.release_days.values() for day in own}
        if self._without_vintages:  # their values are taken to be out as soon as their period has ended
            days |= {
                _day(calendar.last_days(np.array(row))).shifted(1)
                for row in range(self.first_origin, self.whole.stop)
            }
        start = max(self._earliest[0], _day(calendar.first_days(np.array(self.first_origin))))
        return [self._release(day) for day in sorted(days) if start <= day <= (as_of.day or day)]

    def _release(self, day: Period) -> Release:
        latest = self.whole.observed
        try:
            observed = observe_on(latest, day)
        except BvarError as fault:
            raise latest.call.fault(f"in the vintage of {day}, {fault.message}", fault.remedy) from None
        if observed.dataset.calendar != latest.dataset.calendar or observed.spans != latest.spans:
            message = f"in the vintage of {day} the series have other dates or frequencies than in the latest"
            raise latest.call.fault(
                message, "Remove that vintage from the file, or move first_origin past it."
            )
        present = ~np.isnan(observed.columns(observed.variables, 0, observed.dataset.rows))
        last = np.where(present.any(axis=0), last_seen_rows(observed, observed.dataset.rows), -1)
        begun = observed.dataset.calendar.rows_in(day)[0]  # some series hold projections of later periods
        if not observed.estimates_gaps:
            return Release(day, observed, min(int(last.min()), begun))
        # A period is an origin once one series of the model's frequency has it. The others come late.
        fast = [at for at, span in enumerate(observed.spans) if span == 1]
        revised = [at for at in fast if observed.variables[at] not in self._without_vintages]
        return Release(day, observed, min(int(last[revised or fast or slice(None)].max()), begun))

    def windows(self, windows: Sequence[Window]) -> list[Window]:
        """The same samples, each on the first vintage that has its last row."""
        latest, call = self.whole.observed, self.whole.observed.call
        require_vintages(call, latest.dataset.as_of, latest.source, "real_time")
        if not latest.dataset.calendar.dated:
            raise call.fault(
                "real_time needs data with dates", f"Add a column of dates to {latest.source}.", "real_time"
            )
        releases = list(self._first_releases(windows))
        self._require_first_vintage(releases[0])
        pairs = list(zip(windows, releases, strict=True))
        if late := [
            latest.date(window.stop - 1) for window, release in pairs if release.reached >= window.stop
        ]:
            call.warn(
                f"the data have no vintage that ends with {listed(late, most=4)}. Each of these "
                f"{counted(len(late), 'origin')} uses the next vintage without its later observations, so it "
                "sees revisions that came after it."
            )
        if self._without_vintages:
            call.notice(
                f"the data have no vintages of {listed(self._without_vintages)}, so each origin sees today's "
                "values, and each of them as soon as its period has ended"
            )
        outcomes = "first release" if call.option("outcomes") == "first" else "latest vintage"
        call.found.facts[REAL_TIME] = (
            f"the origins see the vintages of {releases[0].day} to {releases[-1].day}; outcomes are "
            f"the {outcomes}"
        )
        return self._within_their_data(
            [replace(window, observed=release.observed) for window, release in pairs]
        )

    def _first_releases(self, windows: Sequence[Window]) -> Iterator[Release]:
        latest, at = self.whole.observed, 0
        for window in windows:
            while at < len(self.every) and self.every[at].reached < window.stop - 1:
                at += 1
            if at == len(self.every):
                date = latest.date(window.stop - 1)
                remedy = f"Download the later vintages, or set last_obs = {date} or earlier."
                raise latest.call.fault(
                    f"{latest.source} has no vintage that reaches the origin {date}", remedy
                )
            yield self.every[at]

    def _require_first_vintage(self, release: Release) -> None:
        latest, (day, name) = self.whole.observed, self._earliest
        if release.day == day and release.reached > self.first_origin:
            raise latest.call.fault(
                f"there is no vintage for the origin {latest.date(self.first_origin)}: the first "
                f"vintage of {name} "
                f"is that of {day}, when the data already reached {latest.date(release.reached)}",
                f"Set first_origin = {latest.date(release.reached)} or later, or download earlier vintages.",
                "first_origin",
            )

    def _within_their_data(self, windows: Sequence[Window]) -> list[Window]:
        """After a benchmark revision, an agency may publish only the later part of a series for a while."""
        latest, moved = self.whole.observed, []
        for window in windows:
            start = window.observed.span.start
            is_shorter = start > latest.span.start and not latest.estimates_gaps
            moved.append(
                window.over(max(window.start, start + latest.call.lags + window.training), window.stop)
                if is_shorter
                else window
            )
            if moved[-1].start >= window.stop:
                message = (
                    f"{window.observed.source} has only {window.observed.dates(start, window.stop)}, "
                    "which is too short"
                )
                raise latest.call.fault(
                    message, "Download every observation of each vintage, and not only the revised ones."
                )
        if shorter := [
            latest.date(new.stop - 1)
            for new, old in zip(moved, windows, strict=True)
            if new.start > old.start
        ]:
            latest.call.notice(
                f"the vintages of the origins {listed(shorter, most=4)} start later than the others, and "
                "so do their samples"
            )
        return moved


def _day(day: np.ndarray) -> Period:
    return Period.from_ordinal(Frequency.DAILY, int(day.astype(int)))
