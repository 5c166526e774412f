"""The one table in which several bvar_evaluate commands end."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bvarlang.interpreter.environment import Environment
from bvarlang.interpreter.options.settings import shown
from bvarlang.interpreter.state import State
from bvarlang.interpreter.summaries import landmarks
from bvarlang.outcome import Axis, Labelled, Outcome, Table

_SCORES = ("rmse", "relative_rmse", "mae", "crps", "log_score", "coverage")
_PRINTED = ("rmse", "mae", "crps", "log_score", "coverage")


def close(state: State, environment: Environment) -> None:
    evaluations = [at for at, outcome in enumerate(state.outcomes) if "scores" in outcome.arrays]
    if len(evaluations) > 1:
        state.outcomes[evaluations[-1]], alone = compared([state.outcomes[at] for at in evaluations])
        environment.screen.outcome(alone)


def compared(rivals: Sequence[Outcome]) -> tuple[Outcome, Outcome]:
    """The last evaluation with the table added, and the table alone."""
    last = rivals[-1]
    scores = [rival.arrays["scores"].select({"score": _SCORES}) for rival in rivals]
    variable = Axis("variable", tuple(dict.fromkeys(name for each in scores for name in each.axes[0].labels)))
    horizon = max((each.axes[1] for each in scores), key=lambda axis: len(axis.labels))
    model = Axis("model", tuple(f"{number}" for number in range(1, len(rivals) + 1)))
    values = np.full((len(variable.labels), len(horizon.labels), len(rivals), len(_SCORES)), np.nan)
    for at, each in enumerate(scores):
        values[[variable.labels.index(name) for name in each.axes[0].labels], : each.values.shape[1], at] = (
            each.values
        )
    array = Labelled(values, (variable, horizon, model, Axis("score", _SCORES)))
    note = "\n".join(
        f"Model {label}: {text}" for label, text in zip(model.labels, _descriptions(rivals), strict=True)
    )
    if len({rival.arrays["forecasts"].axis("origin").labels for rival in rivals}) > 1:
        note += "\nTheir origins differ, so they are not scored on the same outcomes."
    selection = {**last.tables[0].shown, "horizon": landmarks(horizon, 3), "score": _PRINTED}
    table = Table("comparison", "The evaluations compared", "score", selection, note=note)
    whole = replace(last, arrays={**last.arrays, "comparison": array}, tables=(*last.tables, table))
    return (
        whole,
        replace(whole, title="Forecast contest", facts=(), tables=(table,), charts=(), messages=()),
    )


def _descriptions(rivals: Sequence[Outcome]) -> list[str]:
    """Each by its line, prior and lags, and by what else it does not share with those of its prior."""
    texts = []
    for rival in rivals:
        prior = rival.options["bvar_prior"]
        peers = [other for other in rivals if other.options["bvar_prior"] == prior]
        parts = [f"line {rival.position.line}", prior, f"lags = {rival.lags}"]
        for name, value in rival.options.items():
            among = peers if name.startswith("bvar_") or name == "hyperparameters" else rivals
            if any(other.options.get(name) != value for other in among):
                parts.append(f"{name} = {shown(tuple(value) if isinstance(value, list) else value)}")
        texts.append(", ".join(parts))
    return texts
