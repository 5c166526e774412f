"""The lock that makes a second run into one folder wait its turn."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

LOCK = ".bvarlang-lock"


def on_windows() -> bool:
    return sys.platform == "win32"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder, where its file system allows. The system lets go if the process is killed."""
    with ExitStack() as release:
        if on_windows():
            _lock_a_file(folder / LOCK, release)
        else:  # importing filelock takes 0.08 s, a fifth of a short run
            _lock_the_folder(folder, release)
        yield


def _lock_a_file(path: Path, release: ExitStack) -> None:
    from filelock import FileLock

    path.touch()  # filelock would take a folder that cannot be written for one that is held, and wait
    release.callback(_remove_unless_in_use, path)
    release.enter_context(FileLock(path))


def _remove_unless_in_use(path: Path) -> None:
    with suppress(OSError):  # Windows refuses while the next run has it open
        path.unlink()


def _lock_the_folder(folder: Path, release: ExitStack) -> None:
    import fcntl

    with suppress(OSError):
        while True:
            folder.mkdir(parents=True, exist_ok=True)
            handle = os.open(folder, os.O_RDONLY)
            release.callback(os.close, handle)
            fcntl.flock(handle, fcntl.LOCK_EX)
            # The run that we waited for removes a folder that it made and left empty.
            if folder.exists() and os.path.samestat(os.fstat(handle), folder.stat()):
                return
