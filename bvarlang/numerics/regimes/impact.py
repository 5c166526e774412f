"""The impact matrix B, from covariance matrices Σ_r = B Λ_r B' and from zeros; and the names of its shocks.

Arrays hold B with a column for each shock. Its inverse W = A₀' has a row for each shock's equation.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.linalg import diagonal, unit_rows

_SETTLED = 1e-9
_MOST_ITERATIONS = 400
_MOST_HALVINGS = 12
_LEAST_CURVATURE = 1e-7  # along a rotation, which only the zeros or the variances pin down
_LARGEST_STEP = 0.5
_NEARLY_MET = 0.01  # the largest violation of a zero, from 0 to 1, at which a search has settled


@dataclass(frozen=True, eq=False)
class Zeros:
    """Each zero says `weights @ B[:, shock] = 0` or, if it is on a coefficient, `W[shock] @ weights = 0`."""

    shocks: np.ndarray  # (zeros,)
    on_coefficient: np.ndarray  # (zeros,)
    weights: np.ndarray  # (1 or models, zeros, n); those of later responses differ from model to model

    def __len__(self) -> int:
        return len(self.shocks)

    def of_models(self, index: np.ndarray) -> Zeros:
        return (
            self if len(self.weights) == 1 else Zeros(self.shocks, self.on_coefficient, self.weights[index])
        )

    def of_shock(self, shock: int) -> np.ndarray:
        return self.weights[0, self.shocks == shock]

    def across_shocks(self, impact: np.ndarray) -> np.ndarray:
        """(models, zeros, n): each restricted quantity for every shock, scaled to length 1."""
        by_response, by_coefficient = self.weights @ impact, self.weights @ np.linalg.inv(impact).mT
        return unit_rows(np.where(self.on_coefficient[:, None], by_coefficient, by_response))

    def violations(self, impact: np.ndarray) -> np.ndarray:
        return self.across_shocks(impact)[:, np.arange(len(self)), self.shocks]

    def gradients(self, impact: np.ndarray) -> np.ndarray:
        """(models, zeros, n, n): how the violations change when W becomes (I + E) W."""
        rows = self.across_shocks(impact)
        others = 1 - np.eye(impact.shape[-1])
        cells = np.eye(impact.shape[-1])[self.shocks, :, None] * rows[:, :, None] * others
        return np.where(self.on_coefficient[:, None, None], cells, -cells.mT)

    def met_exactly(self, impact: np.ndarray) -> np.ndarray:
        """Impact matrices that nearly meet the zeros, moved the least that meets them to rounding."""
        for _ in range(2 if len(self) and len(impact) else 0):
            rows = self.gradients(impact).reshape(len(impact), len(self), -1)
            weights = np.linalg.solve(
                rows @ rows.mT + 1e-10 * np.eye(len(self)), self.violations(impact)[..., None]
            )
            impact = impact + impact @ (weights.mT @ rows).reshape(impact.shape)
        return impact

    def rank(self, impact: np.ndarray) -> tuple[int, int]:
        """At a B that meets them: how many zeros are independent, and how many rotations they fix."""
        cells = self.gradients(impact[None])[0]
        matrices = (each.reshape(len(self), -1) for each in (cells, cells - cells.mT))
        independent, rotations = (int(np.linalg.matrix_rank(each, tol=1e-7)) for each in matrices)
        return independent, rotations


class Identification(NamedTuple):
    """What a pattern of zeros achieves at almost every B that meets it."""

    lacking: int  # directions in which the shocks can still be rotated
    extra: int  # independent zeros beyond those that fix the rotation; these restrict Σ
    is_global: bool  # it meets the rank condition of Rubio-Ramírez, Waggoner and Zha (2010)


def identification_by(zeros: Zeros) -> Identification | None:
    """None if no invertible matrix has these zeros."""
    n = zeros.weights.shape[2]
    if not len(zeros):
        return Identification(n * (n - 1) // 2, 0, n == 1)
    if (impact := _generic_impact(zeros)) is None:
        return None
    independent, rotations = zeros.rank(impact)
    across, unknown = zeros.across_shocks(impact[None])[0], list(range(n))

    def is_pinned(shock: int) -> bool:
        """Its zeros tell it from every mixture with the shocks that are not yet identified."""
        rows = across[zeros.shocks == shock][:, unknown]
        return (np.linalg.matrix_rank(rows, tol=1e-7) if rows.size else 0) == len(unknown) - 1

    while pinned := list(filter(is_pinned, unknown)):
        unknown.remove(pinned[0])
    return Identification(n * (n - 1) // 2 - rotations, independent - rotations, not unknown)


def _generic_impact(zeros: Zeros) -> np.ndarray | None:
    """A random B, moved onto the zeros by Newton's method."""
    n, rng = zeros.weights.shape[2], np.random.default_rng(0)
    for _ in range(20):
        impact = np.linalg.qr(rng.standard_normal((1, n, n)))[0] + 0.3 * rng.standard_normal((n, n)) / n**0.5
        for _ in range(60):
            if np.linalg.cond(impact[0]) > 1e4:
                break
            violations = zeros.violations(impact)[0]
            if np.abs(violations).max() < 1e-12:
                return impact[0]
            step = np.linalg.lstsq(
                zeros.gradients(impact)[0].reshape(len(zeros), -1), violations, rcond=1e-6
            )[0]
            impact = impact @ (np.eye(n) + step.reshape(n, n) / max(1, 2 * np.abs(step).max()))
            impact /= np.linalg.norm(impact, axis=1)
    return None


def shock_covariances(impact: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """(models, regimes, n, n): W Σ_r W'."""
    whitening = np.linalg.inv(impact)[:, None]
    return whitening @ covariances @ whitening.mT


def log_fit(impact: np.ndarray, covariances: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The log likelihood of one observation with the best Λ_r, but for its constant -n (1 + log 2π) / 2."""
    log_variances = np.log(diagonal(shock_covariances(impact, covariances))).sum(axis=2)
    return -np.linalg.slogdet(impact)[1] - (shares * log_variances).sum(axis=1) / 2


def most_likely_impact(
    start: np.ndarray,
    covariances: np.ndarray,
    shares: np.ndarray,
    zeros: Zeros,
    iterations: int = _MOST_ITERATIONS,
) -> tuple[np.ndarray, np.ndarray]:
    """The B (models, n, n) that maximises the likelihood under the zeros, and for which models it settled.

    `covariances` (models, regimes, n, n) are those of the residuals, and `shares` (models, regimes) the
    regimes' shares of the sample. Each shock comes out with variance 1 over the whole sample. This is the
    method of scoring, in steps W → (I + E) W, which do not depend on the units of the series.
    """
    impact, moving = _sized(start, covariances, shares), np.arange(len(start))
    settled = np.zeros(len(start), dtype=bool)
    for _ in range(iterations):
        given = covariances[moving], shares[moving], zeros.of_models(moving)
        step, penalty = _scoring_step(impact[moving], *given)
        size = np.abs(step).max(axis=(1, 2))
        step = np.nan_to_num(step * (_LARGEST_STEP / np.maximum(size, _LARGEST_STEP))[:, None, None])
        impact[moving], improved = _line_search(impact[moving], step, penalty, *given)
        settled[moving] = (size < _SETTLED) | (~improved & (size < _SETTLED**0.5))
        moving = moving[improved & ~settled[moving]]
        if not moving.size:
            break
    if len(zeros):  # a search also stands still where a zero is broken as far as it can be
        settled &= np.abs(zeros.violations(impact)).max(axis=1) < _NEARLY_MET
    impact[settled] = zeros.of_models(np.flatnonzero(settled)).met_exactly(impact[settled])
    return impact, settled


def _sized(impact: np.ndarray, covariances: np.ndarray, shares: np.ndarray) -> np.ndarray:
    return impact * np.sqrt(shares[:, None] @ diagonal(shock_covariances(impact, covariances)))


def _scoring_step(
    impact: np.ndarray, covariances: np.ndarray, shares: np.ndarray, zeros: Zeros
) -> tuple[np.ndarray, np.ndarray]:
    """E, and a price of violating the zeros at which it is an improvement."""
    moments, others = shock_covariances(impact, covariances), 1 - np.eye(impact.shape[-1])
    variances = diagonal(moments)
    weights = shares[..., None] / variances
    score = -(weights[..., None] * moments).sum(axis=1) * others
    # The information matrix ties E_ij to E_ji alone, with the block [[own_ij, 1], [1, own_ji]].
    own = (weights.mT @ variances + _LEAST_CURVATURE)[:, None]

    def solved(cells: np.ndarray) -> np.ndarray:
        return (own.mT * cells - cells.mT) / (own * own.mT - 1)

    step = solved(score[:, None])[:, 0]
    if not len(zeros):
        return step, np.zeros(len(impact))
    gradients = zeros.gradients(impact)
    rows, directions = (each.reshape(len(impact), len(zeros), -1) for each in (gradients, solved(gradients)))
    excess = rows @ step.reshape(len(impact), -1, 1) + zeros.violations(impact)[..., None]
    multipliers = np.linalg.solve(rows @ directions.mT + 1e-7 * np.eye(len(zeros)), excess)
    step -= (multipliers.mT @ directions).reshape(step.shape)
    return step, 2 * np.abs(multipliers).max(axis=(1, 2)) + 0.1


def _line_search(
    impact: np.ndarray,
    step: np.ndarray,
    penalty: np.ndarray,
    covariances: np.ndarray,
    shares: np.ndarray,
    zeros: Zeros,
) -> tuple[np.ndarray, np.ndarray]:
    def merit(candidates: np.ndarray, at: np.ndarray) -> np.ndarray:
        violations = np.abs(zeros.of_models(at).violations(candidates)).sum(axis=1) if len(zeros) else 0
        return log_fit(candidates, covariances[at], shares[at]) - penalty[at] * violations

    identity, found, waiting = np.eye(impact.shape[-1]), impact.copy(), np.arange(len(impact))
    before = merit(impact, waiting)
    for halvings in range(_MOST_HALVINGS):
        change = step[waiting] / 2**halvings
        # Either form is right to first order. Each keeps the zeros of its own kind exactly.
        factor = np.linalg.inv(identity + change) if zeros.on_coefficient.all() else identity - change
        candidates = impact[waiting] @ factor
        better = merit(candidates, waiting) > before[waiting] - 1e-14
        found[waiting[better]] = candidates[better]
        if not (waiting := waiting[~better]).size:
            break
    return _sized(found, covariances, shares), ~np.isin(np.arange(len(impact)), waiting)


def local_maxima(covariances: np.ndarray, shares: np.ndarray, zeros: Zeros, starts: int = 40) -> np.ndarray:
    """Of one model: the B that searches from scattered starts settle at, the most likely first."""
    n = covariances.shape[-1]
    root = np.linalg.cholesky(np.tensordot(shares, covariances, 1))
    rotations = np.linalg.qr(np.random.default_rng(0).standard_normal((starts if len(zeros) else 4, n, n)))[0]
    rotations[0] = np.eye(n) if len(zeros) else _separating(root, covariances)
    stacked = np.repeat(covariances[None], len(rotations), axis=0), np.tile(shares, (len(rotations), 1))
    impacts, settled = most_likely_impact(root @ rotations, *stacked, zeros)
    heights = log_fit(impacts, *stacked)[settled]
    return impacts[settled][np.argsort((heights.max(initial=-np.inf) - heights).round(8), kind="stable")]


def _separating(root: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """The rotation that makes the last regime's covariance diagonal: with two regimes, the maximum itself."""
    return np.linalg.eigh(shock_covariances(root[None], covariances[None])[0, -1])[1]


def exact_impacts(
    roots: np.ndarray, rotation: np.ndarray, zeros: Zeros, tries: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each Σ = L L' the B with B B' = Σ under zeros that just identify it, and whether there is one.

    The search starts at L times the rotation, and then for `tries` more times at random.
    """
    impacts, waiting, rng = roots @ rotation, np.arange(len(roots)), np.random.default_rng(0)
    for attempt in range(1 + tries):
        own, start = (
            roots[waiting],
            np.linalg.qr(rng.standard_normal(rotation.shape))[0] if attempt else rotation,
        )
        covariances = (own @ own.mT)[:, None]
        found, settled = most_likely_impact(
            own @ start, covariances, np.ones((len(own), 1)), zeros.of_models(waiting), 60
        )
        misfit = np.abs(shock_covariances(found, covariances)[:, 0] - np.eye(len(rotation))).max(axis=(1, 2))
        impacts[waiting] = found
        if not (waiting := waiting[~(settled & (misfit < 1e-6))]).size:
            break
    return impacts, ~np.isin(np.arange(len(roots)), waiting)


def alike_variances(variances: np.ndarray, counts: np.ndarray, kurtoses: np.ndarray) -> np.ndarray:
    """(n, n): p-values of the hypothesis that two shocks' variances change in the same proportions.

    It is the test of Lütkepohl, Meitz, Netšunajev and Saikkonen (2021) for a pair, in its Wald form, from the
    variances (regimes, n), the observations in each regime, and each shock's kurtosis within the regimes.
    """
    from scipy.special import chdtrc

    gaps = np.log(variances[:, :, None] / variances[:, None])
    gaps -= np.average(gaps, axis=0, weights=counts)
    spread = np.maximum(kurtoses, 3) - 1  # the variance of one squared shock
    statistics = np.tensordot(counts, gaps**2, 1) / (spread + spread[:, None])
    return chdtrc(2 * (len(counts) - 1), statistics)


# Shocks have no order or sign of their own


def best_assignment(gains: np.ndarray) -> np.ndarray:
    """For each row of a square matrix its own column, such that the sum of these cells is largest."""
    favourites = gains.argmax(axis=1)
    if len(set(favourites.tolist())) == len(gains):
        return favourites
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment(gains, maximize=True)[1]


def named_after_variables(impact: np.ndarray) -> np.ndarray:
    """The signed permutation P for which shock j of B P explains most of variable j, and raises it."""
    order = best_assignment(unit_rows(impact) ** 2)
    return np.eye(len(impact))[:, order] * np.where(impact[np.arange(len(impact)), order] < 0, -1, 1)


def like_reference(
    whitening: np.ndarray, reference: np.ndarray, reorder: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The order and signs that bring the shocks of W closest to those of a reference impact matrix.

    The signs are those of Waggoner and Zha (2003): the diagonal of A₀⁻¹ Â₀ is positive.
    """
    overlap = np.linalg.inv(whitening @ reference)  # (reference's shock, shock)
    order = best_assignment(unit_rows(overlap.T).T ** 2) if reorder else np.arange(len(overlap))
    return order, np.where(overlap[np.arange(len(overlap)), order] < 0, -1.0, 1.0)
