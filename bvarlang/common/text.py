"""Bytes to text, for every file that users write: model files, scripts and delimited data."""

from __future__ import annotations

import codecs
import re
from contextlib import suppress

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Old encodings of scripts other than the Latin, each with the way in which a date writes "year" in it.
_OTHER_SCRIPTS = {"gb18030": "年", "cp932": "年", "cp949": "년", "big5": "年", "euc_jp": "年", "cp1251": ""}
_SAMPLED_BYTES = 20_000


def decode(content: bytes) -> str:
    """The text, with every line ending a line feed. Latin script that is not Unicode is Windows-1252."""
    text = _characters(content).lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _characters(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding, errors="replace")
    start = content[:2000]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(start) / 4:
            return content.decode(encoding, errors="replace")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        other = _other_script(content)
        return content.decode(other, errors="replace") if other else _legacy(content)


def _other_script(content: bytes) -> str | None:
    """The encoding of Chinese, Japanese, Korean or Cyrillic text."""
    lines = [line for line in content[: 50 * _SAMPLED_BYTES].splitlines() if not line.isascii()]
    sample = b"\n".join(lines)[:_SAMPLED_BYTES].rpartition(b"\n")[0] or b"".join(lines[:1])
    fitting = [encoding for encoding in _OTHER_SCRIPTS if _decoded(sample, encoding)]
    for encoding in fitting:
        if (year := _OTHER_SCRIPTS[encoding]) and re.search(rf"\d{{4}}{year}", _decoded(sample, encoding)):
            return encoding
    # Accents stand alone among Latin letters, while words in these scripts are runs of bytes beyond ASCII.
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    if (
        not fitting
        or 2 * sum(run for run in runs if run > 2) <= sum(runs)
        or any(_decoded(line, "utf-8") for line in lines)
    ):
        return None
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=fitting).best()
    return best.encoding if best else None


def _decoded(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return ""


def may_be_same_bytes(one: str, other: str) -> bool:
    """Whether two texts could be one, read under different old encodings."""

    def spellings(text: str) -> set[bytes]:
        found = set()
        for encoding in (*_OTHER_SCRIPTS, "cp1252"):
            with suppress(UnicodeEncodeError):
                found.add(text.encode(encoding))
        return found

    return not one.isascii() and bool(spellings(one) & spellings(other))


def _legacy(content: bytes) -> str:
    """Line by line, because a file that was edited on two systems holds both encodings."""
    lines = content.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)
    return "".join(map(_line, lines))


def _line(line: bytes) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")
