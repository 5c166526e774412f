"""Puts a set of files into a folder all together or not at all, and never in place of a user's file."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path, PurePosixPath
from typing import BinaryIO

from bvarlang.output.folder.manifest import MANIFEST, Manifest, fingerprint

STAGE = ".bvarlang-staging"


class Stage:
    """New files, held in a hidden folder until `commit`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._root = folder / STAGE
        self._staged: dict[str, Path] = {}

    def open(self, name: str) -> BinaryIO:
        """A file that is meant for `name`, a path in the folder with forward slashes."""
        self._staged[name] = self._root / f"new-{len(self._staged)}{PurePosixPath(name).suffix}"
        return self._staged[name].open("xb")

    def write(self, name: str, content: bytes) -> None:
        with self.open(name) as file:
            file.write(content)

    def commit(self) -> dict[str, str]:
        """Move the files in, in the order they came. Returns where those went whose place was taken."""
        earlier = Manifest.read(self._folder)
        ours = earlier.intact(self._folder)
        places = {name: self._free_place(name, ours) for name in self._staged}
        files = {places[name]: [fingerprint(path) or ""] for name, path in self._staged.items()}
        diverted = {name: place for name, place in places.items() if name != place}
        # If we are killed part way, this list still owns each file, be it the old or the new.
        both = {name: ours.get(name, []) + files.get(name, []) for name in ours | files}
        (self._root / "during").write_bytes(Manifest(both, earlier.diverted).content())
        (self._root / "after").write_bytes(Manifest(files, diverted).content())
        stale = [self._folder / name for name in ours if name not in files]
        with ExitStack() as undo:
            self._put(self._root / "during", self._folder / MANIFEST, undo)
            for name, path in self._staged.items():
                self._put(path, self._folder / places[name], undo)
            self._take_out(stale, undo)
            self._put(self._root / "after", self._folder / MANIFEST, undo)
            undo.pop_all()
        for parent in {path.parent for path in stale}:
            _remove_if_empty(parent)
        return diverted

    def _free_place(self, name: str, ours: dict[str, list[str]]) -> str:
        """`name`, unless something of the user's stands there or where its folder should be."""
        path = PurePosixPath(name)
        parent = path.parent
        if parent.name:
            parent = next(p for p in _alternatives(parent) if _can_hold_files(self._folder / p))
        return next(
            str(place)
            for place in _alternatives(parent / path.name)
            if str(place) in ours or not os.path.lexists(self._folder / place)
        )

    def _take_out(self, paths: list[Path], undo: ExitStack) -> None:
        for at, path in enumerate(paths):
            kept = self._root / f"stale-{at}"
            undo.callback(_restore, kept, path)
            path.rename(kept)

    def _put(self, new: Path, place: Path, undo: ExitStack) -> None:
        _make_folder(place.parent, undo)
        if place.exists():
            kept = new.with_name(f"before-{new.name}")
            undo.callback(_restore, kept, place)
            try:
                os.link(place, kept)  # so that the place is never empty
            except OSError:
                place.rename(kept)
        else:
            undo.callback(place.unlink, missing_ok=True)
        new.replace(place)


@contextmanager
def staged(folder: Path) -> Iterator[Stage]:
    """A stage in `folder`. Whatever is not committed is gone afterwards, new folders too."""
    with ExitStack() as cleanup:
        _make_folder(folder, cleanup)
        _lock(folder, cleanup)
        shutil.rmtree(folder / STAGE, ignore_errors=True)  # left by a run that was killed
        cleanup.callback(shutil.rmtree, folder / STAGE, ignore_errors=True)
        (folder / STAGE).mkdir()
        yield Stage(folder)


def _make_folder(folder: Path, undo: ExitStack) -> None:
    if not folder.is_dir():
        if folder.parent != folder:
            _make_folder(folder.parent, undo)
        folder.mkdir(exist_ok=True)
        undo.callback(_remove_if_empty, folder)


def _lock(folder: Path, release: ExitStack) -> None:
    """Make a second run wait its turn, where the system can."""
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError):
            handle = os.open(folder, os.O_RDONLY)
            release.callback(os.close, handle)
            fcntl.flock(handle, fcntl.LOCK_EX)


def _alternatives(path: PurePosixPath) -> Iterator[PurePosixPath]:
    """`a.mat`, `a_bvarlang.mat`, `a_bvarlang2.mat`, ..."""
    yield path
    for number in count(1):
        yield path.with_stem(f"{path.stem}_bvarlang{number if number > 1 else ''}")


def _can_hold_files(path: Path) -> bool:
    return not path.is_symlink() and (path.is_dir() or not path.exists())


def _restore(kept: Path, place: Path) -> None:
    if kept.exists():
        kept.replace(place)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
