import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import bvarlang
from bvarlang.numerics.sampler.chain import Step
from bvarlang.numerics.sampler.quantities import PERIOD, VARIABLE, Quantity
from bvarlang.numerics.var_model import VarModel

pytestmark = pytest.mark.filterwarnings("ignore::bvarlang.common.errors.BvarWarning")
LENGTH = 200


def simulated(fault="", seed=0):
    rng = np.random.default_rng(seed)
    shocks = rng.standard_normal((LENGTH + 50, 2)) @ [[1, 0.4], [0, 0.7]]
    if fault == "fat tails":
        shocks /= np.sqrt(rng.chisquare(3, (len(shocks), 1)) / 3)
    if fault == "changing volatility":
        shocks[150:] *= 2.5
    lags = [1, -0.4, -0.4] if fault == "autocorrelation" else [1, -0.6]
    series = lfilter([1], lags, shocks, axis=0)[50:]
    return pd.DataFrame(series, pd.period_range("1970Q1", periods=LENGTH, freq="Q"), ["a", "b"])


def run(data, options="", command="bvar_diagnostics", lags=1):
    text = (
        f"var a b; varobs a b; {command}(bvar_prior = diffuse, bvar_replic = 400, {options} nograph) {lags};"
    )
    if "bvar_prior " in options:
        text = text.replace("bvar_prior = diffuse, ", "")
    if "bvar_replic " in options:
        text = text.replace("bvar_replic = 400, ", "", 1)
    return bvarlang.Interpreter(data=data).execute(text)


def diagnose(data, options="", lags=1):
    return run(data, options, lags=lags).oo_["bvar"]["diagnostics"]


def test_the_classical_tests_are_those_of_statsmodels():
    from statsmodels.tsa.api import VAR

    data = simulated("fat tails")
    found, fit = diagnose(data, "bvar_prior = ols, residual_lags = 9,", lags=2), VAR(data.to_numpy()).fit(2)
    for name, test in (
        ("portmanteau", fit.test_whiteness(9, adjusted=True)),
        ("normality", fit.test_normality()),
    ):
        expected = {"statistic": test.test_statistic, "df": test.df, "p_value": test.pvalue}
        assert found[name] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("fault", "remedy"),
    [
        ("autocorrelation", "more than 1 lag"),
        ("fat tails", "volatility = student"),
        ("changing volatility", "break is in 199"),
    ],
)
def test_a_planted_fault_gets_the_verdict_that_names_it(fault, remedy):
    found = diagnose(simulated(fault))
    assert found["faults"] == [fault] and remedy in found["verdict"]


@pytest.mark.parametrize(
    ("fault", "options", "lags"),
    [
        ("", "", 1),
        ("autocorrelation", "", 2),
        ("fat tails", "volatility = student, bvar_burnin = 100,", 1),
        ("changing volatility", "volatility = common, bvar_burnin = 100, bvar_replic = 1000,", 1),
    ],
)
def test_a_model_that_allows_for_the_fault_is_cleared(fault, options, lags):
    assert diagnose(simulated(fault), options, lags)["faults"] == []


def test_a_stuck_chain_is_named_and_traced(monkeypatch):
    from bvarlang.numerics.sampler.conjugate_step import ConjugateStep

    draw = ConjugateStep.draw

    def sticky(step, state, rng):
        old = state.phi[1, 0]
        draw(step, state, rng)
        state.phi[1, 0] = old + 1e-4 * rng.standard_normal()

    monkeypatch.setattr(ConjugateStep, "draw", sticky)
    results = run(simulated(), "volatility = student, bvar_burnin = 20,")
    found, name = results.oo_["bvar"]["diagnostics"], "coefficient on b(-1) in the equation of a"
    assert found["faults"][0] == "stuck chain" and name in found["verdict"]
    assert found["convergence"]["quantities"][0] == name
    assert name in results.diagnostics._outcome.arrays["trace"].axis("quantity").labels


def test_every_command_traces_the_quantity_that_its_warning_names():
    data = simulated()
    data.iloc[20:60, 1] = np.nan
    results = run(data, "gaps = estimate, bvar_burnin = 5, bvar_replic = 60,", "bvar_estimate")
    outcome = results.estimate._outcome
    (warning,) = (each.text for each in outcome.messages if "do not trust" in each.text)
    named = warning.partition("independent draws of the ")[2].partition(" (about")[0]
    assert named and named in outcome.arrays["trace"].axis("quantity").labels


class MadeUpStep(Step):
    def quantities(self):
        return [
            Quantity("mood", (PERIOD,), states=2, group="moods", shown="moods"),
            Quantity("odds", ("mood", "mood"), "odds from {0} to {1}", group="odds", shown="moods"),
            Quantity("tide", (PERIOD, VARIABLE), group="tides", shown="tides"),
        ]

    def draw(self, state, rng):
        length = state.sample.length
        state.paths.update(
            mood=(np.arange(length) >= 50).astype(int), tide=rng.normal([1, 2], 0.01, (length, 2))
        )
        state.values["odds"] = rng.normal([[1, 2], [3, 4]], 0.01)


def test_a_new_step_is_shown_checked_and_saved_with_no_edit_elsewhere(monkeypatch, tmp_path):
    steps = VarModel.steps
    monkeypatch.setattr(VarModel, "steps", lambda model, sample: [*steps(model, sample), MadeUpStep()])
    options = "bvar_prior = independent, bvar_burnin = 5, bvar_replic = 40,"
    run(simulated(), options, "bvar_estimate").save(tmp_path / "out")
    results = bvarlang.load(tmp_path / "out")
    found = results.oo_["bvar"]["estimate"]
    np.testing.assert_array_equal(found["moods"]["mood"][[49, 50]], np.eye(2))
    np.testing.assert_allclose(found["moods"]["Median"]["odds"], [[1, 2], [3, 4]], atol=0.01)
    np.testing.assert_allclose(found["tides"]["Point"]["tide"], np.tile([1, 2], (199, 1)), atol=0.01)
    assert (
        results.estimate.table("moods").set_index("parameter")["Mean"].round()["odds from mood 2 to mood 1"]
        == 3
    )
    assert results.estimate.plot("mood").axes and results.estimate.plot("tide").axes
    assert "tide (1970Q2, b)" in diagnose(simulated(), options)["convergence"]["quantities"]


def test_each_series_has_its_own_peak_of_volatility():
    data = simulated()
    data.iloc[40:48, 0] += 8 * np.resize([1, -1], 8)
    data.iloc[150:158, 1] += 8 * np.resize([1, -1], 8)
    options = "bvar_prior = independent, volatility = individual, bvar_burnin = 50, bvar_replic = 50,"
    labels = run(data, options, "bvar_estimate").estimate.table("volatility_peaks").iloc[:, 0]
    peaks = [label[:9] for label in labels if "peak" in label]
    assert peaks[0] in ("a in 1980", "a in 1981") and peaks[1] in ("b in 2007", "b in 2008", "b in 2009")


def test_results_hold_their_monte_carlo_errors_and_tables_print_no_digit_that_those_swamp(tmp_path):
    results = run(simulated(), "irf = 1,", "bvar_irf")
    figures, errors = results.irf.table().iloc[0], results.irf.monte_carlo_errors().iloc[0]
    assert errors["Mean"] == pytest.approx(np.sqrt(figures["Var"] / 400)) and errors["Point"] == 0
    assert 0.0003 < errors["Median"] < 0.03 and f"{figures['Median']:.4f}" not in str(results.irf)
    assert f"{figures['Median']:.2f}" in str(results.irf) or f"{figures['Median']:.3f}" in str(results.irf)
    results.save(tmp_path / "out")
    loaded = bvarlang.load(tmp_path / "out").irf.monte_carlo_errors().iloc[0]
    assert loaded["Median"] == pytest.approx(errors["Median"], rel=0.05)


def test_signs_say_when_their_chain_is_worth_less_than_their_weights():
    signs = "bvar_sign_restrictions; a, up, +; end;"
    options = "volatility = common, bvar_burnin = 5, bvar_replic = 100, identification = sign,"
    results = run(simulated(), options, f"{signs} bvar_irf")
    worth = results.oo_["bvar"]["mcmc"]["effective_sample_size"]
    assert (
        f"the Markov chain behind them is worth only {worth:.0f}"
        in dict(results.irf._outcome.facts)["Rotations"]
    )


def test_a_sample_shorter_than_its_lags_is_warned_of():
    messages = run(simulated()[:12], "bvar_prior = sims,", "bvar_irf", lags=8).irf._outcome.messages
    assert any("only 4 observations for 8 lags" in each.text for each in messages)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("residual_lags = 1,", "no degrees of freedom"),
        ("residual_lags = 500,", "too many for 199 observations"),
        ("volatility = common, bvar_chains = 4, bvar_replic = 10,", "too few draws for 4 chains"),
    ],
)
def test_impossible_requests_are_refused(options, cause):
    with pytest.raises(bvarlang.BvarError, match=cause):
        run(simulated(), options)


@pytest.mark.slow
@pytest.mark.parametrize("prior", ["diffuse", "ols", "minnesota"])
@pytest.mark.parametrize("fault", ["", "autocorrelation", "fat tails", "changing volatility"])
def test_how_often_the_verdict_is_right(fault, prior):
    count = 40 if fault else 400
    verdicts = [diagnose(simulated(fault, seed), f"bvar_prior = {prior},")["faults"] for seed in range(count)]
    exactly = sum(each == [fault] * bool(fault) for each in verdicts) / count
    named = sum(fault in each for each in verdicts) / count
    print(f"{fault or 'true model'}, {prior}: exactly right {exactly:.2f}, named {named:.2f}")
    assert named >= 0.9 if fault else exactly >= 0.95
