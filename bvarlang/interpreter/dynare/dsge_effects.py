"""What Dynare's own commands, which are not run, leave in force for a BVAR."""

from __future__ import annotations

from dataclasses import replace

from bvarlang.common.errors import BvarError, Message, Notify, Position, counted
from bvarlang.common.periods import Frequency, Period
from bvarlang.common.records import dataclass
from bvarlang.common.unknowns import Pending, Unknown
from bvarlang.interpreter.dynare.implied_rows import dataset_of, implied_count, rows_left
from bvarlang.interpreter.environment import Environment
from bvarlang.interpreter.options import assignments
from bvarlang.interpreter.options.settings import Setting, Settings
from bvarlang.interpreter.state import ImpliedRows, State
from bvarlang.syntax.keywords import DATA_READERS, STICKY_OPTIONS
from bvarlang.syntax.nodes import Date, DsgeStatement, Number, Option, Quoted, Vector, Word

_DSGE_VAR_LAGS = 4.0  # Dynare's default


@dataclass(frozen=True)
class DsgeEffects:
    state: State
    environment: Environment
    tell: Notify
    variable: assignments.Variables

    def apply(self, statement: DsgeStatement) -> None:
        state, keyword, position = self.state, statement.keyword, statement.position
        for option in statement.options:
            if option.name in STICKY_OPTIONS.get(keyword, ()):
                self._stick(option)
            elif keyword in ("data", "set_time"):
                state.data_options[option.name] = option
            elif option.name == "dsge_var":
                state.other_options["dsge_var"] = 1.0
            elif option.name == "dsge_varlag" and isinstance(option.value, Number):
                state.other_options["dsge_varlag"] = option.value.value
        if keyword in DATA_READERS:
            self._read_data(keyword, position)
        is_dsge_var = keyword == "estimation" and assignments.plain(state.other_options.get("dsge_var"))
        if isinstance(is_dsge_var, Unknown | Pending):
            state.set_option("nobs", is_dsge_var, position)
        elif is_dsge_var:
            self._add_dsge_var_lags(position)

    def _stick(self, option: Option) -> None:
        # After a recursive or rolling estimation, the last sample stays in force.
        if isinstance(option.value, Vector) and option.value.values:
            option = replace(option, value=Number(option.value.values[-1], option.position))
        try:
            value = assignments.option_value(option, self.variable)
        except BvarError as fault:  # Dynare may take it: it is a fault once a BVAR needs it
            value = fault
        self.state.set_option(option.name, value, option.position)

    def _read_data(self, keyword: str, position: Position) -> None:
        state = self.state
        has_file = state.settings.peek("datafile") is not None
        has_data_command = not has_file and bool(state.data_options.keys() & {"file", "series"})
        if keyword != "estimation" and not has_file and not has_data_command:
            return
        state.set_option("noconstant", False, position)
        rows = self._data_command_rows(position) if has_data_command else None
        if isinstance(rows, Unknown):
            state.set_option("nobs", rows, position)
        elif rows:  # it wins over a `nobs` that was set
            state.set_option("nobs", None, position)
            stated = bool(state.data_options.keys() & {"nobs", "last_obs"})
            state.implied_rows = replace(self._reading(position), count=rows, stated=stated)
        else:
            state.implied_rows = state.implied_rows or self._reading(position)

    def _reading(self, position: Position) -> ImpliedRows:
        return ImpliedRows(
            position, None, Settings(dict(self.state.settings.entries)), self.state.data_folders
        )

    def _data_command_rows(self, position: Position) -> int | Unknown | None:
        """The rows that `data(...)` selects. None if its file is not here, which then fixes nothing."""
        options = self.state.data_options
        given = {name: option.value for name, option in options.items()}
        reason = "the rows that `data` selects for this line cannot be counted"
        unknown = Unknown(reason, position, remedy="Give nobs to the first BVAR command after it.")
        if "nobs" in given:
            return int(given["nobs"].value) if isinstance(given["nobs"], Number) else unknown
        dates = {name: _period(options[name]) for name in ("first_obs", "last_obs") if name in options}
        if None in dates.values():
            return unknown
        first, last = dates.get("first_obs"), dates.get("last_obs")
        if not (first and last):
            if not isinstance(given.get("file"), Quoted | Word):
                return unknown
            if not (ends := self._ends_of_file(position)):
                return None
            first, last = first or ends[0], last or ends[1]
        return last.ordinal - first.ordinal + 1 if first.frequency == last.frequency else unknown

    def _ends_of_file(self, position: Position) -> tuple[Period, Period] | None:
        """Its first and last period. Rows with no dates count from the date of `set_time`, or 1Y."""
        options, settings = self.state.data_options, Settings()
        for theirs, ours in (("file", "datafile"), ("xls_sheet", "xls_sheet"), ("xls_range", "xls_range")):
            if theirs in options and isinstance(value := options[theirs].value, Quoted | Word):
                settings.set(ours, Setting(value.text, position, 0))
        reading = replace(self._reading(position), settings=settings)
        if not (dataset := dataset_of(reading, self.state, self.environment)):
            return None
        start = _period(options["initial_period"]) if "initial_period" in options else None
        first = dataset.calendar.period(0) if dataset.calendar.dated else start or Period(Frequency.ANNUAL, 1)
        return first, Period.from_ordinal(first.frequency, first.ordinal + dataset.rows - 1)

    def _add_dsge_var_lags(self, position: Position) -> None:
        """Each estimation of a DSGE-VAR loads its initial lags too, and leaves them counted in `nobs`."""
        state = self.state
        lags = assignments.plain(state.other_options.get("dsge_varlag", _DSGE_VAR_LAGS))
        nobs = state.settings.peek("nobs")
        if isinstance(lags, Unknown | Pending):
            state.set_option("nobs", lags, position)
        elif not (isinstance(lags, float) and lags.is_integer()):
            return
        elif isinstance(nobs, int):
            there_are = rows_left(self._reading(position), state, self.environment) or nobs + int(lags)
            longer = max(nobs, min(nobs + int(lags), there_are))
            state.set_option("nobs", longer, position)
            if longer > nobs:
                added = counted(longer - nobs, "lag")
                text = f"as in Dynare, dsge_var adds {added} to nobs, which is {longer} for later commands"
                self.tell(Message("notice", text, position))
        elif state.implied_rows and (count := implied_count(state, self.environment)):
            state.implied_rows = replace(state.implied_rows, count=count + int(lags))


def _period(option: Option) -> Period | None:
    return Period.parse(option.value.text) if isinstance(option.value, Date) else None
