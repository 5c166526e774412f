"""The table of declarations and blocks: what each is for, and when a command uses it."""

from __future__ import annotations

from bvarlang.common.records import dataclass
from bvarlang.language.conditions import (
    DERIVED,
    FOLLOWS_PATHS,
    MODEL,
    Condition,
    either,
    having,
    under,
)


@dataclass(frozen=True)
class StatementSpec:
    help: str
    example: str
    is_block: bool = True
    when: Condition | None = None  # under which a command uses the block; if none does, a warning says so
    release: int = 3  # the first that had it: an older file may have a MATLAB script of this name


def _identified_by(*schemes: str) -> Condition:
    needs = f"identification = {' or '.join(schemes)}, in a command that identifies shocks"
    return either(under("identification", *schemes), reason=f"that takes {needs}")


_ESTIMATES = having(MODEL, reason="that takes a command that estimates the model")
_SHOWS_DERIVED = having(
    DERIVED, reason="that takes a command that gives forecasts, responses or decompositions"
)

STATEMENTS = {
    "var": StatementSpec(
        "Declares variables. A long_name labels the tables and graphs. Under gaps = estimate, observed_as "
        "says how a value of lower frequency is made from its periods: 'mean', 'sum', 'last' or 'growth'.",
        "var y (long_name = 'Output', observed_as = 'mean') p;",
        is_block=False,
        release=1,
    ),
    "varobs": StatementSpec(
        "Lists the variables of the VAR, in order. Each must have been declared with var.",
        "varobs y p;",
        is_block=False,
        release=1,
    ),
    "bvar_data": StatementSpec(
        "Makes series from the columns of the data files, and from the series on its earlier lines.",
        "bvar_data;\n"
        "  dy    = 100*diff(log(GDPC1));\n"
        "  pie   = 100*(log(CPI) - log(CPI(-4)));\n"
        "  gscpi = 'GSCPI@NY';                // a column whose name is no identifier\n"
        "  r     = quarterly('rates.csv!FF'); // the mean; or (x, sum), first, last\n"
        "  ff4   = only(FF4, 1991M1:2012M6);  // missing outside; omit: inside\n"
        "  covid = dummy(2020Q2:2020Q3);      // a step: dummy(2020Q1:end)\n"
        "  q2    = season(2);\n"
        "end;",
        release=1,
    ),
    "bvar_derived": StatementSpec(
        "Makes series from the variables of the model, such as growth rates from levels. They are computed "
        "draw by draw, so their bands are right, and they stand beside the variables in the results. A var "
        "declaration of the same name gives such a series a long_name.",
        "bvar_derived;\n  growth = y - y(-4);\n  level  = cumsum(dy);\n  gdp    = exp(y/100);\nend;",
        when=either(
            _SHOWS_DERIVED,
            under("identification", "sign", "exact", "structural"),
            reason=_SHOWS_DERIVED.reason,
        ),
        release=2,
    ),
    "bvar_steady_state": StatementSpec(
        "Puts a prior on the values at which the variables settle in the long run. Each line gives a "
        "variable and a 95% interval. With an exogenous series between the two, the interval is for the "
        "shift that this series brings.",
        "bvar_steady_state;\n  pie, [1.7, 2.3];\n  pie, crisis, [4.3, 5.7];\nend;",
        when=_ESTIMATES,
        release=2,
    ),
    "bvar_exclusions": StatementSpec(
        "Leaves the lags of some series out of some equations. Each line gives the equations, and then the "
        "series that they leave out. It needs bvar_prior = independent or ols.",
        "bvar_exclusions;\n"
        "  (y_us, r_us), (y, pie, r);\n"
        "  surprise, all;                     // no lags, constant or exogenous series\n"
        "end;",
        when=_ESTIMATES,
        release=2,
    ),
    "bvar_sign_restrictions": StatementSpec(
        "Holds the restrictions of identification = sign, exact or structural. Each line gives a response, a "
        "shock and a restriction. Period 1 is the impact. In place of a response you may write a sum, a "
        "ratio, or one of the functions in the example.",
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
        when=_identified_by("sign", "exact", "structural"),
        release=1,
    ),
    "bvar_narrative_restrictions": StatementSpec(
        "Adds what you know of particular dates to identification = sign. Each line gives a shock, a date or "
        "a range of dates, and a restriction. That is the sign of the shock, or its part in a variable's "
        "surprise: overwhelming, negligible, most_important or least_important.",
        "bvar_narrative_restrictions;\n  monetary, 1979M10, +;\n  monetary, 1979M10, overwhelming(r);\nend;",
        when=_identified_by("sign"),
        release=1,
    ),
    "bvar_instruments": StatementSpec(
        "Holds the external instruments of identification = iv. Each line gives a shock, the variable that "
        "it is known to move, and the series that instruments it.",
        "bvar_instruments;\n  monetary, gs1, ff4;\nend;",
        when=_identified_by("iv"),
        release=1,
    ),
    "conditional_forecast_paths": StatementSpec(
        "Holds the scenario of bvar_conditional_forecast: the values that variables take in some periods or "
        "on some dates. All other periods stay free.",
        "conditional_forecast_paths;\n  var r; periods 1:4, 5; values 0.25, 0.5;\nend;",
        when=having(FOLLOWS_PATHS, reason="that takes bvar_conditional_forecast"),
        release=1,
    ),
    "set_dynare_seed": StatementSpec(
        "Sets the seed of all later draws.", "set_dynare_seed(42);", is_block=False, release=1
    ),
}
