"""The language server, through pygls's client and a real process."""

import asyncio
import shutil
import sys

import pytest
from lsprotocol import types
from pygls.lsp.client import LanguageClient
from support import EXAMPLES

HEAD = "var y p r; varobs y p r;\nbvar_density(datafile = us_macro) 2;\n"


class Editor:
    def __init__(self, path):
        self.uri, self.version = path.as_uri(), 0
        self.loop, self.client = asyncio.new_event_loop(), LanguageClient("test", "1")
        self.published = asyncio.Queue()
        self.client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(lambda it: self.published.put_nowait(it))
        self.wait(self.client.start_io(sys.executable, "-m", "bvarlang", "lsp"))
        self.wait(self.client.initialize_async(types.InitializeParams(types.ClientCapabilities())))

    def wait(self, work):
        return self.loop.run_until_complete(asyncio.wait_for(work, 60))

    def ask(self, request, *arguments):
        async def asked():
            return await request(*arguments)

        return self.wait(asked())

    def type(self, text):
        """The diagnostics of this text."""
        self.version += 1

        async def typed():
            if self.version == 1:
                item = types.TextDocumentItem(self.uri, "bvar", 1, text)
                self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))
            else:
                document = types.VersionedTextDocumentIdentifier(self.version, self.uri)
                change = types.TextDocumentContentChangeWholeDocument(text)
                self.client.text_document_did_change(types.DidChangeTextDocumentParams(document, [change]))
            while (answer := await self.published.get()).version != self.version:
                pass
            return list(answer.diagnostics)

        return self.wait(typed())

    def at_the_end_of(self, text):
        self.type(text)
        *earlier, last = text.split("\n")
        return types.TextDocumentIdentifier(self.uri), types.Position(len(earlier), len(last))

    def complete(self, text):
        params = types.CompletionParams(*self.at_the_end_of(text))
        return [item.label for item in self.ask(self.client.text_document_completion_async, params)]

    def hover(self, text):
        found = self.ask(self.client.text_document_hover_async, types.HoverParams(*self.at_the_end_of(text)))
        return found and found.contents.value

    def close(self):
        async def closed():
            await self.client.shutdown_async(None)
            self.client.exit(None)
            await self.client.stop()

        self.wait(closed())
        self.loop.close()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mes modèles")
    shutil.copy(EXAMPLES / "us_macro.csv", folder)
    return folder


@pytest.fixture(scope="module")
def editor(folder):
    editor = Editor(folder / "model.mod")
    yield editor
    editor.close()


def test_a_fault_is_placed_and_goes_when_it_is_mended(editor):
    (fault,) = editor.type(HEAD + "/* \U0001f600 */ bvar_irf(irff = 4) 2;")
    assert (fault.range.start.line, fault.range.start.character, fault.range.end.character) == (2, 18, 22)
    assert fault.severity == types.DiagnosticSeverity.Error and "Did you mean irf?" in fault.message
    assert editor.type(HEAD + "bvar_irf(irf = 4) 2;") == []


def test_it_neither_samples_nor_prints(editor, folder):
    days_of_work = "bvar_irf(volatility = common, bvar_burnin = 900000000) 2; disp('not for the editor')"
    assert editor.type(HEAD + days_of_work) == []
    assert [path.name for path in folder.iterdir()] == ["us_macro.csv"]


def test_it_sees_a_data_file_that_has_changed(editor, folder):
    original = (folder / "us_macro.csv").read_text()
    assert editor.type(HEAD) == []
    (folder / "us_macro.csv").write_text(original.replace(",y,", ",output,", 1))
    assert editor.type(HEAD + " ")
    (folder / "us_macro.csv").write_text(original)


@pytest.mark.parametrize(
    ("typed", "offered", "not_offered"),
    [
        ("bvar_fo", "bvar_forecast", "irf"),
        ("bvar_irf(", "shock_size", "first_origin"),
        ("bvar_irf(irf = 4,\n bvar_prior = mi", "minnesota", "cholesky"),
        ("bvar_irf(volatility = (common, ", "student", "irf"),
        ("bvar_irf(cumulate = (", "y", "irf"),
        ("bvar_irf(datafile = ", "us_macro.csv", "y"),
        ("bvar_data;\n x = log(", "gdp", "cumsum"),
        ("bvar_derived; g = diff(y);\n x = ", "g", "gdp"),
        ("bvar_irf(label = one) 1; bvar_compare ", "one", "y"),
        ("options_.bv", "bvar_replic", "bvar_irf"),
    ],
)
def test_completion(editor, typed, offered, not_offered):
    labels = editor.complete(HEAD + typed)
    assert offered in labels and not_offered not in labels


def test_hover_explains_our_words_and_not_the_users(editor):
    assert "random walk" in editor.hover(HEAD + "bvar_irf(bvar_prior = minnesota")
    assert editor.hover("var p") is None


def test_it_survives_a_file_as_it_is_typed(editor):
    text = (
        HEAD
        + "bvar_sign_restrictions;\n r(1:2), m, +; /* x */\nend;\n@#define n = 2\nbvar_irf(label = 'a') @{n};"
    )
    for length in range(0, len(text), 3):
        editor.complete(text[:length])
    assert "is not used" in editor.type(text)[0].message
