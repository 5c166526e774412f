"""A model file to its AST: read, expand the macros, and parse each statement."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path

from bvarlang.common import limits
from bvarlang.common.errors import Notify
from bvarlang.syntax.lexical import without_block_comments
from bvarlang.syntax.macro_scope import Macros
from bvarlang.syntax.nodes import Program
from bvarlang.syntax.source import File, SourceText, read_file, too_long
from bvarlang.syntax.statements import read_statements


def parse_file(path: Path, defines: Mapping[str, object], notify: Notify) -> Program:
    """Parse a model file. A fault in a statement goes into `Program.faults`; any other is raised.

    A text value in `defines` is read as a macro expression, as after `-D NAME=`.
    """
    return _parse(read_file(path), path.parent, defines, notify, (), None)


def parse_text(
    text: str,
    name: str,
    folder: Path,
    defines: Mapping[str, object],
    notify: Notify,
    declared: Iterable[str] = (),
    macros: Macros | None = None,
) -> Program:
    """Parse `text` as if it were the file `name` in `folder`, after the symbols `declared`.

    It starts from `macros`, and adds its own to them.
    """
    if len(text) > limits.MODEL_TEXT_BYTES:
        raise too_long(name, None)
    text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    return _parse(File(name, text), folder, defines, notify, declared, macros)


def _parse(
    file: File,
    folder: Path,
    defines: Mapping[str, object],
    notify: Notify,
    declared: Iterable[str],
    macros: Macros | None,
) -> Program:
    source, files = SourceText.of(file), [file]
    if "@#" in file.text or "@{" in file.text:
        from bvarlang.syntax.macro.expander import expand

        source, files = expand(file, folder, defines, notify, macros)
    statements, faults = read_statements(without_block_comments(source, notify), declared, notify, folder)
    return Program(statements, faults, tuple((file.name, file.text) for file in files))
