"""What may come next at a place in half-typed text. It never parses, since such text seldom would."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from bvarlang.common.errors import BvarError
from bvarlang.formats.files import EXTENSIONS
from bvarlang.language.commands import COMMANDS, ON_RESULTS
from bvarlang.language.functions import functions_in
from bvarlang.language.kinds import Files, Names, Text, choices_of
from bvarlang.language.options import OPTIONS
from bvarlang.language.scope import commands_listing
from bvarlang.language.statements import STATEMENTS
from bvarlang.manual.topics import TOPICS
from bvarlang.syntax.keywords import BLOCKS
from bvarlang.syntax.lexical import COMMENT, QUOTED

_COMMENT_OR_QUOTED = re.compile(f"({QUOTED})|{COMMENT}")
_NAME = re.compile(r"[^\W\d]\w*")
_OPTION_BEING_GIVEN = re.compile(r"(\w+)\s*=\s*(?:\([^()]*|'?[^\s,()=]*)\Z")
_ATTRIBUTES = ("long_name", "observed_as")
_OBSERVED_AS = ("'mean'", "'sum'", "'last'", "'growth'")


class Suggestion(NamedTuple):
    text: str
    kind: str  # command, option, value, function, series or file
    help: str = ""


def data_files(text: str) -> list[str]:
    """Those that the text names with `datafile`."""
    values = re.findall(r"datafile\s*=\s*(\([^()]*\)|'[^']*'|[^\s,;()]+)", _without_comments(text))
    return [name.strip("'") for value in values for name in re.findall(r"'[^']*'|[^\s,()]+", value)]


def suggestions(text: str, offset: int, folder: Path, columns: Iterable[str] = ()) -> list[Suggestion]:
    """`columns` are the names of the series in the data files."""
    before, whole = _without_comments(text[:offset] + "\0"), _without_comments(text)
    if not before.endswith("\0"):  # in a comment
        return []
    *earlier, statement = re.split(r";(?![^\[\]]*\])", before[:-1])
    series = [Suggestion(name, "series") for name in _series_in(whole)]
    in_data = [
        Suggestion(it if it.isidentifier() else f"'{it}'", "series", "A column of the data.")
        for it in columns
    ]
    if block := _open_block(earlier):
        functions = (Suggestion(name, "function", it.meaning) for name, it in functions_in(block).items())
        words = (
            ("var", "periods", "values", "stderr", "bounds") if block == "conditional_forecast_paths" else ()
        )
        from_files = in_data if block in ("bvar_data", "bvar_instruments") else []
        return [*series, *from_files, *functions, *(Suggestion(it, "command") for it in (*words, "end"))]
    if re.search(r"options_\.\w*\Z", statement):
        return [Suggestion(name, "option", it.help) for name, it in OPTIONS.items() if it.through_options_]
    starts = list(re.finditer(rf"(?im)^\s*({'|'.join([*COMMANDS, 'var', 'varobs'])})\b(?!\Z)", statement))
    if not starts:
        return [Suggestion(name, "command", it.help) for name, it in (COMMANDS | STATEMENTS).items()]
    keyword, rest = starts[-1][1].lower(), statement[starts[-1].end() :]
    in_brackets = rest.count("(") > rest.count(")")
    if keyword == "var" and in_brackets:
        wants_a_value = re.search(r"observed_as\s*=\s*'?\w*\Z", rest)
        return [Suggestion(word, "value") for word in (_OBSERVED_AS if wants_a_value else _ATTRIBUTES)]
    if keyword not in COMMANDS:
        return series + [it for it in in_data if keyword == "var" and it.text.isidentifier()]
    if not in_brackets:
        if COMMANDS[keyword].arguments == ON_RESULTS:
            return [Suggestion(label, "value") for label in re.findall(r"\blabel\s*=\s*('[^']*'|\w+)", whole)]
        return [*series, Suggestion("best", "value", TOPICS["best"].help)]
    if given := _OPTION_BEING_GIVEN.search(rest):
        return _values(given[1].lower(), series + in_data, folder)
    fitting = (
        it for it in OPTIONS.values() if it.also or keyword in (commands_listing(it.name) or (keyword,))
    )
    own_first = sorted(fitting, key=lambda it: it.name not in COMMANDS[keyword].options)
    return [Suggestion(it.name, "option", it.help) for it in own_first]


def _without_comments(text: str) -> str:
    return _COMMENT_OR_QUOTED.sub(lambda found: found[1] or " ", text)


def _open_block(statements: list[str]) -> str | None:
    for statement in reversed(statements):
        word = statement.strip().lower()
        if word == "end" or word in BLOCKS:
            return word if word in BLOCKS else None
    return None


def _series_in(text: str) -> list[str]:
    """Those that are declared or defined."""
    declarations = re.findall(r"(?im)(?:^|;)\s*var\s([^;]*)", text)
    names = [
        name for each in declarations for name in _NAME.findall(re.sub(r"\([^)]*\)|\$[^$]*\$", " ", each))
    ]
    for lines in re.findall(r"(?is)\bbvar_(?:data|derived)\s*;(.*?)(?:\bend\s*;|\Z)", text):
        names += re.findall(r"(?:^|;)\s*(\w+)\s*=", lines)
    return [name for name in dict.fromkeys(names) if name not in COMMANDS and name not in STATEMENTS]


def _values(option: str, series: list[Suggestion], folder: Path) -> list[Suggestion]:
    kind = OPTIONS[option].kind if option in OPTIONS else None
    if kind and (words := choices_of(kind)):
        return [Suggestion(word, "value", TOPICS[word].help if word in TOPICS else "") for word in words]
    if option == "hyperparameters":
        return [Suggestion(name, "option", it.help) for name, it in OPTIONS.items() if it.field]
    if isinstance(kind, Files):
        with suppress(OSError, BvarError):
            names = sorted(name for name in os.listdir(folder) if Path(name).suffix.lower() in EXTENSIONS)  # noqa: PTH208
            return [Suggestion(it if re.fullmatch(r"[\w.]+", it) else f"'{it}'", "file") for it in names]
    return series if isinstance(kind, Names | Text) else []
