"""Warns of each option and block that was written for a command, and that nothing has used.

What a command reads, through `Call.option` and `State.block`, is what it uses. Options and blocks stick, so
one may be written for a later command: the warnings wait for the end of the program.
"""

from __future__ import annotations

from collections.abc import Iterator

from bvarlang.common.errors import Message, Notify, Position, listed
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.commands import COMMANDS
from bvarlang.interpreter.options.settings import Setting
from bvarlang.interpreter.options.table import OPTIONS
from bvarlang.interpreter.state import State
from bvarlang.syntax import nodes

# They choose how a result is shown, and are no part of the options that it lists.
_OF_EVERY_COMMAND = frozenset({"nograph", "graph_format", "graph_style", "label", "print_dummies"})
# They change what a figure means. Whoever writes one on a command expects it there, whatever follows.
_OF_THEIR_OWN_COMMAND = frozenset(
    {"cumulate", "difference", "shock_size", "only_shocks", "controlled_varexo", "window", "at"}
)
# Outside our commands' brackets, these may be meant for Dynare's DSGE commands.
_OF_DYNARE = frozenset(
    {"irf", "forecast", "ar", "conf_sig", "bvar_replic", "identification", "noconstant"}
    | {"datafile", "xls_sheet", "xls_range", "first_obs", "nobs", "presample"}
    | {"prefilter", "loglinear", "logdata"}
)
# A command may read these only once it draws, which a check does not see.
_OF_THE_DRAWS = frozenset({"bvar_replic", "bvar_stable", "conf_sig"})

_PANDEMIC = "it takes volatility = pandemic, and a sample that reaches the pandemic"
_CONDITIONS = {
    "logdata": "it only keeps loglinear from taking logs",
    "noconstant": "prefilter leaves the constant out already",
    "hyperparameters": "it takes bvar_optimize, or bvar_prior_hierarchical",
    "volatility_df": "it takes volatility = student",
    "pandemic_start": _PANDEMIC,
    "pandemic_scales": _PANDEMIC,
    "pandemic_decay": _PANDEMIC,
    "at": "it takes a volatility that changes, or bvar_prior = primiceri",
    "unit_free": "it weighs the zero restrictions of identification = sign",
    "joint_instruments": "it takes a command that identifies shocks, and identification = iv",
    "identification": "without controlled_varexo every identification gives the same forecast",
    "bvar_stable": "it bears on draws only, and a density is that of the whole prior",
    "conf_sig": "this command has no bands",
    "bvar_replic": "this command makes no draws",
    "bvar_burnin": "this model needs no Markov chain",
}

_IDENTIFIES = "a command that identifies shocks"
# The keyword of each block, and what it takes to be used.
_BLOCKS: dict[type, tuple[str, str]] = {
    nodes.SignBlock: ("bvar_sign_restrictions", f"identification = sign or exact, in {_IDENTIFIES}"),
    nodes.NarrativeBlock: ("bvar_narrative_restrictions", f"identification = sign, in {_IDENTIFIES}"),
    nodes.InstrumentBlock: ("bvar_instruments", f"identification = iv, in {_IDENTIFIES}"),
    nodes.PathBlock: ("conditional_forecast_paths", "bvar_conditional_forecast"),
    nodes.DerivedBlock: ("bvar_derived", "a command that gives forecasts, responses or decompositions"),
    nodes.SteadyBlock: ("bvar_steady_state", "a command that estimates the model"),
    nodes.ExclusionBlock: ("bvar_exclusions", "a command that estimates the model"),
}

Key = tuple[str, Position]  # an option or block, and where it was written: a loop comes by more than once


def note_use(call: Call) -> None:
    """Once a command has run, or passed its check: what it used, and what was written for it in vain."""
    unused = call.state.unused
    for key, warning in (*_options(call), *_blocks(call)):
        if warning is None:
            unused[key] = None
        else:
            unused.setdefault(key, Message("warning", warning, key[1]))


def blocks_used(state: State) -> dict[str, Position]:
    """By the command that is running, under their keywords."""
    return dict(_key(it) for kind, it in state.blocks.items() if it.lines and kind in state.blocks_read)


def excuse_all(state: State) -> None:
    """A command was left unfinished, and might have used anything."""
    state.unused.update(dict.fromkeys(state.unused))
    state.unused.update(dict.fromkeys(map(_key, state.blocks.values())))


def warn_of_unused(state: State, tell: Notify, ran_commands: bool) -> None:
    """At the end of a program. One without commands, as a notebook's cell, may hold blocks for the next."""
    if state.has_skipped_commands:
        return
    for block in state.blocks.values() if ran_commands else ():
        if block.lines and (key := _key(block)) not in state.unused:
            text = f"this {key[0]} block is not used: it must stand before the command that it is for"
            state.unused[key] = Message("warning", text, block.position)
    for key, warning in state.unused.items():
        if warning:
            tell(warning)
            state.unused[key] = None


def _options(call: Call) -> Iterator[tuple[Key, str | None]]:
    """Each option that the command settles, with its warning or None."""
    for name, setting in call.state.settings.entries.items():
        key, is_fresh = (name, setting.position), setting.command == call.state.commands
        if _may_have_used(call, name):
            was_misplaced = setting.in_command and not is_fresh and name in _OF_THEIR_OWN_COMMAND
            if not was_misplaced:
                yield key, None
        elif is_fresh and _asks_for_something(name, setting) and not call.has_warned_at(setting.position):
            yield key, f"{name} is ignored by {call.command.name}: {_why_not(call, name)}"


def _may_have_used(call: Call, name: str) -> bool:
    read_later = call.checking and (name in _OF_THE_DRAWS or name in call.own_options)
    return call.has_read(name) or read_later or name in _OF_EVERY_COMMAND


def _asks_for_something(name: str, setting: Setting) -> bool:
    """To switch an option off asks for nothing, nor does `options_ = old;`, which restores defaults."""
    if setting.in_command:
        return bool(setting.value)
    is_dynare = name in _OF_DYNARE or name.startswith("bvar_prior_")
    return bool(setting.value) and not is_dynare and setting.value != OPTIONS[name].default


def _why_not(call: Call, name: str) -> str:
    takers = [command for command, spec in COMMANDS.items() if name in spec.options]
    if call.command.labels:
        return "it shows results as they are. Write the option in the commands that make them"
    if takers and name not in call.own_options and name != "hyperparameters":  # a prior takes it too
        return f"it bears only on {listed(takers)}"
    return _CONDITIONS.get(name, f"nothing here depends on it (bvarlang help {name})")


def _blocks(call: Call) -> Iterator[tuple[Key, str | None]]:
    """Each block in force, with its warning or None."""
    for kind, block in call.state.blocks.items():
        keyword, needs = _BLOCKS[kind]
        if not block.lines:
            continue
        if kind not in call.state.blocks_read:
            yield _key(block), f"this {keyword} block is not used: that takes {needs}"
        elif kind is nodes.PathBlock and (names := _paths_left_free(call, block)):
            yield _key(block), f"the path of {listed(names)} is not used: that takes {needs}"
        else:
            yield _key(block), None


def _paths_left_free(call: Call, block: nodes.PathBlock) -> list[str]:
    """A plain forecast reads the block too, but follows only the paths of exogenous series."""
    if COMMANDS[call.command.name].imposes_paths:
        return []
    state = call.state
    derived = state.blocks.get(nodes.DerivedBlock)
    explained = {word.text for word in state.varobs} | {it.name for it in (derived.lines if derived else ())}
    return list(dict.fromkeys(line.variable.text for line in block.lines if line.variable.text in explained))


def _key(block: nodes.Block) -> Key:
    return _BLOCKS[type(block)][0], block.position
