"""Carries out statements on a state, one at a time. It is also the host of MATLAB lines."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from bvarlang.errors import BvarError, Message, Notify, Position, did_you_mean
from bvarlang.interpreter.environment import Environment
from bvarlang.interpreter.implied_rows import implied_count
from bvarlang.interpreter.invocation import Invocation
from bvarlang.interpreter.options import assignments
from bvarlang.interpreter.options.settings import NotYetKnown, Setting, Settings, shown
from bvarlang.interpreter.options.table import OPTIONS, OptionSpec
from bvarlang.interpreter.state import DEFAULT_SEED, ImpliedRows, State
from bvarlang.syntax import nodes
from bvarlang.syntax.keywords import DATA_READERS, STICKY_OPTIONS
from bvarlang.syntax.nodes import Block, Command, MatlabLine, Number, PathBlock, PathLine, Statement, Word
from bvarlang.unknowns import Pending, Unknown


@dataclass
class Executor:
    """While `faults` is a list this is a check: faults are gathered there, and nothing is estimated."""

    state: State
    environment: Environment
    tell: Notify
    faults: list[BvarError] | None = None
    evaluate: Callable[[MatlabLine], Any] | None = None  # once there are MATLAB variables
    _unused_blocks: set[type] = field(default_factory=set)  # met since the last command

    @property
    def checking(self) -> bool:
        return self.faults is not None

    def begin(self) -> None:
        """A new program: its blocks replace those of earlier ones, as when a notebook's cell is run again."""
        self._unused_blocks.clear()

    def execute(self, statement: Statement) -> None:
        try:
            self._execute(statement)
        except NotYetKnown:
            pass
        except BvarError as fault:
            self._fail(fault)

    def _fail(self, fault: BvarError) -> None:
        if self.faults is None:
            raise fault
        self.faults.append(fault)

    def _execute(self, statement: Statement) -> None:
        state = self.state
        match statement:
            case nodes.Declaration(keyword, symbols):
                group = state.declared.setdefault(keyword, {})
                for symbol in symbols:
                    group[symbol.name] = _redeclared(group.get(symbol.name, symbol), symbol)
            case nodes.Varobs():
                self.observe(statement)
            case nodes.DsgeStatement():
                self._pass_over(statement)
            case nodes.DataBlock(lines):
                self._define(lines)
            case PathBlock(lines):
                self._keep_block(replace(statement, lines=tuple(map(self._evaluated, lines))))
            case _ if isinstance(statement, Block):
                self._keep_block(statement)
            case Command():
                self._unused_blocks.clear()
                checking = self.faults is not None
                Invocation(state, self.environment, self.tell, self._variable, self._fail, checking).run(
                    statement
                )

    def observe(self, varobs: nodes.Varobs) -> None:
        self.state.varobs_doubt = None
        self.state.varobs, declared, seen = varobs.names, self.state.declared.get("var", {}), set()
        for word in varobs.names:
            if word.text in seen:
                self._fail(BvarError(f"{word.text} is in varobs twice", word.position, "Keep one."))
            elif word.text not in declared:
                remedy = did_you_mean(word.text, declared, f"Declare it first: var {word.text};")
                self._fail(
                    BvarError(f"{word.text} is in varobs, but no var declares it", word.position, remedy)
                )
            seen.add(word.text)

    def _define(self, lines: tuple[nodes.Definition, ...]) -> None:
        """A later block adds to the earlier ones, and replaces the series that it defines again."""
        seen: dict[str, nodes.Definition] = {}
        for line in lines:
            if (first := seen.setdefault(line.name, line)) is not line:
                message = f"{line.name} is defined twice, here and on line {first.position.line}"
                raise BvarError(message, line.position, "Give the first step a name of its own.")
        self.state.definitions.update(seen)

    def _keep_block(self, block: Block) -> None:
        """A block replaces the one that a command has used, and joins one that none has."""
        kind = type(block)
        if kind in self._unused_blocks and block.lines:
            earlier = self.state.blocks[kind]
            block = replace(earlier, lines=earlier.lines + block.lines)
        self.state.blocks[kind] = block
        self._unused_blocks.add(kind)

    def _evaluated(self, line: PathLine) -> PathLine:
        values: list[Any] = []
        for node in line.values:
            if isinstance(node, MatlabLine):
                value = assignments.plain(self.evaluate(node)) if self.evaluate else Pending()
            else:
                value = node.value if isinstance(node, Number) else node.values
            numbers = value if isinstance(value, tuple) else (value,)
            stands_in = isinstance(value, Unknown | Pending)
            if not (
                stands_in or (numbers and all(isinstance(x, float) and math.isfinite(x) for x in numbers))
            ):
                raise BvarError(
                    f"{shown(value)} is no value for a path", node.position, "Give finite numbers."
                )
            values.append(value)
        return replace(line, values=tuple(values))

    def _variable(self, word: Word) -> Any:
        """The value of a MATLAB variable, or None if no line has assigned to it."""
        value = self.evaluate(MatlabLine(word.text, word.position)) if self.evaluate else None
        return None if isinstance(value, Unknown) and value.position.line == word.position.line else value

    def _pass_over(self, statement: nodes.DsgeStatement) -> None:
        for option in statement.options:
            if option.name in STICKY_OPTIONS.get(statement.keyword, ()):
                # After a recursive or rolling estimation, the last sample stays in force.
                if isinstance(option.value, nodes.Vector) and option.value.values:
                    option = replace(option, value=Number(option.value.values[-1], option.position))
                try:
                    value = assignments.option_value(option, self._variable)
                except BvarError as fault:  # Dynare may take it: it is a fault once a BVAR needs it
                    value = fault
                self.state.set_option(option.name, value, option.position)
        has_data = statement.keyword == "estimation" or self.state.settings.peek("datafile")
        if statement.keyword in DATA_READERS and has_data:
            self.state.set_option("noconstant", False, statement.position)
            settings = Settings(dict(self.state.settings.entries))
            self.state.implied_rows = self.state.implied_rows or ImpliedRows(
                statement.position, None, settings
            )

    # What the MATLAB evaluator asks of its host

    def set_option(self, field: str, value: Any, position: Position) -> None:
        if field == "*":
            for spec in OPTIONS.values():
                if not spec.shared_name:  # under such a name, a file's own code means a field of its own
                    self.state.settings.entries[spec.name] = Setting(value, position, -1)
        elif field == "bvar" and isinstance(value, dict | Unknown | Pending):
            for name, inner in value.items() if isinstance(value, dict) else [("conf_sig", value)]:
                self.set_option(f"bvar.{name}", inner, position)
        elif field == "varobs":
            self._set_varobs(assignments.plain(value), position)
        elif field == "conf_sig":
            text = "options_.conf_sig has no effect on a BVAR, as in Dynare. Set options_.bvar.conf_sig."
            self.tell(Message("warning", text, position))
            self.state.other_options[field] = value
        elif ours := assignments.spec_of_field(field, position):
            self._set_field(ours, value, position)
        else:
            self.state.other_options = _with_field(self.state.other_options, field.split("."), value)

    def _set_field(self, spec: OptionSpec, value: Any, position: Position) -> None:
        state = self.state
        try:
            checked = assignments.field_value(spec, value, position)
        except BvarError as fault:  # a DSGE command may take it: it is a fault once a BVAR needs it
            checked = fault
        if spec.shared_name and isinstance(checked, BvarError | Unknown):
            why = checked.message if isinstance(checked, BvarError) else checked.reason
            self.tell(Message("warning", f"options_.{spec.name} has no effect on a BVAR: {why}", position))
            state.other_options = {**state.other_options, spec.name: value}
        else:
            state.other_options = {name: it for name, it in state.other_options.items() if name != spec.name}
            state.set_option(spec.name, checked, position)

    def _set_varobs(self, value: Any, position: Position) -> None:
        names = value if isinstance(value, tuple) else (value,)
        if all(isinstance(name, str) for name in names):
            self.observe(nodes.Varobs(tuple(Word(name.strip(), position) for name in names), position))
        elif isinstance(value, Unknown | Pending):
            self.state.varobs_doubt = value
        else:
            self.state.varobs_doubt = Unknown(
                "it is given something other than a cell array of names", position
            )

    def option_struct(self) -> Mapping[str, Any]:
        state = self.state
        struct = assignments.option_struct(state.settings, state.other_options)
        if implied := state.implied_rows:
            if implied.settings and state.settings.peek("first_obs") is None:
                struct["first_obs"] = 1.0
            if state.settings.peek("nobs") is None and state.settings.peek("last_obs") is None:
                count = implied_count(state, self.environment)
                unread = Unknown("the data of this line cannot be read", implied.position)
                struct["nobs"] = float(count) if count else unread
        varobs = state.varobs_doubt or [word.text for word in state.varobs]
        return {**struct, "varobs": varobs} if varobs else struct

    def model_struct(self) -> Mapping[str, Any]:
        return self.state.model_struct(self.environment.name)

    def result_struct(self) -> Mapping[str, Any] | Pending:
        estimated_since = self.faults is not None and self.state.commands > len(self.state.outcomes)
        return Pending() if estimated_since else self.state.bvar

    def set_seed(self, seed: int | Unknown | Pending | None, position: Position) -> None:
        self.state.seed = DEFAULT_SEED if seed is None else seed

    def write(self, text: str) -> None:
        if self.faults is None:
            self.environment.screen.write(text)

    def notify(self, message: Message) -> None:
        self.tell(message)


def _redeclared(earlier: nodes.Symbol, later: nodes.Symbol) -> nodes.Symbol:
    """A later declaration changes only the attributes that it gives."""
    long_name, observed_as = later.long_name or earlier.long_name, later.observed_as or earlier.observed_as
    return replace(earlier, long_name=long_name, observed_as=observed_as)


def _with_field(struct: Any, path: list[str], value: Any) -> Any:
    if not path:
        return value
    fields = struct if isinstance(struct, dict) else {}
    return {**fields, path[0]: _with_field(fields.get(path[0]), path[1:], value)}
