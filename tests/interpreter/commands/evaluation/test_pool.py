"""Pools of forecasts and of evaluations, and the tests that compare evaluations."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from simulated import HEAD, as_array, simulate
from support import fault_of, run_text

import bvarlang
from bvarlang.numerics.statistics import pools

FRAME = simulate(80).frame
OPTIONS = "options_.first_origin = 60; options_.forecast = 2; options_.bvar_replic = 200;\n"


def both(command, first="", second=""):
    return (
        f"{HEAD}{OPTIONS}{command}(label = a, bvar_prior = minnesota, bvar_prior_tightness = "
        f"0.02{first}) 1;\n"
        f"{command}(label = b, bvar_prior = diffuse{second}) 2;\n"
    )


def measure(result, name):
    """(series, origins, horizons)."""
    return result.table("forecasts")[name].to_numpy().reshape(3, 20, 2)


def test_the_crps_of_a_mixture_of_normals_has_a_closed_form():
    means, deviations, weights, outcome = np.array([0, 2.0]), np.array([1, 0.5]), np.array([0.3, 0.7]), 0.4

    def absolute(mean, deviation):
        return stats.foldnorm.mean(abs(mean) / deviation, scale=deviation)

    spreads = absolute(means[:, None] - means, np.hypot(deviations[:, None], deviations))
    own = absolute(means - outcome, deviations) - np.diag(spreads) / 2
    quantiles = stats.norm.ppf((np.arange(100) + 0.5) / 100, means[:, None], deviations[:, None])
    expected = weights @ absolute(means - outcome, deviations) - weights @ spreads @ weights / 2
    assert pools.pooled_crps(own[:, None], quantiles[:, None], weights[:, None]) == pytest.approx(
        expected, rel=2e-3
    )


def test_weights_follow_only_the_scores_that_are_known():
    results = run_text(both("bvar_evaluate") + "bvar_pool(pool_weights = log_score) a b;", data=FRAME)
    a, b, pool = results.commands
    weights = np.full((3, 20, 2), 0.5)
    for origin, h in np.ndindex(20, 2):
        gain = (measure(a, "log_score") - measure(b, "log_score"))[:, : max(origin - h, 0), h].sum(axis=1)
        weights[:, origin, h] = 1 / (1 + np.exp(-gain))
    density = weights * np.exp(measure(a, "log_score")) + (1 - weights) * np.exp(measure(b, "log_score"))
    errors = weights * measure(a, "forecast") + (1 - weights) * measure(b, "forecast") - measure(a, "outcome")
    found = results.oo_["bvar"]["pool"]["evaluate"]
    assert as_array(found["log_score"]) == pytest.approx(np.nanmean(np.log(density), axis=1))
    assert as_array(found["rmse"]) == pytest.approx(np.sqrt(np.nanmean(errors**2, axis=1)))
    assert found["weights"]["a"]["y"] == pytest.approx(weights[0])
    assert pool.table().crps.notna().all()


def test_a_pool_with_all_weight_on_one_model_is_that_model():
    text = both("bvar_evaluate") + both("bvar_forecast") + "bvar_pool(pool_weights = [0 1]) a b;"
    found = run_text(text.replace(HEAD, "").replace(OPTIONS, HEAD + OPTIONS, 1), data=FRAME).oo_["bvar"]
    for score in ("rmse", "crps", "log_score", "dm_p_value"):
        assert as_array(found["pool"]["evaluate"][score]) == pytest.approx(as_array(found["evaluate"][score]))
    assert found["pool"]["evaluate"]["joint_log_score"] == pytest.approx(found["evaluate"]["joint_log_score"])
    for kind, statistic in (("no_shock", "Point"), ("no_shock", "Mean"), ("with_shocks", "Mean")):
        assert as_array(found["pool"]["forecast"][kind][statistic]) == pytest.approx(
            as_array(found["forecast"][kind][statistic])
        )


def test_a_pooled_forecast_is_the_mixture_of_the_draws():
    a, b = (
        run_text(text, data=FRAME).forecast.draws
        for text in (both("bvar_forecast").rsplit("bvar_forecast", 1)[0], both("bvar_forecast"))
    )
    results = run_text(
        both("bvar_forecast") + "bvar_pool(pool_weights = [1 3], conf_sig = 0.9) a b;", data=FRAME
    )
    mixture, found = np.concatenate([a, b, b, b]), results.oo_["bvar"]["pool"]["forecast"]["with_shocks"]
    assert as_array(found["Var"]) == pytest.approx(mixture.var(axis=0))
    assert as_array(found["HPDsup"]) == pytest.approx(
        np.quantile(mixture, 0.95, axis=0, method="inverted_cdf")
    )
    assert np.isin(results.pool.draws[:, 0, 0], a[:, 0, 0]).mean() == 0.25


def test_the_comparison_one_step_ahead_is_the_paired_t_test():
    results = run_text(both("bvar_evaluate") + "bvar_pool(label = c) a b; bvar_compare a b c;", data=FRAME)
    a, b, *_ = results.commands
    squares = [(measure(each, "forecast") - measure(each, "outcome"))[..., 0] ** 2 for each in (b, a)]
    found = results.oo_["bvar"]["compare"]
    assert as_array(found["dm_statistic"]["b"])[:, 0] == pytest.approx(
        stats.ttest_rel(*squares, axis=1).statistic
    )
    scores = [measure(each, "log_score")[..., 0] for each in (b, a)]
    assert as_array(found["log_score_p_value"]["b"])[:, 0] == pytest.approx(
        stats.ttest_rel(*scores, axis=1).pvalue
    )
    assert np.isfinite(as_array(found["crps_p_value"]["c"])).all()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (both("bvar_evaluate", second=", first_origin = 65"), "their origins differ"),
        (
            both("bvar_evaluate").replace(
                "bvar_evaluate(label = b", "bvar_data; y = 2*y; end; bvar_evaluate(label = b"
            ),
            "different outcomes of y",
        ),
        (
            both("bvar_forecast").replace(
                "bvar_forecast(label = b", "bvar_data; y = 100 + y; end; bvar_forecast(label = b"
            ),
            "different data under the name y",
        ),
        (
            "bvar_derived; g = diff(y); end;"
            + both("bvar_forecast").replace(
                "bvar_forecast(label = b", "bvar_derived; g = 4*diff(y); end; bvar_forecast(label = b"
            ),
            "different data under the name g",
        ),
        (both("bvar_forecast", second=", last_obs = 70"), "forecast from different dates"),
        (both("bvar_forecast", second=", prefilter"), "differ in prefilter"),
        (
            both("bvar_forecast").replace("bvar_forecast", "bvar_evaluate", 1),
            "not all forecasts or all evaluations",
        ),
        (both("bvar_irf"), "a comes from bvar_irf"),
        (both("bvar_forecast") + "options_.pool_weights = 'log_score';", "needs the past scores"),
        (both("bvar_forecast") + "options_.pool_weights = [1 2 3];", "3 weights, but 2 results"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_what_cannot_be_pooled(text, cause):
    assert cause in fault_of(text + "\nbvar_pool a b;", data=FRAME)


def test_a_monthly_models_nowcast_is_pooled_with_a_quarterly_forecast():
    frame = FRAME.set_axis(pd.period_range("2000-01", periods=80, freq="M"))
    frame["y"] = frame.y.rolling(3).mean().where(frame.index.month % 3 == 0)
    text = (
        HEAD + "bvar_nowcast(gaps = estimate, forecast = 4, bvar_replic = 40, bvar_burnin = 5, label = a) 1;"
    )
    text += "varobs y; bvar_forecast(forecast = 2, label = b) 1; bvar_pool a b;"
    found = run_text(text, data=frame).oo_["bvar"]
    means = found["nowcast"]["periods"]["Mean"]["y"], found["forecast"]["with_shocks"]["Mean"]["y"]
    assert found["pool"]["forecast"]["with_shocks"]["Mean"]["y"] == pytest.approx(np.mean(means, axis=0))


def test_saved_evaluations_can_be_compared(tmp_path):
    results = run_text(both("bvar_evaluate") + "bvar_pool(label = c) a b; bvar_compare a c;", data=FRAME)
    results.save(tmp_path / "out", graphs=False)
    a, _, pool, _ = bvarlang.load(tmp_path / "out").commands
    assert bvarlang.compare(a, pool).table().equals(results.commands[-1].table())
