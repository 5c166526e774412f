"""The text that `bvarlang help` prints."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable

from bvarlang.common.errors import BvarError, did_you_mean
from bvarlang.language.commands import COMMANDS
from bvarlang.language.functions import FUNCTIONS
from bvarlang.language.options import GROUPS, OPTIONS
from bvarlang.language.statements import STATEMENTS
from bvarlang.manual.entries import entry, entry_names
from bvarlang.manual.topics import TOPICS

_FIRST_STEPS = """\
To begin with your own data:  bvarlang init data.csv
To begin with the lessons:    bvarlang examples"""
_MORE = """\
`bvarlang help NAME` explains any of these, with an example.
`bvarlang help options` and `bvarlang help functions` list the rest."""


def _filled(text: str, indent: str = "  ", later: str = "  ") -> str:
    return textwrap.fill(text, 79, initial_indent=indent, subsequent_indent=later, break_on_hyphens=False)


def _example_line(line: str) -> str:
    """A statement that is too long for the screen is broken after a comma."""
    return _filled(re.sub("(?<!,) ", "\0", line), later=" " * 6).replace("\0", " ")


def _index(entries: Iterable[tuple[str, str]]) -> str:
    """Each name with the first sentence of its help."""
    sentences = ((name, text.partition(". ")[0].rstrip(".") + ".") for name, text in entries)
    return "\n".join(_filled(text, f"  {name:<29} ", " " * 32) for name, text in sentences)


def help_text(topic: str | None) -> str:
    name = (topic or "").lower()
    if name in ("", "commands", "blocks"):
        parts = [
            _FIRST_STEPS,
            "Commands: COMMAND(options) LAGS;\n" + _index((each, it.help) for each, it in COMMANDS.items()),
            "Declarations and blocks\n" + _index((each, it.help) for each, it in STATEMENTS.items()),
            "Values and ideas\n" + _filled(", ".join(TOPICS)),
            _MORE,
        ]
    elif name == "options":
        parts = [f"{group}\n{_index((it.name, it.help) for it in specs)}" for group, specs in GROUPS.items()]
    elif name == "functions":
        parts = ["Functions\n" + _index((each, it.meaning) for each, it in FUNCTIONS.items())]
    elif found := entry(name):
        parts = [
            "\n".join([found.heading, *map(_filled, found.paragraphs)]),
            "\n".join(["Example", *map(_example_line, found.example.split("\n"))]),
        ]
        if found.options:
            parts.append("Options\n" + _index((each, OPTIONS[each].help) for each in found.options))
    else:
        remedy = did_you_mean(name, entry_names(), "`bvarlang help` lists the topics.")
        raise BvarError(f"there is no help on {topic}", remedy=remedy)
    return "\n\n".join(parts)
