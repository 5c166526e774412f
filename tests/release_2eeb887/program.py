"""A user's program with every public name that the second release added. Run it in a copy of this folder."""

import pandas as pd

import bvarlang
from bvarlang import Interpreter, compare, load

assert "compare" in bvarlang.__all__
frame = pd.read_csv("data.csv")
frame = frame.set_index(pd.PeriodIndex(frame.pop("date"), freq="Q"))

model = Interpreter([frame["pie"], frame[["r"]]], seed=4)
model.execute("@#define lags = 2\nvar pie r; varobs pie r;")
first = model.execute("bvar_irf(irf = 3, bvar_replic = 20, label = first) @{lags};").irf
assert (first.seed, first.label) == (4, "first")
assert first.parameters["Phi"].shape == (20, 5, 2)
assert first.parameters["Sigma"].shape == first.parameters["impact"].shape == (20, 2, 2)
assert first.parameters["variables"] == first.parameters["shocks"] == ("pie", "r")
assert len(first.parameters["regressors"]) == 5

results = model.execute("bvar_irf(label = second) 1; bvar_compare first second; bvar_shocks 1;")
assert results.shocks.draws.shape[0] == 20
assert results.compare.command == "bvar_compare"
results.save("saved", graphs=False, tables="csv")
both = compare(first, reloaded=load("saved").irf)
assert len(both.table()) and both.plot().axes

alone = Interpreter(frame["r"]).execute("var r; varobs r; bvar_estimate(bvar_replic = 20) 1;")
assert alone.estimate.draws.shape == (20, 2, 1)
assert load("stored/results.json").nowcast.command == "bvar_nowcast"
