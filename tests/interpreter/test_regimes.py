"""Breaks, Markov regimes and the structural form, on data whose truth is known and against statsmodels."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, optimize, stats
from simulated import HEAD, LAG, NAMES, as_array, simulate
from support import fault_of, run_text, warnings_of

IMPACT = np.array([[1.0, 0.4, 0.3], [-0.3, 0.9, 0.2], [-0.4, -0.3, 0.8]])  # shock, variable
RATIOS, ROWS = np.array([1.0, 5.0, 25.0]), 400
SPELLS = np.repeat([0, 1, 0, 1, 0, 1], [90, 40, 100, 50, 80, 40])
HALVES = np.repeat([0, 1], [200, 200])
FEW = "bvar_replic = 150, bvar_burnin = 50"
BREAK = "volatility = breaks, break_dates = (201)"


def with_regimes(path, ratios=RATIOS, impact=IMPACT):
    shocks = np.random.default_rng(1).standard_normal((ROWS, 3)) * np.sqrt(ratios ** path[:, None])
    values = shocks @ impact + 1
    for row in range(1, ROWS):
        values[row] += values[row - 1] @ LAG
    return pd.DataFrame(values, columns=NAMES)


def results(text, frame):
    return run_text(HEAD + text, data=frame).oo_["bvar"]


def impacts(found, statistic="Point"):
    """(variable, shock)."""
    return as_array(found["irf"][statistic])[..., 0]


def regression(frame):
    return np.column_stack([frame.to_numpy()[:-1], np.ones(len(frame) - 1)]), frame.to_numpy()[1:]


def test_breaks_under_least_squares_are_iterated_gls_and_an_eigenproblem():
    frame = with_regimes(HALVES)
    command = f"(bvar_prior = ols, {BREAK}, identification = heteroskedasticity, bvar_replic = 4) 1;"
    found = results(f"bvar_exclusions; (y), (r); end; bvar_irf{command} bvar_estimate 1;", frame)
    (x, y), parts, sigmas = regression(frame), (slice(199), slice(199, None)), [np.eye(3)] * 2
    free = np.arange(12) != 2
    for _ in range(60):
        weights = [
            np.kron(np.linalg.inv(sigma), x[part].T) for sigma, part in zip(sigmas, parts, strict=True)
        ]
        normal = sum(each @ np.kron(np.eye(3), x[part]) for each, part in zip(weights, parts, strict=True))
        right = sum(each @ y[part].T.ravel() for each, part in zip(weights, parts, strict=True))
        phi = np.zeros(12)
        phi[free] = np.linalg.solve(normal[free][:, free], right[free])
        u = y - x @ phi.reshape(3, 4).T
        sigmas = [u[part].T @ u[part] / len(u[part]) for part in parts]
    ratios, loadings = linalg.eigh(sigmas[1], sigmas[0])
    expected = np.linalg.inv(loadings.T)
    np.testing.assert_allclose(found["estimate"]["Phi"]["Point"], phi.reshape(3, 4).T, atol=1e-6)
    np.testing.assert_allclose(
        as_array(found["heteroskedasticity"]["variances"]["Point"]).T, [[1] * 3, ratios], 1e-5
    )
    np.testing.assert_allclose(impacts(found), expected * np.sign(expected.diagonal()), atol=1e-5)
    heights = [
        stats.multivariate_normal(cov=sigma).logpdf(u[part]).sum()
        for sigma, part in zip(sigmas, parts, strict=True)
    ]
    assert found["estimate"]["log_likelihood"] == pytest.approx(sum(heights))


@pytest.mark.parametrize("prior", ["ols", "minnesota", "independent"])
def test_markov_regimes_and_their_shocks_are_found(prior):
    options = f"bvar_prior = {prior}, volatility = markov, {FEW}, conf_sig = 0.9"
    text = f"bvar_estimate({options}) 1; bvar_irf(identification = heteroskedasticity, irf = 1) 1;"
    found = results(text, with_regimes(SPELLS))
    regimes = found["estimate"]["regimes"]
    assert np.mean(regimes["probabilities"].argmax(axis=1) == SPELLS[1:]) > 0.98
    np.testing.assert_allclose(regimes["transition"], [[0.985, 0.015], [0.025, 0.975]], atol=0.012)
    np.testing.assert_allclose(
        as_array(found["heteroskedasticity"]["variances"]["Median"])[:, 1], RATIOS, 0.35
    )
    np.testing.assert_allclose(impacts(found, "Median"), IMPACT.T, atol=0.17)
    assert np.mean((impacts(found, "Lower_90") < IMPACT.T) & (impacts(found, "Upper_90") > IMPACT.T)) > 0.7


def test_one_series_has_the_maximum_likelihood_of_statsmodels():
    from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

    frame = with_regimes(SPELLS)
    text = "var r; varobs r; bvar_estimate(bvar_prior = ols, volatility = markov, bvar_replic = 2) 1;"
    found, r = run_text(text, data=frame).oo_["bvar"]["estimate"], frame.r.to_numpy()
    peer = MarkovRegression(
        r[1:], 2, exog=r[:-1], switching_trend=False, switching_exog=False, switching_variance=True
    )

    def log_likelihood(values):
        peer.initialize_known(np.linalg.solve([values[:2], 1 - values[:2]], [0.5, 0.5]))
        return peer.loglike(values)

    variances = found["Sigma"]["Point"][0] * found["regimes"]["variances"]["Point"]["r"]
    ours = np.concatenate([found["regimes"]["transition"][:, 0], found["Phi"]["Point"][::-1, 0], variances])
    assert log_likelihood(ours) == pytest.approx(found["log_likelihood"], abs=1e-7)
    np.testing.assert_allclose(optimize.approx_fprime(ours, log_likelihood, 1e-8), 0, atol=0.01)


def test_other_schemes_and_forecasts_take_the_regime_of_their_date():
    frame = with_regimes(HALVES)
    start = (
        f"bvar_irf(bvar_prior = ols, {BREAK}, bvar_replic = 600, irf = 1, identification = "
        "heteroskedasticity) 1;"
    )
    first, later = results(start, frame), results(f"{start} bvar_irf(at = 300) 1;", frame)
    np.testing.assert_allclose(
        impacts(later),
        impacts(first) * as_array(first["heteroskedasticity"]["variances"]["Point"])[:, 1] ** 0.5,
    )
    found = results(
        f"{start} bvar_irf(at = 300, identification = cholesky) 1; bvar_forecast(forecast = 1) 1;", frame
    )
    sigma = impacts(later) @ impacts(later).T
    np.testing.assert_allclose(impacts(found), np.linalg.cholesky(sigma), atol=1e-10)
    np.testing.assert_allclose(
        np.ravel(as_array(found["forecast"]["with_shocks"]["Var"])), sigma.diagonal(), 0.2
    )


def test_markov_forecasts_leave_the_last_regime_at_the_estimated_rate():
    frame, impact = with_regimes(SPELLS, np.full(3, 25.0)), "bvar_prior = minnesota, volatility = markov"
    text = (
        f"bvar_estimate({impact}, bvar_replic = 1000, bvar_burnin = 20, last_obs = 355) 1; "
        "bvar_forecast(forecast = 60) 1;"
    )
    variances = results(text, frame)["forecast"]["with_shocks"]["Var"]["y"]
    assert variances[0] < 2.5 and variances[-1] > 8  # a calm regime that went on would never pass 3


def test_the_shocks_are_in_standard_deviations_of_the_first_regime():
    text = f"bvar_shocks(bvar_prior = ols, {BREAK}, bvar_replic = 4, identification = heteroskedasticity) 1;"
    found = results(text, with_regimes(HALVES))
    shocks, ratios = (
        as_array(found["shocks"]["Point"]),
        as_array(found["heteroskedasticity"]["variances"]["Point"]),
    )
    np.testing.assert_allclose(shocks[:, :199] @ shocks[:, :199].T / 199, np.eye(3), atol=1e-5)
    np.testing.assert_allclose(shocks[:, 199:] @ shocks[:, 199:].T / 200, np.diag(ratios[:, 1]), atol=1e-4)


def test_shocks_whose_variances_change_alike_are_warned_of():
    text = (
        HEAD
        + f"bvar_irf(bvar_prior = ols, {BREAK}, bvar_replic = 20, identification = heteroskedasticity) 1;"
    )
    assert not [each for each in warnings_of(text, data=with_regimes(HALVES)) if "told apart" in each]
    (warning,) = (
        each
        for each in warnings_of(text, data=with_regimes(HALVES, np.array([4, 4, 0.1])))
        if "apart" in each
    )
    assert warning.count("(p = ") == 1


def test_markov_regimes_that_are_only_chance_are_warned_of():
    options = "bvar_prior = ols, volatility = markov, bvar_replic = 2, identification = heteroskedasticity"
    for frame, is_chance in ((simulate(150).frame, True), (with_regimes(SPELLS), False)):
        warnings = warnings_of(f"{HEAD} bvar_irf({options}) 1;", data=frame)
        assert any("without regimes" in each for each in warnings) == is_chance


def test_missing_values_are_filled_with_the_whole_impact_matrix():
    """Its upper triangle matters here: without it the residuals of y and p would seem unrelated."""
    impact = np.array([[1.0, 0.0, 0.0], [3.0, 1.0, 0.0], [0.0, 0.0, 1.0]])
    frame = with_regimes(HALVES, np.array([0.2, 4.0, 1.0]), impact)
    truth, holes = frame.y.copy(), np.arange(210, 390, 6)
    frame.loc[holes, "y"] = np.nan
    text = (
        "bvar_nowcast(bvar_prior = diffuse, volatility = (breaks, student), break_dates = (201), "
        f"gaps = estimate, {FEW}) 1;"
    )
    filled = results(text, frame)["nowcast"]["filled"]["Mean"]["y"][holes - 1]
    assert np.std(filled - truth[holes]) < 0.7  # 0.45 from the true model, and 6 without the other series


# identification = structural

OVERIDENTIFIED = "{0}p{1}, y, 0; {0}r{1}, y, 0; {0}y{1}, p, 0; {0}r{1}, p, 0; r, r, +;"
CYCLIC = "{0}p{1}, y, 0; {0}r{1}, p, 0; {0}y{1}, r, 0;"
RECURSIVE = "y, y, +; y, p, 0; y, r, 0; p, r, 0;"


def structural(lines, options, kind=("", ""), command="bvar_irf"):
    block = f"bvar_sign_restrictions; {lines.format(*kind)} end;"
    return f"{block} {command}(identification = structural, {options}) 1;"


@pytest.mark.parametrize("kind", [("", ""), ("coeff(", ")")])
@pytest.mark.parametrize("lines", [OVERIDENTIFIED, CYCLIC])
def test_a_and_b_models_maximise_the_likelihood(lines, kind):
    frame = simulate(300, np.eye(3) + [[0, 0, 0.3], [0.2, 0, 0], [0, 0.4, 0]]).frame
    found = results(structural(lines, "bvar_prior = ols, bvar_replic = 10, irf = 1", kind), frame)
    x, y = regression(frame)
    residuals = y - x @ np.linalg.lstsq(x, y)[0]
    free = np.array(
        [[1, 0, 1], [0, 1, 1], [0, 0, 1]] if lines == OVERIDENTIFIED else [[1, 1, 0], [0, 1, 1], [1, 0, 1]],
        bool,
    )

    def impact_at(values):
        matrix = np.zeros((3, 3))
        matrix[free] = values
        return np.linalg.inv(matrix.T) if kind[0] else matrix

    def misfit(root):
        return -stats.multivariate_normal(cov=root @ root.T).logpdf(residuals).sum()

    best = optimize.minimize(lambda values: misfit(impact_at(values)), np.eye(3)[free])
    assert found["structural"]["log_likelihood"] == pytest.approx(-best.fun, abs=1e-5)
    assert not found["structural"]["A0" if kind[0] else "impact"]["Upper_60"][~free].any()
    if lines == OVERIDENTIFIED:
        np.testing.assert_allclose(impacts(found), impact_at(best.x), atol=1e-4)
        statistic = 2 * (best.fun - misfit(np.linalg.cholesky(residuals.T @ residuals / 299)))
        expected = {"statistic": statistic, "df": 1, "p_value": stats.chi2.sf(statistic, 1)}
        assert found["structural"]["overidentification"] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("kind", [("", ""), ("coeff(", ")")])
def test_the_posterior_under_extra_zeros_centres_on_the_maximum_likelihood(kind):
    frame = simulate(300).frame
    drawn, fitted = (
        results(
            structural(
                OVERIDENTIFIED, f"bvar_prior = {prior}, bvar_replic = 400, bvar_burnin = 20, irf = 1", kind
            ),
            frame,
        )
        for prior in ("diffuse", "ols")
    )
    np.testing.assert_allclose(impacts(drawn, "Median"), impacts(fitted), atol=0.035)
    np.testing.assert_allclose(impacts(drawn, "Var") ** 0.5, impacts(fitted, "Var") ** 0.5, 0.3, 1e-9)


@pytest.mark.parametrize(
    ("lines", "scheme"),
    [
        (RECURSIVE, "cholesky"),
        ("y(inf), y, +; y(inf), p, 0; p(inf), p, +; y(inf), r, 0; p(inf), r, 0; r(inf), r, +;", "longrun"),
    ],
)
def test_just_enough_zeros_give_the_draws_of_the_closed_form(lines, scheme):
    frame, options = simulate(200).frame, "bvar_prior = minnesota, bvar_replic = 50, irf = 2"
    ours, closed = (
        results(text, frame)
        for text in (structural(lines, options), f"bvar_irf({options}, identification = {scheme}) 1;")
    )
    np.testing.assert_allclose(
        as_array(ours["irf"]["Upper_bound"]), as_array(closed["irf"]["Upper_bound"]), atol=1e-7
    )


def test_a_cyclic_pattern_is_said_to_identify_only_locally():
    frame = simulate(300, np.eye(3) + 0.1).frame
    for lines, is_local in ((CYCLIC, True), (OVERIDENTIFIED, False)):
        warnings = warnings_of(HEAD + structural(lines, "bvar_replic = 20, bvar_burnin = 2"), data=frame)
        assert any("only locally" in each for each in warnings) == is_local


def test_extra_zeros_bear_on_the_model_in_every_command():
    found = results(
        structural(OVERIDENTIFIED, FEW, command="bvar_estimate").replace("r, r, +", "y, r, 0; p, r, 0"),
        simulate(99).frame,
    )
    np.testing.assert_allclose(found["estimate"]["Sigma"]["Point"] * (1 - np.eye(3)), 0, atol=1e-12)


def test_an_evaluation_knows_of_a_break_only_once_it_has_happened():
    options = (
        "bvar_prior = minnesota, first_origin = 198, last_obs = 204, forecast = 1, bvar_replic = "
        "40, bvar_burnin = 5"
    )
    frame = with_regimes(HALVES)
    plain, broken = (
        run_text(f"{HEAD} bvar_evaluate({options}{more}) 1;", data=frame).evaluate.table("forecasts")
        for more in ("", f", {BREAK}")
    )
    before = plain.origin.astype(int) <= 200
    assert before.any() and not before.all() and np.isfinite(broken.crps).all()
    np.testing.assert_allclose(broken.crps[before], plain.crps[before], atol=0.6)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("bvar_irf(volatility = breaks) 1;", "needs break_dates"),
        ("bvar_irf(volatility = breaks, break_dates = (2)) 1;", "no observation of the sample on one side"),
        ("bvar_irf(volatility = breaks, break_dates = (50, 50)) 1;", "twice"),
        ("bvar_irf(bvar_prior = ols, volatility = breaks, break_dates = (97)) 1;", "has 3 observations"),
        ("bvar_irf(identification = heteroskedasticity) 1;", "needs regimes"),
        ("bvar_irf(volatility = (markov, breaks)) 1;", "does not go with"),
        ("bvar_optimize(volatility = markov) 1;", "closed form"),
        ("bvar_density(volatility = (markov, common)) 1;", "does not go with"),
        ("bvar_irf(identification = structural) 1;", "needs zeros"),
        (structural("y, a, 0; p, a, 0;", ""), "too few zeros"),
        (structural("y, a, 0; y, b, 0; y, c, 0;", ""), "No invertible"),
        (structural("y, a, 0; y, b, 0; p, c, 0; r, c, 0;", ""), "enough in number"),
        (structural(RECURSIVE + "r(inf), p, 0;", ""), "must all be on impacts or coefficients"),
        (structural(RECURSIVE + "coeff(y), r, 0;", ""), "unless bvar_prior = ols"),
        (structural(RECURSIVE + "p, y, +;", ""), "second sign"),
    ],
)
def test_faults(text, words):
    assert words in fault_of(HEAD + text, data=simulate(99).frame)
