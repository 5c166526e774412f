import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat
from support import EXAMPLES

from bvarlang.cli.arguments import execute
from bvarlang.language.commands import COMMANDS
from bvarlang.language.options import OPTIONS
from bvarlang.language.statements import STATEMENTS
from bvarlang.manual.reference import reference_page
from bvarlang.output.folder.staging import Stage
from bvarlang.syntax import keywords

HEAD = "var y (long_name = 'Δ réel') p; varobs y p;\nbvar_density(datafile = us_macro, first_obs = 9) 2;\n"
BVARLANG = [sys.executable, "-m", "bvarlang"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals or resource limits")


@pytest.fixture
def write(tmp_path):
    folder = tmp_path / "mes modèles"
    folder.mkdir()
    shutil.copy(EXAMPLES / "us_macro.csv", folder)

    def write(text=""):
        (folder / "déjà vu.mod").write_text(HEAD + text, encoding="utf-8")
        return str(folder / "déjà vu")

    return write


def saved(stem):
    return json.loads(Path(stem, "results.json").read_text(encoding="utf-8"))


def test_a_run_leaves_dynares_files_beside_the_model(write, capsys):
    stem = write("bvar_forecast(forecast = 3, bvar_replic = 7) 2;\nbvar_irf(irf = 5) 2;")
    assert execute([stem, "--nograph"]) == execute([stem, "--nograph"]) == 0
    assert "-454.3370" in capsys.readouterr().out
    bvar = saved(stem)["oo_"]["bvar"]
    results = loadmat(f"{stem}/Output/déjà vu_results.mat", simplify_cells=True)
    assert results["oo_"]["bvar"]["irf"]["Mean"]["p"]["y"].tolist() == bvar["irf"]["Mean"]["p"]["y"]
    assert results["options_"]["nobs"] == 195 and results["options_"]["bvar"]["conf_sig"] == 0.6
    assert results["M_"]["endo_names"].tolist() == ["y", "p"]
    irfs = loadmat(f"{stem}/bvar_irf/simulations.mat")["sampled_irfs"]
    forecasts = loadmat(f"{stem}/bvar_forecast/simulations.mat")["sims_with_shocks"]
    assert (irfs.shape, forecasts.shape) == ((2, 2, 5, 7), (3, 2, 7))
    np.testing.assert_allclose(irfs[1, 0].mean(axis=1), bvar["irf"]["Mean"]["p"]["y"])
    np.testing.assert_allclose(forecasts[:, 1].mean(axis=1), bvar["forecast"]["with_shocks"]["Mean"]["p"])
    assert not Path(stem, "graphs").exists()


def test_flags(write, tmp_path, capsys):
    stem = write("bvar_irf(bvar_replic = 5, graph_format = (pdf, svg)) @{n};")
    assert (
        execute(
            ["run", stem, "-o", str(tmp_path / "o"), "-Dn=3", "--seed", "4", "--quiet", "--tables", "xlsx"]
        )
        == 0
    )
    assert capsys.readouterr() == ("", "")
    names = {path.name for path in (tmp_path / "o").rglob("*")}
    assert {"density.png", "irf.pdf", "irf.svg", "irf.xlsx", "report.html"} <= names
    assert (saved(tmp_path / "o")["seed"], saved(tmp_path / "o")["commands"][1]["lags"]) == (4, 3)


def test_a_fault_exits_1_and_leaves_earlier_results(write, capsys):
    stem = write()
    execute([stem, "--nograph"])
    before = saved(stem)
    capsys.readouterr()
    assert execute(["run", write("bvar_forcast 2;")]) == execute(["check", stem]) == 1
    out, err = capsys.readouterr()
    assert out == "" and "déjà vu.mod:3:1: error:" in err and "bvar_forecast" in err
    assert saved(stem) == before


def test_check_estimates_and_writes_nothing(write, capsys):
    stem = write("bvar_irf(bvar_replic = 5) best;")
    assert execute(["check", stem]) == 0
    assert "no fault found in 2 BVAR commands" in capsys.readouterr().out and not Path(stem).exists()


@pytest.mark.parametrize(
    "call", [[], ["run"], ["rnu", "x"], ["x", "--seed", "-1"], ["x", "--tables", "doc"], ["help", "zzz"]]
)
def test_a_wrong_call_exits_2(call, capsys):
    assert execute(call) == 2
    assert "error" in capsys.readouterr().err


def test_a_folder_that_cannot_be_written_is_found_before_the_work(write, tmp_path, capsys):
    (tmp_path / "taken").write_text("mine")
    assert execute([write(), "-o", str(tmp_path / "taken")]) == 1
    out, err = capsys.readouterr()
    assert out == "" and "cannot save results" in err and (tmp_path / "taken").read_text() == "mine"


def test_help_explains_every_name(capsys):
    assert set(COMMANDS) - keywords.OTHER_VAR_STATEMENTS == set(keywords.COMMANDS)
    assert set(keywords.BLOCKS) < set(STATEMENTS)
    for name in [*COMMANDS, *STATEMENTS, *OPTIONS]:
        assert execute(["help", name.upper()]) == 0
        lines = capsys.readouterr().out.splitlines()
        assert lines[0].startswith(name) and max(map(len, lines)) <= 80, name


def test_the_reference_page_is_current():
    """To renew it: python -m bvarlang.manual.reference > docs/reference.md"""
    assert (Path(__file__).parents[2] / "docs" / "reference.md").read_text(
        encoding="utf-8"
    ) == reference_page()


def test_examples_are_copied_and_changed_ones_kept(tmp_path, capsys):
    assert execute(["examples", str(tmp_path)]) == 0
    (tmp_path / "01_first_forecast.mod").write_text("mine")
    assert execute(["examples", str(tmp_path)]) == 0
    assert (tmp_path / "01_first_forecast.mod").read_text() == "mine" and (tmp_path / "us_macro.csv").exists()
    assert "kept your own 01_first_forecast.mod" in capsys.readouterr().err


def test_a_plain_run_imports_no_heavy_library(write):
    code = (
        "import sys; from bvarlang.cli.arguments import execute; execute(sys.argv[1:]); print(*sys.modules)"
    )
    stem = write("bvar_forecast(forecast = 2) 1;\nbvar_irf(1);")
    done = subprocess.run(
        [sys.executable, "-c", code, stem, "--nograph", "-q"], capture_output=True, text=True
    )
    assert "numpy" in done.stdout.split()
    assert not {"scipy", "pandas", "matplotlib", "jinja2", "openpyxl"} & set(done.stdout.split())


@posix_only
def test_ctrl_c_in_mid_sampling_exits_130(write):
    stem = write("disp('sampling')\nbvar_irf(bvar_prior = ols, bvar_replic = 500000, irf = 2) 4;")
    with subprocess.Popen(
        [*BVARLANG, stem, "-q"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert process.stdout.readline() == "sampling\n"
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.3)
        process.send_signal(signal.SIGINT)
        error = process.communicate(timeout=60)[1]
    assert process.returncode == 130 and error.startswith("interrupted") and not Path(stem).exists()


@posix_only
def test_a_closed_pipe_loses_no_results(write):
    stem, (reader, writer) = write(), os.pipe()
    os.close(reader)
    done = subprocess.run([*BVARLANG, stem, "--nograph"], stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert done.returncode == 0 and "rror" not in done.stderr and saved(stem)["commands"]


@pytest.mark.parametrize(("text", "status"), [("bvar_irf(bvar_replic = 5) 1;", 0), ("bvar_irf(Δ = 1) 1;", 1)])
def test_a_console_without_unicode(write, text, status):
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*BVARLANG, write(text), "--nograph"], capture_output=True, env=environment)
    assert done.returncode == status and b"Traceback" not in done.stderr and b"internal" not in done.stderr
    assert (done.stdout + done.stderr).isascii()


@pytest.mark.parametrize(("count", "stopped"), [(20, False), (23, True)])
def test_check_says_that_it_stopped(write, capsys, count, stopped):
    assert execute(["check", write("".join(f"bvar_irf(wrong{n} = 1) 1;\n" for n in range(count)))]) == 1
    error = capsys.readouterr().err
    assert error.count("error:") == 20
    assert ("Stopped at 20 faults, with at least 3 more" in error) == stopped


@pytest.mark.parametrize(
    ("owner", "name", "words", "lags"),
    [(Stage, "write_later", "earlier results are as they were", 2), (Path, "replace", "already saved in", 3)],
)
def test_ctrl_c_says_truly_what_became_of_the_results(write, capsys, monkeypatch, owner, name, words, lags):
    execute([write(), "--nograph"])
    stem, original = write("bvar_density 3;"), getattr(owner, name)

    def interrupted(*arguments):
        signal.raise_signal(signal.SIGINT)
        return original(*arguments)

    monkeypatch.setattr(owner, name, interrupted)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert execute([stem, "--nograph"]) == 130
    finally:
        signal.signal(signal.SIGINT, handler)
    assert words in capsys.readouterr().err and saved(stem)["commands"][-1]["lags"] == lags
