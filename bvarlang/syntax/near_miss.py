"""Tells a misspelt keyword from the name of a user's own MATLAB function."""

from __future__ import annotations

import re
from collections.abc import Container, Sequence

from bvarlang.common.errors import nearest
from bvarlang.language.commands import COMMANDS as COMMAND_TABLE
from bvarlang.language.scope import commands_listing
from bvarlang.language.synonyms import COMMAND_SYNONYMS
from bvarlang.syntax.keywords import BLOCKS, COMMANDS, DSGE_BLOCKS, ESSENTIAL, MAIN_DSGE_COMMANDS
from bvarlang.syntax.lexical import COMMENT

_CLOSE, _LOOSE = 0.85, 0.7
# A script may well be called var_data, svar_derived or my_steady_state.
_LIKE_SCRIPTS = {"bvar_data", "bvar_derived", "bvar_steady_state", "bvar_exclusions"}

# What follows the first word, on its line.
_LAGS = re.compile(r"\s*+(?:\(.*\)\s*+)?(?:\d+|best)\b[\w\s,]*+(?:;|$)")
_OPTIONS = re.compile(r"\s*+\(\s*+(?:\w++\s*+,\s*+)*+(?:\w++\s*+=(?!=)|$)")
_CALL = re.compile(r"\s*+\(\s*+(?:\d+|best)\s*+(?:,\s*+'\w*+'\s*+)?\)")
_NOTHING = re.compile(r"\s*+;")
_NAMES = re.compile(r"\s++[^\W\d][\w\s,]*+(?:;|$)")


def intended_keyword(word: str, rest: str, left_out: Container[str] = ()) -> str | None:
    """The keyword that `word` was meant to be, given the `rest` of its line, which assigns nothing."""
    word = word.lower()
    commands, blocks = ([each for each in words if each not in left_out] for words in (COMMANDS, BLOCKS))
    if word == "bvar" and (second := re.match(r"[\s.-]++(\w+)", rest)):
        return nearest(f"bvar_{second[1]}", commands + blocks, _CLOSE)
    ours = word.startswith("bvar")
    if _LAGS.match(rest):
        if f"bvar_{word}" in commands:
            return f"bvar_{word}"
        return nearest(word, commands, 0 if ours else _CLOSE)
    if _OPTIONS.match(rest):
        return nearest(word, [*commands, *MAIN_DSGE_COMMANDS], _LOOSE if ours else _CLOSE)
    if _NOTHING.match(rest) and (block := _shortened_block(word, blocks)):
        return block
    if ours:
        return nearest(word, commands + blocks, _CLOSE)
    if _CALL.match(rest):
        return nearest(word, commands, _CLOSE)
    if _NOTHING.match(rest):
        return nearest(word, set(blocks) - _LIKE_SCRIPTS, _CLOSE)
    return nearest(word, ["varobs"], 0.8) if _NAMES.match(rest) else None


def invented_command(word: str, rest: str) -> str:
    """Advice on a statement that begins with bvar_ and is like none of ours."""
    if word == "bvar_toolbox":  # Dynare's own function
        return ""
    options = re.findall(r"(\w+)\s*+=(?!=)", rest)
    takers = [name for option in options for name in commands_listing(option.lower())]
    candidates = [COMMAND_SYNONYMS.get(word.lower().removeprefix("bvar_")), *takers]
    if meant := next((name for name in candidates if name in COMMANDS), None):
        return f"Did you mean {meant}? It is written {COMMAND_TABLE[meant].example}"
    return "`bvarlang help` lists the commands."


def block_follows(text: str, start: int) -> bool:
    """Whether the word at `start` has a `;`, some lines, and an `end;` that closes nothing else."""
    stops = "|".join(["if", "for", "while", "switch", "try", "end", "verbatim", *ESSENTIAL, *DSGE_BLOCKS])
    lines = rf"(?!\s*+end\b)(?:{COMMENT}|(?!(?:{stops})\b)\w++|\W)*+"
    return re.compile(rf"\w++\s*+;{lines}end\s*+;", re.IGNORECASE).match(text, start) is not None


def _shortened_block(word: str, blocks: Sequence[str]) -> str | None:
    """For such as `bvar_signs`, `bvar_narrative` and `bvar_zero_restrictions`."""
    stem = word.removesuffix("s")
    if stem.startswith("bvar_") and stem.endswith("_restriction"):
        return nearest(word, [block for block in blocks if block.endswith("_restrictions")], 0)
    return next(
        (block for block in blocks if block.startswith(f"{stem}_") and stem.startswith("bvar_")), None
    )
