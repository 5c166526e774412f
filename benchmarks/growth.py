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


def _commands(text: str, rows: int = 240, series: int = 3, quarterly: int = 0) -> Callable[[int], Workload]:
    """SIZE in the text stands for what grows. If the text lacks it, the rows grow."""
    return lambda size: Workload(
        series, rows if "SIZE" in text else size, text.replace("SIZE", str(size)), quarterly
    )


_MINNESOTA = "DATA, bvar_prior = minnesota"
_COMMON = f"{_MINNESOTA}, volatility = common, bvar_burnin = 200"
_EVALUATION = (
    f"bvar_evaluate({_MINNESOTA}, first_origin = 200, forecast = 4, bvar_replic = SIZE, label = a) 1;"
)
_ROBUST = f"""bvar_sign_restrictions; x1(1:4), a, +; x2(1:4), a, -; end;
bvar_irf({_MINNESOTA}, identification = sign, robust_bands, irf = 20, bvar_replic = SIZE) 2;"""
_BOUNDS = f"""conditional_forecast_paths; var x1; periods 1:{{periods}}; bounds [8, inf]; end;
bvar_conditional_forecast({_MINNESOTA}, forecast = {{periods}}, bvar_replic = {{draws}}) 2;"""
_NEWS = f"""bvar_nowcast({_MINNESOTA}, gaps = estimate, forecast = 6,
    bvar_burnin = 200, bvar_replic = {{draws}}) 3;
bvar_news(previous = 'last_round') 3;"""
_TWO_FORECASTS = f"""bvar_forecast({_MINNESOTA}, forecast = 12, bvar_replic = SIZE, label = a) 1;
bvar_forecast(label = b) 4;"""
_MARKOV = f"{_MINNESOTA}, volatility = markov, regimes = 2, bvar_burnin = 200"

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
    "rows, markov": (240, _commands(f"bvar_estimate({_MARKOV}, bvar_replic = 500) 2;")),
    "draws, markov": (500, _commands(f"bvar_estimate({_MARKOV}, bvar_replic = SIZE) 2;")),
    "rows, marginal likelihood": (240, _commands(f"bvar_density({_COMMON}, bvar_replic = 1000) 1;")),
    "draws, marginal likelihood": (1000, _commands(f"bvar_density({_COMMON}, bvar_replic = SIZE) 1;")),
    "rows, diagnostics": (240, _commands(f"bvar_diagnostics({_MINNESOTA}) 2;")),
    "draws, diagnostics": (1000, _commands(f"bvar_diagnostics({_COMMON}, bvar_replic = SIZE) 2;")),
    "draws, four chains": (
        1000,
        _commands(f"bvar_estimate({_COMMON}, bvar_chains = 4, bvar_replic = SIZE) 2;"),
    ),
    "draws, from the prior": (
        2000,
        _commands(f"bvar_irf({_MINNESOTA}, draws_from = prior, bvar_replic = SIZE) 2;"),
    ),
    "rows, describe": (2400, _commands("bvar_describe(DATA);")),
    "periods, simulate": (2000, _commands(f"bvar_simulate({_MINNESOTA}, periods = SIZE) 2;")),
    "rows, news": (239, _commands(_NEWS.format(draws=500), quarterly=1)),
    "draws, news": (500, _commands(_NEWS.format(draws="SIZE"), rows=239, quarterly=1)),
    "periods, bounds": (4, _commands(_BOUNDS.format(periods="SIZE", draws=1000))),
    "draws, bounds": (1000, _commands(_BOUNDS.format(periods=12, draws="SIZE"))),
    "rows, projections": (240, _commands("bvar_lp(DATA, irf = 20) 4;")),
    "horizon, projections": (10, _commands("bvar_lp(DATA, irf = SIZE) 4;")),
    "draws, robust bands": (1000, _commands(_ROBUST)),
    "draws, pool of forecasts": (2000, _commands(f"{_TWO_FORECASTS} bvar_pool a b;")),
    "draws, compare and table": (2000, _commands(f"{_TWO_FORECASTS} bvar_compare a b; bvar_table a b;")),
    "draws, pool of evaluations": (
        500,
        _commands(f"{_EVALUATION} bvar_evaluate(label = b) 4; bvar_pool(pool_weights = log_score) a b;"),
    ),
}


def _cost(folder: Path, workload: Workload, runs: int) -> processes.Cost:
    model = write_model(folder, "growth", *workload)
    return processes.typical([processes.ours(model) for _ in range(runs)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1, help="the median is taken (default: 1)")
    parser.add_argument("--only", default="", metavar="WORD", help="just the rows whose names hold it")
    arguments = parser.parse_args()
    processes.compile_package()
    print("| what grows | from | processor seconds | at ten times | ratio | peak MB | at ten times | ratio |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for name, (size, workload) in DIMENSIONS.items():
            if arguments.only not in name:
                continue
            small, large = (_cost(Path(folder), workload(each), arguments.runs) for each in (size, 10 * size))
            before, after = small.processor_seconds, large.processor_seconds
            times = f"{before:.2f} | {after:.2f} | {after / before:.1f}"
            memory = (
                f"{small.megabytes:.0f} | {large.megabytes:.0f} | {large.megabytes / small.megabytes:.1f}"
            )
            print(f"| {name} | {size:,} | {times} | {memory} |", flush=True)


if __name__ == "__main__":
    main()
