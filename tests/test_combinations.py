"""Every pair of choices either keeps its invariants on a tiny model, or is refused as the table says."""

import random
import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from simulated import NAMES, as_array, plain_responses, simulate

import bvarlang
from bvarlang.common.errors import BvarWarning
from bvarlang.interpreter.model import combinations as table

ROWS, FIRST, HORIZON, DRAWS = 84, 30, 4, 12  # the likelihood starts in the row FIRST, from 0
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
}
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
}
RESULTS = {
    "shock_decomposition": table.DECOMPOSITIONS,
    "counterfactual": table.COUNTERFACTUALS,
    "conditional_forecast": table.SCENARIOS,
    "nowcast": table.GAPS,
}
IDENTIFYING = ("irf", "fevd", "shocks", "shock_decomposition", "counterfactual", "conditional_forecast")
CHOICES = {
    "prior": tuple(PRIORS),
    "volatility": tuple(VOLATILITIES),
    "gaps": ("none", "hole", "edge", "quarterly"),
    "steady_state": (False, True),
    "exclusions": tuple(EXCLUSIONS),
    "scheme": tuple(SCHEMES),
    "command": ("density", "optimize", "estimate", "forecast", "nowcast", "evaluate", *IDENTIFYING),
}
# These are mixed in at random.
EXTRAS = {
    "lags": (1, 2),
    "observed_as": tuple(WEIGHTS),
    "exogenous": (False, True),
    "prefilter": (False, False, True),
    "dated": (False, True),
    "stable": (*[False] * 7, True),  # it makes a chain ten times as long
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

    def __str__(self):
        chosen = {name: value for name, value in vars(self).items() if value not in (False, "none")}
        return "-".join(name if value is True else str(value) for name, value in chosen.items())

    @property
    def conflicts(self):
        """The pairs of the table that it holds."""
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

    @property
    def lacks_density(self):
        """An improper prior has none."""
        return self.prior in ("diffuse", "ols") and self.command in ("density", "optimize")

    @property
    def works(self):
        return not (self.conflicts or self.lacks_density)

    @property
    def pairs(self):
        """A scheme counts only where a command uses it."""
        counted = [name for name in CHOICES if name != "scheme" or self.command in IDENTIFYING]
        return set(combinations([(name, getattr(self, name)) for name in counted], 2))

    @property
    def stop(self):
        return ROWS - HELD_OUT.get(self.command, 0)

    def text(self, units):
        y, p, r = (units[name] for name in NAMES)
        shocks, parts = SCHEMES[self.scheme]
        controlled = [part for part in parts if part != "other"]
        options = [
            f"first_obs = {FIRST + 1}, last_obs = {self.stop}, bvar_replic = {DRAWS}, bvar_burnin = 4",
            f"conf_sig = [0.5 0.9], forecast = {HORIZON}, irf = {HORIZON}, first_origin = {FIRST_ORIGIN + 1}",
            f"identification = {self.scheme}, only_shocks = ({', '.join(parts)})",
            f"controlled_varexo = ({', '.join(controlled)})",
            PRIORS[self.prior][0],
            VOLATILITIES[self.volatility][0],
        ]
        flags = {
            "gaps = estimate": self.gaps != "none" or self.command == "nowcast",
            "exogenous = (x)": self.exogenous,
            "prefilter = 1": self.prefilter,
            f"at = {AT + 1}": self.dated,
            "bvar_stable": self.stable,
        }
        options += [option for option, holds in flags.items() if holds]
        lines = [
            f"var y (observed_as = '{self.observed_as}') p r; varobs y p r;",
            "bvar_derived; change = y - y(-1); total = cumsum(p); end;",
            f"bvar_steady_state; p, [{p}, {3 * p}]; r, [{3 * r}, {6 * r}]; end;" if self.steady_state else "",
            EXCLUSIONS[self.exclusions][0],
            shocks,
            f"conditional_forecast_paths; var change; periods 3; values {0.25 * y}; end;",
            f"bvar_{self.command}({', '.join(filter(None, options))}) {self.lags};",
        ]
        return "\n".join(lines)


def widened(case, pair, covered, rng):
    """With one choice after another changed, so that it still works and holds the most pairs that are new."""
    options = CHOICES | EXTRAS
    free = [name for name in options if name not in dict(pair)]
    for name in 2 * rng.sample(free, len(free)):
        tried = [replace(case, **{name: value}) for value in rng.sample(options[name], len(options[name]))]
        able = [each for each in tried if each.works and pair in each.pairs]
        case = max(able, key=lambda each: len(each.pairs - covered))
    return case


def walk():
    """Cases that work, which hold every pair that can; and the plainest case of each pair that cannot."""
    rng, working, refused, covered = random.Random(0), [], [], set()
    choices = [(name, value) for name, values in CHOICES.items() for value in values]
    for pair in reversed(list(combinations(choices, 2))):
        plainest = [Case(**{"prior": prior, "command": "irf", **dict(pair)}) for prior in PRIORS]
        if pair in covered or pair not in plainest[0].pairs:
            continue
        if able := [case for case in plainest if case.works]:
            working.append(widened(able[0], pair, covered, rng))
            covered |= working[-1].pairs
        else:
            refused.append(min(plainest, key=lambda case: (case.lacks_density, len(case.conflicts))))
    return working, [*refused, Case(steady_state=True, prefilter=True)]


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


def execute(case, units, frame):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", BvarWarning)
        return bvarlang.Interpreter(frame).execute(case.text(units))


def assert_close(found, expected, tolerance=1e-8):
    np.testing.assert_allclose(found, np.broadcast_to(expected, np.shape(found)), tolerance, tolerance)


def bands_in(struct):
    """Every summary among the results."""
    if isinstance(struct, dict):
        yield from (
            [struct] if "Median" in struct else (it for each in struct.values() for it in bands_in(each))
        )


def flat(struct):
    return (
        np.concatenate([flat(each) for each in struct.values()])
        if isinstance(struct, dict)
        else np.ravel(struct)
    )


class Run:
    """A method for each command checks its invariants, and returns figures that no change of units moves."""

    def __init__(self, case, units, frame=None):
        self.case, self.given_units = case, units
        self.frame = data_of(case, units) if frame is None else frame
        self.results = execute(case, units, self.frame)
        self.result, self.oo = getattr(self.results, case.command), self.results.oo_["bvar"]
        self.units = np.array([units[name] for name in (*NAMES, *DERIVED.values())])
        self.weights = np.array(WEIGHTS[case.observed_as] if case.gaps == "quarterly" else [1.0])

    def figures(self):
        for summary in bands_in(self.oo):
            assert np.isfinite(flat(summary)).all()
            edges = [
                flat(summary[name]) for name in ("Lower_90", "Lower_50", "Median", "Upper_50", "Upper_90")
            ]
            assert (np.diff(edges, axis=0) >= 0).all()
        figures = flat(dict(enumerate(getattr(self, self.case.command)())))
        assert np.isfinite(figures).all()
        return figures

    # The results and the data, with each series divided by its unit

    def unit_free(self, values, axis):
        moved = np.moveaxis(np.asarray(values), axis, -1)
        return np.moveaxis(moved / self.units[: moved.shape[-1]], -1, axis)

    @cached_property
    def draws(self):
        assert len(self.result.draws) == DRAWS
        return self.unit_free(self.result.draws, 1)

    def point(self, summary):
        return self.unit_free(as_array(summary["Point"]), 0)

    @cached_property
    def mean(self):
        """What prefilter takes off each row."""
        first = FIRST - self.case.lags - (TRAINING if self.case.prior == "primiceri" else 0)
        seen = self.frame[list(NAMES)].to_numpy()[first : self.case.stop] / self.units[:3]
        return np.nanmean(seen, axis=0) / [self.weights.sum(), 1, 1] if self.case.prefilter else np.zeros(3)

    @cached_property
    def seen(self):
        return self.frame[list(NAMES)].to_numpy() / self.units[:3] - self.mean * [self.weights.sum(), 1, 1]

    @cached_property
    def model(self):
        """The draws of Φ, Σ and any impact, whose exclusions and stability are checked on the way."""
        parameters, lagged = self.result.parameters, 3 * self.case.lags
        phi = self.unit_free(parameters["Phi"], 2).copy()
        phi[:, :lagged] *= np.tile(self.units[:3], self.case.lags)[:, None]
        if self.case.exclusions == "lags":
            assert not phi[:, 1:lagged:3, 0].any() and phi[:, [0, 2], 0].all()
        if self.case.exclusions == "all":
            assert not phi[:, :, 2].any() and phi[:, :, :2].all()
        if self.case.stable:
            companions = np.tile(np.eye(lagged, k=3), (len(phi), 1, 1))
            companions[:, :, :3] = phi[:, :lagged]
            assert np.abs(np.linalg.eigvals(companions)).max() < 1
        impact = self.unit_free(parameters["impact"], 1) if "impact" in parameters else None
        return phi, self.unit_free(self.unit_free(parameters["Sigma"], 1), 2), impact

    def regressors(self, series, row):
        """(..., k): of this row, from `series` (..., rows, 3) and by the names that the results give."""
        columns = []
        for label in self.result.parameters["regressors"]:
            name, _, lag = label.rstrip(")").partition("(-")
            earlier = row - int(lag or 0)
            if name in NAMES:
                columns.append(series[..., earlier, NAMES.index(name)])
            else:
                columns.append(np.full(series.shape[:-2], self.frame.x.iloc[earlier] if name == "x" else 1.0))
        return np.stack(columns, axis=-1)

    def assert_meets_data(self, paths, first):
        """`paths` is (draws, series, rows), from the row `first` on."""
        seen, y = self.seen[first : first + paths.shape[2]].T, paths[:, 0]
        published = np.lib.stride_tricks.sliding_window_view(y, len(self.weights), axis=1) @ self.weights
        for found, expected in ((published, seen[0, len(self.weights) - 1 :]), (paths[:, 1:3], seen[1:])):
            assert not np.isnan(expected).all()
            assert_close(found[:, ~np.isnan(expected)], expected[~np.isnan(expected)])

    def assert_derived_follow(self, paths, mean=0.0):
        assert_close(paths[:, 3, ..., 1:], np.diff(paths[:, 0]))
        assert_close(np.diff(paths[:, 4]), paths[:, 1, ..., 1:] + mean)

    # The commands

    @property
    def log_jacobian(self):
        """Each value that the marginal likelihood explains brings in the log of its series' unit."""
        counts = np.isfinite(self.result._outcome.arrays["observations"].values).sum(axis=0)
        assert self.case.gaps != "none" or (counts == ROWS - FIRST).all()
        return counts @ np.log(self.units[:3])

    def density(self):
        return [self.oo["log_marginal_data_density"] + self.log_jacobian]

    def optimize(self):
        densities = self.result.table()["log density"].to_numpy()
        return [densities + self.log_jacobian]

    def estimate(self):
        (phi, sigma, _), found = self.model, self.oo["estimate"]
        assert np.linalg.eigvalsh(sigma).min() > 0
        figures = [phi, sigma, found["roots"]]
        if self.case.steady_state:
            lags = phi[:, : 3 * self.case.lags].reshape(DRAWS, -1, 3, 3).sum(axis=1)
            settled = phi[:, None, 3 * self.case.lags] @ np.linalg.inv(np.eye(3) - lags)
            assert_close(
                self.unit_free(as_array(found["steady_state"]["Mean"]), 0)[:, 0], settled.mean(axis=0)[0]
            )
        if self.case.volatility != "constant" or self.case.prior == "primiceri":
            figures.append(deviations := self.unit_free(as_array(found["volatility"]["Mean"]), 0))
            if self.case.dated:
                assert_close(
                    deviations[:, AT - FIRST], np.sqrt(sigma.diagonal(axis1=1, axis2=2)).mean(axis=0)
                )
        return figures

    def forecast(self):
        self.assert_derived_follow(self.draws, self.mean[1])
        quiet, phi = self.unit_free(as_array(self.oo["forecast"]["no_shock"]["Mean"]), 0), self.model[0]
        if self.case.gaps == "none" and self.case.prior != "primiceri":
            series = np.tile(self.seen, (DRAWS, 1, 1))
            for row in range(ROWS, ROWS + HORIZON):
                series[:, row] = np.einsum("dk,dkn->dn", self.regressors(series, row), phi)
            assert_close(quiet[:3], series[:, ROWS:].mean(axis=0).T)
        return [self.draws, quiet, self.point(self.oo["forecast"]["no_shock"])]

    def nowcast(self):
        filled, periods = self.oo["nowcast"]["filled"], self.oo["nowcast"]["periods"]
        centres = self.unit_free([as_array(filled[name]) for name in ("Mean", "Point")], 1)
        self.assert_meets_data(centres, FIRST)
        self.assert_derived_follow(centres, self.mean[1])
        spread = self.unit_free(np.sqrt(as_array(filled["Var"])), 0)
        known = ~np.isnan(self.seen[FIRST:ROWS].T)
        known[0] &= len(self.weights) == 1
        np.testing.assert_array_equal(spread[:3] < 1e-9, known)
        later = {name: values / self.units[at] for at, (name, values) in enumerate(periods["Mean"].items())}
        assert len(later["r"]) == HORIZON
        assert len(later["y"]) == {"quarterly": 2, "edge": HORIZON + 2}.get(self.case.gaps, HORIZON)
        if self.case.gaps == "quarterly":  # the last quarter of the sample is not yet out
            assert_close(later["y"][0], centres[0, 0, -len(self.weights) :] @ self.weights)
            assert_close(later["change"][1], later["y"][1] - later["y"][0])
        return [centres, spread, later]

    def evaluate(self):
        forecasts = self.result.table("forecasts")
        scored = forecasts[forecasts.outcome.notna()]
        units = scored.variable.map(dict(zip((*NAMES, *DERIVED), self.units, strict=True))).to_numpy(float)
        assert set(scored.variable) >= set(NAMES) and (scored.crps > 0).all()

        # Nothing that was not yet out may move a forecast from the first origin.
        changed, late = self.frame.copy(), np.argmax(~np.isnan(self.seen[:ROWS][::-1]), axis=0)
        for column, delay in enumerate(late):
            changed.iloc[FIRST_ORIGIN + 1 - delay :, column] *= 1.5
        others = execute(self.case, self.given_units, changed).evaluate.table("forecasts")
        first = forecasts.origin == forecasts.origin[0]
        np.testing.assert_array_equal(others.forecast[first], forecasts.forecast[first])
        assert not others.forecast.equals(forecasts.forecast)
        return [scored.forecast / units, scored.crps / units, scored.log_score + np.log(units), scored.pit]

    def assert_identified(self):
        phi, sigma, impact = self.model
        assert_close(impact.mT @ np.linalg.solve(sigma, impact), np.eye(impact.shape[2]))
        lags = phi[:, : 3 * self.case.lags].reshape(DRAWS, -1, 3, 3).sum(axis=1)
        match self.case.scheme:
            case "cholesky":
                assert_close(impact, np.linalg.cholesky(sigma))
            case "squareroot":
                assert_close(self.result.parameters["impact"], self.result.parameters["impact"].mT)
            case "longrun":
                assert_close(np.triu(np.linalg.solve(np.eye(3) - lags.mT, impact), 1), 0)
            case "sign":
                assert (impact[:, 2] > 0).all() and (impact[:, 1] < 0).all()
            case "exact":
                assert_close([impact[:, 0], np.linalg.solve(sigma, impact)[:, 1]], 0)
                assert (impact[:, 2] > 0).all()
            case "iv":
                assert (impact[:, 2] > 0).all()

    def plain_responses(self, impact):
        """(draws, variables, shocks, periods)."""
        periods = plain_responses(self.model[0], impact.mT, HORIZON, self.case.lags)
        return np.stack(periods, axis=-1).swapaxes(1, 2)

    def irf(self):
        self.assert_identified()
        assert_close(self.draws[:, :3], self.plain_responses(self.model[2]))
        self.assert_derived_follow(self.draws)
        return [self.draws, self.point(self.oo["irf"])]

    def fevd(self):
        self.assert_identified()
        shares, (_, sigma, impact) = self.result.draws, self.model
        own, whole = (
            np.cumsum(self.plain_responses(it) ** 2, axis=3) for it in (impact, np.linalg.cholesky(sigma))
        )
        assert_close(shares[:, :3, : impact.shape[2]], own / whole.sum(axis=2, keepdims=True))
        assert_close(shares.sum(axis=2), 1)
        assert shares.min() > -1e-12
        return [shares, as_array(self.oo["fevd"]["Point"])]

    def shocks(self):
        self.assert_identified()
        shocks, (phi, sigma, impact) = self.result.draws, self.model
        if self.case.gaps != "quarterly" and self.case.prior != "primiceri":
            x = np.array([self.regressors(self.seen, row) for row in range(FIRST, ROWS)])
            plain = ((self.seen[FIRST:ROWS] - x @ phi) @ np.linalg.solve(sigma, impact)).mT
            assert_close(shocks[np.isfinite(plain)], plain[np.isfinite(plain)])
        return [shocks, as_array(self.oo["shocks"]["Point"])]

    def shock_decomposition(self):
        self.assert_identified()
        parts = np.concatenate([self.draws, self.point(self.oo["shock_decomposition"])[None]])
        self.assert_meets_data(parts.sum(axis=2), FIRST)
        self.assert_derived_follow(parts.sum(axis=2), self.mean[1])
        return [parts]

    def counterfactual(self):
        """With all its shocks, history repeats itself."""
        self.assert_identified()
        paths = np.concatenate([self.draws, self.point(self.oo["counterfactual"]["counterfactual"])[None]])
        self.assert_meets_data(paths, self.case.stop)
        self.assert_derived_follow(paths, self.mean[1])
        return [paths, self.point(self.oo["counterfactual"]["expected"])]

    def conditional_forecast(self):
        self.assert_identified()
        paths = np.concatenate([self.draws, self.point(self.oo["conditional_forecast"]["cond"])[None]])
        assert_close(paths[:, 0, 2] - paths[:, 0, 1], 0.25)
        self.assert_derived_follow(paths, self.mean[1])
        return [paths]


WORKING, REFUSED = walk()


@pytest.mark.parametrize("case", WORKING, ids=str)
def test_a_combination_keeps_its_invariants_in_any_units(case):
    figures = Run(case, dict.fromkeys(NAMES, 1.0)).figures()
    # A symmetric root depends on the series' units, unless they change alike.
    alike = case.scheme == "squareroot" and case.command in IDENTIFYING
    units = dict.fromkeys(NAMES, 1000.0) if alike else OTHER_UNITS
    assert_close(Run(case, units).figures(), figures, 1e-6)


@pytest.mark.parametrize("case", REFUSED, ids=str)
def test_a_conflict_is_refused_with_its_remedy(case):
    with pytest.raises(bvarlang.BvarError) as caught:
        Run(case, OTHER_UNITS)
    if case.conflicts:
        assert "does not go with" in caught.value.message
        assert any(conflict.remedy in caught.value.remedy for conflict, _ in case.conflicts)
    else:
        assert f"bvar_prior = {case.prior}" in caught.value.message and caught.value.remedy
