"""What each action of the command line does."""

from __future__ import annotations

import os
import re
import shlex
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Mapping
from importlib.util import find_spec
from pathlib import Path

from bvarlang.common.errors import BvarError, Message, counted, listed
from bvarlang.common.resources import bundled
from bvarlang.formats.files import EXTENSIONS, Stamp, find_file, stamp
from bvarlang.output.console.screen import Terminal
from bvarlang.output.folder.contents import check_writable, save
from bvarlang.output.folder.lock import on_windows
from bvarlang.output.folder.manifest import Manifest
from bvarlang.python.api import Interpreter, model_path
from bvarlang.python.results import user_path

_PAUSE = 0.2  # seconds between looks


def run(arguments: Namespace) -> None:
    if arguments.watch:
        _run_on_every_change(arguments)
    else:
        _run_once(arguments, {})


def _run_on_every_change(arguments: Namespace) -> None:

    terminal = Terminal(quiet=False)
    while True:
        used: dict[Path, Stamp] = {}
        try:
            _run_once(arguments, used)
        except BvarError as fault:
            print(fault, file=sys.stderr, flush=True)
            folder = model_path(arguments.file).parent  # the fault may be that a file is missing there
            used[folder] = stamp(folder)
        terminal.message(Message("notice", "waiting until the model file or its data change; Ctrl-C stops"))
        try:
            changed = wait_for_change(used)
        except KeyboardInterrupt:
            return
        terminal.message(Message("notice", f"{changed} has changed, so the model runs again"))


def _run_once(arguments: Namespace, used: dict[Path, Stamp]) -> None:
    """`used` gets the files that the run has read, even if it fails."""
    saved_in: list[Path] = []
    interpreter = Interpreter(
        seed=arguments.seed, defines=dict(arguments.defines), match_dynare=arguments.match_dynare
    )
    try:
        _run(arguments, interpreter, used, saved_in.append)
    except KeyboardInterrupt:
        if saved_in:
            raise KeyboardInterrupt(f"this run's results were already saved in {saved_in[0]}") from None
        raise KeyboardInterrupt("earlier results are as they were") from None
    finally:
        used.update(interpreter._environment.stamps)


def _run(
    arguments: Namespace, interpreter: Interpreter, used: dict[Path, Stamp], saved_in: Callable[[Path], None]
) -> None:
    path, terminal = model_path(arguments.file), Terminal(arguments.quiet)
    if path.suffix.lower() in set(EXTENSIONS) - {".m"}:
        remedy = f"To get a model file for it, run: bvarlang init {_as_typed(path)}"
        raise BvarError(f"{path} is a data file, and not a model file", remedy=remedy)
    used[path] = stamp(path)
    program = interpreter._open(path, terminal)
    used.update({Path(name): stamp(Path(name)) for name, _ in program.sources[1:]})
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
    hint = f"; open {folder / Manifest.read(folder).place('report.html')}" if drawn else ""
    terminal.message(Message("notice", f"results are in {folder}{hint}"))


def check(arguments: Namespace) -> int | None:
    path, terminal = model_path(arguments.file), Terminal(quiet=False)
    if arguments.json:
        return _check_as_json(path, dict(arguments.defines))
    interpreter = Interpreter(defines=dict(arguments.defines))
    if commands := interpreter._runner.check(interpreter._open(path, terminal)):
        terminal.write(f"{path}: no fault found in {counted(commands, 'BVAR command')}\n")
    else:
        terminal.message(Message("notice", f"{path} has no BVAR command"))
        terminal.write(f"{path}: no fault found, and no BVAR command\n")
    return None


def _check_as_json(path: Path, defines: dict[str, object]) -> int:
    import json

    from bvarlang.editor.diagnostics import Checker

    found = Checker(path, defines).of_file()
    has_fault = any(each.severity == "error" for each in found)
    document = {"ok": not has_fault, "diagnostics": [each.as_json(str(path)) for each in found]}
    Terminal(quiet=False).write(json.dumps(document, indent=2) + "\n")
    return int(has_fault)


def init(arguments: Namespace) -> None:
    from bvarlang.cli.first_model import first_model

    files, terminal = (
        [find_file(str(user_path(name)), Path()) for name in arguments.data],
        Terminal(quiet=False),
    )
    target = user_path(arguments.output or files[0].with_suffix(".mod"))
    if os.path.lexists(target):
        raise BvarError(f"{target} exists already, and is left as it is", remedy="Name another file with -o.")
    text = first_model(files, target)
    target.parent.mkdir(parents=True, exist_ok=True)
    with target.open("x", encoding="utf-8") as file:
        file.write(text)
    terminal.write(f"Wrote {target}. Read it, then: bvarlang run {_as_typed(target)}\n")


def serve(arguments: Namespace) -> None:
    if not find_spec("pygls"):
        raise BvarError("the language server needs the package pygls", remedy="Install it: pip install pygls")
    from bvarlang.editor.server import server

    server.start_io()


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
    from bvarlang.manual.help import help_text

    Terminal(quiet=False).write(help_text(arguments.name) + "\n")


def _as_typed(path: Path) -> str:
    """For a hint that the user pastes into a shell. cmd.exe keeps single quotes."""
    if not on_windows():
        return shlex.quote(str(path))
    return str(path) if re.fullmatch(r"[\w.:/\\-]+", str(path)) else f'"{path}"'


ACTIONS: dict[str, Callable[[Namespace], int | None]] = {
    "run": run,
    "check": check,
    "init": init,
    "lsp": serve,
    "import": import_workbook,
    "examples": examples,
    "help": explain,
}


def wait_for_change(files: Mapping[Path, Stamp]) -> Path:
    """The first file that differs from its stamp, once whatever is saving it has finished."""
    while not (changed := [path for path, then in files.items() if stamp(path) != then]):
        time.sleep(_PAUSE)
    seen = None
    while seen != (now := [stamp(path) for path in files]):
        seen = now
        time.sleep(_PAUSE)
    return changed[0]
