"""The two contests and the notebook. The lessons are in test_lessons.py."""

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient
from support import EXAMPLES, run_text

GROWTH = 400 * np.diff(np.log(pd.read_csv(EXAMPLES / "GDPC1.csv").GDPC1))


def short_contest(name, first_origin, later_origin, **defines):
    """The evaluations of a contest, on its last origins and with next to no draws."""
    text = (EXAMPLES / name).read_text(encoding="utf-8")
    assert first_origin in text and name in (EXAMPLES / "README.md").read_text(encoding="utf-8")
    text = "options_.bvar_burnin = 5;" + text.replace(first_origin, later_origin)
    return run_text(text, defines={"draws": 20, **defines}).commands


def scored_growth(evaluation):
    return evaluation.table("forecasts").query("variable == 'growth' and horizon == 1").dropna()


def assert_all_had_the_same_gdp(rivals):
    """The no-change forecast is the last value that was out at the origin."""
    rows = [each.table().query("variable == 'growth' and horizon == 1") for each in rivals]
    errors = [row.rmse_random_walk.item() for row in rows]
    assert errors == pytest.approx([errors[0]] * len(rivals))


def test_the_volatilities_are_scored_on_the_same_outcomes():
    rivals = short_contest("contest_volatility.mod", "first_origin = 2020Q4", "first_origin = 2025Q3")
    assert len(rivals) == 7
    for rival in rivals:
        assert list(scored_growth(rival).outcome) == pytest.approx(GROWTH[-2:])
    assert_all_had_the_same_gdp(rivals)


def test_the_nowcast_has_two_months_of_the_quarters_that_its_rivals_forecast():
    rivals = short_contest("contest_nowcast.mod", 'before = "2021"', 'before = "2024"', recent=1)
    assert list(scored_growth(rivals[-1]).origin) == ["2025M2", "2025M5", "2025M8", "2025M11", "2026M2"]
    for rival in rivals:
        assert list(scored_growth(rival).outcome) == pytest.approx(GROWTH[-5:])
    assert_all_had_the_same_gdp(rivals)


def test_the_notebook_runs_in_a_real_kernel_and_an_empty_folder(tmp_path):
    notebook = nbformat.read(EXAMPLES / "notebook.ipynb", 4)
    notebook.cells.append(nbformat.v4.new_code_cell("%%bvar\nbvar_forcast 4;"))
    NotebookClient(
        notebook, allow_errors=True, timeout=300, resources={"metadata": {"path": tmp_path}}
    ).execute()
    _, _, forecast, responses, _, figure, _, lesson, faulty = (
        cell.outputs for cell in notebook.cells if "outputs" in cell
    )
    for outputs, count in ((forecast, 2), (responses, 1), (lesson, 1)):
        pages = [output.data["text/html"] for output in outputs]
        assert len(pages) == count and all("<table" in page and "<img" in page for page in pages)
    assert "image/png" in figure[0].data and (tmp_path / "output_response.pdf").exists()
    errors = [
        output for cell in notebook.cells for output in cell.get("outputs", ()) if "traceback" in output
    ]
    assert errors == faulty
    shown = "\n".join(faulty[0].traceback)
    assert "bvar_forecast" in shown and "Traceback" not in shown and ".py" not in shown
