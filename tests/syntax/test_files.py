"""Reading a model file, however it was saved."""

import subprocess
import sys

import pytest

from bvarlang.common import limits
from bvarlang.common.errors import BvarError
from bvarlang.syntax.parser import parse_file

TEXT = "// é\n@#define n = 4\nvar\u00a0y (long_name = ‘Réel’);\nbvar_density @{n};"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_and_line_endings(parse, tmp_path, encoding, ending):
    path = tmp_path / "a b.mod"
    path.write_bytes(TEXT.replace("\n", ending).encode(encoding))
    program = parse_file(path, {}, print)
    assert parse.outline(program.statements) == [
        ("Declaration", "var", [("Symbol", "y", "Réel")]),
        ("Command", "bvar_density", [], 4, None, []),
    ]
    assert str(program.statements[1].position) == f"{path}:4:1"
    assert program.sources == ((str(path), TEXT),)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "cannot read"),
        (b"PK\3\4\0\0\x08" + b"x" * 99, "not a plain text"),
        (b"{\\rtf1", "not a plain text"),
    ],
)
def test_unreadable_files(tmp_path, content, message):
    if content:
        (tmp_path / "a.mod").write_bytes(content)
    with pytest.raises(BvarError, match=message):
        parse_file(tmp_path / "a.mod", {}, print)


def test_a_file_past_the_limit_is_refused(tmp_path):
    (tmp_path / "a.mod").write_bytes(b" " * (limits.MODEL_TEXT_BYTES + 1))
    with pytest.raises(BvarError, match="20 MB"):
        parse_file(tmp_path / "a.mod", {}, print)


def test_the_macro_code_is_imported_only_for_macros():
    script = (
        "import sys, pathlib; from bvarlang.syntax.parser import parse_text;"
        "parse_text('var y;', 'a', pathlib.Path(), {'a': 1}, print);"
        "sys.exit('bvarlang.syntax.macro' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
