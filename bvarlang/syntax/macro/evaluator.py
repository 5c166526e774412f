"""Evaluates macro expressions, and holds the variables and functions that they use."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from lark import Token, Tree

from bvarlang.common import limits
from bvarlang.common.errors import BvarError, Position, did_you_mean
from bvarlang.common.records import dataclass
from bvarlang.syntax.macro import operators
from bvarlang.syntax.macro.functions import BUILT_IN, call_built_in, require_arguments
from bvarlang.syntax.macro.values import (
    Boolean,
    Items,
    MacroBudget,
    MacroFault,
    Value,
    a_kind,
    collect,
    is_true,
    weight,
    written,
)
from bvarlang.syntax.source import Fragment

Node = Tree[Token]


@dataclass(frozen=True)
class MacroFunction:
    parameters: tuple[str, ...]
    body: Node
    fragment: Fragment


class MacroEnvironment:
    def __init__(self, variables: dict[str, Value], functions: dict[str, MacroFunction]) -> None:
        self.variables = variables
        self.functions = functions
        self.budget = MacroBudget()

    def evaluator(self, fragment: Fragment) -> MacroEvaluator:
        """For the expressions of one directive or substitution."""
        return MacroEvaluator(self, fragment, self.variables, 0)


class MacroEvaluator:
    """A method `_on_RULE` for each rule of macro.lark. `scope` holds the arguments inside a function."""

    def __init__(
        self, environment: MacroEnvironment, fragment: Fragment, scope: dict[str, Value], calls: int
    ) -> None:
        self.environment = environment
        self.budget = environment.budget
        self.fragment = fragment
        self.scope = scope
        self.calls = calls

    def value(self, node: Any) -> Value:
        try:
            self.budget.work()
            return getattr(self, f"_on_{node.data}")(*node.children)
        except MacroFault as fault:
            raise BvarError(fault.message, self._position(node), fault.remedy) from None

    def _position(self, node: Node) -> Position:
        """That of the node's operator or name, or else of its first part."""
        while node.children and not any(isinstance(child, Token) for child in node.children):
            node = node.children[0]  # type: ignore[assignment]
        tokens = [child for child in node.children if isinstance(child, Token)]
        return self.fragment.position(tokens[0].start_pos if tokens else 0)

    def _weighed(self, value: Value) -> Value:
        self.budget.work(weight(value) - 1)
        return value

    # Operators

    def _on_expression(self, *chain: Any) -> Value:
        return Boolean(any(is_true(self.value(operand)) for operand in chain[::2]))

    def _on_conjunction(self, *chain: Any) -> Value:
        return Boolean(all(is_true(self.value(operand)) for operand in chain[::2]))

    def _chain(self, first: Node, *rest: Any) -> Value:
        result = self.value(first)
        for symbol, operand in zip(rest[::2], rest[1::2], strict=True):
            left, right = result, self.value(operand)
            result = operators.binary(str(symbol), left, right)
            if isinstance(result, float):
                continue
            # Joining is a plain copy, far quicker than the operators that visit each element.
            visited = max(weight(left), weight(right), weight(result))
            self.budget.work(visited // 100 if symbol == "+" else visited)
        return result

    _on_equality = _on_comparison = _on_union = _on_intersection = _chain
    _on_sum = _on_product = _on_power = _chain

    def _on_membership(self, item: Node, container: Node) -> Value:
        sought = self.value(item)
        return operators.contains(self._weighed(self.value(container)), sought)

    def _on_range(self, *chain: Any) -> Value:
        return self._weighed(operators.span([self.value(bound) for bound in chain[::2]]))

    def _on_unary(self, symbol: Token, operand: Node) -> Value:
        return operators.unary(str(symbol), self._weighed(self.value(operand)))

    # Items

    def _on_constant(self, token: Token) -> Value:
        text = token.lower()
        return Boolean(text == "true") if text in ("true", "false") else float(text.replace("d", "e"))

    def _on_string(self, token: Token) -> Value:
        return self._weighed(token[1:-1])

    def _on_variable(self, name: Token) -> Value:
        for scope in (self.scope, self.environment.variables):
            if name in scope:
                return scope[name]
        advice = f'Define it with @#define {name} = VALUE or -D {name}=VALUE; for text, write "{name}".'
        raise MacroFault(
            f"the macro variable {name} is not defined",
            did_you_mean(name, [*self.scope, *self.environment.variables], advice),
        )

    def _on_index(self, container: Node, bracket: Token, *indices: Node) -> Value:
        return operators.index(self.value(container), [self._weighed(self.value(node)) for node in indices])

    def _on_tuple(self, *items: Node) -> Value:
        return collect("tuple", map(self.value, items))

    def _on_array(self, bracket: Token, *items: Node) -> Value:
        return collect("array", map(self.value, items))

    def _on_call(self, name: Token, *arguments: Node) -> Value:
        if name in self.environment.functions:
            return self._apply(name, self.environment.functions[name], list(map(self.value, arguments)))
        if name.lower() == "defined":
            return self._defined(arguments)
        if name.lower() not in BUILT_IN:
            known = [*BUILT_IN, *self.environment.functions, "defined"]
            remedy = did_you_mean(name, known, f"Define it with @#define {name}(x) = EXPRESSION.")
            if name in self.environment.variables:
                remedy = f"An element is written with square brackets: {name}[1]."
            raise MacroFault(f"the macro function {name} is not defined", remedy)
        values = list(map(self.value, arguments))
        self.budget.work(3 + (sum(map(weight, values)) if name.lower() == "sum" else 0))
        return call_built_in(name.lower(), values)

    def _defined(self, arguments: tuple[Node, ...]) -> Value:
        if len(arguments) != 1 or arguments[0].data != "variable":
            raise MacroFault("defined takes one name", "Write it as in defined(lags).")
        name = arguments[0].children[0]
        places = self.scope, self.environment.variables, self.environment.functions
        return Boolean(any(name in place for place in places))

    def _apply(self, name: str, function: MacroFunction, arguments: list[Value]) -> Value:
        require_arguments(name, len(arguments), (len(function.parameters),))
        if self.calls == limits.NESTING_LEVELS:
            raise MacroFault(
                f"calls of {name} are nested more than {limits.NESTING_LEVELS} levels deep",
                "Check whether the function calls itself without end.",
            )
        self.budget.step()
        scope = dict(zip(function.parameters, arguments, strict=True))
        return MacroEvaluator(self.environment, function.fragment, scope, self.calls + 1).value(function.body)

    # Loops and comprehensions. As in Dynare, their variables outlive them.

    def _on_mapping(self, bracket: Token, result: Node, loop: Node) -> Value:
        return collect("array", (self.value(result) for _ in self._rounds(*_parts(loop))))

    def _on_filter(self, bracket: Token, membership: Any, condition: Node) -> Value:
        target = membership.children[0] if membership.data == "membership" else membership
        names = target.children if target.data == "tuple" else [target]
        if membership.data != "membership" or not names or any(name.data != "variable" for name in names):
            raise MacroFault("when must follow NAME in ARRAY", "Write it as in [i in 1:5 when i != 3].")
        targets = [str(name.children[0]) for name in names]
        return collect("array", self._rounds(targets, membership.children[1], condition))

    def rounds(self, loop: Any) -> Iterator[Value]:
        """Set the variables of an @#for to each element in turn. `when` is tested before the first."""
        targets, array, condition = _parts(loop)
        if condition is None:
            yield from self._rounds(targets, array, None)
            return
        for item in list(self._rounds(targets, array, condition)):
            self._bind(targets, item)
            yield item

    def _rounds(self, targets: list[str], array: Node, condition: Node | None) -> Iterator[Value]:
        items = self.value(array)
        if not isinstance(items, Items):
            raise MacroFault(f"a loop needs an array, not {a_kind(items)}", "Write it as in 1:4 or [1, 4].")
        for item in items.items:
            self.budget.step()
            self._bind(targets, item)
            if condition is None or is_true(self.value(condition)):
                yield item

    def _bind(self, targets: list[str], item: Value) -> None:
        self.budget.work(len(targets) - 1)
        if len(targets) == 1:
            self.scope[targets[0]] = item
        elif isinstance(item, Items) and len(item.items) == len(targets):
            self.scope.update(zip(targets, item.items, strict=True))
        else:
            raise MacroFault(
                f"the loop has {len(targets)} variables, which {written(item)[:30]} does not fill",
                f"Make each element a tuple of {len(targets)}.",
            )


def _parts(loop: Any) -> tuple[list[str], Node, Node | None]:
    targets, array, condition = loop.children
    return list(map(str, targets.children)), array, condition
