"""Several bands, sized shocks, responses to exogenous series, shock series and the parameters' draws."""

import numpy as np
import pytest
from simulated import HEAD, as_array, plain_responses, simulate
from statsmodels.tsa.api import VAR
from support import fault_of, run_text, warnings_of

DATA = simulate(80)
NOISE = np.random.default_rng(5).standard_normal((2, 80))
FRAME = DATA.frame.assign(z=DATA.shocks[:, 2] + NOISE[0] / 2, oil=1e6 * NOISE[1])
SERIES = DATA.frame.to_numpy()
SIGNS = "bvar_sign_restrictions; p, a, -; y, a, +; end;\n"
PATHS = "conditional_forecast_paths; var r; periods 1; values 4; end;\n"


def run(commands):
    return run_text(HEAD + commands, data=FRAME)


@pytest.mark.parametrize(
    "command",
    ["forecast", "conditional_forecast", "irf", "fevd", "shocks", "shock_decomposition", "counterfactual"],
)
def test_every_command_has_each_band_under_one_name_and_the_draws_of_its_parameters(command):
    options = (
        "conf_sig = [0.9 0.685], bvar_replic = 50, forecast = 3, irf = 3, last_obs = 75, only_shocks = (r)"
    )
    (result,) = run(f"{PATHS}bvar_{command}({options}) 1;").commands
    table = result.table("counterfactual" if command == "counterfactual" else None)
    expected = np.quantile(result.draws, [0.05, 0.95, 0.1575, 0.8425], axis=0).reshape(4, -1)
    np.testing.assert_allclose(
        table[["Lower_90", "Upper_90", "Lower_68_5", "Upper_68_5"]].T, expected, atol=1e-12
    )
    np.testing.assert_array_equal(table["Lower_bound" if command == "irf" else "HPDinf"], table["Lower_90"])
    assert result.parameters["Phi"].shape == (50, 4, 3)


def test_the_parameters_are_those_behind_the_responses():
    result = run(SIGNS + "bvar_irf(identification = sign, irf = 4, bvar_replic = 30) 2;").irf
    expected = plain_responses(result.parameters["Phi"], result.parameters["impact"].mT, 4, lags=2)
    np.testing.assert_allclose(result.draws, np.transpose(expected, (1, 3, 2, 0)), atol=1e-12)


def test_halls_bands_mirror_the_percentiles_and_shares_stay_shares():
    text = "bvar_irf(bvar_prior = ols, bvar_replic = 60, conf_sig = 0.9, bootstrap = {}) 1; bvar_fevd 1;"
    plain, hall = (run(text.format(name)) for name in ("percentile", "hall"))
    one, other = plain.irf.table(), hall.irf.table()
    np.testing.assert_allclose(other.Lower_90, 2 * one.Point - one.Upper_90, atol=1e-12)
    np.testing.assert_allclose(other.Upper_bound, 2 * one.Point - one.Lower_90, atol=1e-12)
    one, other = plain.fevd.table(), hall.fevd.table()
    assert (2 * one.Point - one.Upper_90).min() < 0
    np.testing.assert_allclose(other.Lower_90, (2 * one.Point - one.Upper_90).clip(0, 1), atol=1e-12)


def test_halls_bands_never_break_a_sign_restriction():
    options = "identification = sign, bvar_prior = ols, bootstrap = hall, conf_sig = 0.99, bvar_replic = 200"
    text = f"{SIGNS}bvar_irf({options}) 1;"
    assert run(text).oo_["bvar"]["irf"]["Upper_99"]["p"]["a"][0] < 0
    assert any("percentile bands" in each for each in warnings_of(HEAD + text, data=FRAME))


@pytest.mark.parametrize("scheme", ["cholesky", "longrun", "iv"])
def test_a_size_is_that_times_the_unit_response(scheme):
    command = f"bvar_irf(identification = {scheme}, irf = 3, bvar_replic = 20, shock_size = {{}}) 1;"
    unit, sized = (run("bvar_instruments; a, r, z; end;" + command.format(it)).irf for it in ("unit", -0.25))
    np.testing.assert_allclose(sized.draws, -0.25 * unit.draws)


def test_under_sign_all_draws_take_the_factor_that_gives_the_median_its_size():
    command = "bvar_irf(identification = sign, irf = 3, bvar_replic = 41, shock_size = {}) 1;"
    usual, sized = (run(SIGNS + command.format(size)).irf for size in ("std", 0.25))
    assert np.median(sized.draws[:, 1, 0, 0]) == pytest.approx(-0.25)
    factor = -0.25 / np.median(usual.draws[:, 1, 0, 0])
    np.testing.assert_allclose(sized.draws, factor * usual.draws)
    np.testing.assert_allclose(sized.table().Point, factor * usual.table().Point)


@pytest.mark.parametrize("options", ["bvar_prior = ols", "bvar_prior = diffuse, shock_size = -2"])
def test_a_response_to_an_exogenous_series_is_the_gap_between_two_scenarios(options):
    data = "bvar_data; oil2 = oil(-2)/2; one = dummy(40); end;\n"
    paths = "conditional_forecast_paths; var oil; periods 1, 2:6; values {}, 0; end;"
    command = f"bvar_irf(irf = 6, exogenous = (oil, one, oil2), irf_shocks = (oil), {options}) 1;"
    text = f"{data} options_.bvar_replic = 9;\n{command} {paths} bvar_forecast(forecast = 6) 1;"
    (_, low), (irf, high) = (run(text.format(first)).commands for first in (0, 1e6))
    size = -2 if "size" in options else 1
    np.testing.assert_allclose(1e6 * irf.draws[:, :, 3], size * (high.draws - low.draws), atol=1e-10)


def test_irf_shocks_chooses_what_is_shown_and_keeps_every_result():
    results = run(
        "bvar_irf(irf_shocks = (r, oil), exogenous = (oil), bvar_replic = 9) 1; bvar_fevd 1; bvar_shocks 1;"
    )
    assert list(results.oo_["bvar"]["irf"]["Mean"]["y"]) == ["y", "p", "r", "oil"]
    assert list(results.oo_["bvar"]["fevd"]["Mean"]["y"]) == ["y", "p", "r"]
    panels = [sum(axes.get_visible() for axes in each.plot().axes) for each in results.commands]
    assert panels == [6, 3, 1]
    assert "Upper_60" in str(results.fevd)


def test_shock_series_are_the_orthogonal_residuals():
    found = run("bvar_shocks(bvar_prior = ols, bvar_replic = 5) 2;").oo_["bvar"]["shocks"]
    fit = VAR(SERIES).fit(2)
    expected = np.linalg.solve(np.linalg.cholesky(fit.sigma_u), fit.resid.T)
    np.testing.assert_allclose(as_array(found["Point"]), expected, atol=1e-10)


def test_shock_series_give_back_each_draws_history():
    shocks, history = run(
        SIGNS + "bvar_shocks(identification = sign, bvar_replic = 9) 1; bvar_shock_decomposition 1;"
    ).commands
    theta = np.array(plain_responses(shocks.parameters["Phi"], shocks.parameters["impact"].mT, 79))[:, :, 0]
    last = np.einsum("hdn,dh->dn", theta, shocks.draws[:, 0, ::-1])
    np.testing.assert_allclose(history.draws[:, :, 0, -1], last, atol=1e-10)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("bvar_irf(irf_shocks = (rr)) 1;", "Did you mean r?"),
        (
            "bvar_data; up = max(oil, 0); end; bvar_irf(exogenous = (oil, up), irf_shocks = (oil)) 1;",
            "no one response",
        ),
        (SIGNS + "bvar_shocks(identification = sign) 1 y;", "y is not a shock"),
        (
            "bvar_sign_restrictions; y(2), a, +; end; bvar_irf(identification = sign, shock_size = 2) 1;",
            "sign on impact",
        ),
    ],
)
def test_faults(text, cause):
    assert cause in fault_of(HEAD + text, data=FRAME)
