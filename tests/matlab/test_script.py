"""Data scripts, and the files that they read."""

import subprocess
import sys
from datetime import datetime

import numpy as np
import openpyxl
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st
from matlab.stand_in import run

from bvarlang.common.errors import BvarError
from bvarlang.common.unknowns import Unknown
from bvarlang.matlab.script import run_script


@pytest.fixture
def messages():
    return []


@pytest.fixture
def script(tmp_path, messages):
    def variables(text):
        (tmp_path / "series.m").write_text(text)
        return run_script(tmp_path / "series.m", messages.append)

    return variables


def test_comments_and_continuations(script, messages):
    found = script(
        "% it's a title\nraw = [ ... levels\n 1 2 % one ]\n% 9 9\n 3, ...\n 4;\n\n 5d0 -6 ];\n"
        "%{\nraw = 0;\n%}\ny = raw(:, 1); p = raw(1:end, end)' # Octave's comment\n"
        "n = 3; name = 'y';\nclear raw"
    )
    assert found.pop("name") == "y"
    assert {name: x.tolist() for name, x in found.items()} == {
        "y": [[1], [3], [5]],
        "p": [[2, 4, -6]],
        "n": [[3]],
    }
    assert not messages


@given(
    st.lists(st.lists(st.floats(), min_size=3, max_size=3), min_size=2, max_size=20), st.sampled_from(" ,\t")
)
def test_plain_matrices_equal_those_that_the_grammar_reads(rows, gap):
    body = "\n".join(gap.join(map(repr, row)) for row in rows)
    host = run(f"quick = [{body}];\nslow = cell2mat({{{body}}});")
    np.testing.assert_array_equal(host.value("quick"), rows)
    np.testing.assert_array_equal(host.value("slow"), rows)


def test_formulas_among_plain_rows(script):
    found = script("d = [1/2 0\n" + "1 -2;\n" * 150 + "1 - 2, 5\n\n;\n" + "3 4\n" * 2 + "5 6];")
    assert found["d"].tolist() == [[0.5, 0], *[[1, -2]] * 150, [-1, 5], [3, 4], [3, 4], [5, 6]]


def test_a_variable_named_inf_is_not_taken_for_infinity(script):
    found = script(f"inf = 2; short = [1 inf]; long = [inf{' 1' * 200}];")
    assert found["short"].tolist() == [[1, 2]]
    assert isinstance(found["long"], Unknown)


def test_plain_numbers_need_no_parser(tmp_path):
    (tmp_path / "big.m").write_text(
        "d = [\n" + "1.5 -2e3 NaN; % row\n" * 20_000 + "];\ny = d(:, 2);\nclear d"
    )
    code = (
        "import sys, pathlib; from bvarlang.matlab.script import run_script;"
        "y = run_script(pathlib.Path(sys.argv[1]), print)['y'];"
        "print(y.sum(), 'bvarlang.matlab.parsing.parser' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code, tmp_path / "big.m"], capture_output=True, text=True)
    assert done.stdout == "-40000000.0 False\n"


def test_a_short_row_is_a_fault(script):
    with pytest.raises(
        BvarError, match=r"series.m:2:1: error: row 3 .`5`.* has 1 value, but the first has 2"
    ):
        script("x = 1;\nd = [1 2 % first\n 3 4\n 5\n 6 7];")


@pytest.mark.parametrize(
    "line",
    [
        "system('touch marker');",
        "[status, out] = unix('ls');",
        "dos dir",
        "!touch marker",
        "eval('y = 2');",
        "if 0, x = 1 + evalc('1'); end",
        "x = feval('system', 'ls');",
        "f = @system;",
        "cellfun('system', {'ls'});",
        "x = $ system('ls');",
        "x = \"a\" + system('ls');",
        "try, system('ls'); end",
    ],
)
def test_programs_are_refused(script, line):
    with pytest.raises(BvarError, match=r"series.m:2:\d+: error: a data script may not use"):
        script(f"y = 1;\n{line}\np = y;")


def test_a_series_may_have_a_forbidden_name(script):
    assert script("dos = [1 2]; s.system = 3; y = dos(2) + s.system;")["y"] == 5


def test_only_what_depends_on_an_unknown_call_is_unknown(script, messages):
    found = script("clc\ny = [1 2];\np = hpfilter(y, 1600);\nq = p + 1;\nplot(y); figure; r = log(-y);")
    assert found["y"].tolist() == [[1, 2]]
    assert (found["q"].position.line, "hpfilter" in found["q"].reason) == (3, True)
    assert "complex" in found["r"].reason
    assert len(messages) == 1


@pytest.mark.parametrize("line", ["adjust", "run adjust", "if f(1), other; end", "if f(1), load more; end"])
def test_a_script_that_is_not_run_may_change_the_series(script, tmp_path, line):
    (tmp_path / "other.m").write_text("y = 2*y;")
    found = script(f"y = [1 2];\n{line}\np = 3;")
    assert found["y"].position.line == 2
    assert found["p"] == 3


def test_a_script_that_only_calls_another_names_the_line(script):
    with pytest.raises(BvarError, match="series.m:1:1: .*`elsewhere`"):
        script("elsewhere")


def test_a_function_file_is_a_fault(script):
    with pytest.raises(BvarError, match="is a function"):
        script("function y = series()\ny = 1;\nend")


def test_load(script, tmp_path):
    scipy.io.savemat(tmp_path / "raw.mat", {"a": [[1.0], [2.0]], "b": 5.0, "s": {"c": 7.0}})
    (tmp_path / "table.txt").write_text("% title\n 1  2\n3,\t4 \n")
    assert set(script("load raw a")) == {"a"}
    found = script("load('raw.mat'); t = load('raw'); load table.txt\ny = a * b + t.s.c + table(:, 2);")
    assert found["y"].tolist() == [[14], [21]]
    with pytest.raises(BvarError, match="no file `absent`"):
        script("load absent")
    assert "`save`" in script("save raw\nx = load('raw');")["x"].reason
    assert "`cd`" in script("cd(f(1))\nx = load('table.txt');")["x"].reason


def test_delimited_files(script, tmp_path, messages):
    (tmp_path / "d.csv").write_text("date,y,p\n1990Q1,1,2\n1990Q2,3,4\n1990Q3,5,6\n")
    found = script(
        "a = csvread('d.csv', 1, 1); b = dlmread('d.csv', ',', [1 1 2 1]); c = readmatrix('d.csv');"
        "e = csvread('d.csv', 2, 1, [2 1 2 2]);"
    )
    assert found["a"].tolist() == found["c"][:, 1:].tolist() == [[1, 2], [3, 4], [5, 6]]
    assert (found["b"].tolist(), found["e"].tolist()) == ([[1], [3]], [[3, 4]])
    assert not messages


def test_an_empty_cell_read_as_zero_gets_a_warning(script, tmp_path, messages):
    (tmp_path / "d.csv").write_text("1,\n,4\n")
    assert script("a = csvread('d.csv');")["a"].tolist() == [[1, 0], [0, 4]]
    assert [message.level for message in messages] == ["warning"]


def test_xlsread(script, tmp_path, messages):
    book = openpyxl.Workbook()
    for row in [["date", "y", "p"], ["1990Q1", 1, 2], ["1990Q2", "n/a", 4]]:
        book.active.append(row)
    book.create_sheet("Dated").append([datetime(1990, 1, 1), 8])
    book.save(tmp_path / "book.xlsx")
    found = script(
        "[a, t] = xlsread('book'); name = t{1, 3}; b = xlsread('book.xlsx', 'C2:C3');"
        "c = xlsread('book.xlsx', 'Dated', 'B1:B1'); d = readmatrix('book.xlsx');"
    )
    np.testing.assert_array_equal(found["a"], [[1, 2], [np.nan, 4]])
    np.testing.assert_array_equal(found["d"][:, 1:], found["a"])
    assert (found["name"], found["b"].tolist(), found["c"], messages) == ("p", [[2], [4]], 8, [])
    assert script("a = xlsread('book.xlsx', 2);")["a"].tolist() == [[32874, 8]]
    assert "dates" in messages[0].text


@pytest.mark.parametrize(
    "line",
    ["raw", "raw();", "run raw", "run('raw.m');", "run(['parts' filesep 'inner']);", "addpath parts; outer"],
)
def test_a_script_runs_the_scripts_that_it_calls(script, tmp_path, messages, line):
    (tmp_path / "parts").mkdir()
    (tmp_path / "raw.m").write_text("y = y + [1 2];\nreturn\ny = 0;")
    (tmp_path / "parts" / "outer.m").write_text("raw;")
    (tmp_path / "parts" / "inner.m").write_text("y = y + load('table.txt');")
    (tmp_path / "parts" / "table.txt").write_text("1 2")
    (tmp_path / "table.txt").write_text("10")
    assert script(f"y = 1;\n{line}\ny = y * load('table.txt');")["y"].tolist() == [[20, 30]]
    assert not messages


@pytest.mark.parametrize(
    ("text", "words"),
    [("series;", "nested"), ("system('ls');", "may not use"), ("if 1", "no `end`"), ("y(5)", "past the end")],
)
def test_faults_of_a_called_script(script, tmp_path, text, words):
    (tmp_path / "raw.m").write_text(text)
    with pytest.raises(BvarError, match=words):
        script("y = 1;\nraw;")


def test_a_script_finds_its_own_folder(script, tmp_path):
    (tmp_path / "table.txt").write_text("1 2")
    text = "cd ..\ny = load(fullfile(fileparts(mfilename('fullpath')), 'table.txt'));"
    assert script(text)["y"].tolist() == [[1, 2]]
