"""Saves the single draws of a run in the .mat files of each command's folder, and reads them back."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bvarlang.common.outcome import Outcome, ParameterDraws, Simulations

_SIMULATIONS, _PARAMETERS, _DRAWS = "simulations.mat", "parameters.mat", "draws.mat"
# Those of Dynare's arrays that are `Outcome.draws`, and the order of axes that makes them so.
_AXES_OF_DRAWS = {"sampled_irfs": (3, 0, 1, 2), "sims_with_shocks": (2, 1, 0)}


def draw_files(outcomes: Sequence[Outcome]) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """The folder, name and variables of each file. Of several for one place, the latest command's."""
    simulations = {each.simulations.folder: each.simulations for each in outcomes if each.simulations}
    for folder, latest in simulations.items():
        yield folder, _SIMULATIONS, dict(latest.arrays)
    for folder, outcome in {each.command: each for each in outcomes}.items():
        if outcome.parameters:
            yield folder, _PARAMETERS, _parameter_variables(outcome.parameters)
        if outcome.draws is not None and not _other_files_hold_draws(outcome):
            yield folder, _DRAWS, {"draws": np.moveaxis(outcome.draws, 0, -1)}


def _other_files_hold_draws(outcome: Outcome) -> bool:
    in_simulations = outcome.simulations and outcome.simulations.arrays.keys() & _AXES_OF_DRAWS.keys()
    return bool(in_simulations or (outcome.parameters and "Phi" in outcome.arrays))


def with_saved_draws(outcomes: Sequence[Outcome], find: Callable[[str], Path | None]) -> tuple[Outcome, ...]:
    """The outcomes, the latest of each command with its draws. `find` gives a file of their run, if sound."""
    filled = list(outcomes)
    for command, at in {each.command: at for at, each in enumerate(outcomes)}.items():
        if path := find(f"{command}/{_SIMULATIONS}"):
            filled[at] = _with_simulations(filled[at], _variables(path))
        if path := find(f"{command}/{_PARAMETERS}"):
            filled[at] = _with_parameters(filled[at], _variables(path))
        if path := find(f"{command}/{_DRAWS}"):
            filled[at] = replace(filled[at], draws=np.moveaxis(_variables(path)["draws"], -1, 0))
    return tuple(filled)


def _parameter_variables(draws: ParameterDraws) -> dict[str, Any]:
    """With the draw last, as MATLAB users index them."""
    variables: dict[str, Any] = {
        "Phi": np.moveaxis(draws.phi, 0, -1),
        "Sigma": np.moveaxis(draws.sigma, 0, -1),
        "regressors": draws.regressors,
        "variables": draws.variables,
    }
    if draws.impact is not None:
        variables |= {"impact": np.moveaxis(draws.impact, 0, -1), "shocks": draws.shocks}
    return variables


def _with_simulations(outcome: Outcome, arrays: dict[str, np.ndarray]) -> Outcome:
    draws = (arrays[name].transpose(axes) for name, axes in _AXES_OF_DRAWS.items() if name in arrays)
    return replace(outcome, simulations=Simulations(outcome.command, arrays), draws=next(draws, None))


def _with_parameters(outcome: Outcome, arrays: dict[str, np.ndarray]) -> Outcome:
    identified = "impact" in arrays
    parameters = ParameterDraws(
        phi=np.moveaxis(arrays["Phi"], -1, 0),
        sigma=np.moveaxis(arrays["Sigma"], -1, 0),
        regressors=_names(arrays["regressors"]),
        variables=_names(arrays["variables"]),
        impact=np.moveaxis(arrays["impact"], -1, 0) if identified else None,
        shocks=_names(arrays["shocks"]) if identified else (),
    )
    reports_phi = "Phi" in outcome.arrays  # then these are its own draws
    return replace(outcome, parameters=parameters, draws=parameters.phi if reports_phi else outcome.draws)


def _variables(path: Path) -> dict[str, np.ndarray]:
    from scipy.io import loadmat

    return {name: value for name, value in loadmat(path).items() if not name.startswith("__")}


def _names(cells: np.ndarray) -> tuple[str, ...]:
    return tuple("".join(cell) for cell in cells.ravel())
