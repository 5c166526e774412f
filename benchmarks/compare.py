"""Time bvarlang beside Dynare on Octave, and tsecon: python -m benchmarks.compare [FOLDER]"""

from __future__ import annotations

import argparse
import re
import shutil
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from benchmarks import processes
from benchmarks.workloads import WORKLOADS, write_model

_MOST_MEGABYTES = 2000
_MOST_SERIES_FOR_DYNARE = 40  # each of its draws factors a matrix of (n k)² numbers

Timings = dict[tuple[str, str], processes.Cost | None]  # by program and file; None if it cannot run


@dataclass(frozen=True)
class Target:
    """How many times as fast as Dynare on the `peer` file. It cannot run most of ours.

    For a Gibbs sampler it is the effective draws that are made in that time.
    """

    peer: str
    figure: float
    counts_draws: bool = False


TARGETS = {
    "density": Target("density", 3.5),
    "manual": Target("manual", 70),
    "manual, with graphs": Target("manual", 8),
    "fred_7": Target("fred_7", 20),
    "fred_20": Target("fred_20", 35),
    "fred_100": Target("fred_20", 2.5),
    "switching": Target("switching", 5),
    "uhlig": Target("manual", 80),
    "uhlig_robust": Target("manual", 1),
    "optimism": Target("manual", 110),
    "narrative": Target("manual", 75),
    "hierarchical": Target("manual", 35),
    "evaluate": Target("fred_7", 1),
    "many_signs": Target("manual", 30),
    "oil": Target("manual", 75),
    "pandemic": Target("manual", 25),
    "common_20": Target("manual", 10_000, counts_draws=True),
    "nowcast": Target("manual", 6000, counts_draws=True),
    "nowcast_12": Target("manual", 900, counts_draws=True),
    "individual_7": Target("manual", 3500, counts_draws=True),
    "primiceri": Target("manual", 2500, counts_draws=True),
}
_COLUMNS = (
    "file",
    "seconds",
    "processor seconds",
    "peak MB",
    "Dynare's seconds",
    "times as fast",
    "effective draws",
    "in a second",
    "in Dynare's time",
    "times as fast as tsecon",
    "target",
)


def _gather(folder: Path, arguments: argparse.Namespace) -> list[Path]:
    """Copies of the model files and their data; the originals' folder stays as it is."""
    for source in filter(None, (arguments.data, arguments.folder)):
        shutil.copytree(source, folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
        folder.chmod(0o700)
    for name, workload in WORKLOADS.items():
        if not arguments.folder or (name in arguments.also and not (folder / f"{name}.mod").exists()):
            write_model(folder, name, *workload)
    order = list(WORKLOADS)
    models = sorted(
        folder.glob("*.mod"), key=lambda m: (order.index(m.stem) if m.stem in order else len(order), m)
    )
    return [model for model in models if not arguments.only or model.stem in arguments.only]


def _dynare(model: Path) -> processes.Cost | None:
    """None if it is not installed, or cannot run the file."""
    observed = re.search(r"varobs([^;]*)", model.read_text(errors="replace")) if model.exists() else None
    if not shutil.which("octave") or not observed or len(observed[1].split()) > _MOST_SERIES_FOR_DYNARE:
        return None
    try:
        return processes.dynare(model)
    except processes.Failed:
        print(f"Dynare could not run {model.name}. For CSV files it needs octave-io.", file=sys.stderr)
        return None


def _peer(name: str) -> str:
    return TARGETS[name].peer if name in TARGETS else name


def _round(jobs: dict[str, Path]) -> Timings:
    """Each program once on each job. Dynare's time on a file serves all the jobs that are set against it."""
    found: Timings = {}
    for name, model in jobs.items():
        if ("Dynare", _peer(name)) not in found:
            found["Dynare", _peer(name)] = _dynare(model.with_stem(_peer(name)))
        found["ours", name] = processes.ours(model, graphs=name != model.stem)
        found["tsecon", name] = processes.tsecon(model)
    return found


def _typical_costs(jobs: dict[str, Path], runs: int) -> dict[tuple[str, str], processes.Cost]:
    """All take turns in each round, since a machine's speed drifts from one minute to the next."""
    costs = defaultdict(list)
    for done in range(runs):
        print(f"round {done + 1} of {runs}", file=sys.stderr, flush=True)
        for job, cost in _round(jobs).items():
            if cost:
                costs[job].append(cost)
    return {job: processes.typical(each) for job, each in costs.items()}


def _rows(models: list[Path], runs: int) -> Iterator[str]:
    jobs = {
        name: model
        for model in models
        for name in (model.stem, f"{model.stem}, with graphs")
        if name == model.stem or name in TARGETS
    }
    costs = _typical_costs(jobs, runs)
    for name, model in jobs.items():
        ours, rust = costs["ours", name], costs.get(("tsecon", name))
        dynare = costs.get(("Dynare", _peer(name)))
        draws = processes.effective_draws(model)
        cells = [name, f"{ours.seconds:.2f}", f"{ours.processor_seconds:.2f}", f"{ours.megabytes:,.0f}"]
        cells.append(f"{_peer(name)}: {dynare.seconds:.2f}" if dynare else "")
        cells.append(f"{dynare.seconds / ours.seconds:.1f}" if dynare else "")
        cells += (f"{draws:,.0f}", f"{draws / ours.seconds:,.0f}") if draws else ("", "")
        cells.append(f"{draws * dynare.seconds / ours.seconds:,.0f}" if draws and dynare else "")
        cells.append(f"{rust.seconds / ours.seconds:.1f}" if rust else "")
        cells.append(_verdict(ours, dynare, draws, TARGETS[name]) if dynare and name in TARGETS else "")
        yield f"| {' | '.join(cells)} |"


def _verdict(ours: processes.Cost, theirs: processes.Cost, draws: float | None, target: Target) -> str:
    figure = theirs.seconds / ours.seconds * ((draws or 0) if target.counts_draws else 1)
    met = figure >= target.figure and ours.megabytes <= _MOST_MEGABYTES
    return f"{target.figure:,g}{' draws' * target.counts_draws}: {'met' if met else 'MISSED'}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="model files; default: generated ones")
    parser.add_argument("--data", type=Path, help="a folder with their data, if that is another")
    parser.add_argument("--runs", type=int, default=3, help="the median is taken (default: 3)")
    parser.add_argument("--only", nargs="+", default=[], metavar="NAME", help="just these files")
    parser.add_argument("--also", nargs="+", default=[], choices=WORKLOADS, help="generated files to add")
    arguments = parser.parse_args()
    if not shutil.which("octave"):
        print("No ratios without Dynare: apt-get install dynare octave-io octave-statistics\n")
    processes.compile_package()
    with tempfile.TemporaryDirectory() as name:
        try:
            rows = list(_rows(_gather(Path(name), arguments), arguments.runs))
        except processes.Failed as fault:
            raise SystemExit(f"bvarlang failed:\n{fault}") from None
    print(f"| {' | '.join(_COLUMNS)} |", "|---|" + "--:|" * (len(_COLUMNS) - 1), *rows, sep="\n")


if __name__ == "__main__":
    main()
