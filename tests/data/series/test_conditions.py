"""Comparisons and logic in bvar_data, the table of functions, and the messages for common slips."""

import numpy as np
import pandas as pd
import pytest
from data.support import build, definitions
from hypothesis import given, settings
from hypothesis import strategies as st
from support import fault_of

from bvarlang.data.reading import frame_source
from bvarlang.data.series.expressions import as_text
from bvarlang.data.series.scope import Scope
from bvarlang.interpreter.derived.definitions import _Reader
from bvarlang.interpreter.identification.left_sides import LeftSides
from bvarlang.language.functions import DATA, DERIVED, FUNCTIONS, RESTRICTIONS

NAN = np.nan
MONTHS = pd.period_range("2000-01", periods=14, freq="M")
SPARSE = pd.DataFrame(
    {"x": np.arange(14.0), "a": np.where(np.arange(14) % 3, NAN, np.arange(14) + 5)}, MONTHS
)


def loaded(line, frame, names=("z",)):
    return build(frame_source(frame, print), names, f"z = {line};")


def values(line, x=(-1, 0, 2, 3, NAN), y=(0, 0, 1, 5, 1)):
    return loaded(line, pd.DataFrame({"x": x, "y": y})).dataset.values("z", 0, len(x))


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("x < y", [1, 0, 0, 1]),
        ("x <= y", [1, 1, 0, 1]),
        ("x > y", [0, 0, 1, 0]),
        ("x >= y", [0, 1, 1, 0]),
        ("x == y", [0, 1, 0, 0]),
        ("x ~= y", [1, 0, 1, 1]),
        ("x != y", [1, 0, 1, 1]),
        ("~x", [0, 1, 0, 0]),
        ("~(x < y)", [0, 1, 1, 0]),
        ("x & y", [0, 0, 1, 1]),
        ("x < 0 | y > 0", [1, 0, 1, 1]),
        ("x < 0 | y > 0 & x > 2", [1, 0, 0, 1]),
        ("(x < 0 || y > 0) && x > 2", [0, 0, 0, 1]),
        ("x + 1 > 2*y", [0, 1, 1, 0]),
        ("x<-0.5", [1, 0, 0, 0]),
        ("max(x > 2, y == 0)", [1, 1, 0, 1]),
        ("min(x, y, 2)", [-1, 0, 1, 2]),
        ("x*(trend >= 3)", [0, 0, 2, 3]),
    ],
)
def test_a_condition_is_0_or_1_and_missing_where_an_operand_is(line, expected):
    np.testing.assert_array_equal(values(line), [*expected, NAN])


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("0 < y < 1", "Write 0 < x & x < 1."),
        ("~y < 0", "Write ~(x < 0)."),
        ("y(t-1)", "Write y(-1)."),
        ("log(y(t)) - 1", "Write y."),
        ("cumsum(y)", "belongs in bvar_derived"),
        ("log(diff(realgdp))", "diff(log(realgdp))"),
    ],
)
def test_slips_are_answered_with_the_form_that_was_meant(line, words):
    text = f"var z; varobs z; bvar_data; z = {line}; end; bvar_density 1;"
    frame = pd.DataFrame({"y": np.sin(np.arange(30)), "realgdp": 100 + np.sin(np.arange(30))})
    assert words in fault_of(text, data=frame)


def test_the_log_of_a_change_warns_even_where_it_has_values():
    (warning,) = loaded("log(diff(x, 2))", SPARSE).warnings
    assert "diff(log(x), 2)" in warning


def test_every_row_of_the_table_can_be_evaluated_in_its_blocks():
    evaluators = {DATA: Scope, DERIVED: _Reader, RESTRICTIONS: LeftSides}
    for name, row in FUNCTIONS.items():
        assert all(hasattr(evaluators[block], row.method) for block in row.blocks), name


def _joined(parts):
    pairs = st.builds("({}) {} ({})".format, parts, st.sampled_from([*"+-*/<&|", ">="]), parts)
    return st.one_of(pairs, parts.map("-({})".format), parts.map("~({})".format), parts.map("({})^2".format))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.recursive(st.sampled_from(["x", "y", "x(-1)", "(-2)", "abs(y)"]), _joined, max_leaves=6))
def test_an_expression_that_a_message_quotes_means_the_same(line):
    (definition,) = definitions(f"z = {line};")
    np.testing.assert_array_equal(
        values(f"x*0 + ({as_text(definition.expression)})"), values(f"x*0 + ({line})")
    )


def test_fill_takes_a_sparse_column_of_a_monthly_model_by_month():
    dataset = loaded("fill(a, 0)", SPARSE, ("z", "x")).dataset
    np.testing.assert_array_equal(dataset.values("z", 0, 13), SPARSE.a.fillna(0)[:13])


def test_the_months_of_an_open_quarter_are_named_unless_they_give_its_value():
    (notice,) = loaded("quarterly(x)", SPARSE).messages
    assert "leaves out 2001M1 and 2001M2, because 2001Q1 is not complete" in notice.text
    first = loaded("quarterly(x, first)", SPARSE)
    assert not first.messages and first.dataset.values("z", 0, 5).tolist() == [0, 3, 6, 9, 12]
