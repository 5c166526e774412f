"""Describes how the models behind several results differ."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from bvarlang.common.outcome import Axis, Outcome
from bvarlang.interpreter.options.settings import shown
from bvarlang.language.options import OPTIONS

_NO_MATTER = (
    "irf",
    "irf_shocks",
    "forecast",
    "conf_sig",
    "bvar_replic",
    "bvar_burnin",
    "joint_bands",
    "robust_bands",
)
_UNEVEN_STEPS = 1.5  # months differ by less than this factor, and frequencies by more


def descriptions(rivals: Sequence[Outcome]) -> list[str]:
    """Describe each result by its line, prior and lags, and the options and blocks that differ."""
    return [
        ", ".join(
            [
                f"line {rival.position.line}",
                _estimator(rival),
                f"lags = {rival.lags}",
                *_own_choices(rival, rivals),
            ]
        )
        for rival in rivals
    ]


def differences(rivals: Sequence[Outcome]) -> list[str]:
    """Say in a few words, for a legend, how each result differs from the first."""
    first = _choices(rivals[0], rivals)
    others = [[it for it in _choices(rival, rivals) if it not in first] for rival in rivals[1:]]
    if len(rivals) > 2:  # the first is the baseline, which the facts describe
        return ["", *map(", ".join, others)]
    return [", ".join(it for it in first if it not in _choices(rivals[1], rivals)), ", ".join(others[0])]


def _choices(rival: Outcome, rivals: Sequence[Outcome]) -> list[str]:
    series = f"series: {dict(rival.facts).get('Data', '').partition(' from ')[0]}"
    own = [it for it in _own_choices(rival, rivals, with_off=True) if it.split()[0] not in _NO_MATTER]
    return [_estimator(rival), f"lags = {rival.lags}", *own, series]


def _estimator(outcome: Outcome) -> str:
    return str(outcome.options.get("bvar_prior", outcome.title.lower()))


def _own_choices(rival: Outcome, rivals: Sequence[Outcome], with_off: bool = False) -> list[str]:
    """A flag that is off is left out unless `with_off`, as the others say that they have it on."""
    parts, peers = [], [other for other in rivals if _estimator(other) == _estimator(rival)]
    for name, value in rival.options.items():
        among = peers if name.startswith("bvar_") or name == "hyperparameters" else rivals
        if (with_off or value is not False) and any(
            other.options.get(name, _default(name)) != value for other in among
        ):
            parts.append(f"{name} = {_as_written(value)}")
    for keyword, place in rival.blocks.items():
        if any(other.blocks.get(keyword) != place for other in rivals):
            parts.append(f"{keyword} of line {place.line}")
    if any(other.seed != rival.seed for other in rivals) and rival.seed is not None:
        parts.append(f"seed {rival.seed}")
    return parts


def have_unlike_periods(axes: Iterable[Axis]) -> bool:
    steps = [np.diff(axis.places).min() for axis in axes if axis.places and axis.places[1:]]
    return bool(steps and max(steps) > _UNEVEN_STEPS * min(steps))


def _default(name: str) -> object:
    """The value that is assumed for an option that did not bear on a result."""
    default = OPTIONS[name].default if name in OPTIONS else None
    return list(default) if isinstance(default, tuple) else default


def _as_written(value: object) -> str:
    if isinstance(value, list):
        return shown(value[0] if len(value) == 1 else tuple(value))
    return shown(value)
