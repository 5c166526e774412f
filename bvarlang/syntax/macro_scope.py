"""The macro definitions in force. Holding them imports none of the macro language."""

from __future__ import annotations

from dataclasses import field
from pathlib import Path
from typing import TYPE_CHECKING

from bvarlang.common.records import dataclass

if TYPE_CHECKING:
    from bvarlang.syntax.macro.evaluator import MacroFunction
    from bvarlang.syntax.macro.values import Value


@dataclass
class Macros:
    """What the macro directives of one text leave for the next."""

    variables: dict[str, Value] = field(default_factory=dict)
    functions: dict[str, MacroFunction] = field(default_factory=dict)
    include_folders: list[Path] = field(default_factory=list)

    def copy(self) -> Macros:
        return Macros(dict(self.variables), dict(self.functions), list(self.include_folders))
