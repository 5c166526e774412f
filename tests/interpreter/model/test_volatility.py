"""Volatility through the language: closed forms for known scales, what forecasts carry on, and faults."""

import numpy as np
import pandas as pd
import pytest
from simulated import HEAD, IMPACT, LAG, as_array
from support import fault_of, run_text, warnings_of

from bvarlang.numerics.priors.conjugate.minnesota import Minnesota
from bvarlang.numerics.priors.independent.prior import Independent
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.settings import SamplerSettings, Stream
from bvarlang.numerics.var_model import VarModel
from bvarlang.numerics.volatility.common import Common
from bvarlang.numerics.volatility.individual import Individual
from bvarlang.numerics.volatility.resolution import steps_of_held_series
from bvarlang.numerics.volatility.student import Student

DATES = pd.period_range("1995Q1", "2021Q4", freq="Q")
START = DATES.get_loc("2020Q1")
SCALES = np.r_[np.ones(START), 3, 20, 1 + 9 * 0.5 ** np.arange(10)]
GIVEN = "volatility = pandemic, pandemic_scales = [3 20 10], pandemic_decay = 0.5"
QUICK = "bvar_burnin = 50, bvar_replic = 100"


def made_up(scales=SCALES):
    values = np.random.default_rng(3).standard_normal((len(DATES), 3)) * scales[: len(DATES), None] @ IMPACT
    for row in range(1, len(DATES)):
        values[row] += values[row - 1] @ LAG
    return pd.DataFrame(values, DATES, ["y", "p", "r"])


FRAME = made_up()
X, Y = np.column_stack([FRAME[:-1], np.ones(len(FRAME) - 1)]), FRAME[1:].to_numpy()
WEIGHTS = 1 / SCALES[1 : len(FRAME), None]
PHI = np.linalg.lstsq(X * WEIGHTS, Y * WEIGHTS)[0]
SCATTER = ((Y - X @ PHI) * WEIGHTS).T @ ((Y - X @ PHI) * WEIGHTS)


def results_of(commands, data=FRAME):
    return run_text(HEAD + commands, data=data).oo_["bvar"]


@pytest.mark.parametrize("prior, divisor", [("ols", len(Y) - 4), ("diffuse", len(Y) - 8)])
def test_given_scales_are_weighted_least_squares(prior, divisor):
    found = results_of(f"bvar_estimate(bvar_prior = {prior}, {GIVEN}, bvar_replic = 20) 1;")["estimate"]
    assert found["Phi"]["Point"] == pytest.approx(PHI)
    assert found["Sigma"]["Point"] == pytest.approx(SCATTER / divisor)
    assert (
        pytest.approx(np.sqrt(np.diag(SCATTER) / divisor) / WEIGHTS)
        == as_array(found["volatility"]["Point"]).T
    )
    assert found["volatility_parameters"]["Median"] == {"s0": 3, "s1": 20, "s2": 10, "decay": 0.5}


def test_at_takes_that_dates_covariance_and_leaves_forecasts_alone():
    text = f"bvar_irf(bvar_prior = diffuse, {GIVEN}, bvar_replic = 50, irf = 3%s) 1;"
    text += "bvar_forecast(forecast = 2) 1;"
    typical, dated = (results_of(text % at) for at in ("", ", at = 2020Q2"))
    assert as_array(dated["irf"]["Median"]) == pytest.approx(20 * as_array(typical["irf"]["Median"]))
    one, other = (as_array(each["forecast"]["with_shocks"]["Var"]) for each in (typical, dated))
    assert np.array_equal(one, other)


def test_forecasts_carry_the_decay_on():
    text = f"bvar_forecast(bvar_prior = diffuse, {GIVEN}, last_obs = 2020Q3, "
    text += "forecast = 1, bvar_replic = 8000) 1;"
    found = results_of(text + "bvar_estimate 1;")
    shocks = as_array(found["forecast"]["with_shocks"]["Var"]) - as_array(
        found["forecast"]["no_shock"]["Var"]
    )
    assert shocks[:, 0] == pytest.approx(5.5**2 * np.diag(found["estimate"]["Sigma"]["Point"]), rel=0.08)


@pytest.mark.parametrize("volatility", ["student", "common", "(individual, student)"])
def test_one_step_forecasts_have_the_variance_that_the_draws_imply(volatility):
    """By the moments of an inverse gamma and of a lognormal."""
    kinds = {"common": Common(), "individual": Individual(), "student": Student(12.0)}
    model = VarModel(
        Independent(Minnesota()), tuple(kind for name, kind in kinds.items() if name in volatility)
    )
    sample = Sample(FRAME.to_numpy()[60:], np.ones((len(FRAME) - 61, 1)), 1)
    draw = model.posterior(sample, SamplerSettings(1, Stream(0), 30)).kept
    values, rng = {name: each[0] for name, each in draw.latent.values.items()}, np.random.default_rng(0)
    squares = np.full(3, 12 / 10 if "student" in volatility else 1.0)
    if "rho" in values:
        level = values["rho"] * values["last log variance"] - values["mean log variance"]
        squares *= np.exp(level + values["sigma"] ** 2 / 2)
    ahead = next(draw[np.zeros(40_000, int)].ahead(rng))
    assert np.mean(ahead.deviations**2, axis=0) == pytest.approx(draw.root[0] ** 2 @ squares, rel=0.03)
    if volatility == "common":  # Σ is that of the mean log variance
        assert np.log(values["scales"]).mean() == pytest.approx(0, abs=1e-12)


def test_a_sample_that_ends_before_the_pandemic_has_constant_volatility():
    text = "bvar_forecast(bvar_prior = minnesota, last_obs = 2019Q4, forecast = 4, "
    text += "bvar_replic = 50, volatility = %s) 1;"
    one, other = (
        as_array(results_of(text % it)["forecast"]["with_shocks"]["Var"]) for it in ("pandemic", "constant")
    )
    assert np.array_equal(one, other)


def psi_of(options, head=""):
    dummies = run_text(
        f"{HEAD}{head}bvar_estimate(bvar_prior = minnesota, print_dummies, bvar_replic = 5, {options}) 1;",
        data=FRAME,
    ).estimate.table("dummies_covariance")
    return np.diag(dummies[["y", "p", "r"]]) ** 2


def ar1_variances(rows, *dummies):
    fits = [
        np.linalg.lstsq(np.column_stack([X[:, [at, 3]], *dummies])[:rows], Y[:rows, at])[1][0]
        for at in range(3)
    ]
    return np.array(fits) / (rows - 2 - len(dummies))


def test_psi_comes_from_the_rows_before_the_pandemic():
    assert psi_of(GIVEN) == pytest.approx(ar1_variances(START - 1))


def test_psi_allows_for_dummies_and_no_other_exogenous_series():
    head = "bvar_data; a = dummy(2020Q2); b = dummy(2020Q3:end); t = trend; end;"
    dummies = DATES[1:] == "2020Q2", DATES[1:] >= "2020Q3"
    assert psi_of("exogenous = (a, b, t)", head) == pytest.approx(ar1_variances(len(Y), *dummies))


@pytest.mark.parametrize("last", ["2020Q1", "2020Q2"])
@pytest.mark.parametrize("prior", ["minnesota", "independent"])
def test_one_or_two_pandemic_rows_run_and_say_what_rests_on_the_prior(prior, last):
    text = f"bvar_forecast(bvar_prior = {prior}, volatility = pandemic, last_obs = {last}, "
    text += f"forecast = 3, {QUICK}) 1;"
    assert np.isfinite(as_array(results_of(text)["forecast"]["with_shocks"]["HPDsup"])).all()
    assert any("s2 and the decay" in each for each in warnings_of(HEAD + text, data=FRAME))


def test_results_rescale_with_the_units_of_a_series():
    text = f"bvar_estimate(bvar_prior = independent, volatility = (individual, student), {QUICK}) 1;"
    units = np.array([1024.0, 1, 1 / 64])
    one, other = (
        as_array(results_of(text, data)["estimate"]["volatility"]["Median"])
        for data in (FRAME, FRAME * units)
    )
    assert other == pytest.approx(one * units[:, None], rel=1e-6)


def test_the_order_of_a_list_changes_no_draw():
    text = f"bvar_estimate(bvar_prior = minnesota, volatility = (%s), {QUICK}) 1;"
    one, other = (
        results_of(text % it)["estimate"]["Phi"]["Mean"] for it in ("common, student", "student, common")
    )
    assert np.array_equal(one, other)


def test_dates_that_rule_the_estimate_are_named_until_a_volatility_scales_them():
    text = HEAD + "bvar_irf(bvar_prior = minnesota, bvar_replic = 20%s) 1;"
    (warning,) = warnings_of(text % "", data=FRAME)
    assert "2020Q2" in warning and "volatility = pandemic" in warning
    assert warnings_of(text % f", {GIVEN}", data=FRAME) == []
    assert warnings_of(text % ", last_obs = 2019Q4", data=FRAME) == []


def test_rows_of_2020_that_mask_each_other_are_named_too():
    data = made_up(np.ones(len(DATES)))
    data.loc["2020Q1":"2020Q4", "y"] += [9, -9, 9, -9]
    (warning,) = warnings_of(
        HEAD + "bvar_irf(bvar_prior = minnesota, bvar_prior_tightness = 0.01, bvar_prior_own_lag = 0.3, "
        "bvar_replic = 20) 1;",
        data=data,
    )
    assert "2020Q3" in warning and "volatility = pandemic" in warning


@pytest.mark.parametrize("rows", [12, 20, 40, 200])
def test_no_date_rules_the_us_data_before_2020(rows):
    text = "var pie u r; varobs pie u r; bvar_estimate(datafile = us_macro, bvar_prior = minnesota, "
    for first in range(4, 204 - rows, 13):
        assert warnings_of(f"{text}first_obs = {first}, nobs = {rows}, bvar_replic = 5) 2;") == []


def test_a_short_chain_says_what_to_raise():
    (warning,) = warnings_of(HEAD + f"bvar_estimate(volatility = common, {QUICK}) 1;", data=FRAME)
    assert "few independent draws of the" in warning and "Raise bvar_replic to about" in warning


@pytest.mark.parametrize(
    "options, data, words",
    [
        ("volatility = pandemic, pandemic_start = 2030Q1", FRAME, "lies outside the data"),
        (
            "volatility = pandemic",
            FRAME.set_index(pd.period_range("1910", periods=len(FRAME), freq="Y")),
            "annual",
        ),
        ("volatility = pandemic", FRAME.reset_index(drop=True), "no default for undated data"),
        ("volatility = pandemic, pandemic_scales = [1 -2 3]", FRAME, "each a number above 0"),
        ("volatility = pandemic, bvar_prior = minnesota, first_obs = 2019Q4", FRAME, "give bvar_prior_psi"),
        ("volatility = pandemic, bvar_prior = ols", FRAME, "Give pandemic_scales and pandemic_decay"),
        ("volatility = (common, individual), bvar_prior = independent", FRAME, "does not go with"),
        ("volatility = individual", FRAME, "bvar_prior = independent"),
        ("volatility = common, at = 1990Q1", FRAME, "at = 1990Q1 lies outside the sample"),
    ],
)
def test_a_fault_names_its_cause(options, data, words):
    assert words in fault_of(HEAD + f"bvar_estimate({options}) 1;", data=data)


INDIVIDUAL = "bvar_estimate(bvar_prior = independent, volatility = individual, bvar_replic = 400) 2;"
HELD = FRAME.assign(r=(4 * FRAME.r).round().mask((DATES.year > 2003) & (DATES.year < 2016)).ffill() / 4)


def test_a_rate_that_is_held_for_years_keeps_the_volatility_of_its_rounding(caplog):
    with caplog.at_level("INFO"):
        deviations = results_of(INDIVIDUAL, HELD)["estimate"]["volatility"]["Median"]["r"]
    assert np.median(deviations[40:76]) == pytest.approx(0.25 / np.sqrt(12), rel=0.4)
    assert "r stays unchanged" in caplog.text and "rounded to 0.25" in caplog.text


def test_that_floor_follows_the_units():
    small, large = (
        results_of(INDIVIDUAL, HELD * [1, 1, unit])["estimate"]["volatility"] for unit in (1, 128)
    )
    assert large["Median"]["r"] == pytest.approx(128 * small["Median"]["r"], rel=1e-6)


def test_a_series_with_only_chance_repeats_gets_no_floor():
    rounded = Sample(FRAME.round(1).to_numpy(), np.ones((len(FRAME) - 1, 1)), 1)
    assert (np.diff(rounded.series, axis=0) == 0).any() and not steps_of_held_series(rounded).any()


def test_a_volatility_that_vanishes_in_a_straight_stretch_is_an_error():
    straight = FRAME.assign(p=FRAME.p.mask((DATES.year > 2001) & (DATES.year < 2018)).interpolate())
    fault = fault_of(HEAD + INDIVIDUAL, data=straight)
    assert "fits p exactly around 20" in str(fault) and "gaps = estimate" in str(fault)
