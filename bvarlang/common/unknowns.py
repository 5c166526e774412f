"""What stands in for a value that cannot be worked out, or not yet."""

from __future__ import annotations

from dataclasses import field

from bvarlang.common.errors import Position
from bvarlang.common.records import dataclass


@dataclass(frozen=True)
class Unknown:
    """The value of MATLAB that cannot be evaluated. It is a fault only once a result depends on it."""

    reason: str  # completes "cannot be worked out, because ...", and names the function at fault
    position: Position  # the line at fault
    remedy: str = field(
        default="A BVAR result depends on it: write the value itself in place of this expression.",
        kw_only=True,
        repr=False,
    )


@dataclass(frozen=True)
class UnknownOptions(Unknown):
    """The value of every option, after a line that may have changed any of them."""


@dataclass(frozen=True)
class UnknownSymbols(Unknown):
    """A count or list of `M_`, to which Dynare may add symbols of its own after the declared ones."""

    declared: tuple[str, ...] = ()


@dataclass(frozen=True)
class Pending:
    """In a check, a value that only estimating would give."""
