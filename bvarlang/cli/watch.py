"""`bvarlang run --watch`: waits until one of a run's files is saved again."""

from __future__ import annotations

import time
from collections.abc import Mapping
from pathlib import Path

from bvarlang.formats.files import Stamp, stamp

_PAUSE = 0.2  # seconds between looks


def wait_for_change(files: Mapping[Path, Stamp]) -> Path:
    """The first file that differs from its stamp, once whatever is saving it has finished."""
    while not (changed := [path for path, then in files.items() if stamp(path) != then]):
        time.sleep(_PAUSE)
    seen = None
    while seen != (now := [stamp(path) for path in files]):
        seen = now
        time.sleep(_PAUSE)
    return changed[0]
