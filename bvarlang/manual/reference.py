"""docs/reference.md. `python -m bvarlang.manual.reference` prints it, and a test keeps the two equal."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from bvarlang.common.errors import listed
from bvarlang.interpreter.model.combinations import CONFLICTS
from bvarlang.language.commands import COMMANDS
from bvarlang.language.functions import FUNCTIONS
from bvarlang.language.options import GROUPS
from bvarlang.language.statements import STATEMENTS
from bvarlang.manual.entries import default_of, meaning_of

_OPENING = """\
# Reference

Most commands are written `COMMAND(options) LAGS;`. Names after `LAGS` limit what is printed and drawn,
but not what is saved. In place of a number of lags, `best` stands for the length that the latest
`bvar_density` or `bvar_optimize` ranked first.

Every option but `label` stays set until a later line changes it. You switch a flag off with `= 0`, and
empty a list with `= ()`. An option that you write and that no command uses gets a warning.

`bvarlang help NAME` prints any entry of this page, with an example."""

# Beside the table of conflicts: what a command asks of the prior itself.
_NEEDS_OF_A_PRIOR = (
    (
        "marginal likelihoods, and draws from the prior",
        "bvar_prior = diffuse; bvar_prior = ols; settings that make sims improper",
        "They need a proper prior: use sims or minnesota. Under ols, bvar_estimate gives AIC, BIC and HQ.",
    ),
)


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def _sections() -> Iterator[str]:
    yield from (_OPENING, "## Commands")
    for name, command in COMMANDS.items():
        own = listed((f"`{option}`" for option in command.options), most=99)
        yield from (f"### `{name}`", command.help + f" Its own options: {own}." * bool(own))
        yield f"```bvar\n{command.example}\n```"
    yield "## Declarations and blocks"
    for name, statement in STATEMENTS.items():
        yield from (f"### `{name}`", statement.help, f"```bvar\n{statement.example}\n```")
    yield "## Functions"
    functions = ((f"`{it.usage}`", it.meaning, ", ".join(it.blocks)) for it in FUNCTIONS.values())
    yield _table(("function", "meaning", "in"), functions)
    for group, specs in GROUPS.items():
        yield f"## Options: {group.lower()}"
        options = ((f"`{it.name}`", meaning_of(it), it.kind.describe(), default_of(it)) for it in specs)
        yield _table(("option", "meaning", "takes", "default"), options)
    yield "## What does not combine"
    yield (
        "The table lists the choices of a model that exclude each other. A few commands and options need "
        "more, and their errors say what. A marginal likelihood and draws from the prior need a proper "
        "prior. With regimes there is no `bvar_optimize`, and no marginal likelihood if values are missing "
        "or the volatility is also `common`. More zeros than the shocks need do not go with `individual`, "
        "`primiceri` or draws from the prior. `bvar_lp` takes only the schemes `cholesky` and `iv`, and "
        "series of one frequency."
    )
    conflicts = [(it.choice, "; ".join(it.rivals), it.remedy) for it in CONFLICTS]
    yield _table(("choice", "does not go with", "what to do"), [*conflicts, *_NEEDS_OF_A_PRIOR])


def reference_page() -> str:
    return "\n\n".join(_sections()) + "\n"


if __name__ == "__main__":
    print(reference_page(), end="")
