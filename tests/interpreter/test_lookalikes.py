"""Lines that only look like ours get a warning, and a user's scripts keep their names."""

import pandas as pd
import pytest
from support import EXAMPLES, fault_of, run_text, warnings_of

from bvarlang.syntax.keywords import ADDED_LATER

HEAD = "var y p r; varobs y p r; options_.datafile = 'us_macro'; options_.bvar_replic = 20;\n"
FORECAST = "\nbvar_forecast(forecast = 1) 1;"


@pytest.mark.parametrize(
    ("line", "meant"),
    [
        ("conf_sig = 0.9;", "bvar_forecast(conf_sig = 0.9) LAGS; or as options_.bvar.conf_sig = 0.9;"),
        ("bvar_prior = minnesota;", "or as options_.bvar_prior = 'minnesota';"),
        ("x = 1; first_obs = 20;", "options_.first_obs = 20;"),
        ("noconstant;", "bvar_forecast(noconstant) LAGS; or as options_.noconstant = 1;"),
        ("y = 100*log(gdp);", "bvar_data; y = 100*log(gdp); end;"),
        ("bvar_responses(irf = 8);", "Did you mean bvar_irf?"),
        ("bvar_whatever(first_origin = 8);", "Did you mean bvar_evaluate?"),
        ("bvar_summon(3);", "`bvarlang help` lists the commands."),
        ("options_.bvar.conf_sig = 0.05;", "write conf_sig = 0.95"),
    ],
)
def test_the_warning_shows_the_line_that_was_meant(line, meant):
    (warning,) = warnings_of(HEAD + line + FORECAST)
    assert ":2:" in warning and meant in warning


@pytest.mark.parametrize(
    "text",
    [
        "conf_sig = 0.9;\nbvar_forecast(forecast = 1, conf_sig = conf_sig) 1;",
        "irf = 3;\noptions_.irf = irf;\nbvar_irf 1;",
        "ar = 2;\nbvar_density ar;",
        "parameters ar; ar = 0.9;" + FORECAST,
    ],
)
def test_a_variable_that_is_used_may_be_named_after_an_option(text):
    assert warnings_of(HEAD + text) == []


def test_a_series_defined_outside_its_block_is_named_beside_the_error():
    import bvarlang

    text = "var out; varobs out;\nout = 100*log(gdp);\nbvar_density(datafile = us_macro) 1;"
    with pytest.warns(UserWarning, match="bvar_data; out = "), pytest.raises(bvarlang.BvarError):
        bvarlang.Interpreter(folder=EXAMPLES).execute(text)


@pytest.mark.parametrize(
    ("command", "advice"),
    [
        ("bvar_irf(lags = 4) 1;", "after the brackets: bvar_irf(...) 4;"),
        ("bvar_irf(horizon = 12) 1;", "Write irf = 12."),
        ("bvar_forecast(horizon = 12) 1;", "Write forecast = 12."),
        ("bvar_irf(draws = 500) 1;", "It is called bvar_replic"),
        ("bvar_irf(minnesota) 1;", "bvar_prior = minnesota"),
        ("bvar_irf(conf_sig = 90) 1;", "write 0.9"),
        ("bvar_irf(bvar_prior_tau = -1) 1;", "An example is bvar_prior_tau = 5."),
    ],
)
def test_a_beginners_word_leads_to_ours(command, advice):
    assert advice in fault_of(HEAD + command)


CALLS = ["{};", "{}", "{}(3);", "{}(oo_, 3);", "x = {}(1);", "if 1, {}; end", "for i = 1:2\n{}(i);\nend"]


@pytest.mark.parametrize("word", sorted(ADDED_LATER))
def test_a_users_script_keeps_the_name_of_a_later_keyword(word, tmp_path):
    (tmp_path / f"{word}.m").write_text("disp('mine')\n")
    frame = pd.read_csv(EXAMPLES / "us_macro.csv")[["y", "p", "r"]]
    text = HEAD + "bvar_density 1;\n" + "\n".join(call.format(word) for call in CALLS) + "\nbvar_density 2;"
    results = run_text(text, folder=tmp_path, data=frame)
    assert [(each.command, each.lags) for each in results.commands] == [
        ("bvar_density", 1),
        ("bvar_density", 2),
    ]


@pytest.mark.parametrize(
    "call", ["bvar_shocks;", "bvar_shocks(oo_, 3);", "bvar_compare(a, b);", "bvar_derived;"]
)
def test_a_call_that_cannot_be_ours_may_be_of_a_function_elsewhere(call):
    (warning,) = warnings_of(HEAD + call + "\nbvar_density 1;")
    assert "Ours is written" in warning


def test_our_own_forms_still_run_beside_such_a_script(tmp_path):
    for word in ("bvar_shocks", "bvar_compare", "bvar_derived"):
        (tmp_path / f"{word}.m").write_text("disp('mine')\n")
    frame = pd.read_csv(EXAMPLES / "us_macro.csv")[["y", "p", "r"]]
    text = """bvar_derived; d = y - p; end;
        bvar_irf(label = a) 1; bvar_shocks 1; bvar_derived; end; bvar_irf(label = b) 2; bvar_compare a b;"""
    results = run_text(HEAD + text, folder=tmp_path, data=frame)
    assert [each.command[5:] for each in results.commands] == ["irf", "shocks", "irf", "compare"]
    assert "d" in set(results.commands[0].table()["variable"]) - set(results.irf.table()["variable"])
