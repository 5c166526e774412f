"""One command as it runs: it reads options, tells the user things, and gathers its results."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import field
from typing import Any

import numpy as np

from bvarlang.common.errors import BvarError, Message, Notify, Position, did_you_mean, listed
from bvarlang.common.outcome import Chart, Labelled, Outcome, ParameterDraws, Simulations, Table
from bvarlang.common.records import dataclass
from bvarlang.interpreter.environment import Environment
from bvarlang.interpreter.options.settings import Setting
from bvarlang.interpreter.state import State
from bvarlang.numerics.sampler.settings import Report
from bvarlang.syntax.nodes import Command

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
    takes_improper_prior: bool = False
    own_options: tuple[str, ...] = ()  # those that the table of commands lists for it
    shocks: tuple[str, ...] = ()  # of its identification, once that is chosen
    found: Findings = field(default_factory=Findings)
    _read: dict[str, Any] = field(default_factory=dict)
    _messages: dict[Message, None] = field(default_factory=dict)

    def option(self, name: str) -> Any:
        """Its value. What a command reads is what its results list as the options in force."""
        self._read[name] = value = self.state.settings.get(name)
        return value

    def has_read(self, name: str) -> bool:
        return name in self._read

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
        with self.environment.screen.progress(f"{self.command.name}: {label}", _PROGRESS_STEPS) as update:

            def report(share: float, acceptance: float | None) -> None:
                note = "" if acceptance is None else f"{percent(acceptance)} accepted"
                update(int(share * _PROGRESS_STEPS), note)

            yield report

    def graph_formats(self) -> tuple[str, ...]:
        formats = () if self.state.settings.get("nograph") else self.state.settings.get("graph_format")
        return tuple(dict.fromkeys("png" if each == "fig" else each for each in formats if each != "none"))

    def outcome(self, title: str) -> Outcome:
        found = self.found
        read = {name: value for name, value in self._read.items() if value not in (None, ())}
        settings = {name: setting for name in read if (setting := self.setting(name))}
        return Outcome(
            command=self.command.name,
            title=title,
            text=self.command.text,
            position=self.command.position,
            lags=self.lags,
            options={
                name: list(value) if isinstance(value, tuple) else value for name, value in read.items()
            },
            inherited={name: it.position.line for name, it in settings.items() if not self.has_written(name)},
            written=tuple(filter(self.has_written, settings)),
            facts=tuple(found.facts.items()),
            arrays=found.arrays,
            tables=(*found.tables, *found.side_tables),
            charts=(*found.charts, *found.side_charts),
            long_names=self.state.long_names | found.long_names,
            messages=tuple(self._messages),
            graph_formats=self.graph_formats(),
            draws=found.draws,
            simulations=found.simulations,
            parameters=found.parameters,
            seed=self.state.seed if isinstance(self.state.seed, int) else None,
            label=self.label,
            graph_style="paper" if self.state.settings.peek("graph_style") == "paper" else "screen",
        )


def percent(share: float) -> str:
    return f"{100 * share:.3g}%"
