"""The three ways in which an option is set: in our commands, in Dynare's, and through `options_`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from bvarlang.common.errors import BvarError, Position, did_you_mean, nearest
from bvarlang.common.unknowns import Pending, Unknown
from bvarlang.interpreter.options.settings import Settings, converted, shown
from bvarlang.language.commands import COMMANDS
from bvarlang.language.kinds import Flag, Matrix, Row, choices_of, may_be_variable
from bvarlang.language.options import OPTIONS, RIVALS, OptionSpec
from bvarlang.language.synonyms import HORIZON_SYNONYMS, LAG_SYNONYMS, OPTION_SYNONYMS
from bvarlang.syntax.nodes import Group, Number, Option, Value, Vector, Word

Variables = Callable[[Word], object]  # a MATLAB variable's value, or None if there is none

# Fields of Dynare's options_ that look like misspellings of ours, and are not.
_DYNARE_FIELDS = frozenset({"forecasts", "dataset", "datafiles", "prefilters", "identification", "replic"})


def plain(value: Any) -> Any:
    """A MATLAB value as a float, a text or a tuple of them."""
    if isinstance(value, np.ndarray | list):
        items = tuple(map(plain, value.ravel().tolist() if isinstance(value, np.ndarray) else value))
        return items[0] if len(items) == 1 else items
    return float(value) if isinstance(value, int | float | np.number | np.bool_) else value


def written_value(value: Value) -> Any:
    if isinstance(value, Number | Vector):
        return plain(value.value if isinstance(value, Number) else list(value.values))
    return tuple(map(written_value, value.items)) if isinstance(value, Group) else value.text


def _written_rows(value: Value) -> Any:
    if not isinstance(value, Vector):
        return ((value.value,),) if isinstance(value, Number) else written_value(value)
    rows = (value.values[start:stop] for start, stop in pairwise((0, *value.row_ends, len(value.values))))
    return tuple(filter(None, rows))


def _held_rows(value: Any) -> Any:
    if not isinstance(value, np.ndarray | float):
        return value
    return tuple(tuple(row) for row in np.atleast_2d(value).astype(float).tolist() if row)


def _remedy_for_unknown(option: Option, command: str) -> str:
    name = option.name
    value = shown(written_value(option.value)) if option.value else "4"
    if name in LAG_SYNONYMS:
        return f"The number of lags comes after the brackets: {command}(...) {value};"
    own = COMMANDS[command].options if command in COMMANDS else ()
    horizon = next((each for each in ("forecast", "irf") if each in own), None)
    if name in HORIZON_SYNONYMS:
        return (
            f"Write {horizon} = {value}."
            if horizon
            else "Set the horizon of a forecast with the option forecast, and that of impulse responses "
            "with irf."
        )
    if name == "seed":
        return f"Write set_dynare_seed({value}); on a line before the command."
    if (meant := OPTION_SYNONYMS.get(name)) in OPTIONS:
        return f"It is called {meant}, as in {OPTIONS[meant].example}."
    for spec in OPTIONS.values():
        if name in choices_of(spec.kind):
            return f"Did you mean {spec.name} = {name}?"
    return did_you_mean(name, OPTIONS, "`bvarlang help options` lists them all.")


def option_value(option: Option, variables: Variables, command: str = "") -> Any:
    """The checked value of an option in a command's brackets."""
    spec = OPTIONS.get(option.name)
    if spec is None:
        raise BvarError(
            f"there is no option {option.name}", option.position, _remedy_for_unknown(option, command)
        )
    if option.value is None:
        if isinstance(spec.kind, Flag):
            return True
        remedy = f"Write {spec.name} = VALUE, with {spec.kind.describe()}."
        raise BvarError(f"{spec.name} needs a value", option.position, remedy)
    is_matrix = isinstance(spec.kind, Matrix)
    value = _written_rows(option.value) if is_matrix else written_value(option.value)
    if isinstance(option.value, Word) and may_be_variable(spec.kind, option.value.text):
        held = variables(option.value)
        value = value if held is None else _held_rows(held) if is_matrix else plain(held)
    return converted(spec, value, option.value.position)


def repeated(options: Sequence[Option]) -> list[BvarError]:
    """A fault for each option that one command sets twice."""
    first: dict[str, Option] = {}
    faults = []
    for option in options:
        spec = OPTIONS.get(option.name)
        name = spec.opposite if spec and spec.opposite else option.name
        earlier = first.setdefault(min(name, RIVALS.get(name, name)), option)
        if earlier is not option:
            same = earlier.name == option.name
            what = (
                f"{option.name} is given twice"
                if same
                else f"{earlier.name} and {option.name} are both given"
            )
            faults.append(BvarError(f"{what} in one command", option.position, "Keep one of them."))
    return faults


def spec_of_field(field: str, position: Position) -> OptionSpec | None:
    """The option that `options_.FIELD` sets, or None for a field that bears on no BVAR."""
    name = "conf_sig" if field == "bvar.conf_sig" else field
    if name in OPTIONS:
        return OPTIONS[name] if OPTIONS[name].through_options_ else None
    ours = field.lower().startswith("bvar")
    candidates = [name for name, spec in OPTIONS.items() if ours or not spec.shared_name]
    likely = nearest(field.removeprefix("bvar."), candidates, cutoff=0.6 if ours else 0.87)
    if ours or (likely and "." not in field and field not in _DYNARE_FIELDS):
        likely = "bvar.conf_sig" if likely == "conf_sig" else likely
        remedy = f"Did you mean options_.{likely}?" if likely else "`bvarlang help options` lists them all."
        raise BvarError(f"options_.{field} is not an option", position, remedy)
    return None


def field_value(spec: OptionSpec, value: Any, position: Position) -> Any:
    """The value that a MATLAB line gives an option. Dynare leaves NaN in those that are not set."""
    value = plain(value)
    if spec.default is None and isinstance(value, float) and np.isnan(value):
        return None
    return converted(spec, value, position)


def option_struct(settings: Settings, others: Mapping[str, Any]) -> dict[str, Any]:
    """`options_`, in the shapes that Dynare gives it."""

    def matlab(spec: OptionSpec, value: Any) -> Any:
        if isinstance(value, BvarError):
            return Unknown(value.message, value.position) if value.position else Pending()
        if isinstance(value, tuple):
            return np.array([value]) if value and isinstance(value[0], float) else list(value)
        if value is None:
            return np.nan if isinstance(spec.kind, Row) or spec.name == "nobs" else np.zeros((0, 0))
        return plain(value)

    listed = {name: spec for name, spec in OPTIONS.items() if spec.through_options_ and not spec.opposite}
    ours = {name: matlab(spec, settings.peek(name)) for name, spec in listed.items()}
    ours["bvar"] = {"conf_sig": ours.pop("conf_sig")}
    del listed["conf_sig"]
    # A file's own field, under a name that one of ours shares, reads back as the file wrote it.
    return {**others, **ours, **{name: value for name, value in others.items() if name in listed}}
