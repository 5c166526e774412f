"""Every pair of choices either keeps its invariants on a tiny model, or is refused with a remedy."""

import warnings
from functools import cache

import numpy as np
import pytest
from combination_cases import CHOICES, EXTRAS, IDENTIFYING, OTHER_UNITS, Case, data_of, walk
from combination_invariants import Run, assert_close
from simulated import HEAD, NAMES, simulate
from support import fault_of, run_text, warnings_of

import bvarlang

WORKING, REFUSED = walk(CHOICES)
QUICK = [case for case in WORKING if not (case.choice("stable") or case.choice("compared"))]
PARTS = 40  # of the long walk, which is worked out only if it is run


@cache
def long_walk():
    return walk({name: tuple(dict.fromkeys(values)) for name, values in (CHOICES | EXTRAS).items()})


def assert_free_of_units(run):
    # A symmetric root depends on the series' units, unless they change alike.
    alike = run.case.scheme == "squareroot" and run.case.command in IDENTIFYING
    units = dict.fromkeys(NAMES, 1000.0) if alike else OTHER_UNITS
    assert_close(Run(run.case, units).figures(), run.figures(), 1e-4 if is_searched(run.case) else 1e-6)


def is_searched(case):
    """A search for the maximum likelihood under extra zeros may stop a step earlier in other units."""
    return case.prior == "ols" and case.choice("scheme") == "overidentified"


def assert_kept_whole(run, folder, graphs):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        run.results.save(folder, graphs=False)
        loaded = bvarlang.load(folder)
        assert repr(loaded) == repr(run.results)
        for result in loaded.commands if graphs else ():
            assert all(result.plot(name).axes for name in result.plot_names)


def assert_refused(case):
    with pytest.raises(bvarlang.BvarError) as caught:
        Run(case, OTHER_UNITS)
    message, remedy = caught.value.message, caught.value.remedy
    is_in_table = "does not go with" in message and any(each.remedy in remedy for each, _ in case.conflicts)
    assert remedy and (is_in_table or any(words in message for words in case.refusals)), message


@pytest.mark.parametrize("case", QUICK[::3], ids=str)
def test_a_combination_keeps_its_invariants_in_any_units(case):
    assert_free_of_units(Run(case, dict.fromkeys(NAMES, 1.0)))


@pytest.mark.parametrize("case", QUICK[1::3], ids=str)
def test_a_combination_keeps_its_invariants_and_is_saved_whole(case, tmp_path):
    run = Run(case, dict.fromkeys(NAMES, 1.0))
    run.figures()
    assert_kept_whole(run, tmp_path, graphs=False)


@pytest.mark.parametrize("case", [*QUICK[2::3], *(case for case in WORKING if case not in QUICK)], ids=str)
def test_a_combination_keeps_its_invariants(case):
    Run(case, dict.fromkeys(NAMES, 1.0)).figures()


@pytest.mark.parametrize("case", REFUSED, ids=str)
def test_a_conflict_is_refused_with_its_remedy(case):
    assert_refused(case)


@pytest.mark.slow
@pytest.mark.parametrize("part", range(PARTS))
def test_the_long_walk_keeps_its_invariants_and_draws_its_graphs(part, tmp_path):
    for at, case in enumerate(long_walk()[0][part::PARTS]):
        print(case)  # the last line names the one that fails
        run = Run(case, dict.fromkeys(NAMES, 1.0))
        assert_free_of_units(run)
        assert_kept_whole(run, tmp_path / str(at), graphs=at == 0)


@pytest.mark.slow
def test_the_long_walk_refuses_the_rest():
    for case in long_walk()[1]:
        print(case)
        assert_refused(case)


# What the walks have found


def test_the_parts_of_a_quarter_that_straddles_the_start_add_up_to_its_published_figure():
    case = Case(gaps="quarterly", observed_as="growth")
    frame = data_of(case, OTHER_UNITS)
    results = run_text(
        "var y (observed_as = 'growth') p r; varobs y p r; bvar_derived; quarter = quarterly(y); end;"
        "bvar_shock_decomposition(gaps = estimate, first_obs = 33, bvar_replic = 8, bvar_burnin = 2) 1;",
        data=frame,
    )
    parts = results.oo_["bvar"]["shock_decomposition"]["Point"]["quarter"]
    assert_close(sum(parts.values())[:3], frame.y.iloc[32:39:3])


@pytest.mark.parametrize("prior", ["minnesota", "ols"])
def test_a_structural_zero_holds_where_the_cholesky_factor_breaks_it_most(prior):
    text = (
        "var y p; varobs y p; bvar_sign_restrictions; y, a, 0; y, b, +; end;"
        f"bvar_irf(identification = structural, bvar_prior = {prior}, bvar_replic = 20, irf = 1) 1;"
    )
    results = run_text(text, data=simulate(80).frame)
    drawn = results.irf.parameters
    assert_close(drawn["impact"][:, 0].T, [np.zeros(20), np.sqrt(drawn["Sigma"][:, 0, 0])])
    assert_close(results.oo_["bvar"]["irf"]["Point"]["y"]["a"], 0)


def test_a_compared_projection_by_state_is_said_to_be_that_of_both_states():
    data = simulate(80).frame.assign(odd=np.arange(80) % 2)
    text = f"{HEAD}bvar_lp(irf = 2, label = a) 1; bvar_lp(lp_state = odd, label = b) 1; bvar_compare a b;"
    assert "b is shown for both states together" in warnings_of(text, data=data)[-1]


def test_a_counterfactual_of_changes_over_part_of_a_quarter_is_refused():
    case = Case(command="counterfactual", slower=True)
    text = case.text(OTHER_UNITS).replace("label = one", "difference = 2")
    assert "quarter is quarterly, so it has no change over 2 months" in fault_of(
        text, data=data_of(case, OTHER_UNITS)
    )


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("bvar_irf(volatility = breaks, break_dates = [2019M1 2020M1]) 1;", "round brackets"),
        (
            "conditional_forecast_paths; var r; periods 2022; values 1; end;"
            "bvar_conditional_forecast(forecast = 18) 1;",
            "write 2022Y",
        ),
    ],
)
def test_a_date_in_the_wrong_form_is_told_the_right_one(text, remedy):
    assert remedy in fault_of(HEAD + text, data=data_of(Case(), OTHER_UNITS))


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        ("bvar_describe(prefilter);", "estimates nothing"),
        ("bvar_diagnostics(conf_sig = 0.9, bvar_replic = 20) 1;", "has no bands"),
        ("options_.bvar_prior = 'ols';\nbvar_lp(bootstrap = hall, irf = 2) 1;", "uses no prior"),
    ],
)
def test_an_option_that_changes_nothing_is_said_to_be_ignored(command, reason):
    assert reason in warnings_of(HEAD + command, data=simulate(80).frame)[-1]


@pytest.mark.parametrize("prior", ["minnesota", pytest.param("independent", marks=pytest.mark.slow)])
def test_the_errors_of_scores_match_their_spread_over_seeds(prior):
    options = f"bvar_prior = {prior}, bvar_replic = 40, bvar_burnin = 5, forecast = 2, first_origin = 74"
    runs = [
        run_text(
            f"{HEAD}set_dynare_seed({seed});\nbvar_evaluate({options}) 1;", data=simulate(80).frame
        ).evaluate
        for seed in range(8)
    ]
    for score in ("crps", "log_score", "rmse"):
        spread = np.var([each.table()[score] for each in runs], axis=0, ddof=1).mean()
        stated = np.square([each.monte_carlo_errors()[score] for each in runs]).mean()
        assert np.sqrt(stated) == pytest.approx(np.sqrt(spread), rel=0.4, abs=1e-12)
