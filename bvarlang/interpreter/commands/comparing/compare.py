"""bvar_compare: finds earlier results by their labels, and compares them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from bvarlang.common.errors import BvarError, did_you_mean, listed
from bvarlang.common.outcome import Axis, Labelled, Outcome, Table
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.commands.comparing.comparison import compare
from bvarlang.interpreter.commands.comparing.matching import kind_of, matched, own_module, require_one_kind
from bvarlang.interpreter.options.settings import NotYetKnown
from bvarlang.interpreter.state import State
from bvarlang.language.commands import COMMANDS, FORECASTS, SHOCKS
from bvarlang.syntax.nodes import Command, DerivedBlock, Word


def prepare(call: Call) -> Job:
    outcomes = _named(call)
    try:
        if not own_module(require_one_kind(outcomes)):
            matched(outcomes, "variable")
            matched(outcomes, "shock")
    except BvarError as fault:
        raise call.fault(fault.message, fault.remedy) from None
    return partial(_run, call, outcomes)


def _run(call: Call, outcomes: Sequence[Outcome]) -> None:
    try:
        comparison = compare(outcomes, [int(period) for period in call.option("compare_periods")])
    except BvarError as fault:
        raise call.fault(fault.message, fault.remedy) from None
    found = call.found
    found.facts.update(comparison.facts)
    found.arrays.update(comparison.arrays)
    found.long_names.update(comparison.long_names)
    found.tables += comparison.tables
    found.charts += comparison.charts
    if fields := getattr(own_module(kind_of(outcomes[0])), "fields", None):
        found.fields.update(fields(comparison))
    for message in comparison.messages:
        call.notify(replace(message, position=call.command.position))


def _named(call: Call) -> list[Outcome]:
    """Find the result of each label. If a label has several kinds, take the latest that all labels have."""
    state, words = call.state, call.command.labels
    latest_first = [*state.outcomes, *state.planned][::-1]
    if state.has_skipped_commands or not all(outline.label for outline in state.planned):
        raise NotYetKnown
    candidates = [with_label(word, latest_first) for word in words]
    for latest in latest_first:
        if kind_of(latest) and any(latest.label == word.text for word in words):
            alike = [[it for it in each if kind_of(it) == kind_of(latest)] for each in candidates]
            if all(alike):
                return [each[0] for each in alike]
    return [each[0] for each in candidates]


def with_label(word: Word, outcomes: Sequence[Outcome]) -> list[Outcome]:
    if found := [outcome for outcome in outcomes if outcome.label == word.text]:
        if found[0].command == "bvar_pool" and "outline" in found[0].arrays:  # a check cannot tell its kind
            raise NotYetKnown
        return found
    labels = list(dict.fromkeys(outcome.label for outcome in reversed(outcomes) if outcome.label))
    remedy = f"Give it in the command's brackets, as in bvar_irf(label = {word.text}) 4;"
    if labels:
        remedy = did_you_mean(word.text, labels, f"The labels so far are {listed(labels)}.")
    raise BvarError(f"no earlier command has the label {word.text}", word.position, remedy)


def outline(command: Command, state: State, shocks: Sequence[str]) -> Outcome:
    """Stand in for a labelled result during a check, with its kind and whatever names are known."""
    kind, label = COMMANDS[command.name].compared_as, state.settings.peek("label")
    axes = []
    if kind != SHOCKS and not state.varobs_doubt:
        derived = state.blocks.get(DerivedBlock)
        names = [
            *(word.text for word in state.varobs),
            *(it.name for it in (derived.lines if derived else ())),
        ]
        axes.append(Axis("variable", tuple(names)))
    chosen = state.settings.peek("irf_shocks")
    if kind != FORECASTS and isinstance(chosen, tuple):
        axes.append(Axis("shock", chosen or tuple(shocks)))
    return Outcome(
        command=command.name,
        title="",
        text=command.text,
        position=command.position,
        lags=0,
        options={},
        inherited={},
        written=(),
        facts=(),
        arrays={"outline": Labelled(np.zeros([len(axis.labels) for axis in axes]), tuple(axes))},
        tables=(Table("outline", "", ""),),
        charts=(),
        label=label if isinstance(label, str) else "",
    )
