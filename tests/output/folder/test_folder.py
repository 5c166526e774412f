"""The output folder: what is saved, and what must survive a save."""

import errno
import json
import os
import subprocess
import sys
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from output.made_up import forecast, record
from scipy.io import loadmat

from bvarlang.common.errors import BvarError
from bvarlang.common.outcome import Simulations
from bvarlang.output.folder import contents, staging
from bvarlang.output.folder.loading import load_record
from bvarlang.output.folder.manifest import MANIFEST

PLAIN = {MANIFEST, "results.json", "Output/model_results.mat", "bvar_forecast/simulations.mat"}


def save(path, run=None, graphs=False, **settings):
    messages = []
    contents.save(run or record(), path, messages.append, graphs=graphs, **settings)
    return [message.text for message in messages]


def files_in(path):
    return {
        file.relative_to(path).as_posix(): file.read_bytes() for file in path.rglob("*") if file.is_file()
    }


def in_a_new_process(code, *arguments):
    start = "import os, sys; from pathlib import Path; from output.made_up import *; "
    start += "from bvarlang.output.folder import contents\n"
    paths = os.pathsep.join(map(str, Path(__file__).parents[2:4]))
    call = [sys.executable, "-c", start + code, *map(str, arguments)]
    return subprocess.run(call, env=os.environ | {"PYTHONPATH": paths}, capture_output=True, text=True)


def test_a_plain_save_writes_dynares_files_and_repeats_exactly(tmp_path):
    out = tmp_path / "r\u00e9sultats finaux" / "model"
    assert save(out) == []
    first = files_in(out)
    assert set(first) == PLAIN
    assert {"oo_", "options_", "M_"} <= set(loadmat(out / "Output/model_results.mat"))
    assert loadmat(out / "bvar_forecast/simulations.mat")["sims_no_shock"][1, 0, 2] == 14
    assert save(out) == []
    assert files_in(out) == first


def test_a_plain_save_imports_nothing_heavy(tmp_path):
    code = "contents.save(record(), Path(sys.argv[1]), print, graphs=False); print(*sys.modules)"
    modules = set(in_a_new_process(code, tmp_path).stdout.split())
    assert "orjson" in modules
    assert not modules & {"matplotlib", "pandas", "jinja2", "scipy", "openpyxl"}


def test_repeated_commands_keep_their_files_but_the_latest_simulations_win(tmp_path):
    first, second = (Simulations("bvar_forecast", {"sims": np.array([n])}) for n in (1.0, 2.0))
    commands = forecast(1, simulations=first), forecast(1, simulations=second, graph_formats=("svg",))
    save(tmp_path, record(*commands, forecast(graph_formats=())), graphs=True, tables=["csv"])
    tables = {f"tables/forecast{n}{part}.csv" for n in ("", 2, 3) for part in ("", "_history")}
    graphs = {"graphs/forecast_fan.png", "graphs/forecast2_fan.svg", "report.html"}
    assert set(files_in(tmp_path)) == PLAIN | tables | graphs
    assert loadmat(tmp_path / "bvar_forecast/simulations.mat")["sims"] == 2


def test_nograph_on_every_command_means_no_report(tmp_path):
    save(tmp_path, record(forecast(graph_formats=())), graphs=True)
    assert not (tmp_path / "report.html").exists()


def test_stale_files_go_but_added_and_edited_ones_stay(tmp_path):
    save(tmp_path, tables=["csv", "latex"])
    theirs = {"tables/forecast.tex": b"my caption", "tables/notes.txt": b"mine", "thesis.tex": b"mine"}
    for name, content in theirs.items():
        (tmp_path / name).write_bytes(content)
    assert save(tmp_path, record(forecast())) == []
    assert set(files_in(tmp_path)) == PLAIN - {"bvar_forecast/simulations.mat"} | set(theirs)
    assert theirs.items() <= files_in(tmp_path).items()
    assert not (tmp_path / "bvar_forecast").exists()


def test_dynares_own_file_stays_and_ours_goes_beside_it_until_the_place_is_free(tmp_path):
    (tmp_path / "Output").mkdir()
    (theirs := tmp_path / "Output/model_results.mat").write_bytes(b"Dynare's")
    for _ in range(2):
        (warning,) = save(tmp_path)
        assert "Output/model_results.mat is saved as Output/model_results_bvarlang.mat" in warning
        assert theirs.read_bytes() == b"Dynare's"
        assert set(files_in(tmp_path)) == PLAIN | {"Output/model_results_bvarlang.mat"}
    theirs.unlink()
    assert save(tmp_path) == []
    assert set(files_in(tmp_path)) == PLAIN


def test_the_latest_results_are_found_after_an_edit_of_the_same_length(tmp_path):
    save(tmp_path)
    edited = (tmp_path / "results.json").read_bytes().replace(b"-10.25", b"-99.25")
    (tmp_path / "results.json").write_bytes(edited)
    save(tmp_path, record(seed=8))
    assert (tmp_path / "results.json").read_bytes() == edited
    assert load_record(tmp_path).seed == 8


def test_links_and_files_where_folders_belong_are_left_alone(tmp_path):
    out, elsewhere = tmp_path / "out", tmp_path / "elsewhere"
    out.mkdir()
    elsewhere.mkdir()
    (out / "Output").symlink_to(elsewhere)
    (out / "results.json").symlink_to(elsewhere / "dangling")
    (out / "bvar_forecast").write_bytes(b"mine")
    save(out)
    assert not list(elsewhere.iterdir())
    moved = {"Output_bvarlang/model_results.mat", "bvar_forecast_bvarlang/simulations.mat"}
    assert moved | {"results_bvarlang.json", "bvar_forecast"} <= set(files_in(out))


def test_a_manifest_gives_no_right_to_files_outside_the_folder(tmp_path):
    save(tmp_path / "a")
    save(tmp_path / "b")
    before = files_in(tmp_path / "a")
    manifest = json.loads(before[MANIFEST])
    for name, marks in list(manifest["files"].items()):
        manifest["files"] |= {f"../a/{name}": marks, str(tmp_path / "a" / name): marks}
    (tmp_path / "b" / MANIFEST).write_text(json.dumps(manifest))
    save(tmp_path / "b")
    assert files_in(tmp_path / "a") == before


@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_fault_at_any_step_leaves_the_earlier_results_whole(tmp_path, monkeypatch, fault, links):
    save(tmp_path, tables=["latex"])
    before = files_in(tmp_path)

    def failing(original):
        def step(*arguments):
            if next(steps) == fail_at:
                raise fault
            return original(*arguments)

        return step

    def no_link(*_):
        raise PermissionError

    for owner, name in ((Path, "replace"), (Path, "rename"), (staging.Stage, "open")):
        monkeypatch.setattr(owner, name, failing(getattr(owner, name)))
    if not links:
        monkeypatch.setattr(os, "link", no_link)
    for fail_at in count():  # noqa: B007
        steps = count()
        try:
            save(tmp_path, record(seed=8), tables=["csv"])
            break
        except (BvarError, KeyboardInterrupt) as error:
            assert error is fault or "No space left on device\nFree some space" in str(error)
        assert files_in(tmp_path) == before
    assert fail_at > 10


@pytest.mark.parametrize("moves", [0, 2])
def test_after_a_kill_the_old_results_stand_and_the_next_run_cleans_up(tmp_path, moves):
    save(tmp_path)
    before = (tmp_path / "results.json").read_bytes()
    code = f"""
moves, move = iter(range({moves}, -1, -1)), Path.replace
Path.replace = lambda *paths: move(*paths) if next(moves) else os._exit(9)
contents.save(record(seed=8, model={{}}), Path(sys.argv[1]), print, graphs=False)"""
    assert in_a_new_process(code, tmp_path).returncode == 9
    assert (tmp_path / "results.json").read_bytes() == before
    assert save(tmp_path) == []
    assert set(files_in(tmp_path)) == PLAIN


def test_the_check_leaves_nothing_behind(tmp_path):
    contents.check_writable(tmp_path / "a" / "b")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["model", "model/out"])
def test_the_check_names_a_file_that_is_in_the_way(tmp_path, name):
    (tmp_path / "model").write_bytes(b"")
    with pytest.raises(BvarError, match="model is a file, not a folder\n.*-o DIR"):
        contents.check_writable(tmp_path / name)


def test_the_check_finds_a_read_only_subfolder(tmp_path, monkeypatch):
    save(tmp_path)
    monkeypatch.setattr(os, "access", lambda path, mode: path.name != "bvar_forecast")  # root ignores modes
    with pytest.raises(BvarError, match="bvar_forecast is read-only"):
        contents.check_writable(tmp_path)
