"""The `%%bvar` cells of a Jupyter notebook, which share one interpreter."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path

from IPython.core.error import UsageError
from IPython.core.interactiveshell import InteractiveShell
from IPython.core.magic_arguments import argument, magic_arguments, parse_argstring
from IPython.display import DisplayHandle, display

from bvarlang.common.errors import BvarError, Message
from bvarlang.common.outcome import Outcome
from bvarlang.output.console.progress import ProgressBar
from bvarlang.python.api import Interpreter, LibraryScreen
from bvarlang.python.results import Result


class _CellScreen(LibraryScreen):
    def __init__(self) -> None:
        self._bar = ProgressBar(self._show_bar)
        self._shown: DisplayHandle | None = None

    def progress(self, label: str, total: int) -> AbstractContextManager[Callable[..., None]]:
        return self._bar.tracking(label, total)

    def _show_bar(self, text: str) -> None:
        if self._shown:
            self._shown.update({"text/plain": text}, raw=True)
        elif text:
            self._shown = display({"text/plain": text}, raw=True, display_id=True)
        if not text:
            self._shown = None

    def outcome(self, outcome: Outcome) -> None:
        display(Result(outcome))

    def message(self, message: Message) -> None:
        print(message, file=sys.stderr)


class _Cells:
    def __init__(self, namespace: dict[str, object]) -> None:
        self.namespace = namespace
        self.interpreter = Interpreter()
        self.frame_name: str | None = None

    @magic_arguments("%bvar")
    @argument("frame", nargs="?", help="the same as --data")
    @argument(
        "-d", "--data", metavar="NAME", help="a DataFrame, Series or list of them, for datafile; or None"
    )
    @argument("-o", "--out", metavar="NAME", help="a variable that receives the results")
    @argument("--seed", type=int, help="the seed from here on")
    @argument("--reset", action="store_true", help="forget all options, blocks, macros and results first")
    def bvar(self, line: str, cell: str) -> None:
        """Run the cell as part of a model file. Options stick from one cell to the next."""
        arguments = parse_argstring(self.bvar, re.sub(r"(^|\s)(data|out|seed)\s*=\s*", r"\1--\2 ", line))
        if arguments.reset:
            self.interpreter, self.frame_name = Interpreter(), None
        self._choose_frame(arguments.data or arguments.frame)
        if arguments.seed is not None:
            if arguments.seed < 0:
                raise UsageError("--seed takes a whole number from 0")
            self.interpreter._runner.executor.state.seed = arguments.seed
        environment = self.interpreter._environment
        environment.screen, environment.folder = _CellScreen(), Path.cwd()
        try:
            results = self.interpreter.execute(cell)
        except BvarError as fault:
            raise fault.with_traceback(None) from None
        if arguments.out:
            self.namespace[arguments.out] = results

    def _choose_frame(self, name: str | None) -> None:
        """Look the name up at every cell, so that a frame that was built again is the one used."""
        name = name or self.frame_name
        if name not in (None, "None") and name not in self.namespace:
            raise UsageError(f"the notebook has no variable {name}; name a DataFrame, or None for files")
        self.frame_name = None if name == "None" else name
        self.interpreter._environment.frame = self.namespace[self.frame_name] if self.frame_name else None


def register(shell: InteractiveShell) -> None:
    shell.register_magic_function(_Cells(shell.user_ns).bvar, "cell", "bvar")
