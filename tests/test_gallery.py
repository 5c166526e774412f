"""Each paper's model file is sound on data with just the columns and dates that its heading asks for."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import EXAMPLES

from bvarlang.cli.arguments import execute

PAPERS = sorted((EXAMPLES / "gallery").glob("*.mod"))
PAGE = Path(__file__).parents[1] / "docs" / "gallery.md"

each_paper = pytest.mark.parametrize("paper", PAPERS, ids=lambda paper: paper.stem)


def simulated_as_the_heading_asks(paper):
    heading = " ".join(re.findall(r"^// (.*)", paper.read_text(encoding="utf-8"), re.M))
    columns = re.search(r"Columns: ([\w, ]+)\.", heading)[1].split(", ")
    frequency, first, last = re.search(r"(Monthly|Quarterly), (\w+) to (\w+)", heading).groups()
    dates = pd.period_range(first.replace("M", "-"), last.replace("M", "-"), freq=frequency[0])
    steps = np.random.default_rng(0).standard_normal((len(dates), len(columns)))
    frame = pd.DataFrame(200 + steps.cumsum(axis=0), dates.rename("date"), columns)
    for name, threshold in re.findall(r"(\w+)\(-1\) >= ([\d.]+)", paper.read_text(encoding="utf-8")):
        frame[name] += float(threshold) - frame[name].median()  # so that both states occur
    return frame


def check(paper, frame, folder):
    frame.to_csv(folder / "my data.csv")
    return execute(["check", str(paper), "-D", f"data={folder / 'my data.csv'}"])


@each_paper
def test_a_paper_passes_the_check_in_silence(paper, tmp_path, capsys):
    assert check(paper, simulated_as_the_heading_asks(paper), tmp_path) == 0
    assert "warning" not in capsys.readouterr().err


@each_paper
def test_the_check_names_a_column_that_is_missing(paper, tmp_path, capsys):
    frame = simulated_as_the_heading_asks(paper)
    assert check(paper, frame.iloc[:, :-1], tmp_path) == 1
    assert frame.columns[-1] in capsys.readouterr().err


@each_paper
def test_a_paper_without_its_data_says_how_to_give_them(paper, capsys):
    assert execute(["run", str(paper)]) == 1
    assert "error: give the data with -D data=FILE" in capsys.readouterr().err


def test_the_page_lists_every_paper():
    linked = re.findall(r"\]\(\.\./examples/gallery/(\w+\.mod)\)", PAGE.read_text(encoding="utf-8"))
    assert PAPERS and sorted(linked) == [paper.name for paper in PAPERS]


def test_the_gallery_is_copied_with_the_examples_and_changed_files_kept(tmp_path, capsys):
    assert execute(["examples", str(tmp_path)]) == 0
    copies = sorted((tmp_path / "gallery").iterdir())
    assert [copy.read_bytes() for copy in copies] == [paper.read_bytes() for paper in PAPERS]
    copies[0].write_text("mine")
    assert execute(["examples", str(tmp_path)]) == 0
    assert copies[0].read_text() == "mine"
    assert f"kept your own {Path('gallery', copies[0].name)};" in capsys.readouterr().err
