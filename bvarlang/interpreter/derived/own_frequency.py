"""The variables and derived series as they are published: each at its own frequency.

A quarterly variable of a monthly model is the aggregate of its months. A series that is derived from
quarterly variables alone is worked out from their quarters, so that there y(-1) is the quarter before.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.interpreter.derived.series import Derived
from bvarlang.interpreter.model.rows.window import Window
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.statistics.formulas import end_to_end


@dataclass(frozen=True)
class OwnFrequency:
    """Rows are the data's. Values have `prefilter`'s mean, and stand in the last row of their period."""

    derived: Derived

    @property
    def names(self) -> tuple[str, ...]:
        return self.derived.all_names

    @cached_property
    def _published(self) -> Derived:
        return self.derived.as_published()

    @cached_property
    def made_of(self) -> list[list[int]]:
        """For each series, the variables that it depends on."""
        return [sorted(each.term.variables) for each in self._published.series]

    @cached_property
    def spans(self) -> list[int]:
        """For each series, the rows in one of its periods."""
        return [each.term.span for each in self._published.series]

    def of_draws(
        self, window: Window, sample: Sample, parameters: Parameters, paths: np.ndarray, first: int
    ) -> np.ndarray:
        """(draws, rows, series) from the row `first` on: each draw's own sample, and then its `paths`."""
        return published_paths(self._published, window, sample, parameters, paths, first)

    def of_data(self, window: Window, first: int) -> np.ndarray:
        """(rows, series) from the row `first` to the window's end, with NaN wherever the data do not say."""
        start = self._published.first_needed(first)
        values, rows = window.observed.with_gaps(start, window.stop)[None], np.arange(start, window.stop)
        published = window.seen(start, checked=False)
        return self._published.evaluation().advance(values, rows, published)[0, first - start :]


def published_paths(
    derived: Derived, window: Window, sample: Sample, parameters: Parameters, paths: np.ndarray, first: int
) -> np.ndarray:
    """(draws, rows, derived series) from the row `first` on, given what the window has seen."""
    start, mean = derived.first_needed(min(first, window.stop)), window.mean(sample.lags)
    drawn = min(window.stop - start, len(sample.series))
    earlier = window.observed.with_gaps(start, window.stop - drawn)[None]
    own = parameters.series(sample, slice(len(sample.series) - drawn, None)) + mean
    evaluation, rows = derived.evaluation(), np.arange(start, window.stop)
    past = evaluation.advance(end_to_end([earlier, own]), rows, window.seen(start, checked=False))
    future = evaluation.advance(paths + mean, np.arange(window.stop, window.stop + paths.shape[1]))
    return end_to_end([past[:, first - start :], future[:, max(first - window.stop, 0) :]])
