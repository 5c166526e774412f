"""Finding a data file, and decoding text."""

import hashlib

import pytest
from data.support import TABLE, write

from bvarlang.common.errors import BvarError
from bvarlang.common.text import decode
from bvarlang.data.reading import read_source
from bvarlang.formats.files import find_file


def test_extensions_are_tried_in_order(tmp_path):
    for name in ("d", "d.csv", "d.xlsx", "d.xls", "d.mat", "d.m"):
        assert write(tmp_path, "", name) == find_file("d", tmp_path)
    assert find_file("d.csv", tmp_path).name == "d.csv"


@pytest.mark.parametrize("name", ["my data\\é.v2", "My Data/É.V2.csv", "my data/../my data/e\u0301.v2"])
def test_names_from_other_systems(tmp_path, name):
    (tmp_path / "my data").mkdir()
    path = write(tmp_path / "my data", "", "é.v2.CSV")
    assert find_file(name, tmp_path).samefile(path)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("us_mcro", "Did you mean us_macro.csv"),
        ("zzz", "has us_macro.csv"),
        ("a\0", "cannot"),
        ("x" * 999, "cannot"),
    ],
    ids=["misspelt", "absent", "null", "long"],
)
def test_a_file_that_is_not_there(tmp_path, name, words):
    write(tmp_path, "", "us_macro.csv")
    with pytest.raises(BvarError, match=words) as caught:
        find_file(name, tmp_path)
    assert caught.value.position is None


def test_name_and_checksum(tmp_path):
    path = write(tmp_path, TABLE)
    source = read_source(path, print)
    assert (source.name, source.checksum) == ("data.csv", hashlib.sha256(path.read_bytes()).hexdigest())


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_decode(encoding):
    assert decode("modèle €\r\nb\rc\n".encode(encoding)) == "modèle €\nb\nc\n"


def test_lines_in_two_encodings():
    assert decode("é\n".encode() + "è\n".encode("cp1252")) == "é\nè\n"
