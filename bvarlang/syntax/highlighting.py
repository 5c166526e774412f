"""What each part of a model file is, for colouring: the rules, and the Pygments lexer made of them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

from pygments import token
from pygments.lexer import RegexLexer

from bvarlang.language.commands import COMMANDS
from bvarlang.language.functions import FUNCTIONS
from bvarlang.language.kinds import choices_of
from bvarlang.language.options import OPTIONS
from bvarlang.syntax import keywords


class ColourRule(NamedTuple):
    pattern: str  # within one line, in the syntax that Python and TextMate share
    kind: token._TokenType
    scope: str  # TextMate's name for the kind


def _any_of(words: Iterable[str]) -> str:
    return rf"\b(?i:{'|'.join(sorted(set(words)))})\b"


_DYNARE = (keywords.DSGE_BLOCKS | keywords.DSGE_COMMANDS) - set(OPTIONS)
_DECLARATIONS = {*keywords.DECLARATIONS, "varobs"}
_CONTROL = ("end", "if", "elseif", "else", "for", "while", "switch", "case", "otherwise", "verbatim")
_PATH_WORDS = ("periods", "values", "stderr", "bounds")
_VALUES = [word for spec in OPTIONS.values() for word in choices_of(spec.kind)]
_VALUE_ENDS = r"(?=\s*[,)])"

# The first that matches wins.
RULES = (
    ColourRule(r"(?://|%).*", token.Comment.Single, "comment.line"),
    ColourRule(r"@#\s*\w*|@\{[^}\n]*\}", token.Comment.Preproc, "keyword.control.directive"),
    ColourRule(r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*'|"[^"\n]*"|\$[^$\n]*\$""", token.String, "string.quoted"),
    ColourRule(
        r"\b(?:\d+(?i:[qmhsw]\d\d?|[ya])|\d{4}-\d\d-\d\d)\b", token.Literal.Date, "constant.other.date"
    ),
    ColourRule(r"(?:\b\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?|\b(?i:inf)\b", token.Number, "constant.numeric"),
    ColourRule(_any_of([*COMMANDS, *keywords.BLOCKS]), token.Keyword, "keyword.other"),
    ColourRule(_any_of(_DECLARATIONS), token.Keyword.Declaration, "storage.type"),
    ColourRule(
        _any_of([*OPTIONS, "long_name", "observed_as"]) + r"(?=\s*[=,)])",
        token.Name.Attribute,
        "entity.other.attribute-name",
    ),
    ColourRule(
        _any_of(_VALUES) + _VALUE_ENDS + r"|\b(?:best|max_share|baseline)\b",
        token.Name.Constant,
        "constant.language",
    ),
    ColourRule(
        _any_of(FUNCTIONS) + r"(?=\s*\()|\b(?:trend|set_dynare_seed)\b",
        token.Name.Builtin,
        "support.function",
    ),
    ColourRule(_any_of([*_CONTROL, *_PATH_WORDS, *_DYNARE]), token.Keyword.Reserved, "keyword.control"),
    ColourRule(r"\b(?:options_|oo_|M_)\b", token.Name.Builtin.Pseudo, "variable.language"),
    ColourRule(r"[-+*/^<>=&|~:]", token.Operator, "keyword.operator"),
)
COMMENTS_OF_SEVERAL_LINES = ((r"/\*", r"\*/"), (r"^[ \t]*%\{[ \t]*$", r"^[ \t]*%\}[ \t]*$"))


class BvarLexer(RegexLexer):
    """Pygments finds it by the entry point in pyproject.toml."""

    name = "bvarlang"
    aliases = ("bvar", "bvarlang", "dynare")  # type: ignore[assignment]
    filenames = ("*.mod",)  # type: ignore[assignment]
    flags = re.MULTILINE
    tokens = {
        "root": [
            *(
                (rf"{start}(?s:.*?)(?:{end}|\Z)", token.Comment.Multiline)
                for start, end in COMMENTS_OF_SEVERAL_LINES
            ),
            *((rule.pattern, rule.kind) for rule in RULES),
            (r"\w+", token.Name),
            (r"\n|[^\S\n]+", token.Whitespace),
            (r".", token.Punctuation),
        ]
    }

    @staticmethod
    def analyse_text(text: str) -> float:
        """Other languages use the extension .mod too."""
        return 1.0 if re.search(r"\b(?:bvar_\w+|varobs)\b", text) else 0.0
