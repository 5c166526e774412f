"""The conditions under which an option or a block bears on a command."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol

from bvarlang.common.records import dataclass

# What a command works with. Its row in the table of commands lists these.
DATA, MODEL, DRAWS, BANDS, DERIVED = "data", "model", "draws", "bands", "derived series"
FOLLOWS_PATHS = "paths"  # of exogenous series, at least
IMPOSES_PATHS = "paths of variables"
CHECKS_THE_FIT = "the fit to the data"
# What turns out to be true of a model once it is specified. `Call.traits` holds these.
RUNS_A_CHAIN, PARAMETERS_VARY, HAS_ZEROS = "a Markov chain", "parameters that vary", "zero restrictions"
RESTRICTS_SIGMA = "zeros that are imposed in the estimation"  # by identification = structural
FROM_THE_PRIOR = "draws from the prior"


class Situation(Protocol):
    def option(self, name: str) -> Any:
        """The value of an option, or None if it does not bear on this command."""

    def has(self, trait: str) -> bool:
        """Whether the command works with this, or its model has it."""


@dataclass(frozen=True)
class Condition:
    holds: Callable[[Situation], object]
    reason: str  # completes "NAME is ignored by COMMAND: ..."


def under(option: str, *values: str) -> Condition:
    """The option bears on the command, and has (or lists) one of these values."""

    def holds(situation: Situation) -> bool:
        chosen = situation.option(option)
        return any(each in values for each in (chosen if isinstance(chosen, tuple) else (chosen,)))

    return Condition(holds, f"it takes {option} = {' or '.join(values)}")


def given(option: str) -> Condition:
    """The option bears on the command, and is switched on."""
    return Condition(lambda situation: situation.option(option), f"it takes the option {option}")


def unless(option: str, reason: str) -> Condition:
    return Condition(lambda situation: not situation.option(option), reason)


def having(*traits: str, reason: str) -> Condition:
    """The command or its model has one of these traits."""
    return Condition(lambda situation: any(map(situation.has, traits)), reason)


def either(*conditions: Condition, reason: str) -> Condition:
    return Condition(lambda situation: any(each.holds(situation) for each in conditions), reason)
