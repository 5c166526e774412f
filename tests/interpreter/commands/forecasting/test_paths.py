"""Paths on years, quarters and the ragged edge; relative and uncertain values; bounds; paths from files."""

import numpy as np
import pandas as pd
import pytest
from kalman import WEIGHTS, joint_normal
from scipy import stats
from simulated import HEAD, as_array, simulate
from support import fault_of, run_text, warnings_of

from bvarlang.cli.arguments import execute
from bvarlang.numerics.statistics.conditional import Loadings

QUARTERS = simulate(118).frame.set_index(pd.period_range("1990Q1", periods=118, freq="Q"))  # to 2019Q2
MONTHS = simulate(41).frame.set_index(pd.period_range("2000-01", periods=41, freq="M"))  # to 2003M5
GAPS = "gaps = estimate, bvar_prior = minnesota, bvar_prior_own_lag = 0.5, bvar_burnin = 10"


def scenario(paths, options="", draws=30, head=HEAD, horizon=7):
    options = f"forecast = {horizon}, bvar_replic = {draws}{', ' * bool(options)}{options}"
    return f"{head}\nconditional_forecast_paths;\n{paths}\nend;\nbvar_conditional_forecast({options}) 2;"


def fields(results):
    return results.oo_["bvar"]["conditional_forecast"]


def notices(results):
    return " ".join(message.text for message in results.conditional_forecast._outcome.messages)


class Mixed:
    """Quarterly y is published to 2002Q4, p to 2003M4 and r to 2003M5. Rows count from the first month."""

    def __init__(self, aggregate="mean"):
        self.weights = np.array(WEIGHTS[aggregate])
        self.head = f"var y (observed_as = '{aggregate}') p r; varobs y p r;"
        self.frame = MONTHS.copy()
        quarters = np.convolve(MONTHS.y, self.weights)[:41]
        self.frame["y"] = np.where((np.arange(41) % 3 == 2) & (np.arange(41) < 36), quarters, np.nan)
        self.frame.iloc[40, 1] = np.nan

    def run(self, paths, options="", draws=30, derived=""):
        text = scenario(paths, f"{GAPS}{', ' * bool(options)}{options}", draws, self.head + derived)
        return run_text(text, data=self.frame)

    def figure(self, variable, row, weights=(1,)):
        """Its weights on the rows from 2 to 47."""
        cells = np.zeros((48, 3))
        cells[row + 1 - len(weights) : row + 1, variable] = weights
        return cells[2:].ravel()

    def given_the_data(self, results):
        """For each draw: the mean and covariance of the rows from 2 to 47, by dense algebra."""
        values, weights = self.frame.to_numpy(), [self.weights, [1], [1]]
        cells = [(row, at) for row, at in np.argwhere(~np.isnan(values)) if row + 1 - len(weights[at]) >= 2]
        design = np.array([self.figure(at, row, weights[at]) for row, at in cells])
        initial = values[:2].copy()
        initial[:, 0] = values[2, 0] / self.weights.sum()
        parameters = results.conditional_forecast.parameters
        for phi, sigma in zip(parameters["Phi"], parameters["Sigma"], strict=True):
            mean, loadings = joint_normal(phi, [np.linalg.cholesky(sigma)] * 46, initial)
            mean, covariance = mean.ravel(), loadings.reshape(138, -1) @ loadings.reshape(138, -1).T
            gain = np.linalg.solve(design @ covariance @ design.T, design @ covariance).T
            errors = values[tuple(np.transpose(cells))] - design @ mean
            yield mean + gain @ errors, covariance - gain @ design @ covariance


@pytest.mark.parametrize("aggregate", WEIGHTS)
def test_a_path_revises_the_unpublished_values_and_the_future_jointly(aggregate):
    """A shift of each draw's own baseline moves everything by its regression on the shifted figures."""
    model = Mixed(aggregate)
    paths = "var y; periods 2003Q1, 2003Q4; values baseline + 1, baseline - 2;"
    paths += "var r; periods 2003Y; values baseline;"
    results = model.run(paths + "var p; periods 2003M5, 2; values baseline + 0.5;", draws=10)
    design = np.array(
        [
            *(model.figure(0, row, model.weights) for row in (38, 47)),
            model.figure(2, 47, [1 / 12] * 12),
            *(model.figure(1, row) for row in (40, 42)),
        ]
    )
    changes = [
        covariance @ design.T @ np.linalg.solve(design @ covariance @ design.T, [1, -2, 0, 0.5, 0.5])
        for _, covariance in model.given_the_data(results)
    ]
    expected = np.mean(changes, axis=0).reshape(46, 3).T
    assert as_array(fields(results)["difference"]["Mean"]) == pytest.approx(expected[:, 39:], abs=1e-7)
    with_edge = results.conditional_forecast.table("difference").Mean.to_numpy().reshape(3, 12)
    assert with_edge == pytest.approx(expected[:, 34:], abs=1e-7)


@pytest.mark.parametrize(
    ("row", "date"), [(38, "2003Q1"), pytest.param(44, "2003Q3", marks=pytest.mark.slow)]
)
def test_bounds_under_missing_values_give_each_draw_its_truncated_normal(row, date):
    model, derived = Mixed(), "bvar_derived; quarter = quarterly(y); earlier = quarter(-2); end;"
    results = model.run(f"var y; periods {date}; bounds [-0.5, 2];", draws=600, derived=derived)
    weights = model.figure(0, row, model.weights)
    means, variances = np.transpose(
        [(weights @ m, weights @ v @ weights) for m, v in model.given_the_data(results)]
    )
    drawn = results.conditional_forecast.draws[:, 4 if row == 38 else 3, 3]
    lower, upper, values = ((each - means) / np.sqrt(variances) for each in (-0.5, 2, drawn))
    assert (
        0.05 < np.mean(stats.norm.cdf(upper) - stats.norm.cdf(lower)) < 0.8
    )  # some pass freely, some do not
    assert stats.kstest(stats.truncnorm.cdf(values, lower, upper), "uniform").pvalue > 0.01


@pytest.mark.parametrize(
    ("options", "blocks"),
    [
        ("volatility = (common, student)", ""),
        ("volatility = pandemic, pandemic_start = 2003M2", ""),
        ("volatility = markov, regimes = 2", ""),
        ("volatility = breaks, break_dates = (2002M1)", ""),
        ("prefilter = 1", ""),
        ("", "bvar_steady_state; y, [-1, 3]; p, [0, 3]; r, [2, 6]; end;"),
    ],
)
def test_the_chains_missing_values_have_the_distribution_that_a_scenario_assumes(
    options, blocks, monkeypatch
):
    noise, own_noise = [], Loadings.own_noise
    monkeypatch.setattr(Loadings, "own_noise", lambda self: noise.append(own_noise(self)) or noise[-1])
    Mixed().run("var y; periods 2003Q1; bounds [0, inf];", options, draws=120, derived=blocks)
    assert noise[0].shape[1] > 5 and stats.kstest(np.concatenate(noise).ravel(), "norm").pvalue > 0.01


def test_controlled_shocks_leave_the_past_alone_but_a_judgement_on_it_counts():
    model, policy = Mixed(), "var r; periods 1:2; values 9;"
    alone, both = (
        model.run(paths, "controlled_varexo = (r)")
        .conditional_forecast.table("difference")
        .set_index(["variable", "period"])
        for paths in (policy, policy + "var p; periods 2003M5; values baseline + 1;")
    )
    assert not alone.Mean.loc["y"].iloc[:6].any() and alone.Mean.loc["y"].iloc[6:].all()
    assert both.Mean.loc["p", "2003M5"] == pytest.approx(1) and both.Mean.loc["y", "2003M5"]


@pytest.mark.parametrize(
    "options",
    [
        "volatility = (common, student)",
        "volatility = pandemic, pandemic_start = 2003M2",
        "prefilter = 1",
    ],
)
def test_every_kind_of_condition_at_once(options):
    derived = (
        "bvar_derived; growth = 4*(y - y(-1)); by_quarter = 4*diff(quarterly(y)); year = annual(p); end;"
    )
    paths = """var growth; periods 2003Q2:2003Q3; values [1 2];  var year; periods 2003Y; values 3;
               var r; periods 1:7; bounds [7, inf];  var p; periods 2003M5; values 2; stderr 0.1;"""
    draws = Mixed().run(paths, options, derived=derived).conditional_forecast.draws
    assert draws[:, 4, [0, 3]] == pytest.approx(np.tile([1, 2], (30, 1))) and (draws[:, 5, 6] == 3).all()
    assert draws[:, 2].min() > 7 and draws[:, 0].std(axis=0).min() > 0.01


def test_a_published_date_is_dropped_with_a_notice():
    model = Mixed()
    longer = model.run(
        "var y; periods 2002Q3:2003Q1; values [7 8 3]; var p; periods 2003M4:2003M5; values 2;"
    )
    shorter = model.run("var y; periods 2003Q1; values 3; var p; periods 2003M5; values 2;")
    assert np.array_equal(longer.conditional_forecast.draws, shorter.conditional_forecast.draws)
    assert "y has been published for 2002Q3 to 2002Q4" in notices(longer)
    assert (
        "same as the baseline" in warnings_of(scenario("var r; periods 2018Y; values 1;"), data=QUARTERS)[0]
    )


def test_a_bare_number_on_a_lower_frequency_says_what_it_implies():
    said = notices(Mixed("growth").run("var y; periods 2:4; values 2;"))
    assert "makes the quarter's figure 6" in said and "write periods 2003Q3" in said
    head = HEAD + "bvar_derived; growth = diff(annual(y)); end;"
    results = run_text(scenario("var growth; periods 3; values 1;", head=head), data=QUARTERS)
    assert (
        "imposed on the year 2020Y" in notices(results)
        and fields(results)["cond"]["Median"]["growth"][1] == 1
    )


def test_a_years_figure_counts_its_published_quarters_and_leaves_the_others_free():
    draws = run_text(
        scenario("var r; periods 2019Y:2020Y; values 5;"), data=QUARTERS
    ).conditional_forecast.draws
    assert (draws[:, 2, :2].sum(axis=1) + QUARTERS.r[-2:].sum()) / 4 == pytest.approx([5] * 30)
    assert draws[:, 2, 2:6].mean(axis=1) == pytest.approx([5] * 30) and draws[:, 2].std(axis=0).min() > 0.1


@pytest.mark.parametrize(
    ("values", "factor", "shift"),
    [
        ("baseline + 1", 1, 1),
        ("baseline-0.5", 1, -0.5),
        ("baseline", 1, 0),
        ("(baseline + 2*step)", 1, 0.5),
        ("baseline - [1 2]", 1, [-1, -2]),
        ("1.1*baseline + step", 1.1, 0.25),
    ],
)
def test_values_relative_to_each_draws_own_baseline(values, factor, shift):
    text = "step = 0.25;\n" + scenario(f"var r; periods 2:3; values {values};") + "bvar_forecast 2;"
    results = run_text(text, data=QUARTERS)
    given, free = (each.draws[:, 2, 1:3] for each in (results.conditional_forecast, results.forecast))
    assert given == pytest.approx(factor * free + shift)


def test_a_matlab_variable_called_baseline_keeps_its_meaning():
    paths = "var r; periods 1, 2, 3, 4; values baseline, baseline -1, (baseline + 1);"
    found = fields(run_text("baseline = 3;\n" + scenario(paths), data=QUARTERS))
    assert list(found["cond"]["Median"]["r"][:4]) == [3, 3, -1, 4]


def test_uncertain_values_are_normal_independent_and_cut_by_bounds():
    paths = "var r; periods 1, 2; values 3, 4; stderr 0.5, 2;"
    paths += "var p; periods 3; values 1; stderr 1; bounds [0.5, inf];"
    results = run_text(scenario(paths, draws=2000), data=QUARTERS)
    draws = results.conditional_forecast.draws
    laws = stats.norm(3, 0.5), stats.norm(4, 2), stats.truncnorm(-0.5, np.inf, 1)
    for values, law in zip((draws[:, 2, 0], draws[:, 2, 1], draws[:, 1, 2]), laws, strict=True):
        assert stats.kstest(values, law.cdf).pvalue > 0.01
    assert abs(np.corrcoef(draws[:, 2, :2].T)[0, 1]) < 0.07
    assert fields(results)["cond"]["Point"]["r"][:2] == pytest.approx([3, 4])


def test_an_exogenous_path_may_be_relative_and_uncertain():
    frame = QUARTERS.assign(oil=np.sin(np.arange(118.0)))
    text = scenario(
        "var oil; periods 1; values baseline + 2; stderr 3;", "exogenous = (oil), last_obs = 100", 1000
    )
    results = run_text(text + "conditional_forecast_paths; end; bvar_forecast 2;", data=frame)
    given, slopes = results.conditional_forecast.draws, results.conditional_forecast.parameters["Phi"][:, -1]
    changes = (given - results.forecast.draws)[:, :, 0] / slopes
    assert (
        changes[:, 0] == pytest.approx(changes[:, 2])
        and stats.kstest(changes[:, 0], "norm", (2, 3)).pvalue > 0.01
    )


@pytest.mark.parametrize(
    ("option", "controlled"),
    [pytest.param("", [1, 1, 1], marks=pytest.mark.slow), (", controlled_varexo = (p, r)", [0, 1, 1])],
)
def test_bounds_beside_a_value_agree_with_plain_rejection(option, controlled):
    """The bound on the change follows from the bounded levels, so it is met in another way."""
    frame, head = simulate(20_000).frame, HEAD + "bvar_derived; change = diff(r); end;"
    free = run_text(
        HEAD + "bvar_forecast(bvar_prior = diffuse, forecast = 3, bvar_replic = 2) 2;", data=frame
    )
    floor = round(free.oo_["bvar"]["forecast"]["no_shock"]["Point"]["r"][0] + 0.3, 2)
    paths = f"var r; periods 1:3; bounds [{floor}, inf]; var change; periods 3; bounds [-inf, 0.3];"
    text = scenario(paths + "var p; periods 2; values 1;", f"bvar_prior = diffuse{option}", 4000, head, 3)
    result = run_text(text, data=frame).conditional_forecast
    phi, sigma = (result.parameters[name].mean(axis=0) for name in ("Phi", "Sigma"))
    mean, loadings = joint_normal(phi, [np.linalg.cholesky(sigma)] * 3, frame.to_numpy()[-2:])
    rng, is_controlled = np.random.default_rng(0), np.tile(controlled, 3).astype(bool)
    direction = loadings[1, 1] * is_controlled / (loadings[1, 1, is_controlled] ** 2).sum()
    shocks, waiting = rng.standard_normal((4000, 9)), np.arange(4000)
    while len(waiting):  # the shocks that are not controlled keep their first draw
        tried = np.where(is_controlled, rng.standard_normal((len(waiting), 100, 9)), shocks[waiting, None])
        tried += (1 - mean[1, 1] - tried @ loadings[1, 1])[..., None] * direction
        rates = mean[:, 2] + tried @ loadings[:, 2].T
        passed = (rates >= floor).all(axis=2) & (rates[..., 2] - rates[..., 1] <= 0.3)
        found = passed.any(axis=1)
        shocks[waiting[found]] = tried[found, passed[found].argmax(axis=1)]
        waiting = waiting[~found]
    plain = mean + np.einsum("tis,ds->dti", loadings, shocks)
    for variable, period in ((0, 0), (0, 2), (1, 2), (2, 0), (2, 1), (2, 2)):
        assert stats.ks_2samp(result.draws[:, variable, period], plain[:, period, variable]).pvalue > 0.01


def test_bounds_that_no_free_path_passes_and_bounds_that_all_pass():
    far, near = (
        run_text(
            scenario(f"var r; periods 1:12; bounds [{floor}, inf];", draws=200, horizon=12), data=QUARTERS
        )
        for floor in (25, -50)
    )
    assert 25 < far.conditional_forecast.draws[:, 2].min() < 25.01 and "far from anything" in notices(far)
    assert fields(far)["cond"]["Point"]["r"].min() == pytest.approx(25)
    assert not as_array(fields(near)["difference"]["Var"]).any() and fields(near)["largest_shock"] == 0


def test_a_rate_that_has_a_floor_and_never_falls():
    """Hardly any path above the floor keeps rising, so rejection alone would never finish."""
    paths = "var r; periods 1:12; bounds [6, inf]; var d; periods 1:12; bounds [0, inf];"
    text = scenario(paths, draws=100, head=HEAD + "bvar_derived; d = diff(r); end;", horizon=12)
    rates = run_text(text, data=QUARTERS).conditional_forecast.draws[:, 2]
    assert rates.min() > 6 and np.diff(rates).min() > 0


def test_the_point_path_under_bounds_needs_the_smallest_shocks():
    """If one bound binds, the most likely path is the one that has that value."""
    bounded, fixed = (
        fields(run_text(scenario(f"var r; periods 3; {path};"), data=QUARTERS))
        for path in ("bounds [6, 8]; var y; periods 1:4; bounds [-99, 99]", "values 6")
    )
    assert as_array(bounded["cond"]["Point"]) == pytest.approx(as_array(fixed["cond"]["Point"]))


def test_a_path_from_a_file_is_matched_by_date(tmp_path):
    QUARTERS.to_csv(tmp_path / "data.csv", index_label="date")
    (tmp_path / "ois.csv").write_text("date,rate\n2019Q2,9\n2019Q3,1\n2019Q4,2\n2020Q1,3\n2020Q2,\n")
    (tmp_path / "monthly.csv").write_text(
        "date,rate\n" + "".join(f"2019-{at:02},{at}\n" for at in range(4, 13))
    )
    (tmp_path / "undated.csv").write_text("rate\n1\n2\n3\n")

    def text(path):
        head = HEAD + "bvar_data; curve = quarterly('monthly.csv!rate'); end;"
        return scenario(f"var r; {path};", "datafile = data", head=head)

    for path, expected in (
        ("periods 2019Q1:2020Q1; values 'ois.csv!rate'", [1, 2, 3]),
        ("periods 1:2, 3; values 'curve', 'ois.csv!rate'", [8, 11, 3]),
    ):
        results = run_text(text(path), folder=tmp_path)
        assert list(fields(results)["cond"]["Median"]["r"][:3]) == pytest.approx(expected)
    for path, cause in (
        ("periods 1:4; values 'ois.csv!rate'", "'ois.csv!rate' has no value for 2020Q2"),
        ("periods 1; values 'monthly.csv!rate'", "is monthly, but the periods of its path are quarters"),
        ("periods 1; values 'undated.csv!rate'", "undated.csv has no dates"),
        ("periods 1; values 'ois.csv!rat'", "rat"),
        ("periods 1; values 'lost.csv!rate'", "lost.csv"),
    ):
        assert cause in fault_of(text(path), folder=tmp_path)


def test_a_very_long_scenario_announces_its_length(tmp_path, capsys):
    QUARTERS.to_csv(tmp_path / "data.csv", index_label="date")
    text = scenario(
        "var r; periods 1:1000; values 1;", "datafile = data, volatility = common", 1000, horizon=1000
    )
    (tmp_path / "long.mod").write_text(text)
    assert execute(["check", str(tmp_path / "long.mod")]) == 0
    assert "1,000 conditions in each of 1,000 draws will take about" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("paths", "cause"),
    [
        ("var r; periods 1:2; values [0, Inf];", "write bounds [0, inf]; in place of values"),
        (
            "var r; periods 1:3; bounds [0, 1]; var r; periods 2; values 5;",
            "[0, 1], contradict its value of 5 in period 2",
        ),
        ("var r; periods 2; values baseline - 9; bounds [0, inf];", "baseline - 9 in period 2 in some draws"),
        (
            "var r; periods 1:2; values 1; var d; periods 2; bounds [1, 2];",
            "the bounds of d in period 2 cannot hold",
        ),
        ("var r; periods 1:2; bounds [0, 1]; var d; periods 2; bounds [2, 3];", "in period 2 cannot hold"),
        ("var r; periods 1:3; bounds [0, 1]; var r; periods 2; bounds [2, 3];", "in period 2 leave no room"),
        ("var r; periods 1; bounds [1, 0];", "the lower one first"),
        ("var r; periods 1; bounds (0, inf);", "Write [0, inf]."),
        ("var r; periods 1; bounds 0;", "bounds are two different numbers"),
        ("var r; periods 1; values 1; stderr -1;", "cannot be negative"),
        ("var r; periods 1; stderr 1;", "values is missing before"),
        ("var r; periods 1; values 1; values 2;", "var is missing before"),
        ("var r; periods 1; values (baseline^2);", "can only shift or scale the baseline"),
        ("var r; periods 2021Y; values 1;", "reaches the end of 2021Y, which is period 10"),
        ("var r; periods 2019Q3:2020Y; values 1;", "periods of different lengths"),
        ("var r; periods 2019M9; values 1;", "is monthly, but the data are quarterly"),
        ("var year; periods 2020Q1; values 1;", "year is annual, so it has no quarterly figures"),
        ("var r; periods 2020Y; values 1; var r; periods 3:6; values 1;", "already fix r"),
    ],
)
def test_faults(paths, cause):
    head = HEAD + "bvar_derived; d = diff(r); year = annual(y); end;"
    assert cause in fault_of(scenario(paths, head=head), data=QUARTERS)
