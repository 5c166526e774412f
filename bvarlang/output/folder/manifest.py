"""The list of the files in an output folder that we wrote, and the test that one is still as we left it."""

from __future__ import annotations

import zlib
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

import orjson

MANIFEST = ".bvarlang-files.json"
_BLOCK_BYTES = 1 << 20


@dataclass
class Manifest:
    """Paths are relative to the folder, with forward slashes."""

    # A file has two fingerprints while it is being replaced.
    files: dict[str, list[str]] = field(default_factory=dict)
    # Where a file went whose usual place was taken.
    diverted: dict[str, str] = field(default_factory=dict)

    @classmethod
    def read(cls, folder: Path) -> Manifest:
        """Without a sound list, no file counts as ours."""
        try:
            stored = orjson.loads((folder / MANIFEST).read_bytes())
            files = {name: list(prints) for name, prints in stored["files"].items() if _inside(folder, name)}
            return cls(files, {usual: name for usual, name in stored["diverted"].items() if name in files})
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return cls()

    def content(self) -> bytes:
        return orjson.dumps(self, option=orjson.OPT_INDENT_2 | orjson.OPT_SORT_KEYS)

    def intact(self, folder: Path) -> dict[str, list[str]]:
        """The listed files that nobody has changed, each with its fingerprint."""
        found = {name: fingerprint(folder / name) for name in self.files}
        return {name: [mark] for name, mark in found.items() if mark and mark in self.files[name]}


def fingerprint(path: Path) -> str | None:
    """The size and a checksum of a plain, readable file."""
    try:
        if path.is_symlink() or not path.is_file():
            return None
        checksum = 0
        with path.open("rb") as file:
            while block := file.read(_BLOCK_BYTES):
                checksum = zlib.crc32(block, checksum)
                if path.suffix == ".mat":
                    break  # these are large, and whatever saves one again changes its header or size
        return f"{path.stat().st_size}:{checksum:08x}"
    except OSError:
        return None


def _inside(folder: Path, name: str) -> bool:
    """Whether the name leads straight to a place in the folder, through no link and no `..`."""
    return (folder / name).resolve() == folder.resolve() / name and not PurePosixPath(name).is_absolute()
