"""identification = exact, against other schemes, instrumental variables and plain maximisation."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from simulated import HEAD, NAMES, as_array, simulate
from statsmodels.tsa.api import VAR
from support import fault_of, run_text

from bvarlang import BvarError

FRAME = simulate(200).frame
FIT = VAR(FRAME.to_numpy()).fit(2)
OPTIONS = "identification = exact, bvar_prior = ols, bvar_replic = 20"
RECURSIVE = "y, a, +; y, b, 0; p, b, +; y, c, 0; p, c, 0; r, c, +;"


def text(lines, options="", command="bvar_irf", before=""):
    """Each restriction has a line of its own, from line 3."""
    block = "bvar_sign_restrictions;\n" + lines.replace("; ", ";\n") + "\nend;"
    return f"{HEAD}{block} {before} {command}({OPTIONS}{options}) 2;"


def irf(lines, options="", before=""):
    return run_text(text(lines, ", irf = 12" + options, before=before), data=FRAME)


def point(results):
    """(variable, shock, period)."""
    return as_array(results.oo_["bvar"]["irf"]["Point"])


@pytest.mark.parametrize(
    ("lines", "scheme"),
    [
        (RECURSIVE, "cholesky"),
        ("coeff(p), a, 0; coeff(r), a, 0; coeff(y), a, +; coeff(r), b, 0; p, b, +; r, c, +;", "cholesky"),
        ("y, a, max_share; p, b, max_share; r, c, +;", "cholesky"),
        ("coeff(p), a, 0; coeff(r), a, 0; y, a, +; y, b, 0; coeff(r), b, 0; p, b, +; r, c, +;", "cholesky"),
        ("y(inf), a, +; y(inf), b, 0; p(inf), b, +; y(inf), c, 0; p(inf), c, 0; r(inf), c, +;", "longrun"),
    ],
)
@pytest.mark.parametrize("options", ["", ", bootstrap = kilian", ", bvar_prior = minnesota"])
def test_the_closed_forms_can_be_written_as_lines(lines, scheme, options):
    prior = OPTIONS.replace(", bvar_prior = ols", "") if "prior" in options else OPTIONS
    model = text(lines, options).replace(OPTIONS, prior)
    ours, theirs = (run_text(model.replace("exact", name), data=FRAME) for name in ("exact", scheme))
    assert ours.irf.draws == pytest.approx(theirs.irf.draws, abs=1e-9)
    assert point(ours) == pytest.approx(point(theirs), abs=1e-9)


def test_one_shock_can_be_named_and_turned_and_the_rest_is_left():
    lines = "y, middle, 0; coeff(r), middle, 0; p, middle, -;"
    assert point(irf(lines))[:, 0] == pytest.approx(-FIT.orth_ma_rep(11)[:, :, 1].T)
    assert point(irf(lines, ", shock_size = unit"))[:, 0, 0] == pytest.approx(
        -FIT.orth_ma_rep(0)[0, :, 1] / FIT.orth_ma_rep(0)[0, 1, 1]
    )
    shares = run_text(text(lines, ", irf = 5", "bvar_fevd"), data=FRAME).oo_["bvar"]["fevd"]["Point"]["r"]
    assert shares["middle"] == pytest.approx(FIT.fevd(5).decomp[2, :, 1])
    assert shares["other"] == pytest.approx(1 - shares["middle"])


@pytest.mark.parametrize("command", ["bvar_shock_decomposition", "bvar_conditional_forecast"])
def test_history_and_scenarios_are_those_of_the_same_shocks_by_cholesky(command):
    before, options = "", ""
    if "forecast" in command:
        before = "conditional_forecast_paths; var r; periods 1:2; values 0.5; end;"
        options = ", forecast = 3, controlled_varexo = (r)"
    lines = "y, y, +; y, p, 0; p, p, +; y, r, 0; p, r, 0; r, r, +;"
    model = text(lines, options, command, before)
    ours, theirs = (run_text(model.replace("exact", name), data=FRAME) for name in ("exact", "cholesky"))
    name = "cond" if before else "shock_decomposition"
    numbers = [each.commands[-1].table(name).select_dtypes("number").to_numpy() for each in (ours, theirs)]
    assert numbers[0] == pytest.approx(numbers[1], abs=1e-8)


def test_a_scenario_knows_an_impact_that_zeros_on_coefficients_hold_at_0():
    lines = "coeff(p), a, 0; coeff(r), a, 0; y, a, +; coeff(r), b, 0; p, b, +;"
    before = "conditional_forecast_paths; var y; periods 1; values 0.5; end;"
    model = text(lines, ", forecast = 2, controlled_varexo = (b)", "bvar_conditional_forecast", before)
    assert "holds that impact at 0" in fault_of(model, data=FRAME)


def test_a_known_elasticity_gives_the_shock_of_blanchard_and_perottis_steps():
    """y is spending, p taxes and r output: the tax shock is what spending leaves of the adjusted taxes."""
    lines = "coeff(p), g, 0; coeff(r), g, 0; y, g, +; coeff(r) + 2*coeff(p), tax, 0; coeff(p), tax, +;"
    spending, taxes, output = FIT.resid.T
    adjusted = taxes - 2 * output
    shock = adjusted - spending * (spending @ adjusted) / (spending @ spending)
    impact = FIT.resid.T @ shock / np.sqrt(FIT.df_resid * shock @ shock)
    assert point(irf(lines))[:, 1, 0] == pytest.approx(impact, abs=1e-12)


def sphere(count=200_000):
    directions = np.random.default_rng(0).standard_normal((count, 3))
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


@pytest.mark.parametrize(
    ("left", "weights", "periods"),
    [("p(9)", [0, 1, 0], [8]), ("p(1:6)", [0, 1, 0], range(6)), ("share(p, 3, 9)", [0, 1, 0], [2, 8])]
    + [("level(8)", [1, 0, -0.5], [7])],
)
def test_no_direction_has_a_larger_share_than_that_of_max_share(left, weights, periods):
    paths = weights @ FIT.orth_ma_rep(8)
    paths = paths.cumsum(axis=0) if "level" in left else paths

    def total(directions):
        shares = np.cumsum((directions @ paths.T) ** 2, axis=-1) / np.cumsum(np.sum(paths**2, axis=1))
        return shares[..., periods].sum(axis=-1)

    found = irf(f"{left}, news, max_share;", before="bvar_derived; level = cumsum(y - r/2); end;")
    column = np.linalg.solve(FIT.orth_ma_rep(0)[0], point(found)[:3, 0, 0])
    assert 0 <= total(column) - total(sphere()).max() < 1e-4
    assert max(paths[: periods[-1] + 1] @ column, key=abs) > 0


def one_series_draws(own_lag, left):
    """(draws, periods) of x, which follows an AR(1), beside a series of noise."""
    values = np.random.default_rng(0).standard_normal((400, 2))
    for row in range(1, 400):
        values[row, 0] += own_lag * values[row - 1, 0]
    model = f"""var x z; varobs x z; bvar_sign_restrictions; {left}, main, max_share; end;
                bvar_irf(bvar_prior = diffuse, identification = exact, irf = 2, bvar_replic = 300) 1;"""
    return run_text(model, data=pd.DataFrame(values, columns=["x", "z"])).irf.draws[:, 0, 0]


@pytest.mark.parametrize("left", ["x(1:40)", "x(12)", "cycles(x, 2, 32)"])
def test_all_draws_of_max_share_point_one_way_though_the_last_response_has_no_clear_sign(left):
    assert one_series_draws(0.05, left)[:, 0] == pytest.approx(1, abs=0.2)


def test_max_share_raises_the_last_period_named_if_the_draws_agree_on_it():
    assert one_series_draws(-0.6, "x(1:2)").mean(axis=0) == pytest.approx([-1, 0.6], abs=0.1)
    assert np.all(one_series_draws(-0.6, "x(1:2)")[:, 1] > 0)


def test_a_shock_that_is_not_shown_needs_no_size():
    lines = "y(1:8), news, max_share; y, news, 0; p, policy, 0; r, policy, +;"
    assert "a sign on impact for news" in fault_of(text(lines, ", shock_size = 0.25"), data=FRAME)
    plain, sized = point(irf(lines)), point(irf(lines, ", shock_size = 0.25, irf_shocks = (policy)"))
    assert sized[:, 1] == pytest.approx(0.25 * plain[:, 1] / plain[2, 1, 0])
    assert sized[:, 0] == pytest.approx(plain[:, 0])


def test_shocks_of_max_share_come_as_written_unless_their_zeros_forbid_it():
    alone = point(irf("p(8), a, max_share;"))[:, 0]
    assert point(irf("p(8), a, max_share; y(8), b, max_share;"))[:, 0] == pytest.approx(alone)
    assert point(irf("y(8), b, max_share; p(8), a, max_share;"))[:, 1] != pytest.approx(alone)
    news = "y(8), b, max_share; y, b, 0;"
    assert point(irf(f"p(8), a, max_share; {news}"))[:, 1] == pytest.approx(point(irf(news))[:, 0])


@pytest.mark.parametrize(
    ("lines", "line", "cause"),
    [
        ("y, m, 0; r, m, +;", 3, "too few zeros: m has 1 zero (line 3), and it needs 2"),
        ("y, a, 0; p, a, 0; r, a, +; p, b, +;", 6, "b has no zero, and it needs 1 after a"),
        ("y, m, 0; p, m, 0; r(2), m, 0; r, m, +;", 5, "m has 3 zeros (lines 3, 4 and 5), and at most 2"),
        ("y(1:2), a, 0; r, a, +; p(1:2), b, 0; r, b, +;", 5, "at most 1 can hold beside those of a"),
        # Rubio-Ramírez, Waggoner and Zha's count holds, and their rank condition fails.
        (
            "coeff(p), a, 0; coeff(r), a, 0; y, a, +; y, b, 0; p, b, +;",
            6,
            "enough in number, but do not identify b: it needs 1 after a, and 1 zero (line 6) would hold",
        ),
        ("y - p, m, 0; 2*p - 2*y, m, 0; r, m, +;", 3, "too few zeros"),
        ("y, m, 0; p, m, 0;", 3, "nothing says which way the shock m points"),
        ("y, m, 0; p, m, 0; r, m, [0, 1];", 5, "takes no bounds"),
        ("y, m, 0; p, m, 0; r, m, +; r(2), m, +;", 6, "a second sign beside line 5"),
        ("y, m, 0; p, m, 0; r(1:2), m, +;", 5, "a second sign in this range"),
        ("y, m, 0; p, m, 0; r/p(2), m, +;", 5, "the same for a shock and its negative"),
        ("coeff(p), a, 0; coeff(r), a, 0; y, a, +; coeff(r), b, 0; y, b, +;", 7, "is 0, given the zeros and"),
        ("y, m, 0; p, m, 0; r(8), m, max_share;", 5, "max_share has nothing to choose: m has 2 zeros"),
        ("y, m, 0; y, m, max_share;", 4, "no one shock has the largest share of y"),
        ("y, m, 0; cycles(y, 6, 32), m, max_share;", 3, "the response that it would raise is held at 0"),
        ("y(4), m, max_share; p(4), m, max_share;", 4, "already maximises a share, on line 3"),
        ("y(inf), m, max_share;", 3, "needs a finite period"),
        ("coeff(y), m, max_share;", 3, "has no variance share to maximise"),
        ("cycles(y, 32, 6), m, max_share;", 3, "the shortest cycle must last at least 2 periods"),
        ("y(4), m, max_share; end; bvar_narrative_restrictions; m, 20, +;", 6, "no narrative restrictions"),
    ],
)
def test_a_fault_is_named_at_its_line(lines, line, cause):
    with pytest.raises(BvarError) as caught:
        irf(lines)
    assert cause in caught.value.message
    assert caught.value.position.line == line


def test_zeros_that_exclusions_make_idle_do_not_identify():
    lines, before = "y(1:2), m, 0; r, m, +;", "bvar_exclusions; y, (p, r); end;"
    assert point(irf(lines))[0, 0, :2] == pytest.approx([0, 0], abs=1e-12)
    assert "given the other zeros and bvar_exclusions" in fault_of(text(lines, before=before), data=FRAME)


LEFTS = [f"{name}{periods}" for name in NAMES for periods in ("", "(2)", "(inf)")]
LEFTS += [*(f"coeff({name})" for name in NAMES), "y - 2*p(3)"]


@settings(max_examples=25)
@given(st.permutations(LEFTS))
def test_any_count_of_zeros_that_fits_gives_a_root_of_sigma_or_says_why_not(lefts):
    lines = "{}, a, 0; {}, a, 0; {}, b, 0; r(4), a, +; r(4), b, -; r(4), c, +;".format(*lefts)
    try:
        responses = point(irf(lines))
    except BvarError as fault:
        assert "do not identify" in fault.message
        return
    impact = responses[:, :, 0]
    assert impact @ impact.T == pytest.approx(FIT.sigma_u)
    assert np.sign(responses[2, :, 3]).tolist() == [1, -1, 1]
    values = [responses[:, :, 0], responses[:, :, 1], FIT.long_run_effects() @ impact]
    values = [*np.stack(values, axis=1).reshape(9, 3), *np.linalg.inv(impact).T]
    by_left = dict(zip(LEFTS, [*values, responses[0, :, 0] - 2 * responses[1, :, 2]], strict=True))
    assert [by_left[left][shock] for left, shock in zip(lefts, (0, 0, 1), strict=False)] == pytest.approx(
        [0, 0, 0], abs=1e-9
    )


def test_zeros_that_only_rounding_tells_apart_are_refused():
    """With one trend, all late responses are in proportion."""
    trending = FRAME.add(np.random.default_rng(0).standard_normal(200).cumsum() * 5, axis=0)
    error = fault_of(text("y(900), m, 0; p(900), m, 0; r, m, +;"), data=trending)
    assert "which in the estimated model do not identify it" in error
