"""Faults, warnings and notices, and the place in a user's file that each points at."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Literal

from bvarlang.common.records import dataclass

_WIDEST_LINE_SHOWN = 100
_MOST_FAULTS_SHOWN = 20


@dataclass(frozen=True)
class Position:
    """A place in a file as the user wrote it. Lines and columns count from 1."""

    file: str
    line: int
    column: int = 1
    text: str = ""  # the whole line

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"

    def excerpt(self) -> list[str]:
        """The line, cut down to the part near the column, and a caret under that column."""
        text = "".join(char if char.isprintable() else " " for char in self.text.rstrip())
        if not text.strip():
            return []
        start = 0
        if len(text) > _WIDEST_LINE_SHOWN:
            start = max(0, self.column - 1 - _WIDEST_LINE_SHOWN // 2)
        end = start + _WIDEST_LINE_SHOWN
        before, after = "..." * (start > 0), "..." * (end < len(text))
        indent = len(before) + min(self.column - 1, len(text)) - start
        return [f"    {before}{text[start:end]}{after}", "    " + " " * indent + "^"]


class BvarError(Exception):
    """A fault in a model file or its data. `str(error)` is the command line's message."""

    def __init__(self, message: str, position: Position | None = None, remedy: str = "") -> None:
        super().__init__(message)
        self.message = message
        self.position = position
        self.remedy = remedy
        self._further: Sequence[str] = ()
        self._faults: Sequence[BvarError] = ()  # each one, if this stands for several

    def __str__(self) -> str:
        lines = [f"{self.position}: error: {self.message}" if self.position else f"error: {self.message}"]
        if self.position:
            lines += self.position.excerpt()
        if self.remedy:
            lines.append(self.remedy)
        return "\n\n".join(["\n".join(lines), *self._further])

    def _render_traceback_(self) -> list[str]:
        # IPython shows this in place of a traceback.
        return str(self).splitlines()


def combined(faults: Sequence[BvarError]) -> BvarError:
    """The first fault, with the others following it in its message, which says so if it leaves some out."""
    first = BvarError(faults[0].message, faults[0].position, faults[0].remedy)
    further = list(map(str, faults[1:_MOST_FAULTS_SHOWN]))
    if (left_out := len(faults) - _MOST_FAULTS_SHOWN) > 0:
        further.append(
            f"Stopped at {_MOST_FAULTS_SHOWN} faults, with at least {left_out:,} more to come. Correct "
            "these, and check again."
        )
    first._further, first._faults = further, faults
    return first


class BvarWarning(UserWarning):
    """The category under which the Python API issues the command line's warnings."""


@dataclass(frozen=True)
class Message:
    """A notice says what was done; a warning says that a result may not be what the user wants."""

    level: Literal["notice", "warning"]
    text: str
    position: Position | None = None

    def __str__(self) -> str:
        place = f"{self.position.file}:{self.position.line}: " if self.position else ""
        return f"{place}{self.level}: {self.text}"


Notify = Callable[[Message], None]
# Given a label and a total, it yields `update(done, note="")`.
Progress = Callable[[str, int], AbstractContextManager[Callable[..., None]]]


def no_progress(label: str, total: int) -> AbstractContextManager[Callable[..., None]]:
    return nullcontext(lambda done, note="": None)


def nearest(word: str, candidates: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The candidate that `word` is most likely a misspelling of, ignoring case."""
    from difflib import get_close_matches

    by_lowered = {candidate.lower(): candidate for candidate in candidates}
    found = get_close_matches(word.lower(), by_lowered, n=1, cutoff=cutoff)
    return by_lowered[found[0]] if found else None


def did_you_mean(word: str, candidates: Iterable[str], otherwise: str = "") -> str:
    """A remedy that names the nearest candidate, or `otherwise` when none is near."""
    found = nearest(word, candidates)
    return f"Did you mean {found}?" if found else otherwise


def listed(words: Iterable[str], most: int = 12) -> str:
    """`a, b and c`, cut short after `most` words."""
    items = list(words)
    if len(items) > most:
        return f"{', '.join(items[:most])} and {len(items) - most} more"
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(number: int, noun: str) -> str:
    """`1 lag`, `2,000 draws`."""
    return f"{number:,} {noun}" + ("" if number == 1 or noun.endswith("s") else "s")
