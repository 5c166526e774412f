"""The summary table that is printed when a file has run several bvar_evaluate commands."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bvarlang.common.errors import listed
from bvarlang.common.outcome import Axis, Labelled, Outcome, Table, distinct
from bvarlang.interpreter.commands.comparing.differences import descriptions, have_unlike_periods
from bvarlang.interpreter.commands.evaluation.origins import NONE_LATE
from bvarlang.interpreter.commands.evaluation.real_time import REAL_TIME
from bvarlang.interpreter.environment import Environment
from bvarlang.interpreter.state import State
from bvarlang.interpreter.summaries import landmarks

_SCORES = ("rmse", "relative_rmse", "mae", "crps", "log_score", "coverage")
_PRINTED = ("rmse", "mae", "crps", "log_score", "coverage")


def close(state: State, environment: Environment) -> None:
    every = [at for at, outcome in enumerate(state.outcomes) if outcome.command == "bvar_evaluate"]
    nowcasts = [at for at in every if state.outcomes[at].arrays["scores"].axis("horizon").labels == ("0",)]
    for evaluations in (nowcasts, [at for at in every if at not in nowcasts]):
        rivals = _latest_of_each([state.outcomes[at] for at in evaluations])
        if len(rivals) > 1:
            state.outcomes[evaluations[-1]], alone = compared(rivals)
            environment.screen.outcome(alone)


def _latest_of_each(evaluations: Sequence[Outcome]) -> list[Outcome]:
    """A model that is evaluated again, as when a notebook's cell is run twice, enters once."""
    return [
        earlier
        for at, earlier in enumerate(evaluations)
        if not any(_replaces(later, earlier) for later in evaluations[at + 1 :])
    ]


def _replaces(later: Outcome, earlier: Outcome) -> bool:
    if earlier.label and later.position.file != earlier.position.file and later.label == earlier.label:
        return True  # the cell was edited; within one file, a loop may give one label to several models
    one, other = earlier.arrays["scores"], later.arrays["scores"]
    return (
        earlier.label in ("", later.label)
        and (earlier.lags, earlier.options, one.axes) == (later.lags, later.options, other.axes)
        and np.array_equal(one.values, other.values, equal_nan=True)
    )


def compared(rivals: Sequence[Outcome]) -> tuple[Outcome, Outcome]:
    """The last evaluation with the table added, and the table alone."""
    last = rivals[-1]
    scores = [rival.arrays["scores"].select({"score": _SCORES}) for rival in rivals]
    variable = Axis("variable", tuple(dict.fromkeys(name for each in scores for name in each.axes[0].labels)))
    horizon = max((each.axes[1] for each in scores), key=lambda axis: len(axis.labels))
    taken: set[str] = set()
    model = Axis("model", tuple(distinct(it.label or str(at), taken) for at, it in enumerate(rivals, 1)))
    values = np.full((len(variable.labels), len(horizon.labels), len(rivals), len(_SCORES)), np.nan)
    for at, each in enumerate(scores):
        rows = [variable.labels.index(name) for name in each.axes[0].labels]
        values[rows, : each.values.shape[1], at] = each.values
    array = Labelled(values, (variable, horizon, model, Axis("score", _SCORES)))
    models = (f"Model {label}: {it}" for label, it in zip(model.labels, descriptions(rivals), strict=True))
    printed = last.tables[0].shown.get("variable", variable.labels)
    note = "\n".join([*models, *_doubts(rivals, printed)])
    selection = {**last.tables[0].shown, "horizon": landmarks(horizon, 3), "score": _PRINTED}
    table = Table("comparison", "The evaluations compared", "score", selection, note=note)
    whole = replace(last, arrays={**last.arrays, "comparison": array}, tables=(*last.tables, table))
    return (
        whole,
        replace(whole, title="Forecast contest", label="", facts=(), tables=(table,), charts=(), messages=()),
    )


def described_rivals(rivals: Sequence[Outcome]) -> list[str]:
    return [f"{rival.command} on {text}" for rival, text in zip(rivals, descriptions(rivals), strict=True)]


def know_the_same(rivals: Sequence[Outcome]) -> bool:
    """Whether the same values are held back at each origin."""
    return len({dict(rival.facts).get(REAL_TIME, NONE_LATE) for rival in rivals}) == 1


def _doubts(rivals: Sequence[Outcome], variables: Sequence[str]) -> Iterator[str]:
    forecasts = [rival.arrays["forecasts"] for rival in rivals]
    if not know_the_same(rivals):
        yield (
            "They know different data at an origin: only gaps = estimate allows for publication lags, and "
            "only real_time uses the data as they were before later revisions."
        )
    if unlike := [name for name in variables if not _have_same_outcomes(forecasts, name)]:
        yield f"The models are not scored on the same outcomes of {listed(unlike)}."
    if have_unlike_periods([each.axis("origin") for each in forecasts]):
        yield "Their periods differ in length, and a horizon counts each model's own."


def _have_same_outcomes(forecasts: Sequence[Labelled], variable: str) -> bool:
    """At each horizon that they share. Monthly origins may well score the quarters that quarterly ones do."""
    chosen = (each.select({"variable": (variable,), "measure": ("outcome",)}).values for each in forecasts)
    by_horizon = [each[0, :, :, 0].T for each in chosen if each.size]
    for outcomes in zip(*by_horizon, strict=False):
        first, *others = (each[~np.isnan(each)] for each in outcomes)
        if not all(other.shape == first.shape and np.allclose(other, first, 1e-8, 0) for other in others):
            return False
    return True
