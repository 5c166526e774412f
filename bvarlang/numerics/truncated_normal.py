"""Exact draws from a multivariate normal distribution within a box, by minimax tilting (Botev 2017).

Write x = L z, with L lower triangular and z standard normal. Each z_k in turn is proposed from a shifted
normal, truncated to the interval that keeps x_k within its bounds. The shifts are chosen so that the weight
of a proposal varies as little as it can, and rejection then makes the draw exact. The cost does not depend
on how improbable the box is. All functions take a stack of problems, and return one result for each.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

_LOG_ROOT_OF_TWO_PI = math.log(2 * math.pi) / 2
_NEWTON_STEPS, _HALVINGS, _CLOSE_ENOUGH = 60, 25, 1e-3


def _mirrored(lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A sign, and the interval times that sign: it lies mostly below 0, where log Φ loses no digits."""
    flipped = lower > -upper
    return np.where(flipped, -1.0, 1.0), np.where(flipped, -upper, lower), np.where(flipped, -lower, upper)


def log_probability(lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The log of the probability that a standard normal lies between the bounds."""
    _, lower, upper = _mirrored(lower, upper)
    below_upper = log_ndtr(upper)
    return below_upper + np.log(-np.expm1(log_ndtr(lower) - below_upper))


def quantile(lower: np.ndarray, upper: np.ndarray, uniform: np.ndarray) -> np.ndarray:
    """A draw of the standard normal between the bounds, made from a uniform number in [0, 1)."""
    sign, lower, upper = _mirrored(lower, upper)
    below_upper = log_ndtr(upper)
    share = np.log1p(uniform * np.expm1(log_ndtr(lower) - below_upper))
    return sign * np.clip(ndtri_exp(below_upper + share), lower, upper)


def _moments(lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the variance of the standard normal between the bounds."""
    log_mass = log_probability(lower, upper) + _LOG_ROOT_OF_TWO_PI
    at_lower, at_upper = np.exp(-(lower**2) / 2 - log_mass), np.exp(-(upper**2) / 2 - log_mass)
    mean = np.clip(at_lower - at_upper, lower, upper)
    ends = np.where(at_lower > 0, lower, 0) * at_lower - np.where(at_upper > 0, upper, 0) * at_upper
    return mean, np.clip(1 + ends - mean**2, 1e-12, 1)


def _ordered_factor(root: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An order that takes the least probable bound first, and the Cholesky factor in that order.

    The order is Genz's (1992). It leaves the distribution as it is, and raises the acceptance rate.
    """
    count, size = lower.shape
    each, left, centre = np.arange(count), root.copy(), np.zeros_like(lower)
    order, columns = np.zeros((count, size), dtype=int), np.zeros((count, size, size))
    taken = np.zeros((count, size), dtype=bool)
    for step in range(size):
        spread = np.where(taken, 1.0, np.linalg.norm(left, axis=2))
        low, high = (lower - centre) / spread, (upper - centre) / spread
        order[:, step] = chosen = np.where(taken, np.inf, log_probability(low, high)).argmin(axis=1)
        taken[each, chosen] = True
        direction = left[each, chosen] / spread[each, chosen, None]
        columns[:, :, step] = column = (left @ direction[:, :, None])[:, :, 0]
        left -= column[:, :, None] * direction[:, None, :]
        centre += column * _moments(low[each, chosen], high[each, chosen])[0][:, None]
    return order, np.tril(columns[each[:, None], order])


def _saddle_point(unit: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The shifts t of the intervals at Botev's saddle point, by Newton's method with step halving.

    With m(t) the truncated means and C = L L', his equations reduce to t = (C - I) m(t). Any t gives exact
    draws, so a solution that has not quite converged only lowers the acceptance rate.
    """
    identity = np.eye(lower.shape[1])
    coupling = unit @ unit.mT - identity

    def residual(shifts: np.ndarray, which: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mean, variance = _moments(lower[which] - shifts, upper[which] - shifts)
        return shifts - (coupling[which] @ mean[:, :, None])[:, :, 0], variance

    shifts, open_ = np.zeros_like(lower), np.arange(len(lower))
    for _ in range(_NEWTON_STEPS):
        errors, variance = residual(shifts[open_], open_)
        sizes = np.linalg.norm(errors, axis=1)
        unsolved = sizes > _CLOSE_ENOUGH
        if not unsolved.any():
            break
        open_, errors, variance, sizes = (each[unsolved] for each in (open_, errors, variance, sizes))
        jacobian = identity + coupling[open_] * (1 - variance[:, None, :])
        steps, searching = np.linalg.solve(jacobian, errors[:, :, None])[:, :, 0], np.arange(len(open_))
        for halvings in range(_HALVINGS):
            which = open_[searching]
            tried = shifts[which] - steps[searching] / 2**halvings
            better = np.linalg.norm(residual(tried, which)[0], axis=1) < sizes[searching]
            shifts[which[better]] = tried[better]
            if not len(searching := searching[~better]):
                break
        open_ = np.delete(open_, searching)
    return shifts


class TruncatedNormal:
    """x = root z, given lower <= x <= upper. `root` is (problems, size, size) and has full rank."""

    def __init__(self, root: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self._order, factor = _ordered_factor(root, lower, upper)
        self._scales = np.diagonal(factor, axis1=1, axis2=2)
        self._lower, self._upper = (
            np.take_along_axis(bound, self._order, axis=1) / self._scales for bound in (lower, upper)
        )
        self._unit = factor / self._scales[:, :, None]
        self._shifts = _saddle_point(self._unit, self._lower, self._upper)
        at_saddle = self._lower - self._shifts, self._upper - self._shifts
        self._log_masses, self._slopes = log_probability(*at_saddle), _moments(*at_saddle)[0]
        self._tilts = (self._slopes[:, None, :] @ np.tril(self._unit, -1))[:, 0]

    def propose(
        self, which: np.ndarray, tries: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Proposals (which, tries, size) for these problems, and whether each is accepted as an exact draw.

        The log probability of an interval is concave in its shift, so it lies below its tangent at the
        saddle point. The sum of those shortfalls is the log of the probability of acceptance.
        """
        unit, size = self._unit[which], self._lower.shape[1]
        noise, log_acceptance = np.zeros((len(which), size, tries)), np.zeros((len(which), tries))
        for step in range(size):
            at = which[:, None], step
            shift = (unit[:, step, None, :step] @ noise[:, :step])[:, 0] + self._tilts[at]
            lower, upper = self._lower[at] - shift, self._upper[at] - shift
            noise[:, step] = self._tilts[at] + quantile(lower, upper, rng.random(shift.shape))
            tangent = self._log_masses[at] + self._slopes[at] * (shift - self._shifts[at])
            log_acceptance += log_probability(lower, upper) - tangent
        ordered = (unit @ noise) * self._scales[which, :, None]
        proposals = np.take_along_axis(ordered, np.argsort(self._order[which])[:, :, None], axis=1)
        return proposals.mT, -rng.standard_exponential(log_acceptance.shape) < log_acceptance
