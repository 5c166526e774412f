"""`bvarlang help` and the reference page, both written from the tables of commands and options."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator

from bvarlang.common.errors import BvarError, did_you_mean, listed
from bvarlang.interpreter.options.settings import shown
from bvarlang.language.commands import COMMANDS, ON_A_MODEL
from bvarlang.language.options import GROUPS, OPTIONS, PRIORS, OptionSpec
from bvarlang.language.statements import STATEMENTS

# Beside the table of conflicts: what a command asks of the prior itself.
_NEEDS_OF_A_PRIOR = (
    (
        "densities",
        "bvar_prior = diffuse; bvar_prior = ols; settings that make sims improper",
        "They need a proper prior: use sims or minnesota. Under ols, bvar_estimate gives AIC, BIC and HQ.",
    ),
    (
        "bvar_optimize",
        "bvar_prior = independent; all that densities do not go with",
        "It needs a conjugate prior, whose density has a closed form: use sims or minnesota.",
    ),
)


def _filled(text: str, indent: str = "  ", later: str = "  ") -> str:
    return textwrap.fill(text, 79, initial_indent=indent, subsequent_indent=later, break_on_hyphens=False)


def _default(spec: OptionSpec) -> str:
    return "none" if spec.default in (None, ()) else shown(spec.default)


def _priors(spec: OptionSpec) -> str:
    return "" if spec.priors == PRIORS else f" Under {listed(spec.priors)}."


def _index(entries: Iterable[tuple[str, str]]) -> str:
    return "\n".join(_filled(text, f"  {name:<29} ", " " * 32) for name, text in entries)


def help_text(topic: str | None) -> str:
    """On a command, block or option; on `options`; or, without a topic, a list of what there is."""
    name = (topic or "").lower().removeprefix("options_.").removeprefix("bvar.")
    name = f"bvar_{name}" if name not in OPTIONS and f"bvar_{name}" in (*COMMANDS, *STATEMENTS) else name
    if name in ("", "commands", "blocks"):
        commands = _index((each, spec.help) for each, spec in COMMANDS.items())
        statements = _index((each, spec.help) for each, spec in STATEMENTS.items())
        more = (
            "`bvarlang help NAME` explains one of these or an option, "
            "and\n`bvarlang help options` lists the options."
        )
        return (
            f"Commands: COMMAND(options) LAGS;\n{commands}\n\nDeclarations and blocks\n{statements}\n\n{more}"
        )
    if name == "options":
        return "\n\n".join(
            f"{group}\n{_index((x.name, x.help) for x in specs)}" for group, specs in GROUPS.items()
        )
    if spec := OPTIONS.get(name):
        lines = [spec.help + _priors(spec), f"Takes {spec.kind.describe()}.", f"Default: {_default(spec)}."]
        if f"bvar_{name}" in COMMANDS:
            lines.append(f"See also: bvarlang help bvar_{name}")
        lasts = "it holds for its own command" if name == "label" else "it stays set for all later commands"
        return "\n".join([f"{name} (an option; {lasts})", *map(_filled, lines)])
    if command := COMMANDS.get(name):
        parts = [
            f"{name}(options) {command.arguments};\n{_filled(command.help)}",
            f"Example\n  {command.example}",
        ]
        if command.options:
            parts.append(f"Options\n{_index((each, OPTIONS[each].help) for each in command.options)}")
        if command.arguments == ON_A_MODEL:
            parts.append("It takes the options of the data, the prior and the draws: bvarlang help options")
        return "\n\n".join(parts)
    if name in STATEMENTS:
        text, example = STATEMENTS[name].help, STATEMENTS[name].example
        return f"{name}\n{_filled(text)}\n\nExample\n{textwrap.indent(example, '  ')}"
    remedy = did_you_mean(name, [*COMMANDS, *STATEMENTS, *OPTIONS], "`bvarlang help` lists the topics.")
    raise BvarError(f"there is no command, block or option {topic}", remedy=remedy)


def reference_page() -> str:
    """docs/reference.md. `python -m bvarlang.cli.manual` prints it, and a test keeps the two equal."""
    lines = [
        "# Reference",
        "",
        "A command is `COMMAND(options) LAGS [variables];`, but `bvar_compare` takes labels in their place.",
        "Every command takes every option, and all but `label` stay set until a later line changes them.",
        "One that is written and never used gets a warning. A flag is switched off with `= 0`, and a list is",
        "emptied with `= ()`. `best` for LAGS is the lag length that the latest `bvar_density` or",
        "`bvar_optimize` ranked first. The variables limit what is printed and drawn, not what is saved.",
        "`bvarlang help NAME` prints an entry.",
        "",
        "## Commands",
        "",
        "| command | does | its own options |",
        "|---|---|---|",
        *(
            f"| `{name}` | {x.help} | {', '.join(f'`{o}`' for o in x.options)} |"
            for name, x in COMMANDS.items()
        ),
        "",
        "## Declarations and blocks",
    ]
    for name, statement in STATEMENTS.items():
        lines += ["", f"### `{name}`", "", statement.help, "", "```", statement.example, "```"]
    for group, specs in GROUPS.items():
        lines += [
            "",
            f"## Options: {group.lower()}",
            "",
            "| option | meaning | takes | default |",
            "|---|---|---|---|",
        ]
        lines += [
            f"| `{x.name}` | {x.help}{_priors(x)} | {x.kind.describe()} | {_default(x)} |" for x in specs
        ]
    return "\n".join([*lines, *_conflicts()]) + "\n"


def _conflicts() -> Iterator[str]:
    from bvarlang.interpreter.model.combinations import CONFLICTS

    yield from ["", "## What does not combine", "", "Every other pair of choices does.", ""]
    yield from ["| choice | does not go with | what to do |", "|---|---|---|"]
    for conflict in CONFLICTS:
        yield f"| {conflict.choice} | {'; '.join(conflict.rivals)} | {conflict.remedy} |"
    yield from (f"| {' | '.join(row)} |" for row in _NEEDS_OF_A_PRIOR)


if __name__ == "__main__":
    print(reference_page(), end="")
