"""The variables and derived series as they are published: each at its own frequency.

A quarterly variable of a monthly model is the aggregate of its months. A series that is derived from
quarterly variables alone is worked out from their quarters, so that there y(-1) is the quarter before.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.interpreter.derived.series import Derived
from bvarlang.interpreter.model.rows.gaps import observations, seen_rows
from bvarlang.interpreter.model.rows.window import Window
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.sample import Sample


@dataclass(frozen=True)
class OwnFrequency:
    """Rows are the data's. Values have `prefilter`'s mean, and stand in the last row of their period."""

    derived: Derived

    @property
    def names(self) -> tuple[str, ...]:
        return self.derived.all_names

    @cached_property
    def made_of(self) -> list[list[int]]:
        """For each series, the variables that it depends on."""
        variables = range(len(self.derived.model.variables))
        return [*([at] for at in variables), *map(self.derived.variables_of, self.derived.names)]

    @cached_property
    def spans(self) -> list[int]:
        """For each series, the rows in one of its periods."""
        spans = [{self.derived.model.observed.spans[at] for at in variables} for variables in self.made_of]
        return [each.pop() if len(each) == 1 else 1 for each in spans]

    def _earliest_needed(self, first: int) -> int:
        terms, longest = [each.term for each in self.derived.series], max(self.spans)
        if any(term.has_sum for term in terms):
            first = min(first, self.derived.model.window.start)
        return first - longest * (2 + max((term.reach for term in terms), default=0))

    def of_draws(
        self, window: Window, sample: Sample, parameters: Parameters, paths: np.ndarray, first: int
    ) -> np.ndarray:
        """(draws, rows, series) from the row `first` on: each draw's own sample, and then its `paths`."""
        rows = min(window.stop - self._earliest_needed(first), len(sample.series))
        history = parameters.series(sample, slice(-rows, None))
        history = np.broadcast_to(history, (len(paths), *history.shape[1:]))
        series = np.concatenate([history, paths], axis=1) + window.mean(sample.lags)
        return self._published(window, series, window.stop - rows, first)

    def of_data(self, window: Window, first: int) -> np.ndarray:
        """(rows, series) from the row `first` to the window's end, with NaN wherever the data do not say."""
        start = self._earliest_needed(first)
        return self._published(window, window.observed.with_gaps(start, window.stop)[None], start, first)[0]

    def _published(self, window: Window, series: np.ndarray, start: int, first: int) -> np.ndarray:
        """Of `series` (draws, rows, n), which begins in the row `start`."""
        n, later = series.shape[2], series[:, first - start :]
        values = np.full((*later.shape[:2], len(self.names)), np.nan)
        for span in set(self.spans):
            columns = [at for at, own in enumerate(self.spans) if own == span]
            variables, others = [at for at in columns if at < n], [at for at in columns if at >= n]
            derived = self.derived.only([self.names[at] for at in others])
            if span == 1:
                values[..., variables] = later[..., variables]
                if others:
                    values[..., others] = derived.following(later, series[:, : first - start], first)
                continue
            ends, periods = self._periods(window, series, start, first, variables)
            found = periods[..., variables]
            if others:
                found = np.concatenate([found, derived.evaluate(periods, ends)], axis=2)
            values[:, ends[ends >= first, None] - first, columns] = found[:, ends >= first]
        return values

    def _periods(
        self, window: Window, series: np.ndarray, start: int, first: int, variables: list[int]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The last row of each of these variables' periods, and (draws, periods, n): seen, or else drawn."""
        observed, earliest, stop = window.observed, self._earliest_needed(first), start + series.shape[1]
        ends = observed.span_ends(self.spans[variables[0]], earliest, stop)
        seen, ways = seen_rows(window, earliest, checked=False), observations(observed)
        periods = np.full((len(series), len(ends), series.shape[2]), np.nan)
        for column in variables:
            weights = ways[column].weights
            for at, end in enumerate(ends.tolist()):
                if end < window.stop and not np.isnan(seen[end - earliest, column]):
                    periods[:, at, column] = seen[end - earliest, column]
                elif (row := end + 1 - len(weights) - start) >= 0:
                    periods[:, at, column] = series[:, row : row + len(weights), column] @ weights
        return ends, periods
