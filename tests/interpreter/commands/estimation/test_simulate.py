"""bvar_simulate, against statsmodels' estimates of what it simulated."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VAR
from support import fault_of, run_text, warnings_of

HEAD = "var y r; varobs y r; options_.bvar_replic = 20;\n"
TRUTH = "coefficients = [0.5 0.2 -0.1 0 1; 0 0.7 0.3 -0.2 -2], impact = [1 0.5; -2 0.3]"


def simulated(results):
    return pd.DataFrame(results.oo_["bvar"]["simulate"])


def test_least_squares_recovers_the_given_model():
    fit = VAR(simulated(run_text(HEAD + f"bvar_simulate(periods = 8000, {TRUTH});"))).fit(2)
    truth = np.array([[1, 0.5, 0.2, -0.1, 0], [-2, 0, 0.7, 0.3, -0.2]]).T
    assert np.abs((fit.params - truth) / fit.stderr).to_numpy().max() < 3.5
    np.testing.assert_allclose(fit.sigma_u, [[1.25, -1.85], [-1.85, 4.09]], rtol=0.06)


def test_a_stable_model_starts_from_its_stationary_distribution():
    text = "var y; varobs y; for i = 1:300\nbvar_simulate(periods = 1, coefficients = [1.2 -0.3 2]) 2;\nend"
    firsts = [each.table()["y"][0] for each in run_text(text).commands]
    variance = 1.3 / (0.7 * (1.3**2 - 1.2**2))  # of an AR(2)
    assert np.mean(firsts) == pytest.approx(20, abs=3.5 * (variance / 300) ** 0.5)
    assert np.var(firsts) == pytest.approx(variance, rel=0.28)


def test_data_from_an_estimate_follow_its_point():
    options = "datafile = us_macro, bvar_prior = ols, exogenous = (q1)"
    text = HEAD + f"var u; varobs u r; bvar_data; q1 = season(1); end; bvar_estimate({options}) 1;"
    results = run_text(text + "bvar_simulate(periods = 6000) 1;")
    data, point = (
        simulated(results),
        results.estimate.table("Phi").set_index(["variable", "regressor"])["Point"],
    )
    fit = VAR(data[["u", "r"]], exog=data[["q1"]]).fit(1)
    for ours, theirs in {"u(-1)": "L1.u", "r(-1)": "L1.r", "constant": "const", "q1": "q1"}.items():
        assert abs(fit.params["r"][theirs] - point["r", ours]) < 3.5 * fit.stderr["r"][theirs]
    assert results.simulate.table()["period"][0] == "1959Q2"


def test_the_saved_file_and_the_run_itself_give_the_same_data(tmp_path):
    estimate = "bvar_density(datafile = simulated) 2;"
    results = run_text(HEAD + f"bvar_simulate({TRUTH});" + estimate, folder=tmp_path)
    results.save(tmp_path, graphs=False)
    assert len(pd.read_csv(tmp_path / "simulated.csv")) == 200
    later = run_text(HEAD + estimate, folder=tmp_path)
    pd.testing.assert_frame_equal(later.density.table(), results.density.table())


def test_a_notice_shows_how_to_read_transformed_series_back():
    text = HEAD + "bvar_data; y = y/100; end; bvar_simulate(datafile = us_macro) 1;"
    remedy = "bvar_data; y = 'y'; end;"
    results = run_text(f"{text} {remedy} bvar_describe(datafile = simulated);")
    assert any(remedy in message.text for message in results.simulate._outcome.messages)
    assert results.oo_["bvar"]["describe"]["mean"]["y"] == pytest.approx(simulated(results).y.mean())


def test_a_matlab_matrix_keeps_its_shape():
    written = run_text(HEAD + "bvar_simulate(coefficients = [0.5 0.2; 0 0.7]);")
    held = run_text(HEAD + "A = [0.5 0; 0.2 0.7]';\nbvar_simulate(coefficients = A) 1;")
    pd.testing.assert_frame_equal(simulated(held), simulated(written))


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (
            "bvar_simulate(coefficients = [0.5 0; 0 0.5; 1 1]) 1;",
            "is 3 by 2, but 2 variables with 1 lag need 2 by 2",
        ),
        ("bvar_simulate(coefficients = [0.5 0; 0]);", "same number of entries"),
        ("bvar_simulate(coefficients = [0.5 0; 0 0.5], impact = [1 2; 2 4]);", "full rank"),
        ("bvar_simulate(coefficients = [9 0; 0 9], periods = 999);", "explosive"),
        ("bvar_simulate(periods = 5);", "lags is missing"),
        ("bvar_simulate(coefficients = [0 0; 0 0], periods = 999999999);", "1,000,000"),
    ],
)
def test_faults(command, cause):
    assert cause in fault_of(HEAD + command)


def test_a_prior_beside_given_coefficients_is_said_to_be_ignored():
    (warning,) = warnings_of(HEAD + f"bvar_simulate({TRUTH}, bvar_prior = minnesota);")
    assert "uses no prior" in warning
