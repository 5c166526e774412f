"""What the user is told about a Markov chain."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bvarlang.interpreter.call import Call, percent
from bvarlang.interpreter.model.priors import hyperparameters
from bvarlang.interpreter.summaries import STATISTICS, labelled, struct
from bvarlang.numerics.priors.posterior import Prior
from bvarlang.numerics.sampler.diagnostics import Chain
from bvarlang.numerics.statistics.summary import describe
from bvarlang.outcome import Axis, Chart, Labelled, Layer, Table, numbered

_FEWEST_EFFECTIVE = 100
_LARGEST_R_HAT = 1.05
_POINTS_TRACED = 1000
_SERIES_TRACED = 6


def report_chain(call: Call, prior: Prior, variables: Sequence[str], chains: Sequence[Chain]) -> None:
    """The worst figures of the chains, and the traces of the last."""
    found, last, sampler = call.found, chains[-1], prior.chain
    effective, r_hat = min(each.effective_draws for each in chains), max(each.r_hat for each in chains)
    figures = {"effective_sample_size": effective, "r_hat": r_hat}
    text = f"effective sample size {effective:,.0f}, split R-hat {r_hat:.3f}"
    if last.acceptance is not None:
        figures["acceptance_rate"] = rate = min(each.acceptance or 0 for each in chains)
        text += f", acceptance rate {percent(rate)}"
    worst = "the worst parameter" + f" of {len(chains)} chains" * (len(chains) > 1)
    found.facts["Chain"] = f"{sampler}, burn-in {call.option('bvar_burnin'):,}: {text} ({worst})"
    found.fields["mcmc"] = figures
    if effective < _FEWEST_EFFECTIVE or not r_hat <= _LARGEST_R_HAT:
        why = (
            "its two halves disagree" if effective >= _FEWEST_EFFECTIVE else "it holds few independent draws"
        )
        call.warn(f"do not trust this Markov chain: {why} ({text}). Raise bvar_replic and bvar_burnin.")

    if prior.hyperparameters:
        quantities = Axis("quantity", hyperparameters(call))
        _add_hyperparameters(call, quantities, last.traces)
        shown = quantities.labels
    else:
        pairs = [(f"{name}(-1) in its own equation", f"residual variance of {name}") for name in variables]
        quantities = Axis("quantity", (*(pair[0] for pair in pairs), *(pair[1] for pair in pairs)))
        shown = tuple(label for pair in pairs[:_SERIES_TRACED] for label in pair)
    steps = range(0, len(last.traces), -(-len(last.traces) // _POINTS_TRACED))
    traces = Labelled(
        last.traces[np.array(steps)], (numbered("draw", [step + 1 for step in steps]), quantities)
    )
    found.arrays["trace"] = traces.select({"quantity": shown})
    layers = (Layer("line", "trace", role="many"),)
    found.side_charts.append(
        Chart("trace", f"Trace of the {sampler} chain", "draw", layers, ("quantity",), x_label="draw")
    )


def _add_hyperparameters(call: Call, names: Axis, draws: np.ndarray) -> None:
    values, _ = describe(draws, call.option("conf_sig"))
    call.found.arrays["hyperparameters"] = array = labelled(values, names, statistics=STATISTICS[:-1])
    call.found.fields["hyperparameters"] = struct(array)
    call.found.side_tables.append(Table("hyperparameters", "Posterior of the hyperparameters", "statistic"))
