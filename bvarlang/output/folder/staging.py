"""Puts a set of files into a folder all together or not at all, and never in place of a user's file."""

from __future__ import annotations

import errno
import os
import shutil
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path, PurePosixPath
from typing import BinaryIO

from bvarlang.numerics.parallel import in_parallel
from bvarlang.output.folder.lock import locked, on_windows
from bvarlang.output.folder.manifest import MANIFEST, Checksum, Manifest, fingerprint

STAGE = ".bvarlang-staging"
Blocks = Iterable[bytes | memoryview]


class Stage:
    """New files, held in a hidden folder until `commit`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._root = folder / STAGE
        self._staged: dict[str, Path] = {}
        self._unwritten: dict[Path, Blocks] = {}
        self._spares = count()
        self.diverted: dict[str, str] = {}  # where the files went whose place was taken
        self.held: dict[str, list[str]] = {}  # the earlier run's files that are open elsewhere, as listed

    def open(self, name: str) -> BinaryIO:
        """A file that is meant for `name`, a path in the folder with forward slashes."""
        return self._reserve(name).open("xb")

    def write(self, name: str, content: bytes) -> None:
        with self.open(name) as file:
            file.write(content)

    def write_later(self, name: str, blocks: Blocks) -> None:
        """For large files: `commit` writes them side by side, while it checks those that they replace."""
        self._unwritten[self._reserve(name)] = blocks

    def _reserve(self, name: str) -> Path:
        self._staged[name] = self._root / f"new-{len(self._staged)}{PurePosixPath(name).suffix}"
        return self._staged[name]

    def commit(self, done: Callable[[], object]) -> None:
        """Move the files in, in the order they came. Ctrl-C waits until they are all in, or all out again."""
        earlier = Manifest.read(self._folder)
        ours, marks = self._write_and_check(earlier)
        places = {name: self._free_place(name, ours) for name in self._staged}

        def new_files() -> dict[str, list[str]]:
            return {places[name]: [mark] for name, mark in marks.items()}

        def list_both_runs() -> None:
            # If we are killed part way, this list still owns each file, be it the old or the new.
            old, new = ours | self.held, new_files()
            both = {name: old.get(name, []) + new.get(name, []) for name in old | new}
            self._put_manifest(replace(earlier, files=both), undo)

        with _interrupt_deferred(), ExitStack() as undo:
            list_both_runs()
            for name, path in self._staged.items():
                while not self._put(path, self._folder / places[name], undo):
                    self.held[places[name]] = ours.pop(places[name])
                    places[name] = self._free_place(name, ours)
                    list_both_runs()
            stale = [name for name in ours if name not in places.values()]
            self.held |= {name: ours[name] for name in stale if not self._take_out(name, undo)}
            self.diverted = {name: place for name, place in places.items() if name != place}
            self._put_manifest(Manifest(new_files() | self.held, self.diverted, sorted(self.held)), undo)
            undo.pop_all()
            done()
        for parent in {(self._folder / name).parent for name in stale}:
            _remove_if_empty(parent)

    def _write_and_check(self, earlier: Manifest) -> tuple[dict[str, list[str]], dict[str, str]]:
        """The fingerprints of the earlier run's files that nobody has changed, and of the staged ones."""

        def mark(file: str | Path) -> str:
            if isinstance(file, Path):
                return _written(file, self._unwritten[file]) if file in self._unwritten else fingerprint(file)
            try:
                return earlier.intact_mark(self._folder, file) or ""
            except OSError:
                self.held[file] = earlier.files[file]
                return ""

        files: list[str | Path] = [*self._staged.values(), *earlier.files]
        found = dict(zip(files, in_parallel(mark, files, ahead=len(files)), strict=True))
        ours = {name: [found[name]] for name in earlier.files if found[name]}
        return ours, {name: found[path] for name, path in self._staged.items()}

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

    def _take_out(self, name: str, undo: ExitStack) -> bool:
        """False if another program holds the file."""
        path, kept = self._folder / name, self._spare("stale")
        undo.callback(_restore, kept, path)
        try:
            path.rename(kept)
        except PermissionError:
            return False
        return True

    def _put(self, new: Path, place: Path, undo: ExitStack) -> bool:
        """False if another program holds the file that stands there."""
        _make_folder(place.parent, undo)
        if not place.exists():
            undo.callback(place.unlink, missing_ok=True)
            new.replace(place)
            return True
        kept = self._spare("before")
        undo.callback(_restore, kept, place)
        try:
            _set_aside(place, kept)
            new.replace(place)
        except PermissionError:
            if not place.exists():
                raise
            return False
        return True

    def _put_manifest(self, manifest: Manifest, undo: ExitStack) -> None:
        (new := self._spare("list")).write_bytes(manifest.content())
        if not self._put(new, self._folder / MANIFEST, undo):
            raise PermissionError(errno.EACCES, f"{MANIFEST} cannot be replaced")

    def _spare(self, purpose: str) -> Path:
        return self._root / f"{purpose}-{next(self._spares)}"


@contextmanager
def staged(folder: Path) -> Iterator[Stage]:
    """A stage in `folder`. Whatever is not committed is gone afterwards, new folders too."""
    with ExitStack() as cleanup:
        _make_folder(folder, cleanup)
        cleanup.enter_context(locked(folder))
        shutil.rmtree(folder / STAGE, ignore_errors=True)  # left by a run that was killed
        cleanup.callback(shutil.rmtree, folder / STAGE, ignore_errors=True)
        (folder / STAGE).mkdir()
        yield Stage(folder)


def _written(path: Path, blocks: Blocks) -> str:
    """Write a file, and give its fingerprint without reading it back."""
    checksum = Checksum(path)
    with path.open("xb") as file:
        for block in blocks:
            file.write(block)
            checksum.add(block)
            del block  # before the next is made
    return checksum.fingerprint


def _make_folder(folder: Path, undo: ExitStack) -> None:
    if not folder.is_dir():
        if folder.parent != folder:
            _make_folder(folder.parent, undo)
        folder.mkdir(exist_ok=True)
        undo.callback(_remove_if_empty, folder)


@contextmanager
def _interrupt_deferred() -> Iterator[None]:
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    signal.signal(signal.SIGINT, lambda number, frame: caught.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if caught:
            handler(signal.SIGINT, None)


def _set_aside(place: Path, kept: Path) -> None:
    """By a link where we can, so that the place is never empty."""
    if not on_windows():  # there, a link to a file that is open could not be removed again
        with suppress(OSError):
            os.link(place, kept)
    if not kept.exists():
        place.rename(kept)


def _alternatives(path: PurePosixPath) -> Iterator[PurePosixPath]:
    """`a.mat`, `a_bvarlang.mat`, `a_bvarlang2.mat`, ..."""
    yield path
    for number in count(1):
        yield path.with_stem(f"{path.stem}_bvarlang{number if number > 1 else ''}")


def _can_hold_files(path: Path) -> bool:
    return not path.is_symlink() and (path.is_dir() or not path.exists())


def _restore(kept: Path, place: Path) -> None:
    if kept.exists() and not (place.exists() and place.samefile(kept)):
        kept.replace(place)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
