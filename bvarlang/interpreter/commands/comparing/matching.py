"""Decides which results can be compared, and which of their variables and shocks stand for the same thing."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

from bvarlang.common.errors import BvarError, listed
from bvarlang.common.outcome import Labelled, Outcome
from bvarlang.interpreter.identification.scheme import REST
from bvarlang.language.commands import COMMANDS, EVALUATIONS, SHARES

JOINT = " / "  # between the names of one shock
# The kinds of result that are compared by a test, each in a module of this package. The module has
# compare(outcomes) -> Outcome and, if it adds to oo_.bvar, fields(comparison) -> dict.
_OWN_MODULES = {"marginal likelihoods": "bayes_factors", "forecast evaluations": "evaluations"}

Names = dict[str, str]  # a result's own labels on one axis, each with its label in the comparison


def kind_of(outcome: Outcome) -> str:
    """The kind of a result, such as "responses", or "" if it cannot be compared."""
    if outcome.command == "bvar_pool" and "with_shocks" not in outcome.arrays:
        return EVALUATIONS  # a pool is of the kind that it pools
    return COMMANDS[outcome.command].compared_as if outcome.command in COMMANDS else ""


def own_module(kind: str) -> ModuleType | None:
    """The module that compares results of this kind, or None if they are laid over each other."""
    return import_module(f"{__package__}.{_OWN_MODULES[kind]}") if kind in _OWN_MODULES else None


def main_array(outcome: Outcome) -> Labelled:
    return outcome.arrays[outcome.tables[0].array]


def require_one_kind(outcomes: Sequence[Outcome]) -> str:
    labels = [outcome.label for outcome in outcomes]
    if len(outcomes) < 2:
        message = f"a comparison needs at least 2 results, not {len(outcomes)}"
        raise BvarError(message, remedy="Name two or more, as in bvar_compare baseline narrative;")
    if twice := [label for label, count in Counter(labels).items() if count > 1]:
        raise BvarError(f"{twice[0]} is compared with itself", remedy="Give each result a label of its own.")
    for outcome in outcomes:
        if not kind_of(outcome):
            able = listed(name for name, spec in COMMANDS.items() if spec.compared_as)
            message = f"{outcome.label} comes from {outcome.command}, whose results cannot be compared"
            remedy = f"You can compare the results of {able}."
            raise BvarError(message, remedy=remedy)
    if len(kinds := set(map(kind_of, outcomes))) > 1:
        held = listed(f"{outcome.label} holds {kind_of(outcome)}" for outcome in outcomes)
        raise BvarError(
            f"these results are of different kinds: {held}", remedy="Compare results of one kind."
        )
    return kinds.pop()


def matched(outcomes: Sequence[Outcome], axis: str) -> list[Names]:
    """For each result, find the variables or shocks that another result has too."""
    own = [_labels(outcome, axis) for outcome in outcomes]
    if not all(own):
        return [{} for _ in outcomes]
    if axis == "shock" and (single := _single_shocks(outcomes)):
        return [{name: JOINT.join(dict.fromkeys(single))} for name in single]
    counts = Counter(name for names in own for name in names)
    shared = [{name: name for name in names if counts[name] > 1} for names in own]
    if not all(shared):
        alone = outcomes[shared.index({})].label
        held = "; ".join(f"{it.label} has {listed(names)}" for it, names in zip(outcomes, own, strict=True))
        remedy = "Give them the same names in each model."
        if axis == "shock":
            remedy = "Give them the same names, or choose one shock in each command: irf_shocks = (NAME)."
        raise BvarError(f"{alone} has no {axis} in common with the rest: {held}", remedy=remedy)
    return shared


def _labels(outcome: Outcome, name: str) -> tuple[str, ...]:
    axes = {axis.name: axis.labels for axis in main_array(outcome).axes}
    labels = axes.get(name, ())
    if name != "shock":
        return labels
    if kind_of(outcome) == SHARES and REST not in axes.get("variable", ()):
        labels = tuple(label for label in labels if label != REST)  # what is left differs between models
    chosen = outcome.options.get("irf_shocks") or labels
    return tuple(label for label in labels if label in chosen)


def _single_shocks(outcomes: Sequence[Outcome]) -> list[str]:
    """If each result has just one shock, list them: they are compared whatever their names."""
    own = [_labels(outcome, "shock") for outcome in outcomes]
    return [names[0] for names in own] if all(len(names) == 1 for names in own) else []
