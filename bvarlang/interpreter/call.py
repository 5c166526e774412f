"""One command as it runs: it reads options, tells the user things, and gathers its results."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import field, replace
from typing import Any

import numpy as np

from bvarlang.common.errors import BvarError, Message, Notify, Position, did_you_mean, listed
from bvarlang.common.outcome import Chart, Labelled, Outcome, ParameterDraws, Simulations, Table
from bvarlang.common.records import dataclass
from bvarlang.common.unknowns import Pending, Unknown
from bvarlang.interpreter.environment import Environment
from bvarlang.interpreter.options.settings import Setting
from bvarlang.interpreter.pace import Pace
from bvarlang.interpreter.state import State
from bvarlang.language.commands import COMMANDS, CommandSpec
from bvarlang.language.conditions import FROM_THE_PRIOR, RUNS_A_CHAIN
from bvarlang.language.options import OPTIONS
from bvarlang.language.scope import OptionScope
from bvarlang.numerics.sampler.settings import Report
from bvarlang.syntax.nodes import BLOCK_KEYWORDS, Command

Job = Callable[[], None]  # the work that is left once a command has passed its checks

_PROGRESS_STEPS = 1000


class InheritedFault(BvarError):
    """Of an option that an earlier line set. Every later command may meet it again."""

    set_at: Position


@dataclass
class Findings:
    """A command's results. Its own tables and charts come before those about the prior or the sampler."""

    fields: dict[str, Any] = field(default_factory=dict)  # of oo_.bvar
    facts: dict[str, str] = field(default_factory=dict)
    arrays: dict[str, Labelled] = field(default_factory=dict)
    tables: list[Table] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    long_names: dict[str, str] = field(default_factory=dict)  # beside those that are declared
    side_tables: list[Table] = field(default_factory=list)
    side_charts: list[Chart] = field(default_factory=list)
    draws: np.ndarray | None = None
    simulations: Simulations | None = None
    parameters: ParameterDraws | None = None


@dataclass
class Call:
    command: Command
    lags: int
    state: State
    environment: Environment
    tell: Notify
    checking: bool = False
    traits: set[str] = field(default_factory=set)  # of its model: see language/conditions.py
    shocks: tuple[str, ...] = ()  # of its identification, once that is chosen
    found: Findings = field(default_factory=Findings)
    _messages: dict[Message, None] = field(default_factory=dict)

    @property
    def spec(self) -> CommandSpec:
        return COMMANDS[self.command.name]

    @property
    def own_options(self) -> tuple[str, ...]:
        return self.spec.options

    @property
    def scope(self) -> OptionScope:
        """Says which options and blocks bear on this command."""

        def value(name: str) -> Any:
            scheme = self.command.scheme  # the argument of Dynare's bvar_irf overrides the option
            return (
                scheme.text.lower() if scheme and name == "identification" else self.state.settings.peek(name)
            )

        return OptionScope(self.spec, value, self.traits)

    def option(self, name: str) -> Any:
        return self.state.settings.get(name)

    def has_warned_at(self, position: Position) -> bool:
        return any(it.level == "warning" and it.position == position for it in self._messages)

    @property
    def label(self) -> str:
        """No MATLAB line can set it, so none can put it in doubt."""
        if not self.has_written("label"):
            return ""
        return self.state.settings.get("label") or ""

    def set_option(self, name: str, value: object) -> None:
        self.state.settings.set(name, Setting(value, self.command.position, self.state.commands))

    def setting(self, name: str) -> Setting | None:
        return self.state.settings.entries.get(name)

    def has_written(self, option: str) -> bool:
        """Whether it stands in this command's own brackets."""
        setting = self.setting(option)
        return bool(setting and setting.in_command and setting.command == self.state.commands)

    def long_name(self, name: str) -> str:
        return self.state.long_names.get(name, name)

    def place_of(self, option: str) -> Position:
        setting = self.setting(option)
        return setting.position if setting else self.command.position

    def fault(self, message: str, remedy: str, option: str = "") -> BvarError:
        """At the option, if this command set it. If an earlier line did, the remedy says which."""
        setting = self.setting(option)
        if setting and self.has_written(option):
            return BvarError(message, setting.position, remedy)
        if not setting:
            return BvarError(message, self.command.position, remedy)
        remedy = f"{remedy}\n{option} was set at {setting.position.file}:{setting.position.line}.".lstrip()
        fault = InheritedFault(message, self.command.position, remedy)
        fault.set_at = setting.position
        return fault

    def positions(self, option: str, among: Sequence[str], what: str) -> list[int]:
        """Where the names in a list option stand in `among`."""
        for name in self.option(option):
            if name not in among:
                remedy = did_you_mean(name, among, f"Choose among {listed(among)}.")
                raise self.fault(f"{option} names {name}, which is not {what}", remedy, option)
        return [among.index(name) for name in self.option(option)]

    def notify(self, message: Message) -> None:
        self._messages[message] = None
        self.tell(message)

    def warn(self, text: str, position: Position | None = None) -> None:
        self.notify(Message("warning", text, position or self.command.position))

    def notice(self, text: str) -> None:
        self.notify(Message("notice", text, self.command.position))

    @contextmanager
    def progress(self, label: str) -> Iterator[Report]:
        def announce(wait: str) -> None:
            shorter = "bvar_replic or bvar_burnin" if RUNS_A_CHAIN in self.traits else "bvar_replic"
            remedy = f"Fewer lags or a lower {shorter} would shorten it."
            self.warn(f'the stage "{label}" will take about {wait} more. {remedy}')

        pace = Pace(announce)
        with self.environment.screen.progress(f"{self.command.name}: {label}", _PROGRESS_STEPS) as update:

            def report(share: float, acceptance: float | None) -> None:
                note = "" if acceptance is None else f"{percent(acceptance)} accepted"
                pace.note(share)
                update(int(share * _PROGRESS_STEPS), note)

            yield report

    def graph_formats(self) -> tuple[str, ...]:
        formats = () if self.state.settings.get("nograph") else self.state.settings.get("graph_format")
        return tuple(dict.fromkeys("png" if each == "fig" else each for each in formats if each != "none"))

    def _options_in_force(self) -> dict[str, Any]:
        values = {name: self.state.settings.peek(name) for name in self.scope.options_in_force()}
        if self.command.scheme:
            del values["identification"]
        return {
            name: value
            for name, value in values.items()
            if value not in (None, ()) and not isinstance(value, Unknown | Pending | BvarError)
        }

    def _blocks_in_force(self) -> dict[str, Position]:
        given = {BLOCK_KEYWORDS[kind]: it.position for kind, it in self.state.blocks.items() if it.lines}
        return {keyword: place for keyword, place in given.items() if not self.scope.why_unused(keyword)}

    def outcome(self) -> Outcome:
        found = self.found
        in_force = self._options_in_force()
        settings = {name: setting for name in in_force if (setting := self.setting(name))}
        # Dynare's commands and `options_ = old;` set options to their defaults, which nobody chose.
        inherited = {
            name: setting.position.line
            for name, setting in settings.items()
            if not self.has_written(name) and (setting.in_command or setting.value != OPTIONS[name].default)
        }
        source = ", from the prior" * (FROM_THE_PRIOR in self.traits)
        return Outcome(
            command=self.command.name,
            title=self.spec.title + source,
            text=self.command.text,
            position=self.command.position,
            lags=self.lags,
            options={
                name: list(value) if isinstance(value, tuple) else value for name, value in in_force.items()
            },
            inherited=inherited,
            written=tuple(filter(self.has_written, settings)),
            facts=tuple(found.facts.items()),
            arrays=found.arrays,
            tables=(*found.tables, *found.side_tables),
            charts=tuple(replace(it, title=it.title + source) for it in (*found.charts, *found.side_charts)),
            long_names=self.state.long_names | found.long_names,
            messages=tuple(self._messages),
            graph_formats=self.graph_formats(),
            draws=found.draws,
            simulations=found.simulations,
            parameters=found.parameters,
            seed=self.state.seed if isinstance(self.state.seed, int) else None,
            label=self.label,
            blocks=self._blocks_in_force(),
            graph_style="paper" if self.state.settings.peek("graph_style") == "paper" else "screen",
        )


def percent(share: float) -> str:
    return f"{100 * share:.3g}%"
