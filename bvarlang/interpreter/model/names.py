"""Looks up a name from a block among the names that are allowed there."""

from __future__ import annotations

from collections.abc import Sequence

from bvarlang.common.errors import BvarError, did_you_mean, listed
from bvarlang.syntax.nodes import Word


def index_of(word: Word, names: Sequence[str], what: str = "in varobs") -> int:
    if word.text not in names:
        remedy = did_you_mean(word.text, names, f"Choose among {listed(names)}.")
        raise BvarError(f"{word.text} is not {what}", word.position, remedy)
    return names.index(word.text)
