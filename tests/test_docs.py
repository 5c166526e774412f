"""The code in the README and the docs runs, and their links lead somewhere."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from support import EXAMPLES, run_text

from bvarlang.cli.arguments import execute

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", EXAMPLES / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODEL = "var y p r; varobs y p r; options_.datafile = 'us_macro';\n"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for path in EXAMPLES.glob("*.csv"):
        shutil.copy(path, tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(text, id=f"{page.name} {number}")
        for page in PAGES
        if page.name not in ("README.md", "tutorial.md")
        for number, text in enumerate(blocks(page, "dynare"), 1)
    ],
)
def test_a_model_in_the_docs_runs(text):
    """A piece without a `varobs` is about y, p and r of the US data."""
    assert run_text(text if "varobs" in text else MODEL + text).commands


def test_the_readmes_model_prints_what_the_readme_shows(folder, capsys):
    pd.read_csv("us_macro.csv")[["date", "gdp", "cpi", "r"]].to_excel("data.xlsx", index=False)
    (folder / "model.mod").write_text(blocks(PAGES[0], "dynare")[0])
    assert execute(["run", "model.mod"]) == 0
    printed = capsys.readouterr().out.splitlines()
    assert all(line in printed for line in blocks(PAGES[0], "text")[0].splitlines() if line != "...")
    assert (folder / "model" / "graphs" / "irf.pdf").exists()


def test_the_tutorial_runs_piece_by_piece(folder):
    page = ROOT / "docs" / "tutorial.md"
    (folder / "first.mod").write_text("".join(blocks(page, "dynare")))
    names = {}
    exec(blocks(page, "python")[0], names)
    assert len(names["results"].commands) == 8
    assert (folder / "rate.pdf").exists()


def test_the_python_page_runs(folder):
    (folder / "model.mod").write_text("var y r; varobs y r; bvar_irf(bvar_replic = 50) @{lags};")
    exec(blocks(ROOT / "docs" / "python.md", "python")[0], {"frame": pd.read_csv("us_macro.csv")})
    assert (folder / "irf.pdf").exists() and (folder / "out" / "report.html").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([\w./-]+\.\w+)[#)]", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
