"""bvar_lp, against statsmodels, plain two-stage least squares and simulated data."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chi2, norm
from simulated import HEAD, IMPACT, LAG, NAMES, as_array, plain_responses, simulate
from support import fault_of, run_text, warnings_of

IV = "bvar_instruments; m, r, z; end;"
RATIO = "bvar_derived; ratio = 5*cumsum(p)/cumsum(r); end;"
ERRORS = {"white": lambda h: {"cov_type": "HC1"}}
ERRORS["newey_west"] = lambda h: {"cov_type": "HAC", "cov_kwds": {"maxlags": h + 1, "use_correction": True}}


def data(rows=160, noise=0.7, seed=0):
    simulated, rng = simulate(rows, seed=seed), np.random.default_rng([seed, 1])
    z, w = simulated.shocks[:, 2] + noise * rng.standard_normal((2, rows))
    return simulated.frame.assign(z=z, w=w, x=rng.standard_normal(rows), s=1.0 * (rng.random(rows) < 0.4))


FRAME = data()


def text(options="", before=""):
    return f"{HEAD}{before} bvar_lp(irf = 4, conf_sig = 0.9, nograph{options}) 2;"


def lp(options="", before="", frame=FRAME):
    return run_text(text(options, before), data=frame).oo_["bvar"]["lp"]


def lags_of(frame):
    lagged = [frame[list(NAMES)].shift(lag).add_suffix(f"_{lag}") for lag in (1, 2)]
    return sm.add_constant(pd.concat(lagged, axis=1))


def figures(found, variable, shock, period):
    return [found[name][variable][shock][period] for name in ("Point", "Standard_error")]


def two_stage(outcome, treatment, instruments, controls):
    """The coefficient and its HC1 standard error, by the textbook's matrices."""
    whole = pd.concat([outcome, treatment, instruments, controls], axis=1).dropna().to_numpy()
    y, x, z = whole[:, 0], np.column_stack([whole[:, 1], whole[:, -controls.shape[1] :]]), whole[:, 2:]
    weights = np.linalg.pinv(z @ np.linalg.lstsq(z, x)[0])
    residuals = y - x @ weights @ y
    return [weights[0] @ y, np.sqrt(weights[0] ** 2 @ residuals**2 * len(y) / (len(y) - x.shape[1]))]


@pytest.mark.parametrize("errors", ERRORS)
def test_recursive_projections_are_those_of_statsmodels(errors):
    found = lp(f", shock_size = 2, lp_errors = {errors}, exogenous = (x), irf_shocks = (p, x)")
    for shock, current in (("p", ["p", "y", "x"]), ("x", ["x"])):
        x = pd.concat([FRAME[current], lags_of(FRAME)], axis=1)
        for h in range(4):
            fit = sm.OLS(2 * FRAME.r.shift(-h), x, missing="drop").fit(**ERRORS[errors](h))
            assert figures(found, "r", shock, h) == pytest.approx([fit.params[shock], fit.bse[shock]])
            upper = fit.params[shock] + norm.ppf(0.95) * fit.bse[shock]
            assert found["Upper_bound"]["r"][shock][h] == pytest.approx(upper)
    assert figures(found, "y", "p", 0) == [0, 0]


@pytest.mark.parametrize(
    "options",
    ["", ", shock_size = (r, 0.25)", ", identification = iv"]
    + [", identification = iv, instrument_covariance = own_sample"],
)
def test_the_impact_is_that_of_the_least_squares_var(options):
    before = IV * ("iv" in options)
    frame = FRAME.assign(z=FRAME.z.where(FRAME.index > 30)) if "own" in options else FRAME
    model = text(options, before) + "bvar_irf(bvar_prior = ols, bvar_replic = 5) 2;"
    found = run_text(model, data=frame).oo_["bvar"]
    ours, theirs = (as_array(found[name]["Point"])[..., 0] for name in ("lp", "irf"))
    assert ours[2] == pytest.approx(theirs[2])
    if frame is FRAME:  # else the projections use the instrument's dates alone
        assert ours == pytest.approx(theirs)


@pytest.mark.parametrize("instruments", [["z"], ["z", "w"]])
def test_instrumented_projections_and_multipliers_are_two_stage_least_squares(instruments):
    frame = FRAME.assign(z=FRAME.z.where(FRAME.index > 40))
    block = f"bvar_instruments; {''.join(f'm, r, {name};' for name in instruments)} end;"
    found = lp(", identification = iv, shock_size = unit, cumulate = (y)", block + RATIO, frame)
    for h in range(4):
        total = sum(frame.shift(-lead) for lead in range(h + 1))
        for name, outcome, treatment in (("y", total.y, frame.r), ("ratio", 5 * total.p, total.r)):
            expected = two_stage(outcome, treatment, frame[instruments], lags_of(frame))
            assert figures(found, name, "m", h) == pytest.approx(expected)


def test_a_recursive_multiplier_is_instrumented_by_its_shock_and_has_no_value_without_a_denominator():
    found = lp(", irf_shocks = (p)", "bvar_derived; ratio = cumsum(r)/cumsum(p); end;")
    total = sum(FRAME.shift(-lead) for lead in range(3))
    expected = two_stage(total.r, total.p, FRAME.p, lags_of(FRAME).assign(y=FRAME.y))
    assert figures(found, "ratio", "p", 2) == pytest.approx(expected)
    assert np.isnan(found["Point"]["ratio"]["r"][0])


@pytest.mark.parametrize("errors", ERRORS)
def test_states_are_one_fully_interacted_regression(errors):
    found = lp(f", shock_size = unit, lp_state = s, lp_errors = {errors}")
    x = pd.concat([FRAME[["p", "y"]], lags_of(FRAME)], axis=1)
    both = pd.concat([x.mul(FRAME.s, axis=0).add_prefix("on_"), x.mul(1 - FRAME.s, axis=0)], axis=1)
    fit = sm.OLS(FRAME.r.shift(-2), both, missing="drop").fit(**ERRORS[errors](2))
    for state, name in (("state_on", "on_p"), ("state_off", "p")):
        assert figures(found[state], "r", "p", 2) == pytest.approx([fit.params[name], fit.bse[name]])
    expected = fit.wald_test("on_p = p", use_f=False, scalar=True).pvalue
    assert found["state_test"]["p_value"]["r"]["p"][2] == pytest.approx(expected)


def test_each_projection_leaves_out_the_rows_that_a_missing_value_touches():
    frame = FRAME.assign(y=FRAME.y.where(FRAME.index != 70))
    found = lp(", shock_size = unit, gaps = estimate", frame=frame)
    x = pd.concat([frame[["r", "y", "p"]], lags_of(frame)], axis=1)
    for name in ("y", "p"):
        fit = sm.OLS(frame[name].shift(-3), x, missing="drop").fit(cov_type="HC1")
        assert figures(found, name, "r", 3) == pytest.approx([fit.params.r, fit.bse.r])
    assert "missing values touch 3 observations" in warnings_of(text(), data=frame)[0]


def test_a_dummy_that_falls_out_of_the_later_projections_does_no_harm():
    frame = FRAME.assign(d=1.0 * (FRAME.index == len(FRAME) - 1))
    with_dummy, without = (
        lp(options + ", shock_size = unit", frame=frame) for options in (", exogenous = (d)", "")
    )
    assert figures(with_dummy, "y", "r", 2) == pytest.approx(figures(without, "y", "r", 2))


def test_the_prior_and_the_volatility_in_force_change_nothing():
    before = "options_.bvar_prior = 'independent'; options_.volatility = 'individual';"
    assert as_array(lp(before=before)["Point"]) == pytest.approx(as_array(lp()["Point"]))


@settings(max_examples=4)
@given(st.tuples(*[st.sampled_from([1e-7, 1.0, 1e8])] * 4))
def test_nothing_depends_on_the_units(units):
    options, before = ", identification = iv, shock_size = unit, robust_bands, joint_bands", IV
    frame = FRAME.assign(**{name: unit * FRAME[name] for name, unit in zip("yprz", units, strict=True)})
    plain, scaled = lp(options, before), lp(options, before, frame)
    for name in ("Lower_bound", "Robust_upper", "Joint_lower"):
        assert scaled[name]["y"]["m"] * units[2] / units[0] == pytest.approx(plain[name]["y"]["m"])


def test_the_robust_bands_edges_are_where_the_instrument_just_explains_what_is_left():
    found = lp(", identification = iv, shock_size = unit, robust_bands", IV)
    x = pd.concat([FRAME.z, lags_of(FRAME)], axis=1)
    for edge in ("Robust_lower", "Robust_upper"):
        left = FRAME.y.shift(-2) - found[edge]["y"]["m"][2] * FRAME.r
        t = sm.OLS(left, x, missing="drop").fit(cov_type="HC1").tvalues.z
        assert t**2 == pytest.approx(chi2.ppf(0.9, 1))


def test_a_var_and_its_projections_are_compared():
    model = text(", label = b") + "bvar_irf(label = a, bvar_replic = 20) 2; bvar_compare a b;"
    results = run_text(model, data=FRAME)
    assert "local projections" in str(results.compare)
    assert results.lp.plot().axes


@pytest.mark.parametrize(
    ("options", "before", "cause"),
    [
        (", identification = longrun", "", "Use identification = cholesky or iv"),
        (", lp_state = x", "", "needs a series of 0 and 1"),
        (", lp_state = (s, x)", "", "takes one series"),
        (", lp_state = rare", "bvar_data; rare = x > 2; end;", "each state needs"),
        (", lp_state = high", "bvar_derived; high = r > 2; end;", "bvar_data block"),
        (", nobs = 8", "", "complete observations"),
        (", nobs = 12", "", "The largest irf that fits is 2"),
        (", exogenous = (v)", "bvar_data; v = 2*y(-1); end;", "cannot separate y(-1) and v"),
        (", shock_size = (y, 1)", "", "which p and r cannot move on impact"),
        (", cumulate = (ratio)", RATIO, "which is a ratio"),
        (", identification = iv, robust_bands", IV, "shock_size = unit"),
        (", identification = iv, joint_instruments", "bvar_instruments; a, r, z; b, y, w; end;", "at a time"),
    ],
)
def test_faults(options, before, cause):
    assert cause in fault_of(text(options, before), data=FRAME)


def test_a_weak_first_stage_of_a_multiplier_is_warned_of():
    before = "bvar_derived; ratio = y/x; end; var x; varobs y p r x;"
    assert (
        "weak instrument for the denominator of ratio"
        in warnings_of(text(", irf_shocks = (y)", before), data=FRAME)[0]
    )


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0.7, 12.0])
def test_bands_cover_the_truth_at_their_rate(noise):
    """With a weak instrument the robust set is often two half-lines: the band, less what it excludes."""
    truth, held = np.array(plain_responses(LAG, IMPACT[2:] / 0.8, 4))[:, 0, :2].T, []
    options = ", identification = iv, shock_size = unit, robust_bands, joint_bands"
    for seed in range(400):
        found = lp(options, IV, data(300, noise, seed))
        edges = [
            ("Lower_bound", "Upper_bound"),
            ("Robust_lower", "Robust_upper"),
            ("Joint_lower", "Joint_upper"),
        ]
        inside = [
            (as_array(found[low])[:2, 0] < truth) & (truth < as_array(found[high])[:2, 0])
            for low, high in edges
        ]
        if "Excluded_lower" in found:
            start, stop = (as_array(found[edge])[:2, 0] for edge in ("Excluded_lower", "Excluded_upper"))
            inside[1] &= ~((start < truth) & (truth < stop))
        held.append([inside[0].mean(), inside[1].mean(), inside[2].all(axis=1).mean()])
    usual, robust, joint = np.mean(held, axis=0)
    print(f"noise {noise}: usual {usual:.3f}, robust {robust:.3f}, joint {joint:.3f}")
    if noise < 1:
        assert [usual, robust, joint] == pytest.approx([0.9] * 3, abs=0.035)
    assert robust == pytest.approx(0.9, abs=0.03)
