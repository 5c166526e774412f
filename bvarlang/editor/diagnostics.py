"""All that a check finds in a model file, as data: for `check --json`, and for the language server."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import field
from pathlib import Path

from bvarlang.common.errors import BvarError, Message, Notify, Position
from bvarlang.common.records import dataclass
from bvarlang.interpreter.environment import Environment
from bvarlang.interpreter.runner import Runner
from bvarlang.python.api import LibraryScreen
from bvarlang.syntax.nodes import Program
from bvarlang.syntax.parser import parse_file, parse_text

_WORD_OR_MARK = re.compile(r"'[^']*'|[\w.]+|\S")


@dataclass(frozen=True)
class Diagnostic:
    severity: str  # error, warning or notice
    message: str
    remedy: str
    position: Position | None

    @property
    def end_column(self) -> int:
        """The column after the word that it points at."""
        if self.position is None:
            return 1
        word = _WORD_OR_MARK.match(self.position.text, self.position.column - 1)
        return word.end() + 1 if word else self.position.column

    def as_json(self, default_file: str) -> dict[str, object]:
        position = self.position
        return {
            "file": position.file if position else default_file,
            "line": position and position.line,
            "column": position and position.column,
            "end_column": position and self.end_column,
            "severity": self.severity,
            "message": self.message,
            "remedy": self.remedy,
        }


class _Collector(LibraryScreen):
    def __init__(self) -> None:
        self.found: list[Diagnostic] = []

    def message(self, message: Message) -> None:
        self.found.append(Diagnostic(message.level, message.text, "", message.position))

    def write(self, text: str) -> None:
        """Standard output belongs to the tool that reads the diagnostics."""


@dataclass
class Checker:
    """Checks one model file, again and again. A data file is read anew only if it has changed."""

    path: Path
    defines: Mapping[str, object] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._screen = _Collector()
        self.environment = Environment(
            self.path.stem, self.path.parent, self._screen, keeps_unchanged_data=True
        )

    def of_file(self) -> list[Diagnostic]:
        return self._check(lambda tell: parse_file(self.path, self.defines, tell))

    def of_text(self, text: str) -> list[Diagnostic]:
        """Of what an editor holds, which may not be saved yet."""
        return self._check(
            lambda tell: parse_text(text, str(self.path), self.path.parent, self.defines, tell)
        )

    def _check(self, parse: Callable[[Notify], Program]) -> list[Diagnostic]:
        self._screen.found = found = []
        runner = Runner(self.environment, seed=None)
        try:
            runner.check(parse(runner.tell))
        except BvarError as error:
            found += [
                Diagnostic("error", it.message, it.remedy, it.position) for it in error._faults or [error]
            ]
        return sorted(found, key=lambda it: (it.position.line, it.position.column) if it.position else (0, 0))
