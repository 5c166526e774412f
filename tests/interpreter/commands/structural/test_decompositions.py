"""Variance shares, history and counterfactuals: what they add up to, and that they share their draws."""

import numpy as np
import pytest
from simulated import HEAD, as_array, simulate
from statsmodels.tsa.api import VAR
from support import fault_of, run_text

DATA = simulate(120)
NOISE = np.random.default_rng(5).standard_normal((3, 120))
FRAME = DATA.frame.assign(z=DATA.shocks[:, 2] + NOISE[0] / 2, oil=NOISE[1].cumsum(), tax=NOISE[2])
SERIES = DATA.frame.to_numpy().T
BLOCKS = """bvar_sign_restrictions; y, a, +; p, a, +; y, b, +; p, b, -; r, b, 0; end;
            bvar_narrative_restrictions; a, 50, +; end;  bvar_instruments; a, r, z; end;\n"""
SCHEMES = ["cholesky", "squareroot", "longrun", "sign", "iv"]


def run(commands):
    return run_text(HEAD + BLOCKS + commands, data=FRAME)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    "options",
    [
        "bvar_prior_train = 5",
        "bvar_prior = minnesota, bvar_prior_soc = 1",
        "bvar_prior = independent, bvar_burnin = 10",
        "bvar_prior = ols",
        "bvar_prior = diffuse, noconstant",
    ],
)
def test_history_adds_up_to_the_data_with_several_exogenous_series(scheme, options):
    results = run(
        f"""bvar_shock_decomposition(identification = {scheme}, {options}, exogenous = (oil, tax),
            first_obs = 11, bvar_replic = 30) 2; bvar_fevd(irf = 6) 2;"""
    )
    found = results.oo_["bvar"]["shock_decomposition"]
    assert list(found["Point"]["y"])[-3:] == ["oil", "tax", "baseline"]
    assert ("other" in found["Point"]["y"]) == (scheme in ("sign", "iv"))
    assert np.allclose(results.shock_decomposition.draws.sum(axis=2), SERIES[:, 10:])
    assert np.allclose(as_array(found["Point"]).sum(axis=1), SERIES[:, 10:])
    assert np.allclose(results.fevd.draws.sum(axis=2), 1)
    assert results.fevd.draws.min() > -1e-12


def test_each_part_of_history_is_the_moving_average_of_its_cause():
    fit = VAR(SERIES.T, exog=FRAME[["oil", "tax"]].to_numpy()).fit(2)
    text = "bvar_shock_decomposition(bvar_prior = ols, exogenous = (oil, tax), bvar_replic = 10) 2;"
    parts = as_array(run(text).oo_["bvar"]["shock_decomposition"]["Point"])
    root = np.linalg.cholesky(fit.sigma_u)
    causes = np.hstack([np.linalg.solve(root, fit.resid.T).T, FRAME[["oil", "tax"]][2:]])
    effects = fit.ma_rep(117) @ np.hstack([root, fit.coefs_exog[:, 1:]])
    for row in (0, 1, 40, 117):
        expected = sum(effects[row - earlier] * causes[earlier] for earlier in range(row + 1))
        assert parts[:, :5, row] == pytest.approx(expected)


def test_variance_shares_are_those_of_statsmodels():
    found = run("bvar_fevd(bvar_prior = ols, irf = 9, bvar_replic = 10) 2;").oo_["bvar"]["fevd"]
    assert as_array(found["Point"]) == pytest.approx(VAR(SERIES.T).fit(2).fevd(9).decomp.swapaxes(1, 2))


@pytest.mark.parametrize("prior", ["minnesota", "ols"])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_responses_shares_and_history_come_from_the_same_rotations(scheme, prior):
    results = run(
        f"""bvar_irf(identification = {scheme}, bvar_prior = {prior}, irf = 5, bvar_replic = 40) 2;
            bvar_density(bvar_prior = sims) 1;
            bvar_fevd(irf = 3, bvar_prior = {prior}) 2; bvar_shock_decomposition 2;"""
    )
    names = ("irf", "fevd", "shock_decomposition")
    draws = [getattr(results, name).draws for name in names]
    points = [as_array(results.oo_["bvar"][name]["Point"])[None] for name in names]
    for responses, shares, history in (draws, points):
        shocks = responses.shape[2]
        impact, share, first = (each[:, :, :shocks, 0] for each in (responses, shares, history))
        # In the first period a shock's parts are one multiple of its impact, and the shares go by its square.
        sizes = np.sum(first * impact, axis=1, keepdims=True) / np.sum(impact**2, axis=1, keepdims=True)
        assert np.allclose(first, sizes * impact)
        variance = np.sum(impact**2, axis=2, keepdims=True) / share.sum(axis=2, keepdims=True)
        assert np.allclose(share * variance, impact**2)
        if shocks == 1:  # its share then says nothing, but for b' Σ⁻¹ b = 1
            assert np.all(share <= 1)


@pytest.mark.parametrize("replay", ["dynamic", "one_step"])
@pytest.mark.parametrize(("scheme", "shocks"), [("cholesky", "y, p, r"), ("sign", "a, b, other")])
def test_a_counterfactual_with_every_shock_is_the_data(scheme, shocks, replay):
    results = run(
        f"""bvar_counterfactual(identification = {scheme}, only_shocks = ({shocks}), replay = {replay},
            last_obs = 100, difference = 4, exogenous = (oil), bvar_replic = 30) 2;"""
    )
    changes = SERIES[:, 100:] - SERIES[:, 96:-4]
    assert np.allclose(results.counterfactual.draws, changes)
    assert np.allclose(as_array(results.oo_["bvar"]["counterfactual"]["observed"]), changes)


@pytest.mark.parametrize("replay", ["dynamic", "one_step"])
def test_a_counterfactual_is_the_plain_replay(replay):
    fit = VAR(SERIES.T[:100]).fit(2)
    root = np.linalg.cholesky(fit.sigma_u)
    text = f"""bvar_counterfactual(bvar_prior = ols, only_shocks = (p), replay = {replay}, last_obs = 100,
               bvar_replic = 10) 2;"""
    found = run(text).oo_["bvar"]["counterfactual"]
    for name, kept in (("expected", [0, 0, 0]), ("counterfactual", [0, 1, 0])):
        observed, path = SERIES.T, SERIES.T.copy()
        for row in range(100, 120):
            shocks = np.linalg.solve(root, observed[row] - fit.forecast(observed[:row], 1)[0])
            lags = (path if replay == "dynamic" else observed)[:row]
            path[row] = fit.forecast(lags, 1)[0] + root @ (shocks * kept)
        assert as_array(found[name]["Point"]) == pytest.approx(path[100:].T)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("bvar_counterfactual(only_shocks = (y)) 2;", "no observations follow the sample"),
        ("bvar_counterfactual(last_obs = 100) 2;", "needs the option only_shocks"),
        ("bvar_counterfactual(last_obs = 100, only_shocks = (a)) 2;", "a shock of the identification"),
        ("bvar_fevd(irf = 0) 2;", "irf is 0"),
    ],
)
def test_faults(command, cause):
    assert cause in fault_of(HEAD + command, data=FRAME)
