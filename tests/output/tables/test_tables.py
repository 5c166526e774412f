"""Tables as DataFrames, CSV, Excel and LaTeX."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from output.made_up import AWKWARD, counting, forecast, names, one_table, quarters, record, steps

from bvarlang.common.errors import BvarError
from bvarlang.common.outcome import Axis, Labelled
from bvarlang.output.folder import contents
from bvarlang.output.tables import table_files
from bvarlang.output.tables.frames import frame
from bvarlang.output.tables.latex import escaped


def saved(tmp_path, outcome, kind):
    contents.save(record(outcome), tmp_path, pytest.fail, graphs=False, tables=[kind])
    return tmp_path / "tables"


def test_a_frame_is_tidy_whichever_axis_runs_across():
    array = counting(names(2), Axis("statistic", ("Mean", "Var")), steps(2))
    assert frame(one_table(array, "statistic", long_names={"y": "Output"})).to_dict("list") == {
        "variable": ["y", "y", "p", "p"],
        "period": [1, 2, 1, 2],
        "Mean": [0.5, 1.5, 4.5, 5.5],
        "Var": [2.5, 3.5, 6.5, 7.5],
    }


def test_a_frame_is_chosen_by_name_and_is_the_users_own_copy():
    result = forecast()
    history = frame(result, "history")
    assert history.iloc[1].tolist() == ["2000Q2", 2.5, 3.5]
    history.loc[0, "y"] = 99
    assert result.arrays["history"].values[0, 0] == 0.5
    with pytest.raises(BvarError, match=r"Did you mean history\? Its tables: forecast and history"):
        frame(result, "histry")


def test_a_series_named_like_an_axis_keeps_its_column():
    found = frame(one_table(counting(steps(1), Axis("variable", ("period",))), "variable"))
    assert found.to_dict("list") == {"period_": [1], "period": [0.5]}


def test_csv_keeps_every_digit_and_defuses_formulas(tmp_path):
    values = np.array([[1 / 3, -1e-300, np.nan, np.inf]])
    result = one_table(
        Labelled(values, (quarters(0, 1), names(4))), "variable", long_names=AWKWARD | {"x3": '\u03c0, "a"'}
    )
    path = saved(tmp_path, result, "csv") / "forecast_a.csv"
    found = pd.read_csv(path, index_col="period")
    assert list(found) == ["<script>", "'=1+1", "50% of $x_1$", '\u03c0, "a"']
    np.testing.assert_allclose(found.loc["2000Q1"], values[0], rtol=1e-15)
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")


def test_xlsx_holds_text_as_text_and_numbers_as_numbers(tmp_path):
    labels = AWKWARD | {"x3": "#N/A", "x4": "bell\x07"}
    book = openpyxl.load_workbook(saved(tmp_path, forecast(5, long_names=labels), "xlsx") / "forecast.xlsx")
    paths, history = book.worksheets
    assert [cell.value for cell in paths[4]] == ["=1+1", "2002Q1", 6.5, 7.5, 8.5]
    assert [cell.value for cell in history[1]] == ["period", *AWKWARD.values(), "#N/A", "bell "]
    assert {cell.data_type for cell in (*paths["A"], *history[1])} == {"s"}


def test_rows_past_excels_limit_go_on_in_another_sheet(tmp_path, monkeypatch):
    monkeypatch.setattr(table_files, "_SHEET_ROWS", 3)
    path = saved(tmp_path, one_table(counting(steps(3), names(1)), "variable"), "xlsx") / "forecast.xlsx"
    found = {
        sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(io.BytesIO(path.read_bytes()))
    }
    assert found == {"a": [("period", "y"), (1, 0.5), (2, 1.5)], "a_2": [("period", "y"), (3, 2.5)]}


def test_latex_is_a_booktabs_table(tmp_path):
    text = (saved(tmp_path, forecast(3, long_names=AWKWARD), "latex") / "forecast.tex").read_text()
    assert r"\begin{tabular}{lrrr}" in text
    assert r"\multicolumn{4}{l}{\emph{variable: 50\% of \$x\_1\$}}" in text
    assert r"2002Q1 & $12.5000$ & $13.5000$ & $14.5000$ \\" in text
    assert r"60\% bands." in text


def test_latex_splits_wide_tables_and_lets_long_ones_break(tmp_path):
    result = one_table(counting(steps(41), names(8)), "variable")
    text = (saved(tmp_path, result, "latex") / "forecast_a.tex").read_text()
    assert text.count(r"\begin{longtable}") == 2
    assert r"41 & $326.5000$ & $327.5000$ \\" in text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"\input{a}", r"\textbackslash{}input\{a\}"),
        ("[a] & b--c", r"{[}a{]} \& b-{}-c"),
        ("\u03bb \u03a3 \u0391 \u00e9", "$\\lambda$ $\\Sigma$ A \u00e9"),
    ],
)
def test_latex_shows_text_as_typed(text, expected):
    assert escaped(text) == expected
