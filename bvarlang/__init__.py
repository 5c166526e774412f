"""Bayesian vector autoregressions from Dynare-style model files. Only the names in `__all__` are public."""

from __future__ import annotations

import typing as _typing

from bvarlang.common.errors import BvarError
from bvarlang.version import VERSION as __version__  # noqa: F401

if _typing.TYPE_CHECKING:
    from bvarlang.python.api import Interpreter, compare, load, run
    from bvarlang.python.results import Result, Results

__all__ = ["BvarError", "Interpreter", "Result", "Results", "compare", "load", "run"]


def __getattr__(name: str) -> _typing.Any:
    # On first use, so that `bvarlang --help` does not wait for NumPy.
    if name not in __all__:
        raise AttributeError(f"module 'bvarlang' has no attribute {name!r}")
    from bvarlang.python import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def load_ipython_extension(shell: _typing.Any) -> None:
    """What `%load_ext bvarlang` calls."""
    from bvarlang.python.notebook import register

    register(shell)
