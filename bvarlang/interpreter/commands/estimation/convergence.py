"""The part of bvar_diagnostics that judges the sampler: every quantity that it draws, worst first."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bvarlang.common.outcome import Axis, Labelled, Table, distinct
from bvarlang.interpreter.model.chain_report import (
    FEWEST_EFFECTIVE,
    LARGEST_R_HAT,
    describe_fault,
    longer_run,
    trace_chart,
)
from bvarlang.interpreter.model.quantity_names import QuantityNames
from bvarlang.interpreter.model.specification import Specification
from bvarlang.numerics.sampler.diagnostics import Element, Sampled, elements

_FIGURES = ("R-hat", "bulk effective draws", "tail effective draws")
_PRINTED, _TRACED = 10, 6
_STUCK = 10  # effective draws


class Finding(NamedTuple):
    """One part of the verdict."""

    fault: str  # its name, or nothing if all is well
    text: str


def add_convergence(model: Specification, fields: dict[str, Any]) -> list[Finding]:
    """Add the tables and the graph on convergence, and their fields of `diagnostics`."""
    call, posterior = model.call, model.posterior()
    if not (posterior.sampled and posterior.chain):
        call.found.facts["Chain"] = "none: the draws are independent, so there is no convergence to check"
        return []
    sampled, names = (
        posterior.sampled,
        QuantityNames(model.window, model.sample, model.prior, posterior.chain.names),
    )
    judged = [
        each
        for quantity in sampled.quantities
        if quantity.group
        for each in elements(sampled, quantity, every=True)
    ]
    judged = sorted(judged or [posterior.chain.slowest], key=_badness, reverse=True)
    taken: set[str] = set()
    labels = tuple(distinct(names.of(each), taken) for each in judged)
    figures = np.array([(each.r_hat, each.effective_draws, each.tail_effective_draws) for each in judged])
    fields["convergence"] = {
        "quantities": list(labels),
        **dict(zip(("r_hat", "bulk_effective_draws", "tail_effective_draws"), figures.T.copy(), strict=True)),
    }
    fields["acceptance_rates"] = {re.sub(r"\W", "_", name): rate for name, rate in sampled.acceptance.items()}

    found = call.found
    found.arrays["convergence"] = Labelled(
        _for_print(figures), (Axis("quantity", labels), Axis("figure", _FIGURES))
    )
    title = f"Convergence of the {len(labels):,} quantities that were checked, worst first"
    note = f"R-hat should be below {LARGEST_R_HAT}, and the effective draws above {FEWEST_EFFECTIVE}."
    found.tables.append(Table("convergence", title, "figure", {"quantity": labels[:_PRINTED]}, note=note))
    _add_groups(model, sampled, judged, figures)

    # The worst quantity of each group is more informative than six neighbouring dates of one path.
    firsts = {each.quantity.group: at for at, each in reversed(list(enumerate(judged)))}
    decisive = [each for each in judged if each.quantity.decisive] or judged
    named = [judged.index(each) for each in (*_worst(decisive), *_worst(judged)) if _badness(each) > 1]
    traced = sorted(list(dict.fromkeys([*named, *sorted(firsts.values()), *range(len(judged))]))[:_TRACED])
    traces = {labels[at]: judged[at].trace for at in traced}
    found.side_charts[:] = [chart for chart in found.side_charts if chart.name != "trace"]
    chart = trace_chart(call, "", traces, sampled.chains)
    found.charts.append(replace(chart, title="Traces of the quantities that mix worst"))
    return _verdict(model, names, judged)


def _fewest_draws(element: Element) -> float:
    return min(element.effective_draws, element.tail_effective_draws)


def _badness(element: Element) -> float:
    """How badly a quantity mixes. The result is 1 where one of its figures reaches its limit."""
    return max((element.r_hat - 1) / (LARGEST_R_HAT - 1), FEWEST_EFFECTIVE / _fewest_draws(element))


def _for_print(figures: np.ndarray) -> np.ndarray:
    return np.column_stack([figures[:, 0], figures[:, 1:].round()])


def _add_groups(
    model: Specification, sampled: Sampled, judged: Sequence[Element], figures: np.ndarray
) -> None:
    found, groups = model.call.found, np.array([each.quantity.group for each in judged])
    if len(order := tuple(dict.fromkeys(groups.tolist()))) > 1:
        own = [figures[groups == group] for group in order]
        worst = np.array([(each[:, 0].max(), *each[:, 1:].min(axis=0)) for each in own])
        found.arrays["groups"] = Labelled(_for_print(worst), (Axis("group", order), Axis("figure", _FIGURES)))
        found.tables.append(Table("groups", "The worst figures in each group of quantities", "figure"))
    if sampled.acceptance:
        rates = np.array(list(sampled.acceptance.values()))[:, None]
        axes = Axis("move of the", tuple(sampled.acceptance)), Axis("figure", ("acceptance rate",))
        found.arrays["acceptance"] = Labelled(rates, axes)
        found.tables.append(Table("acceptance", "Metropolis moves", "figure"))


def _worst(judged: Sequence[Element]) -> tuple[Element, Element]:
    return min(judged, key=_fewest_draws), max(judged, key=lambda each: each.r_hat)


def _verdict(model: Specification, names: QuantityNames, judged: Sequence[Element]) -> list[Finding]:
    """Results depend directly on the decisive quantities. The others matter only to those who report them."""
    sampling = model.sampling
    for decisive in (True, False):
        if not (among := [each for each in judged if each.quantity.decisive == decisive]):
            continue
        slowest, least_settled = _worst(among)
        effective, r_hat = _fewest_draws(slowest), least_settled.r_hat
        fault = describe_fault(effective, r_hat, sampling.chains, names.of(slowest), names.of(least_settled))
        if not fault:
            continue
        remedy = longer_run(model.call, effective, r_hat, sampling.draws)
        if not decisive:
            remedy = f"Before you report that quantity, {remedy[0].lower()}{remedy[1:]}"
            return [
                Finding("", f"The sampler is good enough for forecasts and responses, but {fault}. {remedy}")
            ]
        if slowest.effective_draws < _STUCK:
            remedy += " If it stays stuck, the posterior may have several modes: try a simpler model."
            return [Finding("stuck chain", f"The sampler is stuck, and has not converged: {fault}. {remedy}")]
        return [Finding("no convergence", f"The sampler has not converged: {fault}. {remedy}")]
    if sampling.chains > 1:
        return [Finding("", f"The {sampling.chains} chains agree, and hold enough independent draws.")]
    return [
        Finding(
            "",
            "The chain has settled, as far as one chain can show. Set bvar_chains = 4 for a stricter test "
            "of convergence.",
        )
    ]
