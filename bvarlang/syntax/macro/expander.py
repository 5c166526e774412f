"""Expands the macros of a model file, keeping the origin of every character."""

from __future__ import annotations

import io
import os
import re
from array import array
from collections.abc import Iterator, Mapping
from numbers import Real
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from bvarlang.common import limits
from bvarlang.common.errors import BvarError, Message, Notify, listed
from bvarlang.syntax.builder import one_line
from bvarlang.syntax.macro.evaluator import MacroEnvironment, MacroFunction
from bvarlang.syntax.macro.template import Code, Compound, Node, PlainText, parse_macro, read_template
from bvarlang.syntax.macro.values import (
    Boolean,
    MacroFault,
    Value,
    a_kind,
    as_matlab,
    collect,
    is_true,
    weight,
    written,
)
from bvarlang.syntax.macro_scope import Macros
from bvarlang.syntax.source import File, Fragment, Origin, SourceText, read_file, too_deep, too_long

# A notice, or a look into a folder, takes as long as this many operations.
_SLOW_WORK = 100
# As arithmetic, 2020-03-16 would be 2001.
_DATE = re.compile(r"\d{4}-\d\d(-\d\d)?|\d{4}/\d\d?/\d\d?|\d\d?/\d\d?/\d{4}")
_MEANT_AS_EXPRESSION = re.compile(r'^\s*[\[("]|^\s*\w+[(\[]')


def expand(
    file: File, folder: Path, defines: Mapping[str, Any], notify: Notify, macros: Macros | None = None
) -> tuple[SourceText, list[File]]:
    """The expanded text, and the files that it came from. `macros` gets what the text defines."""
    macros = macros or Macros()
    expander = _Expander(file, folder, notify, macros)
    define_all(
        {name: it for name, it in defines.items() if name not in macros.variables}, expander.environment
    )
    expander.run()
    macros.include_folders = expander.folders[1:]
    source = SourceText(expander.text.getvalue(), expander.starts, expander.origins)
    return source, [file, *(included for included, _ in expander.included.values())]


class _Expander:
    """A method `_on_KIND` for each directive that holds no text, and for substitutions."""

    def __init__(self, file: File, folder: Path, notify: Notify, macros: Macros) -> None:
        self.notify = notify
        self.environment = MacroEnvironment(macros.variables, macros.functions)
        self.folders = [folder, *macros.include_folders]
        self.included: dict[Path, tuple[File, list[Node]]] = {}  # by real path
        self.found: dict[tuple[File, str], list[Node]] = {}  # by the including file and the name it gives
        self.bytes_read = len(file.text)
        self.text = io.StringIO(newline="")
        self.starts = array("q", [0])
        self.origins: list[Origin] = [(file, 0, True)]
        # What is left of each open file, branch and loop, with the directive that opened it.
        self.stack: list[tuple[Iterator[Node], Code | None]] = [(iter(read_template(file)), None)]
        self.current: Code | None = None  # where a fault points

    def run(self) -> None:
        try:
            while self.stack:
                self._advance()
        except MacroFault as fault:
            assert self.current
            raise self.current.fault(fault.message, fault.remedy) from None
        except RecursionError:
            assert self.current
            raise too_deep("macro expressions", self.current.fragment.position()) from None

    def _advance(self) -> None:
        nodes, opening = self.stack[-1]
        self.current = opening or self.current
        node = next(nodes, None)
        if node is None:
            self.stack.pop()
        elif isinstance(node, PlainText):
            self._write(node.file.text[node.start : node.end], (node.file, node.start, True))
        elif isinstance(node, Compound):
            self._compound(node)
        else:
            self.current = node
            self.environment.budget.work()
            getattr(self, f"_on_{node.kind}")(node, *node.tree.children)

    def _write(self, text: str, origin: Origin) -> None:
        if self.text.tell() + len(text) > limits.MODEL_TEXT_BYTES:
            raise too_long("the text after macro expansion", origin[0].position(origin[1]))
        if text:
            self.starts.append(self.text.tell())
            self.origins.append(origin)
            self.text.write(text)

    def _enter(self, nodes: Iterator[Node], opening: Code) -> None:
        if len(self.stack) > limits.NESTING_LEVELS:
            position = opening.file.position(opening.start)
            raise too_deep("macro loops, conditions and includes", position, "Flatten them.")
        self.stack.append((nodes, opening))

    def _value(self, code: Code, expression: Any) -> Value:
        return self.environment.evaluator(code.fragment).value(expression)

    def _text(self, code: Code, expression: Any) -> str:
        value = self._value(code, expression)
        self.environment.budget.work(weight(value))
        return written(value)

    # Loops and conditions

    def _compound(self, compound: Compound) -> None:
        for code, body in compound.branches:
            self.current = code
            self.environment.budget.work()
            if code.kind == "for":
                rounds = self.environment.evaluator(code.fragment).rounds(code.tree.children[0])
                return self._enter((node for _ in rounds for node in body), code)
            if self._holds(code):
                return self._enter(iter(body), code)
        return None

    def _holds(self, code: Code) -> bool:
        if code.kind in ("ifdef", "ifndef"):
            return (code.tree.children[0] in self.environment.variables) == (code.kind == "ifdef")
        return code.kind == "else" or is_true(self._value(code, code.tree.children[0]))

    # Definitions and messages

    def _on_substitution(self, code: Code, expression: Any) -> None:
        self._write(self._text(code, expression), (code.file, code.start, False))

    def _on_define(self, code: Code, name: str, expression: Any) -> None:
        self.environment.variables[str(name)] = 1.0 if expression is None else self._value(code, expression)

    def _on_define_function(self, code: Code, name: str, parameters: Any, body: Any) -> None:
        self.environment.budget.work(len(parameters.children))
        self.environment.functions[str(name)] = MacroFunction(
            tuple(map(str, parameters.children)), body, code.fragment
        )

    def _on_echo(self, code: Code, expression: Any) -> None:
        self._notice(code, self._text(code, expression))

    def _on_error(self, code: Code, expression: Any) -> None:
        raise code.fault(self._text(code, expression), "The model file stops itself here, with @#error.")

    def _on_echomacrovars(self, code: Code, save: str | None, *names: str) -> None:
        variables, functions = self.environment.variables, self.environment.functions
        wanted = list(names) or sorted({*variables, *functions})
        shown = [(name, variables[name]) for name in wanted if name in variables]
        self.environment.budget.work(len(wanted) + sum(weight(value) for _, value in shown))
        if save:
            prefix = f"options_.macrovars_line_{code.fragment.position().line}"
            for name, value in shown:
                self._write(f"{prefix}.{name} = {as_matlab(value)};\n", (code.file, code.start, False))
            return
        lines = [f"{name} = {written(value)}" for name, value in shown]
        lines += [
            one_line(functions[name].fragment.text[len("define") :]) for name in wanted if name in functions
        ]
        self._notice(code, "\n    ".join(["macro variables:", *lines]))

    def _notice(self, code: Code, text: str) -> None:
        self.environment.budget.work(_SLOW_WORK + len(text))
        self.notify(Message("notice", text, code.file.position(code.start)))

    # Includes

    def _on_includepath(self, code: Code, expression: Any) -> None:
        folder = self.folders[0] / self._path(code, expression)
        self.environment.budget.work(_SLOW_WORK + len(self.folders))
        if folder not in self.folders:
            self.folders.append(folder)

    def _on_include(self, code: Code, expression: Any) -> None:
        self.environment.budget.step()
        self._refuse_cycle(code)
        name = self._path(code, expression)
        if (code.file, name) not in self.found:
            path = self._find(code, name)
            real = path.resolve()
            if real not in self.included:
                self.included[real] = self._read(code, path)
            self.found[code.file, name] = self.included[real][1]
        self._enter(iter(self.found[code.file, name]), code)

    def _path(self, code: Code, expression: Any) -> str:
        name = self._value(code, expression)
        if not isinstance(name, str):
            raise MacroFault(f"@#{code.kind} needs a string, not {a_kind(name)}", 'Write it as in "a.inc".')
        self.environment.budget.work(weight(name))
        name = name.replace("\\", "/")
        return str(Path.home() / name[2:]) if name.startswith("~/") else name

    def _find(self, code: Code, name: str) -> Path:
        """In the model file's folder, then those of @#includepath, then beside the file that includes it."""
        beside = [] if code.file is self.origins[0][0] else [Path(code.file.name).parent]
        folders = list(dict.fromkeys(self.folders + beside))
        for folder in folders:
            self.environment.budget.work(_SLOW_WORK)
            # Path.is_file would raise on a name that is too long.
            if os.path.isfile(folder / name):  # noqa: PTH113
                return folder / name
        raise MacroFault(
            f"cannot find {name[:200]} in {listed(str(folder.absolute()) for folder in folders)}",
            "Check its name, or add its folder with @#includepath.",
        )

    def _read(self, code: Code, path: Path) -> tuple[File, list[Node]]:
        position = code.file.position(code.start)
        file = read_file(path, position)
        self.bytes_read += len(file.text)
        if self.bytes_read > limits.MODEL_TEXT_BYTES:
            raise too_long("the model file with all that it includes", position)
        # Without a last line break, a closing comment would run on into the including file.
        file.text += "" if file.text.endswith("\n") else "\n"
        return file, read_template(file)

    def _refuse_cycle(self, code: Code) -> None:
        """A file may include itself behind an @#ifndef, but the same line may not be reached again."""
        includes = [opening for _, opening in self.stack if opening and opening.kind == "include"]
        if code in includes:
            chain = [opening.file.name for opening in includes[includes.index(code) :]]
            raise BvarError(
                f"the files include each other without end: {' -> '.join([*chain, code.file.name])}",
                code.file.position(code.start),
                "Remove one @#include of the cycle.",
            )


def define_all(defines: Mapping[str, Any], environment: MacroEnvironment) -> None:
    for name, given in defines.items():
        if not (isinstance(name, str) and name.isidentifier()):
            raise BvarError(f"{name!r} cannot name a macro variable", None, "Write it as in -D lags=4.")
        try:
            value = _from_text(name, given, environment) if isinstance(given, str) else _from_python(given)
        except (MacroFault, OverflowError, RecursionError) as fault:
            reason = fault.message if isinstance(fault, MacroFault) else "it is too large"
            remedy = "Give a number, a boolean, text, or a list or tuple of these."
            raise BvarError(f"the macro variable {name} cannot be defined: {reason}", None, remedy) from None
        environment.variables[name] = value


def _from_text(name: str, text: str, environment: MacroEnvironment) -> Value:
    if _DATE.fullmatch(text.strip()):
        return text.strip()
    fragment = Fragment(text, 0, File(f"-D {name}", text))
    try:
        return environment.evaluator(fragment).value(parse_macro("substitution", fragment).children[0])
    except BvarError:
        if _MEANT_AS_EXPRESSION.match(text):
            raise
        return text


def _from_python(given: Any) -> Value:
    if isinstance(given, np.ndarray | np.generic):
        given = given.tolist()
    if isinstance(given, bool):
        return Boolean(given)
    if isinstance(given, Real):
        return float(given)
    if isinstance(given, str | PathLike):
        return str(fspath(given))
    if isinstance(given, list | tuple | range):
        return collect("tuple" if isinstance(given, tuple) else "array", map(_from_python, given))
    raise MacroFault(f"its value is a {type(given).__name__}")
