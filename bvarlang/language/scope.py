"""Which options and blocks bear on one command, as their tables declare it."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import cache
from typing import Any

from bvarlang.common.errors import listed
from bvarlang.common.records import dataclass
from bvarlang.language.commands import COMMANDS, ON_RESULTS, CommandSpec
from bvarlang.language.options import CONDITION_OF_ITS_GROUP, OPTIONS, PRIORS
from bvarlang.language.statements import STATEMENTS


@cache
def commands_listing(option: str) -> tuple[str, ...]:
    return tuple(name for name, command in COMMANDS.items() if option in command.options)


@dataclass(frozen=True)
class OptionScope:
    command: CommandSpec
    value: Callable[[str], Any]  # of an option, whether or not it bears on the command
    traits: Collection[str] = ()  # of the command's model

    def has(self, trait: str) -> bool:
        return trait in self.command.uses or trait in self.traits

    def option(self, name: str) -> Any:
        return None if self.why_ignored(name) else self.value(name)

    def options_in_force(self) -> list[str]:
        """Those that can change the command's numbers."""
        changing = (name for name, spec in OPTIONS.items() if not (spec.only_shows or spec.opposite))
        return [name for name in changing if not self.why_ignored(name)]

    def why_ignored(self, name: str) -> str:
        """Why the option does not bear on the command; nothing if it does."""
        reason = self._unmet_condition(name)
        if reason and self.command.arguments == ON_RESULTS:
            return "it works on results as they are. Write the option in the commands that make them"
        return reason

    def _unmet_condition(self, name: str) -> str:
        spec, is_own = OPTIONS[name], name in self.command.options
        if (takers := commands_listing(name)) and not (is_own or (spec.also and spec.also.holds(self))):
            otherwise = f"; elsewhere {spec.also.reason}" if spec.also else ""
            return f"it bears only on {listed(takers)}{otherwise}"
        if not is_own and (group := CONDITION_OF_ITS_GROUP.get(name)) and not group.holds(self):
            return group.reason
        if spec.priors != PRIORS and self.option("bvar_prior") not in spec.priors:
            return self.why_ignored("bvar_prior") or f"it takes bvar_prior = {' or '.join(spec.priors)}"
        return next((condition.reason for condition in spec.when if not condition.holds(self)), "")

    def why_unused(self, block: str) -> str:
        """Why the command does not use the block with this keyword; nothing if it does."""
        condition = STATEMENTS[block].when
        return condition.reason if condition and not condition.holds(self) else ""
