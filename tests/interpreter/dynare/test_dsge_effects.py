"""What Dynare's own statements leave for a BVAR. The counts are those that Dynare 5.3 leaves in options_."""

import numpy as np
import pytest
from support import fault_of, run_text, warnings_of

HEAD = "var a b; varobs a b;\n"
ON_FILE = "estimation(datafile = obs, first_obs = 10, "
LATER = "\nbvar_density(datafile = obs, first_obs = 2) 1;"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """With 80 undated rows."""
    made = tmp_path_factory.mktemp("data")
    series = np.random.default_rng(0).normal(size=(80, 2))
    np.savetxt(made / "obs.csv", series, delimiter=",", header="a,b", comments="")
    return made


def rows(text, folder):
    found = run_text(HEAD + text, folder=folder).oo_["bvar"]
    return found["posterior"][0]["df"] - found["prior"][0]["df"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (ON_FILE + "nobs = 50, dsge_var = 1);", 54),
        (ON_FILE + "nobs = 50, dsge_var);", 54),
        (ON_FILE + "nobs = 50, dsge_var = 0.5, dsge_varlag = 2);", 52),
        (ON_FILE + "dsge_var = 1, dsge_varlag = 2);", 73),
        (ON_FILE + "nobs = 50, dsge_var = 1);" + ON_FILE + "nograph);", 58),
        (ON_FILE + "nobs = 50, dsge_var = 1);" + ON_FILE + "nobs = 40);", 44),
        ("options_.dsge_var = 1; options_.dsge_varlag = 3;\n" + ON_FILE + "nobs = 50);", 53),
        ("options_.dsge_var = 0;\n" + ON_FILE + "nobs = 50);", 50),
        ("options_.datafile = 'obs'; options_.first_obs = 31;\nout = dynare_estimation({});", 50),
        ("data(file = 'obs.csv', nobs = 50);", 79),
        ("data(file = 'obs.csv', nobs = 50); estimation(nobs = 30);", 50),
        ("data(file = 'obs.csv', first_obs = 5Y, last_obs = 60Y); estimation(nograph);", 56),
        ("data(file = 'obs.csv', first_obs = 5Y); estimation(nograph);", 76),
        ("data(file = 'obs.csv', last_obs = 60Y); estimation(nograph);", 60),
        ("data(file = 'obs.csv', last_obs = 60Y); data(file = 'obs.csv', first_obs = 7Y); estimation;", 54),
        ("set_time(1950Q1); data(file = 'obs.csv', first_obs = 1951Q1); estimation(nograph);", 76),
    ],
)
def test_the_rows_that_an_estimation_leaves(folder, text, expected):
    assert rows(text + LATER, folder) == expected


@pytest.mark.parametrize("nobs", ["", ", nobs = 70"])
def test_a_dsge_var_adds_no_rows_beyond_the_data(folder, nobs):
    assert rows(f"{ON_FILE}dsge_var = 1{nobs}); bvar_density 1;", folder) == 71


def test_nobs_is_in_doubt_if_dsge_var_is(folder):
    text = f"options_.dsge_var = f(1);\n{ON_FILE}nobs = 50);"
    assert "nobs cannot be worked out" in fault_of(HEAD + text + LATER, folder=folder)


def test_dates_of_the_data_command_count_in_a_dated_file():
    text = "var y p; varobs y p; data(file = 'us_macro.csv', last_obs = 1968Q4); estimation(nograph);"
    found = run_text(text + "bvar_density(datafile = us_macro, first_obs = 2) 1;").oo_["bvar"]
    assert found["posterior"][0]["df"] - found["prior"][0]["df"] == 40


@pytest.mark.parametrize("options", ["series = ts", "file = 'obs.csv', first_obs = 5Y + 4"])
def test_rows_that_cannot_be_counted_need_nobs(folder, options):
    text = f"data({options}); estimation(nograph);"
    assert "nobs cannot be worked out" in fault_of(HEAD + text + LATER, folder=folder)
    assert rows(text + "bvar_density(datafile = obs, first_obs = 2, nobs = 30) 1;", folder) == 30


def test_a_statement_for_sbvar_is_warned_of_if_only_our_commands_run():
    text = "var u; varobs u; svar_identification; lower_cholesky; end; bvar_density(datafile = us_macro) 1;"
    assert any("svar_identification is not used" in each for each in warnings_of(text))
