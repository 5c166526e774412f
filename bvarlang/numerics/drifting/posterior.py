"""What is kept of the drifting VAR's chain, how the chain is judged, and its one model for Point results."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from bvarlang.numerics.drifting.steps import A_PATH, DEVIATIONS
from bvarlang.numerics.drifting.variation import PHI_PATH, ROOT_PATH, WALKS, covariance_roots
from bvarlang.numerics.linalg import diagonal
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.sampler.chain import ChainState
from bvarlang.numerics.sampler.diagnostics import ChainDiagnostics, diagnose_groups
from bvarlang.numerics.sampler.gibbs import GibbsPosterior

# How many values of a path are judged. One date's volatility may mix far worse than its neighbours'.
_COEFFICIENTS_JUDGED, _ROOTS_JUDGED = 150, 3000


class DriftingPosterior(GibbsPosterior):
    """The Φ and Σ of its draws are those of the last row."""

    def _keep(self, state: ChainState) -> dict[str, np.ndarray]:
        phi, roots = state.paths[PHI_PATH], covariance_roots(state.paths[A_PATH], state.paths[DEVIATIONS])
        steps = {name: state.values[name] for name in WALKS}
        return {"phi": phi[-1], "root": roots[-1], PHI_PATH: phi, ROOT_PATH: roots, **steps}

    def _judged(self, values: dict[str, np.ndarray]) -> ChainDiagnostics:
        """By the paths, of which results are made. Q, S and W mix more slowly, and matter less."""
        roots = _at_some_dates(values[ROOT_PATH], _ROOTS_JUDGED)
        deviations, (row, column) = diagonal(roots), np.tril_indices(self.sample.n, -1)
        groups = {
            "coefficients": _at_some_dates(values[PHI_PATH], _COEFFICIENTS_JUDGED),
            "impacts": roots[:, :, row, column] / deviations[:, :, column],
            "volatilities": np.log(deviations),
        }
        traces = np.hstack([diagonal(self.kept.phi[:, : self.sample.n]), diagonal(self.kept.sigma)])
        return diagnose_groups(traces, groups)

    @cached_property
    def _point(self) -> Parameters:
        """The mean Φ and the mean Σ of every date."""
        point, latent = self.kept.mean(), self.kept.latent
        assert point.latent and latent
        by_date = latent.values[ROOT_PATH].transpose(1, 2, 0, 3)
        side_by_side = (each.reshape(self.sample.n, -1) for each in by_date)
        roots = np.linalg.cholesky([each @ each.T / len(self.kept) for each in side_by_side])
        values = {**point.latent.values, ROOT_PATH: roots[None]}
        return replace(point, latent=replace(point.latent, values=values))


def _at_some_dates(paths: np.ndarray, values: int) -> np.ndarray:
    """Evenly spaced ones, the first and the last included."""
    dates = np.linspace(0, paths.shape[1] - 1, max(3, values // paths[0, 0].size))
    return paths[:, np.unique(dates.round().astype(int))]
