import numpy as np
import pandas as pd
import pytest
from support import fault_of, run_text, warnings_of

HEAD = "var y p; varobs y p;\noptions_.datafile = 'us_macro';\n"


def rows(text):
    """The rows in the likelihood of the last density."""
    found = run_text(HEAD + text).oo_["bvar"]
    return found["posterior"][0]["df"] - found["prior"][0]["df"]


def density(text, **options):
    return run_text(HEAD + text, **options).oo_["bvar"]["log_marginal_data_density"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("bvar_density 4;", 199),
        ("bvar_density(bvar_prior_train = 3) 4;", 196),
        ("bvar_density(bvar_prior_train = 3, bvar_prior = minnesota) 4;", 199),
        ("bvar_density 8; bvar_density 2;", 201),
        ("bvar_density(presample = 10) 2;", 193),
        ("bvar_density(first_obs = 41) 2; bvar_density(first_obs = 21) 2;", 163),
        ("bvar_density(first_obs = 21) 2; bvar_density(first_obs = 41) 2;", 163),
        ("bvar_density(first_obs = 41) 2; bvar_density(first_obs = 21, nobs = 183) 2;", 183),
        ("bvar_density(first_obs = 41) 2;\noptions_.nobs = NaN;\nbvar_density(first_obs = 21) 2;", 183),
        ("estimation(first_obs = 41); bvar_density(first_obs = 21) 2;", 163),
        # Dynare could not run these four, so no nobs is implied.
        ("bvar_density(first_obs = 1969Q1) 2; bvar_density(first_obs = 21) 2;", 183),
        ("bvar_density(first_obs = 41) 2; bvar_density(first_obs = 1964Q1) 2;", 183),
        ("bvar_density(first_obs = 41) 2; bvar_density(first_obs = 21, gaps = estimate) 2;", 183),
        ("bvar_estimate(first_obs = 41, bvar_replic = 9) 2; bvar_density(first_obs = 21) 2;", 183),
        ("estimation(first_obs = 41, nobs = 50, presample = 4); bvar_density 2;", 46),
        ("bvar_density(first_obs = 9, nobs = 50) 2; bvar_density(last_obs = 1970Q4) 2;", 40),
        ("bvar_density(first_obs = 9, last_obs = 1970Q4) 2; bvar_density(nobs = 50) 2;", 50),
        # The next eight follow what Dynare 5.3 leaves in options_.
        ("estimation(first_obs = 41);\noptions_.nobs = options_.nobs - 8;\nbvar_density 2;", 155),
        ("estimation(nograph);\noptions_.first_obs = options_.first_obs + 19;\nbvar_density 2;", 184),
        ("estimation(first_obs = 10, nobs = [70:71]); bvar_density 2;", 71),
        ("estimation(first_obs = [10:11]); bvar_density 2;", 193),
        ("shock_decomposition(first_obs = 20, nobs = 50) y; bvar_density 2;", 50),
        ("shock_decomposition(first_obs = 20) y; bvar_density(first_obs = 10) 2;", 194),
        ("calib_smoother(first_obs = 20); bvar_density(first_obs = 10) 2;", 184),
        ("parameters a; a = 5;\nset_param_value('a', 9);\noptions_.first_obs = a;\nbvar_density 2;", 195),
        ("start = 3*4;\nbvar_density(first_obs = start) 2;", 192),
    ],
)
def test_the_sample(text, expected):
    assert rows(text) == expected


def test_an_implied_nobs_does_not_survive_a_change_of_frequency(tmp_path):
    for name, rows in (("Q", 40), ("M", 120)):
        values = np.random.default_rng(0).normal(size=(rows, 2))
        pd.DataFrame(values, pd.period_range("2000", periods=rows, freq=name), ["y", "p"]).to_csv(
            tmp_path / f"{name}.csv"
        )
    text = "var y p; varobs y p; bvar_density(datafile = Q, first_obs = 5) 2; bvar_density(datafile = M) 2;"
    found = run_text(text, folder=tmp_path).oo_["bvar"]
    assert found["posterior"][0]["df"] - found["prior"][0]["df"] == 116


def test_rows_that_an_implied_nobs_drops_are_warned_of():
    (warning,) = warnings_of(HEAD + "bvar_density(first_obs = 41) 2;\nbvar_density(first_obs = 21) 2;")
    assert ":4:" in warning and "last 20 observations" in warning and "nobs = 183" in warning


@pytest.mark.parametrize(
    ("stuck", "direct"),
    [
        ("bvar_density(bvar_prior_tau = 7) 1; bvar_density 2;", "bvar_prior_tau = 7"),
        ("options_.bvar_prior_mu = 1/4;\nbvar_density 2;", "bvar_prior_mu = 0.25"),
        ("bvar_density(noconstant) 1; bvar_density(constant) 2;", "bvar_prior_tau = 3"),
        ("bvar_density(noconstant) 1; bvar_density(noconstant = 0) 2;", "bvar_prior_tau = 3"),
        ("bvar_density(noconstant) 1; estimation(mh_replic = 0); bvar_density 2;", "bvar_prior_tau = 3"),
        ("options_.noconstant = true;\nbvar_density 2;", "noconstant"),
        ("bvar_density(exogenous = (u)) 1; bvar_density(exogenous = ()) 2;", "bvar_prior_tau = 3"),
        ("for t = [1 2]\noptions_.bvar_prior_tau = t;\nbvar_density 2;\nend", "bvar_prior_tau = 2"),
        (
            "old = options_;\nbvar_density(bvar_prior_tau = 7) 1;\noptions_ = old;\nbvar_density 2;",
            "constant",
        ),
        ("options_.bvar_prior_tau = f(1);\nbvar_density(bvar_prior_tau = 2) 2;", "bvar_prior_tau = 2"),
    ],
)
def test_options_stick(stuck, direct):
    np.testing.assert_array_equal(density(stuck), density(f"bvar_density({direct}) 2;"))


def test_options_can_depend_on_results():
    text = (
        "bvar_density(first_obs = 9) 3;\n[top, lags] = max(oo_.bvar.log_marginal_data_density);\n"
        "options_.forecast = lags + 1;\nbvar_forecast(bvar_replic = 5) lags;"
    )
    forecast = run_text(HEAD + text).forecast
    assert (forecast.lags, forecast.options["forecast"]) == (3, 4)


def test_the_arguments_of_bvar_irf_may_be_matlab():
    loop = "s = {'Cholesky', 'SquareRoot'};\nfor i = 1:2\nbvar_irf(i + 1, s{i});\nend"
    first, second = run_text(HEAD + "options_.bvar_replic = 5;\n" + loop).commands
    assert (first.lags, second.lags) == (2, 3)
    assert "Cholesky" in repr(first) and "square root" in repr(second)


def test_matlab_can_choose_the_variables():
    chosen = density("options_.varobs = {'p'};\nbvar_density 2;")
    np.testing.assert_array_equal(chosen, density("varobs p; bvar_density 2;"))
    assert "pick" in fault_of(HEAD + "options_.varobs = pick(2);\nbvar_density 2;")


def test_restored_options_give_no_warning():
    assert not warnings_of(
        HEAD + "old = options_;\noptions_ = f(options_);\noptions_ = old;\nbvar_density 2;"
    )


def test_best_is_the_latest_ranking():
    results = run_text(
        HEAD + "bvar_density(first_obs = 9) 3; bvar_density 2; bvar_irf(bvar_replic = 5) best;"
    )
    assert results.irf.lags == 2


def test_conf_sig_has_its_own_field_as_in_dynare():
    text = HEAD + "options_.{} = 0.9;\nbvar_irf(bvar_replic = 5) 1;"
    assert run_text(text.format("bvar.conf_sig")).irf.options["conf_sig"] == 0.9
    assert run_text(text.format("conf_sig")).irf.options["conf_sig"] == 0.6
    assert "options_.bvar.conf_sig" in warnings_of(text.format("conf_sig"))[0]


def test_an_ignored_option_is_warned_of_where_it_is_set():
    (warning,) = warnings_of(HEAD + "options_.bvar_prior_tau = 2;\nbvar_density(bvar_prior = minnesota) 1;")
    assert ":3: bvar_prior_tau is ignored under bvar_prior = minnesota" in warning


def test_an_option_that_served_an_earlier_prior_is_not_warned_of():
    assert not warnings_of(
        HEAD + "bvar_density(bvar_prior_tau = 2) 1; bvar_density(bvar_prior = minnesota) 1;"
    )


def test_what_only_dynares_commands_take_is_no_fault_until_a_bvar_needs_it():
    text = HEAD + "estimation(nobs = 100.5);\n"
    assert not run_text(text).commands
    assert "nobs takes a whole number" in fault_of(text + "bvar_density 1;")


def test_the_seed():
    def median(before="", **options):
        text = HEAD + before + "bvar_forecast(forecast = 1, bvar_replic = 9) 1;"
        return run_text(text, **options).oo_["bvar"]["forecast"]["with_shocks"]["Median"]["y"][0]

    assert median() == median() == median("bvar_irf(bvar_replic = 3) 2;")
    assert median(seed=5) == median("set_dynare_seed(5);\n") != median()


@pytest.mark.parametrize(
    "lines",
    [
        "a = 5;\nset_param_value('a', my_rule(2));\noptions_.first_obs = a;",
        "estimation(datafile = elsewhere);\noptions_.nobs = options_.nobs - 8;",
    ],
)
def test_what_dynare_would_change_is_never_left_as_it_was(lines):
    assert "cannot be worked out" in fault_of(f"{HEAD}{lines}\nbvar_density(datafile = us_macro) 2;")
