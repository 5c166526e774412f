"""The lock that makes a second run into one folder wait its turn."""

from __future__ import annotations

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

LOCK = ".bvarlang-lock"
# Where the lock is the mere presence of a file, a run that was killed leaves it behind.
_LONGEST_WAIT_FOR_A_FILE = 60  # seconds


def on_windows() -> bool:
    return sys.platform == "win32"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder. Raises OSError if it cannot be held."""
    with ExitStack() as release:
        if on_windows():
            _lock_a_file(folder / LOCK, release)
        elif not _lock_the_folder(folder, release):
            _lock_by_presence(folder / LOCK, release)
        yield


def _lock_a_file(path: Path, release: ExitStack) -> None:
    from filelock import FileLock

    path.touch()  # filelock would take a folder that cannot be written for one that is held, and wait
    release.callback(_remove_unless_in_use, path)
    release.enter_context(FileLock(path))


def _remove_unless_in_use(path: Path) -> None:
    with suppress(OSError):  # Windows refuses while the next run has it open
        path.unlink()


def _lock_the_folder(folder: Path, release: ExitStack) -> bool:
    """False where the file system has no locks, as on some network drives.

    This is tried before filelock, whose import takes 0.08 s, a fifth of a short run.
    """
    import fcntl

    while True:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            handle = os.open(folder, os.O_RDONLY)
            release.callback(os.close, handle)
            fcntl.flock(handle, fcntl.LOCK_EX)
            # The run that we waited for removes a folder that it made and left empty.
            if os.path.samestat(os.fstat(handle), folder.stat()):
                return True
        except FileNotFoundError:
            continue
        except OSError:
            return False


def _lock_by_presence(path: Path, release: ExitStack) -> None:
    from filelock import SoftFileLock, Timeout

    try:
        release.enter_context(SoftFileLock(path, timeout=_LONGEST_WAIT_FOR_A_FILE))
    except Timeout:
        raise OSError(errno.EBUSY, f"another run is saving there. If none is, delete {path}") from None
