"""Prints results to standard output, and messages and progress to standard error."""

from __future__ import annotations

import errno
import os
import sys
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import TextIO

from bvarlang.common.errors import Message, no_progress
from bvarlang.common.outcome import Outcome
from bvarlang.output.console.progress import ProgressBar
from bvarlang.output.console.text_table import padded, table_lines
from bvarlang.output.labels import one_line, text_width, wrapped
from bvarlang.output.tables.sheet import printed_sheets

MOST_ROWS = 120
MOST_COLUMNS = 24
_WIDTH = 80
_WIDEST_FACT_NAME = 28


def outcome_text(outcome: Outcome, width: int = _WIDTH) -> str:
    """The title, the facts and the printed tables."""
    label = f": {outcome.label}" if outcome.label else ""
    title = wrapped(one_line(f"{outcome.title}{label} (line {outcome.position.line})"), width)
    parts = [[*title, "=" * max(map(text_width, title)), *_fact_lines(outcome, width)]]
    parts += [table_lines(sheet, width) for sheet in printed_sheets(outcome, MOST_ROWS, MOST_COLUMNS)]
    return "\n\n".join("\n".join(lines) for lines in parts) + "\n"


def _fact_lines(outcome: Outcome, width: int) -> Iterator[str]:
    facts = [(one_line(name), one_line(text)) for name, text in outcome.facts]
    indent = min(_WIDEST_FACT_NAME, max((text_width(name) for name, _ in facts), default=0)) + 2
    for name, text in facts:
        if text_width(name) > _WIDEST_FACT_NAME:
            yield from wrapped(name, width)
            name = ""
        for line in wrapped(text, width - indent):
            yield (padded(name, indent) + line).rstrip()
            name = ""


class Terminal:
    """The command line's streams. When `quiet`, it shows only warnings and the model file's own text."""

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._bar = ProgressBar(self._show_bar)
        self._bar_width = 0  # of the bar now on the screen
        self._line_open = False  # the model file's text stopped in mid-line

    def outcome(self, outcome: Outcome) -> None:
        if not self._quiet:
            text = outcome_text(outcome, max(_WIDTH, min(_columns(sys.stdout), 160)))
            self.write("\n" * self._line_open + f"\n{text}\n")

    def message(self, message: Message) -> None:
        if message.level == "warning" or not self._quiet:
            self._show_bar("")
            _send(sys.stderr, "\n".join(map(one_line, str(message).split("\n"))) + "\n")

    def write(self, text: str) -> None:
        if text:
            self._show_bar("")
            _send(sys.stdout, text)
            self._line_open = not text.endswith("\n")

    def progress(self, label: str, total: int) -> AbstractContextManager[Callable[..., None]]:
        if self._quiet or not _columns(sys.stderr):
            return no_progress(label, total)
        return self._bar.tracking(label, total)

    def _show_bar(self, text: str) -> None:
        """Write over the bar; "" takes it away."""
        if not (text or self._bar_width):
            return
        if self._line_open and _columns(sys.stdout):
            _send(sys.stderr, "\n")
            self._line_open = False
        text = wrapped(one_line(text), _columns(sys.stderr) - 1)[0]
        _send(sys.stderr, f"\r{padded(text, self._bar_width)}\r")
        self._bar_width = text_width(text)


def _columns(stream: TextIO | None) -> int:
    """The width of the terminal behind a stream; 0 if there is none."""
    if stream is None or not stream.isatty():
        return 0
    try:
        return os.get_terminal_size(stream.fileno()).columns or _WIDTH
    except (OSError, ValueError):
        return _WIDTH


def _send(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    if not text.isascii():
        encoding = getattr(stream, "encoding", None) or "utf-8"
        text = "".join(_showable(char, encoding) for char in text)
    try:
        stream.write(text)
        stream.flush()  # keeps the two streams in order, and finds a closed pipe at once
    except OSError as error:
        if not (isinstance(error, BrokenPipeError) or error.errno == errno.EINVAL):  # the latter on Windows
            raise
        _discard_output(stream)


def _discard_output(stream: TextIO) -> None:
    """When the reader of a pipe has gone, the run goes on and saves its results."""
    with suppress(OSError, ValueError, AttributeError), Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def _showable(char: str, encoding: str) -> str:
    """The character, else its plain letter, else a question mark for each column that it takes."""
    for form in (char, unicodedata.normalize("NFKD", char).strip()):
        if kept := form.encode(encoding, "ignore"):
            return kept.decode(encoding)
    return "-" if unicodedata.category(char) == "Pd" or char == "\N{MINUS SIGN}" else "?" * text_width(char)
