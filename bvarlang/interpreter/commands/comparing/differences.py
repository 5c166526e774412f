"""Says of each of several results what sets its model apart from the others."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from bvarlang.common.outcome import Axis, Outcome
from bvarlang.interpreter.options.settings import shown
from bvarlang.language.options import OPTIONS

_UNEVEN_STEPS = 1.5  # months differ by less than this factor, and frequencies by more


def descriptions(rivals: Sequence[Outcome]) -> list[str]:
    """Each by its line, prior and lags, and by the other options and the blocks that it does not share."""
    texts = []
    for rival in rivals:
        prior = rival.options["bvar_prior"]
        peers = [other for other in rivals if other.options["bvar_prior"] == prior]
        parts = [f"line {rival.position.line}", prior, f"lags = {rival.lags}"]
        for name, value in rival.options.items():
            among = peers if name.startswith("bvar_") or name == "hyperparameters" else rivals
            is_off = value is False  # the others say that they have it on
            if not is_off and any(other.options.get(name, _default(name)) != value for other in among):
                parts.append(f"{name} = {_as_written(value)}")
        for keyword, place in rival.blocks.items():
            if any(other.blocks.get(keyword) != place for other in rivals):
                parts.append(f"{keyword} of line {place.line}")
        if any(other.seed != rival.seed for other in rivals) and rival.seed is not None:
            parts.append(f"seed {rival.seed}")
        texts.append(", ".join(parts))
    return texts


def have_unlike_periods(axes: Iterable[Axis]) -> bool:
    steps = [np.diff(axis.places).min() for axis in axes if axis.places and axis.places[1:]]
    return bool(steps and max(steps) > _UNEVEN_STEPS * min(steps))


def _default(name: str) -> object:
    """What stands for an option that a result does not list: its model had no use for it."""
    default = OPTIONS[name].default if name in OPTIONS else None
    return list(default) if isinstance(default, tuple) else default


def _as_written(value: object) -> str:
    if isinstance(value, list):
        return shown(value[0] if len(value) == 1 else tuple(value))
    return shown(value)
