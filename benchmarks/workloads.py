"""Model files of the sizes that users run, on simulated data."""

from __future__ import annotations

from pathlib import Path

import numpy as np


def write_data(path: Path, series: int, rows: int) -> None:
    """A persistent VAR(1) with correlated shocks. The series are x1, x2 and so on."""
    rng = np.random.default_rng(series)
    transition = np.diag(rng.uniform(0.6, 0.97, series)) + rng.normal(
        0, 0.02 / np.sqrt(series), (series, series)
    )
    shocks = rng.standard_normal((rows, series)) + 0.5 * rng.standard_normal((rows, 1))
    shocks[rows // 3, 0] = 5  # an event, for narrative restrictions
    values = np.zeros((rows, series))
    for row in range(1, rows):
        values[row] = values[row - 1] @ transition + shocks[row]
    np.savetxt(path, 5 + values, "%.8f", ",", header=",".join(_names(series)), comments="")


def _names(series: int) -> list[str]:
    return [f"x{number}" for number in range(1, series + 1)]


def write_model(folder: Path, name: str, series: int, rows: int, commands: str) -> Path:
    """`DATA` in the commands stands for the option that names the data."""
    data, names = f"data_{series}_{rows}", " ".join(_names(series))
    if not (folder / f"{data}.csv").exists():
        write_data(folder / f"{data}.csv", series, rows)
    path = folder / f"{name}.mod"
    path.write_text(f"var {names};\nvarobs {names};\n{commands.replace('DATA', f'datafile = {data}')}\n")
    return path


_MANUAL = """bvar_density(DATA, first_obs = 20, bvar_prior_flat, bvar_prior_train = 10) 8;
bvar_forecast(forecast = 10, bvar_replic = 10000, nobs = 200) 8;
bvar_irf(8, 'Cholesky');"""
_FRED = """bvar_density(DATA, first_obs = 9) 4;
bvar_forecast(forecast = 12, bvar_replic = 2000) 4;
bvar_irf(4, 'Cholesky');"""
_SIGNS = "bvar_sign_restrictions; x1(1:6), a, +; x2(1:6), a, -; x3(1:6), a, -; x4(1:6), a, -; end;\n"
_STORY = "bvar_narrative_restrictions; a, 172, +; a, 172, overwhelming(x1); end;\n"
_ZERO = "bvar_sign_restrictions; x1, a, 0; x2, a, +; end;\n"
_RESTRICTED = (
    "bvar_irf(DATA, bvar_prior = minnesota, bvar_prior_soc = 1, bvar_prior_dio = 1, identification = sign, "
    "irf = {}, bvar_replic = {}) {};"
)
_HIERARCHICAL = """bvar_forecast(DATA, bvar_prior = minnesota, bvar_prior_hierarchical,
    hyperparameters = (bvar_prior_tightness, bvar_prior_soc, bvar_prior_dio),
    bvar_burnin = 5000, bvar_replic = 10000, forecast = 12) 4;
bvar_irf(irf = 40) 4;"""

# Series, rows and commands.
WORKLOADS = {
    "density": (2, 1001, "bvar_density(DATA, first_obs = 20) 8;"),
    "manual": (2, 1001, _MANUAL),
    "fred_7": (7, 240, _FRED),
    "fred_20": (20, 240, _FRED),
    "fred_100": (100, 240, _FRED),
    "uhlig": (6, 515, _SIGNS + _RESTRICTED.format(60, 2000, 12)),
    "optimism": (5, 224, _ZERO + _RESTRICTED.format(40, 2000, 4)),
    "narrative": (6, 515, _SIGNS + _STORY + _RESTRICTED.format(60, 1000, 12)),
    "hierarchical": (6, 203, _HIERARCHICAL),
    "evaluate": (7, 240, "bvar_evaluate(DATA, first_obs = 9, first_origin = 140, forecast = 12) 4;"),
}
