"""What surrounds a run: where its data come from, who is watching, and work that need not be done twice."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol, TypeVar

from bvarlang.data.dataset import Dataset, build_dataset
from bvarlang.data.reading import frame_source, read_source
from bvarlang.data.source import Source
from bvarlang.errors import Message, Notify
from bvarlang.formats.files import find_file
from bvarlang.outcome import DataNote, Outcome
from bvarlang.syntax.nodes import Definition, Quoted, Word

Kept = TypeVar("Kept")
DATA_OPTIONS = ("datafile", "xls_sheet", "xls_range", "missing_value")  # the fields of a DataRequest


class Screen(Protocol):
    """Where results and messages go as they arise."""

    def outcome(self, outcome: Outcome) -> None: ...

    def message(self, message: Message) -> None: ...

    def write(self, text: str) -> None: ...

    def progress(self, label: str, total: int) -> AbstractContextManager[Callable[..., None]]: ...


@dataclass(frozen=True)
class DataRequest:
    datafile: str | None
    sheet: str | int | None
    cell_range: str | None
    missing_value: float | None


@dataclass
class Environment:
    name: str
    folder: Path
    screen: Screen
    frame: Any = None  # stands in for every datafile
    match_dynare: bool = False
    data_notes: dict[Hashable, DataNote] = field(default_factory=dict)
    _read: dict[Hashable, tuple[Any, list[Message]]] = field(default_factory=dict)
    _latest: dict[str, tuple[Hashable, Any]] = field(default_factory=dict)

    def forget_data(self) -> None:
        """Files and frames may have changed since the last call."""
        self._read.clear()

    def dataset(
        self,
        request: DataRequest,
        definitions: Sequence[Definition],
        names: Sequence[Word],
        instruments: Sequence[Word | Quoted],
        notify: Notify,
    ) -> tuple[Source, Dataset]:
        source = self._once(request, lambda told: self._source(request, told), notify)
        key = (
            request,
            tuple(definitions),
            *(tuple(word.text for word in words) for words in (names, instruments)),
        )
        return source, self._once(
            key, lambda told: build_dataset(source, definitions, names, instruments, told), notify
        )

    def _source(self, request: DataRequest, notify: Notify) -> Source:
        if self.frame is not None:
            if request.datafile:
                notify(Message("notice", f"the data frame stands in for datafile = {request.datafile}"))
            return frame_source(self.frame, notify, missing_value=request.missing_value)
        path = find_file(request.datafile or "", self.folder)
        return read_source(
            path,
            notify,
            sheet=request.sheet,
            cell_range=request.cell_range,
            missing_value=request.missing_value,
        )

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
