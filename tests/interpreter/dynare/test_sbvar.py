"""sbvar and the ms_ commands. The expected figures are those of Dynare 5.3 on Octave, on the same data."""

import numpy as np
import pytest
from simulated import as_array
from support import EXAMPLES, fault_of, run_text, warnings_of

import bvarlang
from bvarlang.common.errors import BvarWarning

HEAD = "var pie u r; varobs pie u r;\n"
TRIANGLE = HEAD + "svar_identification; upper_cholesky; end;\n"
DATA = "datafile = us_macro, initial_year = 1959"
CHAIN = "markov_switching(chain = 1, number_of_regimes = 2, duration = 10); svar(variances, chain = 1);\n"
ESTIMATED = f"{TRIANGLE}{CHAIN}ms_estimation({DATA}, nlags = 2);\n"


def test_sbvar_with_exclusions_and_linear_restrictions():
    block = """svar_identification;
        exclusion constants;
        exclusion lag 0; equation 1, u, r; equation 2, r;  // a comment; with a semicolon
        exclusion lag 1; equation 1, r;
        restriction equation 3, coeff(pie, 1) = 2*coeff(u, 2);
        restriction equation 3, 3*coeff(pie, 0) + coeff(u, 0) = 0;
    end;"""
    found = run_text(f"{HEAD}{block} sbvar({DATA}, final_year = 2005);").oo_["bvar"]
    a0, lagged = found["sbvar"]["A0"], found["sbvar"]["Aplus"]
    np.testing.assert_allclose(
        a0, [[0.48561, 0.12286, -0.24686], [0, 4.4137, 0.74058], [0, 0, 1.3302]], atol=1e-4
    )
    assert found["sbvar"]["log_marginal_data_density"] == pytest.approx(-642.8, abs=0.05)
    assert not lagged[-1].any() and lagged[2, 0] == 0 and lagged[0, 2] == pytest.approx(2 * lagged[4, 2])
    np.testing.assert_allclose(as_array(found["irf"]["Point"])[..., 0], np.linalg.inv(a0).T, atol=1e-12)


def test_sbvar_with_the_monthly_prior():
    options = "freq = 12, nlags = 7, coefficients_prior_hyperparameters = [0.6 0.5 0.2 1.3 2 3]"
    text = f"{HEAD} sbvar({DATA}, {options}, restriction_fname = lower_cholesky);"
    with pytest.warns(BvarWarning, match="starts in 1959Q1"):
        found = bvarlang.Interpreter(folder=EXAMPLES).execute(text).oo_["bvar"]["sbvar"]
    np.testing.assert_allclose(
        found["A0"], [[0.44568, 0.07291, -0.13893], [0, 4.1842, 1.8073], [0, 0, 1.4438]], atol=1e-4
    )
    assert found["log_marginal_data_density"] == pytest.approx(-695.93, abs=0.006)


@pytest.fixture(scope="module")
def switching():
    commands = """ms_compute_probabilities(real_time_smoothed); ms_irf(regimes, horizon = 2);
        ms_simulation(mh_replic = 600, save_draws); ms_compute_mdd; ms_variance_decomposition(horizon = 1);
        stay = oo_.ms.Q(1, 1); ms_forecast(parameter_uncertainty, horizon = 1, output_file_tag = other);"""
    return run_text(ESTIMATED + commands)


def test_the_mode_with_switching_variances(switching):
    """Dynare stops just short of the mode, which shows in the second decimal of a probability."""
    found = switching.oo_["ms"]
    assert found["log_posterior"] == pytest.approx(-558.8535, abs=0.001)
    np.testing.assert_allclose(found["Q"], [[0.966954, 0.133344], [0.033046, 0.866656]], atol=5e-4)
    np.testing.assert_allclose(found["Zeta"][..., 1], np.diag([0.2151, 0.1731, 0.0454]), atol=1e-3)
    np.testing.assert_allclose(found["A0"][:, 0, 1], [0.6016, 0.0973, -0.5492], atol=2e-3)
    np.testing.assert_allclose(
        found["smoothed_probabilities"][:5, 0], [0.0012, 0.0135, 0.0212, 0.4582, 0.5505], atol=0.01
    )
    np.testing.assert_allclose(found["real_time_smoothed"][7, :, 7], found["filtered_probabilities"][7])


def test_responses_shares_and_forecasts_of_the_regimes(switching):
    found, ms = switching.oo_["bvar"], switching.oo_["ms"]
    impacts = [
        np.linalg.inv(ms["A0"][..., at]).T / np.sqrt(ms["Zeta"][..., at].diagonal()) for at in range(2)
    ]
    np.testing.assert_allclose(as_array(found["irf"]["regime_2"]["Median"])[..., 0], impacts[1], atol=1e-12)
    calm = ms["Q"][0, 1] / (ms["Q"][0, 1] + ms["Q"][1, 0])
    shares = np.average(
        [each**2 / (each**2).sum(axis=1, keepdims=True) for each in impacts], 0, [calm, 1 - calm]
    )
    np.testing.assert_allclose(as_array(found["fevd"]["Mean"])[..., 0], shares, atol=0.003)
    # Dynare's forecast starts one period too early, and has 1.93 here.
    assert found["forecast"]["no_shock"]["Point"]["pie"][0] == pytest.approx(3.01, abs=0.01)
    assert ms["bridged_log_mdd"] == pytest.approx(-614.86, abs=0.3)  # ours, from many more draws


def test_results_are_saved_and_open_again(switching, tmp_path):
    switching.save(tmp_path, graphs=False)
    np.testing.assert_array_equal(bvarlang.load(tmp_path).oo_["ms"]["A0"], switching.oo_["ms"]["A0"])
    assert (tmp_path / "ms_simulation" / "simulations.mat").exists()


def test_three_regimes_and_two_chains_pass_the_modes_of_dynares_first_search():
    three = (
        "markov_switching(chain = 1, number_of_regimes = 3, duration = 10); svar(variances, "
        "chain = 1, equations = [1, 3]);"
    )
    found = run_text(f"{TRIANGLE}{three} ms_estimation({DATA}, nlags = 2);").oo_["ms"]
    assert found["log_posterior"] > -559.791 + 8
    assert found["Q"][0, 2] == found["Q"][2, 0] == 0 and found["Q"][0, 1] == found["Q"][2, 1]
    second = (
        "markov_switching(chain = 2, number_of_regimes = 2, duration = 20); svar(coefficients, "
        "chain = 2, equations = [1]);"
    )
    found = run_text(f"{TRIANGLE}{CHAIN}{second} ms_estimation({DATA}, nlags = 2);").oo_["ms"]
    assert found["log_posterior"] > -550.388 + 20
    np.testing.assert_array_equal(found["A0"][..., :2], found["A0"][..., 2:])


def test_restrictions_bind_the_lags_and_the_transitions():
    """In Dynare an excluded first lag equals its entry in A0, and restricted transitions are free."""
    block = "svar_identification; upper_cholesky; exclusion lag 1; equation 1, r; end;"
    chain = CHAIN.replace("= 10", "= [10, 5], restrictions = [[2, 2, 0.9]]")
    text = f"{HEAD}{block}{chain} ms_estimation({DATA});"
    ours, theirs = (run_text(text, match_dynare=flag).oo_["ms"] for flag in (False, True))
    assert ours["Aplus"][2, 0, 0] == 0 and ours["Q"][1, 1] == 0.9
    assert theirs["Aplus"][2, 0, 0] == pytest.approx(theirs["A0"][2, 0, 0])


def test_tags_keep_models_apart_and_the_options_of_our_commands_do_not_bear():
    other = (
        f"options_.first_obs = 50; options_.prefilter = 1; ms_estimation({DATA}, final_year = "
        "1980, file_tag = short);"
    )
    text = f"{TRIANGLE}{CHAIN}{other} ms_compute_probabilities(file_tag = short);"
    assert run_text(text).oo_["ms"]["smoothed_probabilities"].shape == (87, 2)
    assert "The tags so far are short" in fault_of(text + "ms_irf;")


def test_restrictions_that_do_not_identify_are_warned_of():
    block = "svar_identification; exclusion lag 0; equation 1, u, r; end;"
    assert any("lack 1 independent" in each for each in warnings_of(f"{HEAD}{block} ms_estimation({DATA});"))


def identified(lines):
    return f"{HEAD} svar_identification; {lines} end; sbvar({DATA});"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{HEAD} sbvar({DATA});", "needs restrictions"),
        (f"{TRIANGLE} sbvar(datafile = us_macro);", "needs the option initial_year"),
        (f"{TRIANGLE} sbvar({DATA}, final_year = 2009);", "the data end in 2009Q3"),
        (f"{TRIANGLE} sbvar({DATA}, nlag = 2);", "Did you mean nlags"),
        (f"{TRIANGLE} sbvar({DATA}, cross_restrictions);", "not supported"),
        (f"{TRIANGLE} sbvar({DATA}, restriction_fname = ftd_mine);", "MATLAB function"),
        (f"{TRIANGLE} sbvar({DATA}) 4;", "takes nothing after"),
        (identified("equation 1, u;"), "which lag"),
        (identified("exclusion lag 0; equation 4, u;"), "no equation 4"),
        (identified("exclusion lag 0; equation 1, uu;"), "not in varobs"),
        (identified("exclusion lag 0; equation 1, pie, u, r;"), "singular"),
        (identified("restriction equation 1, coeff(u, 0) = 1;"), "other than 0"),
        (identified("restriction equation 1, coeff(u, 0) = coeff(u, 1);"), "cannot tie"),
        (identified("restriction equation 1, coeff(u, 0)*coeff(r, 0) = 0;"), "cannot read"),
        (f"{TRIANGLE} svar(variances, chain = 2); ms_estimation({DATA});", "no Markov chain 2"),
        (ESTIMATED.replace("= 10", "= 10, restrictions = [[1, 1, 0.5], [1, 2, 0.6]]"), "add up to 1"),
        (
            ESTIMATED.replace("variances", "coefficients").replace("nlags = 2", "specification = sims_zha"),
            "not supported",
        ),
        (f"{TRIANGLE} ms_irf;", "needs ms_estimation"),
        (ESTIMATED + "ms_irf(parameter_uncertainty);", "Run ms_simulation"),
        (ESTIMATED + "ms_irf(regime = 3);", "no regime 3"),
        (ESTIMATED + "ms_irf(regime = 1, regimes);", "exclude each other"),
    ],
)
def test_faults(text, words):
    assert words in fault_of(text)
