import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from statsmodels.tsa.api import VAR
from support import EXAMPLES, run_text, warnings_of

US = pd.read_csv(EXAMPLES / "us_macro.csv")
HEAD = "var pie u r; varobs pie u r; options_.datafile = 'us_macro';\n"
SERIES = US[["pie", "u", "r"]].to_numpy()


def test_least_squares_and_its_moments_are_statsmodels():
    results = run_text(HEAD + "bvar_estimate(bvar_prior = ols, ar = 3, bvar_replic = 20) 2;")
    ours, fit = results.oo_["bvar"]["estimate"], VAR(SERIES).fit(2)
    np.testing.assert_allclose(ours["Phi"]["Point"], np.roll(fit.params, -1, axis=0))
    np.testing.assert_allclose(ours["Sigma"]["Point"], fit.sigma_u)
    np.testing.assert_allclose(ours["roots"], sorted(1 / np.abs(fit.roots), reverse=True))
    np.testing.assert_allclose(ours["mean"], fit.mean())
    np.testing.assert_allclose(ours["autocovariance"], fit.acf(3))
    np.testing.assert_allclose([ours["aic"], ours["bic"], ours["hq"]], [fit.aic, fit.bic, fit.hqic])
    table = results.estimate.table().set_index(["variable", "regressor"])
    assert table.Point["u", "r(-2)"] == pytest.approx(fit.params[6, 1])


def test_exogenous_series_and_dummies_follow_the_constant():
    text = "bvar_data; volcker = dummy(1979Q4:1982Q3); end;"
    text += "bvar_estimate(bvar_prior = diffuse, exogenous = (money, volcker), bvar_replic = 20) 2;"
    fit = VAR(SERIES, np.column_stack([US.money, US.date.between("1979Q4", "1982Q3")])).fit(2)
    phi = run_text(HEAD + text).oo_["bvar"]["estimate"]["Phi"]["Point"]
    np.testing.assert_allclose(phi, np.roll(fit.params, -3, axis=0))


def test_an_unstable_model_is_said_to_have_no_moments():
    results = run_text("var money; varobs money; bvar_estimate(datafile = us_macro, bvar_prior = diffuse) 1;")
    assert results.oo_["bvar"]["estimate"]["mean"] is None
    assert "has no unconditional mean" in " ".join(repr(results.estimate).split())


def test_bvar_stable_keeps_stable_draws_and_reports_the_rest():
    text = "var p; varobs p; bvar_estimate(datafile = us_macro, bvar_prior = diffuse, bvar_stable = {}) 1;"
    every, stable = run_text(text.format(0)), run_text(text.format(1))
    assert stable.estimate.draws.shape == (2000, 2, 1) and (stable.estimate.draws[:, 0] < 1).all()
    explosive = np.mean(every.estimate.draws[:, 0] >= 1)
    assert stable.oo_["bvar"]["stable"]["share_dropped"] == pytest.approx(explosive, abs=0.04)
    assert every.oo_["bvar"]["estimate"]["stable_share"] == pytest.approx(1 - explosive)


@pytest.mark.parametrize(
    ("prior", "names"),
    [
        ("minnesota", ["bvar_prior_tightness", "bvar_prior_soc", "bvar_prior_dio"]),
        ("sims", ["bvar_prior_tau", "bvar_prior_mu"]),
    ],
)
def test_the_optimum_sticks_and_no_neighbour_beats_it(prior, names):
    tune = (
        f"{HEAD}bvar_optimize(first_obs = 9, bvar_prior = {prior}, hyperparameters = ({', '.join(names)})) 3;"
    )
    found = run_text(tune + "bvar_density best;").oo_["bvar"]
    best = found["optimize"]
    assert found["log_marginal_data_density"][-1] == pytest.approx(best["log_marginal_data_density"])
    assert len(found["log_marginal_data_density"]) == best["lags"]
    for name in names:
        for factor in (0.9, 1.1):
            options = {each: best[each] * (factor if each == name else 1) for each in names}
            written = ", ".join(f"{each} = {value}" for each, value in options.items())
            rival = run_text(f"{HEAD}bvar_density(first_obs = 9, bvar_prior = {prior}, {written}) 3;")
            assert (
                rival.oo_["bvar"]["log_marginal_data_density"].max()
                < best["log_marginal_data_density"] + 1e-6
            )


def test_a_vector_is_tuned_entry_by_entry():
    results = run_text(
        HEAD + "bvar_optimize(bvar_prior = minnesota, hyperparameters = (bvar_prior_psi)) 1; bvar_density 1;"
    )
    psi = results.oo_["bvar"]["optimize"]["bvar_prior_psi"]
    assert results.density.options["bvar_prior_psi"] == psi.tolist() and len(set(psi)) == 3
    assert results.optimize.plot_names == ("density", "profile_psi")


def test_an_optimum_on_a_bound_is_warned_of():
    noise = pd.DataFrame(np.random.default_rng(2).normal(size=(300, 3)), columns=["pie", "u", "r"])
    text = HEAD + "bvar_optimize(bvar_prior = minnesota, bvar_prior_own_lag = 0) 1;"
    assert "bvar_prior_tightness lies on the lower bound" in warnings_of(text, data=noise)[0]


@pytest.mark.parametrize("prior", ["independent", "minnesota, bvar_prior_hierarchical"])
def test_a_chain_reports_its_diagnostics_and_warns_when_it_is_short(prior):
    text = f"{HEAD}bvar_estimate(bvar_prior = {prior}, bvar_burnin = 100, bvar_replic = {{}}) 1;"
    results = run_text(text.format(1000))
    chain = results.oo_["bvar"]["mcmc"]
    assert 200 < chain["effective_sample_size"] <= 1000 and chain["r_hat"] < 1.03
    assert ("acceptance_rate" in chain) == (prior != "independent") and "trace" in results.estimate.plot_names
    assert not warnings_of(text.format(1000))
    assert "do not trust this Markov chain" in warnings_of(text.format(30))[0]


@pytest.mark.parametrize(
    "prior", ["sims", "ols", "independent, bvar_burnin = 9", "minnesota, bvar_prior_hierarchical"]
)
def test_threads_and_block_sizes_change_no_draw(prior, monkeypatch):
    text = f"{HEAD}bvar_irf(bvar_prior = {prior}, bvar_replic = 1500, irf = 4, bvar_stable) 4;"
    monkeypatch.setenv("BVARLANG_THREADS", "1")
    alone = run_text(text).irf
    monkeypatch.setenv("BVARLANG_THREADS", "3")
    monkeypatch.setattr("bvarlang.numerics.parallel._WORTH_A_THREAD", 100)
    monkeypatch.setattr("bvarlang.numerics.statistics.summary.NUMBERS_IN_CACHE", 100)
    shared = run_text(text).irf
    np.testing.assert_array_equal(alone.draws, shared.draws)
    pd.testing.assert_frame_equal(alone.table(), shared.table())


PANDEMIC = HEAD + "options_.volatility = 'pandemic'; options_.pandemic_start = dates('2008Q3');"


def test_the_pandemics_winners_stay_in_force_and_serve_least_squares():
    text = "bvar_optimize(bvar_prior = minnesota) 2; bvar_density best;"
    found = run_text(PANDEMIC + text + "bvar_estimate(bvar_prior = ols, bvar_replic = 5) 2;").oo_["bvar"]
    best = found["optimize"]
    assert found["log_marginal_data_density"][-1] == pytest.approx(best["log_marginal_data_density"])
    (s0, s1, s2), decay = best["pandemic_scales"], best["pandemic_decay"]
    scales = np.r_[np.ones(len(SERIES) - 7), s0, s1, 1 + (s2 - 1) * decay ** np.arange(3)][:, None]
    x = np.column_stack([SERIES[1:-1], SERIES[:-2], np.ones(len(scales))])
    weighted = np.linalg.lstsq(x / scales, SERIES[2:] / scales)[0]
    assert s1 > 2 and found["posterior"][-1]["df"] == len(scales) + 5
    np.testing.assert_allclose(found["estimate"]["Phi"]["Point"], weighted)


@pytest.mark.parametrize("prior", ["sims", "independent, bvar_burnin = 50"])
def test_the_density_over_the_decay_is_the_mean_of_those_at_given_decays(prior):
    text = (
        f"{PANDEMIC}bvar_density(bvar_prior = {prior}, bvar_replic = 300, pandemic_scales = [2 4 6]{{}}) 1;"
    )
    decays = stats.beta(3.0357, 1.5089).ppf((np.arange(8) + 0.5) / 8)
    free, *given = (
        run_text(text.format(option)).oo_["bvar"]["log_marginal_data_density"][0]
        for option in ("", *(f", pandemic_decay = {decay}" for decay in decays))
    )
    assert free == pytest.approx(special.logsumexp(given, b=1 / 8), abs=0.15)


def test_least_squares_tests_its_own_residuals_whatever_the_bootstrap():
    text = HEAD + "bvar_estimate(bvar_prior = ols, bootstrap = kilian, bvar_replic = 5) 2;"
    ours, fit = run_text(text).oo_["bvar"]["estimate"], VAR(SERIES).fit(2)
    assert ours["autocorrelation"]["p_value"] == pytest.approx(fit.test_whiteness(14, adjusted=True).pvalue)
    assert ours["normality"]["statistic"] == pytest.approx(fit.test_normality().test_statistic)
    assert ours["granger"][1, 2] == pytest.approx(fit.test_causality(1, 2).pvalue, abs=0.005)
