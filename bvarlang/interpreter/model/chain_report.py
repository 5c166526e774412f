"""What every command tells the user about its Markov chains."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bvarlang.common.errors import listed
from bvarlang.common.outcome import Axis, Chart, Labelled, Layer, Table, numbered
from bvarlang.interpreter.bands import band_edges, coverages
from bvarlang.interpreter.call import Call, percent
from bvarlang.interpreter.model.quantity_names import QuantityNames
from bvarlang.numerics.sampler.diagnostics import ChainDiagnostics, by_chain
from bvarlang.numerics.statistics.summary import LOWER, POINT, describe

FEWEST_EFFECTIVE = 100
LARGEST_R_HAT = 1.05
_POINTS_TRACED = 1000
_SERIES_TRACED = 5


def report_chain(
    call: Call, names: QuantityNames, sampler: str, runs: Sequence[ChainDiagnostics], averaged: bool
) -> None:
    """A command may run the sampler several times.

    The worst run speaks for all, or if `averaged` the middle.
    """
    found, last = call.found, runs[-1]
    names = replace(names, unknowns=last.names)
    if "forecast" in call.own_options:
        runs = [each.of_forecasts or each for each in runs]
    rank = len(runs) // 2 if averaged else 0
    slow = sorted(runs, key=lambda each: each.effective_draws)[rank]
    unsettled = sorted(runs, key=lambda each: -each.r_hat)[rank]
    chain = replace(slow, least_settled=unsettled.least_settled)

    figures = {"effective_sample_size": chain.effective_draws, "r_hat": chain.r_hat}
    text = f"effective sample size {chain.effective_draws:,.0f}, R-hat {chain.r_hat:.3f}"
    if last.acceptance is not None:
        figures["acceptance_rate"] = rate = min(each.acceptance or 0 for each in runs)
        text += f", acceptance rate {percent(rate)}"
    by_group = {name.replace(" ", "_"): size for name, size in last.groups.items()}
    found.fields["mcmc"] = {**figures, "effective_sample_sizes": by_group}
    worst = f"the worst of the {chain.slowest.quantity.group}"
    if len(runs) > 1:
        worst += f", in the {'middle' if averaged else 'worst'} of {len(runs)} runs"
    kind = sampler if chain.chains == 1 else f"{chain.chains} {sampler} chains"
    found.facts["Chain"] = f"{kind}, burn-in {call.option('bvar_burnin'):,}: {text} ({worst})"

    # Averaged runs each have their own sample, whose dates these names do not know.
    slowest, least_settled = (
        f"worst of the {each.quantity.group}" if averaged else names.of(each)
        for each in (chain.slowest, chain.least_settled)
    )
    if fault := describe_fault(chain.effective_draws, chain.r_hat, chain.chains, slowest, least_settled):
        remedy = longer_run(call, chain.effective_draws, chain.r_hat, len(chain.traces))
        call.warn(f"do not trust this Markov chain: {fault}. {remedy}")
    else:
        found.facts["Chain"] += "; both figures are within the limits for convergence"
    if names.hyperparameters:
        _add_hyperparameters(call, names.hyperparameters, last)
    traces = {slowest: chain.slowest.trace}
    if chain.r_hat > LARGEST_R_HAT:
        traces[least_settled] = chain.least_settled.trace
    found.side_charts.append(
        trace_chart(call, f"Trace of the {sampler} chain", _usual_traces(names, chain) | traces, chain.chains)
    )


def describe_fault(effective: float, r_hat: float, chains: int, slowest: str, least_settled: str) -> str:
    """What is wrong with a chain, in words, or nothing. The last two name the quantities that mix worst."""
    faults = []
    if effective < FEWEST_EFFECTIVE:
        faults.append(f"it is worth few independent draws of the {slowest} (about {effective:,.0f})")
    if not r_hat <= LARGEST_R_HAT:
        who = "its two halves" if chains == 1 else "the chains"
        what = "that quantity" if faults and least_settled == slowest else f"the {least_settled}"
        faults.append(f"{who} disagree about {what} (R-hat {r_hat:.2f})")
    return ", and ".join(faults)


def longer_run(call: Call, effective: float, r_hat: float, draws: int) -> str:
    """The settings under which the chain should do."""
    growth = max(2.0, 2 * FEWEST_EFFECTIVE / effective)
    raised = [f"bvar_replic to about {_rounded_up(growth * draws)}"]
    if not r_hat <= LARGEST_R_HAT:
        raised.append(f"bvar_burnin to {_rounded_up(max(3 * call.option('bvar_burnin'), 1000))}")
    return f"Raise {listed(raised)}."


def _rounded_up(count: float) -> int:
    unit = 10 ** int(math.log10(count))
    return math.ceil(count / unit) * unit


def _add_hyperparameters(call: Call, names: tuple[str, ...], chain: ChainDiagnostics) -> None:
    drawn = chain.traces[:, : len(names)] if chain.hyperparameters is None else chain.hyperparameters
    values, _, errors = describe(drawn, coverages(call))
    # The first band comes twice: under Dynare's names, and with the others. There is no Point.
    statistics = ("Mean", "Median", "Var", "HPDinf", "HPDsup", *band_edges(call))
    rows, axes = np.r_[:POINT, LOWER : len(values)], (Axis("quantity", names), Axis("statistic", statistics))
    call.found.arrays["hyperparameters"] = Labelled(values[rows].T, axes, errors[rows].T)
    by_name = (dict(zip(names, each, strict=True)) for each in values[rows].tolist())
    call.found.fields["hyperparameters"] = dict(zip(statistics, by_name, strict=True))
    shown = {"statistic": ("Mean", "Median", *band_edges(call))}
    call.found.side_tables.append(
        Table("hyperparameters", "Posterior of the hyperparameters", "statistic", shown)
    )


def _usual_traces(names: QuantityNames, chain: ChainDiagnostics) -> dict[str, np.ndarray]:
    """Of all that a Metropolis chain moves; else of the first series' own lags and variances."""
    if chain.names:
        labels = (*names.hyperparameters, *chain.names[len(names.hyperparameters) :])
        return dict(zip(labels, chain.traces.T, strict=True))
    variables, traces = names.window.observed.variables, {}
    for at, name in enumerate(variables[:_SERIES_TRACED]):
        traces[f"{name}(-1) in its own equation"] = chain.traces[:, at]
        traces[f"residual variance of {name}"] = chain.traces[:, len(variables) + at]
    return traces


def trace_chart(call: Call, title: str, traces: Mapping[str, np.ndarray], chains: int) -> Chart:
    """A panel for each quantity, with a line for each chain. Its array is `trace`."""
    values = by_chain(np.column_stack(list(traces.values())), chains).astype(float)
    steps = np.arange(0, values.shape[2], -(-values.shape[2] * chains // _POINTS_TRACED))
    axes = numbered("draw", (steps + 1).tolist()), Axis("quantity", tuple(traces))
    thinned = values[..., steps].transpose(2, 0, 1)
    if chains == 1:
        call.found.arrays["trace"] = Labelled(thinned[..., 0], axes)
    else:
        chain = Axis("chain", tuple(f"chain {number + 1}" for number in range(chains)))
        call.found.arrays["trace"] = Labelled(thinned, (*axes, chain))
    layer = Layer("line", "trace", role="many" if chains == 1 else "main")
    return Chart("trace", title + "s" * (chains > 1), "draw", (layer,), ("quantity",), x_label="draw")
