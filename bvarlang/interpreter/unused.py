"""Warns of each option and block that was written for a command, and that bears on none.

Options and blocks stick, so one may be written for a later command: the warnings wait for the end of the
program.
"""

from __future__ import annotations

from collections.abc import Iterator

from bvarlang.common.errors import Message, Notify, Position, listed
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.options.settings import Setting
from bvarlang.interpreter.state import State
from bvarlang.language.conditions import IMPOSES_PATHS
from bvarlang.language.options import OPTIONS
from bvarlang.syntax import nodes

Key = tuple[str, Position]  # an option or block, and where it was written: a loop comes by more than once


def note_use(call: Call) -> None:
    """Once a command has run, or passed its check: what it used, and what was written for it in vain."""
    unused = call.state.unused
    for key, warning in (*_options(call), *_blocks(call)):
        if warning is None:
            unused[key] = None
        else:
            unused.setdefault(key, Message("warning", warning, key[1]))


def count_all_as_used(state: State) -> None:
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
        if not (reason := call.scope.why_ignored(name)):
            was_misplaced = setting.in_command and not is_fresh and OPTIONS[name].meant_at_once
            if not was_misplaced:
                yield key, None
        elif is_fresh and _asks_for_something(name, setting) and not call.has_warned_at(setting.position):
            yield key, f"{name} is ignored by {call.command.name}: {reason}"


def _asks_for_something(name: str, setting: Setting) -> bool:
    """To switch an option off asks for nothing, nor does `options_ = old;`, which restores defaults."""
    if setting.in_command:
        return bool(setting.value)
    may_be_for_dynare = OPTIONS[name].in_dynare or name.startswith("bvar_prior_")
    return bool(setting.value) and not may_be_for_dynare and setting.value != OPTIONS[name].default


def _blocks(call: Call) -> Iterator[tuple[Key, str | None]]:
    """Each block in force, with its warning or None."""
    for block in call.state.blocks.values():
        keyword, _ = key = _key(block)
        if not block.lines:
            continue
        if reason := call.scope.why_unused(keyword):
            yield key, f"this {keyword} block is not used: {reason}"
        elif isinstance(block, nodes.PathBlock) and (names := _paths_left_free(call, block)):
            yield key, f"the path of {listed(names)} is not used: that takes bvar_conditional_forecast"
        else:
            yield key, None


def _paths_left_free(call: Call, block: nodes.PathBlock) -> list[str]:
    """A plain forecast reads the block too, but follows only the paths of exogenous series."""
    if call.scope.has(IMPOSES_PATHS):
        return []
    state = call.state
    derived = state.blocks.get(nodes.DerivedBlock)
    explained = {word.text for word in state.varobs} | {it.name for it in (derived.lines if derived else ())}
    return list(dict.fromkeys(line.variable.text for line in block.lines if line.variable.text in explained))


def _key(block: nodes.Block) -> Key:
    return nodes.BLOCK_KEYWORDS[type(block)], block.position
