"""Running model files and their text from Python."""

from __future__ import annotations

import operator
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from bvarlang.common.errors import BvarError, Message, no_progress
from bvarlang.common.outcome import Outcome, distinct
from bvarlang.interpreter.environment import Environment, Screen
from bvarlang.interpreter.runner import Runner
from bvarlang.python.results import Result, Results, log_or_warn, user_path
from bvarlang.syntax.macro_scope import Macros
from bvarlang.syntax.nodes import Program
from bvarlang.syntax.parser import parse_file, parse_text

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike

    Data: TypeAlias = pd.DataFrame | pd.Series | Sequence[pd.DataFrame | pd.Series] | Mapping[str, ArrayLike]

__all__ = ["Interpreter", "Result", "Results", "compare", "load", "run"]


class LibraryScreen:
    """Shows nothing but what the model file itself prints."""

    def outcome(self, outcome: Outcome) -> None:
        pass

    def message(self, message: Message) -> None:
        log_or_warn(message)

    def write(self, text: str) -> None:
        sys.stdout.write(text)

    def progress(self, label: str, total: int) -> AbstractContextManager[Callable[..., None]]:
        return no_progress(label, total)


class Interpreter:
    """Runs model text piece by piece. Options, blocks, macros and MATLAB variables stick between calls.

    Args:
        data: A DataFrame or Series that stands in for `datafile`, or a list of them, which are joined by
            date. A period or datetime index dates the results.
        seed: The seed of all draws. The default is fixed, so runs repeat exactly.
        defines: Macro variables, as `-D` sets them.
        folder: What file names in the text are relative to; by default the current folder.
        match_dynare: Reproduce Dynare's wrong impulse responses and prefiltered RMSE.
    """

    def __init__(
        self,
        data: Data | None = None,
        *,
        seed: int | None = None,
        defines: Mapping[str, object] | None = None,
        folder: str | os.PathLike[str] = ".",
        match_dynare: bool = False,
    ) -> None:
        if seed is not None and operator.index(seed) < 0:
            raise BvarError(f"the seed is a whole number from 0, not {seed}")
        self._defines = dict(defines or {})
        self._environment = Environment("model", user_path(folder), LibraryScreen(), data, match_dynare)
        self._runner = Runner(self._environment, None if seed is None else int(seed))
        self._macros = Macros()
        self._pieces = 0

    def execute(self, text: str) -> Results:
        """Run statements, and return the results so far.

        Raises:
            BvarError: For a fault in the text or the data. If it can be found without estimating,
                nothing has changed.
        """
        self._pieces += 1
        name, folder = f"<input {self._pieces}>", self._environment.folder
        runner, macros = self._runner, self._macros.copy()
        program = parse_text(text, name, folder, self._defines, runner.tell, runner.declared, macros)
        work = runner.checked(program)
        self._macros = macros
        work()
        return Results(runner.record())

    def _open(self, path: Path, screen: Screen | None = None) -> Program:
        environment = self._environment
        environment.name, environment.folder, environment.screen = (
            path.stem,
            path.parent,
            screen or environment.screen,
        )
        return parse_file(path, self._defines, self._runner.tell)

    def _run(self, program: Program) -> Results:
        self._runner.checked(program)()
        return Results(self._runner.record())


def model_path(given: str | os.PathLike[str]) -> Path:
    """The file that a user means: `.mod` may be left off, also where the output folder has that name."""
    path = user_path(given)
    completed = Path(f"{path}.mod")
    return completed if not os.path.isfile(path) and os.path.isfile(completed) else path  # noqa: PTH113


def run(
    path: str | os.PathLike[str],
    data: Data | None = None,
    *,
    seed: int | None = None,
    defines: Mapping[str, object] | None = None,
    match_dynare: bool = False,
) -> Results:
    """Run a model file. Nothing is written until `Results.save`. The arguments are `Interpreter`'s.

    Raises:
        BvarError: For a fault in the file or the data, with the command line's message.
    """
    interpreter = Interpreter(data, seed=seed, defines=defines, match_dynare=match_dynare)
    return interpreter._run(interpreter._open(model_path(path)))


def compare(*results: Result, **labelled: Result) -> Result:
    """Two to six results of one kind in one table and one graph, as `bvar_compare` gives them.

    They may be of different runs, or loaded. A keyword names a result; the others go by their `label`,
    else by their place: `compare(before=old.irf, after=new.irf)`.

    Raises:
        BvarError: If they cannot be compared.
    """
    from bvarlang.interpreter.commands.comparing.comparison import compare as compared

    outcomes, taken = [], {label.lower() for label in labelled}
    for number, (label, result) in enumerate([*(("", each) for each in results), *labelled.items()], 1):
        if not isinstance(result, Result):
            raise BvarError(
                f"compare takes the results of single commands, not {type(result).__name__}",
                remedy="Write it as in compare(before=old.irf, after=new.irf).",
            )
        name = label or distinct(result.label or f"result {number}", taken)
        outcomes.append(replace(result._outcome, label=name))
    comparison = compared(outcomes)
    for message in comparison.messages:
        log_or_warn(message)
    return Result(comparison)


def load(folder: str | os.PathLike[str]) -> Results:
    """Open the results that a run saved in a folder, with their tables, graphs and saved draws.

    Raises:
        BvarError: If there are none, or they are damaged.
    """
    from bvarlang.output.folder.loading import load_record

    return Results(load_record(user_path(folder)))
