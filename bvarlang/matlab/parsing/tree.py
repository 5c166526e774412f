"""The nodes of parsed MATLAB. Runs of operators are flat, so that depth follows the brackets alone."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from bvarlang.common.errors import Position
from bvarlang.matlab.arrays.values import Value, is_text, text

Node = Any  # an expression
Body = list[Any]  # statements: the nodes below, and the model file's own

# Expressions


class Constant(NamedTuple):
    value: Value
    words: frozenset[str] = frozenset()  # NaN and Inf in a matrix, which a variable could hide
    double_quoted: bool = False


class Name(NamedTuple):
    name: str


class Marker(NamedTuple):
    symbol: Literal["end", ":", "~"]


class Chain(NamedTuple):
    """`first`, then each operator with its operand. A transpose has the operand None."""

    first: Node
    rest: list[tuple[str, Node]]


class Prefixed(NamedTuple):
    operators: list[str]
    operand: Node


class Range(NamedTuple):
    start: Node
    step: Node
    stop: Node


class AccessStep(NamedTuple):
    """`(arguments)`, `{arguments}`, or a field, whose one argument gives its name."""

    kind: Literal["(", "{", "."]
    arguments: list[Node]
    field: str = ""  # when the name is written out


class Access(NamedTuple):
    base: Node
    steps: list[AccessStep]


class Brackets(NamedTuple):
    rows: list[list[Node]]
    cells: bool


class Anonymous(NamedTuple):
    parameters: tuple[str, ...]
    body: Node


class Handle(NamedTuple):
    name: str


class Words(NamedTuple):
    """`hold on`, which means `hold('on')`."""

    function: Name
    arguments: list[Node]


class Ragged(NamedTuple):
    """A matrix of plain numbers whose rows differ in length: a fault, once it is evaluated."""

    message: str


class Opaque(NamedTuple):
    """What we cannot evaluate, with what we could make out of its parts."""

    reason: str
    parts: list[Node]


# Statements


class Target(NamedTuple):
    name: str  # "~" discards
    steps: list[AccessStep]


class Simple(NamedTuple):
    """An assignment, or with no targets an expression."""

    targets: list[Target]
    value: Node
    shown: bool
    text: str
    position: Position


class Jump(NamedTuple):
    keyword: str  # break, continue or return
    position: Position


class Branch(NamedTuple):
    test: Node  # None for `else` and `otherwise`
    body: Body
    position: Position


class Choice(NamedTuple):
    """`if`, or with a subject `switch`."""

    subject: Node
    branches: list[Branch]
    position: Position


class Loop(NamedTuple):
    """`for variable = header`, or with no variable `while header`."""

    variable: str | None
    header: Node
    body: Body
    position: Position


class Try(NamedTuple):
    body: Body
    error_name: str | None
    handler: Body
    position: Position


class Function(NamedTuple):
    """A definition, which is passed over."""

    name: str
    body: Body
    position: Position


def walk(node: Node | Body) -> Iterator[Node]:
    """Everything in a node or a body, in the order written, but for the insides of functions."""
    stack = [node]
    while stack:
        item = stack.pop()
        yield item
        if isinstance(item, tuple | list) and not isinstance(item, Constant | Function):
            stack.extend(reversed(item))


def written_text(node: Node) -> str:
    """The text, if the expression is nothing but text in quotes."""
    return text(node.value) if isinstance(node, Constant) and is_text(node.value) else ""


def called(node: Node) -> tuple[str, list[Node]] | None:
    """The name and the arguments, if the expression has the form `name` or `name(arguments)`."""
    if isinstance(node, Name):
        return node.name, []
    if isinstance(node, Words):
        return node.function.name, node.arguments
    if isinstance(node, Access) and isinstance(node.base, Name) and [s.kind for s in node.steps] == ["("]:
        return node.base.name, node.steps[0].arguments
    return None
