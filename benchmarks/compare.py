"""Time bvarlang beside Dynare on Octave, and tsecon: python -m benchmarks.compare [FOLDER]"""

from __future__ import annotations

import argparse
import re
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from benchmarks import processes
from benchmarks.workloads import WORKLOADS, write_model

_MOST_MEGABYTES = 2000
_MOST_SERIES_FOR_DYNARE = 40  # each of its draws factors a matrix of (n k)² numbers


@dataclass(frozen=True)
class Target:
    """How many times as fast as Dynare on the `peer` file. It cannot run most of ours."""

    peer: str
    ratio: float


TARGETS = {
    "density": Target("density", 3),
    "manual": Target("manual", 50),
    "manual, with graphs": Target("manual", 8),
    "fred_7": Target("fred_7", 20),
    "fred_20": Target("fred_20", 35),
    "fred_100": Target("fred_20", 2.5),
    "uhlig": Target("manual", 45),
    "optimism": Target("manual", 80),
    "narrative": Target("manual", 45),
    "hierarchical": Target("manual", 25),
    "evaluate": Target("fred_7", 1),
    "many_signs": Target("manual", 15),
    "oil": Target("manual", 10),
    "pandemic": Target("manual", 4),
    "common_20": Target("manual", 2),
    "nowcast": Target("manual", 6),
    "nowcast_12": Target("manual", 0.7),
    "individual_7": Target("manual", 4),
    "primiceri": Target("manual", 2),
}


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


def _rows(folder: Path, models: list[Path], runs: int) -> Iterator[str]:
    @cache
    def peer(name: str) -> processes.Cost | None:
        model = folder / f"{name}.mod"
        observed = re.search(r"varobs([^;]*)", model.read_text(errors="replace")) if model.exists() else None
        if not shutil.which("octave") or not observed or len(observed[1].split()) > _MOST_SERIES_FOR_DYNARE:
            return None
        try:
            return processes.dynare(model, runs)
        except processes.Failed:
            return None

    for model in models:
        for name in [model.stem, *(each for each in TARGETS if each == f"{model.stem}, with graphs")]:
            target = TARGETS.get(name)
            against = target.peer if target else model.stem
            theirs, cost = peer(against), processes.ours(model, runs, graphs=name != model.stem)
            cells = [name, f"{cost.seconds:.2f}", f"{cost.megabytes:,.0f}"]
            cells.append(f"{draws:,.0f}" if (draws := processes.effective_draws(model)) else "")
            cells += (
                [f"{against}: {theirs.seconds:.2f}", *_verdict(cost, theirs, target)] if theirs else [""] * 3
            )
            rust = processes.tsecon(model, runs)
            cells.append(f"{rust.seconds / cost.seconds:.1f}" if rust else "")
            yield f"| {' | '.join(cells)} |"


def _verdict(ours: processes.Cost, theirs: processes.Cost, target: Target | None) -> tuple[str, str]:
    ratio = theirs.seconds / ours.seconds
    if target is None:
        return f"{ratio:.1f}", ""
    met = ratio >= target.ratio and ours.megabytes <= _MOST_MEGABYTES
    return f"{ratio:.1f}", f"{target.ratio:g}: {'met' if met else 'MISSED'}"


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
    print("| file | seconds | peak MB | effective draws | Dynare's seconds ", end="")
    print("| times as fast | target | times as fast as tsecon |")
    print("|---|--:|--:|--:|--:|--:|---|--:|")
    with tempfile.TemporaryDirectory() as name:
        try:
            for row in _rows(Path(name), _gather(Path(name), arguments), arguments.runs):
                print(row, flush=True)
        except processes.Failed as fault:
            raise SystemExit(f"bvarlang failed:\n{fault}") from None


if __name__ == "__main__":
    main()
