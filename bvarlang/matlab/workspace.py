"""The variables of a run, its limits, and its record of what was passed over."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from bvarlang.common.errors import Message, Notify, Position, listed
from bvarlang.common.limits import ARRAY_NUMBERS, LOOP_STEPS, MODEL_TEXT_BYTES, NESTING_LEVELS
from bvarlang.common.unknowns import Unknown
from bvarlang.matlab.arrays import values as v
from bvarlang.matlab.arrays.values import Doubt, LimitError, Value
from bvarlang.matlab.folders import Folders
from bvarlang.matlab.parsing.tree import Body, Function, Target
from bvarlang.syntax.nodes import Statement

_MOST_WORK = 40 * ARRAY_NUMBERS  # numbers handled in one run: some tens of seconds
_MOST_HELD = 5 * ARRAY_NUMBERS
_CELL_WORK = 10


class Reach(NamedTuple):
    """What a function of the user's may touch outside itself."""

    function: Function
    shared: list[str]  # by `global`
    assigned: list[Target]  # of those
    called: list[str]


class Workspace:
    """A data script's workspace. A model file's adds Dynare's structs and somewhere to print."""

    is_script = True

    def __init__(self, notify: Notify, folders: Folders) -> None:
        self._notify = notify
        self.folders = folders
        self.variables: dict[str, Value] = {}
        self.unshared: set[str] = set()  # variables whose array nothing else holds, so it may change in place
        self.unseen: Doubt | None = None  # set once a line may have made variables that we cannot see
        self.lapse: Doubt | None = None  # the latest thing that could not be evaluated, for `try`
        self.seed: int | Doubt | None = None
        self.defined: dict[str, Function] = {}  # the functions that the file itself defines
        self.unwritten: dict[str, Unknown] = {}  # files that a line which was passed over would have written
        self.scripts_open = 0
        self.decimals = 4
        self.position = Position("", 0)
        self.begin()

    def begin(self) -> None:
        """Start a run: limits and notices are counted afresh."""
        self._steps = self._printed = 0
        self.work = self._work_when_weighed = 0.0
        self._passed: dict[tuple[str, Position], None] = {}
        self._told: set[tuple[str, Position]] = set()
        self.user_code: dict[Path, Body | None] = {}  # None where it does not parse
        self._found: dict[str, Path | None] = {}
        self.reaches: dict[int, Reach] = {}  # by the identity of the function

    # Variables

    def read(self, name: str) -> Value:
        """The variable, which may be in doubt, or None if there is none."""
        return self.variables.get(name)

    def has(self, name: str) -> bool:
        return name in self.variables

    def write(self, name: str, fields: Sequence[str], value: Value) -> None:
        """`name.field.field = value`."""
        self.unshared.discard(name)
        if len(fields) > NESTING_LEVELS:
            raise LimitError(f"structs are nested more than {NESTING_LEVELS} deep")
        if fields:
            value = self.with_field(self.read_to_change(name), fields, value)
        self.variables[name] = value

    def read_to_change(self, name: str) -> Value:
        value = self.read(name)
        return self.unseen if value is None else value

    def with_field(self, holder: Value, fields: Sequence[str], value: Value) -> Value:
        if not fields:
            return value
        if isinstance(holder, Doubt):
            return holder
        if holder is not None and not isinstance(holder, dict) and 0 not in v.shape_of(holder):
            return self.unknown(f"the field `{fields[0]}` is set in something that is not a struct")
        changed = holder.copy() if isinstance(holder, dict) else {}
        self.spend(len(changed))
        inner = changed.get(fields[0])
        if inner is None and isinstance(changed, v.Partial):
            inner = v.Partial(f"{changed.name}.{fields[0]}", {})
        changed[fields[0]] = self.with_field(inner, fields[1:], value)
        return changed

    def take_variables(self, other: Workspace) -> None:
        other.unshared.clear()
        self.variables, self.defined = dict(other.variables), dict(other.defined)
        self.folders = other.folders
        self.unwritten = dict(other.unwritten)
        self.unseen, self.decimals, self.seed = other.unseen, other.decimals, other.seed

    def doubt_everything(self, doubt: Doubt) -> None:
        self.doubt_variables(doubt)

    def doubt_variables(self, doubt: Doubt) -> None:
        self.spend(len(self.variables))
        self.variables = dict.fromkeys(self.variables, doubt)
        self.unshared.clear()
        self.unseen = doubt

    def unknown(self, reason: str) -> Unknown:
        return Unknown(reason, self.position)

    # What only a model file has

    def execute(self, statement: Statement) -> None:
        """Carry out a statement that is not MATLAB."""

    def note_uncertain_command(self) -> None:
        """In a check, whether a command runs hangs on a result."""

    def forget_dsge_results(self) -> None:
        """Dynare's own code has run, and may have changed all of `M_` and `oo_` that is not ours."""

    def set_seed(self, seed: int | Doubt | None) -> None:
        """Restart the random draws."""

    def print(self, text: str) -> None:
        self._printed += len(text)
        if self._printed > MODEL_TEXT_BYTES:
            raise LimitError(f"MATLAB lines print more than the limit of {MODEL_TEXT_BYTES:,} characters")

    # Files

    def set_folders(self, folders: Folders) -> None:
        if folders != self.folders:
            self.folders = folders
            self._found.clear()

    def find(self, name: str) -> Path | None:
        """The file of this name, in the current folder or in one that `addpath` named."""
        if name not in self._found:
            self.spend(1000 * len(self.folders.searched))
            places = (folder / name.replace("\\", "/") for folder in self.folders.searched)
            self._found[name] = next(filter(os.path.isfile, places), None)
        return self._found[name]

    def note_unwritten(self, name: str, doubt: Unknown) -> None:
        self.unwritten[_file_key(self.folders.searched[0], name)] = doubt

    def stale(self, name: str) -> Unknown | None:
        """The reason, if any, why the file of this name may not be the one that MATLAB would read."""
        keys = {_file_key(folder, name) for folder in self.folders.searched}
        alike = (file for file in self.unwritten if file in keys or file.rpartition(".")[0] in keys)
        return self.unwritten.get(next(alike, ""))

    # Limits

    def step(self, count: float = 1, ahead: bool = False) -> None:
        """Count passes of a loop; `ahead` only asks whether there is room for them."""
        if self._steps + count > LOOP_STEPS:
            raise LimitError(f"MATLAB loops take more than the limit of {LOOP_STEPS:,} steps")
        self._steps += not ahead

    def charge(self, items: Iterable[Value], rate: float = 1) -> None:
        for item in items:
            if type(item) is np.ndarray:
                self.spend(item.size * rate * (_CELL_WORK if item.dtype == object else 1))

    def spend(self, work: float) -> None:
        self.work += work
        if self.work - self._work_when_weighed < ARRAY_NUMBERS / 4:
            return
        self._work_when_weighed = self.work
        if self.work > _MOST_WORK:
            raise LimitError(f"MATLAB lines handle more than the limit of {_MOST_WORK:,} numbers in all")
        if _held(self.variables) > _MOST_HELD:
            raise LimitError(f"MATLAB variables hold more than the limit of {_MOST_HELD:,} numbers in all")

    # Messages

    def pass_over(self, what: str) -> bool:
        """Note it for the notice. Returns whether this is the first time that the run comes by."""
        is_new = (what, self.position) not in self._passed
        self._passed[what, self.position] = None
        return is_new

    def tell(self, level: Literal["notice", "warning"], text: str) -> None:
        """Give a message once, however often a loop repeats its line."""
        if (text, self.position) not in self._told:
            self._told.add((text, self.position))
            self._notify(Message(level, text, self.position))

    def report(self) -> None:
        """Give one notice that lists everything that the run passed over."""
        places: dict[str, Position] = {}
        for what, place in self._passed:
            places.setdefault(what, place)
        if places:
            first = next(iter(places.values()))
            items = [
                f"{what} ({'line ' if place.file == first.file else f'{place.file}:'}{place.line})"
                for what, place in places.items()
            ]
            text = f"passed over MATLAB that bvarlang does not evaluate: {listed(items, most=30)}"
            self._notify(Message("notice", text, first))


def _file_key(folder: Path, name: str) -> str:
    return os.path.normpath(folder / name.replace("\\", "/")).lower()


def _held(variables: dict[str, Value]) -> int:
    """The numbers in all variables, with what is shared counted once."""
    seen: set[int] = set()
    waiting, total = [variables], 0
    while waiting:
        item: Value = waiting.pop()
        if id(item) not in seen:
            seen.add(id(item))
            total += getattr(item, "size", 1)
            item = item.captured if isinstance(item, v.Closure) else item
            waiting.extend(item.values() if isinstance(item, dict) else item.flat if v.is_cell(item) else ())
    return total
