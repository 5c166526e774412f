"""The other names of a series: a code inside its header, or several labels joined by points."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from functools import cached_property

from bvarlang.formats.cells.grid import folded

_CODE = r"[^\W_][\w.:/@-]*"
_CODES_IN_A_LABEL = (
    rf"[(\[]({_CODE})[)\]]",  # Real GDP (MNA.Q.Y.I9)
    rf"(?:\]\s|\s\s|\n)([A-Z]{_CODE})$",  # Bank Rate   [a]   IUMABEDR
    r"^([A-Z\d_][A-Z\d_.]*)(?::(?![A-Z\d_:]*$)| - )",  # US:United States
)
_FOOTNOTE = r"[a-z]{1,2}|\d{1,4}"
_FREQUENCY = r"(?i)(?:[ASHQMWD]: ?)?(?:[ASHQMWD]|annual|yearly|half-yearly|quarterly|monthly|weekly|daily)"

Level = tuple[int, int]  # a row of labels, and a place in a list such as Eurostat's "Q,SCA,B1GQ,DE"


class Aliases:
    """`rows` hold a label for each column, and stand in the file's order."""

    def __init__(self, rows: Sequence[Sequence[str]] = ()) -> None:
        self._rows = rows

    def columns(self, name: str) -> list[int]:
        """The columns that bear every part of the name."""
        parts = [folded(part) for part in name.split(".")]
        return sorted(self._bearing(parts, in_order=True) or self._bearing(parts, in_order=False))

    def differ_in_frequency_alone(self, columns: Sequence[int]) -> bool:
        differing = (labels for row in self._rows if len(labels := {row[n] for n in columns}) > 1)
        return all(re.fullmatch(_FREQUENCY, label) for labels in differing for label in labels)

    def shortest(self, columns: Sequence[int]) -> list[str]:
        """For each column, the codes of as few labels as tell these columns apart."""
        rows = [[max(_codes(row[n]), key=len, default=row[n]) for n in columns] for row in self._rows]

        def names(chosen: Sequence[int]) -> list[str]:
            labels = zip(*(rows[row] for row in sorted(chosen)), strict=True)
            return [".".join(filter(None, parts)) for parts in labels]

        def merit(chosen: Sequence[int]) -> tuple[int, int]:
            distinct = set(names(chosen)) - {""}
            return len(distinct), -sum(map(len, distinct))

        chosen: list[int] = []
        while len(chosen) < len(rows):
            best = max(([*chosen, row] for row in range(len(rows)) if row not in chosen), key=merit)
            if merit(best)[0] == merit(chosen)[0]:
                break
            chosen = best
        return names(chosen) or [""] * len(columns)

    def _bearing(self, parts: Sequence[str], in_order: bool) -> set[int]:
        """A label may hold points itself, so every way of cutting the name is followed."""
        reached: list[dict[Level, set[int]]] = [{} for _ in range(len(parts) + 1)]
        for start in range(len(parts)):
            if start and not reached[start]:
                continue
            for stop in range(start + 1, len(parts) + 1):
                levels = self._index.get(".".join(parts[start:stop]), {})
                # Among exporters and importers, only the order tells US.DE from DE.US.
                if len(levels) > 1 and not in_order:
                    continue
                for level, columns in levels.items():
                    before = (found for last, found in reached[start].items() if last < level or not in_order)
                    if fitting := columns & set().union(*before) if start else columns:
                        reached[stop].setdefault(level, set()).update(fitting)
        return set().union(*reached[-1].values())

    @cached_property
    def _index(self) -> dict[str, dict[Level, set[int]]]:
        index: dict[str, dict[Level, set[int]]] = {}
        for row, labels in enumerate(self._rows):
            bearers: dict[str, list[int]] = {}
            for column, label in enumerate(labels):
                bearers.setdefault(label, []).append(column)
            for label, columns in bearers.items():
                items = label.split(",") if "," in label and " " not in label else []
                for place, text in [*((0, text) for text in [label, *_codes(label)]), *enumerate(items, 1)]:
                    key = ".".join(map(folded, text.split(".")))
                    index.setdefault(key, {}).setdefault((row, place), set()).update(columns)
        index.pop("", None)
        return index


def _codes(label: str) -> list[str]:
    plain = unicodedata.normalize("NFKC", label)
    bracketed, last, first = (re.findall(pattern, plain) for pattern in _CODES_IN_A_LABEL)
    return [code for code in bracketed if not re.fullmatch(_FOOTNOTE, code)] + last + first
