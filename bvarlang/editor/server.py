"""`bvarlang lsp`: the language server, over standard input and output. It checks, and never estimates."""

from __future__ import annotations

import asyncio
import logging
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from lsprotocol import types
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path
from pygls.workspace import TextDocument

from bvarlang.common.errors import BvarError
from bvarlang.data.reading import read_source
from bvarlang.editor.completion import data_files, suggestions
from bvarlang.editor.diagnostics import Checker, Diagnostic
from bvarlang.formats.files import find_file
from bvarlang.manual.entries import entry, entry_names
from bvarlang.version import VERSION

_SEVERITIES = {
    "error": types.DiagnosticSeverity.Error,
    "warning": types.DiagnosticSeverity.Warning,
    "notice": types.DiagnosticSeverity.Information,
}
_KINDS = {
    "command": types.CompletionItemKind.Keyword,
    "option": types.CompletionItemKind.Property,
    "value": types.CompletionItemKind.EnumMember,
    "function": types.CompletionItemKind.Function,
    "series": types.CompletionItemKind.Variable,
    "file": types.CompletionItemKind.File,
}
_log = logging.getLogger(__name__)


class _OpenFile:
    def __init__(self, uri: str) -> None:
        self.checker = Checker(Path(to_fs_path(uri) or "untitled.mod"))
        self.latest_text = ""
        self.columns: dict[Path, tuple[float, list[str]]] = {}  # of each data file, as of its last change

    def check(self, text: str) -> list[Diagnostic] | None:
        """None if the user has typed on since."""
        if text is not self.latest_text:
            return None
        self._read_columns(text)
        return self.checker.of_text(text)

    def _read_columns(self, text: str) -> None:
        columns = {}
        for name in data_files(text):
            with suppress(BvarError, OSError):
                path = find_file(name, self.checker.path.parent)
                changed, known = path.stat().st_mtime, self.columns.get(path)
                if not known or known[0] != changed:
                    tables = read_source(path, lambda message: None).tables
                    known = changed, [name for table in tables for name in table.short_names]
                columns[path] = known
        self.columns = columns


class Server(LanguageServer):
    def __init__(self) -> None:
        super().__init__("bvarlang", VERSION)
        self.files: dict[str, _OpenFile] = {}
        self.checking = ThreadPoolExecutor(1)  # so that a slow data file never holds up a completion

    def file(self, uri: str) -> _OpenFile:
        if uri not in self.files:
            self.files[uri] = _OpenFile(uri)
        return self.files[uri]

    def publish(self, uri: str, diagnostics: list[types.Diagnostic], version: int | None = None) -> None:
        self.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, diagnostics, version))


server = Server()


@server.feature(types.TEXT_DOCUMENT_DID_OPEN)
@server.feature(types.TEXT_DOCUMENT_DID_CHANGE)
@server.feature(types.TEXT_DOCUMENT_DID_SAVE)
async def check(params: types.DidOpenTextDocumentParams) -> None:
    uri = params.text_document.uri
    document, file = server.workspace.get_text_document(uri), server.file(uri)
    file.latest_text = text = document.source
    try:
        found = await asyncio.get_running_loop().run_in_executor(server.checking, file.check, text)
    except Exception:  # a fault of ours must not cost the user the editor's other help
        _log.exception("the check failed")
        found = []
    if found is not None and text is file.latest_text and server.files.get(uri) is file:
        server.publish(uri, [_placed(each, document, file.checker.path) for each in found], document.version)


@server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
def close(params: types.DidCloseTextDocumentParams) -> None:
    server.files.pop(params.text_document.uri, None)
    server.publish(params.text_document.uri, [])


def _placed(found: Diagnostic, document: TextDocument, path: Path) -> types.Diagnostic:
    """What lies in another file, or nowhere, is shown on the first line."""
    position, text = found.position, "\n".join(filter(None, [found.message, found.remedy]))
    line, first, last = 0, 0, 0
    if position and position.file == str(path):
        line, first, last = position.line - 1, position.column - 1, found.end_column - 1
    elif position:
        text = f"{position}: {text}"
    place = types.Range(types.Position(line, first), types.Position(line, last))
    place = document.position_codec.range_to_client_units(document.lines, place)
    return types.Diagnostic(place, text, _SEVERITIES[found.severity], source="bvarlang")


def _offset(document: TextDocument, position: types.Position) -> int:
    at = document.position_codec.position_from_client_units(document.lines, position)
    return sum(map(len, document.lines[: at.line])) + at.character


@server.feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(trigger_characters=["(", "=", "."]))
def complete(params: types.CompletionParams) -> list[types.CompletionItem]:
    uri = params.text_document.uri
    document, file = server.workspace.get_text_document(uri), server.file(uri)
    columns = [name for _, names in file.columns.values() for name in names]
    found = suggestions(
        document.source, _offset(document, params.position), file.checker.path.parent, columns
    )
    distinct = {it.text: it for it in found}.values()
    return [
        types.CompletionItem(
            it.text, kind=_KINDS[it.kind], documentation=it.help or None, sort_text=f"{at:04}"
        )
        for at, it in enumerate(distinct)
    ]


@server.feature(types.TEXT_DOCUMENT_HOVER)
def hover(params: types.HoverParams) -> types.Hover | None:
    document = server.workspace.get_text_document(params.text_document.uri)
    text, offset = document.source, _offset(document, params.position)
    word = next((it[0] for it in re.finditer(r"\w+", text) if it.start() <= offset <= it.end()), "")
    # The help also knows words such as `p` and `data`, which in a model file are the user's own.
    if word.lower() not in map(str.lower, entry_names()) or not (found := entry(word)):
        return None
    parts = [f"**`{found.heading}`**", *found.paragraphs, f"```bvar\n{found.example}\n```"]
    return types.Hover(types.MarkupContent(types.MarkupKind.Markdown, "\n\n".join(parts)))
