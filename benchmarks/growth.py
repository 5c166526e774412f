"""How time and memory grow with ten times the work: python -m benchmarks.growth"""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks import processes
from benchmarks.workloads import write_model

_RUNS = 3
_DRAWS = "bvar_forecast(DATA, forecast = {horizon}, irf = {horizon}, bvar_replic = {draws}) 4; bvar_irf 4;"
_HISTORY = "bvar_shock_decomposition(DATA, bvar_replic = 500) 4;"
_DENSITY = "bvar_density(DATA) 1;"


def _statements(count: int) -> str:
    return "".join(f"parameters a{at};\na{at} = {at} / 2; // a comment\n" for at in range(count)) + _DENSITY


def _macro_loop(count: int) -> str:
    return f"@#for i in 1:{count}\nparameters a@{{i}};\n@#endfor\n{_DENSITY}"


# For each thing that grows: its smaller size, and the rows and commands at any size.
DIMENSIONS: dict[str, tuple[int, Callable[[int], tuple[int, str]]]] = {
    "draws": (2000, lambda size: (240, _DRAWS.format(horizon=40, draws=size))),
    "horizon": (40, lambda size: (240, _DRAWS.format(horizon=size, draws=2000))),
    "rows, decomposition": (300, lambda size: (size, _HISTORY)),
    "rows, density": (20_000, lambda size: (size, "bvar_density(DATA) 4;")),
    "lines of a model file": (4000, lambda size: (240, _statements(size // 2))),
    "steps of a macro loop": (4000, lambda size: (240, _macro_loop(size))),
}


def main() -> None:
    print("| what grows | from | seconds | at ten times | ratio | peak MB | at ten times | ratio |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for name, (size, workload) in DIMENSIONS.items():
            small, large = (
                processes.ours(write_model(Path(folder), "growth", 7, *workload(each)), _RUNS)
                for each in (size, 10 * size)
            )
            times = f"{small.seconds:.2f} | {large.seconds:.2f} | {large.seconds / small.seconds:.1f}"
            memory = (
                f"{small.megabytes:.0f} | {large.megabytes:.0f} | {large.megabytes / small.megabytes:.1f}"
            )
            print(f"| {name} | {size:,} | {times} | {memory} |", flush=True)


if __name__ == "__main__":
    main()
