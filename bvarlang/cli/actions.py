"""What each action of the command line does."""

from __future__ import annotations

import os
import re
import shlex
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from bvarlang.common.errors import BvarError, Message, counted, listed
from bvarlang.common.resources import bundled
from bvarlang.output.console.screen import Terminal
from bvarlang.output.folder.contents import check_writable, save
from bvarlang.output.folder.lock import on_windows
from bvarlang.output.folder.manifest import Manifest
from bvarlang.python.api import Interpreter, model_path
from bvarlang.python.results import user_path


def run(arguments: Namespace) -> None:
    saved_in: list[Path] = []
    try:
        _run(arguments, saved_in.append)
    except KeyboardInterrupt:
        if saved_in:
            raise KeyboardInterrupt(f"this run's results were already saved in {saved_in[0]}") from None
        raise KeyboardInterrupt("earlier results are as they were") from None


def _run(arguments: Namespace, saved_in: Callable[[Path], None]) -> None:
    path, terminal = model_path(arguments.file), Terminal(arguments.quiet)
    interpreter = Interpreter(
        seed=arguments.seed, defines=dict(arguments.defines), match_dynare=arguments.match_dynare
    )
    program = interpreter._open(path, terminal)
    beside = path.with_suffix("") if path.suffix else Path(f"{path}_results")
    folder = user_path(arguments.output or beside)
    check_writable(folder)
    record = interpreter._run(program)._record
    if not record.outcomes:
        terminal.message(Message("notice", f"{path} has no BVAR command, so there is nothing to save"))
        return
    save(
        record,
        folder,
        terminal.message,
        graphs=not arguments.nograph,
        tables=arguments.tables,
        progress=terminal.progress,
        saved=lambda: saved_in(folder),
    )
    drawn = not arguments.nograph and any(outcome.graph_formats for outcome in record.outcomes)
    hint = f"; open {Manifest.read(folder).place('report.html')} there" if drawn else ""
    terminal.message(Message("notice", f"results are in {folder}{hint}"))


def check(arguments: Namespace) -> None:
    path, terminal = model_path(arguments.file), Terminal(quiet=False)
    interpreter = Interpreter(defines=dict(arguments.defines))
    if commands := interpreter._runner.check(interpreter._open(path, terminal)):
        terminal.write(f"{path}: no fault found in {counted(commands, 'BVAR command')}\n")
    else:
        terminal.message(Message("notice", f"{path} has no BVAR command"))
        terminal.write(f"{path}: no fault found, and no BVAR command\n")


def import_workbook(arguments: Namespace) -> None:
    from bvarlang.cli.importer import model_from_workbook

    workbook, terminal = user_path(arguments.workbook), Terminal(quiet=False)
    target = user_path(arguments.output or workbook.parent / f"{workbook.stem}.mod")
    if target.exists() and (not arguments.force or target.resolve() == workbook.resolve()):
        raise BvarError(
            f"{target} exists already", remedy="Name another file with -o, or replace it with --force."
        )
    text = model_from_workbook(workbook, target, terminal.message)
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        draft.write_text(text, encoding="utf-8")
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
    terminal.write(f"Wrote {target}. Read it, then: bvarlang run {_as_typed(target)}\n")


def examples(arguments: Namespace) -> None:
    folder, terminal, changed = user_path(arguments.folder), Terminal(quiet=False), []
    source = bundled("examples")
    course = [each for each in source.iterdir() if each.is_file() and each.name[0] not in "_."]
    folder.mkdir(parents=True, exist_ok=True)
    for example in sorted([*course, *source.glob("gallery/*.mod"), *source.glob("last_round/*.csv")]):
        name = example.relative_to(source)
        target, content = folder / name, example.read_bytes()
        if not target.exists():
            target.parent.mkdir(exist_ok=True)
            target.write_bytes(content)
        elif target.read_bytes() != content:
            changed.append(str(name))
    if changed:
        terminal.message(
            Message("notice", f"kept your own {listed(changed)}; delete a file to get ours again")
        )
    first = folder / min(each.name for each in course if each.name.endswith(".mod"))
    terminal.write(f"The models of well-known papers are in {folder / 'gallery'}.\n")
    terminal.write(f"The examples are in {folder}. Begin with: bvarlang run {_as_typed(first)}\n")


def explain(arguments: Namespace) -> None:
    from bvarlang.cli.manual import help_text

    Terminal(quiet=False).write(help_text(arguments.name) + "\n")


def _as_typed(path: Path) -> str:
    """For a hint that the user pastes into a shell. cmd.exe keeps single quotes."""
    if not on_windows():
        return shlex.quote(str(path))
    return str(path) if re.fullmatch(r"[\w.:/\\-]+", str(path)) else f'"{path}"'


ACTIONS: dict[str, Callable[[Namespace], None]] = {
    "run": run,
    "check": check,
    "import": import_workbook,
    "examples": examples,
    "help": explain,
}
