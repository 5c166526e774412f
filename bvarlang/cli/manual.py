"""`bvarlang help` and the reference page, both written from the tables of commands and options."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator

from bvarlang.common.errors import BvarError, did_you_mean, listed
from bvarlang.interpreter.commands import COMMANDS, ON_A_MODEL
from bvarlang.interpreter.options.settings import shown
from bvarlang.interpreter.options.table import GROUPS, OPTIONS, PRIORS, OptionSpec

# What each is for, and an example.
STATEMENTS = {
    "var": (
        "Declares variables. A long_name labels tables and graphs. Under gaps = estimate, observed_as says "
        "how a value of lower frequency comes from its periods: 'mean', 'sum', 'last' or 'growth'.",
        "var y (long_name = 'Output', observed_as = 'mean') p;",
    ),
    "varobs": ("The variables of the VAR, in order. Each needs a var declaration.", "varobs y p;"),
    "bvar_data": (
        "Defines series from the columns of the data files and from earlier lines. The functions are log, "
        "ln, log10, exp, sqrt, abs, min, max, diff, lag, lead, annual, quarterly, monthly, interpolate, "
        "spline, fill, only, omit, dummy, season and trend.",
        "bvar_data;\n"
        "  dy    = 100*diff(log(GDPC1));\n"
        "  pie   = 100*(log(CPI) - log(CPI(-4)));\n"
        "  gscpi = 'GSCPI@NY';                // a column whose name is no identifier\n"
        "  r     = quarterly('rates.csv!FF'); // the mean; or (x, sum), first, last\n"
        "  ff4   = only(FF4, 1991M1:2012M6);  // missing outside; omit: inside\n"
        "  covid = dummy(2020Q2:2020Q3);      // a step: dummy(2020Q1:end)\n"
        "  q2    = season(2);\n"
        "end;",
    ),
    "bvar_derived": (
        "Defines series from the model's variables, with the expressions of bvar_data and cumsum. They are "
        "computed draw by draw, and stand beside the variables in the results. A var of the same name gives "
        "one a long_name.",
        "bvar_derived;\n  growth = y - y(-4);\n  level  = cumsum(dy);\n  gdp    = exp(y/100);\nend;",
    ),
    "bvar_steady_state": (
        "A prior on where the variables settle: VARIABLE, 95% INTERVAL. With an exogenous series between "
        "the two, it is on the shift that this series brings.",
        "bvar_steady_state;\n  pie, [1.7, 2.3];\n  pie, crisis, [4.3, 5.7];\nend;",
    ),
    "bvar_exclusions": (
        "Under bvar_prior = independent or ols: EQUATIONS, the SERIES whose lags they leave out.",
        "bvar_exclusions;\n"
        "  (y_us, r_us), (y, pie, r);\n"
        "  surprise, all;                     // no lags, constant or exogenous series\n"
        "end;",
    ),
    "bvar_sign_restrictions": (
        "For identification = sign or exact: VARIABLE(PERIODS), SHOCK, RESTRICTION. Period 1 is the impact. "
        "The left side may also be a sum, a ratio, or one of the functions below.",
        "bvar_sign_restrictions;\n"
        "  r(1:6), monetary, +;               // in every period of the range\n"
        "  y,      monetary, 0;               // a zero, on impact\n"
        "  y(inf), demand,   0;               // the cumulated long-run response\n"
        "  p,      demand,   [0, 0.5];        // bounds\n"
        "  y/p,    demand,   [0, 2];          // a ratio of responses\n"
        "  r(1) - r(4), monetary, +;          // a linear combination\n"
        "  coeff(y)/coeff(r), monetary, -;    // in the shock's own equation\n"
        "  share(y, 8), monetary, [0, 0.2];   // of the forecast error variance\n"
        "  correlation(ff4), monetary, +;     // of the shock with a series\n"
        "  tfp(40), news, max_share;          // under exact; also cycles(y, 6, 32)\n"
        "end;",
    ),
    "bvar_narrative_restrictions": (
        "For identification = sign: SHOCK, DATE or DATE:DATE, RESTRICTION. The restriction is +, -, or "
        "overwhelming, negligible, most_important or least_important of a variable's surprise.",
        "bvar_narrative_restrictions;\n  monetary, 1979M10, +;\n  monetary, 1979M10, overwhelming(r);\nend;",
    ),
    "bvar_instruments": (
        "For identification = iv: SHOCK, INSTRUMENTED VARIABLE, INSTRUMENT SERIES.",
        "bvar_instruments;\n  monetary, gs1, ff4;\nend;",
    ),
    "conditional_forecast_paths": (
        "The values that bvar_conditional_forecast imposes, by period or date. Other periods stay free.",
        "conditional_forecast_paths;\n  var r; periods 1:4, 5; values 0.25, 0.5;\nend;",
    ),
    "set_dynare_seed": ("Sets the seed of all later draws.", "set_dynare_seed(42);"),
}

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
        statements = _index((each, text) for each, (text, _) in STATEMENTS.items())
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
        text, example = STATEMENTS[name]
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
    for name, (text, example) in STATEMENTS.items():
        lines += ["", f"### `{name}`", "", text, "", "```", example, "```"]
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
