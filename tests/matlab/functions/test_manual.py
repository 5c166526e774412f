"""The manual lists exactly the functions that are evaluated."""

import re
from pathlib import Path

from bvarlang.matlab.functions import applying, library, procedures


def test_the_table_of_functions():
    page = (Path(__file__).parents[3] / "docs" / "matlab.md").read_text(encoding="utf-8")
    table = page.partition("### Functions")[2].partition("\n## ")[0]
    described_elsewhere = {"eval", "run", "rng", "set_dynare_seed"}
    evaluated = {*library.NAMES, *procedures.ACTIONS, *applying.FUNCTIONS} - described_elsewhere
    assert set(re.findall(r"`(\w+)`", table)) == evaluated
