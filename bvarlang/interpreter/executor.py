"""Carries out statements on a state, one at a time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import field, replace

from bvarlang.common.errors import BvarError, Notify, did_you_mean
from bvarlang.common.records import dataclass
from bvarlang.common.unknowns import Unknown
from bvarlang.interpreter.dynare.dsge_effects import DsgeEffects
from bvarlang.interpreter.environment import Environment
from bvarlang.interpreter.invocation import Invocation
from bvarlang.interpreter.model.future.path_values import evaluated_path
from bvarlang.interpreter.options.settings import NotYetKnown
from bvarlang.interpreter.state import State
from bvarlang.syntax import nodes
from bvarlang.syntax.nodes import Block, Command, MatlabLine, PathBlock, Statement, Word


@dataclass
class Executor:
    """While `faults` is a list this is a check: faults are gathered there, and nothing is estimated."""

    state: State
    environment: Environment
    tell: Notify
    faults: list[BvarError] | None = None
    evaluate: Callable[[MatlabLine], object] | None = None  # once there are MATLAB variables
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
        if isinstance(statement, nodes.Declaration | nodes.DsgeStatement):
            state.model_statements[statement] = None
        match statement:
            case nodes.Declaration(keyword, symbols):
                group = state.declared.setdefault(keyword, {})
                for symbol in symbols:
                    group[symbol.name] = group.get(symbol.name, symbol).redeclared(symbol)
            case nodes.Varobs():
                self.observe(statement)
            case nodes.DsgeStatement():
                DsgeEffects(state, self.environment, self.tell, self._variable).apply(statement)
            case nodes.DataBlock(lines):
                self._define(lines)
            case PathBlock(lines):
                lines = tuple(evaluated_path(line, self.evaluate, self._variable) for line in lines)
                self._keep_block(replace(statement, lines=lines))
            case _ if isinstance(statement, Block):
                self._keep_block(statement)
            case Command():
                self._unused_blocks.clear()
                invocation = Invocation(
                    state, self.environment, self.tell, self._variable, self._fail, self.checking
                )
                invocation.run(statement)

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

    def _variable(self, word: Word) -> object:
        """The value of a MATLAB variable, or None if no line has assigned to it."""
        value = self.evaluate(MatlabLine(word.text, word.position)) if self.evaluate else None
        return None if isinstance(value, Unknown) and value.position.line == word.position.line else value
