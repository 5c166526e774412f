"""The folders that stand at the top of the repository, and ship inside the package."""

from __future__ import annotations

from pathlib import Path

_PACKAGE = Path(__file__).parent


def bundled(name: str) -> Path:
    """`grammar` or `examples`. Python started in a clone imports the clone, even if a wheel is installed."""
    return _PACKAGE / name if (_PACKAGE / name).is_dir() else _PACKAGE.parent / name
