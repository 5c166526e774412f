"""The time and peak memory of whole processes: ours, and Dynare's on Octave."""

from __future__ import annotations

import compileall
import re
import statistics
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import orjson

import bvarlang
from benchmarks import stopwatch, tsecon_peer

_PLOTTING = (
    "figure",
    "subplot",
    "plot",
    "area",
    "hold",
    "axis",
    "title",
    "dyn_figure",
    "dyn_saveas",
    "plot_ms_irf",
)
_MOST_REPEATS, _SECONDS_OF_REPEATS = 5, 4.0


@dataclass(frozen=True)
class Cost:
    seconds: float
    processor_seconds: float  # of all cores together
    megabytes: float


class Failed(Exception):
    """The process ended with a fault."""


def _once(command: Sequence[str], folder: Path) -> Cost:
    log = folder / "process.log"
    with log.open("wb") as output:
        timed = [sys.executable, stopwatch.__file__, *command]
        ended = subprocess.run(timed, cwd=folder, stdout=subprocess.PIPE, stderr=output)
    if ended.returncode:
        raise Failed(log.read_text(errors="replace")[-500:])
    return Cost(*map(float, ended.stdout.split()))


def _repeated(command: Sequence[str], folder: Path) -> Cost:
    """A short run comes several times in a row: a virtual machine is slow to hand out idle memory."""
    costs = [_once(command, folder)]
    while len(costs) < _MOST_REPEATS and sum(cost.seconds for cost in costs) < _SECONDS_OF_REPEATS:
        costs.append(_once(command, folder))
    return typical(costs)


def typical(costs: Sequence[Cost]) -> Cost:
    return Cost(
        statistics.median(cost.seconds for cost in costs),
        statistics.median(cost.processor_seconds for cost in costs),
        max(cost.megabytes for cost in costs),
    )


def compile_package() -> None:
    """As an install does. A clone under PYTHONDONTWRITEBYTECODE would compile itself in every run."""
    compileall.compile_dir(Path(bvarlang.__file__).parent, quiet=1)


def ours(model: Path, graphs: bool = False) -> Cost:
    flags = [] if graphs else ["--nograph"]
    command = [sys.executable, "-m", "bvarlang", "run", model.name, "-o", f"{model.stem}_ours", *flags]
    return _repeated(command, model.parent)


def effective_draws(model: Path) -> float | None:
    """Of the worst-mixing quantity in the last run of this file, if it ran a chain or weighed its draws."""
    results = orjson.loads((model.parent / f"{model.stem}_ours" / "results.json").read_bytes())["oo_"]["bvar"]
    if chain := results.get("mcmc"):
        return min([chain["effective_sample_size"], *chain.get("effective_sample_sizes", {}).values()])
    return results.get("sign_restrictions", {}).get("distinct_draws")


def tsecon(model: Path) -> Cost | None:
    """If it is installed, and has a job like this file's."""
    if model.stem not in tsecon_peer.JOBS or not find_spec("tsecon"):
        return None
    data, observed = (
        re.findall(pattern, model.read_text())[0] for pattern in (r"datafile = (\w+)", "varobs([^;]*)")
    )
    command = [sys.executable, tsecon_peer.__file__, model.stem, f"{data}.csv", *observed.split()]
    return _repeated(command, model.parent)


def dynare(model: Path) -> Cost:
    """Octave looks in the current folder first, so empty functions there keep Dynare from drawing."""
    for name in _PLOTTING:
        stand_in = f"function varargout = {name}(varargin)\n  varargout = cell(1, nargout);\nend\n"
        (model.parent / f"{name}.m").write_text(stand_in)
    return _repeated(["octave", "--eval", f"dynare {model.stem}"], model.parent)
