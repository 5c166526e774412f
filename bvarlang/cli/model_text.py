"""Pieces of the model files that `bvarlang init` and `bvarlang import` write. Users' text stays text."""

from __future__ import annotations

import os
import re
import textwrap
import unicodedata
from pathlib import Path

from bvarlang.common.errors import BvarError
from bvarlang.common.outcome import distinct
from bvarlang.language.functions import functions_in
from bvarlang.syntax.keywords import KEYWORDS

_RESERVED = KEYWORDS | {
    *functions_in("bvar_data"),
    "end",
    "best",
    "inf",
    "nan",
    "other",
    "baseline",
    "if",
    "for",
    "while",
}
_LONGEST_NAME = 40
_WIDTH = 100


class Identifiers:
    """Identifiers made from a workbook's text: plain, distinct, and none of the language's words."""

    def __init__(self) -> None:
        self._taken = set(_RESERVED)

    def new(self, text: str, fallback: str) -> str:
        plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
        stem = "_".join(re.findall("[A-Za-z0-9]+", plain))[:_LONGEST_NAME].rstrip("_")
        stem = stem if stem[:1].isalpha() else f"{fallback}_{stem}".rstrip("_")
        return distinct(stem, self._taken)


def relative_path(data: Path, model_path: Path) -> str:
    target = data.parent.resolve() / data.name
    try:
        path = Path(os.path.relpath(target, model_path.parent.resolve())).as_posix()
    except ValueError:  # on another drive
        path = target.as_posix()
    if "\\" in path or path != _one_line(path):
        raise BvarError(
            f"a model file cannot name the path {path!r}", remedy="Rename the data file or its folder."
        )
    return f"./{path}" if path.startswith("~") else path


def _one_line(text: str) -> str:
    return "".join(" " if unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") else char for char in text)


def quoted(text: str) -> str:
    # Macros expand even inside quotes, so an @ that would start one is itself written by a macro.
    return "'" + re.sub("@(?=[{#])", '@{"@"}', _one_line(text).replace("'", "''")) + "'"


def comment(text: str, indent: str = "") -> list[str]:
    return wrapped(re.sub("@(?=[{#])", "@ ", _one_line(text)), f"{indent}// ", f"{indent}// ")


def wrapped(text: str, first: str = "", rest: str = "  ") -> list[str]:
    return textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=first,
        subsequent_indent=rest,
        break_long_words=False,
        break_on_hyphens=False,
    )
