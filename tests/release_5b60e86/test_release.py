"""What the first release (commit 5b60e86) wrote and accepted must keep working. Never edit this folder.

That release wrote stored/ from stored.mod. expected.json has what it gave for stored.mod, and for each
paragraph of language.mod: fields, tables, columns, graphs, and the figures that depend on no draw.
Later releases may add to all of these, and may reword any message.
"""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import bvarlang

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

HERE = Path(__file__).parent
STORED = HERE / "stored"
MAT_FILES = ("Output/stored_results.mat", "bvar_forecast/simulations.mat", "bvar_irf/simulations.mat")


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def read_mat(path):
    return {name: value for name, value in loadmat(path, simplify_cells=True).items() if name[0] != "_"}


def leaves(value, path=""):
    """The arrays, numbers and texts of a nested value, by path. Empty fields are None."""
    if isinstance(value, Mapping):
        items = value.items()
    elif isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.dtype == object):
        items = enumerate(value)
    else:
        return {path: value}
    found = {}
    for key, item in items:
        found |= leaves(item, f"{path}/{key}")
    return found


def assert_same(new, old, where, tolerance=1e-8):
    if np.asarray(old).dtype.kind == "U":
        assert np.asarray(new).astype(str).tolist() == np.asarray(old).tolist(), where
        return
    new, old = np.asarray(new, dtype=float), np.asarray(old, dtype=float)
    assert new.shape == old.shape, where
    np.testing.assert_allclose(new, old, rtol=tolerance, atol=tolerance, err_msg=where)


def assert_holds(new, old):
    """Every leaf of `old` is in `new`, with exactly its value."""
    new = leaves(new)
    for path, value in leaves(old).items():
        assert path in new, path
        assert_same(new[path], value, path, tolerance=0)


def assert_json_holds(value, stored, path="oo_"):
    if isinstance(stored, dict):
        for name, item in stored.items():
            assert_json_holds(value[name], item, f"{path}/{name}")
    elif isinstance(stored, list) and any(isinstance(item, dict | str) for item in stored):
        for number, (mine, item) in enumerate(zip(value, stored, strict=True)):
            assert_json_holds(mine, item, f"{path}/{number}")
    elif stored is not None:
        assert_same(value, stored, path, tolerance=0)


def assert_fields(results, expected):
    fields = leaves(results.oo_)
    for path, figures in expected.items():
        assert path in fields, path
        if figures is not None:
            assert_same(fields[path], figures, path)


def assert_result(result, expected):
    assert result.command == expected["command"]
    assert set(expected["options"]) <= set(result.options)
    assert set(expected["plots"]) <= set(result.plot_names)
    assert set(expected["main"]) <= set(result.table().columns)
    for name, table in expected["tables"].items():
        assert name in result.table_names
        frame = result.table(name)
        assert set(table["columns"]) <= set(frame.columns), name
        if table["figures"]:
            labels = list(zip(*table["labels"].values(), strict=True))
            rows = zip(*(map(str, frame[column]) for column in table["labels"]), strict=True)
            place = {row: number for number, row in enumerate(rows)}
            chosen = frame.iloc[[place[row] for row in labels]] if labels else frame
            for column, figures in table["figures"].items():
                assert_same(chosen[column], figures, f"{result.command}: {name}, {column}")


def assert_stored_model(results):
    expected = read_json(HERE / "expected.json")["stored"]
    assert_fields(results, expected["oo_"])
    for result, each in zip(results.commands, expected["commands"], strict=True):
        assert_result(result, each)


def python(folder, *words, status=0):
    """Run Python in `folder`, with the bvarlang that is under test."""
    paths = [str(Path(bvarlang.__file__).resolve().parents[1]), os.environ.get("PYTHONPATH")]
    settings = {"PYTHONPATH": os.pathsep.join(filter(None, paths)), "IPYTHONDIR": str(folder / "ipython")}
    done = subprocess.run(
        [sys.executable, *words],
        cwd=folder,
        env=os.environ | settings | {"PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == status, done.stderr
    return done.stdout


def call(folder, line, status=0):
    return python(folder, "-m", "bvarlang", *line.split(), status=status)


def files(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(HERE, tmp_path / "copy", ignore=shutil.ignore_patterns("__pycache__"))


def test_the_stored_folder_opens_whole(folder):
    results, document = bvarlang.load(folder / "stored"), read_json(STORED / "results.json")
    assert_stored_model(results)
    assert_json_holds(results.oo_, document["oo_"])
    for result, stored in zip(results.commands, document["commands"], strict=True):
        assert (result.command, result.lags) == (stored["command"], stored["lags"])
        assert str(result)
        for name in set(result.table_names) & set(stored["results"]):
            values = np.asarray(stored["results"][name]["values"], dtype=float)
            shown = result.table(name).select_dtypes("number").to_numpy(dtype=float)
            assert np.isin(values[np.isfinite(values)], shown).all(), name
        assert result.plot().axes


def test_saving_it_elsewhere_loses_nothing(folder):
    first, elsewhere = bvarlang.load(folder / "stored"), folder / "elsewhere"
    first.save(elsewhere, tables=["csv"])
    second = bvarlang.load(elsewhere)
    assert_holds(second.oo_, first.oo_)
    for new, old in zip(second.commands, first.commands, strict=True):
        assert set(old.plot_names) <= set(new.plot_names)
        for name in old.table_names:
            pd.testing.assert_frame_equal(new.table(name), old.table(name), check_exact=True)

    new, old = read_json(elsewhere / "results.json"), read_json(STORED / "results.json")
    assert set(old) <= set(new)
    for member in ("name", "seed", "oo_", "options_", "M_", "sources", "data"):
        assert_holds(new[member], old[member])
    for saved, stored in zip(new["commands"], old["commands"], strict=True):
        assert set(stored) <= set(saved)
        assert_holds(saved, {name: stored[name] for name in stored.keys() - {"display", "messages"}})
    assert_holds(read_mat(elsewhere / MAT_FILES[0]), read_mat(STORED / MAT_FILES[0]))
    # The first release did not load the draws, so it need not save them again.
    assert files(STORED) - set(MAT_FILES[1:]) <= files(elsewhere)


def test_the_stored_draws_belong_to_the_loaded_results(folder):
    bvar = bvarlang.load(folder / "stored").oo_["bvar"]
    forecasts, responses = (read_mat(folder / "stored" / name) for name in MAT_FILES[1:])
    for row, variable in enumerate(("pie", "r")):
        for kind in ("no_shock", "with_shocks"):
            draws = forecasts[f"sims_{kind}"][:, row]
            assert_same(bvar["forecast"][kind]["Mean"][variable], draws.mean(axis=-1), kind)
        for column, shock in enumerate(("pie", "r")):
            draws = responses["sampled_irfs"][row, column]
            assert_same(bvar["irf"]["Mean"][variable][shock], draws.mean(axis=-1), shock)


def test_a_new_run_replaces_the_stored_one_and_keeps_the_users_files(folder):
    output = folder / "stored"
    (output / "notes.txt").write_text("mine")
    call(folder, "run stored.mod --output stored --quiet --tables csv")
    assert files(STORED) | {"notes.txt"} <= files(output)
    assert not [name for name in files(output) if "_bvarlang" in name]
    assert_stored_model(bvarlang.load(output))
    for name in MAT_FILES:
        new, old = leaves(read_mat(output / name)), leaves(read_mat(STORED / name))
        assert set(old) <= set(new)
        if name != MAT_FILES[0]:
            assert all(new[path].shape == draws.shape for path, draws in old.items())
    for table in (STORED / "tables").iterdir():
        assert set(pd.read_csv(table).columns) <= set(pd.read_csv(output / "tables" / table.name).columns)


def test_the_language_gives_the_released_fields_columns_and_figures(folder):
    model, done = bvarlang.Interpreter(folder=folder), 0
    paragraphs = (folder / "language.mod").read_text(encoding="utf-8").split("\n\n")
    for text, expected in zip(paragraphs, read_json(HERE / "expected.json")["language"], strict=True):
        print(text)  # so that a failure shows its paragraph
        results = model.execute(text)
        assert_fields(results, expected["oo_"])
        for result, each in zip(results.commands[done:], expected["commands"], strict=True):
            assert_result(result, each)
            if each["draws"]:
                assert list(result.draws.shape) == each["draws"]
        done = len(results.commands)


@pytest.mark.parametrize("part", ["library", "notebook"])
def test_the_program_runs(folder, part):
    if part == "notebook":
        pytest.importorskip("IPython")
    python(folder, "program.py", part)


def test_the_flags_of_run(folder):
    flags = "--seed 7 -D lags=2 --nograph --tables csv,latex --tables xlsx --match-dynare"
    assert not call(folder, f"small -o out -q {flags}")
    written = files(folder / "out")
    assert {"tables/irf.csv", "tables/irf.tex", "tables/irf.xlsx", "Output/small_results.mat"} <= written
    assert not {"report.html", "graphs/irf.png"} & written
    expected = bvarlang.run(folder / "small.mod", seed=7, defines={"lags": 2}, match_dynare=True)
    assert_same(bvarlang.load(folder / "out").irf.table()["Mean"], expected.irf.table()["Mean"], flags)


def test_check_and_the_exit_statuses(folder):
    call(folder, "check language.mod")
    call(folder, "check small -D lags=500", status=1)
    call(folder, "run small --no-such-flag", status=2)


def test_import(folder):
    (folder / "imported.mod").write_text("mine")
    call(folder, "import workbook.xlsx -o imported.mod", status=1)
    call(folder, "import workbook.xlsx --output imported.mod --force")
    call(folder, "check imported.mod")


def test_examples_help_and_version(folder):
    call(folder, "examples course")
    assert list((folder / "course").glob("*.mod"))
    assert "bvar_irf" in call(folder, "help")
    assert "bvar_prior_tau" in call(folder, "help bvar_prior_tau")
    assert "run" in call(folder, "--help")
    assert bvarlang.__version__ in call(folder, "--version")
