"""Tells `bvar_irf(4)`, which is a MATLAB call in Dynare and needs no `;`, from `bvar_irf(options) 4;`."""

from __future__ import annotations

import re

from bvarlang.syntax import lexical
from bvarlang.syntax.keywords import WITHOUT_LAGS
from bvarlang.syntax.source import SourceText

_ARGUMENT = r"(?:[^,;=()%\n]|\((?:[^()\n]|\([^()\n]*+\))*+\))++"
_CALL = re.compile(rf"[ \t]*+\({_ARGUMENT}(?P<second>,\s*+{_ARGUMENT})?\)")
# No option begins with a digit, is called best or is quoted.
_SURELY_A_CALL = re.compile(r"""\s*+\(\s*+(?:[0-9]|best\s*+\)|[^,;=()]++,\s*+['"‘’“])""")
_CALL_END = re.compile(r"[^\S\n]*+(?:[;,]|(?=\n|\Z|%|//|/\*|end\b))")
_LAGS = re.compile(r"[0-9]|best\s*+;", re.IGNORECASE)


def is_surely_call(text: str, after_name: int) -> bool:
    return not _takes_no_lags(text, after_name) and _SURELY_A_CALL.match(text, after_name) is not None


def _takes_no_lags(text: str, after_name: int) -> bool:
    """A command that takes no lags cannot be called with them, so its brackets hold options."""
    return any(text[after_name - len(name) : after_name].lower() == name for name in WITHOUT_LAGS)


def call_end(source: SourceText, after_name: int, takes_scheme: bool) -> re.Match[str] | None:
    """What ends a call that has no comment inside it and nothing after it: a `;`, a comma, or nothing."""
    if _takes_no_lags(source.text, after_name):
        return None
    call = _CALL.match(source.text, after_name)
    end = _CALL_END.match(source.text, call.end()) if call else None
    if not (call and end) or any(mark in call[0] for mark in ("//", "/*", "...")):
        return None
    if is_surely_call(source.text, after_name):
        return end
    if call["second"] and not takes_scheme:
        return None
    # In `bvar_irf(nograph)` with the lags on the next line, the word is an option.
    lags_follow = not end[0].strip() and _LAGS.match(source.text, lexical.skip_gap(source, end.end()))
    return None if lags_follow else end
