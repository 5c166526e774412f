"""The options in force. Each stays as it was last set, by any command or MATLAB line."""

from __future__ import annotations

from dataclasses import field
from typing import Any

from bvarlang.common.errors import BvarError, Position
from bvarlang.common.records import dataclass
from bvarlang.common.unknowns import Pending, Unknown, UnknownOptions
from bvarlang.language.kinds import Mismatch
from bvarlang.language.options import OPTIONS, RIVALS, OptionSpec


class NotYetKnown(Exception):
    """A check has met a value that only estimating would give."""


@dataclass(frozen=True)
class Setting:
    value: Any  # or Unknown, Pending, or the BvarError to raise if a command needs it
    position: Position
    command: int  # how many BVAR commands ran before it was set
    in_command: bool = False


def shown(value: object) -> str:
    """A value as a model file would give it."""
    if isinstance(value, tuple) and value and all(isinstance(row, tuple) for row in value):
        return f"[{'; '.join(' '.join(map(shown, row)) for row in value)}]"
    if isinstance(value, tuple):
        numbers = bool(value) and not isinstance(value[0], str)
        return f"[{' '.join(map(shown, value))}]" if numbers else f"({', '.join(map(shown, value))})"
    return (
        f"{value:.6g}" if isinstance(value, float) else str(int(value) if isinstance(value, bool) else value)
    )


def _example(spec: OptionSpec) -> str:
    """Without the other options that the example begins with."""
    return spec.example[max(spec.example.rfind(f"{spec.name} ="), 0) :]


def converted(spec: OptionSpec, value: object, position: Position) -> Any:
    """The option's value from a plain one. An empty one restores a default that has no value."""
    if isinstance(value, Unknown | Pending):
        return value
    if spec.default is None and value in ((), ""):
        return None
    try:
        return spec.kind.convert(value)
    except Mismatch as mismatch:
        message = f"{spec.name} takes {spec.kind.describe()}, not {shown(value)}"
        raise BvarError(message, position, str(mismatch) or f"An example is {_example(spec)}.") from None


def known(value: Any, name: str) -> Any:
    """The value, now that a result depends on it."""
    if isinstance(value, Pending):
        raise NotYetKnown
    if isinstance(value, UnknownOptions):
        message = f"this line may change options_, on which a later BVAR command depends: {value.reason}"
        raise BvarError(message, value.position, value.remedy)
    if isinstance(value, Unknown):
        message = f"{name} cannot be worked out, because {value.reason}"
        raise BvarError(message, value.position, value.remedy)
    if isinstance(value, BvarError):
        raise value
    return value


@dataclass
class Settings:
    entries: dict[str, Setting] = field(default_factory=dict)

    def set(self, name: str, setting: Setting) -> None:
        if opposite := OPTIONS[name].opposite:
            value = not setting.value if isinstance(setting.value, bool) else setting.value
            name, setting = opposite, Setting(value, setting.position, setting.command, setting.in_command)
        if name in RIVALS and setting.value is not None:
            self.entries.pop(RIVALS[name], None)
        self.entries[name] = setting

    def peek(self, name: str) -> Any:
        """The value, or what stands in for it."""
        return self.entries[name].value if name in self.entries else OPTIONS[name].default

    def get(self, name: str) -> Any:
        return known(self.peek(name), name)
