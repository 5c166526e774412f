"""The choices that a model file can make, and a walk that holds every pair of them in few cases."""

import random
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd
from simulated import NAMES, simulate

from bvarlang.interpreter.model import combinations as table

ROWS, FIRST, HORIZON, DRAWS = 84, 30, 6, 16  # the likelihood starts in the row FIRST, from 0
MONTHS = pd.period_range(end="2021-06", periods=ROWS, freq="M")
AT, FIRST_ORIGIN = 69, 78  # rows
HELD_OUT = {"counterfactual": 9, "evaluate": 3}  # last rows, which follow the sample
TRAINING = 28
OTHER_UNITS = {"y": 1000.0, "p": 1.0, "r": 0.01}
WEIGHTS = {"mean": [1 / 3] * 3, "sum": [1] * 3, "last": [1], "growth": [1 / 3, 2 / 3, 1, 2 / 3, 1 / 3]}
DERIVED = {"change": "y", "total": "p"}  # and whose units they have

# Each choice's options, and its names in the table of conflicts.
PRIORS = {
    "sims": ("", table.SIMS),
    "minnesota": ("bvar_prior = minnesota, bvar_prior_own_lag = 0.5", table.MINNESOTA),
    "dummies": (
        "bvar_prior = minnesota, bvar_prior_soc = 1, bvar_prior_dio = 1",
        *(table.MINNESOTA, "bvar_prior_soc", "bvar_prior_dio"),
    ),
    "hierarchical": ("bvar_prior = minnesota, bvar_prior_hierarchical", table.MINNESOTA),
    "diffuse": ("bvar_prior = diffuse", table.DIFFUSE),
    "independent": ("bvar_prior = independent, bvar_prior_own_lag = 0.5",),
    "primiceri": (f"bvar_prior = primiceri, bvar_prior_train = {TRAINING}", table.PRIMICERI),
    "ols": ("bvar_prior = ols", table.OLS),
}
VOLATILITIES = {
    "constant": ("", table.CONSTANT),
    "given": ("volatility = pandemic, pandemic_scales = [2 4 3], pandemic_decay = 0.7", table.PANDEMIC),
    "pandemic": ("volatility = pandemic", table.PANDEMIC, table.ESTIMATED_PANDEMIC),
    "student": ("volatility = student", table.STUDENT),
    "common": ("volatility = common", table.COMMON),
    "individual": ("volatility = individual", table.INDIVIDUAL),
    "product": (
        "volatility = (common, student, pandemic)",
        *(table.COMMON, table.STUDENT, table.PANDEMIC, table.ESTIMATED_PANDEMIC),
    ),
    "breaks": ("volatility = breaks, break_dates = (2019M1)", table.BREAKS),
    "markov": ("volatility = markov", table.MARKOV),
}
REGIMES = ("breaks", "markov")
EXCLUSIONS = {
    "none": ("",),
    "lags": ("bvar_exclusions; (y), (p); end;", table.EXCLUSIONS),
    "all": ("bvar_exclusions; r, all; end;", table.EXCLUSIONS, table.EXCLUSION_OF_ALL),
}
# Each scheme's block, and the parts into which it splits the residuals.
SCHEMES = {
    "cholesky": ("", NAMES),
    "squareroot": ("", NAMES),
    "longrun": ("", NAMES),
    "sign": ("bvar_sign_restrictions; r, policy, +; p, policy, -; end;", ("policy", "other")),
    "exact": (
        "bvar_sign_restrictions; y, policy, 0; coeff(p), policy, 0; r, policy, +; end;",
        ("policy", "other"),
    ),
    "iv": ("bvar_instruments; policy, r, z; end;", ("policy", "other")),
    "heteroskedasticity": ("", NAMES),
    "structural": ("bvar_sign_restrictions; y, b, 0; y, c, 0; p, c, 0; r, a, +; end;", ("b", "c", "a")),
    "overidentified": (
        "bvar_sign_restrictions; coeff(p), a, 0; coeff(r), a, 0; coeff(r), b, 0; coeff(y), c, 0; end;",
        ("a", "b", "c"),
    ),
}
DRAWN = {"posterior": "", "prior": "draws_from = prior", "chains": "bvar_chains = 2"}
PATHS = {  # of a scenario, with the units to fill in
    "value": "var change; periods 3; values 0.25*{y};",
    "year": "var y; periods 2021Y; values 2*{y};",
    "bounds": "var r; periods 1, 2, 3; bounds [4*{r}, inf], [4.1*{r}, inf], [4.2*{r}, inf];",
    "stderr": "var y; periods 2; values 2*{y}; stderr {y}/1000;",
    "baseline": "var y; periods 2; values baseline + {y};",
}
RESULTS = {
    "shock_decomposition": table.DECOMPOSITIONS,
    "counterfactual": table.COUNTERFACTUALS,
    "conditional_forecast": table.SCENARIOS,
    "nowcast": table.GAPS,
}
IDENTIFYING = ("irf", "fevd", "shocks", "shock_decomposition", "counterfactual", "conditional_forecast")
FORECASTING = ("forecast", "nowcast", "conditional_forecast")
WITHOUT_A_MODEL = ("describe", "lp")
CHOICES = {
    "prior": tuple(PRIORS),
    "volatility": tuple(VOLATILITIES),
    "gaps": ("none", "hole", "edge", "quarterly"),
    "steady_state": (False, True),
    "exclusions": tuple(EXCLUSIONS),
    "scheme": tuple(SCHEMES),
    "drawn": tuple(DRAWN),
    "command": (
        *("density", "optimize", "estimate", "diagnostics", "simulate", "forecast", "nowcast", "news"),
        *("evaluate", *IDENTIFYING, *WITHOUT_A_MODEL),
    ),
}
# The short walk mixes these in at random.
EXTRAS = {
    "lags": (1, 2),
    "observed_as": tuple(WEIGHTS),
    "exogenous": (False, True),
    "prefilter": (False, False, True),
    "dated": (False, True),
    "stable": (*[False] * 7, True),  # it makes a chain ten times as long
    "slower": (False, True),  # a quarterly derived series, and a probability
    "vintages": (False, False, True),
    "by_date": (False, True),
    "joint_bands": (False, True),
    "robust_bands": (False, False, True),
    "sized": (False, True),
    "cycles": (False, True),
    "path": tuple(PATHS),
    "compared": (False, False, True),  # with a second model; forecasts are also pooled and tabled
}
# The commands that a choice bears on, if not all.
TAKERS = {
    **dict.fromkeys(
        ("prior", "volatility", "steady_state", "exclusions", "drawn", "stable"),
        tuple(name for name in CHOICES["command"] if name not in WITHOUT_A_MODEL),
    ),
    "scheme": (*IDENTIFYING, "lp"),
    "by_date": (*FORECASTING, "news"),
    "joint_bands": ("forecast", "conditional_forecast", "irf", "lp", "fevd", "counterfactual"),
    "robust_bands": ("irf", "lp"),
    "sized": ("irf", "lp"),
    "cycles": ("fevd",),
    "path": ("conditional_forecast",),
    "compared": ("density", "evaluate", "irf", "lp", "fevd", "shocks", *FORECASTING),
}


@dataclass(frozen=True)
class Case:
    prior: str = "independent"
    volatility: str = "constant"
    gaps: str = "none"
    steady_state: bool = False
    exclusions: str = "none"
    scheme: str = "cholesky"
    command: str = "estimate"
    lags: int = 1
    observed_as: str = "mean"
    exogenous: bool = False
    prefilter: bool = False
    dated: bool = False
    stable: bool = False
    drawn: str = "posterior"
    slower: bool = False
    vintages: bool = False
    by_date: bool = False
    joint_bands: bool = False
    robust_bands: bool = False
    sized: bool = False
    cycles: bool = False
    path: str = "value"
    compared: bool = False

    def __str__(self):
        chosen = {name: self.choice(name) for name in CHOICES | EXTRAS}
        chosen = {name: value for name, value in chosen.items() if value not in (False, "none", "posterior")}
        return "-".join(name if value is True else str(value) for name, value in chosen.items())

    def uses(self, name):
        if name == "sized" and self.drawn == "prior":  # whose Point has impacts of 0
            return False
        return name not in TAKERS or self.command in TAKERS[name]

    def choice(self, name):
        return self.uses(name) and getattr(self, name)

    @cached_property
    def conflicts(self):
        """The pairs of the table that it holds."""
        if self.command in WITHOUT_A_MODEL:
            return []
        names = {
            *PRIORS[self.prior][1:],
            *VOLATILITIES[self.volatility][1:],
            *EXCLUSIONS[self.exclusions][1:],
        }
        flags = {
            table.GAPS: self.gaps != "none",
            table.STEADY_STATE: self.steady_state,
            "prefilter": self.prefilter,
        }
        names |= {RESULTS.get(self.command), *(name for name, holds in flags.items() if holds)}
        return [
            (each, rival)
            for each in table.CONFLICTS
            if each.choice in names
            for rival in each.rivals
            if rival in names
        ]

    @cached_property
    def refusals(self):
        """What else keeps it from working, each in the words of its error."""
        prior, scheme, command = self.choice("prior"), self.choice("scheme"), self.command
        is_improper, has_regimes = prior in ("diffuse", "ols"), self.choice("volatility") in REGIMES
        from_prior = self.choice("drawn") == "prior" and command not in ("density", "optimize", "diagnostics")
        has_zeros = scheme == "overidentified" or (scheme == "structural" and has_regimes)
        is_robust = self.choice("robust_bands") and command == "irf"
        drifts = prior == "primiceri" or self.volatility == "individual"
        reasons = {
            f"bvar_prior = {prior}": is_improper and command in ("density", "optimize"),
            "proper prior": is_improper and from_prior,
            "in closed form": has_regimes and command == "optimize",
            "regimes and missing values": has_regimes and command == "density" and self.gaps != "none",
            "zeros that are imposed": has_zeros and from_prior,
            "lets drift": scheme == "overidentified" and drifts,
            "heteroskedasticity": scheme == "heteroskedasticity" and not has_regimes,
            "random walk": scheme == "longrun"
            and from_prior
            and not self.stable
            and prior in ("sims", "dummies", "hierarchical"),
            "bvar_lp does not go with": command == "lp" and scheme not in ("cholesky", "iv"),
            "lower frequency": command == "lp" and self.gaps == "quarterly",
            "needs identification = iv or sign": is_robust and scheme not in ("iv", "sign"),
            "given size": self.choice("robust_bands") and scheme == "iv" and not self.choice("sized"),
            "comes from least squares": is_robust and scheme == "iv" and self.gaps == "quarterly",
            "cannot deliver": from_prior
            and scheme == "exact"
            and self.choice("path") not in (False, "bounds"),
            "net of the mean": self.compared and command in FORECASTING and self.prefilter,
        }
        return [words for words, holds in reasons.items() if holds]

    @property
    def works(self):
        return not (self.conflicts or self.refusals)

    def pairs(self, choices):
        return set(combinations([(name, getattr(self, name)) for name in choices if self.uses(name)], 2))

    @property
    def stop(self):
        return ROWS - HELD_OUT.get(self.command, 0)

    @property
    def has_vintages(self):
        return self.vintages or self.command == "news"

    def text(self, units):
        y, p, r = (units[name] for name in NAMES)
        scheme = self.choice("scheme") or "cholesky"
        shocks, parts = SCHEMES[scheme]
        horizon = "2021Y" if self.choice("by_date") else HORIZON
        controlled = [part for part in parts if part != "other"]
        options = [
            f"first_obs = {FIRST + 1}, last_obs = {self.stop}, bvar_replic = {DRAWS}, bvar_burnin = 4",
            f"conf_sig = [0.5 0.9], forecast = {horizon}, irf = {HORIZON}, first_origin = {FIRST_ORIGIN + 1}",
            f"identification = {scheme.replace('overidentified', 'structural')}",
            f"only_shocks = ({', '.join(parts)}), previous = '2021-04-20', label = one",
            f"controlled_varexo = ({', '.join(controlled)})",
            PRIORS[self.prior][0],
            VOLATILITIES[self.volatility][0],
            DRAWN[self.drawn],
        ]
        flags = {
            "gaps = estimate": self.gaps != "none" or self.command == "nowcast",
            "exogenous = (x)": self.exogenous,
            "prefilter = 1": self.prefilter,
            f"at = {AT + 1}": self.dated,
            "bvar_stable": self.stable,
            "vintage = '2021-08-01'": self.has_vintages,
            "real_time": self.vintages,
            "joint_bands": self.joint_bands,
            "robust_bands": self.choice("robust_bands"),
            f"shock_size = (r, {r / 4})": self.choice("sized"),
            "cycles = [6 32]": self.cycles,
        }
        options += [option for option, holds in flags.items() if holds]
        lines = [
            f"var y (observed_as = '{self.observed_as}') p r; varobs y p r;",
            "bvar_derived; change = y - y(-1); total = cumsum(p);",
            "quarter = quarterly(y); fall = diff(r) < 0; end;" if self.slower else "end;",
            f"bvar_steady_state; p, [{p}, {3 * p}]; r, [{3 * r}, {6 * r}]; end;" if self.steady_state else "",
            EXCLUSIONS[self.exclusions][0],
            shocks,
            f"conditional_forecast_paths; {PATHS[self.path].format(y=y, r=r)} end;",
            f"bvar_{self.command}({', '.join(filter(None, options))})",
            ";" if self.command == "describe" else f"{self.lags};",
        ]
        if self.command == "simulate":
            lines.append(f"bvar_estimate {self.lags};")
        if self.choice("compared"):
            lines.insert(-2, f"bvar_{self.command}({', '.join(filter(None, options))}) {3 - self.lags};")
            lines[-3] = lines[-3].replace("label = one", "label = other")
            lines.append("bvar_compare other one;")
            if self.command in (*FORECASTING, "evaluate"):
                lines.append("bvar_pool(pool_weights = [1 3], label = both) other one;")
            if self.command in FORECASTING:
                lines.append("bvar_table one both;")
        return "\n".join(lines)


def walk(choices):
    """Cases that work, which hold every pair that can; and the plainest case of each pair that cannot."""
    rng, working, refused, covered = random.Random(0), [], [], set()
    every = [(name, value) for name, values in choices.items() for value in values]
    for pair in reversed(list(combinations(every, 2))):
        if pair in covered or pair[0][0] == pair[1][0]:
            continue
        plainest = [Case(**{**base, **dict(pair)}) for base in bases()]
        plainest = [case for case in plainest if all(case.uses(name) for name, _ in pair)]
        if able := next((case for case in plainest if case.works), None):
            working.append(widened(able, pair, choices, covered, rng))
            covered |= working[-1].pairs(choices)
        elif plainest:
            refused.append(min(plainest, key=lambda case: len(case.conflicts) + len(case.refusals)))
    return working, list(dict.fromkeys([*refused, Case(steady_state=True, prefilter=True)]))


def bases():
    """What a pair of choices may need beside it."""
    return (
        {"prior": prior, "command": command, "volatility": volatility, "scheme": scheme}
        for volatility, scheme in (("constant", "cholesky"), ("breaks", "cholesky"), ("constant", "iv"))
        for command in ("irf", "fevd", "conditional_forecast", "evaluate")
        for prior in ("independent", "minnesota", "ols")
    )


def widened(case, pair, choices, covered, rng):
    """With one choice after another changed, so that it still works and holds the most pairs that are new."""
    options = CHOICES | EXTRAS
    free = [name for name in options if name not in dict(pair)]
    for name in 2 * rng.sample(free, len(free)):
        tried = [replace(case, **{name: value}) for value in rng.sample(options[name], len(options[name]))]
        able = [each for each in tried if each.works and all(each.uses(name) for name, _ in pair)]
        case = max(able, key=lambda each: len(each.pairs(choices) - covered)) if name in choices else able[0]
    return case


def data_of(case, units):
    """With NaN for gaps, and a quarter's value in its last month."""
    simulated = simulate(ROWS + HORIZON)
    frame = simulated.frame.set_axis(pd.period_range(MONTHS[0], periods=ROWS + HORIZON, freq="M"))
    noise = np.random.default_rng(1).standard_normal((2, len(frame)))
    frame["x"], frame["z"] = noise[0], simulated.shocks[:, 2] + 0.3 * noise[1]
    frame.iloc[ROWS:, :3] = np.nan
    if case.gaps == "hole":
        frame.iloc[[45, 46, 75, 79], 0] = frame.iloc[[46, 77], 1] = np.nan
    elif case.gaps == "edge":
        frame.iloc[ROWS - 2 :, 0] = frame.iloc[ROWS - 1 :, 1] = np.nan
    elif case.gaps == "quarterly":
        frame["y"] = np.convolve(frame.y, WEIGHTS[case.observed_as])[: len(frame)]
        frame.loc[(frame.index.month % 3 > 0) | (frame.index == MONTHS[-1]), "y"] = np.nan
    return frame * pd.Series({**units, "x": 1.0, "z": 1.0})


def with_vintages(frame):
    """A vintage for each of the last months, each revised a little, and a later one that is far off."""
    series, columns = frame[list(NAMES)], {}
    late = np.argmax(series.iloc[:ROWS].notna().to_numpy()[::-1], axis=0)
    for months in range(ROWS - FIRST_ORIGIN):
        day = (MONTHS[-1] + 1 - months).strftime("%Y%m15")
        for name, delay in zip(NAMES, late, strict=True):
            is_out = np.arange(len(frame)) < ROWS - months - delay
            columns[f"{name}_{day}"] = series[name].where(is_out) * (1 + months / 1000)
    columns |= {f"{name}_20220115": 2 * series[name] for name in NAMES}
    return pd.DataFrame(columns).join(frame.drop(columns=list(NAMES)))
