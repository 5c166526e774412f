"""Tells our newer keywords from a user's MATLAB scripts and functions of the same names.

A file that was written before a keyword existed must keep its meaning.
"""

from __future__ import annotations

import os
import re
from pathlib import Path

from bvarlang.common.records import dataclass
from bvarlang.language.commands import COMMANDS, LAGS_OPTIONAL, ON_A_MODEL, ON_RESULTS
from bvarlang.language.options import OPTIONS
from bvarlang.syntax.keywords import BLOCKS
from bvarlang.syntax.lexical import COMMENT, QUOTED, plain
from bvarlang.syntax.near_miss import block_follows

_ADDED_FOLDER = re.compile(r"""\b(?:addpath|cd)\b[ \t(]*+(genpath\s*+\(\s*+)?['"]?([^'"\n;,)]++)""")
_STATEMENT_ENDS = r"[ \t]*+(?:[;,]|\n(?!\s*+(?:[0-9(]|best\b))|\Z)"
_NO_ARGUMENTS = re.compile(rf"(?:[ \t]*+\(\s*+\))?{_STATEMENT_ENDS}")
_BRACKETS = r"\((?:[^()]|\([^()]*+\))*+\)"
_CALL = re.compile(rf"[ \t]*+(?P<arguments>{_BRACKETS}){_STATEMENT_ENDS}")
_ONE_ARGUMENT = re.compile(rf"""\((?:[^,()'"]|{_BRACKETS})++\)""")
_OPTIONS = re.compile(rf"\s*+(?:\((?:[^()]|\([^()]*+\))*?[^=~<>()]=(?!=)|{_BRACKETS}[ \t]*+(?!end\b)[\w'\"])")
_LONGEST_STATEMENT = 5000  # characters that are looked at
_COMMENT_OR_QUOTED = re.compile(f"({QUOTED})|{COMMENT}")
_FIRST_LABEL = re.compile(r"""[ \t]++['"]?(\w+)""")
_LINE_OF_A_BLOCK = re.compile(r"\s*+;?\s*+(?:\w++\s*+[=,]|\(|end\s*+;)", re.IGNORECASE)
_EMPTY_BLOCK = re.compile(r"\s*+;\s*+end\s*+;", re.IGNORECASE)


@dataclass(frozen=True)
class UserScripts:
    text: str  # of the model file
    folder: Path

    def exists(self, name: str) -> bool:
        """Whether NAME.m stands beside the model file, or in a folder that the file names."""
        folders = [self.folder]
        for with_subfolders, added in _ADDED_FOLDER.findall(self.text):
            folders.append(named := self.folder / added.strip().replace("\\", "/"))
            folders += named.glob("*/") if with_subfolders and os.path.isdir(named) else ()  # noqa: PTH112
        is_defined_here = re.search(rf"(?m)^[ \t]*+function\b[^\n(]*\b{re.escape(name)}\b", self.text)
        # Unlike Path.is_file, this takes any text for a name.
        return bool(is_defined_here) or any(os.path.isfile(each / f"{name}.m") for each in folders)  # noqa: PTH113

    def is_called(self, word: str, start: int) -> bool:
        """Whether the keyword at `start` is a call of the user's own code."""
        after = start + len(word)
        rest = _COMMENT_OR_QUOTED.sub(r"\1", plain(self.text[after : after + _LONGEST_STATEMENT]))
        if word.lower() in BLOCKS:
            return not self._opens_block(word, start, rest)
        if _OPTIONS.match(rest):
            return False
        return self._may_be_a_call(word, rest) if self.exists(word) else self._cannot_be_ours(word, rest)

    def _opens_block(self, word: str, start: int, rest: str) -> bool:
        if block_follows(self.text, start):
            return True
        if not self.exists(word):
            return _LINE_OF_A_BLOCK.match(rest) is not None
        earlier = re.finditer(rf"\b{word}\b", self.text[:start])
        return bool(_EMPTY_BLOCK.match(rest)) and any(block_follows(self.text, it.start()) for it in earlier)

    def _has_label(self, label: str = "") -> bool:
        return re.search(rf"""(?i)\blabel\s*+=\s*+['"]?{label}""", self.text) is not None

    def _may_be_a_call(self, word: str, rest: str) -> bool:
        """`bvar_nowcast 4;` and `bvar_compare a b;` are MATLAB too, but few call a function so."""
        command, first = COMMANDS[word.lower()], _FIRST_LABEL.match(rest)
        if first and command.arguments == ON_RESULTS:
            return not self._has_label(first[1])
        return not first or command.release > 2

    def _cannot_be_ours(self, word: str, rest: str) -> bool:
        """Then it is a function somewhere on MATLAB's path."""
        command = COMMANDS[word.lower()]
        if command.arguments == ON_RESULTS and self._has_label():
            return False
        if _NO_ARGUMENTS.match(rest):
            return command.arguments == ON_A_MODEL or command.fewest_labels > 0
        if not (call := _CALL.match(rest)) or call["arguments"].strip("() \t\n").lower() in OPTIONS:
            return False
        takes_lags = command.arguments in (ON_A_MODEL, LAGS_OPTIONAL)
        return not (takes_lags and _ONE_ARGUMENT.fullmatch(call["arguments"]))
