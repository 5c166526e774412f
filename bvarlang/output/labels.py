"""Prepares users' text for display: printable, wrapped, and with long names in place of short ones."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

# Control characters, and those that XML or UTF-8 cannot hold.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_WORD = re.compile(r"\S+(?: = \S+)?")  # `name = value` stays together


def one_line(text: str) -> str:
    return text if text.isprintable() else _UNPRINTABLE.sub(" ", text)


def text_width(text: str) -> int:
    """The columns that `text` takes on a terminal."""
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.combining(char) else 1 + (unicodedata.east_asian_width(char) in "WF")
        for char in text
    )


def wrapped(text: str, width: float, measure: Callable[[str], float] = text_width) -> list[str]:
    """Lines no wider than `width`. Unlike textwrap, this allows for characters of different widths."""
    if measure(text) <= width:
        return [text]
    lines: list[str] = []
    for word in _WORD.findall(text):
        if lines and measure(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        elif measure(word) <= width:
            lines.append(word)
        else:
            lines.append("")
            for char in word:
                if lines[-1] and measure(lines[-1] + char) > width:
                    lines.append("")
                lines[-1] += char
    return lines or [""]


def shown_labels(labels: Sequence[str], long_names: Mapping[str, str]) -> tuple[str, ...]:
    """The labels' long names. Where two would read alike, each keeps its own name too."""
    names = [long_names.get(label) or label for label in labels]
    uses = Counter(names)
    return tuple(
        one_line(name if uses[name] == 1 or name == label else f"{name} ({label})")
        for name, label in zip(names, labels, strict=True)
    )
