"""What `bvarlang init` makes of each column of a data file: its role, and whether logs suit it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from enum import IntEnum
from functools import cached_property

import numpy as np

from bvarlang.common.errors import BvarError
from bvarlang.common.records import dataclass
from bvarlang.data.series.lookup import Columns
from bvarlang.data.series.own_frequency import own_column
from bvarlang.data.series.time_series import TimeSeries
from bvarlang.data.source import Source

_MOST_COLUMNS = 400  # that are looked at
_FEWEST_VALUES = 12
_SLOWEST_GROWTH = 0.012  # a year, of a series in levels. The log of a log grows more slowly.
_LARGEST_RATE = 40  # in percent


class Role(IntEnum):
    """In the usual order of a recursive VAR, with what reacts slowly first."""

    OUTPUT, OTHER, LABOUR, PRICES, INTEREST = range(5)


# For each role, the likely names in order of preference.
_NAMES = {
    Role.OUTPUT: ("gdpc1|r(eal)?gdp", "indpro|ip", "y|gdp|gnp|output", ".*(gdp|output).*"),
    Role.LABOUR: ("unrate|u|ur|unemp.*", ".*unemploy.*", "payems|hours|emp.*"),
    Role.PRICES: ("cpiaucsl|cpi|pcepi", "p|pi|pie|infl.*|prices", ".*(cpi|hicp|defl|inflation|pgdp).*"),
    Role.INTEREST: (
        "fedfunds|ffr?|fedfundsrate",
        "r|i|rate|gs1|tb3ms|tbill",
        ".*(interest|funds|policyrate|yield).*",
    ),
}
_IN_PERCENT = re.compile(r"(?i)rate\b|ratio|spread|yield|percent|%|growth|infl|unemp|share|^ffr?$")
_EXCHANGE_RATE = re.compile(r"(?i)exch")
_IN_LOGS = re.compile(r"(?i)^(log|ln)|^l_|[^a-z](log|ln)(?![a-z])")
_NO_VARIABLE = re.compile(
    r"(?i)(year|month|quarter|time|trend|obs|index|id)$|\d+ *![A-Z]$"  # the last is Haver's column of dates
    r"|z$|ff\d|.*(surprise|instrument|proxy|dummy)"
)


@dataclass(frozen=True, eq=False)
class Candidate:
    column: str  # by which bvar_data finds it
    header: str
    series: TimeSeries  # at its own frequency

    @cached_property
    def values(self) -> np.ndarray:
        return self.series.values[np.isfinite(self.series.values)]

    @property
    def periods_per_year(self) -> int:
        """Undated data are most often quarterly."""
        return self.series.calendar.periods_per_year or 4

    @cached_property
    def span(self) -> tuple[float, float]:
        """The first and last date with a value, in years; for undated data, in rows."""
        first, last = self.series.rows[np.isfinite(self.series.values)][[0, -1]]
        return self.series.calendar.place(int(first)), self.series.calendar.place(int(last))

    @property
    def has_missing_inside(self) -> bool:
        return bool((np.diff(np.flatnonzero(np.isfinite(self.series.values))) > 1).any())

    @cached_property
    def role(self) -> tuple[Role, int]:
        """With how well its name fits: 0 is best."""
        names = [re.sub(r"[\W_]", "", name.partition("@")[0].lower()) for name in (self.column, self.header)]
        for rank in range(max(map(len, _NAMES.values()))):
            for role in sorted(_NAMES, reverse=True):  # a GDP deflator is a price
                if any(re.fullmatch(each, name) for each in _NAMES[role][rank : rank + 1] for name in names):
                    return role, rank
        return Role.OTHER, 0

    @cached_property
    def takes_logs(self) -> bool:
        """A positive level that grows steadily or swings widely, and is no rate and no log already."""
        values = self.values
        in_percent = _IN_PERCENT.search(self.header) and not _EXCHANGE_RATE.search(self.header)
        if values.min() <= 0 or in_percent or _IN_LOGS.search(self.header):
            return False
        logs, years = np.log(values), np.arange(len(values)) / self.periods_per_year
        grows = np.polyfit(years, logs, 1)[0] > _SLOWEST_GROWTH and np.corrcoef(years, logs)[0, 1] > 0.85
        is_small = values.max() < _LARGEST_RATE
        looks_like_a_log = values.max() < 5 * values.min()
        if is_small and (looks_like_a_log or self.role[0] in (Role.LABOUR, Role.INTEREST)):
            return False
        return bool(grows or (not is_small and (values.max() > 2.5 * values.min() or values.min() > 2000)))

    @property
    def is_persistent(self) -> bool:
        values = np.log(self.values) if self.takes_logs else self.values
        return bool(np.corrcoef(values[1:], values[:-1])[0, 1] > 0.7)

    @property
    def could_be_a_variable(self) -> bool:
        """Not so a dummy, a trend, or a series of events that is mostly zero."""
        values = self.values
        if len(values) < _FEWEST_VALUES or _NO_VARIABLE.match(self.header):
            return False
        steps = np.diff(values)
        is_trend = np.ptp(steps) <= 1e-6 * np.abs(steps).max()
        return len(np.unique(values)) > 4 and not is_trend and np.mean(values == 0) < 0.3


def candidates(sources: Sequence[Source]) -> Iterator[Candidate]:
    """Each column that can be read as numbers, in the files' order."""
    for source in sources:
        tables = (
            source.tables or [table for sheet in source.stand_ins if (table := source.sheets[sheet]())][:1]
        )
        for table in tables:
            named = [(table.short_name(at), header) for at, header in enumerate(table.headers[0]) if header]
            columns = Columns(source, [name for name, _ in named], lambda message: None)
            for name, header in named[:_MOST_COLUMNS]:
                with suppress(BvarError):  # a column of notes, or two of one name
                    if series := columns.find(name, exact=True) or columns.find(name, exact=False):
                        yield Candidate(name, header, own_column(series, estimates_gaps=True))
