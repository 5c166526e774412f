"""All that one statement leaves for the next."""

from __future__ import annotations

from dataclasses import field, fields, replace
from pathlib import Path
from typing import Any, TypeVar

from bvarlang.common.errors import Message, Position
from bvarlang.common.outcome import Outcome
from bvarlang.common.periods import Frequency
from bvarlang.common.records import dataclass
from bvarlang.common.unknowns import Pending, Unknown
from bvarlang.interpreter.dynare.model_struct import Field, declared_fields
from bvarlang.interpreter.options.settings import Setting, Settings
from bvarlang.syntax.nodes import (
    Block,
    Declaration,
    Definition,
    DsgeStatement,
    Option,
    Symbol,
    Word,
)

DEFAULT_SEED = 0

DataFolders = tuple[Path, ...] | Unknown | Pending  # where data are sought, in order; none: beside the model
SomeBlock = TypeVar("SomeBlock", bound=Block)


@dataclass(frozen=True)
class ImpliedRows:
    """The `nobs` that nobody set: Dynare fixes it at the rows left when the data are first read."""

    position: Position
    count: int | None = None
    settings: Settings | None = None  # of an `estimation`, whose data are read only once a BVAR needs them
    folders: DataFolders = ()  # as they were then
    frequency: Frequency | None = None  # of the rows that `count` counts
    stated: bool = False  # Dynare's `data` command gave the sample, so it holds for every model


@dataclass
class State:
    seed: int | Unknown | Pending = DEFAULT_SEED
    settings: Settings = field(default_factory=Settings)
    other_options: dict[str, object] = field(default_factory=dict)  # fields of options_ that are not ours
    declared: dict[str, dict[str, Symbol]] = field(default_factory=dict)  # by keyword, then name
    model_statements: dict[Declaration | DsgeStatement, None] = field(default_factory=dict)  # that shape M_
    varobs: tuple[Word, ...] = ()
    varobs_doubt: Unknown | Pending | None = None  # once a MATLAB line has set them to we know not what
    definitions: dict[str, Definition] = field(default_factory=dict)
    blocks: dict[type, Any] = field(default_factory=dict)  # the latest of each kind
    implied_rows: ImpliedRows | None = None
    data_folders: DataFolders = ()
    data_options: dict[str, Option] = field(default_factory=dict)  # of Dynare's `data` and `set_time`
    simulated: dict[str, bytes | Pending] = field(default_factory=dict)  # by name, the CSV of bvar_simulate
    best: int | Pending | None = None
    switching_runs: dict[str, Any] = field(default_factory=dict)  # of ms_estimation, by file_tag
    sbvar_options: dict[str, Any] = field(default_factory=dict)  # those that an earlier sbvar has set
    commands: int = 0
    bvar: dict[str, Any] = field(default_factory=dict)  # oo_.bvar
    outcomes: list[Outcome] = field(default_factory=list)
    planned: list[Outcome] = field(default_factory=list)  # in a check: outlines of the labelled results
    # The latest forecast or evaluation of each label and command, with the draws that bvar_pool mixes.
    poolable: dict[tuple[str, str], Outcome] = field(default_factory=dict)
    has_skipped_commands: bool = False  # in a check: whether they run hangs on a result
    # For each option and block that a command has met: the warning that is due, or None once it is used.
    unused: dict[tuple[str, Position], Message | None] = field(default_factory=dict)

    def copy(self) -> State:
        """One that can run on without changing this."""
        held = {each.name: getattr(self, each.name) for each in fields(self)}
        copies: dict[str, Any] = {name: it.copy() for name, it in held.items() if isinstance(it, dict | list)}
        copies["declared"] = {keyword: dict(group) for keyword, group in self.declared.items()}
        return replace(self, settings=Settings(dict(self.settings.entries)), **copies)

    def set_option(self, name: str, value: object, position: Position, in_command: bool = False) -> None:
        self.settings.set(name, Setting(value, position, self.commands, in_command))
        if name == "nobs" and value is None:
            self.implied_rows = None

    def block(self, kind: type[SomeBlock]) -> SomeBlock | None:
        """The block of this kind in force. An empty one clears it."""
        block = self.blocks.get(kind)
        return block if block and block.lines else None

    @property
    def long_names(self) -> dict[str, str]:
        symbols = (symbol for group in self.declared.values() for symbol in group.values())
        return {symbol.name: symbol.long_name for symbol in symbols if symbol.long_name}

    def model_struct(self, name: str) -> dict[str, Field]:
        """`M_` as results save it, with the symbols that were declared."""
        return declared_fields(name, self.declared)
