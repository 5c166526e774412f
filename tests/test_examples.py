import shutil

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient
from support import EXAMPLES, run_text

import bvarlang
from bvarlang.cli.arguments import execute

LESSONS = sorted(path.name for path in EXAMPLES.glob("[0-9]*.mod"))
TAUGHT_WARNINGS = {"14_pandemic.mod": ["they rule the estimate: 2020Q2 alone holds 73%"]}
GROWTH = 400 * np.diff(np.log(pd.read_csv(EXAMPLES / "GDPC1.csv").GDPC1))


@pytest.mark.parametrize("lesson", LESSONS)
def test_each_lesson_runs_with_no_warning_but_what_it_teaches_and_is_listed(lesson, tmp_path, capsys):
    assert execute([str(EXAMPLES / lesson), "-o", str(tmp_path)]) == 0
    warnings = [line for line in capsys.readouterr().err.splitlines() if "warning" in line]
    taught = TAUGHT_WARNINGS.get(lesson, [])
    assert len(warnings) == len(taught), warnings
    assert all(words in line for words, line in zip(taught, warnings, strict=True))
    assert (tmp_path / "report.html").exists() and list(tmp_path.glob("graphs/*.png"))
    assert all(len(result.table()) for result in bvarlang.load(tmp_path).commands)
    assert lesson in (EXAMPLES / "README.md").read_text(encoding="utf-8")


def test_the_instruments_bands_hold_the_answer_that_the_lesson_states():
    impact = bvarlang.run(EXAMPLES / "09_external_instrument").commands[0].table().query("period == 1")
    assert ((impact.Lower_bound <= [1, -0.5, -0.25]) & (impact.Upper_bound >= [1, -0.5, -0.25])).all()


def test_the_pandemics_lesson_has_the_impacts_that_the_docs_state():
    before, constant, scaled, _ = bvarlang.run(EXAMPLES / "14_pandemic").commands
    impacts = [
        each.table().query("variable == 'u' and shock == 'y' and period == 1").Median.item()
        for each in (before, constant, scaled)
    ]
    assert impacts == pytest.approx([-0.14, -0.51, -0.14], abs=0.01)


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


def test_the_notebook_runs_in_a_real_kernel(tmp_path):
    shutil.copy(EXAMPLES / "us_macro.csv", tmp_path)
    notebook = nbformat.read(EXAMPLES / "notebook.ipynb", 4)
    notebook.cells.append(nbformat.v4.new_code_cell("%%bvar\nbvar_forcast 4;"))
    NotebookClient(
        notebook, allow_errors=True, timeout=300, resources={"metadata": {"path": tmp_path}}
    ).execute()
    _, forecast, responses, _, figure, _, faulty = (
        cell.outputs for cell in notebook.cells if "outputs" in cell
    )
    for outputs, count in ((forecast, 2), (responses, 1)):
        pages = [output.data["text/html"] for output in outputs]
        assert len(pages) == count and all("<table" in page and "<img" in page for page in pages)
    assert "image/png" in figure[0].data and (tmp_path / "output_response.pdf").exists()
    errors = [
        output for cell in notebook.cells for output in cell.get("outputs", ()) if "traceback" in output
    ]
    assert errors == faulty
    shown = "\n".join(faulty[0].traceback)
    assert "bvar_forecast" in shown and "Traceback" not in shown and ".py" not in shown
