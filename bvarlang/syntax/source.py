"""Text that remembers where the user wrote each part of it."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate
from pathlib import Path

from bvarlang.common import limits
from bvarlang.common.errors import BvarError, Position
from bvarlang.common.records import dataclass
from bvarlang.common.text import decode


class File:
    """A model file or an included file, under the name that faults show."""

    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self.text = text

    @cached_property
    def _lines(self) -> tuple[list[str], list[int]]:
        lines = self.text.split("\n")
        return lines, list(accumulate((len(line) + 1 for line in lines[:-1]), initial=0))

    def position(self, offset: int) -> Position:
        lines, starts = self._lines
        index = bisect_right(starts, offset) - 1
        return Position(self.name, index + 1, offset - starts[index] + 1, lines[index])


def read_file(path: Path, wanted_at: Position | None = None) -> File:
    """The text of a model file. `wanted_at` is the line that includes it."""
    try:
        with path.open("rb") as stream:
            content = stream.read(limits.MODEL_TEXT_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "that is not a file name"
        raise BvarError(
            f"cannot read {path}: {reason.lower()}", wanted_at, "Check the name and the folder."
        ) from None
    if len(content) > limits.MODEL_TEXT_BYTES:
        raise too_long(str(path), wanted_at)
    text = decode(content)
    if "\0" in text or text.startswith("{\\rtf"):
        raise BvarError(
            f"{path} is not a plain text file",
            wanted_at,
            "Save the model file as plain text. A data file is named inside it, with datafile.",
        )
    return File(str(path), text)


def too_long(what: str, position: Position | None) -> BvarError:
    return BvarError(
        f"{what} is longer than the limit of {limits.MODEL_TEXT_BYTES // 1_000_000} MB",
        position,
        "Keep data in a data file, and shorten any macro loop that repeats much text.",
    )


def too_deep(what: str, position: Position | None, remedy: str = "Write it in several steps.") -> BvarError:
    return BvarError(f"{what} are nested more than {limits.NESTING_LEVELS} levels deep", position, remedy)


# A file, an offset in it, and whether the text was copied from there or is the value of a macro there.
Origin = tuple[File, int, bool]


@dataclass(frozen=True)
class SourceText:
    """The text after macro expansion. The stretch from `starts[i]` on comes from `origins[i]`."""

    text: str
    starts: Sequence[int]
    origins: Sequence[Origin]

    @classmethod
    def of(cls, file: File) -> SourceText:
        return cls(file.text, [0], [(file, 0, True)])

    def position(self, offset: int) -> Position:
        index = bisect_right(self.starts, offset) - 1
        file, start, copied = self.origins[index]
        return file.position(start + (offset - self.starts[index] if copied else 0))


@dataclass(frozen=True)
class Fragment:
    """A stretch of the source, tidied without moving any character."""

    text: str
    start: int
    source: File | SourceText

    def position(self, index: int | None = 0) -> Position:
        return self.source.position(self.start + (index or 0))

    def part(self, first: int, last: int) -> Fragment:
        return Fragment(self.text[first:last], self.start + first, self.source)
