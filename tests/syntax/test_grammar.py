"""The parser's tables are kept between runs, and nothing depends on that."""

import pytest

from bvarlang.syntax.grammar import load_grammar


def parsed():
    return load_grammar.__wrapped__("model.lark", ("varobs",)).parse("varobs y p;")


@pytest.mark.parametrize("damage", [lambda kept: kept, lambda kept: kept[:200], lambda kept: b""])
def test_kept_tables_parse_alike_and_damaged_ones_are_built_again(damage, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    fresh, (kept,) = parsed(), (tmp_path / "bvarlang").iterdir()
    kept.write_bytes(damage(kept.read_bytes()))
    assert parsed() == fresh


def test_with_nowhere_to_keep_them_they_are_built(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    assert parsed().data == "varobs"
