"""Evaluates MATLAB expressions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from bvarlang.common.unknowns import UnknownSymbols
from bvarlang.matlab.arrays import indexing, operators
from bvarlang.matlab.arrays import values as v
from bvarlang.matlab.arrays.plain import from_plain
from bvarlang.matlab.arrays.values import Closure, Doubted, LimitError, MatlabError, Unsupported, Value
from bvarlang.matlab.evaluation import guards
from bvarlang.matlab.functions import applying, library
from bvarlang.matlab.parsing import tree
from bvarlang.matlab.parsing.tree import Node
from bvarlang.matlab.workspace import Workspace

COPYING = 0.25  # the work of copying a number, beside that of computing one


class Evaluator:
    """Raises Doubted where a value that it needs is in doubt, and Unsupported where it cannot go on."""

    def __init__(self, space: Workspace, scope: dict[str, Value] | None = None) -> None:
        self.space = space
        self._read = space.read if scope is None else scope.get
        self._ends: list[float] = []  # what `end` means in each subscript that is being worked out

    def attempt(self, work: Callable[..., Any], *arguments: Any) -> Any:
        """Return the result of the work or, if it has none, an Unknown or Pending that says why."""
        try:
            return work(*arguments)
        except Doubted as stop:
            return stop.doubt
        except Unsupported as stop:
            return self.space.unknown(str(stop))
        except RecursionError:
            raise LimitError("this expression is nested too deeply") from None
        except MemoryError:
            raise LimitError("this line needs more memory than the machine has free") from None

    def value(self, node: Node) -> Value:
        match node:
            case tree.Constant() if not node.words:
                return node.value
            case tree.Name() if type(value := self._read(node.name)) is float:
                return value
            case tree.Chain():
                return self._chain(node)
            case tree.Name() | tree.Access():
                return _single(self.values(node))
            case tree.Prefixed():
                value = self.value(node.operand)
                for symbol in reversed(node.operators):
                    self.space.charge([value])
                    value = operators.unary(symbol, value)
                return value
            case tree.Range():
                value = operators.range_values(*self.bounds(node))
                self.space.charge([value])
                return value
            case tree.Brackets():
                return self._brackets(node)
        return self._rare(node)

    def values(self, node: Node, outputs: int = 1) -> list[Value]:
        """A function's first `outputs` results, or all that `c{:}` lists."""
        base, steps = node if isinstance(node, tree.Access) else (node, [])
        if not isinstance(base, tree.Name):
            found = [self.value(base)]
        elif (variable := self._read(base.name)) is not None:
            found = [v.known(variable)]
            if not steps:
                self.space.unshared.discard(base.name)
        else:
            has_arguments = bool(steps) and steps[0].kind == "("
            found = self._call(base.name, steps[0].arguments if has_arguments else [], outputs)
            steps = steps[has_arguments:]
        for step in steps:
            if len(found) == 1 and isinstance(found[0], UnknownSymbols):
                found = self._among_declared(found[0], step)
            elif step.kind == "." and step is not steps[-1]:
                found = [indexing.field(_single(found), self.field_name(step))]
            else:
                found = self._follow(_single(found), step, outputs)
        return found

    def _among_declared(self, symbols: UnknownSymbols, step: tree.AccessStep) -> list[Value]:
        """`M_.endo_names{2}` is known, though the length of that list is not."""
        if not any(isinstance(node, tree.Marker) for node in tree.walk(step.arguments)):
            with suppress(MatlabError):
                return self._follow(from_plain(symbols.declared), step, 1)
        raise Doubted(symbols)

    def listed(self, nodes: Sequence[Node]) -> list[Value]:
        return [v.known(item) for node in nodes for item in self.values(node)]

    def subscripts(self, holder: Value, nodes: Sequence[Node]) -> list[Value]:
        found: list[Value] = []
        for node, size in zip(nodes, indexing.folded(v.shape_of(holder), len(nodes) or 1), strict=False):
            self._ends.append(float(size))
            try:
                found += self.listed([node])
            finally:
                self._ends.pop()
        return found

    def field_name(self, step: tree.AccessStep) -> str:
        return step.field or v.text(self.value(step.arguments[0]))

    def bounds(self, node: tree.Range) -> tuple[float, ...]:
        parts = [self.value(part) for part in node]
        if any(map(v.is_char, parts)):
            raise Unsupported("ranges of characters are not evaluated")
        return (
            (1.0, 1.0, 0.0) if any(0 in v.shape_of(part) for part in parts) else tuple(map(v.scalar, parts))
        )

    def condition(self, node: Node) -> bool:
        """In `if` and `while`, even | and & leave out their right side once a single value decides."""
        if not (isinstance(node, tree.Chain) and node.rest[0][0] in ("|", "&")):
            return operators.truth(self.value(node))
        value = self.value(node.first)
        for symbol, operand in node.rest:
            if v.shape_of(value) == (1, 1) and operators.truth(value) == (symbol == "|"):
                break
            value = operators.binary(symbol, value, self.value(operand))
        return operators.truth(value)

    def apply(self, function: Value, arguments: Sequence[Value], outputs: int = 1) -> list[Value]:
        """Call an anonymous function, a handle, or a function whose name is given as text."""
        self.space.step()
        if not isinstance(function, Closure) or isinstance(function.body, str):
            name = function.body if isinstance(function, Closure) else v.text(function)
            return self._call(name, [tree.Constant(argument) for argument in arguments], outputs)
        if len(arguments) != len(function.parameters) or "varargin" in function.parameters:
            raise Unsupported("an anonymous function is not given one value for each of its parameters")
        scope = function.captured | dict(zip(function.parameters, arguments, strict=True))
        return Evaluator(self.space, scope).values(function.body, outputs)

    def _call(self, name: str, nodes: Sequence[Node], outputs: int) -> list[Value]:
        space = self.space
        if name in space.defined or space.find(f"{name}.m"):
            raise Unsupported(f"`{name}` is your own MATLAB code, which bvarlang does not run")
        if name in guards.FORBIDDEN and space.is_script:
            raise guards.forbidden(name, space.position)
        if name in applying.FUNCTIONS:
            return applying.FUNCTIONS[name](self.apply, self.listed(nodes), outputs)
        if name not in library.NAMES:
            if space.unseen and not nodes:
                raise Doubted(space.unseen)
            kind = "a function" if nodes else "a variable, nor a function"
            raise Unsupported(f"`{name[:100]}` is not {kind} that bvarlang evaluates")
        unshared = set(space.unshared) if name in library.MEASURES else ()
        arguments = self.listed(nodes)
        space.unshared.update(unshared)
        return library.call(name, arguments, outputs, space)

    def _follow(self, holder: Value, step: tree.AccessStep, outputs: int) -> list[Value]:
        if step.kind == ".":
            return [v.known(indexing.field(holder, self.field_name(step)))]
        if isinstance(holder, Closure):
            return self.apply(holder, self.listed(step.arguments), outputs)
        subscripts = self.subscripts(holder, step.arguments)
        if step.kind == "{":
            found = indexing.contents(holder, subscripts)
            self.space.spend(100 * len(found))
            return found
        found = [indexing.part(holder, subscripts)]
        self.space.charge([*found, *subscripts], 2)
        return found

    def _chain(self, node: tree.Chain) -> Value:
        value = self.value(node.first)
        for symbol, operand in node.rest:
            if operand is None:
                value = operators.transposed(value)
            elif symbol in ("||", "&&"):
                if operators.truth(value) == (symbol == "||"):
                    return symbol == "||"
                value = operators.truth(self.value(operand))
            else:
                left, right = value, self.value(operand)
                value = operators.binary(symbol, left, right)
                if type(left) is not float or type(right) is not float:
                    self.space.charge([left, right, value], operators.sampling(symbol, left, right))
        return value

    def _brackets(self, node: tree.Brackets) -> Value:
        rows = []
        for row in node.rows:
            items = self.listed(row)
            rows.append(v.cell(items) if node.cells else operators.concatenate(items, 1))
            self.space.charge(rows[-1:], COPYING)
            v.allow([len(rows), v.shape_of(rows[-1])[-1]])
        if node.cells and not any(row.size for row in rows):
            return v.cell([], (0, 0))
        value = operators.concatenate(rows, 0)
        self.space.charge([value] * (len(rows) > 1), COPYING)
        return value

    def _rare(self, node: Node) -> Value:
        match node:
            case tree.Marker("end") if self._ends:
                return self._ends[-1]
            case tree.Marker(":"):
                return v.chars(":")
            case tree.Constant():
                if hidden := [word for word in sorted(node.words) if self._read(word) is not None]:
                    raise Unsupported(f"`{hidden[0]}` is both a variable and a number in a table")
                return node.value
            case tree.Handle():
                return Closure((), node.name, {})
            case tree.Anonymous():
                self.space.unshared.clear()
                names = (item.name for item in tree.walk(node.body) if isinstance(item, tree.Name))
                return Closure(node.parameters, node.body, {name: self._read(name) for name in names})
            case tree.Ragged():
                raise MatlabError(
                    node.message, "Give every row the same length, with NaN for a missing value."
                )
            case tree.Opaque():
                raise Unsupported(node.reason)
        raise Unsupported("its line is not MATLAB that bvarlang reads")


def _single(found: list[Value]) -> Value:
    if not found:
        raise MatlabError("this gives no value where one is needed")
    if len(found) > 1:
        raise Unsupported("a list of values stands where one is needed")
    return v.known(found[0])
