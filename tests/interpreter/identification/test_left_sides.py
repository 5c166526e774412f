"""Ratios, sums, coefficients, shares and correlations under identification = sign, and zeros' units."""

import numpy as np
import pytest
from simulated import HEAD, simulate
from support import fault_of, run_text, warnings_of

DATA = simulate(200)
FRAME = DATA.frame.assign(z=DATA.shocks[:, 2] + np.random.default_rng(1).standard_normal(200))
FRAME.loc[:60, "z"] = np.nan
DERIVED = "bvar_derived; growth = y - y(-2); level = cumsum(p); square = y*y; end;"


def text(lines, options="", command="bvar_irf", before=""):
    options = f"identification = sign, bvar_prior = diffuse, bvar_replic = 100{options}"
    return f"{HEAD}{before} bvar_sign_restrictions; {lines} end; {command}({options}) 2;"


def responses(lines, options="", before="", frame=FRAME):
    """(variable, draws, shocks, periods)."""
    return run_text(text(lines, ", irf = 5" + options, before=before), data=frame).irf.draws.swapaxes(0, 1)


def assert_fills(values, lower, upper):
    margin = (upper - lower) / 5
    assert lower < values.min() < lower + margin
    assert upper - margin < values.max() < upper


@pytest.mark.parametrize("other", ["p, m, +;", "p, m, -;", "r, m, +;"])
def test_a_ratio_is_bounded_whether_or_not_its_denominator_has_a_sign(other):
    y, p, _ = responses(f"1 - 2*y/(-p), m, [0.5, 2]; {other}")[:, :, 0, 0]
    assert_fills(1 + 2 * y / p, 0.5, 2)


def test_ranges_pair_off_and_one_period_goes_with_each():
    y, p, r = responses("y(1:2) - p(3:4), m, +; r(2:3) - r(1) + 0.1, m, [0, 0.3];")[:, :, 0]
    assert np.all(y[:, :2] > p[:, 2:4])
    assert_fills(r[:, 1:3] - r[:, :1], -0.1, 0.2)


def test_coefficients_are_the_shocks_row_of_the_inverse_impact():
    lines = "coeff(p), m, 0; coeff(r), m, +; coeff(y)/coeff(r), m, [-1, -0.2]; y, a, +; p, b, +;"
    y, p, r = np.linalg.inv(responses(lines)[..., 0].swapaxes(0, 1))[:, 0].T
    assert np.abs(p).max() < 1e-12 < r.min()
    assert_fills(y / r, -1, -0.2)


def test_shares_are_those_of_the_variance_decomposition():
    lines = "r, m, +; share(y, 4), m, [0.1, 0.3]; share(r, 1:2) - share(p, 3), m, +;"
    y, p, r = run_text(text(lines, ", irf = 4", "bvar_fevd"), data=FRAME).fevd.draws[:, :, 0].swapaxes(0, 1)
    assert_fills(y[:, 3], 0.1, 0.3)
    assert np.all(r[:, :2] > p[:, 2:3])


def test_a_band_of_cycles_can_be_bounded():
    found = responses("r, m, +; cycles(r, 2, inf), m, [0.5, 1];")
    loose = responses("r, m, +;")
    assert np.sum(found[2] ** 2, axis=(1, 2)).min() > np.median(np.sum(loose[2] ** 2, axis=(1, 2)))


def test_a_derived_series_is_restricted_like_the_sum_that_it_is():
    lines = "growth(3), m, 0; level(2:3), m, +; level(inf), m, +;"
    written_out = "y(3) - y(1), m, 0; p(1) + p(2), m, +; p(1) + p(2) + p(3), m, +; p(inf), m, +;"
    assert np.array_equal(responses(lines, before=DERIVED)[:3], responses(written_out))


def test_a_zero_that_follows_from_the_others_changes_no_draw():
    lines = "y, m, 0; y(2), m, 0; r, m, +;"
    assert np.array_equal(responses(lines + "y(2) - 3*y, m, 0;")[0, :, 0, :2].round(10), np.zeros((100, 2)))
    block = "coeff(p), a, 0; coeff(r), a, 0; y, a, +; r, b, +;"
    assert np.array_equal(responses(block + "y, b, 0;"), responses(block))


def test_zeros_that_exclusions_hold_change_no_draw():
    def under_exclusions(lines):
        model = text(lines + "r, m, +;", before="bvar_exclusions; y, (p, r); end;")
        return run_text(model.replace("diffuse", "ols"), data=FRAME).irf.draws

    assert np.array_equal(
        under_exclusions("y(1:6), m, 0; y(inf), m, 0;")[:, 0].round(10), np.zeros((100, 1, 40))
    )
    assert np.array_equal(under_exclusions("y(1:6), m, 0;"), under_exclusions("y, m, 0;"))


def test_unit_free_results_follow_the_units_and_others_are_warned_of():
    lines, scaled = "y, m, 0; r, m, +;", FRAME.assign(p=100 * FRAME.p)
    plain, rescaled = (responses(lines, ", unit_free", frame=frame) for frame in (FRAME, scaled))
    assert rescaled[1] == pytest.approx(100 * plain[1])
    assert responses(lines, frame=scaled)[1] != pytest.approx(100 * responses(lines)[1])
    assert "Set unit_free" in warnings_of(text(lines), data=scaled)[0]
    assert not warnings_of(text(lines), data=FRAME)
    assert not warnings_of(text(lines, ", unit_free"), data=scaled)
    assert not warnings_of(text("coeff(y), m, 0; r, m, +;"), data=scaled)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("coeff(y) + r, m, +;", "cannot mix coeff and responses"),
        ("share(y, 4)/y, m, +;", "cannot mix share and responses"),
        ("y/p, m, 0;", "cannot be set to zero"),
        ("share(y, 4), m, 0;", "cannot be set to zero"),
        ("y - 1, m, 0;", "cannot be set to zero"),
        ("y*p, m, +;", "no product"),
        ("y/p + r, m, +;", "a ratio can be added only to a number"),
        ("1/p, m, +;", "neither a lone number"),
        ("y/0, m, +;", "divides by 0"),
        ("y(1:3) - p(1:2), m, +;", "a range of 3 periods cannot be paired with one of 2"),
        ("y - y, m, +;", "does not depend on the shock"),
        ("growth(inf), m, +;", "does not depend on the shock"),
        ("square, m, +;", "is not linear"),
        ("grwth, m, +;", "Did you mean growth?"),
        ("coeff(growth), m, +;", "growth is not in varobs"),
        ("share(y, 4), m, [10, 20];", "20% is 0.2"),
        ("correlation(zz), m, +;", "zz"),
        ("y(4), m, max_share;", "Set identification = exact"),
        ("y, m, +; -2*y, m, +;", "this contradicts line"),
        ("y, m, +; p, m, +; y/p, m, -;", "this contradicts line"),
        ("y, m, 0; p/y, m, +;", "the denominator of p/y is 0"),
        ("y, m, 0; p, m, 0; y + p, m, +;", "is 0, given the zeros"),
    ],
)
def test_faults(lines, cause):
    assert cause in fault_of(text(lines, before=DERIVED), data=FRAME)


@pytest.mark.parametrize(
    ("lines", "warning"),
    [
        ("y/p, m, [0, 1];", "nothing fixes the sign"),
        ("share(y, 2), m, [0.5, 1];", "nothing fixes the sign"),
        ("y, m, +; share(y, 2), m, [0, 20];", "restricts nothing"),
        ("correlation(z), m, [0.2, 1];", None),
        ("y, a, +; y, b, +; share(y, 1), a, [0.6, 1]; share(y, 1), b, [0, 0.2];", None),
    ],
)
def test_warnings(lines, warning):
    found = warnings_of(text(lines), data=FRAME)
    assert [warning in each for each in found] == [True] if warning else not found


@pytest.mark.parametrize("options", ["", ", volatility = student, bvar_burnin = 20"])
def test_a_correlation_is_that_of_the_shock_divided_by_its_scale(options):
    model = text("correlation(z), m, [0.3, 0.5];", options, "bvar_shocks")
    shocks = run_text(model, data=FRAME).commands[-1].draws[:, 0, 59:]
    correlations = np.corrcoef(FRAME.z[61:], shocks)[0, 1:]
    if options:  # the shocks that are reported are in units of a typical period
        assert np.any((correlations < 0.3) | (correlations > 0.5))
        assert np.median(correlations) == pytest.approx(0.4, abs=0.04)
    else:
        assert_fills(correlations, 0.3, 0.5)


def test_a_story_holds_in_each_draws_own_data_and_volatility():
    frame, story = FRAME.copy(), "bvar_narrative_restrictions; m, 100, -; m, 100:101, overwhelming(r); end;"
    frame.loc[99, "r"] = np.nan
    options = ", gaps = estimate, volatility = student, bvar_burnin = 20"
    results = run_text(text("r, m, +;", options, "bvar_shocks", story), data=frame)
    assert np.all(results.commands[0].draws[:, 0, 97] < 0)


@pytest.mark.parametrize("name", ["coeff", "correlation"])
def test_a_variable_named_like_a_function_has_a_long_run(name):
    model = text(f"{name}(inf), m, +;", before=f"var {name}; varobs {name} p r;")
    renamed = run_text(model, data=FRAME.rename(columns={"y": name})).irf.draws
    assert np.array_equal(renamed, run_text(text("y(inf), m, +;"), data=FRAME).irf.draws)
