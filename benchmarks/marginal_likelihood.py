"""The stated standard error of simulated marginal likelihoods, beside their spread over seeds.

python -m benchmarks.marginal_likelihood [SEEDS] [MODEL ...]
"""

from __future__ import annotations

import sys
import time
import warnings

import numpy as np

import bvarlang
from bvarlang.common.resources import bundled

SEVEN = """var y c inv p u r m; varobs y c inv p u r m; bvar_data; m = 100*log(money); end;
bvar_density(datafile = us_macro, %s) 1;"""
THREE = "var pie u r; varobs pie u r; bvar_density(datafile = us_macro, %s) 1;"
MIXED = """var pie u g; varobs pie u g;
bvar_data; pie = 1200*diff(log(CPIAUCSL)); u = UNRATE; g = 400*diff(log(GDPC1)); end;
bvar_density(datafile = (CPIAUCSL, UNRATE, GDPC1), first_obs = 1980M4, last_obs = 2018M11, gaps = estimate,
               bvar_prior_own_lag = [0 1 0], %s) 1;"""
MODELS = {
    "student": SEVEN % "bvar_prior = minnesota, volatility = student",
    "common": SEVEN % "bvar_prior = minnesota, volatility = common",
    "individual": SEVEN % "bvar_prior = independent, volatility = individual",
    "mixed": MIXED % "bvar_prior = minnesota",
    "primiceri": THREE % "bvar_prior = primiceri",
}


def timed(text: str, seed: int) -> tuple[bvarlang.Results, float]:
    started = time.process_time()
    results = bvarlang.Interpreter(folder=bundled("examples")).execute(f"set_dynare_seed({seed}); {text}")
    return results, time.process_time() - started


def main(seeds: int, names: list[str]) -> None:
    warnings.simplefilter("ignore")
    print("| model | log marginal likelihood | stated error | spread | seconds |\n|---|--:|--:|--:|--:|")
    for name in names or MODELS:
        runs = [timed(MODELS[name], seed) for seed in range(seeds)]
        logs, errors = (
            np.ravel([results.oo_["bvar"][field] for results, _ in runs])
            for field in ("log_marginal_data_density", "log_marginal_data_density_se")
        )
        stated, seconds = np.sqrt(np.mean(errors**2)), np.median([each for _, each in runs])
        print(
            f"| {name} | {logs.mean():.2f} | {stated:.3f} | {logs.std(ddof=1):.3f} | {seconds:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10, sys.argv[2:])
