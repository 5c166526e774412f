"""What the evaluator needs from the interpreter."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Protocol

from bvarlang.errors import Message, Position
from bvarlang.syntax.nodes import Statement
from bvarlang.unknowns import Pending, Unknown


class Host(Protocol):
    """Values cross as plain Python: float, str, ndarray, list for a cell array, dict for a struct."""

    def execute(self, statement: Statement) -> None:
        """Carry out a statement that is not MATLAB."""

    def set_option(self, field: str, value: Any, position: Position) -> None:
        """`options_.FIELD = value`; `field` may be dotted, and `value` Unknown or Pending."""

    def option_struct(self) -> Mapping[str, Any]:
        """`options_`, as far as we know it. A field may be Unknown or Pending."""

    def model_struct(self) -> Mapping[str, Any]:
        """`M_`, as far as we know it."""

    def result_struct(self) -> Mapping[str, Any] | Pending:
        """`oo_.bvar`. A 1-D array is a column."""

    def set_seed(self, seed: int | Unknown | Pending | None, position: Position) -> None:
        """`set_dynare_seed(N)`; None restores the default."""

    def write(self, text: str) -> None:
        """Text from `disp` and `fprintf`."""

    def notify(self, message: Message) -> None:
        """A notice or a warning."""
