"""Runs conditions, loops and jumps, including those that depend on a value which is not known."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from itertools import count
from typing import NamedTuple

from bvarlang.common.errors import BvarError
from bvarlang.common.unknowns import Unknown
from bvarlang.matlab.arrays import indexing, operators
from bvarlang.matlab.arrays import values as v
from bvarlang.matlab.arrays.values import Doubt, LimitError, MatlabError, Value
from bvarlang.matlab.evaluation import needs, own_code, scripts, simple_statements, taint
from bvarlang.matlab.evaluation.expressions import Evaluator
from bvarlang.matlab.parsing import tree
from bvarlang.matlab.workspace import Workspace

_REACH = ("continue", "break", "return")  # how much a jump leaves out, from least to most
_WORK_OF_A_STATEMENT = 200
_PATIENCE = 25_000 * _WORK_OF_A_STATEMENT  # with a loop that is partly passed over, and that no result needs


class _Exit(NamedTuple):
    """A jump on its way out of the blocks around it. With a doubt, it may or may not be taken."""

    keyword: str
    doubt: Doubt | None = None


@contextmanager
def faults_at(space: Workspace) -> Iterator[None]:
    """Turn what stops a run into a fault at the line that was running."""
    try:
        yield
    except MatlabError as error:
        raise BvarError(str(error), space.position, error.remedy) from None
    except (LimitError, RecursionError) as error:
        message = str(error) if isinstance(error, LimitError) else "this line is nested too deeply"
        remedy = "Make it smaller or simpler, or do this work in MATLAB and save a .mat file."
        raise BvarError(message, space.position, remedy) from None


def run(space: Workspace, body: tree.Body) -> None:
    space.begin()
    try:
        with faults_at(space):
            _Runner(space, body).file(body)
    finally:
        space.report()


class _Runner:
    def __init__(self, space: Workspace, program: tree.Body) -> None:
        self.space = space
        self.evaluator = Evaluator(space)
        self._program = program

    def file(self, body: tree.Body) -> None:
        self.space.defined |= {function.name: function for function in own_code.functions_in(body)}
        self.body(body)

    def body(self, body: tree.Body) -> _Exit | None:
        for index, statement in enumerate(body):
            if leaving := self._statement(statement):
                return self._leave(leaving, body[index + 1 :])
        return None

    def _leave(self, leaving: _Exit, rest: tree.Body) -> _Exit | None:
        return _furthest([leaving, self._perhaps(rest, leaving.doubt)]) if leaving.doubt else leaving

    def _statement(self, statement: tree.Node) -> _Exit | None:
        self.space.position = statement.position
        self.space.spend(_WORK_OF_A_STATEMENT)
        match statement:
            case tree.Simple():
                if not statement.targets and self._is_exit(statement.value):
                    return _Exit("return")
                if self.space.is_script and (script := scripts.script_called(self.evaluator, statement)):
                    with scripts.entered(self.space, script):
                        self.file(script.body)
                else:
                    simple_statements.carry_out(self.evaluator, statement)
            case tree.Choice():
                return self._choice(statement)
            case tree.Loop():
                return self._loop(statement)
            case tree.Jump():
                return _Exit(statement.keyword)
            case tree.Try():
                return self._try(statement)
            case tree.Function():
                self.space.pass_over(f"function {statement.name}")
            case _:
                self.space.execute(statement)
        return None

    def _is_exit(self, node: tree.Node) -> bool:
        return (
            isinstance(node, tree.Name)
            and node.name in ("exit", "quit")
            and self.space.read(node.name) is None
        )

    def _perhaps(self, body: tree.Body, doubt: Doubt) -> _Exit | None:
        """Handle statements that may or may not run. A check tries them, to find faults in our commands."""
        self.space.lapse = doubt
        if isinstance(doubt, Unknown):
            taint.refuse_commands(self.space, body, doubt)
        else:
            with suppress(MatlabError):
                self.body(body)
        taint.taint(self.space, body, doubt)
        return _furthest(_Exit(keyword, doubt) for keyword in _jumps(body))

    def _undecided(self, keyword: str, test: tree.Node, doubt: Doubt) -> None:
        if isinstance(doubt, Unknown):
            self.space.pass_over(f"the `{keyword}` block")
        taint.taint(self.space, [test], doubt)

    def _choice(self, choice: tree.Choice) -> _Exit | None:
        for index, branch in enumerate(choice.branches):
            self.space.position = branch.position
            taken = branch.test is None or self.evaluator.attempt(self._holds, choice, branch)
            if isinstance(taken, Doubt):
                open_branches = choice.branches[index:]
                tests = [choice.subject, *(each.test for each in open_branches)]
                self._undecided("if" if choice.subject is None else "switch", tests, taken)
                return _furthest([self._perhaps(each.body, taken) for each in open_branches])
            if taken:
                return self.body(branch.body)
        return None

    def _holds(self, choice: tree.Choice, branch: tree.Branch) -> bool:
        if choice.subject is None:
            return self.evaluator.condition(branch.test)
        self.space.position = choice.position
        subject = self.evaluator.value(choice.subject)
        self.space.position = branch.position
        case = self.evaluator.value(branch.test)
        self.space.charge([case], 20)
        return any(_matches(subject, v.known(item)) for item in (case.flat if v.is_cell(case) else [case]))

    def _loop(self, loop: tree.Loop) -> _Exit | None:
        passes, time_limit = self._passes(loop), self.space.work + _PATIENCE
        while (going := self.evaluator.attempt(next, passes, False)) is True:
            leaving = self.body(loop.body)
            self.space.position = loop.position
            if leaving and leaving.keyword != "continue":
                return self._left(loop, leaving)
            if self.space.work > time_limit:
                time_limit = math.inf
                if self._may_be_cut_short(loop):
                    going = self.space.unknown(
                        "this long loop is passed over, as parts of it are not evaluated"
                    )
                    break
        if going is False:
            return None
        self._undecided("for" if loop.variable else "while", loop.header, going)
        taint.taint(self.space, [loop], going)
        leaving = self._perhaps(loop.body, going)
        return leaving if leaving and leaving.keyword == "return" else None

    @cached_property
    def _needed(self) -> set[str]:
        return needs.needed_variables(self.space, self._program)

    def _may_be_cut_short(self, loop: tree.Loop) -> bool:
        """Whether the loop holds something that is not evaluated, and no BVAR result can depend on it."""
        space = self.space
        return (
            not space.is_script
            and needs.has_gaps(space, loop)
            and needs.is_needless(space, loop, self._needed)
        )

    def _left(self, loop: tree.Loop, leaving: _Exit) -> _Exit | None:
        """After `break` or `return`. If it is in doubt, so is every further pass."""
        if leaving.doubt:
            if isinstance(leaving.doubt, Unknown):
                taint.refuse_commands(self.space, loop.body, leaving.doubt)
            taint.taint(self.space, [loop], leaving.doubt)
        returns = leaving.keyword == "return" or (leaving.doubt and "return" in _jumps(loop.body))
        return _Exit("return", leaving.doubt) if returns else None

    def _passes(self, loop: tree.Loop) -> Iterator[bool]:
        """Yields once for each pass, with the loop's variable set."""
        if loop.variable is None:
            self._allow(loop, math.inf if self._never_changes(loop) else 0)
            while self.evaluator.condition(loop.header):
                self.space.step()
                yield True
            return
        length, items = self._items(loop.header)
        self._allow(loop, length)
        if not length:
            self.space.write(loop.variable, (), v.empty())
        for item in items:
            self.space.step()
            self.space.write(loop.variable, (), item)
            yield True

    def _items(self, header: tree.Node) -> tuple[float, Iterable[Value]]:
        """How many values `for` goes through, and each. A range is never built."""
        if isinstance(header, tree.Range):
            start, step, stop = self.evaluator.bounds(header)
            length = operators.range_length(start, step, stop)
            clip = min if step > 0 else max
            places = count() if math.isinf(length) else range(int(length))
            return length, (clip(start + place * step, stop) for place in places)
        values = v.array(self.evaluator.value(header))
        length = indexing.folded(values.shape, 2)[1]
        if length and not values.size:
            raise v.Unsupported("MATLAB and Octave differ on a loop over an array with no rows")
        columns = values.reshape(len(values), length, order="F")
        return length, (v.tidy(columns[:, [place]]) for place in range(length))

    def _allow(self, loop: tree.Loop, length: float) -> None:
        """Refuse at once a loop that cannot end within the limit."""
        if (
            length > 1000
            and not any(map(_may_stop, tree.walk(loop.body)))
            and not self._may_be_cut_short(loop)
        ):
            self.space.step(length, ahead=True)

    def _never_changes(self, loop: tree.Loop) -> bool:
        """Whether the test of a `while` holds, and reads nothing that the loop can change."""
        names = {node.name for node in tree.walk(loop.header) if isinstance(node, tree.Name)}
        plain = all(type(self.space.variables.get(name)) in (float, bool) for name in names - {"true"})
        if not plain or any(_may_assign(node, names) for node in tree.walk(loop.body)):
            return False
        return self.evaluator.condition(loop.header)

    def _try(self, block: tree.Try) -> _Exit | None:
        """What we cannot evaluate may fail in MATLAB, which puts the rest of the block in doubt."""
        earlier, self.space.lapse = self.space.lapse, None
        sure, leaving = 0, None
        try:
            for index, statement in enumerate(block.body):
                if leaving := self._statement(statement):
                    leaving = self._leave(leaving, block.body[index + 1 :])
                    break
                sure += self.space.lapse is None
        except MatlabError as error:
            if self.space.lapse is None:
                self.space.lapse = earlier
                if block.error_name:
                    caught = {"message": v.chars(str(error))}
                    self.space.write(block.error_name, (), v.Partial(block.error_name, caught))
                return self.body(block.handler)
        doubt, self.space.lapse = self.space.lapse, earlier
        if doubt is None:
            return leaving
        taint.taint(self.space, [block._replace(body=block.body[sure:], handler=[])], doubt)
        return _furthest([leaving and _Exit(leaving.keyword, doubt), self._perhaps(block.handler, doubt)])


def _matches(subject: Value, case: Value) -> bool:
    if v.is_char(subject) or v.is_char(case):
        return v.is_char(subject) and v.is_char(case) and v.text(subject) == v.text(case)
    return v.scalar(subject) == v.scalar(case)


def _may_stop(node: Value) -> bool:
    if isinstance(node, tree.Jump):
        return node.keyword != "continue"
    return isinstance(node, tree.Name) and node.name in ("error", "exit", "quit")


def _may_assign(node: Value, names: set[str]) -> bool:
    if isinstance(node, tree.Simple) and not node.targets:
        return (tree.called(node.value) or [""])[0] not in ("disp", "fprintf") and bool(names - {"true"})
    return (
        isinstance(node, tree.Try)
        or getattr(node, "variable", None) in names
        or (isinstance(node, tree.Target) and node.name in names)
    )


def _furthest(exits: Iterable[_Exit | None]) -> _Exit | None:
    return max(filter(None, exits), key=lambda leaving: _REACH.index(leaving.keyword), default=None)


def _jumps(body: tree.Body) -> set[str]:
    """The jumps that can leave these statements."""
    found: set[str] = set()
    for statement in body:
        match statement:
            case tree.Jump():
                found.add(statement.keyword)
            case tree.Loop():
                found |= _jumps(statement.body) & {"return"}
            case tree.Choice():
                found = found.union(*(_jumps(branch.body) for branch in statement.branches))
            case tree.Try():
                found |= _jumps(statement.body + statement.handler)
    return found
