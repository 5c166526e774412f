"""What must hold of each command's results, whatever the model."""

import warnings
from functools import cache, cached_property

import numpy as np
from combination_cases import (
    AT,
    DERIVED,
    DRAWS,
    FIRST,
    FIRST_ORIGIN,
    HORIZON,
    ROWS,
    TRAINING,
    WEIGHTS,
    data_of,
    with_vintages,
)
from simulated import HEAD, NAMES, plain_responses

import bvarlang
from bvarlang.common.errors import BvarWarning

SERIES = (*NAMES, *DERIVED)


def execute(case, units, frame):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", BvarWarning)
        return bvarlang.Interpreter(with_vintages(frame) if case.has_vintages else frame).execute(
            case.text(units)
        )


def assert_close(found, expected, tolerance=1e-8):
    np.testing.assert_allclose(found, np.broadcast_to(expected, np.shape(found)), tolerance, tolerance)


def as_array(by_series):
    """A struct of `oo_`, with the series first and the period last. It leaves out the slower series."""
    kept = (each for name, each in by_series.items() if name not in ("quarter", "fall"))
    return np.array([list(each.values()) if isinstance(each, dict) else each for each in kept])


@cache
def simulated_shocks():
    """Those of the first variable in the first bvar_simulate of a run: a random walk's steps."""
    text = f"{HEAD}bvar_simulate(coefficients = [1 0 0; 0 1 0; 0 0 1], periods = {ROWS - FIRST});"
    return np.diff(bvarlang.Interpreter().execute(text).oo_["bvar"]["simulate"]["y"], prepend=0)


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
            if "Joint_lower" in summary:
                assert (flat(summary["Joint_lower_90"]) <= edges[1] + 1e-9 * np.abs(edges[1])).all()
                assert (flat(summary["Joint_upper_90"]) >= edges[3] - 1e-9 * np.abs(edges[3])).all()
        if self.case.choice("compared"):
            self.assert_compared()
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
        draws = self.unit_free(self.result.draws[:, : len(SERIES)], 1)
        if self.case.slower:
            self.assert_slower_follow(draws, self.result.draws[:, len(SERIES) :])
        return draws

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
        for label in getattr(self.results, self.case.command.replace("simulate", "estimate")).parameters[
            "regressors"
        ]:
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

    def assert_slower_follow(self, paths, slower):
        """Every path here starts with a quarter."""
        y, weights = paths[:, 0], self.weights if self.case.gaps == "quarterly" else np.ones(3) / 3
        quarters, ends = slower[:, 0] / self.units[0], np.arange(5, y.shape[-1], 3)
        expected = np.stack([y[..., end + 1 - len(weights) : end + 1] @ weights for end in ends], axis=-1)
        if self.case.command == "shock_decomposition":
            tame = np.abs(paths).max(axis=(1, 2, 3)) < 1e6
            quarters, expected = quarters[tame].sum(axis=1), expected[tame].sum(axis=1)
        mean = 0 if self.case.command == "irf" else self.mean[0] * weights.sum()
        assert_close(quarters[..., ends], expected + mean)
        assert np.isnan(quarters[..., 0::3]).all() and np.isnan(quarters[..., 1::3]).all()
        if slower.shape[1] > 1:
            np.testing.assert_array_equal(slower[:, 1, 1:], np.diff(paths[:, 2]) < 0)

    def assert_compared(self):
        other, one = (each for each in self.results.commands if each.label in ("other", "one"))
        if self.case.command == "evaluate":
            mine, theirs = (each.table().set_index("variable").rmse["r"].to_numpy() for each in (one, other))
            assert_close(self.oo["compare"]["relative_rmse"]["one"]["r"], mine / theirs)
            errors = [each.table("forecasts").query("variable == 'r'") for each in (other, one)]
            pooled = self.results.pool.table("forecasts").query("variable == 'r'").forecast
            assert_close(pooled, (errors[0].forecast + 3 * errors[1].forecast) / 4)
        elif self.case.command in ("forecast", "conditional_forecast"):
            points = [
                each.table().query("variable == 'r'").Point.to_numpy()[-HORIZON:] for each in (other, one)
            ]
            pooled = self.results.pool.table().query("variable == 'r'").Point
            assert_close(pooled[-HORIZON:], (points[0] + 3 * points[1]) / 4)
            handed_over = self.oo["table"]["quarterly"]
            at = list(handed_over["dates"]).index("2021Q2")
            for label in ("one", "both"):
                assert_close(handed_over["values"][label]["r"][at], self.frame.r.iloc[ROWS - 3 : ROWS].mean())
            if self.case.prior != "ols":
                next_quarter = np.median(self.result.draws[:, 2, :3].mean(axis=1))
                assert_close(handed_over["values"]["one"]["r"][at + 1], next_quarter)

    # The commands

    def describe(self):
        found, seen = self.oo["describe"], self.frame[list(NAMES)].iloc[FIRST:ROWS]
        assert_close([found["mean"][name] for name in NAMES], seen.mean())
        assert [found["observations"][name] for name in NAMES] == seen.count().tolist()
        return [found["autocorrelation"], found["kurtosis"]]

    def diagnostics(self):
        tests = [self.oo["diagnostics"][name] for name in ("portmanteau", "normality")]
        assert all(0 <= each["p_value"] <= 1 for each in tests)
        return tests

    def simulate(self):
        """Its residuals, over each date's standard deviation, are the same numbers under every model."""
        data, found = self.unit_free(as_array(self.oo["simulate"])[:3], 0), self.oo["estimate"]
        if self.case.prior != "primiceri":
            series = np.vstack([self.seen[:FIRST], data.T - self.mean])
            phi = self.results.estimate.table("Phi").query("variable == 'y'").Point.to_numpy(copy=True)
            phi[: 3 * self.case.lags] *= np.tile(self.units[:3], self.case.lags)
            x = np.array([self.regressors(series, row) for row in range(FIRST + 2, ROWS)])
            if self.case.volatility == "constant":
                deviations = np.sqrt(self.results.estimate.table("Sigma").Point[0])
            else:
                deviations = found["volatility"]["Point"]["y"][2:]
            assert_close(
                (series[FIRST + 2 :, 0] * self.units[0] - x @ phi) / deviations, simulated_shocks()[2:]
            )
        return [data]

    def news(self):
        found = self.oo["news"]
        for name, new in found["new"].items():
            releases = sum(found["releases"][name].values())
            parts = found["old"][name] + found["revisions"][name] + releases + found["estimation"][name]
            assert_close(parts, new)
        units = dict(zip(SERIES, self.units, strict=True))
        assert_close(found["new"]["r"][:3] / units["r"], self.seen[ROWS - 3 : ROWS, 2] + self.mean[2])
        assert len(found["new"]["r"]) == 3 + HORIZON and found["revisions"]["p"].all()
        return [found[part][name] / units[name] for part in ("old", "revisions", "new") for name in SERIES]

    def lp(self):
        point = self.point(self.oo["lp"])
        if self.case.choice("sized"):
            assert_close(point[2, :, 0], 0.25)
        if self.case.scheme == "cholesky":
            assert_close(np.triu(point[:3, :3, 0], 1), 0)
        assert_close(point[3, :, 0], point[0, :, 0])
        return [point, self.unit_free(as_array(self.oo["lp"]["Upper_bound"]), 0)]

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
        later = {name: periods["Mean"][name] / unit for name, unit in zip(SERIES, self.units, strict=True)}
        assert len(later["r"]) == HORIZON
        assert len(later["y"]) == {"quarterly": 3, "edge": HORIZON + 2}.get(self.case.gaps, HORIZON)
        if self.case.gaps == "quarterly":  # the last quarter of the sample is not yet out
            assert_close(later["y"][0], centres[0, 0, -len(self.weights) :] @ self.weights)
            assert_close(later["change"][1], later["y"][1] - later["y"][0])
        return [centres, spread, later]

    def evaluate(self):
        forecasts = self.result.table("forecasts")
        scored = forecasts[forecasts.outcome.notna() & forecasts.variable.isin(SERIES)]
        units = scored.variable.map(dict(zip(SERIES, self.units, strict=True))).to_numpy(float)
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
            case "heteroskedasticity":
                if self.case.command == "irf" and not self.case.choice("sized"):
                    assert (self.point(self.oo["irf"])[:3, :, 0].diagonal() > 0).all()
            case "structural":
                assert_close([impact[:, 0, 0], impact[:, 0, 1], impact[:, 1, 1]], 0)
                assert (impact[:, 2, 2] > 0).all()
            case "overidentified":
                assert_close(np.linalg.solve(sigma, impact)[:, [1, 2, 2, 0], [0, 0, 1, 2]], 0)

    def plain_responses(self, impact):
        """(draws, variables, shocks, periods)."""
        periods = plain_responses(self.model[0], impact.mT, HORIZON, self.case.lags)
        return np.stack(periods, axis=-1).swapaxes(1, 2)

    def irf(self):
        self.assert_identified()
        impact = self.model[2]
        if self.case.choice("sized"):
            moves = np.median(impact[:, 2], axis=0) if self.case.scheme == "sign" else impact[:, 2, None]
            impact = impact * 0.25 / moves
        assert_close(self.draws[:, :3], self.plain_responses(impact))
        self.assert_derived_follow(self.draws)
        return [self.draws, self.point(self.oo["irf"])]

    def fevd(self):
        self.assert_identified()
        shares, (_, sigma, impact) = self.result.draws[:, : len(SERIES)], self.model
        own, whole = (
            np.cumsum(self.plain_responses(it) ** 2, axis=3) for it in (impact, np.linalg.cholesky(sigma))
        )
        if not self.case.cycles:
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
        if self.case.drawn == "prior":  # explosive draws have parts whose rounding swamps their sum
            parts = parts[np.abs(parts).max(axis=(1, 2, 3)) < 1e6]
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
        y, found = paths[:, 0], self.oo["conditional_forecast"]
        match self.case.path:
            case "value":
                assert_close(y[:, 2] - y[:, 1], 0.25)
            case "year" if self.case.gaps == "none":
                assert_close((y.sum(axis=1) + self.seen[ROWS - 6 : ROWS, 0].sum()) / 12, 2)
            case "bounds":
                assert paths[:, 2, :3].min() > 4 - 1e-8 and np.ptp(paths[:, 2, 0]) > 0
            case "stderr":
                assert 3e-4 < np.sqrt(np.mean((y[:-1, 1] - 2) ** 2)) < 2e-3
            case "baseline":
                assert_close(
                    [found["difference"][it]["y"][1] for it in ("Lower_90", "Upper_90")], self.units[0]
                )
        self.assert_derived_follow(paths, self.mean[1])
        return [paths]
