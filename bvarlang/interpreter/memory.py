"""Refuses a command that needs more memory than is free, before it takes any."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from bvarlang.common.errors import listed
from bvarlang.interpreter.call import Call

_SURELY_FITS = 100_000_000


def require(call: Call, numbers: float, *options: str) -> None:
    """Refuse the command unless this many floats fit. The first option is the likeliest to lower."""
    needed = 8 * numbers
    if needed > _SURELY_FITS and needed > (free := free_bytes()):
        message = f"{call.command.name} would need about {_size(needed)} of memory, and {_size(free)} is free"
        choices = listed([*options, "the number of lags or series"]).replace(" and ", " or ")
        raise call.fault(message, f"Lower {choices}.", options[0] if options else "")


def _size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.0f} MB"


def free_bytes() -> float:
    return min([*_machine(), *_container(), *_process()], default=float("inf"))


def _kilobytes(path: str, key: str) -> int:
    return 1024 * int(Path(path).read_text().split(f"{key}:")[1].split()[0])


def _machine() -> Iterator[float]:
    if sys.platform == "win32":
        yield from _windows()
        return
    try:
        yield _kilobytes("/proc/meminfo", "MemAvailable")
    except (OSError, IndexError):
        with suppress(AttributeError, ValueError):
            yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _windows() -> Iterator[float]:
    """What is free of the physical memory, of what the process may commit, and of its addresses."""
    import ctypes

    class Status(ctypes.Structure):  # MEMORYSTATUSEX
        _fields_ = (
            ("length", ctypes.c_uint32),
            ("load", ctypes.c_uint32),
            ("total_physical", ctypes.c_uint64),
            ("free_physical", ctypes.c_uint64),
            ("total_commit", ctypes.c_uint64),
            ("free_commit", ctypes.c_uint64),
            ("total_virtual", ctypes.c_uint64),
            ("free_virtual", ctypes.c_uint64),
            ("reserved", ctypes.c_uint64),
        )

    status = Status(length=ctypes.sizeof(Status))
    with suppress(AttributeError, OSError):
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(ctypes.byref(status)):  # type: ignore[attr-defined]
            yield from (status.free_physical, status.free_commit, status.free_virtual)


def _container() -> Iterator[float]:
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError, IndexError):
            yield int(Path(limit).read_text()) - _kilobytes("/proc/self/status", "VmRSS")


def _process() -> Iterator[float]:
    with suppress(ImportError, OSError, IndexError):
        import resource

        for limit, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            if (cap := resource.getrlimit(limit)[0]) != resource.RLIM_INFINITY:
                yield cap - _kilobytes("/proc/self/status", used)
