"""Runs the MATLAB lines of a model file, and hands its other statements to the interpreter."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from bvarlang.matlab.arrays.plain import to_plain
from bvarlang.matlab.evaluation import flow
from bvarlang.matlab.evaluation.expressions import Evaluator
from bvarlang.matlab.folders import Folders
from bvarlang.matlab.host import Host
from bvarlang.matlab.model_workspace import ModelWorkspace
from bvarlang.matlab.parsing import statements, tree
from bvarlang.matlab.parsing.blocks import nest_model
from bvarlang.matlab.parsing.pieces import MatlabSource, pieces
from bvarlang.syntax.nodes import MatlabLine, Statement


class Script:
    """A program's statements. Their MATLAB is parsed when it first runs, and serves every later run."""

    def __init__(self, statements: Sequence[Statement]) -> None:
        self.statements = statements

    @cached_property
    def body(self) -> tree.Body:
        return nest_model(self.statements)


class Session:
    """Variables last from one run to the next. Files are sought in `folder`, else the working one."""

    def __init__(self, host: Host, folder: Path | None = None) -> None:
        self._space = ModelWorkspace(host, Folders.at(folder or Path()))

    def run(self, script: Script) -> None:
        """Run the MATLAB lines, and hand each other statement to the host when its turn comes."""
        self._space.host.foresee(script.statements)
        with np.errstate(all="ignore"):
            flow.run(self._space, script.body)

    def value(self, line: MatlabLine) -> object:
        """One expression as a plain value, Unknown or Pending."""
        space = self._space
        running, space.position = space.position, line.position
        try:
            with np.errstate(all="ignore"), flow.faults_at(space):
                text = ";".join(piece.text for piece in pieces(MatlabSource.of_lines([line])))
                evaluator = Evaluator(space)
                return to_plain(
                    evaluator.attempt(evaluator.value, statements.expression(text)), line.position
                )
        finally:
            space.position = running

    def copy(self, host: Host) -> Session:
        """An independent session with the same variables."""
        twin = Session(host)
        twin._space.take_variables(self._space)
        return twin
