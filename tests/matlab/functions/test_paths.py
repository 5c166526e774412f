"""`cd` and `addpath` decide which data file is read. Each file is told by its number of rows."""

import numpy as np
import pytest
from support import fault_of, run_text, warnings_of

HEAD = "var a; varobs a;\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    home = tmp_path_factory.mktemp("project")
    files = {"obs.csv": 20, "sub/obs.csv": 30, "sub/deep/obs.csv": 35, "sub/far.csv": 40, "lib/far.csv": 50}
    for name, count in {**files, "mix.csv": 25, "lib/mix.m": 45, "sub/deep/low.csv": 55}.items():
        (home / name).parent.mkdir(exist_ok=True)
        numbers = "\n".join(map(str, np.random.default_rng(0).normal(size=count + 1)))
        (home / name).write_text(f"a = [{numbers}];" if name.endswith(".m") else f"a\n{numbers}")
    (home / "figures.m").write_text("old = pwd;\ncd(place(1));\nplot(1);\ncd(old);")
    (home / "wander.m").write_text("function wander\ncd sub\nend")
    return home


def rows(lines, name, folder):
    found = run_text(f"{HEAD}{lines}\nbvar_density(datafile = {name}) 1;", folder=folder).oo_["bvar"]
    return found["posterior"][0]["df"] - found["prior"][0]["df"]


@pytest.mark.parametrize(
    ("lines", "name", "expected"),
    [
        ("cd sub", "obs", 30),
        ("cd('SUB\\deep');", "obs", 35),
        ("chdir sub/deep; cd ..", "obs", 30),
        ("cd(fullfile(pwd, 'sub'))", "obs", 30),
        ("cd sub/deep; cd(fileparts(pwd))", "obs", 30),
        ("old = cd('sub'); cd(old)", "obs", 20),
        ("cd sub; cd(fileparts(mfilename('fullpath')))", "obs", 20),
        ("old = pwd; cd(f(1)); cd(old)", "obs", 20),
        ("mkdir out; cd out; save obs; cd ..", "obs", 20),
        ("if f(1), cd sub; plot(1); cd ..; end", "obs", 20),
        ("old = pwd; if f(1), cd /; cd(old); end", "obs", 20),
        ("figures;", "obs", 20),
        ("addpath sub", "obs", 20),
        ("addpath sub", "far", 40),
        ("addpath sub; addpath lib", "far", 50),
        ("addpath('sub', 'lib')", "far", 40),
        ("addpath sub; addpath lib -end", "far", 40),
        ("addpath sub; addpath lib; rmpath lib", "far", 40),
        ("addpath('C:\\dynare;lib'); cd sub/deep", "far", 50),
        ("addpath(genpath(pwd))", "low", 55),
        ("addpath lib", "mix", 45),  # as in Dynare 5.3, the extension decides before the folder
        ("addpath lib", "'mix.csv'", 25),
        ("bvar_density(datafile = obs) 1;\nif oo_.bvar.prior{1}.df > 0, cd lib; end", "far", 50),
    ],
)
def test_the_file_that_is_read(folder, lines, name, expected):
    assert rows(lines, name, folder) == expected


def test_an_estimation_counts_the_rows_of_its_own_folder(folder):
    assert rows("estimation(datafile = obs, first_obs = 2);\ncd sub", "obs", folder) == 20


@pytest.mark.parametrize(
    "line", ["cd(f(1))", "if f(1), cd sub; end", "cd absent", "wander", "eval('cd sub')"]
)
def test_a_folder_in_doubt_is_a_fault_once_data_are_read(folder, line):
    command = "bvar_density(datafile = obs) 1;"
    assert ":2:" in (fault := fault_of(f"{HEAD}{line}\n{command}", folder=folder))
    assert "the folder of the data" in fault
    assert run_text(f"{HEAD}{command}\n{line}", folder=folder).oo_["bvar"]


@pytest.mark.parametrize("line", ["cd C:\\Users\\me", "cd('/no/such/folder')"])
def test_a_folder_of_another_machine_is_warned_of(folder, line):
    assert "on this machine" in warnings_of(HEAD + line, folder=folder)[0]
    assert rows(line, "obs", folder) == 20


def test_a_file_from_another_folder_is_named_in_a_notice(folder, caplog):
    with caplog.at_level("INFO", "bvarlang"):
        rows("addpath lib", "obs", folder)
        assert "the data file" not in caplog.text
        rows("addpath lib", "far", folder)
    assert f"the data file far is {folder / 'lib' / 'far.csv'}" in caplog.text


def test_a_file_that_is_in_no_folder_names_them_all(folder):
    fault = fault_of(f"{HEAD}addpath sub lib\nbvar_density(datafile = absent) 1;", folder=folder)
    assert f"nor in {folder / 'sub'} and {folder / 'lib'}" in fault


def test_a_file_in_a_line_of_bvar_data_is_sought_there_too(folder):
    assert rows("addpath lib\nbvar_data; a = 'far!a'; end;", "far", folder) == 50
    line = "bvar_data; a = 'obs!a'; end;\nbvar_density 1;"
    found = run_text(f"{HEAD}cd sub\n{line}", folder=folder).oo_["bvar"]
    assert found["posterior"][0]["df"] - found["prior"][0]["df"] == 30


def test_a_data_script_calls_scripts_on_the_model_files_path(folder):
    (folder / "calls.m").write_text("mix;\na = a(1:end - 5);")
    assert rows("addpath lib", "calls", folder) == 40


def test_one_name_is_read_again_in_each_folder(folder):
    command = "bvar_density(datafile = obs) 1;\n"
    results = run_text(f"{HEAD}{command}cd sub\n{command}cd ..\n{command}", folder=folder)
    first, second, third = (each.table() for each in results.commands)
    assert first.equals(third)
    assert second.equals(run_text(HEAD + command, folder=folder / "sub").density.table())
