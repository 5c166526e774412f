"""The search for the hyperparameters that maximise a density."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any

import numpy as np

from bvarlang.numerics.linalg import first_dependent
from bvarlang.numerics.priors.conjugate import DummyPrior, NormalInverseWishart, log_density
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.modes import lattice, peaks

LOWEST, HIGHEST = 1e-4, 100.0
_BOUNDS = np.log(LOWEST), np.log(HIGHEST)
_SCAN = np.linspace(*_BOUNDS, 13)
_GRID_POINTS = {1: 25, 2: 9, 3: 5, 4: 4}  # along each axis; in more dimensions a grid is too dear
_UNDEFINED = 1e30

Loss = Callable[[np.ndarray], float]  # of the logs of the values
Place = tuple[float, np.ndarray]  # a loss, and where it is


def maximise(objective: Callable[[np.ndarray], float], start: np.ndarray) -> np.ndarray:
    """The best positive values in range. One on which the objective does not depend keeps its start.

    A density often has several peaks, such as loose lags with tight persistence and the reverse. So
    climbs begin at `start` and at the peaks of a grid, and scans along each axis then check the winner.
    """

    def loss(logs: np.ndarray) -> float:
        value = objective(np.exp(logs))
        return -value if np.isfinite(value) else _UNDEFINED

    first = np.log(np.clip(start, LOWEST, HIGHEST))
    starts = [first, _scan(loss, loss(first), first)[1]]
    if points := _GRID_POINTS.get(len(start)):
        grid = lattice(np.linspace(*_BOUNDS, 2 * points + 1)[1::2], len(start))
        starts.extend(peaks(lambda places: -np.array(list(map(loss, places))), grid)[:3])
    least, logs = min((_climb(loss, each) for each in np.unique(starts, axis=0)), key=itemgetter(0))
    for _ in range(4):
        scanned, logs = _scan(loss, least, logs)
        if scanned > least - 1e-6:
            break
        least, logs = _climb(loss, logs)
    for moved in np.eye(len(logs), dtype=bool):
        if loss(back := np.where(moved, first, logs)) == loss(logs):
            logs = back
    return np.select([logs <= _BOUNDS[0], logs >= _BOUNDS[1]], [LOWEST, HIGHEST], np.exp(logs))


def _climb(loss: Loss, logs: np.ndarray) -> Place:
    from scipy.optimize import minimize

    # A wall of modest height lets the line search step back from where the objective is undefined.
    wall, options = loss(logs) + 1e3, {"eps": 1e-6, "ftol": 1e-11, "gtol": 1e-4}
    bounds = [_BOUNDS] * len(logs)
    top = minimize(lambda at: min(loss(at), wall), logs, method="L-BFGS-B", bounds=bounds, options=options)
    return float(top.fun), top.x


def _scan(loss: Loss, least: float, logs: np.ndarray) -> Place:
    for moved in np.eye(len(logs), dtype=bool):
        line = np.where(moved, _SCAN[:, None], logs)
        least, logs = min([(least, logs), *zip(map(loss, line), line, strict=True)], key=itemgetter(0))
    return least, logs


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
        """As `posterior(sample).density()`, but using that most of the rows already form triangles."""
        dummies, width = self.prior_at(values).dummies(sample), sample.k + sample.n
        others = dict(dummies.blocks)
        lags = others.pop("lags")
        triangle = np.vstack([lags, np.zeros((width - len(lags), width))])
        before = _factor_with(triangle, np.vstack(list(others.values())), triangular=False)
        if first_dependent(np.abs(before)) is not None:  # so extreme a prior that it is singular to rounding
            return -np.inf
        after = _factor_with(before, sample.factor[: sample.length], triangular=True)
        prior = NormalInverseWishart(before, sample.k, dummies.df)
        return float(log_density(prior, NormalInverseWishart(after, sample.k, dummies.df + sample.length)))


def _factor_with(triangle: np.ndarray, rows: np.ndarray, triangular: bool) -> np.ndarray:
    """The triangular factor, up to the signs of its rows, of an upper triangle stacked on more rows."""
    from scipy.linalg.lapack import dtpqrt

    if not len(rows):
        return triangle
    return dtpqrt(len(rows) * triangular, min(16, len(triangle)), triangle, rows)[0]
