import json
import logging
import pickle
import warnings

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from support import EXAMPLES, run_text

import bvarlang
from bvarlang.language.commands import COMMANDS

US = pd.read_csv(EXAMPLES / "us_macro.csv", index_col="date")
MODEL = """var y p; varobs y p;
@#ifndef lags
@#define lags = 2
@#endif
bvar_density(datafile = us_macro) @{lags};
bvar_forecast(forecast = 3, bvar_replic = 50, irf = 5) 2;
bvar_irf 2;
"""


@pytest.fixture
def model(tmp_path):
    US.to_csv(tmp_path / "us_macro.csv")
    (tmp_path / "model.mod").write_text(MODEL)
    return tmp_path / "model.mod"


def test_only_the_promised_names_are_public():
    assert " ".join(sorted(bvarlang.__all__)) == "BvarError Interpreter Result Results compare load run"
    assert all(getattr(bvarlang, name).__doc__ for name in bvarlang.__all__)


def test_a_run_writes_prints_and_changes_nothing(model, capsys):
    before = (dict(matplotlib.rcParams), np.geterr(), np.get_printoptions(), np.random.get_state()[2])  # noqa: NPY002
    assert isinstance(bvarlang.run(model).irf.plot(), Figure)
    assert before == (dict(matplotlib.rcParams), np.geterr(), np.get_printoptions(), np.random.get_state()[2])  # noqa: NPY002
    assert capsys.readouterr() == ("", "")
    assert sorted(path.name for path in model.parent.iterdir()) == ["model.mod", "us_macro.csv"]


def test_tables_draws_and_oo_agree(model):
    results = bvarlang.run(model, defines={"lags": 3})
    assert results.density.table().lags.tolist() == [1, 2, 3]
    median = results.oo_["bvar"]["irf"]["Median"]["p"]["y"]
    assert results.irf.draws.shape == (50, 2, 2, 5) and results.forecast.draws.shape == (50, 2, 3)
    np.testing.assert_allclose(np.median(results.irf.draws[:, 1, 0], axis=0), median)
    np.testing.assert_array_equal(
        results.irf.table().query("variable == 'p' and shock == 'y'").Median, median
    )
    assert results.forecast.table().period.tolist()[:3] == ["2009Q4", "2010Q1", "2010Q2"]


@pytest.mark.parametrize(
    "index", [pd.PeriodIndex(US.index, freq="Q"), pd.PeriodIndex(US.index, freq="Q").to_timestamp()]
)
def test_a_frame_stands_in_for_the_file(model, index):
    from_file = bvarlang.run(model).forecast.table()
    (model.parent / "us_macro.csv").unlink()
    pd.testing.assert_frame_equal(bvarlang.run(model, data=US.set_axis(index)).forecast.table(), from_file)


def test_options_and_variables_stick_between_calls_and_a_fault_changes_nothing():
    interpreter = bvarlang.Interpreter(data=US)
    interpreter.execute("var y p; varobs y p; bvar_density(first_obs = 9) 1;\nlags = 2;")
    with pytest.raises(bvarlang.BvarError, match="<input 2>:1:.*forecast"):
        interpreter.execute("bvar_density(bvar_prior_tau = 9) 1; bvar_forecast 1;")
    results = interpreter.execute("bvar_density lags;")
    assert results.density.table()["log density"][1] == pytest.approx(-454.3370, abs=1e-4)  # Dynare 5.3
    assert len(results.commands) == 2


def test_a_block_that_is_run_again_replaces_itself():
    interpreter = bvarlang.Interpreter(data=US)
    interpreter.execute("var y p; varobs y p; bvar_sign_restrictions; y, a, +; end;")
    interpreter.execute("bvar_sign_restrictions; y, a, -; end;")
    assert (
        interpreter.execute("bvar_irf(identification = sign, bvar_replic = 9) 1;").irf.draws[:, 0, 0, 0] < 0
    ).all()


def test_warnings_and_notices_go_through_warnings_and_logging(caplog):
    text = "var y; varobs y; steady; bvar_density(bvar_prior_soc = 1) 1;"
    with (
        caplog.at_level(logging.INFO, "bvarlang"),
        pytest.warns(UserWarning, match="bvar_prior_soc") as caught,
    ):
        bvarlang.Interpreter(data=US).execute(text)
    assert caught[0].filename == __file__ and "steady" in caplog.text


def test_saved_results_open_with_their_tables_and_graphs(model, tmp_path):
    results = bvarlang.run(model)
    results.save(tmp_path / "out", graphs=False, tables="csv")
    loaded = bvarlang.load(tmp_path / "out")
    pd.testing.assert_frame_equal(loaded.irf.table(), results.irf.table())
    assert repr(loaded) == repr(results) and isinstance(loaded.forecast.plot(variables=["p"]), Figure)
    np.testing.assert_array_equal(loaded.oo_["bvar"]["prior"][1]["S"], results.oo_["bvar"]["prior"][1]["S"])
    commands = json.loads((tmp_path / "out" / "results.json").read_text())["commands"]
    assert [(each["line"], each["options"]["datafile"]) for each in commands] == [
        (n, "us_macro") for n in (5, 6, 7)
    ]
    assert (tmp_path / "out" / "tables" / "irf.csv").exists()


def test_what_is_not_there_is_named(tmp_path):
    results = run_text("var y; varobs y; bvar_density(datafile = us_macro) 1;")
    with pytest.raises(AttributeError, match="no bvar_irf has run; these results are of bvar_density"):
        _ = results.irf
    for ask in (
        lambda: results.density.table("fit"),
        lambda: results.density.plot("fit"),
        lambda: results.density.plot(page=2),
        lambda: results.save(tmp_path, tables="doc"),
        lambda: bvarlang.load(tmp_path),
        lambda: bvarlang.run(tmp_path / "none.mod"),
    ):
        with pytest.raises(bvarlang.BvarError):
            ask()


def test_draws_past_the_size_limit_are_summarised_but_not_kept(model, tmp_path, monkeypatch, caplog):
    whole = bvarlang.run(model)
    monkeypatch.setattr("bvarlang.interpreter.summaries.SIMULATIONS_FILE_BYTES", 6000)
    with caplog.at_level(logging.INFO, "bvarlang"), warnings.catch_warnings(action="error"):
        results = bvarlang.run(model)
    pd.testing.assert_frame_equal(results.irf.table(), whole.irf.table())
    results.save(tmp_path / "out", graphs=False)
    assert "bvar_irf/simulations.mat would pass" in caplog.text
    assert [path.parent.name for path in tmp_path.glob("out/*/simulations.mat")] == ["bvar_forecast"]


def test_text_with_a_fault_declares_nothing():
    model = bvarlang.Interpreter()
    model.execute("var y;")
    with pytest.raises(bvarlang.BvarError, match="there is no option"):
        model.execute("var p; varobs y p; bvar_density(datafil = x) 1;")
    with pytest.raises(bvarlang.BvarError, match="no var declares it"):
        model.execute("varobs p;")


def test_loaded_results_have_their_draws_and_save_them_again(model, tmp_path):
    results = bvarlang.run(model)
    results.save(tmp_path / "out", graphs=False)
    bvarlang.load(tmp_path / "out").save(tmp_path / "out", graphs=False)
    loaded = bvarlang.load(tmp_path / "out")
    np.testing.assert_array_equal(loaded.irf.draws, results.irf.draws)
    np.testing.assert_array_equal(loaded.forecast.draws, results.forecast.draws)


def test_results_with_no_command_leave_the_folder_alone(model, tmp_path):
    bvarlang.run(model).save(tmp_path / "out", graphs=False)
    with pytest.warns(UserWarning, match="nothing is saved"):
        bvarlang.Interpreter().execute("var y;").save(tmp_path / "out")
    assert len(bvarlang.load(tmp_path / "out").commands) == 3


def test_a_change_to_oo_reaches_no_table_file_or_later_result(tmp_path):
    interpreter = bvarlang.Interpreter(data=US)
    results = interpreter.execute("var y p; varobs y p; bvar_irf(bvar_replic = 9, irf = 3) 1;")
    table, median = results.irf.table(), results.oo_["bvar"]["irf"]["Median"]["p"]["y"]
    before = median.copy()
    median *= 100
    results.save(tmp_path, graphs=False)
    for each in (bvarlang.load(tmp_path), interpreter.execute("")):
        np.testing.assert_array_equal(each.oo_["bvar"]["irf"]["Median"]["p"]["y"], before)
        pd.testing.assert_frame_equal(each.irf.table(), table)


def test_each_command_records_its_own_seed(tmp_path):
    text = "var y; varobs y; bvar_irf(datafile = us_macro, bvar_replic = 5) 1;\n"
    run_text(text + "set_dynare_seed(5);\nbvar_irf 1;\nset_dynare_seed(6);", seed=3).save(tmp_path)
    assert [each.seed for each in bvarlang.load(tmp_path).commands] == [3, 5]
    assert "3 from line 1; 5 from line 3" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_tilde_is_the_home_folder(model, tmp_path_factory, monkeypatch):
    monkeypatch.chdir(elsewhere := tmp_path_factory.mktemp("elsewhere"))
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(model.parent))
    bvarlang.run("~/model").save("~/out", graphs=False)
    assert bvarlang.load("~/out").irf.lags == 2 and (model.parent / "out").is_dir()
    assert bvarlang.Interpreter(folder="~").execute('@#include "~/model.mod"').irf.lags == 2
    assert not list(elsewhere.iterdir())


def test_macros_last_between_calls_unless_the_text_has_a_fault(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "head.inc").write_text("var y; varobs y;")
    interpreter = bvarlang.Interpreter(US, defines={"lags": 1, "more": 1}, folder=tmp_path)
    interpreter.execute('@#define lags = 2\n@#define twice(x) = 2 * x\n@#includepath "parts"')
    with pytest.raises(bvarlang.BvarError):
        interpreter.execute("@#define lags = 9\nbvar_densty 1;")
    assert interpreter.execute('@#include "head.inc"\nbvar_density @{twice(lags) + more};').density.lags == 5


def test_a_used_interpreter_can_be_pickled_and_goes_on_alike():
    interpreter = bvarlang.Interpreter(data=US)
    interpreter.execute(
        "@#define f(x) = x + 1\nvar y p; varobs y p; lags = 2; bvar_sign_restrictions; y, a, +; end;\n"
        "bvar_irf(identification = sign, bvar_replic = 9) lags;"
    )
    twin, text = pickle.loads(pickle.dumps(interpreter)), "bvar_irf(irf = @{f(2)}) lags;"
    np.testing.assert_array_equal(twin.execute(text).irf.draws, interpreter.execute(text).irf.draws)


def test_a_series_or_a_list_of_them_stands_in_for_the_file():
    dated = US.set_axis(pd.PeriodIndex(US.index, freq="Q"))

    def table(data, names):
        return run_text(f"var {names}; varobs {names}; bvar_density 2;", data=data).density.table()

    pd.testing.assert_frame_equal(table(dated.y, "y"), table(dated, "y"))
    pd.testing.assert_frame_equal(table([dated.y, dated[["p", "r"]][::-1]], "y r"), table(dated, "y r"))


def test_results_of_different_runs_are_compared(model, tmp_path):
    bvarlang.run(model).save(tmp_path / "out", graphs=False)
    old = bvarlang.load(tmp_path / "out").irf
    new = run_text("var y p; varobs y p; bvar_irf(datafile = us_macro, irf = 5, label = long) 6;").irf
    comparison = bvarlang.compare(new, new, old, before=old)
    table = comparison.table()
    assert table.result.unique().tolist() == ["long", "long_2", "result 3", "before"]
    for label, result in (("long", new), ("before", old)):
        np.testing.assert_array_equal(table[table.result == label].Estimate, result.table().Median)
    assert isinstance(comparison.plot(variables=["p"]), Figure) and "before" in comparison._repr_html_()


def test_what_cannot_be_compared_is_named(model):
    results = bvarlang.run(model)
    for given, words in (
        ((results, results), "not Results"),
        ((results.irf, results.forecast), "forecast"),
        ((results.irf,), "at least 2"),
        ((), "at least 2"),
    ):
        with pytest.raises(bvarlang.BvarError, match=words):
            bvarlang.compare(*given)


def test_a_plot_shows_the_shocks_that_it_is_asked_for_or_says_why_not():
    results = run_text(
        "var y p; varobs y p; bvar_fevd(datafile = us_macro, bvar_replic = 9, irf = 3) 1;"
        "bvar_irf(irf_shocks = (p)) 1; bvar_estimate 1;"
    )
    figure = results.irf.plot(shocks="y", variables="p")
    np.testing.assert_array_equal(
        figure.axes[0].lines[-1].get_ydata(), results.oo_["bvar"]["irf"]["Median"]["p"]["y"]
    )
    assert [text.get_text() for text in figure.texts[:2]] == ["Impulse responses", "Shock: y"]
    assert [text.get_text() for text in results.fevd.plot(shocks="p").legends[0].get_texts()] == ["p"]
    with pytest.warns(UserWarning, match="variables= is ignored"):
        results.estimate.plot("roots", variables="y")


def test_the_parameters_are_those_behind_the_draws_also_once_loaded(tmp_path):
    text = "var y p; varobs y p; bvar_estimate(datafile = us_macro, bvar_replic = 9) 1; bvar_irf(irf = 2) 1;"
    results = run_text(text)
    results.save(tmp_path, graphs=False)
    for each in (results, bvarlang.load(tmp_path)):
        model, responses = each.irf.parameters, each.irf.draws
        assert (model["regressors"][:2], model["shocks"]) == (("y(-1)", "p(-1)"), ("y", "p"))
        np.testing.assert_allclose(model["impact"] @ model["impact"].mT, model["Sigma"])
        np.testing.assert_allclose(responses[..., 0], model["impact"])
        np.testing.assert_allclose(responses[..., 1], model["Phi"][:, :2].mT @ model["impact"])
        np.testing.assert_array_equal(each.estimate.draws, model["Phi"])
        assert "impact" not in each.estimate.parameters and not model["Phi"].flags.writeable


def test_every_command_is_an_attribute_of_the_results():
    assert {name.removeprefix("bvar_") for name in COMMANDS} <= set(dir(bvarlang.Interpreter().execute("")))
