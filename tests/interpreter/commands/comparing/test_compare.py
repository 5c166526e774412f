"""Labels, and results laid over each other."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import EXAMPLES, run_text, warnings_of

import bvarlang
from bvarlang.cli.arguments import execute
from bvarlang.interpreter.commands.comparing.comparison import compare
from bvarlang.output.folder.results_json import read_record
from bvarlang.python.api import Interpreter

HEAD = "var y p r; varobs y p r; options_.datafile = 'us_macro'; options_.bvar_replic = 50;\n"


def signs(shock):
    return f"bvar_sign_restrictions; r, {shock}, +; end;\n"


def outcomes_of(text, **options):
    interpreter = Interpreter(**{"folder": EXAMPLES, **options})
    interpreter.execute(text)
    return interpreter._runner.record().outcomes


def values(outcome, array="comparison", **labels):
    chosen = {axis: (label,) if isinstance(label, str) else label for axis, label in labels.items()}
    return outcome.arrays[array].select(chosen).values.squeeze()


def test_a_label_does_not_stick():
    assert [it.label for it in outcomes_of(HEAD + "bvar_irf(label = a) 1; bvar_irf 1;")] == ["a", ""]


def test_responses_are_matched_by_name_and_keep_their_own_figures():
    a, b, both = outcomes_of(
        HEAD + "bvar_irf(label = a, irf = 6) 1; varobs r y;"
        "bvar_irf(label = 'no prices', irf = 4, bvar_prior = ols, conf_sig = 0.9) 2;"
        "bvar_compare a, 'no prices';"
    )
    assert [axis.labels for axis in both.arrays["comparison"].axes[:2]] == [("y", "r"), ("y", "r")]
    cell, edges = {"variable": "y", "shock": "r"}, ("Lower_bound", "Upper_bound")
    assert (values(both, result="a", **cell) == values(a, "irf", statistic=("Median", *edges), **cell)).all()
    shorter = values(both, result="no prices", **cell)
    assert (shorter[:4] == values(b, "irf", statistic=("Point", *edges), **cell)).all()
    assert np.isnan(shorter[4:]).all()
    assert dict(both.facts)["no prices"].endswith("Point and 90% band")


@pytest.mark.parametrize(
    ("command", "array"), [("bvar_irf", "irf"), ("bvar_fevd", "fevd"), ("bvar_shocks", "shocks")]
)
def test_single_shocks_are_the_same_whatever_their_names(command, array):
    a, b, both = outcomes_of(
        f"{HEAD}{signs('money')}{command}(label = a, identification = sign, irf = 3) 1;"
        f"{command}(label = b, identification = cholesky, irf_shocks = (r)) 1; bvar_compare a b;"
    )
    assert both.arrays["comparison"].axis("shock").labels == ("money / r",)
    for label, own, shock in (("a", a, "money"), ("b", b, "r")):
        lower = "Lower_bound" if array == "irf" else "HPDinf"
        expected = values(own, array, shock=shock, statistic=lower)
        assert (values(both, result=label, statistic="Lower") == expected).all()


def test_forecasts_are_matched_by_date():
    early, late, both = outcomes_of(
        HEAD + "bvar_forecast(label = early, forecast = 4, last_obs = 2000Q2) 1;"
        "conditional_forecast_paths; var r; periods 1; values 5.5; end;"
        "bvar_conditional_forecast(label = late, last_obs = 2000Q4) 1; bvar_compare late early;"
    )
    assert both.arrays["comparison"].axis("period").labels[::5] == ("2000Q3", "2001Q4")
    assert values(both, variable="r", period="2001Q1", statistic="Estimate") == pytest.approx(
        [5.5, values(early, "with_shocks", variable="r", statistic="Median")[2]]
    )
    assert both.tables[0].shown["period"] == ("2001Q1", "2001Q2")
    assert both.arrays["history"].axis("period").labels[-1] == "2000Q4"


@pytest.mark.filterwarnings("ignore:.*do not trust this Markov chain")
def test_a_nowcast_meets_a_forecast_at_its_lowest_frequency():
    now, ahead, both = outcomes_of(
        "var y u; varobs y u; bvar_data; y = 100*log(GDPC1); u = UNRATE; end;"
        "bvar_nowcast(datafile = (GDPC1, UNRATE), first_obs = 2010M1, last_obs = 2018M11, gaps = estimate,"
        "  forecast = 4, bvar_prior = minnesota, bvar_replic = 50, bvar_burnin = 50, label = now) 1;"
        "bvar_data; u = quarterly(UNRATE); end;"
        "bvar_forecast(gaps = refuse, first_obs = 2010Q1, last_obs = 2018Q3, label = ahead) 1;"
        "bvar_compare now ahead;"
    )
    assert both.tables[0].shown["period"] == ("2018Q4", "2019Q1")
    cell = {"variable": "y", "period": "2018Q4"}
    assert values(both, statistic="Estimate", **cell).tolist() == [
        values(now, "periods", statistic="Median", **cell),
        values(ahead, "with_shocks", statistic="Median", **cell),
    ]


def test_one_label_may_serve_several_kinds_and_the_latest_counts():
    *_, b, both = outcomes_of(
        HEAD + "bvar_irf(label = a) 1; bvar_fevd(label = a) 1; bvar_irf(label = b) 1; bvar_irf(label = b) 2;"
        "bvar_compare a b;"
    )
    assert (values(both, result="b", statistic="Estimate") == values(b, "irf", statistic="Median")).all()


def test_different_units_are_warned_of():
    text = "bvar_irf(label = a) 1; bvar_irf(label = b, cumulate = (y)) 1; bvar_compare a b;"
    (warning,) = warnings_of(HEAD + text)
    assert "differ in cumulate" in warning


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("bvar_irf(label = base) 1; bvar_compare base bse;", "the label bse\n"),
        ("bvar_compare a b; bvar_irf(label = a) 1;", "no earlier command has the label a"),
        ("bvar_irf(label = a) 1; bvar_compare a a;", "a is compared with itself"),
        ("bvar_irf(label = a) 1; bvar_fevd(label = b) 1; bvar_compare a b;", "b holds variance shares"),
        ("bvar_irf(label = a) 1; bvar_estimate(label = b) 1; bvar_compare a b;", "comes from bvar_estimate"),
        (
            "varobs y; bvar_irf(label = a) 1; varobs p r; bvar_irf(label = b) 1; bvar_compare a b;",
            "no variable in common with the rest: a has y; b has p and r",
        ),
        (
            signs("m")
            + "bvar_irf(label = a) 1; bvar_irf(label = b, identification = sign) 1; bvar_compare a b;",
            "irf_shocks = (NAME)",
        ),
    ],
)
def test_faults_are_found_by_a_check(text, cause, tmp_path, capsys):
    (tmp_path / "us_macro.csv").write_bytes((EXAMPLES / "us_macro.csv").read_bytes())
    (tmp_path / "m.mod").write_text(HEAD + text)
    assert execute(["check", str(tmp_path / "m.mod")]) == 1
    assert cause in capsys.readouterr().err


def test_a_check_does_not_deny_a_label_that_hangs_on_a_result():
    text = (
        "bvar_irf(label = a) 1; bvar_density 1;\n"
        "if oo_.bvar.log_marginal_data_density(1) < 1e9\nbvar_irf(label = b) 2;\nend\nbvar_compare a b;"
    )
    assert len(run_text(HEAD + text).commands) == 4


@pytest.mark.parametrize("command", ["bvar_irf(irf = 1", "bvar_forecast(forecast = 1"])
def test_periods_of_different_lengths_are_refused(command):
    frame = pd.DataFrame({"y": np.random.default_rng(0).normal(size=40)})
    text = "var y; varobs y;" + command + ", label = {}, bvar_replic = 20) 1;"
    pair = [
        outcomes_of(text.format(unit), data=frame.set_index(pd.period_range("2000", periods=40, freq=unit)))[
            0
        ]
        for unit in "QM"
    ]
    with pytest.raises(bvarlang.BvarError, match="Q and M have periods of different lengths"):
        compare(pair)


def test_saved_results_compare_as_fresh_ones_do(tmp_path):
    text = HEAD + "bvar_irf(label = a, irf = 3, nograph) 1; bvar_irf(label = b) 2; bvar_compare a b;"
    run_text(text).save(tmp_path)
    a, b, both = read_record(tmp_path / "results.json").outcomes
    assert (compare([a, b]).arrays["comparison"].values == both.arrays["comparison"].values).all()


@pytest.fixture(scope="module")
def responses():
    return outcomes_of(HEAD + "bvar_irf(irf = 3) 1; varobs r p; bvar_irf(irf = 5) 2; varobs p y; bvar_irf 1;")


@settings(max_examples=6)
@given(st.permutations("012"))
def test_the_order_of_the_labels_changes_no_figure(responses, order):
    named = {str(at): replace(it, label=str(at)) for at, it in enumerate(responses)}
    cells = {"variable": ("y", "p", "r"), "shock": ("y", "p", "r"), "result": tuple(named)}
    one, other = (values(compare([named[it] for it in each]), **cells) for each in (named, order))
    np.testing.assert_array_equal(one, other)


@pytest.mark.parametrize(
    ("other", "title"),
    [("", "Output"), ("identification = sign, irf_shocks = (money),", "Output / money")],
)
def test_the_graph_names_its_shock_as_the_table_does_and_has_one_key_for_each_result(other, title):
    results = run_text(
        f"{HEAD}var y (long_name = 'Output'); bvar_irf(label = a, irf = 3, irf_shocks = (y)) 1;"
        f"bvar_irf(label = b) 2; {signs('money')} bvar_irf({other} label = c, conf_sig = 0.9) 1;"
        "bvar_compare a b c;"
    )
    figure = results.compare.plot()
    assert figure.texts[0].get_text() == f"Responses compared: the shock {title}"
    assert f"(shock: {title})" in " ".join(str(results.compare).split())
    keys = [text.get_text() for text in figure.legends[0].texts]
    assert keys[:2] == ["a, with 60% band", "b (lags = 2), with 60% band"]
    assert keys[2].endswith("with 90% band") and ("identification = sign" in keys[2]) == bool(other)
    assert results.commands[0].plot().texts[0].get_text() == "Responses to the shock Output"


def test_a_default_that_only_one_model_reads_is_no_difference():
    *_, both = outcomes_of(
        HEAD + "bvar_irf(label = a, irf = 2, bvar_prior = minnesota) 1;"
        "bvar_irf(label = b, bvar_prior_hierarchical, bvar_replic = 1000) 1;"
        "bvar_irf(label = c, bvar_prior_hierarchical = 0) 1; bvar_compare b c;"
    )
    assert dict(both.facts)["b"].startswith(
        "bvar_irf on line 2, minnesota, lags = 1, bvar_prior_hierarchical = 1;"
    )


def test_blocks_that_differ_are_named_by_their_lines():
    *_, both = outcomes_of(
        f"{HEAD}bvar_derived; s = y + p; end;\n{signs('m')}bvar_irf(label = a, identification = sign) 1;\n"
        "bvar_narrative_restrictions; m, 1980Q4, +; end; bvar_irf(label = b) 1; bvar_compare a b;"
    )
    assert [text.partition("lags = 1")[2].partition(";")[0] for _, text in both.facts] == [
        "",
        ", bvar_narrative_restrictions of line 5",
    ]


def many_results(command, options=""):
    made = "".join(f"{command}, label = m{lags}) {lags};" for lags in range(1, 9))
    return outcomes_of(
        f"{HEAD}{made} bvar_compare({options}) {' '.join(f'm{lags}' for lags in range(1, 9))};"
    )


def test_past_six_results_each_has_one_line_at_the_chosen_periods():
    *own, both = many_results("bvar_irf(irf = 8, irf_shocks = (r)", "compare_periods = [2 8]")
    expected = [values(it, "irf", variable="p", shock="r", period="8", statistic="Upper_bound") for it in own]
    assert values(both, "robustness", variable="p", period="8", statistic="Upper").tolist() == expected
    assert both.tables[0].shown["period"] == ("2", "8") and both.tables[0].shown_across is None
    assert [(chart.x, chart.panels) for chart in both.charts] == [
        ("result", ("variable", "period")),
        ("period", ("variable",)),
    ]


def test_every_band_of_every_result_is_drawn():
    made = "".join(
        f"bvar_irf(irf = 2, conf_sig = [0.68 0.9], label = m{lags}) {lags};" for lags in range(1, 6)
    )
    *own, both = outcomes_of(f"{HEAD}{made} bvar_compare m1 m2 m3 m4 m5;")
    assert sum(layer.kind == "band" for layer in both.charts[0].layers) == 10
    assert (
        values(both, result="m5", statistic="Lower_90") == values(own[4], "irf", statistic="Lower_90")
    ).all()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("bvar_irf(label = a) 1; bvar_irf(label = b) 2; bvar_compare(compare_periods = 41) a b;", "have 40"),
        ("bvar_fevd(label = a) 1; bvar_fevd(label = b, cycles = [6 32]) 1; bvar_compare a b;", "same cycles"),
    ],
)
def test_periods_that_the_results_lack_are_refused(text, cause):
    with pytest.raises(bvarlang.BvarError, match=cause):
        run_text(HEAD + text)
