"""What the second release (commit 2eeb887) wrote and accepted must keep working. Never edit this folder.

That release wrote stored/ from stored.mod. expected.json has what it gave for stored.mod and for each
paragraph of language.mod, and the quartiles of 20,000 draws for each forecast in samplers.mod. It added no
flag to those of the first release. monthly.csv holds UNRATE and FEDFUNDS, credited in examples/README.md.
"""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from release_5b60e86.test_release import (
    assert_fields,
    assert_holds,
    assert_json_holds,
    assert_result,
    assert_same,
    call,
    files,
    leaves,
    python,
    read_json,
    read_mat,
)

import bvarlang

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

HERE = Path(__file__).parent
STORED = HERE / "stored"
EXPECTED = read_json(HERE / "expected.json")
MAT_FILES = [path.relative_to(STORED) for path in STORED.rglob("*.mat")]


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(HERE, tmp_path / "copy", ignore=shutil.ignore_patterns("__pycache__"))


def paragraphs(name):
    return (HERE / name).read_text(encoding="utf-8").split("\n\n")


def assert_stored_model(results):
    assert_fields(results, EXPECTED["stored"]["oo_"])
    for result, each in zip(results.commands, EXPECTED["stored"]["commands"], strict=True):
        assert_result(result, each)


def test_the_stored_folder_opens_whole(folder):
    results = bvarlang.load(folder / "stored")
    assert_stored_model(results)
    assert_json_holds(results.oo_, read_json(STORED / "results.json")["oo_"])
    for result in results.commands:
        assert str(result) and result.plot().axes
    saved = read_mat(STORED / "bvar_estimate/parameters.mat")
    assert_same(results.estimate.parameters["Phi"], np.moveaxis(saved["Phi"], -1, 0), "Phi", tolerance=0)
    assert results.irf.draws.shape[0] == 20 and results.irf.label == "late"


def test_saving_it_elsewhere_loses_nothing(folder):
    first, elsewhere = bvarlang.load(folder / "stored"), folder / "elsewhere"
    first.save(elsewhere, tables=["csv"])
    second = bvarlang.load(elsewhere)
    assert_holds(second.oo_, first.oo_)
    for new, old in zip(second.commands, first.commands, strict=True):
        for name in old.table_names:
            pd.testing.assert_frame_equal(new.table(name), old.table(name), check_exact=True)
    for name in MAT_FILES:
        assert_holds(read_mat(elsewhere / name), read_mat(STORED / name))
    assert files(STORED) <= files(elsewhere)


def test_a_new_run_replaces_the_stored_one(folder):
    output = folder / "stored"
    call(folder, "run stored.mod --output stored --quiet --tables csv")
    assert files(STORED) <= files(output)
    assert not [name for name in files(output) if "_bvarlang" in name]
    assert_stored_model(bvarlang.load(output))
    for name in MAT_FILES:
        assert set(leaves(read_mat(STORED / name))) <= set(leaves(read_mat(output / name)))
    for table in (STORED / "tables").iterdir():
        assert set(pd.read_csv(table).columns) <= set(pd.read_csv(output / "tables" / table.name).columns)


def test_the_language_gives_the_released_fields_columns_and_figures():
    model, done = bvarlang.Interpreter(folder=HERE), 0
    for text, expected in zip(paragraphs("language.mod"), EXPECTED["language"], strict=True):
        print(text)  # so that a failure shows its paragraph
        results = model.execute(text)
        assert_fields(results, expected["oo_"])
        for result, each in zip(results.commands[done:], expected["commands"], strict=True):
            assert_result(result, each)
            if each["draws"]:
                assert list(result.draws.shape) == each["draws"]
        done = len(results.commands)


@pytest.mark.parametrize(
    ("draws", "tolerance"), [(1000, 0.16), pytest.param(20000, 0.05, marks=pytest.mark.slow)]
)
def test_each_sampler_gives_the_released_distribution(draws, tolerance):
    """A quartile of 1,000 independent draws has an error of 0.032 interquartile ranges, so this allows 5."""
    model = bvarlang.Interpreter(folder=HERE, defines={"draws": draws})
    head, *forecasts = paragraphs("samplers.mod")
    model.execute(head)
    for text, released in zip(forecasts, np.array(EXPECTED["samplers"]), strict=True):
        quartiles = np.quantile(model.execute(text).forecast.draws, [0.25, 0.5, 0.75], axis=0)
        assert np.abs((quartiles - released) / (released[2] - released[0])).max() < tolerance, text


def test_the_program_runs(folder):
    python(folder, "program.py")
