"""Scripts of plain numbers give what the evaluator gives, or are left to it."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bvarlang.matlab.script import _evaluated, plain_variables

USUAL = "% Quarterly\nd = [\n1.5, -2e-3; % first\n+.5, 4.\n];\ny = d(:, 2);\nx=d(:,1);\nclear d"


def assert_as_evaluated(text):
    if found := plain_variables(text):
        expected = _evaluated(text, Path("series.m"), pytest.fail, ())
        assert list(found) == list(expected)
        for name, values in expected.items():
            np.testing.assert_array_equal(found[name], values, strict=True)


def test_a_matrix_and_its_columns():
    found = {name: values.tolist() for name, values in plain_variables(USUAL).items()}
    assert found == {"y": [[-0.002], [4.0]], "x": [[1.5], [0.5]]}


@pytest.mark.parametrize(
    "text",
    [
        "y = [1 - 2];",
        "y = [1-2];",
        "y = [1 2]';",
        "y = [1 2; 3];",
        "y = [1 ...\n 2];",
        "y = [e];",
        "y = [];",
        "y = [1]; y = y(:, 2);",
        "y = [1]; all = [2]; clear all",
        "y = [1];\n%{\ny = [2];\n%}",
        "y = [1]; y = 2 * y;",
    ],
)
def test_all_else_is_left_to_the_evaluator(text):
    assert plain_variables(text) is None


@given(
    st.lists(st.sampled_from(["1", "2.5", "-3", "+", "-", "e", ".", " ", " ", ",", ";", "\n"]), max_size=9)
)
def test_any_matrix_that_it_takes_is_the_evaluators(parts):
    assert_as_evaluated(f"y = [{''.join(parts)}];")


@given(st.integers(0, len(USUAL)), st.integers(0, 2), st.sampled_from(["", *"\n\f %#;,'-.1dy"]))
def test_any_edited_script_that_it_takes_is_the_evaluators(at, removed, added):
    assert_as_evaluated(USUAL[:at] + added + USUAL[at + removed :])


def test_the_evaluator_is_not_imported(tmp_path):
    (tmp_path / "series.m").write_text(USUAL)
    code = (
        "import sys, pathlib; from bvarlang.matlab.script import run_script;"
        "print(*run_script(pathlib.Path('series.m'), print), 'bvarlang.matlab.evaluation' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=tmp_path)
    assert done.stdout == "y x False\n"
