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
