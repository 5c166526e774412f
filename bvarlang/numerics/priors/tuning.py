"""The search for the hyperparameters that maximise a density."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bvarlang.numerics.linalg import DependentColumn
from bvarlang.numerics.priors.conjugate import DummyPrior
from bvarlang.numerics.sample import Sample

LOWEST, HIGHEST = 1e-4, 100.0
_GRID = np.linspace(np.log(LOWEST), np.log(HIGHEST), 13)
_MOST_SCANNED = 8  # coordinates; past the first few they are the entries of a vector, which start well


def maximise(objective: Callable[[np.ndarray], float], start: np.ndarray) -> np.ndarray:
    """The best positive values in range. Scans along each axis keep the climb off lesser peaks."""
    from scipy.optimize import minimize

    def loss(logs: np.ndarray) -> float:
        value = objective(np.exp(logs))
        return -value if np.isfinite(value) else 1e30

    def scanned(logs: np.ndarray) -> np.ndarray:
        for axis in range(min(len(logs), _MOST_SCANNED)):
            logs = min([logs, *(np.where(np.arange(len(logs)) == axis, g, logs) for g in _GRID)], key=loss)
        return logs

    bounds = [(_GRID[0], _GRID[-1])] * len(start)
    logs = scanned(np.log(np.clip(start, LOWEST, HIGHEST)))
    for _ in range(4):
        climb = minimize(loss, logs, method="L-BFGS-B", bounds=bounds, options={"eps": 1e-6, "ftol": 1e-11})
        logs = scanned(climb.x)
        if loss(logs) > climb.fun - 1e-6:
            break
    return np.select([logs <= _GRID[0], logs >= _GRID[-1]], [LOWEST, HIGHEST], np.exp(logs))


@dataclass(frozen=True)
class Search:
    """Some fields of a prior, laid out as one vector of positive numbers. Each keeps its sign."""

    prior: Any  # a dataclass, whose fields hold the starting values
    fields: tuple[str, ...]

    @property
    def start(self) -> np.ndarray:
        return np.abs(np.hstack([getattr(self.prior, name) for name in self.fields]))

    def prior_at(self, values: np.ndarray) -> DummyPrior:
        changes: dict[str, Any] = {}
        for name in self.fields:
            old = getattr(self.prior, name)
            taken, values = np.split(values, [np.size(old)])
            signed = np.where(np.asarray(old) < 0, -taken, taken).tolist()
            changes[name] = tuple(signed) if isinstance(old, tuple) else signed[0]
        return replace(self.prior, **changes)

    def log_density(self, sample: Sample, values: np.ndarray) -> float:
        try:
            return self.prior_at(values).posterior(sample).density().log
        except DependentColumn:  # so extreme a prior that it is singular to rounding
            return -np.inf
