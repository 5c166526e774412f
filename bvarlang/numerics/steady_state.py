"""The VAR around its steady state, y_t - Ψ d_t = Σ Φ_l (y_t-l - Ψ d_t-l) + u_t (Villani 2009).

The vector d holds a 1 and the exogenous series. The draws are kept in the usual form of a VAR, with the lags
of d among its regressors.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.chain import ChainState, Step
from bvarlang.numerics.sampler.independent_steps import normal_move
from bvarlang.numerics.sampler.quantities import PHI, TERM, VARIABLE, Quantity

STEADY_STATE = "steady state"  # among the latent values: (draws, 1 + exogenous series, n)
_VAGUE = 10  # the default prior's standard deviation, in those of the series
_WIDTH_OF_95 = 2 * NormalDist().inv_cdf(0.975)


@dataclass(frozen=True)
class Belief:
    """An element of Ψ lies between these bounds with 95% probability."""

    term: int  # 0 for the constant
    variable: int
    lower: float
    upper: float


@dataclass(frozen=True)
class SteadyState:
    beliefs: tuple[Belief, ...]

    def prior(self, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
        """The mean and standard deviation of each element of Ψ."""
        seen = sample.seen_in_rows_units()[sample.lags + sample.training :]
        mean = np.zeros((1 + sample.exogenous.shape[1], sample.n))
        mean[0] = np.nanmean(seen, axis=0)
        deviations = np.tile(_VAGUE * np.nanstd(seen, axis=0, ddof=1), (len(mean), 1))
        for each in self.beliefs:
            mean[each.term, each.variable] = (each.lower + each.upper) / 2
            deviations[each.term, each.variable] = (each.upper - each.lower) / _WIDTH_OF_95
        return mean, deviations

    def step(self, sample: Sample) -> Step:
        return _SteadyStateStep(*self.prior(sample), sample)


def with_implied_terms(lag_coefficients: np.ndarray, steady_state: np.ndarray) -> np.ndarray:
    """Φ in the usual form: the lags, the constant Ψ_0 (I - Σ Φ_l), Ψ for d_t, then -Ψ Φ_l for each d_t-l."""
    n = steady_state.shape[1]
    carried = steady_state @ lag_coefficients.reshape(-1, n, n)
    constant = steady_state[:1] - carried[:, :1].sum(axis=0)
    return np.vstack([lag_coefficients, constant, steady_state[1:], -carried[:, 1:].reshape(-1, n)])


class _SteadyStateStep(Step):
    """Draws Ψ. Given Φ the residuals are linear in it, so its conditional posterior is normal."""

    def __init__(self, mean: np.ndarray, deviations: np.ndarray, sample: Sample) -> None:
        self.mean, self.precision = mean, deviations.ravel() ** -2
        terms, lags = sample.deterministic_from_first_lag, sample.lags
        by_lag = [terms[lags - lag : len(terms) - lag] for lag in range(lags + 1)]
        self.terms = np.stack(by_lag, axis=2).reshape(-1, lags + 1)  # by row, then by term

    def quantities(self) -> Sequence[Quantity]:
        phi = replace(PHI, read=lambda state: with_implied_terms(state.phi, np.asarray(state.steady_state)))
        steady_state = Quantity(
            STEADY_STATE,
            (TERM, VARIABLE),
            "steady state of {1} ({0})",
            read=lambda state: np.asarray(state.steady_state),
            group="steady state",
            in_forecasts=True,
            shown="steady_state",
        )
        return [phi, steady_state]

    def consistent_point(self, point: Parameters) -> Parameters:
        """Its constant is the one with which the VAR settles at the mean Ψ."""
        assert point.latent
        phi = with_implied_terms(point.lag_coefficients[0], point.latent.get(STEADY_STATE)[0])
        return replace(point, phi=phi[None])

    def start(self, state: ChainState) -> None:
        if state.steady_state is None:
            state.set_data(state.series, self.mean)

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        current, n = state.steady_state, state.n
        assert current is not None
        effects = (self.terms @ state.lag_polynomial().reshape(-1, n * n)).reshape(-1, current.size, n)
        design = (effects / state.scales[:, None]).transpose(1, 0, 2).reshape(current.size, -1)
        gradient = design @ state.shocks().ravel() + self.precision * (self.mean - current).ravel()
        move = normal_move(design @ design.T + np.diag(self.precision), gradient, rng)
        state.set_data(state.series, current + move.reshape(current.shape))
