"""The schemes, on data from a known structural model and against statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm
from simulated import HEAD, IMPACT, LAG, as_array, plain_responses, simulate
from statsmodels.tsa.api import VAR
from support import fault_of, run_text, warnings_of

from bvarlang.interpreter.identification import choice
from bvarlang.language import options as table

GAP = np.eye(3) - LAG
IV = "bvar_instruments; monetary, r, z; end;\n"


def true_responses(impact, periods=8):
    return np.array(plain_responses(LAG, impact, periods)).T


def irf(text, frame, statistic="Median"):
    return as_array(run_text(HEAD + text, data=frame).oo_["bvar"]["irf"][statistic])


def with_instrument(rows, noise=0.7, seed=0):
    data = simulate(rows, seed=seed)
    z = data.shocks + noise * np.random.default_rng([seed, 1]).standard_normal((rows, 3)) + 2
    z[: rows // 3] = np.nan
    return data.frame.assign(z=z[:, 2], w=z[:, 0])


@pytest.mark.parametrize("prior", ["sims", "minnesota", "diffuse", "independent", "ols"])
@pytest.mark.parametrize(
    ("scheme", "impact"),
    [
        ("cholesky", np.triu(np.abs(IMPACT))),
        ("squareroot", np.array([[1.0, 0.3, -0.2], [0.3, 0.8, 0.1], [-0.2, 0.1, 0.6]])),
        ("longrun", np.array([[2.0, 0.5, -1.0], [0, 1.5, 0.7], [0, 0, 2.0]]) @ GAP),
    ],
)
def test_a_point_identifying_scheme_recovers_the_true_responses(scheme, impact, prior):
    text = f"""bvar_irf(identification = {scheme}, bvar_prior = {prior}, irf = 8, bvar_replic = 40,
               first_obs = 50{", bvar_burnin = 20" * (prior == "independent")}) 1;"""
    assert irf(text, simulate(12_000, impact).frame) == pytest.approx(true_responses(impact), abs=0.04)


@pytest.mark.parametrize("prior", ["minnesota", "diffuse", "ols"])
def test_instruments_recover_the_true_responses(prior):
    text = f"""bvar_instruments; monetary, r, z; demand, y, w; end;
               bvar_irf(identification = iv, bvar_prior = {prior}, irf = 8, bvar_replic = 40) 1;"""
    assert irf(text, with_instrument(12_000)) == pytest.approx(true_responses(IMPACT[[2, 0]]), abs=0.05)


def test_the_true_responses_lie_among_the_draws_that_meet_true_signs():
    text = """bvar_sign_restrictions;
        y, demand, +; p, demand, +; r, demand, +;   y, supply, +; p(1:2), supply, -;
        y, monetary, -; p, monetary, -; r(1:2), monetary, +;
        end; bvar_irf(identification = sign, bvar_prior = diffuse, irf = 8, bvar_replic = 3000) 1;"""
    draws, truth = run_text(HEAD + text, data=simulate(3000).frame).irf.draws, true_responses(IMPACT)
    assert np.all((draws.min(axis=0) < truth) & (truth < draws.max(axis=0)))


def test_enough_zeros_identify_the_recursive_model():
    text = """bvar_sign_restrictions; y, a, +; y, b, 0; p, b, +; y, c, 0; p, c, 0; r, c, +; end;
              bvar_irf(identification = sign, bvar_prior = diffuse, irf = 8, bvar_replic = 100) 1;"""
    impact = np.triu(np.abs(IMPACT))
    assert irf(text, simulate(12_000, impact).frame) == pytest.approx(true_responses(impact), abs=0.04)


def test_a_true_story_narrows_the_bands_around_the_truth():
    data = simulate(3000)
    parts = np.abs(data.shocks * IMPACT[:, 2])
    rows = np.flatnonzero((parts[:, 2] > 1.5 * parts[:, :2].sum(axis=1)) & (data.shocks[:, 2] > 0))[1:6] + 1
    signs = "bvar_sign_restrictions; r, m, +; end;"
    story = "".join(f"m, {row}, +; m, {row}, overwhelming(r);" for row in rows)
    command = "bvar_irf(identification = sign, bvar_prior = diffuse, irf = 1, bvar_replic = 1000) 1;"
    loose, tight = (
        run_text(HEAD + text + command, data=data.frame).irf.draws[:, :, 0, 0]
        for text in (signs, f"{signs} bvar_narrative_restrictions; {story} end;")
    )
    assert np.all(tight.std(axis=0) < 0.7 * loose.std(axis=0))
    assert np.all((tight.min(axis=0) < IMPACT[2]) & (IMPACT[2] < tight.max(axis=0)))


def test_the_long_run_scheme_is_blanchard_and_quahs_formula():
    frame = simulate(200).frame
    fit = VAR(frame.to_numpy()).fit(2)
    total = fit.long_run_effects()
    impact = np.linalg.solve(total, np.linalg.cholesky(total @ fit.sigma_u @ total.T))
    text = "bvar_irf(identification = longrun, bvar_prior = ols, irf = 6, bvar_replic = 20) 2;"
    assert irf(text, frame, "Point") == pytest.approx((fit.ma_rep(5) @ impact).transpose(1, 2, 0))


def test_an_instruments_impact_and_first_stage_are_those_of_plain_regressions():
    frame = with_instrument(300)
    fit = VAR(frame[["y", "p", "r"]].to_numpy()).fit(2)
    z = sm.add_constant(frame.z.to_numpy()[2:])
    stages = [sm.OLS(residual, z, missing="drop").fit() for residual in fit.resid.T]
    slopes = np.array([stage.params[1] for stage in stages])
    text = IV + "bvar_irf(identification = iv, bvar_prior = ols, bvar_replic = 20) 2;"
    found = run_text(HEAD + text, data=frame).oo_["bvar"]
    scale = np.sqrt(slopes @ np.linalg.solve(fit.sigma_u, slopes))
    assert as_array(found["irf"]["Point"])[:, 0, 0] == pytest.approx(slopes / scale)
    assert found["instruments"]["monetary"]["first_stage_F"] == pytest.approx(stages[2].fvalue)
    assert irf(text, frame.assign(z=-5 * frame.z), "Point") == pytest.approx(as_array(found["irf"]["Point"]))


@pytest.mark.parametrize("prior", ["diffuse", "ols"])
def test_bands_under_an_instrument_cover_the_truth_at_their_rate(prior):
    """They would not without the first stage's uncertainty, which is most of their width here."""
    text = f"""{IV} bvar_irf(identification = iv, bvar_prior = {prior}, irf = 1, bvar_replic = 100,
               shock_size = unit) 1;"""
    covered = []
    for seed in range(60):
        draws = run_text(HEAD + text, data=with_instrument(1000, 1.2, seed)).irf.draws[:, :2, 0, 0]
        lower, upper = np.quantile(draws, [0.1, 0.9], axis=0)
        covered.append((lower < IMPACT[2, :2] / 0.8) & (IMPACT[2, :2] / 0.8 < upper))
    assert 0.68 < np.mean(covered) < 0.9


def test_a_weak_instrument_is_warned_of():
    text = HEAD + IV + "bvar_irf(identification = iv, bvar_replic = 50) 1;"
    assert "the instrument z is weak" in warnings_of(text, data=with_instrument(200, noise=20))[0]
    assert not warnings_of(text, data=with_instrument(200))


def test_instruments_of_one_shock_are_warned_of():
    frame = with_instrument(300)
    text = "bvar_instruments; a, r, z; b, y, w; end; bvar_irf(identification = iv, bvar_replic = 50) 1;"
    found = warnings_of(HEAD + text, data=frame.assign(w=frame.z + 0.1 * frame.w))
    assert any("do not separate them" in each for each in found)


@pytest.mark.parametrize(
    ("block", "cause"),
    [
        ("", "needs instruments"),
        ("bvar_instruments; a, rr, z; end;", "rr is not in varobs"),
        ("bvar_instruments; a, r, zz; end;", "zz"),
        ("bvar_instruments; a, r, z; a, y, w; end;", "the shock a is named twice"),
        ("bvar_instruments; a, r, z; b, y, z; end;", "the instrument z is named twice"),
        ("bvar_instruments; a, r, flat; end;", "is constant"),
        ("bvar_instruments; a, r, z; end; options_.nobs = 30;", "has 0 values"),
        ("bvar_instruments; other, r, z; end;", "stands for the unidentified"),
    ],
)
def test_faults_of_instruments(block, cause):
    text = HEAD + block + "\nbvar_irf(identification = iv) 1;"
    assert cause in fault_of(text, data=with_instrument(200).assign(flat=1.0))


def test_unit_shocks_and_cumulation_apply_to_each_draw():
    frame, command = simulate(200).frame, "bvar_irf(irf = 6, bvar_replic = 50{}) 1;"
    plain, changed = (
        run_text(HEAD + command.format(options), data=frame).irf.draws
        for options in ("", ", shock_size = unit, cumulate = (p)")
    )
    expected = plain / np.einsum("dii->di", plain[..., 0])[:, None, :, None]
    expected[:, 1] = expected[:, 1].cumsum(axis=-1)
    assert changed == pytest.approx(expected)


def test_a_unit_shock_under_signs_keeps_its_direction():
    text = """bvar_sign_restrictions; y(2), a, +; p, a, -; r, a, +; end;
              bvar_irf(identification = sign, shock_size = unit, irf = 2, bvar_replic = 50) 1;"""
    draws = run_text(HEAD + text, data=simulate(200).frame).irf.draws[:, :, 0]
    assert draws[:, 1, 0] == pytest.approx(-1)
    assert np.all(draws[:, 2, 0] > 0)


def test_every_scheme_of_the_option_is_in_the_table():
    assert tuple(choice.SCHEMES) == table.SCHEMES


def test_the_robust_f_is_whites_and_decides_the_warning():
    frame = with_instrument(300)
    frame["z"] = (frame.z - 2) * (np.arange(300) % 25 == 0)  # a few events carry it all
    residual = VAR(frame[["y", "p", "r"]].to_numpy()).fit(1).resid[:, 2]
    stage = sm.OLS(residual, sm.add_constant(frame.z.to_numpy()[1:]), missing="drop")
    ordinary, robust = stage.fit().fvalue, stage.fit(cov_type="HC1").tvalues[1] ** 2
    text = HEAD + IV + "bvar_irf(identification = iv, bvar_prior = ols, bvar_replic = 20) 1;"
    found = run_text(text, data=frame).oo_["bvar"]["instruments"]["monetary"]
    assert [found["first_stage_F"], found["robust_F"]] == pytest.approx([ordinary, robust])
    assert (ordinary < 10) != (robust < 10)
    assert any("is weak" in each for each in warnings_of(text, data=frame)) == (robust < 10)


JOINT = "bvar_instruments; a, r, z; b, y, w; end;"


@pytest.mark.parametrize("prior", ["diffuse", "ols"])
def test_joint_instruments_recover_shocks_that_each_instrument_mixes(prior):
    equations = np.array([[0, 0.5, 1.2], [1.0, 0.4, -0.6], [-0.3, 1.0, -0.3]])  # a's leaves out y
    impact = np.linalg.inv(equations).T
    data, noise = simulate(12_000, impact), np.random.default_rng(1).standard_normal((2, 12_000))
    z, w = np.array([[1, 0.6], [-0.5, 1]]) @ data.shocks[:, :2].T + 0.5 * noise
    text = f"""{JOINT} bvar_irf(identification = iv, joint_instruments, bvar_prior = {prior}, irf = 8,
               bvar_replic = 40) 1;"""
    frame = data.frame.assign(z=z, w=w)
    assert irf(text, frame) == pytest.approx(true_responses(impact[:2]), abs=0.04)
    assert irf(text, frame.assign(z=w - z), "Point") == pytest.approx(irf(text, frame, "Point"))


def test_the_first_stage_of_joint_instruments_is_said_to_be_of_each_alone():
    model = HEAD + JOINT + "bvar_irf(identification = iv, joint_instruments, bvar_replic = 20) 1;"
    noise = np.random.default_rng(2).standard_normal(200)
    assert "one instrument alone" in warnings_of(model, data=with_instrument(200).assign(w=noise))[0]


def test_faults_of_joint_instruments():
    frame, command = with_instrument(200), "bvar_irf(identification = iv, joint_instruments) 1;"
    assert "z and w are collinear" in fault_of(HEAD + JOINT + command, data=frame.assign(w=2 * frame.z))
    assert "r is instrumented twice" in fault_of(HEAD + JOINT.replace("y", "r") + command, data=frame)


PANDEMIC = "volatility = pandemic, pandemic_start = 150, pandemic_scales = [20 30 10], pandemic_decay = 0.5"


def with_pandemic():
    """Data, and the scaled residuals of weighted least squares."""
    scales = np.ones(200)
    scales[149:] = [20, 30, *(1 + 9 * 0.5 ** np.arange(49))]
    data = simulate(200)
    values = (data.shocks * scales[:, None]) @ IMPACT
    for row in range(1, 200):
        values[row] += values[row - 1] @ LAG
    x, y = sm.add_constant(values[:-1]) / scales[1:, None], values[1:] / scales[1:, None]
    frame = with_instrument(200).assign(y=values[:, 0], p=values[:, 1], r=values[:, 2])
    return frame, y - x @ np.linalg.lstsq(x, y)[0]


@pytest.mark.parametrize("prior", ["diffuse", "ols"])
def test_an_instrument_meets_the_residuals_divided_by_their_scales(prior):
    frame, residuals = with_pandemic()
    z = sm.add_constant(frame.z.to_numpy()[1:])
    stages = [sm.OLS(residual, z, missing="drop").fit() for residual in residuals.T]
    impact = np.array([stage.params[1] for stage in stages]) / stages[2].params[1]
    text = f"""{HEAD}{IV} bvar_irf(identification = iv, bvar_prior = {prior}, {PANDEMIC}, shock_size = unit,
               bvar_replic = 300) 1;"""
    found = run_text(text, data=frame).oo_["bvar"]
    assert found["instruments"]["monetary"]["first_stage_F"] == pytest.approx(stages[2].fvalue)
    assert as_array(found["irf"]["Point"])[:, 0, 0] == pytest.approx(impact)
    assert as_array(found["irf"]["Median"])[:, 0, 0] == pytest.approx(impact, abs=0.06)
