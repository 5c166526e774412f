"""Runs programs one after another on one state: first a check of the whole, then the work."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bvarlang.common.errors import BvarError, Message, Notify, Position, combined
from bvarlang.common.outcome import Record
from bvarlang.common.unknowns import Pending, Unknown
from bvarlang.interpreter.call import InheritedFault
from bvarlang.interpreter.dynare.passed_over import note_passed_over
from bvarlang.interpreter.environment import Environment
from bvarlang.interpreter.executor import Executor
from bvarlang.interpreter.invocation import command_module
from bvarlang.interpreter.lookalikes import lookalike_warnings
from bvarlang.interpreter.matlab_host import MatlabHost
from bvarlang.interpreter.state import DEFAULT_SEED, State
from bvarlang.interpreter.unused import warn_of_unused
from bvarlang.language.commands import COMMANDS
from bvarlang.numerics.parallel import one_blas_thread
from bvarlang.syntax.nodes import MatlabLine, PathBlock, Program
from bvarlang.version import VERSION

if TYPE_CHECKING:
    from bvarlang.matlab.session import Script, Session


class Runner:
    def __init__(self, environment: Environment, seed: int | None) -> None:
        self.environment = environment
        self.executor = Executor(State(DEFAULT_SEED if seed is None else seed), environment, self.tell)
        self._session: Session | None = None
        self._sources: list[tuple[str, str]] = []
        self._messages: list[Message] = []
        self._told: set[Message] = set()

    @property
    def declared(self) -> list[str]:
        return [name for group in self.executor.state.declared.values() for name in group]

    def tell(self, message: Message) -> None:
        """Show a message, once for each program however often a loop comes by."""
        if message not in self._told:
            self._told.add(message)
            self._messages.append(message)
            self.environment.screen.message(message)

    def check(self, program: Program) -> int:
        """Raise every fault that can be found without estimating. Returns the number of commands met."""
        return self._check(program, self._script(program), self.tell)

    def _script(self, program: Program) -> Script | None:
        """Without MATLAB in this program or an earlier one, the evaluator is never imported."""
        if self._session is None and not _has_matlab(program):
            return None
        from bvarlang.matlab.session import Script

        return Script(program.statements)

    def _check(self, program: Program, script: Script | None, tell: Notify) -> int:
        if program.faults:  # a statement is missing, so any further fault might be a false one
            raise combined(program.faults)
        self.environment.forget_data()
        faults: list[BvarError] = []
        trial = Executor(self.executor.state.copy(), self.environment, tell, faults)
        try:
            _carry_out(program, script, trial, self._session and self._session.copy(MatlabHost(trial)))
        except BvarError as fault:
            faults.append(fault)
        distinct: dict[tuple[str, Position | None], BvarError] = {}
        for each in faults:
            cause = each.set_at if isinstance(each, InheritedFault) else each.position
            distinct.setdefault((each.message, cause), each)
        if distinct:
            for warning in lookalike_warnings(program):  # such a line is often the cause
                self.tell(warning)
            raise combined(list(distinct.values()))
        return trial.state.commands - self.executor.state.commands

    def checked(self, program: Program) -> Callable[[], None]:
        """Raise what `check` would, with nothing changed, or else return the program's work."""
        script = self._script(program)
        self._check(program, script, tell=lambda message: None)
        return partial(self._run, program, script)

    def _run(self, program: Program, script: Script | None) -> None:
        state = self.executor.state
        before = len(state.outcomes)
        self._sources += program.sources
        self.executor.begin()
        try:
            self._session = _carry_out(program, script, self.executor, self._session)
        finally:
            self._told.clear()
        for name in dict.fromkeys(outcome.command for outcome in state.outcomes[before:]):
            if closing := COMMANDS[name].closing:
                command_module(closing).close(state, self.environment)

    def record(self) -> Record:
        state = self.executor.state
        claimed = {message for outcome in state.outcomes for message in outcome.messages}
        return Record(
            name=self.environment.name,
            version=VERSION,
            seed=state.seed if isinstance(state.seed, int) else DEFAULT_SEED,
            sources=tuple(self._sources),
            data=tuple(self.environment.data_notes.values()),
            outcomes=tuple(state.outcomes),
            messages=tuple(message for message in self._messages if message not in claimed),
            bvar=dict(state.bvar),
            options=_without_doubts(MatlabHost(self.executor).option_struct()),
            model=state.model_struct(self.environment.name),
        )


def _carry_out(
    program: Program, script: Script | None, executor: Executor, session: Session | None
) -> Session | None:
    note_passed_over(program, executor.tell)
    for warning in lookalike_warnings(program):
        executor.tell(warning)
    commands_before = executor.state.commands
    if script and session is None:
        from bvarlang.matlab.session import Session

        session = Session(MatlabHost(executor), executor.environment.folder)
    executor.evaluate = session.value if session else None
    # Our own threads use the cores. Overflow is looked for where it matters, and reported there.
    with one_blas_thread(), np.errstate(all="ignore"):
        if session and script:
            session.run(script)
        else:
            for statement in program.statements:
                executor.execute(statement)
    warn_of_unused(executor.state, executor.tell, ran_commands=executor.state.commands > commands_before)
    return session


def _has_matlab(program: Program) -> bool:
    paths = (line for each in program.statements if isinstance(each, PathBlock) for line in each.lines)
    nodes = [
        *program.statements,
        *(value for line in paths for value in (*line.values, *line.stderr, *line.bounds)),
    ]
    return any(isinstance(node, MatlabLine) for node in nodes)


def _without_doubts(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _without_doubts(each) for name, each in value.items()}
    if isinstance(value, list):
        return list(map(_without_doubts, value))
    return None if isinstance(value, Unknown | Pending) else value
