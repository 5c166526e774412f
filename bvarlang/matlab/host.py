"""What the evaluator needs from the interpreter."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Protocol

from bvarlang.common.errors import Message, Position
from bvarlang.common.unknowns import Pending, Unknown
from bvarlang.syntax.nodes import Statement


class Host(Protocol):
    """Values cross as plain Python: float, str, ndarray, list for a cell array, dict for a struct."""

    def foresee(self, statements: Sequence[Statement]) -> None:
        """The whole program, before it runs: `M_` holds the symbols of later lines too."""

    def execute(self, statement: Statement) -> None:
        """Carry out a statement that is not MATLAB."""

    def set_option(self, field: str, value: object, position: Position) -> None:
        """`options_.FIELD = value`; `field` may be dotted, and `value` Unknown or Pending."""

    def doubt_options(self, doubt: Unknown | Pending, position: Position) -> None:
        """The line at `position` may have changed any option."""

    def set_folders(self, folders: tuple[Path, ...] | Unknown | Pending) -> None:
        """Where data are sought from here on, the current folder first. Empty means the model file's."""

    def note_uncertain_command(self) -> None:
        """In a check, whether a command runs, or how often, hangs on a result."""

    def option_struct(self) -> Mapping[str, object]:
        """`options_`, as far as we know it. A field may be Unknown or Pending."""

    def model_struct(self) -> Mapping[str, object]:
        """`M_`, as far as we know it."""

    def result_struct(self) -> Mapping[str, object] | Pending:
        """`oo_.bvar`. A 1-D array is a column."""

    def set_seed(self, seed: int | Unknown | Pending | None, position: Position) -> None:
        """`set_dynare_seed(N)`; None restores the default."""

    def write(self, text: str) -> None:
        """Text from `disp` and `fprintf`."""

    def notify(self, message: Message) -> None:
        """A notice or a warning."""
