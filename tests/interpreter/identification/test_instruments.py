"""Several instruments for one shock, their tests, and instruments that cannot be trusted."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.optimize import minimize
from simulated import HEAD, NAMES, as_array, simulate
from statsmodels.multivariate.manova import MANOVA
from statsmodels.tsa.api import VAR
from support import fault_of, run_text, warnings_of

from bvarlang.numerics.identification import instrument_tests

SHOCKS = simulate(300).shocks
NOISE = np.random.default_rng(1).standard_normal((300, 3))
FRAME = simulate(300).frame.assign(
    z=SHOCKS[:, 2] + NOISE[:, 0], w=3 * SHOCKS[:, 2] + 6 * NOISE[:, 1], v=SHOCKS[:, 0] + NOISE[:, 2]
)
FIT = VAR(FRAME[list(NAMES)].to_numpy()).fit(2)


def text(lines, options="", before=""):
    command = f"bvar_irf(identification = iv, bvar_prior = ols, irf = 1, bvar_replic = 10{options}) 2;"
    return f"{HEAD}{before} bvar_instruments; {lines} end; {command}"


def results(lines, options="", frame=FRAME):
    return run_text(text(lines, options), data=frame).oo_["bvar"]


def test_several_instruments_are_two_stage_least_squares():
    stage = sm.OLS(FIT.resid[:, 2], sm.add_constant(FRAME[["z", "w"]].to_numpy()[2:])).fit()
    slopes = FIT.resid.T @ stage.fittedvalues / (FIT.resid[:, 2] @ stage.fittedvalues)
    found = results("m, r, z; m, r, w;", ", shock_size = unit")
    assert as_array(found["irf"]["Point"]).ravel() == pytest.approx(slopes)
    assert found["instruments"]["m"]["first_stage_F"] == pytest.approx(stage.fvalue)


@pytest.mark.parametrize("prior", ["diffuse", "ols"])
def test_the_draws_of_several_instruments_centre_on_the_estimate_also_with_other_shocks(prior):
    model = text("m, r, z; d, y, v; m, r, w;", ", joint_instruments").replace("= 10", "= 200")
    found = run_text(model.replace("ols", prior), data=FRAME).oo_["bvar"]
    assert as_array(found["irf"]["Median"]) == pytest.approx(as_array(found["irf"]["Point"]), abs=0.08)
    assert found["instruments"]["m"]["overidentification"]["df"] == 1


def test_the_j_statistic_is_the_minimum_of_the_gmm_criterion():
    z = sm.OLS(FRAME[["z", "w"]].to_numpy()[2:], FIT.endog_lagged).fit().resid
    fitted = z @ np.linalg.lstsq(z, FIT.resid[:, 2])[0]

    def moments(slopes):
        errors = FIT.resid[:, :2] - np.outer(FIT.resid[:, 2], slopes)
        return (errors[:, :, None] * z[:, None]).reshape(-1, 4)

    first = moments(FIT.resid[:, :2].T @ fitted / (fitted @ fitted))
    weights = np.linalg.inv(first.T @ first)
    least = minimize(
        lambda slopes: moments(slopes).sum(axis=0) @ weights @ moments(slopes).sum(axis=0), [0, 0]
    )
    found = results("m, r, z; m, r, w;")["instruments"]["m"]["overidentification"]
    assert [found["statistic"], found["df"]] == pytest.approx([least.fun, 2])


def test_predictability_and_invertibility_are_the_tests_of_statsmodels():
    found = results("m, r, z;")["instruments"]["m"]
    predicted = sm.OLS(FRAME.z.to_numpy()[2:], FIT.endog_lagged).fit()
    assert found["predictability"]["p_value"] == pytest.approx(predicted.f_pvalue)
    x = np.column_stack([FIT.endog_lagged, FRAME.z.shift(1)[2:], FRAME.z.shift(2)[2:]])[2:]
    test = MANOVA(FIT.endog[4:], x).mv_test([("z", np.eye(9)[-2:])]).results["z"]["stat"]
    assert found["invertibility"]["p_value"] == pytest.approx(test.loc["Wilks' lambda", "Pr > F"])


def test_instruments_of_different_shocks_and_a_shock_that_the_var_cannot_see_are_warned_of():
    assert not warnings_of(text("m, r, z; m, r, w;"), data=FRAME)
    assert "imply different impacts" in warnings_of(text("m, r, z; m, r, v;"), data=FRAME)[0]
    news = FRAME.assign(z=FRAME.z + np.roll(SHOCKS[:, 0], -1))  # it also foresees a later shock
    assert "help to predict the series" in warnings_of(text("m, r, z;"), data=news)[0]


@pytest.mark.slow
def test_the_tests_reject_true_models_at_their_rate():
    p_values = []
    for seed in range(1000):
        data = simulate(300, seed=seed)
        values = data.frame.to_numpy()
        x, y = sm.add_constant(values[20:-1], prepend=False), values[21:]
        z = data.shocks[21:, 2:] + np.random.default_rng([seed, 1]).standard_normal((len(y), 2))
        z[:60] = np.nan
        verdicts = (
            instrument_tests.predictability(x, 3, z),
            instrument_tests.invertibility(x, y, z, 1),
            instrument_tests.overidentification(x, y, z, [2]),
        )
        p_values.append([each.p_value for each in verdicts])
    print(rates := np.mean(np.array(p_values) < 0.05, axis=0))
    assert rates == pytest.approx([0.05] * 3, abs=0.02)


@pytest.mark.parametrize("prior", ["ols", "diffuse"])
def test_a_standard_deviation_on_the_instruments_own_dates(prior):
    frame = FRAME.assign(z=FRAME.z.where(FRAME.index >= 150))
    frame.loc[150:, list(NAMES)] /= 2
    residuals = VAR(frame[list(NAMES)].to_numpy()).fit(2).resid[148:]
    slopes = np.cov(residuals.T, frame.z[150:])[-1, :3]
    expected = slopes / np.sqrt(slopes @ np.linalg.solve(residuals.T @ residuals / (150 - 7), slopes))
    model = text("m, r, z;", ", instrument_covariance = own_sample").replace("= 10", "= 200")
    found = run_text(model.replace("ols", prior), data=frame).oo_["bvar"]["irf"]
    assert as_array(found["Point"]).ravel() == pytest.approx(expected)
    assert as_array(found["Median"]).ravel() == pytest.approx(expected, abs=0.04)


@pytest.mark.parametrize(
    ("values", "doubt"),
    [
        (1.0 * (FRAME.index == 100), "the same value on all but 1 date"),
        (FRAME.z.where(FRAME.index >= 294), "values on only 6 dates"),
        (FRAME.z + 100 * (FRAME.index == 100), "of its variance on one date, row 101"),
    ],
)
def test_an_instrument_that_rests_on_a_few_dates_is_warned_of(values, doubt):
    assert doubt in warnings_of(text("m, r, z;").replace("ols", "diffuse"), data=FRAME.assign(z=values))[0]


@pytest.mark.parametrize(
    "values",
    [FRAME.r.shift(), 3 + FRAME.r.shift(2) - FRAME.y.shift(), FRAME.r.shift().where(FRAME.index > 200)]
    + [FRAME.r.shift().where(FRAME.index > 290), FRAME.v],
)
def test_an_instrument_that_is_a_regressor_is_refused(values):
    assert "z is a regressor" in fault_of(text("m, r, z;", ", exogenous = (v)"), data=FRAME.assign(z=values))


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (FRAME.assign(w=1 - 2 * FRAME.z), "z and w are collinear"),
        (
            FRAME.assign(z=FRAME.z.where(FRAME.index < 150), w=FRAME.w.where(FRAME.index > 147)),
            "2 dates in common",
        ),
    ],
)
def test_faults_of_several_instruments(frame, cause):
    assert cause in fault_of(text("m, r, z; m, r, w;"), data=frame)
