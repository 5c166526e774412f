"""What bvar_estimate shows of a structural model: its regimes and, under maximum likelihood, its fit."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any

import numpy as np

from bvarlang.common.errors import listed
from bvarlang.common.outcome import Axis, Chart, Labelled, Layer, Table, numbered
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.identification.structural import add_variances, maximum_likelihood, named_shocks
from bvarlang.interpreter.model.specification import Specification
from bvarlang.numerics.priors.posterior import Estimate
from bvarlang.numerics.regimes.likelihood import MaximumLikelihood
from bvarlang.numerics.regimes.markov import ergodic
from bvarlang.numerics.regimes.model import StructuralModel
from bvarlang.numerics.regimes.steps import REGIME
from bvarlang.numerics.regimes.variation import TRANSITION


def add_structure(model: Specification, estimate: Estimate) -> dict[str, Any]:
    """The fields that a structural model adds to `estimate`."""
    form = model.var_model
    assert isinstance(form, StructuralModel)
    fit = maximum_likelihood(model)
    fields = _criteria(model, fit) if fit else {}
    if (count := form.regimes(model.sample)) == 1:
        return fields
    draws, point = estimate.draws.latent, estimate.point.latent
    assert draws and point
    probabilities = fit.fit.probabilities[0] if fit else np.eye(count)[draws.get(REGIME)].mean(axis=0)
    periods = model.observed.axis(model.window.start, model.window.stop)
    regimes = {"probabilities": probabilities}
    add_probabilities(
        model.call, probabilities, periods, "Probability of each regime", bool(form.markov_regimes)
    )
    if form.markov_regimes:
        regimes.update(add_transition(model.call, point.get(TRANSITION)[0]))
    if not form.zeros:
        regimes["variances"] = add_variances(model, estimate, named_shocks(estimate), model.variables)
    return {**fields, "regimes": regimes}


def regime_axis(count: int, name: str = "regime") -> Axis:
    return Axis(name, tuple(f"regime {number}" for number in range(1, count + 1)))


def add_probabilities(
    call: Call, probabilities: np.ndarray, periods: Axis, title: str, drawn: bool = True
) -> None:
    found = call.found
    found.arrays["regimes"] = Labelled(probabilities, (periods, regime_axis(probabilities.shape[1])))
    found.tables.append(Table("regimes", title, "regime", printed=False))
    likeliest = probabilities.argmax(axis=1)
    starts = np.flatnonzero(np.diff(likeliest, prepend=-1)).tolist()
    spells = [
        (likeliest[start], " to ".join(dict.fromkeys((periods.labels[start], periods.labels[stop - 1]))))
        for start, stop in pairwise([*starts, len(likeliest)])
    ]
    for regime in range(probabilities.shape[1]):
        dates = listed([words for own, words in spells if own == regime], most=8) or "no period"
        found.facts[f"Regime {regime + 1}"] = f"the most likely in {dates}" if drawn else dates
    if drawn:
        layers = (Layer("line", "regimes"),)
        found.charts.append(Chart("regimes", title, "period", layers, ("regime",), zero_line=True))


def add_transition(call: Call, transition: np.ndarray) -> dict[str, np.ndarray]:
    """The matrix has a row for the regime that is left."""
    count, shares, durations = len(transition), ergodic(transition), 1 / (1 - transition.diagonal())
    labels = (*(f"to {each}" for each in regime_axis(count).labels), "expected duration", "long-run share")
    axes = (regime_axis(count, "from"), Axis("figure", labels))
    call.found.arrays["transition"] = Labelled(np.column_stack([transition, durations, shares]), axes)
    call.found.tables.append(Table("transition", "Transition probabilities between the regimes", "figure"))
    return {"transition": transition, "durations": durations, "ergodic": shares}


def _criteria(model: Specification, fit: MaximumLikelihood) -> dict[str, Any]:
    """On the scale of those of least squares: per observation, and counting the coefficients, but not Σ."""
    rows, n = model.sample.length, model.sample.n
    misfit = -2 * fit.log_likelihood / rows - n * (1 + math.log(2 * math.pi))
    penalties = np.array([2, math.log(rows), 2 * math.log(math.log(rows))])
    values = misfit + penalties * (fit.parameter_count - n * (n + 1) // 2) / rows
    axes = (numbered("lags", [model.call.lags]), Axis("criterion", ("log likelihood", "AIC", "BIC", "HQ")))
    model.call.found.arrays["criteria"] = Labelled(np.append(fit.log_likelihood, values)[None], axes)
    note = "The criteria can be compared with those of least squares on the same sample."
    model.call.found.tables.append(Table("criteria", "Maximum likelihood", "criterion", note=note))
    return {
        "log_likelihood": fit.log_likelihood,
        **dict(zip(("aic", "bic", "hq"), values.tolist(), strict=True)),
    }
