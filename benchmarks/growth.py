"""How time and memory grow with ten times the work: python -m benchmarks.growth"""

from __future__ import annotations

import argparse
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks import processes
from benchmarks.workloads import Workload, write_model

_DRAWS = "bvar_forecast(DATA, forecast = {horizon}, irf = {horizon}, bvar_replic = {draws}) 4; bvar_irf 4;"
_HISTORY = "bvar_shock_decomposition(DATA, bvar_replic = 500) 4;"
_DENSITY = "bvar_density(DATA) 1;"


def _statements(count: int) -> str:
    return "".join(f"parameters a{at};\na{at} = {at} / 2; // a comment\n" for at in range(count)) + _DENSITY


def _macro_loop(count: int) -> str:
    return f"@#for i in 1:{count}\nparameters a@{{i}};\n@#endfor\n{_DENSITY}"


_SAMPLERS = {
    "pandemic": "bvar_prior = minnesota, volatility = pandemic, pandemic_start = {pandemic}",
    "common, student": "bvar_prior = minnesota, volatility = (common, student)",
    "individual": "bvar_prior = independent, volatility = individual",
    "steady state": "bvar_prior = minnesota, bvar_prior_own_lag = 0.8",
    "mixed frequency": "bvar_prior = minnesota, gaps = estimate",
    "primiceri": "bvar_prior = primiceri",
}
_CHAIN_ROWS, _CHAIN_DRAWS = 240, 1000


def _chain(name: str, rows: int, draws: int) -> Workload:
    block = "bvar_steady_state; x1, [4, 6]; end;" if name == "steady state" else ""
    options = _SAMPLERS[name].format(pandemic=rows - 20)
    command = (
        f"bvar_forecast(DATA, {options}, forecast = 8, bvar_replic = {draws}, bvar_burnin = {draws // 5}) 2;"
    )
    return Workload(3, rows, block + command, quarterly=int(name == "mixed frequency"))


# For each thing that grows: its smaller size, and the workload at any size.
DIMENSIONS: dict[str, tuple[int, Callable[[int], Workload]]] = {
    "draws": (2000, lambda size: Workload(7, 240, _DRAWS.format(horizon=40, draws=size))),
    "horizon": (40, lambda size: Workload(7, 240, _DRAWS.format(horizon=size, draws=2000))),
    "rows, decomposition": (300, lambda size: Workload(7, size, _HISTORY)),
    "rows, density": (20_000, lambda size: Workload(7, size, "bvar_density(DATA) 4;")),
    "lines of a model file": (4000, lambda size: Workload(7, 240, _statements(size // 2))),
    "steps of a macro loop": (4000, lambda size: Workload(7, 240, _macro_loop(size))),
    **{f"rows, {name}": (_CHAIN_ROWS, partial(_chain, name, draws=_CHAIN_DRAWS)) for name in _SAMPLERS},
    **{f"draws, {name}": (_CHAIN_DRAWS, partial(_chain, name, _CHAIN_ROWS)) for name in _SAMPLERS},
}


def _cost(folder: Path, workload: Workload, runs: int) -> processes.Cost:
    model = write_model(folder, "growth", *workload)
    return processes.typical([processes.ours(model) for _ in range(runs)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1, help="the median is taken (default: 1)")
    runs = parser.parse_args().runs
    processes.compile_package()
    print("| what grows | from | seconds | at ten times | ratio | peak MB | at ten times | ratio |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for name, (size, workload) in DIMENSIONS.items():
            small, large = (_cost(Path(folder), workload(each), runs) for each in (size, 10 * size))
            times = f"{small.seconds:.2f} | {large.seconds:.2f} | {large.seconds / small.seconds:.1f}"
            memory = (
                f"{small.megabytes:.0f} | {large.megabytes:.0f} | {large.megabytes / small.megabytes:.1f}"
            )
            print(f"| {name} | {size:,} | {times} | {memory} |", flush=True)


if __name__ == "__main__":
    main()
