"""MATLAB's functions that are called for their effect, such as printing, loading and running our commands."""

from __future__ import annotations

import re
from collections.abc import Callable
from fnmatch import fnmatchcase
from functools import partial

from bvarlang.common.errors import BvarError
from bvarlang.matlab.arrays import operators
from bvarlang.matlab.arrays import values as v
from bvarlang.matlab.arrays.values import MatlabError, Unsupported, Value
from bvarlang.matlab.evaluation import taint
from bvarlang.matlab.functions import files, formatting, paths
from bvarlang.matlab.functions.display import displayed
from bvarlang.matlab.parsing.tokens import NAME
from bvarlang.matlab.workspace import Workspace
from bvarlang.syntax.keywords import TAKES_SCHEME
from bvarlang.syntax.nodes import Command, Number, Quoted

_WORK_OF_PRINTING = 20
_SEEDS = 2**32


def _print(space: Workspace, text: str) -> None:
    space.spend(_WORK_OF_PRINTING * len(text))
    space.print(text)


def _disp(space: Workspace, arguments: list[Value]) -> None:
    if len(arguments) != 1:
        raise Unsupported("`disp` is not given one value")
    _print(space, displayed(arguments[0], space.decimals))


def _fprintf(space: Workspace, arguments: list[Value]) -> None:
    if arguments and not v.is_char(arguments[0]):
        if v.scalar(arguments[0]) not in (1, 2):
            raise Unsupported("`fprintf` writes to a file")
        arguments = arguments[1:]
    if arguments:
        _print(space, formatting.sprintf(*arguments))


def _message(arguments: list[Value]) -> str:
    """The text of `error` or `warning`, which may follow an identifier."""
    if len(arguments) > 1 and re.fullmatch(r"[\w:-]*:\w+", v.text(arguments[0])[:200]):
        arguments = arguments[1:]
    return (formatting.sprintf(*arguments) if arguments else "").strip()[:2000]


def _error(space: Workspace, arguments: list[Value]) -> None:
    if arguments and 0 in v.shape_of(arguments[0]):
        return
    try:
        message = _message(arguments)
    except Unsupported:
        message = ""
    raise MatlabError(message or "the file stops itself here with `error`")


def _assert(space: Workspace, arguments: list[Value]) -> None:
    if not arguments or not all(map(v.is_char, arguments[1:2])):
        raise Unsupported("`assert` is called in a form that bvarlang does not evaluate")
    if not operators.truth(arguments[0]):
        raise MatlabError(_message(arguments[1:]) or "this assertion fails")


def _warning(space: Workspace, arguments: list[Value]) -> None:
    if arguments and v.text(arguments[0]) not in ("on", "off", "query", "error"):
        space.spend(10_000)
        space.tell("warning", _message(arguments))


def _format(space: Workspace, arguments: list[Value]) -> None:
    style = v.text(arguments[0]).lower() if arguments else "short"
    if style.startswith(("short", "long")):
        space.decimals = 15 if style.startswith("long") else 4


def _clear(space: Workspace, arguments: list[Value]) -> None:
    words = [v.text(argument) for argument in arguments]
    if words[:1] in (["all"], ["-all"], ["variables"], ["-v"]):
        words = []
    split = words.index("-except") if "-except" in words else len(words)
    cleared, kept = words[:split] or ["*"], words[split + 1 :]
    if not all(re.fullmatch(r"[\w*]{1,63}", word) and word.count("*") < 4 for word in cleared + kept):
        space.doubt_variables(space.unknown("`clear` is called in a form that bvarlang does not evaluate"))
        return
    space.spend(100 * len(space.variables) * (len(words) + 1))
    for name in list(space.variables):
        if any(map(partial(fnmatchcase, name), cleared)) and not any(map(partial(fnmatchcase, name), kept)):
            del space.variables[name]
            space.unshared.discard(name)
    if not words:
        space.unseen = None


def _global(space: Workspace, arguments: list[Value]) -> None:
    names = [v.text(argument) for argument in arguments]
    if not all(re.fullmatch(NAME, name) for name in names):
        space.doubt_variables(space.unknown("`global` is given values"))


def _load(space: Workspace, arguments: list[Value]) -> None:
    for name, value in files.loaded(space, *arguments)[0].items():
        space.charge([value], 20)
        space.write(name, (), value)


def _set_param_value(space: Workspace, arguments: list[Value]) -> None:
    if len(arguments) != 2 or not re.fullmatch(NAME, name := v.text(arguments[0])):
        raise Unsupported("`set_param_value` is not given a name and a value")
    space.write(name, (), v.scalar(arguments[1]))


def _eval(space: Workspace, arguments: list[Value]) -> None:
    space.lapse = doubt = space.unknown("`eval` is not evaluated")
    space.pass_over("eval")
    for argument in arguments:
        taint.taint_text(space, v.text(argument), doubt)


def _run(space: Workspace, arguments: list[Value]) -> None:
    name = v.text(arguments[0]) if arguments else ""
    if not (path := space.find(name.removesuffix(".m") + ".m")):
        raise Unsupported("`run` is not evaluated")
    space.lapse = doubt = space.unknown(f"`run` is not evaluated, and {path.name} may assign it")
    space.pass_over("run")
    taint.taint_file(space, path, doubt)


def _seed(space: Workspace, arguments: list[Value]) -> None:
    """Our generator is not MATLAB's, so the name of an algorithm makes no difference."""
    numbers = [v.scalar(argument) for argument in arguments if not v.is_char(argument)]
    words = [v.text(argument).lower() for argument in arguments if v.is_char(argument)]
    if numbers:
        if not (numbers[0].is_integer() and 0 <= numbers[0] < _SEEDS):
            raise MatlabError(f"the seed must be a whole number from 0 to {_SEEDS - 1}, not {numbers[0]:g}")
        space.set_seed(int(numbers[0]))
    elif "default" in words:
        space.set_seed(None)
    elif "reset" in words:
        space.set_seed(space.seed)
    elif words:
        space.tell("notice", f"the seed '{words[0][:30]}' is passed over, so that runs repeat exactly")


def command(name: str, space: Workspace, arguments: list[Value]) -> None:
    """`bvar_density(4)` and `bvar_irf(p, 'Cholesky')`, as Dynare writes them."""
    lags, scheme = [*arguments, None, None][:2]
    if v.is_text(lags) and v.text(lags).isdecimal():
        lags = float(v.text(lags))
    takes_scheme = scheme is None or (name == TAKES_SCHEME and v.is_text(scheme))
    if type(lags) is not float or len(arguments) > 2 or not takes_scheme:
        remedy = f"Write {name}(OPTIONS) LAGS; on a line of its own."
        raise BvarError(f"this call of {name} does not give one number of lags", space.position, remedy)
    place = space.position
    quoted = None if scheme is None else Quoted(v.text(scheme), place)
    text = f"{name}({lags:g}, '{quoted.text}');" if quoted else f"{name}({lags:g});"
    space.execute(Command(name, (), Number(lags, place), quoted, (), text, place))


ACTIONS: dict[str, Callable[[Workspace, list[Value]], None]] = {
    **paths.ACTIONS,
    "assert": _assert,
    "clear": _clear,
    "clearvars": _clear,
    "disp": _disp,
    "display": _disp,
    "error": _error,
    "eval": _eval,
    "format": _format,
    "fprintf": _fprintf,
    "global": _global,
    "load": _load,
    "printf": _fprintf,
    "rng": _seed,
    "run": _run,
    "set_dynare_seed": _seed,
    "set_param_value": _set_param_value,
    "skipline": lambda space, _: space.print("\n"),
    "warning": _warning,
}
