"""Warns of MATLAB lines that look as if they set an option or define a series, and do neither."""

from __future__ import annotations

import re
from collections.abc import Iterator

from bvarlang.common.errors import Message
from bvarlang.language.options import OPTIONS
from bvarlang.language.scope import commands_listing
from bvarlang.syntax import nodes
from bvarlang.syntax.nodes import Command, MatlabLine, Program

_ASSIGNMENT = re.compile(r"(?:^|;)\s*+(?P<name>[^\W\d]\w*+)\s*+(?:=(?!=)\s*+(?P<value>[^;]++)|(?=;))")


def lookalike_warnings(program: Program) -> Iterator[Message]:
    commands = [each for each in program.statements if isinstance(each, Command)]
    if not commands:  # a notebook's cell may set a variable for the next
        return
    observed = {
        word.text for each in program.statements if isinstance(each, nodes.Varobs) for word in each.names
    }
    declarations = (each for each in program.statements if isinstance(each, nodes.Declaration))
    parameters = {symbol.name for each in declarations if each.keyword != "var" for symbol in each.symbols}
    lines = [each for each in program.statements if isinstance(each, MatlabLine)]
    for line in lines:
        for name, value in _ASSIGNMENT.findall(line.text):
            value = value.strip()
            defines_series = name in observed and re.search(r"[^\W\d]", value)
            is_option = name in OPTIONS and name not in observed | parameters
            if (defines_series or is_option) and not _is_read(name, program):
                text = _series_meant(name, value) if defines_series else _option_meant(name, value, commands)
                yield Message("warning", text, line.position)


def _is_read(name: str, program: Program) -> bool:
    """Whether a MATLAB line, or the value of an option, uses the variable."""
    used = re.compile(rf"(?<![\w.]){name}\b(?!\s*+=(?!=))")
    for statement in program.statements:
        if isinstance(statement, MatlabLine) and statement.text.rstrip("; ") != name:
            texts = [statement.text]
        elif isinstance(statement, Command):
            words = [statement.lags, statement.scheme, *(option.value for option in statement.options)]
            texts = [word.text for word in words if isinstance(word, nodes.Word)]
        elif isinstance(statement, nodes.PathBlock):
            values = (value for line in statement.lines for value in line.values)
            texts = [value.text for value in values if isinstance(value, MatlabLine)]
        else:
            continue
        if any(map(used.search, texts)):
            return True
    return False


def _series_meant(name: str, value: str) -> str:
    return (
        f"this line is taken for MATLAB, and does not define the series {name}. "
        f"To define it, write: bvar_data; {name} = {value}; end;"
    )


def _option_meant(name: str, value: str, commands: list[Command]) -> str:
    takers = commands_listing(name) or [each.name for each in commands]
    command = next((each.name for each in commands if each.name in takers), takers[0])
    written = f"{name} = {value}" if value else name
    text = (
        f"this line is taken for MATLAB, and does not set the option {name}. "
        f"Write it in a command's brackets, as in {command}({written}) LAGS;"
    )
    if name == "conf_sig":
        return f"{text} or as options_.bvar.{written}; (Dynare's options_.conf_sig does not reach a BVAR)"
    if not OPTIONS[name].through_options_ or value.startswith("("):
        return text
    return f"{text} or as options_.{name} = {f'{value!r}' if value.isidentifier() else value or 1};"
