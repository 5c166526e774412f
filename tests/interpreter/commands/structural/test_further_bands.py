"""Robust, joint and centred bands, shocks of a named size, multipliers, and shares at cycles."""

import numpy as np
import pytest
from scipy.stats import chi2
from simulated import HEAD, IMPACT, LAG, NAMES, as_array, plain_responses, simulate
from statsmodels.tsa.api import VAR
from support import fault_of, run_text, warnings_of

from bvarlang.numerics.statistics.anderson_rubin import ratio_sets, response_moments, wald_statistics

IV = "bvar_instruments; m, r, z; end;"
TWO = "bvar_instruments; m, r, z; m, r, w; end;"
ROBUST_IV = "identification = iv, bvar_prior = ols, shock_size = unit, robust_bands, bvar_replic = 4"
RATIO = "bvar_derived; ratio = cumsum(y)/cumsum(r); end;"


def data(rows=200, noise=0.7, seed=0):
    simulated = simulate(rows, seed=seed)
    z, w = simulated.shocks[:, 2] + noise * np.random.default_rng([seed, 1]).standard_normal((2, rows))
    return simulated.frame.assign(z=z, w=w)


FRAME = data()


def text(options, before="", command="bvar_irf", lags=2):
    return f"{HEAD}{before} options_.irf = 4; {command}(conf_sig = 0.9, {options}) {lags};"


def irf(options, before="", frame=FRAME, lags=2):
    return run_text(text(options, before, lags=lags), data=frame).oo_["bvar"]["irf"]


def signs(lines):
    return f"bvar_sign_restrictions; {lines} end;"


# Weak instruments


def anderson_rubin_statistic(restriction, names):
    """By the delta method, with each date's influence taken from a numerical derivative in its weight."""
    values, z = FRAME[list(NAMES)].to_numpy(), FRAME[names].to_numpy()[2:]
    x, y = np.column_stack([values[1:-1], values[:-2], np.ones(len(z))]), values[2:]

    def moments(weights):
        phi = np.linalg.solve(x.T * weights @ x, x.T * weights @ y)
        covariances = z.T * weights @ (y - x @ phi) / weights.sum()
        return restriction(np.array(plain_responses(phi, covariances, 4, lags=2)))

    estimate = moments(np.ones(len(z)))
    influences = np.array([(moments(1 + step) - moments(1 - step)) / 2e-4 for step in 1e-4 * np.eye(len(z))])
    return estimate @ np.linalg.solve(influences.T @ influences, estimate)


@pytest.mark.parametrize(("block", "names"), [(IV, ["z"]), (TWO, ["z", "w"])])
def test_the_robust_bands_edges_are_where_the_test_just_rejects(block, names):
    found = irf(ROBUST_IV.replace("unit", "-2") + ", cumulate = (p)", block + RATIO)
    p, ratio = found["Robust_lower"]["p"]["m"][3], found["Robust_upper"]["ratio"]["m"][3]
    for restriction in (
        lambda paths: -2 * paths[:, :, 1].sum(axis=0) - p * paths[0, :, 2],
        lambda paths: paths[:, :, 0].sum(axis=0) - ratio * paths[:, :, 2].sum(axis=0),
    ):
        assert anderson_rubin_statistic(restriction, names) == pytest.approx(
            chi2.ppf(0.9, len(names)), rel=1e-5
        )
    assert [found[edge]["r"]["m"][0] for edge in ("Robust_lower", "Robust_upper")] == pytest.approx([-2, -2])


def test_an_irrelevant_instrument_gives_unbounded_sets_and_says_so():
    frame = data(noise=1e3)
    assert any("robust band is unbounded" in each for each in warnings_of(text(ROBUST_IV, IV), data=frame))
    found = irf(ROBUST_IV, IV, frame)
    assert np.all(found["Robust_lower"]["y"]["m"] == -np.inf) and np.all(
        found["Robust_upper"]["y"]["m"] == np.inf
    )


@pytest.mark.parametrize("count", [1, 2, 3])
def test_the_excluded_interval_is_the_widest_run_of_values_that_the_test_rejects(count):
    above, below = np.random.default_rng(count).standard_normal((2, 41, 40, count))
    above[0], below[0] = 12 * above[0], 8 * below[0]
    grid, sets = np.tan(np.linspace(-1.57, 1.57, 1001)), ratio_sets(above, below, [0.9])[:, 0]
    assert 3 < np.isfinite(sets[1, 0]).sum() < 37
    for cell, ((lower, upper), (start, stop)) in enumerate(np.moveaxis(sets, -1, 0)):
        moments = above[:, [cell]] - grid[:, None] * below[:, [cell]]
        rejects = wald_statistics(moments) > chi2.ppf(0.9, count)
        assert rejects[(start < grid) & (grid < stop)].all()
        others = rejects & (lower < grid) & (grid < upper) & ~((start < grid) & (grid < stop))
        assert not others.any() or (count > 1 and stop > start)


def test_a_set_of_two_half_lines_gives_the_interval_that_it_excludes():
    frame = data(noise=12.0, seed=3)
    assert any("Excluded_lower" in each for each in warnings_of(text(ROBUST_IV, IV), data=frame))
    found = irf(ROBUST_IV, IV, frame)
    assert found["Robust_lower"]["y"]["m"][0] == -np.inf
    assert found["Excluded_lower"]["y"]["m"][0] < found["Excluded_upper"]["y"]["m"][0]
    assert "Excluded_lower" not in irf(ROBUST_IV, IV)


def test_instruments_that_contradict_each_other_give_an_empty_set():
    frame = FRAME.assign(w=simulate(200).shocks[:, 0])
    assert any("are empty" in each for each in warnings_of(text(ROBUST_IV, TWO), data=frame))


@pytest.mark.slow
@pytest.mark.parametrize(("names", "noise"), [(["z"], 0.7), (["z"], 12.0), (["z", "w"], 12.0)])
def test_robust_sets_cover_the_truth_however_weak_the_instrument(names, noise):
    """The set has the right size. The band is the interval around it, and holds the truth more often."""
    truth, held = np.array(plain_responses(LAG, IMPACT[2:] / 0.8, 4))[:, 0, :2].ravel(), []
    for seed in range(2000):
        frame = data(400, noise, seed)[20:]
        values, z = (
            frame[list(NAMES)].to_numpy(),
            frame[names].where(frame.index.to_series() > 100, axis=0).to_numpy(),
        )
        moments = np.stack(
            [*response_moments(np.c_[values[:-1], np.ones(379)], values[1:], z[1:], 1, 4)], axis=2
        )
        above = moments[..., :2].reshape(380, len(names), -1).mT
        below = np.broadcast_to(moments[:, None, :, 0, 2], above.shape)
        is_in_set = wald_statistics(above - truth[:, None] * below) < chi2.ppf(0.9, len(names))
        (lower, upper), (start, stop) = ratio_sets(above, below, [0.9])[:, 0]
        assert not np.any(is_in_set & (start < truth) & (truth < stop))
        is_in_band = (lower < truth) & (truth < upper)
        assert np.all(is_in_band | ~is_in_set)
        held.append([is_in_set.mean(), is_in_band.mean()])
    print(names, noise, rates := np.mean(held, axis=0))
    assert rates[0] == pytest.approx(0.9, abs=0.02)


# Sign restrictions


def sphere(count):
    directions = np.random.default_rng(0).standard_normal((count, 3))
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


LONG = simulate(20_000).frame  # so that every draw of the reduced form is nearly the estimate
PATHS = VAR(LONG.to_numpy()).fit(1).orth_ma_rep(3)
ROBUST_SIGNS = "identification = sign, bvar_prior = diffuse, robust_bands, bvar_replic = 40"


@pytest.mark.parametrize("size", ["std", "unit"])
@pytest.mark.parametrize("has_zero", [False, True])
def test_the_identified_set_is_that_of_a_grid_on_the_sphere(has_zero, size):
    directions = sphere(300_000) * [not has_zero, 1, 1]
    responses = PATHS @ (directions / np.linalg.norm(directions, axis=1, keepdims=True)).T
    is_met = (
        (responses[:2, 2] > 0).all(axis=0) & (responses[0, 1] < 0) & (responses[0, 2] + responses[0, 1] > 0)
    )
    responses = responses[..., is_met] / (responses[0, 2, is_met] if size == "unit" and has_zero else 1)
    lines = "r(1:2), m, +; p, m, -; r + p, m, +;" + "y, m, 0;" * has_zero
    found = irf(f"{ROBUST_SIGNS}, shock_size = {size}", signs(lines), LONG, lags=1)
    if size == "unit" and not has_zero:  # the rate's impact can then be 0 while output's is positive
        assert -np.inf < found["Set_lower"]["y"]["m"][0] < found["Set_upper"]["y"]["m"][0] == np.inf
        return
    assert as_array(found["Set_lower"])[:, 0] == pytest.approx(responses.min(axis=2).T, abs=0.015)
    assert as_array(found["Set_upper"])[:, 0] == pytest.approx(responses.max(axis=2).T, abs=0.015)
    assert np.all(as_array(found["Robust_lower"]) <= as_array(found["Lower_bound"]) + 1e-12)
    assert found["Positive_lower"]["r"]["m"][0] == 1 and found["Positive_upper"]["p"]["m"][0] == 0


@pytest.mark.parametrize("case", ["signs", "zero", "bounds"])
def test_the_sets_of_several_shocks_are_those_of_many_random_rotations(case):
    first = sphere(200_000) * [case != "zero", 1, 1]
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    second = np.cross(first, np.random.default_rng(1).standard_normal(first.shape))
    m, d = PATHS @ first.T, PATHS @ (second / np.linalg.norm(second, axis=1, keepdims=True)).T
    is_met = (m[0, 2] > 0) & (m[0, 1] < 0) & (d[0] > 0).all(axis=0) & ((m[0, 2] < 0.5) | (case != "bounds"))
    lines = "y, d, +; p, d, +; r, d, +; r, m, +; p, m, -;" + {
        "zero": "y, m, 0;",
        "bounds": "r, m, [0, 0.5];",
    }.get(case, "")
    found = irf(ROBUST_SIGNS.replace("40", "20"), signs(lines), LONG, lags=1)
    sampled = np.array([d[..., is_met], m[..., is_met]])
    lower, upper = (as_array(found[name]).transpose(1, 2, 0) for name in ("Set_lower", "Set_upper"))
    # Sampled rotations fall short of the bounds, most of all in the set's corners.
    for shortfall in (sampled.min(axis=3) - lower, upper - sampled.max(axis=3)):
        assert shortfall.min() > -0.006 and shortfall.max() < 0.06 and shortfall.mean() < 0.01


def test_the_search_finds_the_exact_bounds_of_a_cone():
    """A bound that never binds makes the set no cone, so it is searched."""
    lines = "r(1:3), m, +; p(1:2), m, -;"
    exact, searched = (irf(ROBUST_SIGNS, signs(lines + more)) for more in ("", "y, m, [-99, 99];"))
    for name in ("Set_lower", "Set_upper", "Robust_upper"):
        assert as_array(searched[name]) == pytest.approx(as_array(exact[name]), abs=5e-4)


def test_a_size_in_the_median_draw_scales_the_sets_as_it_does_the_draws():
    plain, scaled = (irf(ROBUST_SIGNS + it, signs("r, m, +; p, m, -;")) for it in ("", ", shock_size = -1"))
    factor = scaled["Mean"]["y"]["m"][0] / plain["Mean"]["y"]["m"][0]
    assert scaled["Robust_upper"]["y"]["m"] == pytest.approx(
        factor * plain["Robust_lower"]["y"]["m"], rel=0.02
    )


def test_the_share_of_empty_sets_is_that_of_the_draws_that_cannot_meet_the_signs():
    frame = FRAME.assign(y=FRAME.z)  # noise, whose own lag may have either sign
    head = "var y; varobs y;"
    model = f"{head}{signs('y(1:2), m, +;')} bvar_irf({ROBUST_SIGNS.replace('40', '500')}, irf = 2) 1;"
    found = run_text(model, data=frame).oo_["bvar"]["sign_restrictions"]["empty_share"]
    free = run_text(head + "bvar_irf(bvar_prior = diffuse, irf = 2, bvar_replic = 4000) 1;", data=frame)
    expected = np.mean(free.irf.draws[:, 0, 0, 1] < 0)
    assert 0.1 < expected < 0.9 and found == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(
    ("options", "before", "cause"),
    [
        ("robust_bands", "", "needs identification = iv or sign"),
        ("identification = iv, robust_bands", IV, "Set shock_size = unit"),
        (
            ROBUST_IV + ", joint_instruments",
            "bvar_instruments; a, r, z; b, y, w; end;",
            "one shock at a time",
        ),
        (ROBUST_IV.replace("ols", "minnesota") + ", nobs = 9", IV, "cannot estimate 7 regressors"),
        (ROBUST_SIGNS, signs("r, m, +; share(y, 4), m, [0.5, 1];"), "linear in the shock"),
        (ROBUST_SIGNS + ", shock_size = unit", signs("r, m, +; y, d, +;"), "Set shock_size = 1"),
        ("shock_size = (yy, 1)", "", "Did you mean y?"),
        ("shock_size = (y, 0)", "", "(VARIABLE, NUMBER)"),
    ],
)
def test_faults(options, before, cause):
    assert cause in fault_of(text(options, before), data=FRAME)


# Joint and centred bands


@pytest.mark.parametrize(
    ("command", "path"),
    [("bvar_irf", ["irf"]), ("bvar_fevd", ["fevd"]), ("bvar_forecast", ["forecast", "with_shocks"])],
)
def test_a_joint_band_is_the_narrowest_that_holds_its_share_of_the_paths(command, path):
    model = text("joint_bands, bvar_replic = 500", "options_.forecast = 4;", command)
    results = run_text(model, data=FRAME)
    found, draws = results.oo_["bvar"], results.commands[0].draws[:, 0]
    for key in path:
        found = found[key]
    lower, upper = (found[edge]["y"] for edge in ("Joint_lower", "Joint_upper"))
    if command != "bvar_forecast":  # in the first period r does not move y in any draw
        lower, upper, draws = lower["r"], upper["r"], draws[:, 2]
    assert np.mean(((lower <= draws) & (draws <= upper)).all(axis=1)) >= 0.9
    assert np.mean(((lower < draws) & (draws < upper))[:, lower < upper].all(axis=1)) < 0.9
    assert (
        len({*np.sum(draws < lower, axis=0)[lower < upper], *np.sum(draws > upper, axis=0)[lower < upper]})
        == 1
    )


def test_centred_bands_are_the_percentiles_moved_onto_the_estimate():
    options = "bvar_prior = ols, joint_bands, bvar_replic = 100, bootstrap = "
    plain, moved = (irf(options + name) for name in ("percentile", "centered"))
    shift = as_array(plain["Point"]) - as_array(plain["Median"])
    for name in ("Median", "Lower_bound", "Upper_90", "Joint_lower"):
        assert as_array(moved[name]) == pytest.approx(as_array(plain[name]) + shift)


def test_an_estimate_outside_its_band_is_warned_of_unless_the_bands_are_centred():
    model = (
        "var y p; varobs y p; bvar_irf(datafile = us_macro, nobs = 60, "
        "bvar_prior = ols, bvar_replic = 200{}) 2;"
    )
    assert "Set bootstrap = centered" in warnings_of(model.format(""))[0]
    assert not warnings_of(model.format(", bootstrap = centered"))


# Sizes, multipliers and cycles


def test_a_named_size_and_a_multiplier_are_worked_out_in_each_draw():
    plain, sized = (
        run_text(text(f"bvar_replic = 30, irf_shocks = (y){size}", RATIO), data=FRAME).irf.draws
        for size in ("", ", shock_size = (p, -0.25)")
    )
    assert sized[:, :3, :2] == pytest.approx(-0.25 * plain[:, :3, :2] / plain[:, 1, None, :2, :1])
    assert sized[:, :3, 2] == pytest.approx(plain[:, :3, 2])  # r cannot move p, and is not shown
    assert sized[:, 3] == pytest.approx(plain[:, 0].cumsum(axis=-1) / plain[:, 2].cumsum(axis=-1))


def test_a_multiplier_has_no_value_where_a_zero_holds_its_denominator():
    found = irf("identification = sign, bvar_replic = 20", signs("y, m, +; r, m, 0;") + RATIO)
    assert np.isnan(found["Median"]["ratio"]["m"]).tolist() == [True, False, False, False]


def test_a_size_by_a_variable_that_the_shock_may_move_either_way_is_warned_of():
    model = text("identification = sign, shock_size = (y, 1), bvar_replic = 100", signs("r, m, +;"))
    assert "poor measure of its size" in warnings_of(model, data=FRAME)[0]


def test_shares_at_cycles_are_those_of_the_responses_fourier_transform():
    model = text(
        "bvar_prior = ols, bvar_replic = 5, cycles = [6 32]", "bvar_derived; g = diff(y); end;", "bvar_fevd"
    )
    results = run_text(model, data=FRAME)
    paths = VAR(FRAME[list(NAMES)].to_numpy()).fit(2).orth_ma_rep(200)
    paths = np.concatenate([paths, np.diff(paths[:, :1], axis=0, prepend=0)], axis=1)
    edges = np.linspace(2 * np.pi / 32, 2 * np.pi / 6, 501)
    waves = np.exp(-1j * np.outer((edges[1:] + edges[:-1]) / 2, np.arange(201)))
    power = np.sum(np.abs(np.tensordot(waves, paths, 1)) ** 2, axis=0)
    found = as_array(results.oo_["bvar"]["fevd"]["Point"])[..., 0]
    assert found == pytest.approx(power / power.sum(axis=1, keepdims=True), abs=1e-5)


def test_the_shock_that_maximises_a_share_at_cycles_has_more_of_it_than_the_recursive_ones():
    options = "bvar_prior = ols, bvar_replic = 5, cycles = [6 32], identification = "
    best, recursive = (
        run_text(text(options + scheme, before, "bvar_fevd"), data=FRAME).oo_["bvar"]["fevd"]["Point"]["p"]
        for scheme, before in (("exact", signs("cycles(p, 6, 32), main, max_share;")), ("cholesky", ""))
    )
    assert best["main"] > max(recursive.values()) and best["main"] + best["other"] == pytest.approx(1)
