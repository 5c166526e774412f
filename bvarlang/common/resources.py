"""The folders that ship inside the package, and the user's folder of what we keep between runs."""

from __future__ import annotations

import os
from pathlib import Path

_PACKAGE = Path(__file__).parent.parent


def bundled(name: str) -> Path:
    """`grammar` or `examples`. Python started in a clone imports the clone, even if a wheel is installed."""
    return _PACKAGE / name if (_PACKAGE / name).is_dir() else _PACKAGE.parent / name


def cache_file(name: str) -> str | bool:
    """Where Lark may keep a parser's tables, which take a sixth of a short run to build; False if nowhere.

    They are a pickle, so they go to the user's own folder, and not to the temporary one that all users share.
    """
    try:
        home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        (folder := Path(home, "bvarlang")).mkdir(mode=0o700, parents=True, exist_ok=True)
        is_own = not hasattr(os, "getuid") or folder.stat().st_uid == os.getuid()
    except (OSError, RuntimeError):
        return False
    return is_own and str(folder / name)
