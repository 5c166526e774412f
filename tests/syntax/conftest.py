"""Parsing, with results in a form that is short to write down."""

from dataclasses import fields, is_dataclass
from pathlib import Path

import pytest

from bvarlang.syntax import nodes
from bvarlang.syntax.parser import parse_text


def outline(node):
    """A node as plain Python, without positions and defaults. A number is a float, a word a string."""
    if isinstance(node, nodes.Number):
        return node.value
    if isinstance(node, nodes.Word | nodes.MatlabLine):
        return node.text
    if isinstance(node, tuple):
        return [outline(item) for item in node]
    if not is_dataclass(node):
        return node
    hidden = (
        ("position", "text") if isinstance(node, nodes.Command | nodes.SignLine) else ("position", "row_ends")
    )
    given = [it.name for it in fields(node) if it.name not in hidden and getattr(node, it.name) != it.default]
    values = [outline(getattr(node, name)) for name in given]
    return (type(node).__name__, *values)


class Parser:
    outline = staticmethod(outline)

    @staticmethod
    def program(text, folder=Path(), defines=None, notify=lambda message: None, declared=()):
        return parse_text(text, "model.mod", folder, defines or {}, notify, declared)

    def statements(self, text, **settings):
        """The outline of a text that has no fault."""
        program = self.program(text, **settings)
        assert [str(fault) for fault in program.faults] == []
        return outline(program.statements)

    def kinds(self, text):
        """The keyword of each statement, or the text of a MATLAB line."""
        return [
            getattr(node, "keyword", None)
            or getattr(node, "name", None)
            or getattr(node, "text", type(node).__name__)
            for node in self.program(text).statements
        ]

    def fault(self, text):
        """The only fault, as `LINE:COLUMN: message remedy`."""
        (fault,) = self.program(text).faults
        return f"{fault.position.line}:{fault.position.column}: {fault.message} {fault.remedy}"


@pytest.fixture(scope="session")
def parse():
    return Parser()
