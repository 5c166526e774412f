"""Lists the files that bvarlang wrote in an output folder, and tests whether each is still unchanged."""

from __future__ import annotations

import zlib
from dataclasses import field
from pathlib import Path, PurePosixPath

import orjson

from bvarlang.common.records import dataclass

MANIFEST = ".bvarlang-files.json"
_BLOCK_BYTES = 1 << 20
_WHOLE = ":whole"  # ends the fingerprint of a large .mat file; older lists cover only its first block


@dataclass
class Manifest:
    """Paths are relative to the folder, with forward slashes."""

    # A file has two fingerprints while it is being replaced.
    files: dict[str, list[str]] = field(default_factory=dict)
    # The new name of each file whose usual name was taken.
    diverted: dict[str, str] = field(default_factory=dict)
    # Files of an earlier run that could not be removed, because another program held them open.
    outdated: list[str] = field(default_factory=list)

    @classmethod
    def read(cls, folder: Path) -> Manifest:
        """Without a sound list, no file counts as ours."""
        try:
            stored = orjson.loads((folder / MANIFEST).read_bytes())
            files = {name: list(prints) for name, prints in stored["files"].items() if _inside(folder, name)}
            diverted = {usual: name for usual, name in stored["diverted"].items() if name in files}
            return cls(files, diverted, list(stored.get("outdated", ())))
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return cls()

    def content(self) -> bytes:
        return orjson.dumps(self, option=orjson.OPT_INDENT_2 | orjson.OPT_SORT_KEYS)

    def place(self, name: str) -> str:
        """Where the latest run put the file that was meant for `name`."""
        return self.diverted.get(name, name)

    def intact_mark(self, folder: Path, name: str) -> str | None:
        """The fingerprint of a listed file that nobody has changed.

        Raises:
            PermissionError: If it cannot be read, as on Windows while a spreadsheet has it open.
        """
        path, marks = folder / name, self.files.get(name)
        if not marks or path.is_symlink() or not path.is_file():
            return None
        if (mark := fingerprint(path)) in marks:
            return mark
        return mark if mark.endswith(_WHOLE) and _first_block_fingerprint(path) in marks else None


class Checksum:
    """The checksum of one file, which is updated as its bytes pass through."""

    def __init__(self, path: Path) -> None:
        self._is_mat, self._size, self._crc = path.suffix == ".mat", 0, 0

    def add(self, block: bytes | memoryview) -> None:
        self._size += memoryview(block).nbytes
        self._crc = zlib.crc32(block, self._crc)

    @property
    def fingerprint(self) -> str:
        suffix = _WHOLE if self._is_mat and self._size > _BLOCK_BYTES else ""
        return f"{self._size}:{self._crc:08x}{suffix}"


def fingerprint(path: Path) -> str:
    """A file's size and a checksum."""
    checksum = Checksum(path)
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            checksum.add(block)
    return checksum.fingerprint


def _first_block_fingerprint(path: Path) -> str:
    with path.open("rb") as file:
        return f"{path.stat().st_size}:{zlib.crc32(file.read(_BLOCK_BYTES)):08x}"


def _inside(folder: Path, name: str) -> bool:
    """Whether the name leads straight to a place in the folder, through no link and no `..`."""
    return (folder / name).resolve() == folder.resolve() / name and not PurePosixPath(name).is_absolute()
