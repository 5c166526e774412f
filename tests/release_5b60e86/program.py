"""A user's program with every public name of the first release. Run it in a copy of this folder."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import bvarlang
from bvarlang import BvarError, Interpreter, Result, Results, load, run

NAMES = {"BvarError", "Interpreter", "Result", "Results", "load", "run"}
MODEL = "var pie r; varobs pie r; bvar_forecast(forecast = 2, bvar_replic = 20) 1;"


def fault(call):
    try:
        call()
    except BvarError as error:
        return str(error)
    raise AssertionError("no BvarError")


def dated_frame():
    frame = pd.read_csv("data.csv")
    return frame.set_index(pd.PeriodIndex(frame.pop("date"), freq="Q"))


def library():
    assert NAMES.issubset(bvarlang.__all__)
    assert isinstance(bvarlang.__version__, str)
    frame = dated_frame()

    results = run(path="small.mod", data=frame, seed=1, defines={"lags": 2}, match_dynare=False)
    assert isinstance(results, Results)
    assert [each.command for each in results.commands] == ["bvar_forecast", "bvar_irf"]
    assert not hasattr(results, "fevd")
    assert len(results.oo_["bvar"]["irf"]["Median"]["pie"]["r"]) == 3

    irf = results.irf
    assert isinstance(irf, Result)
    assert (irf.lags, irf.options["irf"]) == (2, 3)
    assert irf.draws.shape == (20, 2, 2, 3)
    assert not irf.draws.flags.writeable
    assert isinstance(irf.table(), pd.DataFrame)
    assert any(irf.table(name=name).equals(irf.table()) for name in irf.table_names)
    assert isinstance(irf.plot(), Figure)
    irf.plot(name=irf.plot_names[0], variables=["pie"], shocks=["r"], page=1).savefig("irf.pdf")
    assert str(irf) and str(results) and irf._repr_html_()
    assert fault(lambda: irf.plot(page=99))

    again = run(Path("small"), frame, seed=1, defines={"lags": 2})
    np.testing.assert_array_equal(again.irf.draws, irf.draws)
    assert not np.allclose(run("small", seed=2, defines={"lags": 2}).irf.draws, irf.draws)
    wrong = run("small", seed=1, defines={"lags": 2}, match_dynare=True)
    assert not np.allclose(wrong.irf.table()["Mean"], irf.table()["Mean"])

    results.save(folder="saved", graphs=False, tables=("csv", "xlsx", "latex"))
    assert {".csv", ".xlsx", ".tex"} <= {path.suffix for path in Path("saved/tables").iterdir()}
    assert not Path("saved/report.html").exists()
    pd.testing.assert_frame_equal(load(folder="saved").irf.table(), irf.table())
    assert fault(lambda: load("nowhere"))

    model = Interpreter(data=frame, seed=3, defines={"lags": 2}, folder=".", match_dynare=False)
    model.execute(text=MODEL)
    assert "bvar_prior_tua" in fault(lambda: model.execute("bvar_density(bvar_prior_tua = 2) 1;"))
    later = model.execute("bvar_forecast @{lags};")
    assert (len(later.commands), later.forecast.lags, later.forecast.draws.shape) == (2, 2, (20, 2, 2))
    arrays = {name: frame[name].to_numpy() for name in ("pie", "r")}
    assert Interpreter(arrays).execute(MODEL).forecast.lags == 1

    every = run("stored.mod")
    latest = [
        every.density,
        every.optimize,
        every.estimate,
        every.forecast,
        every.conditional_forecast,
        every.evaluate,
        every.irf,
        every.fevd,
        every.shock_decomposition,
        every.counterfactual,
    ]
    assert sorted(each.command for each in latest) == sorted(each.command for each in every.commands)


def notebook():
    from IPython.core.interactiveshell import InteractiveShell

    shell = InteractiveShell.instance()
    names = shell.user_ns
    names["frame"] = dated_frame()
    shell.run_line_magic("load_ext", "bvarlang")

    def cell(line, text):
        shell.run_cell(f"%%bvar {line}\n{text}").raise_error()

    cell("--data frame --out first --seed 5", MODEL)
    expected = Interpreter(names["frame"], seed=5).execute(MODEL)
    np.testing.assert_array_equal(names["first"].forecast.draws, expected.forecast.draws)
    cell("--data None --out second", "bvar_density(datafile = data) 1;")
    assert len(names["second"].commands) == 2
    for line in ("-d frame -o last", "frame out=last", "data=frame out=last seed=1"):
        cell(f"--reset {line}", "var r; varobs r; bvar_density(nograph) 1;")
        assert len(names.pop("last").commands) == 1


if __name__ == "__main__":
    {"library": library, "notebook": notebook}[sys.argv[1]]()
