"""Last round's model, which bvar_news compares with this round's, and its data as they were later revised."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import field, fields, replace
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from bvarlang.common.errors import BvarError, Message, Notify, did_you_mean
from bvarlang.common.periods import Period
from bvarlang.common.records import dataclass
from bvarlang.data.source import NoSuchFile
from bvarlang.interpreter.call import Call, Findings
from bvarlang.interpreter.environment import DataRequest, Environment
from bvarlang.interpreter.model.rows.observed import Observed
from bvarlang.interpreter.model.rows.reading import observe
from bvarlang.interpreter.model.rows.window import Window
from bvarlang.interpreter.model.specification import Specification, specify


@dataclass(frozen=True)
class LastRound:
    """Rows are those of last round's data. The same date is `shift` rows later in this round's."""

    name: str  # the folder, or the vintage
    old: Specification
    new: Specification
    shift: int

    @property
    def stop(self) -> int:
        """The row that follows this round's sample."""
        return self.new.window.stop - self.shift

    def old_values(self, stop: int) -> np.ndarray:
        """(rows, variables) from row 0: what last round's forecast knew, in the files' units."""
        values = self.old.observed.columns(self.old.variables, 0, stop)
        values[self.old.window.stop :] = np.nan
        return values

    def new_values(self, stop: int) -> np.ndarray:
        values = self.new.observed.columns(self.new.variables, self.shift, stop + self.shift)
        values[self.stop :] = np.nan
        return values

    def as_it_was(self, future: np.ndarray) -> Specification:
        """Last round's model. `future` has this round's exogenous series, for dates that its data lack."""
        exogenous = self._exogenous(future)
        known = self.old.observed.columns(self.old.observed.exogenous, 0, len(exogenous))
        return self._with(self.old_values(len(exogenous)), np.where(np.isnan(known), exogenous, known))

    def revised(self, future: np.ndarray) -> Specification:
        """The same with today's figures for the dates that it knew, and today's exogenous series."""
        exogenous = self._exogenous(future)
        old, new = self.old_values(len(exogenous)), self.new_values(len(exogenous))
        known = self.old.observed.columns(self.old.observed.exogenous, 0, len(exogenous))
        revised = np.where(np.isnan(old + new), old, new)
        return self._with(revised, np.where(np.isnan(exogenous), known, exogenous))

    def _exogenous(self, future: np.ndarray) -> np.ndarray:
        observed = self.new.observed
        return np.vstack([observed.columns(observed.exogenous, self.shift, self.new.window.stop), future])

    def _with(self, variables: np.ndarray, exogenous: np.ndarray) -> Specification:
        old = self.old
        columns = np.hstack([variables, exogenous]).T
        replaced = dict(zip((*old.variables, *old.observed.exogenous), columns, strict=True))
        observed = _ReplacedData(**_fields_of(old.observed), replaced=replaced)
        window = _WindowWithMean(**{**_fields_of(old.window), "observed": observed}, held_mean=old.mean)
        return replace(old, window=window)


def _fields_of(record: Observed | Window | Environment) -> dict[str, Any]:
    return {each.name: getattr(record, each.name) for each in fields(record)}


@dataclass(frozen=True)
class _ReplacedData(Observed):
    replaced: Mapping[str, np.ndarray] = field(default_factory=dict)  # from row 0

    def columns(self, names: Sequence[str], start: int, stop: int) -> np.ndarray:
        values = Observed.columns(self, names, start, stop)
        for at, name in enumerate(names):
            own = self.replaced[name][max(start, 0) : max(stop, 0)]
            values[max(-start, 0) :][: len(own), at] = own
        return values


@dataclass(frozen=True)
class _WindowWithMean(Window):
    """The mean that `prefilter` takes off is one of last round's estimates, so revisions leave it alone."""

    held_mean: np.ndarray = field(default_factory=lambda: np.zeros(0))

    def mean(self, lags: int) -> np.ndarray:
        return self.held_mean


class _OldFiles(Environment):
    """Every data file is in `folder`: at its own relative path, or else under its name alone."""

    def _find(self, name: str, request: DataRequest, notify: Notify) -> Path:
        request, path = replace(request, folders=()), PureWindowsPath(name)
        if not (path.anchor or ".." in path.parts):
            with suppress(NoSuchFile):
                return super()._find(name, request, notify)
        return super()._find(path.name, request, notify)


def last_round(new: Specification) -> LastRound:
    """The model in force, on the data that the option `previous` names."""
    call, name = _call_of_last_round(new.call)
    with in_last_round(new.call, name):
        observed = observe(call)
        end = observed.span.stop
    shift = _shift(new, observed, name)
    stop, ends_on_purpose = new.window.stop - shift, new.window.stop < new.observed.span.stop
    if stop < end and not ends_on_purpose:
        message = (
            f"last round's data ({name}) run to {observed.date(end - 1)}, "
            f"and this round's only to {observed.date(stop - 1)}"
        )
        raise new.call.fault(
            message, "previous names the older data. Are the two the wrong way round?", "previous"
        )
    call.state.implied_rows = None
    for option in ("nobs", "last_obs"):
        call.state.settings.entries.pop(option, None)
    if stop <= end and ends_on_purpose:
        calendar = observed.dataset.calendar
        call.set_option("last_obs", calendar.label(stop - 1) if calendar.dated else stop)
    with in_last_round(new.call, name):
        return LastRound(name, specify(call), new, shift)


@contextmanager
def in_last_round(call: Call, name: str) -> Iterator[None]:
    """Says of any fault that it is about last round's data."""
    try:
        yield
    except BvarError as fault:
        remedy = f"{fault.remedy}\nLast round's data must hold the same files and series as this round's."
        message = f"in last round's data ({name}): {fault.message}"
        raise call.fault(message, remedy.lstrip(), "previous") from None


def _call_of_last_round(call: Call) -> tuple[Call, str]:
    """A copy of the command that reads last round's data, and keeps its results and draws to itself."""
    if (previous := call.option("previous")) is None:
        remedy = (
            f"Name the folder that holds last round's files, as in bvar_news(previous = 'may') {call.lags};\n"
            "If the data file holds vintages, give last round's date, as in previous = '2008-06-15'."
        )
        raise call.fault("bvar_news needs the option previous", remedy)
    name = previous = str(previous)
    folder, said = (
        call.environment.folder / Path(previous.replace("\\", "/")).expanduser(),
        set(call._messages),
    )

    def tell(message: Message) -> None:
        if message not in said:
            call.notify(replace(message, text=f"in last round's model ({name}): {message.text}"))

    copy = replace(call, state=call.state.copy(), tell=tell, found=Findings(), _messages={})
    environment = replace(call.environment, _latest={})  # this round's draws stay at hand for later commands
    if previous and folder.is_dir():
        old_files = _OldFiles(**_fields_of(environment))
        copy.environment = replace(old_files, folder=folder, frame=None, _read={})
    elif Period.parse(previous):
        name, copy.environment = f"the vintage of {previous}", environment
        copy.set_option("vintage", previous)
    else:
        raise _no_folder(call, previous, folder)
    return copy, name


def _no_folder(call: Call, previous: str, folder: Path) -> BvarError:
    remedy = "Copy last round's data files into a folder beside the model file, or give a vintage's date."
    if folder.is_file():
        return call.fault(f"previous names a folder, but {previous} is a file", remedy, "previous")
    beside = (
        [each.name for each in folder.parent.iterdir() if each.is_dir()] if folder.parent.is_dir() else []
    )
    message = f"there is no folder '{previous}' with last round's data in {call.environment.folder}"
    return call.fault(message, did_you_mean(folder.name, beside, remedy), "previous")


def _shift(new: Specification, old: Observed, name: str) -> int:
    """By how many rows the same date lies later in this round's data. Rows without dates match by number."""
    now, then = new.observed.dataset, old.dataset
    for variable in new.variables:
        own, earlier = (each.own_calendar(variable).frequency for each in (now, then))
        if own is not earlier:
            message = (
                f"{variable} is {earlier.adjective} in last round's data ({name}), and {own.adjective} now"
            )
            raise new.call.fault(message, "Download both rounds' data at the same frequency.", "previous")
    last = old.span.stop - 1
    return int(now.calendar.rows_matching(then.calendar, np.array(last))) - last
