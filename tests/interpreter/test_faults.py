"""Each fault names its line, its cause and a remedy."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import EXAMPLES, fault_of, run_text, warnings_of

import bvarlang
from bvarlang.language.commands import COMMANDS
from bvarlang.language.options import OPTIONS

HEAD = "var y p r; varobs y p r;\noptions_.datafile = 'us_macro';\n"
US = pd.read_csv(EXAMPLES / "us_macro.csv")[["date", "y", "p", "r"]]
PRIORS = ["sims", "minnesota", "diffuse", "independent", "ols"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("bvar_density(bvar_prior_tua = 2) 4;", ["bvar_prior_tua", "Did you mean bvar_prior_tau?"]),
        ("options_.bvar_prior_tua = 2;", ["Did you mean options_.bvar_prior_tau?"]),
        ("options_.frist_obs = 2;", ["Did you mean options_.first_obs?"]),
        ("bvar_density(nobs = 9, nobs = 10) 4;", ["nobs is given twice"]),
        ("bvar_density(nobs = 9, last_obs = 10) 4;", ["nobs and last_obs"]),
        ("bvar_density(constant, noconstant) 4;", ["constant and noconstant"]),
        ("bvar_density(bvar_prior = minesota) 4;", ["Did you mean minnesota?"]),
        ("bvar_density(nobs) 4;", ["nobs needs a value"]),
        (
            "bvar_irf(conf_sig = 90) 4;",
            ["conf_sig takes a number above 0 and below 1, or a vector of them, not 90"],
        ),
        (
            "bvar_density(first_obs = 6, bvar_prior_train = 4) 4;",
            ["smallest first_obs that fits is 9 (1961Q1)"],
        ),
        ("bvar_density(first_obs = 9, nobs = 196) 4;", ["largest nobs that fits is 195"]),
        ("bvar_density(first_obs = 1990) 4;", ["1990Q1"]),
        ("bvar_density(last_obs = 2015Q1) 4;", ["203 (2009Q3)"]),
        ("bvar_density(first_obs = 50, last_obs = 40) 4;", ["the sample is empty"]),
        ("bvar_density 300;", ["too few for 300 lags"]),
        ("bvar_density 0;", ["lags"]),
        ("bvar_irf best;", ["bvar_density or bvar_optimize first"]),
        ("bvar_density(bvar_prior_flat) 4;", ["improper", "bvar_prior_omega", "bvar_prior_train to 1"]),
        ("bvar_density(bvar_prior_lambda = 0) 4;", ["improper", "noconstant"]),
        ("bvar_density(bvar_prior_tau = 0) 4;", ["improper", "bvar_prior_tau"]),
        ("bvar_density(bvar_prior = ols) 4;", ["ols", "no marginal density"]),
        (
            "bvar_optimize(bvar_prior = independent, hyperparameters = (bvar_prior_psi)) 4;",
            ["cannot be tuned"],
        ),
        ("bvar_optimize(hyperparameters = (bvar_prior_soc)) 4;", ["no continuous option of the sims prior"]),
        ("bvar_irf(bvar_prior = minnesota, bvar_prior_own_lag = [1 0]) 1;", ["2 values", "3 series"]),
        (
            "bvar_irf(bvar_prior = minnesota, bvar_prior_hierarchical, "
            "hyperparameters = (bvar_prior_own_lag)) 1;",
            ["bvar_prior_own_lag has no hyperprior"],
        ),
        ("bvar_irf(bvar_prior_hierarchical, hyperparameters = (bvar_prior_tau)) 1;", ["no hyperprior"]),
        ("bvar_estimate(bvar_prior = diffuse, nobs = 15) 4;", ["too few rows", "has 15", "needs 18"]),
        ("bvar_forecast 4;", ["needs the option forecast"]),
        ("bvar_irf(irf = 0) 4;", ["irf is 0"]),
        ("bvar_irf(4, 'Choleski');", ["Did you mean 'Cholesky'?"]),
        ("bvar_irf(cumulate = (u)) 4;", ["cumulate names u"]),
        ("bvar_irf 4 y u;", ["u is not in varobs"]),
        ("bvar_irf(exogenous = (p)) 4;", ["both in varobs and exogenous"]),
        ("bvar_irf(datafile = nowhere) 4;", ["nowhere"]),
        ("bvar_irf(bvar_replic = 1000000000) 4;", ["GB of memory", "Lower bvar_replic"]),
        ("bvar_irf(irf = 1000000000) 4;", ["GB of memory", "Lower irf"]),
        ("bvar_forecast(forecast = 1000000000) 4;", ["GB of memory", "Lower forecast"]),
        ("bvar_estimate(ar = 1000000000) 4;", ["GB of memory", "Lower ar"]),
        ("varobs y q;", ["q is in varobs, but no var declares it"]),
        ("varobs y y;", ["twice"]),
    ],
)
def test_a_fault_in_a_line(line, words):
    fault = fault_of(HEAD + line)
    assert fault.startswith("<input 1>:3:") and line[:40] in fault or "..." in fault
    assert all(word in fault for word in words), fault


def test_a_fault_of_an_inherited_option_says_where_it_was_set():
    fault = fault_of(HEAD + "bvar_density(first_obs = 4) 2;\nbvar_density 6;")
    assert fault.startswith("<input 1>:4:") and "first_obs was set at <input 1>:3" in fault


def test_all_faults_come_at_once_and_before_any_work(capsys):
    fault = fault_of(HEAD + "bvar_density 2;\ndisp('ran')\nbvar_forecast 2;\nbvar_irf(irf = -1) 2;")
    assert ":5:" in fault and ":6:" in fault
    assert capsys.readouterr().out == ""


def test_unknown_matlab_is_a_fault_at_its_own_line():
    fault = fault_of(HEAD + "options_.bvar_prior_tau = my_rule(3);\nbvar_density 2;")
    assert fault.startswith("<input 1>:3:") and "my_rule" in fault


def changed(column, rows, value):
    frame = US.copy()
    frame.loc[rows, column] = value
    return frame


@pytest.mark.parametrize(
    ("frame", "options", "words"),
    [
        (changed("p", 25, np.nan), "first_obs = 9", ["p has no value in 1965Q2"]),
        (changed("p", 25, np.inf), "first_obs = 9", ["p is infinite in 1965Q2"]),
        (changed("p", 25, 1e200), "first_obs = 9", ["p is 1e+200 in 1965Q2"]),
        (changed("r", 25, 0), "loglinear", ["loglinear", "r is 0 in 1965Q2"]),
        (changed("p", slice(0, 20), np.nan), "first_obs = 9", ["p has no value in 1960Q3", "24 (1964Q4)"]),
        (changed("p", slice(None), np.nan), "first_obs = 9", ["p has no"]),
        (
            changed("r", slice(0, 20), 0.1),
            "first_obs = 9",
            ["r is constant over 1960Q3 to 1961Q1", "first_obs"],
        ),
        (changed("r", slice(None), 0.1), "bvar_prior = minnesota", ["r is constant"]),
        (US.assign(r=US.y), "bvar_prior = minnesota", ["y and r are identical"]),
        (US.assign(r=US.y - 2 * US.p), "bvar_prior = ols", ["y", "p", "r", "collinear"]),
        (US.assign(r=US.y.shift()), "bvar_prior = diffuse", ["r(-1) and y(-2) are collinear"]),
    ],
)
def test_a_fault_in_the_data(frame, options, words):
    fault = fault_of(f"{HEAD}bvar_estimate({options}) 2;", data=frame)
    assert all(word in fault for word in words), fault


def test_gaps_outside_the_rows_in_use_are_harmless():
    text = HEAD + "bvar_density(first_obs = 40, nobs = 100) 2;"
    gapped = changed("p", [5, 190], np.nan)
    clean, ours = (run_text(text, data=frame).density.table() for frame in (US, gapped))
    pd.testing.assert_frame_equal(ours, clean)


def test_the_default_sample_is_where_every_series_is_present():
    ragged = changed("p", [0, 1, 2, 202], np.nan)
    ours = run_text(HEAD + "bvar_density 2;", data=ragged).density.table()
    pd.testing.assert_frame_equal(
        ours, run_text(HEAD + "bvar_density(first_obs = 6, last_obs = 202) 2;").density.table()
    )


def test_an_identity_among_series_is_a_warning_under_a_proper_prior():
    (warning,) = warnings_of(HEAD + "bvar_density(bvar_prior = minnesota) 2;", data=US.assign(r=US.y - US.p))
    assert "y, p and r are collinear" in warning


@pytest.mark.parametrize("prior", PRIORS)
def test_scales_that_differ_by_1e12_change_only_the_scale(prior):
    text = f"{HEAD}bvar_forecast(bvar_prior = {prior}, forecast = 4, bvar_replic = 300) 2;"
    plain, scaled = (
        run_text(text, data=frame).oo_["bvar"]["forecast"]["no_shock"]["Point"]
        for frame in (US, US.assign(y=US.y * 1e6, r=US.r * 1e-6))
    )
    tolerance = 0.1 if prior == "independent" else 1e-6  # whose Point is itself simulated
    np.testing.assert_allclose(scaled["y"] / 1e6, plain["y"], atol=tolerance)
    np.testing.assert_allclose(scaled["r"] * 1e6, plain["r"], atol=tolerance)


def test_draws_that_overflow_are_counted_and_never_a_silent_nan():
    text = HEAD + "bvar_forecast(bvar_prior = diffuse, nobs = 14, forecast = 1500, bvar_replic = 100) 1;"
    assert any("of 100 draws explode past any number" in warning for warning in warnings_of(text))
    assert np.isfinite(run_text(text).oo_["bvar"]["forecast"]["no_shock"]["Median"]["y"]).all()


def test_a_model_with_no_stable_draws_is_refused():
    growing = US.assign(y=1.05 ** np.arange(len(US)) + US.r**2)
    assert "too few for bvar_stable" in fault_of(
        HEAD + "bvar_irf(bvar_prior = diffuse, bvar_stable) 1;", data=growing
    )


VALUES = [
    "0",
    "1",
    "2",
    "-1",
    "0.5",
    "7",
    "150",
    "1e-300",
    "1e300",
    "Inf",
    "1990Q1",
    "r",
    "(y)",
    "(u)",
    "()",
    "[1 2 3]",
]
WORDS = [*PRIORS, "sign", "iv", "longrun", "unit", "one_step", "'text'"]
BLOCKS = (
    "bvar_sign_restrictions; y, r, +; p(1:2), r, -; end; bvar_instruments; r, r, u; end;"
    "conditional_forecast_paths; var r; periods 1; values 1; end;"
    "bvar_density(forecast = 2, irf = 3, bvar_replic = 8, "
    "bvar_burnin = 5, first_origin = 196, only_shocks = (r)) 1;"
)


@settings(max_examples=150)
@given(
    st.sampled_from(list(COMMANDS)),
    st.sampled_from(PRIORS),
    st.sampled_from(["cholesky", "squareroot", "longrun", "sign", "iv"]),
    st.dictionaries(st.sampled_from(list(OPTIONS)), st.sampled_from(VALUES + WORDS), max_size=2),
)
def test_any_options_give_results_or_a_clear_fault(command, prior, scheme, options):
    options = {"bvar_prior": prior, "identification": scheme, "last_obs": 200, **options}
    text = (
        f"{HEAD}{BLOCKS}\n{command}({', '.join(f'{name} = {value}' for name, value in options.items())}) 2;"
    )
    try:
        assert run_text(text).commands[-1].command == command
    except bvarlang.BvarError as fault:
        assert str(fault).startswith("<input 1>:")


@pytest.mark.parametrize("line", ["bvar_nowcasts;", "bvar_shock(oo_);", "bvar_steady;", "bvar_derive(1)"])
def test_a_script_that_is_named_almost_like_a_later_keyword_runs_with_a_warning(line):
    (warning,) = warnings_of(f"{HEAD}{line}\nbvar_data; y = 2*y; end;\nbvar_density 1;")
    assert "MATLAB of your own. Did you mean bvar_" in warning


@pytest.mark.parametrize(
    "line",
    ["bvar_nowcasts 4;", "bvar_steady; // if known\n y, [1, 2];\nend;", "bvar_derive; s = y + p; end;"],
)
def test_a_misspelt_later_keyword_is_a_fault_where_it_can_be_no_script(line):
    assert "is not a command" in fault_of(f"{HEAD}{line}\nbvar_density 1;")


def test_a_missing_file_is_one_fault_that_points_to_the_current_folder(tmp_path, monkeypatch):
    (tmp_path / "mine.csv").write_text("y\n1")
    monkeypatch.chdir(tmp_path)
    fault = fault_of(f"{HEAD}bvar_density(datafile = mine) 1;\nbvar_irf 1;\nbvar_estimate 1;")
    assert fault.count("cannot find") == 1
    assert f"write '{tmp_path / 'mine.csv'}'" in fault


def test_a_data_file_may_be_in_the_home_folder(tmp_path, monkeypatch):
    (tmp_path / "mine.csv").write_bytes((EXAMPLES / "us_macro.csv").read_bytes())
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    assert run_text(HEAD + 'bvar_density(datafile = "~/mine.csv") 1;').commands
    assert f"in {tmp_path}" in fault_of(HEAD + "bvar_density(datafile = '~/absent.csv') 1;")
