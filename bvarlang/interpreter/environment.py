"""The surroundings of a run: its data files, the screen that it reports to, and a cache of earlier work."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Sequence
from contextlib import AbstractContextManager
from dataclasses import field, replace
from functools import cache
from pathlib import Path, PureWindowsPath
from typing import Any, Protocol, TypeVar

from bvarlang.common.errors import BvarError, Message, Notify, listed
from bvarlang.common.outcome import DataNote, Outcome
from bvarlang.common.periods import Period
from bvarlang.common.records import dataclass
from bvarlang.data.dataset import Dataset, build_dataset, columns_behind
from bvarlang.data.reading import csv_source, frame_source, read_source
from bvarlang.data.source import NoSuchFile, Source, Sources
from bvarlang.data.vintages import Archive, AsOf
from bvarlang.formats.files import EXTENSIONS, Stamp, find_file, stamp
from bvarlang.interpreter.options.settings import known
from bvarlang.interpreter.state import DataFolders
from bvarlang.syntax.nodes import Definition, Quoted, Word

Kept = TypeVar("Kept")
DATA_OPTIONS = ("datafile", "xls_sheet", "xls_range", "missing_value")  # the first fields of a DataRequest


class Screen(Protocol):
    """Where results and messages go as they arise."""

    def outcome(self, outcome: Outcome) -> None: ...

    def message(self, message: Message) -> None: ...

    def write(self, text: str) -> None: ...

    def progress(self, label: str, total: int) -> AbstractContextManager[Callable[..., None]]: ...


@dataclass(frozen=True)
class DataRequest:
    datafile: str | tuple[str, ...] | None
    sheet: str | int | None
    cell_range: str | None
    missing_value: float | None
    folders: DataFolders = ()
    estimates_gaps: bool = False
    vintage: Period | None = None  # the day on which the data are read; without one, the latest vintages
    simulated: tuple[tuple[str, bytes], ...] = ()  # the files that bvar_simulate has made in this run

    @classmethod
    def of(cls, option: Callable[[str], Any], folders: DataFolders) -> DataRequest:
        datafile, sheet, cell_range, missing_value = map(option, DATA_OPTIONS)
        named = Period.parse(option("vintage") or "")
        vintage = named and named.middle_day
        return cls(datafile, sheet, cell_range, missing_value, folders, option("gaps") == "estimate", vintage)

    @property
    def files(self) -> tuple[str, ...]:
        return (self.datafile,) if isinstance(self.datafile, str) else self.datafile or ()


@dataclass
class Environment:
    name: str
    folder: Path
    screen: Screen
    frame: object = None  # stands in for every datafile; a list of frames is joined by date
    match_dynare: bool = False
    keeps_unchanged_data: bool = False  # from one program to the next, as for an editor
    stamps: dict[Path, Stamp] = field(default_factory=dict)  # of the data files, as they were read
    data_notes: dict[Hashable, DataNote] = field(default_factory=dict)
    _read: dict[Hashable, tuple[Any, list[Message]]] = field(default_factory=dict)
    _latest: dict[str, tuple[Hashable, Any]] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, object]:
        """For pickle: what was read or drawn is only kept to save time, and is made again."""
        return vars(self) | {"_read": {}, "_latest": {}}

    def forget_data(self) -> None:
        """Files and frames may have changed since the last call."""
        if not self.keeps_unchanged_data or any(stamp(path) != then for path, then in self.stamps.items()):
            self._read.clear()
            self.stamps.clear()

    def dataset(
        self,
        request: DataRequest,
        definitions: Sequence[Definition],
        names: Sequence[Word],
        instruments: Sequence[Word | Quoted],
        notify: Notify,
        exogenous: Collection[str] = (),
    ) -> Dataset:
        """`exogenous` says which of `names` are no variables."""

        def build(told: Notify) -> Dataset:
            listed_files = self._listed(request, told)
            ahead = columns_behind(definitions, [word for word in names if word.text in exogenous])
            others = [*(word for word in names if word.text not in exogenous), *instruments]
            wanted = columns_behind(definitions, others)
            as_of = AsOf(request.vintage, wanted | ahead, ahead - wanted)

            @cache
            def view(source: Source) -> Source:
                return self._once(source, lambda _: Archive(source), told).view(as_of)

            def open_file(name: str, told: Notify) -> Source:
                return view(
                    self._file(name, replace(request, sheet=None, cell_range=None), told, listed_files)
                )

            sources = Sources(list(map(view, listed_files)), open_file)
            dataset = build_dataset(
                sources, definitions, names, instruments, told, exogenous, request.estimates_gaps
            )
            return replace(dataset, as_of=as_of)

        words = (tuple(word.text for word in group) for group in (names, instruments))
        return self._once((request, tuple(definitions), *words, tuple(exogenous)), build, notify)

    def _listed(self, request: DataRequest, notify: Notify) -> list[Source]:
        if self.frame is None or request.simulated:
            sources: list[Source] = []
            for name in request.files:
                sources.append(self._file(name, request, notify, sources))
            return list(dict.fromkeys(sources))
        if request.datafile:
            notify(Message("notice", f"the data frame stands in for datafile = {listed(request.files)}"))
        marker = request.missing_value
        return self._once(("frames", marker), lambda told: _frame_sources(self.frame, marker, told), notify)

    def _file(
        self, name: str, request: DataRequest, notify: Notify, at_hand: Sequence[Source] = ()
    ) -> Source:
        """Each file is read once. One that is already `at_hand` keeps the sheet and range that it has."""
        if content := dict(request.simulated).get(name):
            return self._once(
                content, lambda _: csv_source(content, f"{name.removesuffix('.csv')}.csv"), notify
            )
        path = self._find(name, request, notify)
        self.stamps.setdefault(path, stamp(path))
        if same := [source for source in at_hand if source.path == path.resolve()]:
            return same[0]

        # us/data.csv and ea/data.csv must be told apart in messages, and in 'FILE!COLUMN'.
        has_namesake = any(PureWindowsPath(other).stem == path.stem for other in set(request.files) - {name})
        shown = name if has_namesake and PureWindowsPath(name).parent.name else path.name
        sheet, cell_range, marker = request.sheet, request.cell_range, request.missing_value
        folders = request.folders if isinstance(request.folders, tuple) else ()

        def read(told: Notify) -> Source:
            source = read_source(
                path, told, sheet=sheet, cell_range=cell_range, missing_value=marker, folders=folders
            )
            return replace(source, name=shown, path=path.resolve())

        return self._once((path.resolve(), shown, sheet, cell_range, marker, folders), read, notify)

    def _find(self, name: str, request: DataRequest, notify: Notify) -> Path:
        """As in Dynare, the extension decides first, and then the folder."""
        is_absolute = Path(name).is_absolute()
        folders = (not is_absolute and known(request.folders, "the folder of the data")) or [self.folder]
        found, faults = {}, []
        for folder in folders:
            try:
                found[folder] = find_file(name, folder)
            except BvarError as fault:
                faults.append(fault)
        if not found:
            others = f", nor in {listed(map(str, folders[1:]))}" if folders[1:] else ""
            raise NoSuchFile(faults[0].message + others, remedy=faults[0].remedy)
        order = {extension: place for place, extension in enumerate(EXTENSIONS)}
        folder = min(found, key=lambda each: order.get(found[each].suffix.lower(), len(order)))
        if folder.resolve() != self.folder.resolve():
            notify(Message("notice", f"the data file {name} is {found[folder]}"))
        return found[folder]

    def _once(self, key: Hashable, read: Callable[[Notify], Kept], notify: Notify) -> Kept:
        """The check reads the data first, so its messages are kept for the run."""
        if key not in self._read:
            told: list[Message] = []
            self._read[key] = read(told.append), told
        value, messages = self._read[key]
        for message in messages:
            notify(message)
        return value

    def latest(self, shelf: str, key: Hashable, make: Callable[[], Kept]) -> Kept:
        """Draws for the next command with the same model. Made again they would be the same, only later."""
        if shelf not in self._latest or self._latest[shelf][0] != key:
            self._latest.pop(shelf, None)  # first, so that two sets are never held at once
            self._latest[shelf] = key, make()
        return self._latest[shelf][1]


def _frame_sources(data: object, missing_value: float | None, notify: Notify) -> list[Source]:
    if not isinstance(data, list | tuple):
        return [frame_source(data, notify, missing_value=missing_value)]
    if not data:
        raise BvarError("data is an empty list", remedy="Give a DataFrame or a Series, or a list of them.")
    return [
        frame_source(frame, notify, missing_value=missing_value, title=f"data[{place}]")
        for place, frame in enumerate(data)
    ]
