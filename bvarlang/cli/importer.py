"""`bvarlang import`: the model file that a workbook with Legend, Sign and IV sheets describes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

from bvarlang.cli.legend import LegendEntry, Shock, read_legend, read_shocks
from bvarlang.cli.model_text import Identifiers, comment, quoted, relative_path, wrapped
from bvarlang.common.errors import BvarError, Message, Notify, listed
from bvarlang.common.records import dataclass
from bvarlang.data.reading import workbook_source
from bvarlang.data.series.lookup import Columns
from bvarlang.data.series.own_frequency import own_column
from bvarlang.data.series.time_series import TimeSeries
from bvarlang.data.source import Source
from bvarlang.formats.cells.grid import folded
from bvarlang.formats.workbook import open_workbook

_MOST_REGRESSORS = 120  # with more, tuning and drawing take minutes
_DRAWS = 1000


@dataclass(frozen=True)
class _Variable:
    name: str
    entry: LegendEntry
    column: TimeSeries  # at its own frequency, in whose periods its lags count

    @property
    def periods_per_year(self) -> int:
        return self.column.calendar.periods_per_year or 0


def model_from_workbook(workbook: Path, model_path: Path, notify: Notify) -> str:
    """The text of the model file. Its `datafile` is relative to `model_path`."""
    book, names = open_workbook(workbook), Identifiers()
    legend, sign, iv = map(book.sheet_named, ("Legend", "Sign", "IV"))
    if legend is None:
        remedy = f"Its sheets are {listed(map(repr, book.sheets))}. docs/data.md describes the layout."
        raise BvarError(f"{book.name} has no sheet Legend, which lists the series", remedy=remedy)
    entries = read_legend(book.grid(legend), notify)
    source = workbook_source(book)
    variables = _variables([entry for entry in entries if entry.included], source, names)
    shocks = read_shocks(book.grid(sign), entries, notify) if sign else []
    instruments = _instruments(iv, source, variables, names, notify) if iv else []
    horizon = {4: 20, 12: 36, 52: 52}.get(max(variable.periods_per_year for variable in variables), 12)
    sections = [
        comment(f"Imported from {book.name} by bvarlang import. The numbers stay in the workbook."),
        _declarations(variables),
        _data_block(variables, instruments),
        _tuning(variables, relative_path(workbook, model_path)),
        _sign_section(shocks, variables, names, horizon) if shocks else [],
        _iv_section(instruments, names, horizon, after_signs=bool(shocks)) if instruments else [],
    ]
    if not shocks and not instruments:
        note = comment("The workbook identifies no shock, so the model forecasts.")
        sections.append([*note, f"bvar_forecast(forecast = 12, bvar_replic = {_DRAWS}) best;"])
    return "\n\n".join("\n".join(section) for section in sections if section) + "\n"


def _variables(entries: Sequence[LegendEntry], source: Source, names: Identifiers) -> list[_Variable]:
    # What there is to say of the data is said when the model runs.
    columns = Columns(source, [entry.ticker for entry in entries], lambda _: None)
    variables = []
    for entry in entries:
        track = columns.find(entry.ticker, exact=True) or columns.find(entry.ticker, exact=False)
        if track is None:
            fault = columns.missing(entry.ticker, [])
            raise BvarError(f"{fault.message}, though Legend includes it", remedy=fault.remedy)
        if entry.diff and entry.yearly and not track.table.calendar.dated:
            message = f"FILT asks for the change in {entry.ticker!r} over a year, but it has no dates"
            raise BvarError(message, remedy=f"Add a column of dates to {track.table.title}.")
        name = names.new(entry.ticker.partition("@")[0], "series")
        variables.append(_Variable(name, entry, own_column(track, estimates_gaps=False)))
    return variables


def _instruments(
    sheet: str, source: Source, variables: Sequence[_Variable], names: Identifiers, notify: Notify
) -> list[tuple[str, str, _Variable]]:
    """The name, the column and the instrumented variable of each instrument."""
    table = source.sheets[sheet]()
    if table is None:
        notify(Message("warning", f"sheet {sheet!r} holds no numbers, and is left out"))
        return []
    if table.fault:
        raise table.fault
    if not table.calendar.dated:
        raise BvarError(f"{table.title} has no dates", remedy="Put them in its first column.")
    by_ticker = {folded(variable.entry.ticker): variable for variable in variables}
    instruments = []
    for ticker in table.names:
        if variable := by_ticker.get(folded(ticker)):
            name = names.new(f"{variable.name}_instrument", "instrument")
            instruments.append((name, f"{sheet}!{ticker}", variable))
        else:
            text = f"{ticker!r} in {table.title} is left out: Legend includes no series with that ticker"
            notify(Message("warning", text))
    return instruments


def _declarations(variables: Sequence[_Variable]) -> list[str]:
    width = max(len(variable.name) for variable in variables)
    lines = [
        f"  {each.name:{width}} (long_name = {quoted(each.entry.description or each.entry.ticker)})"
        for each in variables
    ]
    observed = wrapped("varobs " + " ".join(variable.name for variable in variables) + ";")
    return [*comment("The series whose INCL is 1 in Legend."), "var", *lines, ";", *observed]


def _data_block(
    variables: Sequence[_Variable], instruments: Sequence[tuple[str, str, _Variable]]
) -> list[str]:
    lines = [(variable.name, _at_highest_frequency(variable, variables)) for variable in variables]
    lines += [(name, quoted(column)) for name, column, _ in instruments]
    width = max(len(name) for name, _ in lines)
    about = "Each series is transformed as its LOG, DIFF and FILT say, at its own frequency."
    if len({variable.periods_per_year for variable in variables}) > 1:
        about += " Those of a lower frequency are then filled by a cubic spline."
    return [*comment(about), "bvar_data;", *(f"  {name:{width}} = {text};" for name, text in lines), "end;"]


def _at_highest_frequency(variable: _Variable, variables: Sequence[_Variable]) -> str:
    """A series that has its sheet's frequency is splined unasked."""
    column, text = variable.column, _transformed(variable)
    is_slower = any(column.calendar.is_slower_than(other.column.calendar) for other in variables)
    return f"spline({text})" if is_slower and not column.on_sheet else text


def _transformed(variable: _Variable) -> str:
    entry, x = variable.entry, quoted(variable.entry.ticker)
    if not entry.diff:
        return f"log({x})" if entry.log else x
    if not entry.yearly:
        return f"100*diff(log({x}))" if entry.log else f"diff({x})"
    year_ago = f"{x}(-{variable.periods_per_year})"
    return f"100*({x}/{year_ago} - 1)" if entry.log else f"{x} - {year_ago}"


def _tuning(variables: Sequence[_Variable], datafile: str) -> list[str]:
    finest = max(variables, key=lambda variable: variable.periods_per_year)
    year = min(finest.periods_per_year or 4, 12)
    lags = max(1, min(max(year, 2), _MOST_REGRESSORS // len(variables), len(finest.column.values) // 10))
    own_lags = " ".join(f"{variable.entry.own_lag:.15g}" for variable in variables)
    return [
        *comment(
            "A Minnesota prior, centred on the PRIOR column: 1 is a random walk, 0 is white noise. The data "
            f"choose its tightness and the lag length, up to {lags}; best stands for their choice."
        ),
        f"bvar_optimize(datafile = {quoted(datafile)},",
        "              bvar_prior = minnesota,",
        *wrapped(f"bvar_prior_own_lag = [{own_lags}],", first=" " * 14, rest=" " * 36),
        f"              hyperparameters = (bvar_prior_tightness)) {lags};",
    ]


def _sign_section(
    shocks: Sequence[Shock], variables: Sequence[_Variable], names: Identifiers, irf: int
) -> list[str]:
    name_of = {variable.entry: variable.name for variable in variables}
    lines = []
    for shock in shocks:
        name = names.new(shock.title.lower(), "shock")
        own = f", whose own variable is {name_of[shock.own]}" if shock.own else ""
        lines += comment(shock.title + own, indent="  ")
        lines += [f"  {name_of[entry]}, {name}, {sign};" for entry, sign in shock.signs]
    note = comment("The signs of the responses on impact, from the sheet Sign.")
    return [*note, "bvar_sign_restrictions;", *lines, "end;", *_responses("sign", irf)]


def _iv_section(
    instruments: Iterable[tuple[str, str, _Variable]], names: Identifiers, irf: int, after_signs: bool
) -> list[str]:
    lines = [
        f"  {names.new(f'{variable.name}_shock'.lower(), 'shock')}, {variable.name}, {name};"
        for name, _, variable in instruments
    ]
    about = "The external instrument, from the sheet IV."
    if after_signs:
        about += " In oo_ these results replace those above; the report and results.json keep both."
    return [*comment(about), "bvar_instruments;", *lines, "end;", *_responses("iv", irf)]


def _responses(scheme: str, irf: int) -> list[str]:
    return [
        f"bvar_irf(identification = {scheme}, irf = {irf}, bvar_replic = {_DRAWS}) best;",
        "bvar_fevd best;",
    ]
