"""A model file's workspace, in which `options_`, `oo_` and `M_` are the interpreter's."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bvarlang.common.errors import BvarError
from bvarlang.matlab.arrays import values as v
from bvarlang.matlab.arrays.plain import from_plain, to_plain
from bvarlang.matlab.arrays.values import Doubt, Value
from bvarlang.matlab.folders import Folders
from bvarlang.matlab.host import Host
from bvarlang.matlab.workspace import Workspace
from bvarlang.syntax.nodes import Command, Group, Quoted, Statement, Word

STRUCTS = frozenset({"options_", "oo_", "M_"})
_WORK_OF_A_STRUCT = 5000


class ModelWorkspace(Workspace):
    is_script = False

    def __init__(self, host: Host, folders: Folders) -> None:
        super().__init__(host.notify, folders)
        self.host = host
        self._options: Value = None  # as last read

    def begin(self) -> None:
        super().begin()
        self._options = None

    def read(self, name: str) -> Value:
        value = self.variables.get(name)
        if value is not None or name not in STRUCTS:
            return value
        if name == "options_":
            if self._options is None:
                self.spend(_WORK_OF_A_STRUCT)
                self._options = _partial(name, from_plain(self.host.option_struct(), lists_are_rows=True))
            return self._options
        if name == "oo_":
            value = _results(from_plain(self.host.result_struct()))
        else:
            value = _partial(name, from_plain(self.host.model_struct()))
        self.variables[name] = value
        return value

    def has(self, name: str) -> bool:
        return name in self.variables or name in STRUCTS

    def write(self, name: str, fields: Sequence[str], value: Value) -> None:
        if name != "options_":
            super().write(name, fields, value)
        elif fields:
            self._set_option(".".join(fields), value)
        elif isinstance(value, v.Partial) and value.name == name:
            self._restore(value)
        else:
            if not isinstance(value, Doubt):
                self.pass_over("`options_ = ...`")
                value = self.unknown("all of `options_` is replaced")
            self._doubt_options(value)

    def _doubt_options(self, doubt: Doubt) -> None:
        self._options = None
        self.host.doubt_options(doubt, self.position)

    def _set_option(self, field: str, value: Value) -> None:
        self._options = None
        self.charge([value])
        self.host.set_option(field, to_plain(value, self.position), self.position)

    def _restore(self, saved: v.Partial) -> None:
        """`options_ = saved`, field by field."""
        v.allow_walk(saved)
        current = self.read("options_")
        for field in [*saved, *(field for field in current if field not in saved)]:
            value = saved.get(field, self.unknown(f"bvarlang does not have `options_.{field}`"))
            if not _identical(value, current.get(field)):
                self._set_option(field, value)

    def doubt_everything(self, doubt: Doubt) -> None:
        super().doubt_everything(doubt)
        self.variables["oo_"] = self.variables["M_"] = doubt
        self._doubt_options(doubt)

    def execute(self, statement: Statement) -> None:
        if self.unwritten and isinstance(statement, Command):
            self._refuse_stale_data(statement)
        # Any statement may change Dynare's structs, so they are read afresh.
        self._options = None
        self.forget_dsge_results()
        if isinstance(statement, Command):
            self.variables.pop("oo_", None)
        self.host.execute(statement)

    def forget_dsge_results(self) -> None:
        self.variables.pop("M_", None)
        if isinstance(results := self.variables.get("oo_"), dict) and "bvar" in results:
            self.variables["oo_"] = _results(results["bvar"])

    def note_uncertain_command(self) -> None:
        self.host.note_uncertain_command()

    def _refuse_stale_data(self, command: Command) -> None:
        given = [option.value for option in command.options if option.name == "datafile"]
        names: list[object]
        if given:
            files = given[0].items if isinstance(given[0], Group) else given
            names = [file.text for file in files if isinstance(file, Word | Quoted)]
        else:
            in_force = self.host.option_struct().get("datafile")
            names = in_force if isinstance(in_force, list) else [in_force]
        if doubt := next(filter(None, (self.stale(name) for name in names if isinstance(name, str))), None):
            message = f"the data of {command.name} cannot be worked out, because {doubt.reason}"
            raise BvarError(message, doubt.position, "Write the file once in MATLAB, then remove this line.")

    def set_folders(self, folders: Folders) -> None:
        if folders != self.folders:
            self.host.set_folders(folders.for_data(self.position))
        super().set_folders(folders)

    def set_seed(self, seed: int | Doubt | None) -> None:
        self.seed = seed
        self.host.set_seed(seed, self.position)

    def print(self, text: str) -> None:
        super().print(text)
        self.host.write(text)


def _results(ours: Value) -> v.Partial:
    """`oo_`. Dynare's Markov-switching commands also leave theirs in `oo_.ms`."""
    switching = ours.get("ms") if isinstance(ours, dict) else None
    return v.Partial("oo_", {"bvar": ours} if switching is None else {"bvar": ours, "ms": switching})


def _partial(name: str, value: Value) -> Value:
    if not isinstance(value, dict):
        return value
    return v.Partial(name, {field: _partial(f"{name}.{field}", inner) for field, inner in value.items()})


def _identical(a: Value, b: Value) -> bool:
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(_identical(a[field], b[field]) for field in a)
    if v.is_cell(a) and v.is_cell(b):
        return a.shape == b.shape and all(map(_identical, a.flat, b.flat))
    if all(isinstance(item, float | bool | np.ndarray) and not v.is_cell(item) for item in (a, b)):
        return np.array_equal(v.numbers(a), v.numbers(b), equal_nan=True)
    return isinstance(a, Doubt) and isinstance(b, Doubt) and a == b
