"""Macro variables from outside the file: `-D NAME=VALUE`, and `defines` in Python."""

from __future__ import annotations

import re
from collections.abc import Mapping
from numbers import Real
from os import PathLike, fspath
from typing import Any

import numpy as np

from bvarlang.common.errors import BvarError
from bvarlang.syntax.macro.evaluator import Environment
from bvarlang.syntax.macro.template import parse_macro
from bvarlang.syntax.macro.values import Boolean, MacroFault, Value, collect
from bvarlang.syntax.source import File, Fragment

# As arithmetic, 2020-03-16 would be 2001.
_DATE = re.compile(r"\d{4}-\d\d(-\d\d)?|\d{4}/\d\d?/\d\d?|\d\d?/\d\d?/\d{4}")
_MEANT_AS_EXPRESSION = re.compile(r'^\s*[\[("]|^\s*\w+[(\[]')


def define_all(defines: Mapping[str, Any], environment: Environment) -> None:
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


def _from_text(name: str, text: str, environment: Environment) -> Value:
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
