"""Whether a Markov chain can be trusted (Gelman et al., Bayesian Data Analysis, 3rd ed., chapter 11)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import field

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.parallel import in_parallel, slices

_NUMBERS_IN_CACHE = 100_000


@dataclass(frozen=True, eq=False)
class ChainDiagnostics:
    traces: np.ndarray  # (draws, quantities): the few that are worth a plot
    effective_draws: float  # the least over all parameters
    r_hat: float  # the greatest
    acceptance: float | None = None
    # Of the traces, unless they are each series' first own lag and then its variance.
    names: tuple[str, ...] = ()
    hyperparameters: np.ndarray | None = None  # (draws, fields), where they are not the traces
    groups: Mapping[str, ChainDiagnostics] = field(
        default_factory=dict
    )  # the verdict on each kind of quantity
    slowest: str = ""  # the group that mixes worst
    of_forecasts: ChainDiagnostics | None = (
        None  # the verdict on what forecasts are made of, if that is less than all
    )


def diagnose(traces: np.ndarray, *others: np.ndarray, acceptance: float | None = None) -> ChainDiagnostics:
    """Judge a chain by the worst of its traces and of its other parameters, each (draws, ...)."""
    if len(traces) < 4:
        return ChainDiagnostics(traces, 1.0, np.inf, acceptance)
    columns = [values.reshape(len(values), -1) for values in (traces, *others)]
    blocks = [c[:, part] for c in columns for part in slices(c.shape[1], _NUMBERS_IN_CACHE // len(traces))]
    sizes, r_hats = zip(*in_parallel(_worst, blocks), strict=True)
    return ChainDiagnostics(traces, min(sizes), max(r_hats), acceptance)


def _worst(draws: np.ndarray) -> tuple[float, float]:
    by_column = np.asfortranarray(draws)
    return float(effective_size(by_column).min()), float(split_r_hat(by_column).max())


def diagnose_groups(traces: np.ndarray, groups: Mapping[str, np.ndarray]) -> ChainDiagnostics:
    """Likewise by named groups of quantities, of which the slowest is named."""
    return worst_of(traces, {name: diagnose(draws) for name, draws in groups.items() if draws.size})


def worst_of(traces: np.ndarray, groups: Mapping[str, ChainDiagnostics]) -> ChainDiagnostics:
    slowest = min(groups, key=lambda name: groups[name].effective_draws)
    r_hat = max(each.r_hat for each in groups.values())
    return ChainDiagnostics(traces, groups[slowest].effective_draws, r_hat, groups=groups, slowest=slowest)


def effective_size(draws: np.ndarray) -> np.ndarray:
    """For each column, summing autocorrelations in pairs while they are positive and fall (Geyer 1992)."""
    count = len(draws)
    spectrum = np.fft.rfft(draws - draws.mean(axis=0), 2 * count, axis=0)
    covariances = np.fft.irfft(spectrum * spectrum.conj(), axis=0)[: count // 2 * 2]
    moving = np.ptp(draws, axis=0) > 0
    pairs = (covariances[::2] + covariances[1::2]) / np.where(moving, covariances[0], 1)
    time = 2 * np.maximum(np.minimum.accumulate(pairs), 0).sum(axis=0) - 1
    return np.where(moving, count / np.maximum(time, 1), 1.0)


def split_r_hat(draws: np.ndarray) -> np.ndarray:
    """For each column, how much wider the whole chain is than each of its halves."""
    length = len(draws) // 2
    halves = np.stack([draws[:length], draws[-length:]])
    within = halves.var(axis=1, ddof=1).mean(axis=0)
    pooled = within * (length - 1) / length + halves.mean(axis=1).var(axis=0, ddof=1)
    return np.sqrt(np.divide(pooled, within, out=np.full_like(within, np.inf), where=within > 0))
