"""Model files of the sizes that users run, on simulated data."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np


def write_data(path: Path, series: int, rows: int, quarterly: int = 0, regimes: bool = False) -> None:
    """A persistent VAR(1) with correlated shocks. The series are x1, x2 and so on.

    The first `quarterly` of them are seen only as the means of quarters, and then the rows are months.
    """
    rng = np.random.default_rng(series)
    transition = np.diag(rng.uniform(0.6, 0.97, series)) + rng.normal(
        0, 0.02 / np.sqrt(series), (series, series)
    )
    shocks = rng.standard_normal((rows, series)) + 0.5 * rng.standard_normal((rows, 1))
    shocks[rows // 3, -1] = 5  # an event, for narrative restrictions
    if regimes:  # one spell of 20 periods in every four is turbulent
        shocks[np.arange(rows) // 20 % 4 == 2] *= np.linspace(2, 4, series)
    values = np.zeros((rows, series))
    for row in range(1, rows):
        values[row] = values[row - 1] @ transition + shocks[row]
    cells, header = np.char.mod("%.8f", 5 + values), _names(series)
    if quarterly:
        means = np.char.mod(
            "%.8f", 5 + values[: rows // 3 * 3, :quarterly].reshape(-1, 3, quarterly).mean(axis=1)
        )
        cells[:, :quarterly] = ""
        cells[2::3, :quarterly] = means
        months = np.datetime_as_string(np.datetime64("1600-01") + np.arange(rows))
        cells, header = np.column_stack([months, cells]), ["date", *header]
    np.savetxt(path, cells, "%s", ",", header=",".join(header), comments="")


def _names(series: int) -> list[str]:
    return [f"x{number}" for number in range(1, series + 1)]


def write_model(folder: Path, name: str, series: int, rows: int, commands: str, quarterly: int = 0) -> Path:
    """`DATA` in the commands stands for the option that names the data."""
    regimes = "markov_switching" in commands
    data, names = f"data_{series}_{rows}_{quarterly}{'_regimes' * regimes}", " ".join(_names(series))
    if not (folder / f"{data}.csv").exists():
        write_data(folder / f"{data}.csv", series, rows, quarterly, regimes)
    if "last_round" in commands:  # the same data, two rows earlier
        lines = (folder / f"{data}.csv").read_text().splitlines(keepends=True)
        (folder / "last_round").mkdir(exist_ok=True)
        (folder / "last_round" / f"{data}.csv").write_text("".join(lines[:-2]))
    path = folder / f"{name}.mod"
    path.write_text(f"var {names};\nvarobs {names};\n{commands.replace('DATA', f'datafile = {data}')}\n")
    return path


_MANUAL = """bvar_density(DATA, first_obs = 20, bvar_prior_flat, bvar_prior_train = 10) 8;
bvar_forecast(forecast = 10, bvar_replic = 10000, nobs = 200) 8;
bvar_irf(8, 'Cholesky');"""
_FRED = """bvar_density(DATA, first_obs = 9) 4;
bvar_forecast(forecast = 12, bvar_replic = 2000) 4;
bvar_irf(4, 'Cholesky');"""
_SIGNS = "bvar_sign_restrictions; x6(1:6), a, +; x2(1:6), a, -; x3(1:6), a, -; x5(1:6), a, -; end;\n"
_STORY = "bvar_narrative_restrictions; a, 172, +; a, 172, overwhelming(x6); end;\n"
_ZERO = "bvar_sign_restrictions; x1, a, 0; x2, a, +; end;\n"
_RESTRICTED = (
    "bvar_irf(DATA, bvar_prior = minnesota, bvar_prior_soc = 1, bvar_prior_dio = 1, identification = sign, "
    "irf = {}, bvar_replic = {}) {};"
)
_HIERARCHICAL = """bvar_forecast(DATA, bvar_prior = minnesota, bvar_prior_hierarchical,
    hyperparameters = (bvar_prior_tightness, bvar_prior_soc, bvar_prior_dio),
    bvar_burnin = 5000, bvar_replic = 10000, forecast = 12) 4;
bvar_irf(irf = 40) 4;"""

_ELASTICITIES = """bvar_sign_restrictions;
  x1, a, -; x2, a, -; x3, a, +;  x1, b, +; x2, b, +; x3, b, +;  x1, c, +; x2, c, -; x3, c, +;
  x1/x3, b, [0, 0.25]; x1/x3, c, [0, 0.25];
end;
bvar_irf(DATA, bvar_prior = diffuse, identification = sign, irf = 18, bvar_replic = 2000) 24;"""
_PANDEMIC = """bvar_irf(DATA, bvar_prior = minnesota, bvar_prior_hierarchical, volatility = pandemic,
    pandemic_start = 376, irf = 60, bvar_replic = 5000) 13;
bvar_forecast(forecast = 24) 13;"""
_CHAIN = "bvar_{}(DATA, bvar_replic = 5000, {}) {};"
_MIXED = "gaps = estimate, bvar_prior = minnesota, forecast = 7"
_FAT_TAILS = "volatility = (common, student)"
_SWITCHING = """svar_identification; lower_cholesky; end;
markov_switching(chain = 1, number_of_regimes = 2, duration = 10);
svar(variances, chain = 1);
ms_estimation(DATA, initial_year = 1959, nlags = 2);
ms_simulation(mh_replic = 10000);
ms_irf;"""


def _many_signs() -> str:
    """Five shocks, with signs on eight series each from the rows of a Hadamard matrix."""
    lines = [
        f"x{series + 1}(1:2), s{shock}, {'-' if (shock & series).bit_count() % 2 else '+'};"
        for shock in range(5)
        for series in range(8)
    ]
    command = "bvar_irf(DATA, bvar_prior = minnesota, identification = sign, irf = 20, bvar_replic = 2000) 4;"
    return "\n".join(["bvar_sign_restrictions;", *lines, "end;", command])


class Workload(NamedTuple):
    series: int
    rows: int
    commands: str
    quarterly: int = 0


WORKLOADS = {
    "density": Workload(2, 1001, "bvar_density(DATA, first_obs = 20) 8;"),
    "manual": Workload(2, 1001, _MANUAL),
    "fred_7": Workload(7, 240, _FRED),
    "fred_20": Workload(20, 240, _FRED),
    "fred_100": Workload(100, 240, _FRED),
    "uhlig": Workload(6, 515, _SIGNS + _RESTRICTED.format(60, 2000, 12)),
    "uhlig_robust": Workload(
        6, 515, "options_.robust_bands = 1;" + _SIGNS + _RESTRICTED.format(60, 1000, 12)
    ),
    "optimism": Workload(5, 224, _ZERO + _RESTRICTED.format(40, 2000, 4)),
    "narrative": Workload(6, 515, _SIGNS + _STORY + _RESTRICTED.format(60, 1000, 12)),
    "hierarchical": Workload(6, 203, _HIERARCHICAL),
    "evaluate": Workload(7, 240, "bvar_evaluate(DATA, first_obs = 9, first_origin = 140, forecast = 12) 4;"),
    "many_signs": Workload(15, 240, _many_signs()),
    "oil": Workload(3, 419, _ELASTICITIES),
    "pandemic": Workload(7, 390, _PANDEMIC),
    "common_20": Workload(
        20, 244, _CHAIN.format("forecast", f"bvar_prior = minnesota, {_FAT_TAILS}, forecast = 12", 4)
    ),
    "nowcast": Workload(3, 467, _CHAIN.format("nowcast", _MIXED, 4), quarterly=1),
    "nowcast_12": Workload(12, 470, _CHAIN.format("nowcast", f"{_MIXED}, {_FAT_TAILS}", 6), quarterly=2),
    "individual_7": Workload(
        7, 244, _CHAIN.format("estimate", "bvar_prior = independent, volatility = individual", 4)
    ),
    "switching": Workload(3, 203, _SWITCHING),
    "primiceri": Workload(
        3, 195, _CHAIN.format("estimate", "bvar_prior = primiceri", 2) + "bvar_irf(at = 115, irf = 20) 2;"
    ),
}
