"""Says of each of several results what sets its model apart from the others."""

from __future__ import annotations

from collections.abc import Sequence

from bvarlang.interpreter.options.settings import shown
from bvarlang.interpreter.options.table import OPTIONS
from bvarlang.outcome import Outcome


def descriptions(rivals: Sequence[Outcome]) -> list[str]:
    """Each by its line, prior and lags, and by the other options that it does not share."""
    texts = []
    for rival in rivals:
        prior = rival.options["bvar_prior"]
        peers = [other for other in rivals if other.options["bvar_prior"] == prior]
        parts = [f"line {rival.position.line}", prior, f"lags = {rival.lags}"]
        for name, value in rival.options.items():
            among = peers if name.startswith("bvar_") or name == "hyperparameters" else rivals
            if any(other.options.get(name, _default(name)) != value for other in among):
                parts.append(f"{name} = {_as_written(value)}")
        if any(other.seed != rival.seed for other in rivals) and rival.seed is not None:
            parts.append(f"seed {rival.seed}")
        texts.append(", ".join(parts))
    return texts


def _default(name: str) -> object:
    """What stands for an option that a result does not list: its model had no use for it."""
    default = OPTIONS[name].default if name in OPTIONS else None
    return list(default) if isinstance(default, tuple) else default


def _as_written(value: object) -> str:
    if isinstance(value, list):
        return shown(value[0] if len(value) == 1 else tuple(value))
    return shown(value)
