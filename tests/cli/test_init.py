"""`bvarlang init`, `check --json` and `run --watch`."""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest
from support import EXAMPLES

import bvarlang
from bvarlang.cli.arguments import execute


def initialised(folder, *names):
    assert execute(["init", *(str(folder / name) for name in names)]) == 0
    model = (folder / names[0]).with_suffix(".mod")
    assert execute(["check", str(model)]) == 0
    return model.read_text(encoding="utf-8")


def copied(folder, *names):
    for name in names:
        shutil.copy(EXAMPLES / name, folder)
    return folder


def test_levels_get_logs_and_rates_do_not_and_the_file_runs(tmp_path):
    text = initialised(copied(tmp_path, "us_macro.csv"), "us_macro.csv")
    assert "varobs gdp u cpi r;" in text and "cpi = 100*log(cpi);" in text
    assert "log(u)" not in text and "pandemic" not in text and "gaps" not in text
    results = bvarlang.run(tmp_path / "us_macro.mod")
    assert results.forecast.lags == 4 and results.irf.options["irf"] == 20
    growth = results.oo_["bvar"]["forecast"]["with_shocks"]["Median"]["gdp_growth"]
    assert 0 < growth[-1] < 6


def test_mixed_frequencies_and_2020_are_allowed_for(tmp_path):
    names = "GDPC1.csv", "UNRATE.csv"
    text = initialised(copied(tmp_path, *names), *names)
    assert "gaps = estimate" in text and "volatility = pandemic" in text
    assert "diff(quarterly(GDPC1), 4)" in text


def test_awkward_columns_are_named_or_left_out(tmp_path):
    rng = np.random.default_rng(0)
    walk = rng.standard_normal(60).cumsum()
    columns = {"end": walk, "Taux d'intérêt @{x}": rng.standard_normal(60), "copy": 2 * walk}
    columns |= {"crisis": np.arange(60) > 40, "t": np.arange(60), "note": "text"}
    pd.DataFrame(columns).astype({"crisis": int}).to_csv(tmp_path / "l'été.csv", index=False)
    text = initialised(tmp_path, "l'été.csv")
    (varobs,) = (line.split() for line in text.splitlines() if line.startswith("varobs"))
    assert varobs == ["varobs", "end_2", "Taux_d_interet;"] and "own_lag = [1 0]" in text


def test_it_never_overwrites(tmp_path, capsys):
    (copied(tmp_path, "us_macro.csv") / "us_macro.mod").write_text("mine")
    assert execute(["init", str(tmp_path / "us_macro.csv")]) == 1
    assert (tmp_path / "us_macro.mod").read_text() == "mine" and "-o" in capsys.readouterr().err


def test_running_a_data_file_leads_to_init(capsys):
    assert execute([str(EXAMPLES / "us_macro.csv")]) == 1
    assert "bvarlang init" in capsys.readouterr().err


def test_a_file_without_series_is_an_error_and_leaves_nothing(tmp_path, capsys):
    (tmp_path / "short.csv").write_text("a,b\n1,2\n3,5\n")
    assert execute(["init", str(tmp_path / "short.csv")]) == 1
    assert "no series" in capsys.readouterr().err and len(list(tmp_path.iterdir())) == 1


def test_check_gives_every_finding_as_json(tmp_path, capsys):
    model = copied(tmp_path, "us_macro.csv") / "m.mod"
    model.write_text("var y; varobs y;\nirf = 3;\nbvar_irf(datafile = us_macro, irff = 2) 1;\nbvar_fevd 0;")
    assert execute(["check", "--json", str(model)]) == 1
    document = json.loads(capsys.readouterr().out)
    found = [(it["severity"], it["line"], it["column"], it["end_column"]) for it in document["diagnostics"]]
    assert found == [("warning", 2, 1, 4), ("error", 3, 31, 35), ("error", 4, 11, 12)] and not document["ok"]
    assert document["diagnostics"][1]["remedy"] == "Did you mean irf?"
    assert execute(["check", "--json", str(tmp_path / "none.mod")]) == 1
    assert json.loads(capsys.readouterr().out)["diagnostics"][0]["line"] is None


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_watch_runs_again_after_a_fault_and_when_the_data_change(tmp_path):
    model, data = copied(tmp_path, "us_macro.csv") / "m.mod", tmp_path / "us_macro.csv"
    model.write_text("var y; varobs y; bvar_density(datafile = us_macro) 0;")
    call = [sys.executable, "-m", "bvarlang", "run", "--watch", "--nograph", str(model)]

    def density_after_the_next_run():
        assert any("waiting until" in line for line in watcher.stderr)
        return (tmp_path / "m").exists() and bvarlang.load(tmp_path / "m").density.table().iloc[0, 1]

    def hear_ctrl_c():
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # tests that run in the background ignore it

    streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(call, preexec_fn=hear_ctrl_c, **streams) as watcher:
        (deadline := threading.Timer(120, watcher.kill)).start()
        try:
            assert not density_after_the_next_run()
            model.write_text(model.read_text().replace(") 0;", ") 1; "))
            first = density_after_the_next_run()
            data.write_text("\n".join(data.read_text().splitlines()[:-20]))
            assert first and density_after_the_next_run() > first
        finally:
            watcher.send_signal(signal.SIGINT)
            watcher.wait()
            deadline.cancel()
    assert watcher.returncode in (0, 130)
