"""`bvarlang init`: a commented model file that is fitted to a user's data, and runs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from bvarlang.cli.candidates import Candidate, Role, candidates
from bvarlang.cli.model_text import Identifiers, comment, quoted, relative_path, wrapped
from bvarlang.common.errors import BvarError, listed
from bvarlang.common.records import dataclass
from bvarlang.data.reading import read_source
from bvarlang.data.vintages import Archive, AsOf
from bvarlang.editor.diagnostics import Checker, Diagnostic

_MOST_SERIES, _SERIES_FROM_A_LARGE_FILE = 7, 4
_MONTHS = 12
_PANDEMIC = 2020.2, 2020.9  # a sample that spans these dates holds the largest residuals of 2020
# By the number of periods in a year: the lags, and the periods of the forecast and of the responses.
_HORIZONS = {1: (2, 5, 10), 2: (2, 6, 12), 4: (4, 8, 20), 12: (12, 24, 48)}
_OTHER_HORIZONS = (4, 12, 24)
_MOST_LAGS_WITH_GAPS = 6
_INDENT = " " * 4


def first_model(files: Sequence[Path], model_path: Path) -> str:
    """The text of the model file. Its `datafile` is relative to `model_path`."""
    sources = [Archive(read_source(path, lambda message: None)).view(AsOf()) for path in files]
    found = list(candidates(sources))
    if not (chosen := _choose([each for each in found if each.could_be_a_variable])):
        faults = [table.fault for source in sources for table in source.tables if table.fault]
        message = f"{listed(path.name for path in files)} holds no series that a VAR could use"
        remedy = "Give each series a column, with its name above at least 12 numbers that vary."
        raise faults[0] if faults else BvarError(message, remedy=remedy)
    others = [each.column for each in found if each not in chosen]
    draft = _Draft(chosen, others, [relative_path(path, model_path) for path in files])
    # Series that cannot stand together, such as two that are collinear, show only in a check.
    checker = Checker(Path(model_path.resolve()))
    model_path.parent.mkdir(parents=True, exist_ok=True)
    while faults_found := list(filter(_calls_for_fewer_series, checker.of_text(draft.text()))):
        if len(draft.series) == 1:
            raise BvarError(faults_found[0].message, remedy=faults_found[0].remedy)
        blamed = [
            it
            for it, name in draft.names.items()
            if name in faults_found[0].message.replace(",", " ").split()
        ]
        dropped = (blamed or draft.series)[-1]
        kept = [each for each in draft.series if each is not dropped]
        draft = replace(draft, series=kept, others=[dropped.column, *draft.others])
    return draft.text()


def _calls_for_fewer_series(found: Diagnostic) -> bool:
    return found.severity == "error" or " are collinear " in found.message


def _choose(usable: Sequence[Candidate]) -> list[Candidate]:
    """A few series that share a long sample. From a large file, those of a standard small VAR."""
    if not usable:
        return []
    start, end = (np.median(ends) for ends in zip(*(each.span for each in usable), strict=True))
    long = [it for it in usable if min(it.span[1], end) - max(it.span[0], start) >= 0.6 * (end - start)]
    chosen = long or list(usable[:1])
    if len(chosen) > _MOST_SERIES:
        by_fit = sorted(chosen, key=lambda each: each.role[1], reverse=True)
        best = [each for role, each in {it.role[0]: it for it in by_fit}.items() if role is not Role.OTHER]
        chosen = list(dict.fromkeys([*best, *chosen]))[:_SERIES_FROM_A_LARGE_FILE]
    return sorted(chosen, key=lambda each: each.role[0])


@dataclass(frozen=True)
class _Draft:
    series: Sequence[Candidate]
    others: Sequence[str]  # the columns that are left out
    files: Sequence[str]

    @cached_property
    def names(self) -> dict[Candidate, str]:
        return {each: self._taken.new(each.column.partition("@")[0], "series") for each in self.series}

    @cached_property
    def _taken(self) -> Identifiers:
        return Identifiers()

    @property
    def dated(self) -> bool:
        return all(each.series.calendar.dated for each in self.series)

    @cached_property
    def per_year(self) -> int:
        """Of the model. Days and weeks become months, unless they stand alone and are too few."""
        counts = Counter(each.periods_per_year for each in self.series)
        years = min(each.span[1] for each in self.series) - max(each.span[0] for each in self.series)
        return max(counts) if len(counts) == 1 and years < 8 else min(max(counts), _MONTHS)

    @cached_property
    def why_gaps(self) -> str:
        """What is missing, if anything."""
        if slower := [self.names[it] for it in self.series if it.periods_per_year < self.per_year]:
            return (
                f"{listed(slower)} {'has' if len(slower) == 1 else 'have'} a lower frequency than the model"
            )
        own = [each for each in self.series if each.periods_per_year == self.per_year]
        if holed := [self.names[each] for each in own if each.has_missing_inside]:
            return f"some values of {listed(holed)} are missing"
        ends = [each.span[1] for each in own]
        is_ragged = self.dated and ends and 0 < max(ends) - min(ends) < 1
        return "the series end on different dates" if is_ragged else ""

    @property
    def reaches_2020(self) -> bool:
        start, end = max(it.span[0] for it in self.series), min(it.span[1] for it in self.series)
        return (
            self.dated and self.per_year in (4, _MONTHS) and start + 3 < _PANDEMIC[0] and end > _PANDEMIC[1]
        )

    @cached_property
    def horizons(self) -> tuple[int, int, int]:
        lags, forecast, irf = _HORIZONS.get(self.per_year, _OTHER_HORIZONS)
        rows = min(len(it.values) * self.per_year // it.periods_per_year for it in self.series)
        return max(1, min(lags, rows // 10, _MOST_LAGS_WITH_GAPS if self.why_gaps else lags)), forecast, irf

    @cached_property
    def growth_names(self) -> dict[Candidate, str]:
        growing = (it for it in self.series if it.takes_logs and self.dated and self.per_year <= _MONTHS)
        return {each: self._taken.new(f"{self.names[each]}_growth", "growth") for each in growing}

    def text(self) -> str:
        sections = (self._declarations(), self._data(), self._derived(), self._forecast(), self._responses())
        return "\n\n".join(text for section in sections if (text := "\n".join(section))) + "\n"

    def _declarations(self) -> Iterator[str]:
        yield from comment(
            f"A first model of {listed(Path(name).name for name in self.files)}. Its choices are guesses "
            "from the data: read them, and change what you know better. "
            "`bvarlang help WORD` explains any word."
        )
        labels = {
            name: it.header + (", 100*log" if it.takes_logs else "") for it, name in self.names.items()
        } | {name: f"{it.header}, % on a year earlier" for it, name in self.growth_names.items()}
        width = max(map(len, labels))
        yield from (
            "",
            "var",
            *(f"  {name:{width}} (long_name = {quoted(it)})" for name, it in labels.items()),
            ";",
            "",
        )
        yield from comment("The variables of the VAR. Those that react slowly to shocks should come first.")
        yield from wrapped(f"varobs {' '.join(self.names.values())};")

    def _data(self) -> Iterator[str]:
        lines = []
        for each, name in self.names.items():
            column = each.column if each.column == name else quoted(each.column)
            column = f"monthly({column})" if each.periods_per_year > self.per_year else column
            if (expression := f"100*log({column})" if each.takes_logs else column) != name:
                lines.append(f"  {name} = {expression};")
        if self.others:
            yield from comment(f"These columns of the data are not used: {listed(self.others, most=25)}.")
        if lines:
            logs = " With 100*log, a change of 1 is about one percent." * any(
                it.takes_logs for it in self.series
            )
            yield from comment(f"These variables are made from the columns of the data.{logs}")
            yield from ("bvar_data;", *lines, "end;")

    def _derived(self) -> Iterator[str]:
        if not self.growth_names:
            return
        yield from comment("Growth rates, which are worked out from each draw of the model.")
        yield "bvar_derived;"
        for each, name in self.growth_names.items():
            level, periods = self.names[each], min(each.periods_per_year, self.per_year)
            if periods < self.per_year:
                level = f"{'quarterly' if periods == 4 else 'annual'}({level})"
            yield f"  {name} = diff({level}, {periods if periods in (4, self.per_year) else 1});"
        yield "end;"

    def _forecast(self) -> Iterator[str]:
        lags, forecast, _ = self.horizons
        files = [quoted(name) for name in self.files]
        own_lags = " ".join(str(int(each.is_persistent)) for each in self.series)
        options = {
            f"datafile = {files[0] if len(files) == 1 else '(' + ', '.join(files) + ')'}": "",
            "bvar_prior = minnesota": "pulls the VAR toward a simple model of each series:",
            f"bvar_prior_own_lag = [{own_lags}]": "1 is a random walk, and 0 is white noise",
        }
        if self.why_gaps:
            options["gaps = estimate"] = self.why_gaps
        if self.reaches_2020:
            options["volatility = pandemic"] = "keeps 2020 from dominating the estimates"
        options |= {
            "conf_sig = [0.68 0.9]": "the probabilities inside the bands",
            f"forecast = {forecast}": "periods ahead",
        }
        frequency = f"The data are {self.series[0].series.calendar.adjective}. " * (
            len({it.periods_per_year for it in self.series}) == 1
        )
        yield from comment(
            f"{frequency}The number after the brackets is the number of lags. "
            "The names after it choose what is shown. The options stay set for later commands."
        )
        yield "bvar_forecast("
        for at, (option, why) in enumerate(options.items(), 1):
            written = _INDENT + option + "," * (at < len(options))
            yield f"{written:40} // {why}" if why else written
        shown = " ".join(self.growth_names.get(each, name) for each, name in self.names.items())
        yield from wrapped(f") {lags} {shown};" if self.growth_names else f") {lags};")

    def _responses(self) -> Iterator[str]:
        lags, _, irf = self.horizons
        if len(self.series) == 1:
            yield from comment("The response of the series to its own shock.")
        else:
            yield from comment(
                "Responses to shocks of one standard deviation. On impact, each shock moves only its own "
                "variable and those after it in varobs. That is an assumption: "
                "see `bvarlang help identification`."
                + " The responses of variables in 100*log are in percent."
                * bool(self.growth_names)
            )
        yield from wrapped(
            f"bvar_irf(irf = {irf}, identification = cholesky) {lags} {' '.join(self.names.values())};"
        )
