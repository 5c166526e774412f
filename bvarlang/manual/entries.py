"""One entry of help for each command, block, option, function, value and idea."""

from __future__ import annotations

from functools import cache

from bvarlang.common.errors import listed
from bvarlang.common.records import dataclass
from bvarlang.interpreter.options.settings import shown
from bvarlang.language import sbvar
from bvarlang.language.commands import COMMANDS, ON_A_MODEL, ON_RESULTS
from bvarlang.language.functions import FUNCTIONS, RESTRICTIONS
from bvarlang.language.kinds import Matrix, choices_of
from bvarlang.language.options import OPTIONS, PRIORS, OptionSpec
from bvarlang.language.scope import commands_listing
from bvarlang.language.statements import STATEMENTS
from bvarlang.language.synonyms import COMMAND_SYNONYMS, HORIZON_SYNONYMS, OPTION_SYNONYMS
from bvarlang.manual.topics import TOPICS


@dataclass(frozen=True)
class Entry:
    heading: str
    paragraphs: tuple[str, ...]
    example: str
    options: tuple[str, ...] = ()  # to list below it


def default_of(spec: OptionSpec) -> str:
    return "none" if spec.default in (None, ()) else shown(spec.default)


def meaning_of(spec: OptionSpec) -> str:
    priors = listed(spec.priors).replace(" and ", " or ")
    return spec.help + ("" if spec.priors == PRIORS else f" It applies under bvar_prior = {priors}.")


def option_example(spec: OptionSpec) -> str:
    """In the first command that lists it."""
    command = next(iter(commands_listing(spec.name)), "bvar_irf")
    arguments = COMMANDS[command].arguments
    if isinstance(spec.kind, Matrix):
        return f"{command}({spec.example});"
    rest = (
        " 4" if arguments == ON_A_MODEL or "LAGS" in arguments else " a b" if arguments == ON_RESULTS else ""
    )
    return f"{command}({spec.example}){rest};"


def _option(spec: OptionSpec) -> Entry:
    paragraphs = [meaning_of(spec), f"It takes {spec.kind.describe()}. The default is {default_of(spec)}."]
    if explained := [word for word in choices_of(spec.kind) if word in TOPICS]:
        paragraphs.append(f"Each value has an entry too, as in: bvarlang help {explained[-1]}")
    if f"bvar_{spec.name}" in COMMANDS:
        paragraphs.append(f"See also: bvarlang help bvar_{spec.name}")
    lasts = "it holds for its own command" if spec.name == "label" else "it stays set for all later commands"
    return Entry(f"{spec.name} (an option; {lasts})", tuple(paragraphs), option_example(spec))


def _command(name: str) -> Entry:
    spec = COMMANDS[name]
    if name in sbvar.OPTIONS:
        return _as_in_dynare(name, spec.help, spec.example)
    general = (
        ("It also takes the general options, which `bvarlang help options` lists.",) if spec.uses else ()
    )
    return Entry(f"{name}(options) {spec.arguments};", (spec.help, *general), spec.example, spec.options)


def _as_in_dynare(name: str, text: str, example: str) -> Entry:
    options = f"It takes Dynare's options {listed(sbvar.OPTIONS[name], 99)}." if name in sbvar.OPTIONS else ""
    return Entry(f"{name} (as in Dynare)", tuple(filter(None, (text, options))), example)


def _statement(name: str) -> Entry:
    spec = STATEMENTS[name]
    functions = [each for each, function in FUNCTIONS.items() if name in function.blocks]
    more = (
        (f"Its functions, each with an entry of its own, are {listed(functions, 99)}.",) if functions else ()
    )
    return Entry(name, (spec.help, *more), spec.example)


def _function(name: str) -> Entry:
    function = FUNCTIONS[name]
    usage, block = function.usage.split(" or ")[0], function.blocks[0]
    line = f"{usage}, monetary, ...;" if block == RESTRICTIONS else f"z = {usage};"
    heading = f"{function.usage} (a function of {listed(function.blocks)})"
    return Entry(heading, (function.meaning,), f"{block};\n  {line}\nend;")


@cache
def _entries() -> dict[str, Entry]:
    """Where two things share a name, the later one here wins."""
    entries = {word: _option(spec) for spec in OPTIONS.values() for word in choices_of(spec.kind)}
    entries |= {word: _option(OPTIONS[name]) for word, name in OPTION_SYNONYMS.items() if name in OPTIONS}
    entries |= {word: _command(name) for word, name in COMMAND_SYNONYMS.items() if name in COMMANDS}
    entries |= dict.fromkeys(HORIZON_SYNONYMS, _option(OPTIONS["forecast"]))
    entries |= {name: _function(name) for name in FUNCTIONS}
    for name, topic in TOPICS.items():
        owner = next((spec.name for spec in OPTIONS.values() if name in choices_of(spec.kind)), None)
        own = tuple(each for each, spec in OPTIONS.items() if name in spec.priors and spec.priors != PRIORS)
        entry = Entry(f"{name} (a value of {owner})" if owner else name, (topic.help,), topic.example, own)
        entries |= dict.fromkeys((name.lower(), *topic.other_names), entry)
    ours = {name: _command(name) for name in COMMANDS} | {name: _statement(name) for name in STATEMENTS}
    ours |= {name: _as_in_dynare(name, *each) for name, each in sbvar.DESCRIPTIONS.items()}
    entries |= {name.removeprefix("bvar_"): entry for name, entry in ours.items()} | ours
    return entries | {name: _option(spec) for name, spec in OPTIONS.items()}


def entry(word: str) -> Entry | None:
    """Also by a name that other programs use."""
    return _entries().get(word.lower().removeprefix("options_.").removeprefix("bvar.").replace(" ", "_"))


def entry_names() -> list[str]:
    return [*COMMANDS, *STATEMENTS, *sbvar.DESCRIPTIONS, *OPTIONS, *FUNCTIONS, *TOPICS]
