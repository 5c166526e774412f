"""What a strict build of the site would not notice."""

from pathlib import Path

import pytest
from mkdocs.commands.build import build
from mkdocs.config import load_config


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    config = load_config(str(Path(__file__).parents[1] / "mkdocs.yml"), site_dir=str(site), strict=False)
    build(config)
    return lambda name: (site / f"{name}.html").read_text(encoding="utf-8")


def test_the_pages_are_coloured_typeset_and_need_no_network(page):
    lesson = page("05_recursive_shocks")
    assert '<span class="k">bvar_irf</span>' in lesson and '<span class="k">bvar_irf</span>' in page(
        "tutorial"
    )
    assert "figures/05_recursive_shocks.png" in lesson and lesson.count("<summary>Answer</summary>") == 2
    assert 'src="http' not in lesson and "fonts.g" not in lesson
    assert "<mtable>" in page("course") and "arithmatex" not in page("glossary")
