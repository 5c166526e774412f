"""What the user is told about a Markov chain."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from bvarlang.common.errors import listed
from bvarlang.common.outcome import Axis, Chart, Labelled, Layer, Table, numbered
from bvarlang.interpreter.bands import band_edges
from bvarlang.interpreter.call import Call, percent
from bvarlang.interpreter.model.priors import hyperparameters
from bvarlang.interpreter.summaries import described, struct
from bvarlang.numerics.priors.posterior import Prior
from bvarlang.numerics.sampler.diagnostics import ChainDiagnostics

_FEWEST_EFFECTIVE = 100
_LARGEST_R_HAT = 1.05
_POINTS_TRACED = 1000
_SERIES_TRACED = 6


def report_chain(
    call: Call,
    prior: Prior,
    sampler: str,
    variables: Sequence[str],
    chains: Sequence[ChainDiagnostics],
    averaged: bool,
) -> None:
    """The figures of the worst chain, or of the middle one, and the traces of the last."""
    by_group = {name.replace(" ", "_"): size for name, size in chains[-1].groups.items()}
    found, last = call.found, chains[-1]
    if "forecast" in call.own_options:
        chains = [each.of_forecasts or each for each in chains]
    rank = len(chains) // 2 if averaged else 0
    slowest = sorted(chains, key=lambda each: each.effective_draws)[rank]
    r_hat = sorted((each.r_hat for each in chains), reverse=True)[rank]
    figures = {"effective_sample_size": slowest.effective_draws, "r_hat": r_hat}
    text = f"effective sample size {slowest.effective_draws:,.0f}, split R-hat {r_hat:.3f}"
    if last.acceptance is not None:
        figures["acceptance_rate"] = rate = min(each.acceptance or 0 for each in chains)
        text += f", acceptance rate {percent(rate)}"
    worst = f"the worst of the {slowest.slowest.quantity.group}"
    if len(chains) > 1:
        worst += f", in the middle one of {len(chains)} chains" if averaged else f" of {len(chains)} chains"
    found.facts["Chain"] = f"{sampler}, burn-in {call.option('bvar_burnin'):,}: {text} ({worst})"
    found.fields["mcmc"] = {**figures, "effective_sample_sizes": by_group} if by_group else figures
    _warn_if_unsettled(call, slowest, r_hat, text)

    names = _hyperparameter_names(call, prior, variables)
    if names:
        drawn = last.traces[:, : len(names)] if last.hyperparameters is None else last.hyperparameters
        found.arrays["hyperparameters"] = array = described(call, drawn, None, Axis("quantity", names))
        found.fields["hyperparameters"] = struct(array)
        found.side_tables.append(
            Table(
                "hyperparameters",
                "Posterior of the hyperparameters",
                "statistic",
                {"statistic": ("Mean", "Median", *band_edges(call))},
            )
        )
    if last.names or (names and last.hyperparameters is None):
        quantities = shown = (*names, *last.names[len(names) :])
    else:
        pairs = [(f"{name}(-1) in its own equation", f"residual variance of {name}") for name in variables]
        quantities = (*(pair[0] for pair in pairs), *(pair[1] for pair in pairs))
        shown = tuple(label for pair in pairs[:_SERIES_TRACED] for label in pair)
    steps = range(0, len(last.traces), -(-len(last.traces) // _POINTS_TRACED))
    axes = (numbered("draw", [step + 1 for step in steps]), Axis("quantity", quantities))
    found.arrays["trace"] = Labelled(last.traces[np.array(steps)], axes).select({"quantity": shown})
    layers = (Layer("line", "trace", role="many"),)
    found.side_charts.append(
        Chart("trace", f"Trace of the {sampler} chain", "draw", layers, ("quantity",), x_label="draw")
    )


def _hyperparameter_names(call: Call, prior: Prior, variables: Sequence[str]) -> tuple[str, ...]:
    names: list[str] = []
    for name in hyperparameters(call) if prior.hyperparameters else ():
        names += [f"{name}_{each}" for each in variables] if name == "bvar_prior_psi" else [name]
    return tuple(names)


def _warn_if_unsettled(call: Call, slowest: ChainDiagnostics, r_hat: float, figures: str) -> None:
    few = slowest.effective_draws < _FEWEST_EFFECTIVE
    if not few and r_hat <= _LARGEST_R_HAT:
        return
    growth = max(2.0, 2 * _FEWEST_EFFECTIVE / slowest.effective_draws)
    raised = [f"bvar_replic to about {_rounded_up(growth * len(slowest.traces))}"]
    if not r_hat <= _LARGEST_R_HAT:
        raised.append(f"bvar_burnin to {_rounded_up(max(3 * call.option('bvar_burnin'), 1000))}")
    why = "its two halves disagree"
    if few:
        why = "it holds few independent draws of the " + slowest.slowest.quantity.group
    call.warn(f"do not trust this Markov chain: {why} ({figures}). Raise {listed(raised)}.")


def _rounded_up(count: float) -> int:
    unit = 10 ** int(math.log10(count))
    return math.ceil(count / unit) * unit
