"""Whether Markov chains can be trusted: R-hat and effective draws, and the quantities that mix worst.

The definitions are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021). Each chain is split in
two, so that one chain which drifts is caught too. Draws come as (draws, quantities), with the chains one
after another.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import field, replace
from functools import lru_cache

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.parallel import NUMBERS_IN_CACHE, in_parallel, slices
from bvarlang.numerics.sampler.quantities import PERIOD, Draws, Quantity

FEWEST_DRAWS = 4  # in each chain, for any of these figures to exist
_TAILS = 0.05, 0.95
_SUSPECTS = 12  # of a quantity's elements, by each warning sign
_ALL_BUT_STUCK = 20  # effective draws
_ALL_BUT_CERTAIN = 0.95  # the probability of one state, beyond which a few visits to others say nothing


def chain_lengths(draws: int, chains: int) -> list[int]:
    """How the chains share the draws. The first ones take any that are left over."""
    return [draws // chains + (chain < draws % chains) for chain in range(chains)]


def by_chain(draws: np.ndarray, chains: int) -> np.ndarray:
    """(quantities, chains, draws), with all chains cut to the length of the shortest."""
    length, starts = len(draws) // chains, np.cumsum([0, *chain_lengths(len(draws), chains)[:-1]])
    return np.stack([draws[start : start + length].T for start in starts], axis=1)


def _halves(chains: np.ndarray) -> np.ndarray:
    length = chains.shape[2] // 2
    return np.concatenate([chains[..., :length], chains[..., -length:]], axis=1)


def r_hat(draws: np.ndarray, chains: int = 1) -> np.ndarray:
    """The rank-normalised, folded, split R-hat.

    It exceeds 1 if the chains differ in location or in spread.
    """
    halves = _halves(by_chain(draws, chains))
    folded = np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True))
    of_spread = np.where(np.ptp(folded, axis=(1, 2)) > 0, _r_hat(_normal_scores(folded)), 0)
    return np.maximum(_r_hat(_normal_scores(halves)), of_spread)


def bulk_effective_size(draws: np.ndarray, chains: int = 1) -> np.ndarray:
    """How many independent draws would locate the centre of the distribution as well."""
    return _effective_size(_normal_scores(_halves(by_chain(draws, chains))))


def tail_effective_size(draws: np.ndarray, chains: int = 1) -> np.ndarray:
    """How many independent draws would locate its 5% and 95% quantiles as well."""
    values = by_chain(draws, chains)
    sizes = []
    for edge in np.quantile(values, _TAILS, axis=(1, 2), keepdims=True):
        below = _halves(values <= edge)
        # A discrete quantity may have no draw beyond its quantile, which is then known exactly.
        sizes.append(np.where(below.all(axis=(1, 2)), below[0].size, _effective_size(below.astype(float))))
    return np.minimum(*sizes)


def effective_size(draws: np.ndarray, chains: int = 1) -> np.ndarray:
    """How many independent draws would give the mean of each column as precisely."""
    if len(draws) < FEWEST_DRAWS * chains:
        return np.ones(draws.shape[1:])
    columns = draws.reshape(len(draws), -1).astype(float, copy=False)
    return _effective_size(_halves(by_chain(columns, chains))).reshape(draws.shape[1:])


def _warning_signs(draws: np.ndarray, chains: int) -> np.ndarray:
    """(3, quantities): quick measures that are largest for the columns that mix worst. No ranks are taken."""
    centred = draws - draws.mean(axis=0)
    halves = _halves(by_chain((centred / np.abs(centred).max(axis=0)).astype(np.float32), chains))
    return np.array([-_effective_size(halves), _r_hat(halves), _r_hat(np.abs(halves))])


def _r_hat(halves: np.ndarray) -> np.ndarray:
    length = halves.shape[2]
    within = halves.var(axis=2, ddof=1).mean(axis=1)
    pooled = within * (length - 1) / length + halves.mean(axis=2).var(axis=1, ddof=1)
    moves = np.ptp(halves, axis=2).any(axis=1)
    return np.sqrt(np.divide(pooled, within, out=np.full_like(within, np.inf), where=moves))


def _effective_size(halves: np.ndarray) -> np.ndarray:
    """Autocorrelations are summed in pairs, for as long as those are positive and fall (Geyer 1992).

    No column counts for more than its number of draws, and one that never moves counts for 1.
    """
    columns, parts, length = halves.shape
    means = halves.mean(axis=2)
    padded = _fast_length(2 * length)
    spectrum = np.fft.rfft(halves - means[..., None], padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    last = max((length - 3) // 2, 0)
    covariances = np.fft.irfft(power, padded)[:, : 2 * last + 2] / length
    within, pooled = covariances[:, :1] * length / (length - 1), covariances[:, 0] + means.var(axis=1, ddof=1)
    moves = np.ptp(halves, axis=(1, 2)) > 0
    correlations = 1 - (within - covariances) / np.where(moves, pooled, 1)[:, None]
    correlations[:, 0] = 1
    pairs = correlations[:, ::2] + correlations[:, 1::2]
    pairs[:, last] = 0
    end = np.argmax(pairs <= 0, axis=1)
    summed = np.maximum(np.minimum.accumulate(pairs, axis=1), 0).sum(axis=1)
    time = 2 * summed - 1 + np.maximum(correlations[np.arange(columns), 2 * end], 0)
    return np.where(moves, parts * length / np.maximum(time, 1), 1.0)


def _fast_length(least: int) -> int:
    """A length, no shorter than this, whose Fourier transform is quick."""
    return min(odd << ((least - 1) // odd).bit_length() for odd in (1, 3, 5, 9, 15, 25))


def _normal_scores(halves: np.ndarray) -> np.ndarray:
    """Each value replaced by the normal quantile of its rank. Equal values share the mean of their ranks."""
    values = halves.reshape(len(halves), -1)
    count, order = values.shape[1], np.argsort(values, axis=1)
    ordered, places = np.take_along_axis(values, order, axis=1), np.arange(count)
    rises = ordered[:, 1:] != ordered[:, :-1]
    doubled_ranks = 2 * places
    if not rises.all():
        ends = np.ones((len(values), 1), dtype=bool)
        first = np.maximum.accumulate(np.where(np.hstack([ends, rises]), places, 0), axis=1)
        last = np.minimum.accumulate(np.where(np.hstack([rises, ends]), places, count)[:, ::-1], axis=1)
        doubled_ranks = first + last[:, ::-1]
    scores = np.empty(values.shape)
    np.put_along_axis(scores, order, _score_table(count)[doubled_ranks], axis=1)
    return scores.reshape(halves.shape)


@lru_cache(maxsize=4)
def _score_table(count: int) -> np.ndarray:
    """Blom's normal scores of the ranks 1, 1.5, 2, ..., count."""
    from statistics import NormalDist

    shares = (np.arange(2, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4)
    return np.array(list(map(NormalDist().inv_cdf, shares.tolist())))


# The same figures, for all that a sampler has declared


@dataclass(frozen=True, eq=False)
class Sampled:
    """All that the chains drew."""

    quantities: Sequence[Quantity]
    kept: Draws  # the chains follow one another
    chains: int = 1
    acceptance: Mapping[str, float] = field(default_factory=dict)  # of Metropolis moves, by their quantity


@dataclass(frozen=True, eq=False)
class Element:
    """One number among the quantities, and how well the chains have explored it."""

    quantity: Quantity
    shape: tuple[int, ...]  # of the quantity
    cell: int  # its place in the flattened quantity
    trace: np.ndarray
    effective_draws: float  # in the bulk
    r_hat: float
    tail_effective_draws: float = 1.0  # worked out only where `every` element is judged


@dataclass(frozen=True, eq=False)
class ChainDiagnostics:
    """What every command says of its chains. It holds few draws, so that many can be gathered."""

    chains: int
    slowest: Element  # with the fewest effective draws
    least_settled: Element  # with the largest R-hat
    groups: Mapping[str, float]  # the fewest effective draws in each group of quantities
    traces: np.ndarray  # (draws, a few): the parameters that a graph of the chain always shows
    names: tuple[str, ...] = ()  # of those, unless they are each series' first own lag and then its variance
    acceptance: float | None = None  # of a chain that is Metropolis throughout
    hyperparameters: np.ndarray | None = None  # (draws, fields), where they are not the traces
    of_forecasts: ChainDiagnostics | None = None  # the verdict on what forecasts are made of

    @property
    def effective_draws(self) -> float:
        return self.slowest.effective_draws

    @property
    def r_hat(self) -> float:
        return self.least_settled.r_hat


def judge(sampled: Sampled, traces: np.ndarray) -> ChainDiagnostics:
    """Judge the chains by the quantities that results are made of."""
    decisive = [each for each in sampled.quantities if each.group and each.decisive]
    whole = _verdict(sampled, [found for each in decisive for found in elements(sampled, each)], traces)
    # Future shocks swamp the error in any one parameter, unless that is all but stuck.
    starts = [_at_the_end(each) for each in sampled.quantities if each.in_forecasts]
    if whole.effective_draws < _ALL_BUT_STUCK or not starts:
        return whole
    of_forecasts = [found for each, dates in starts for found in elements(sampled, each, last_date=dates)]
    return replace(whole, of_forecasts=_verdict(sampled, of_forecasts, traces))


def _at_the_end(quantity: Quantity) -> tuple[Quantity, bool]:
    is_path = quantity.axes[:1] == (PERIOD,)
    return replace(quantity, group=f"latest {quantity.group}") if is_path else quantity, is_path


def _verdict(sampled: Sampled, judged: Sequence[Element], traces: np.ndarray) -> ChainDiagnostics:
    if not judged:  # nothing has moved at all
        first = next(each for each in sampled.quantities if each.group)
        judged = [_stuck(first, first.draws(sampled.kept))]
    groups: dict[str, float] = {}
    for each in judged:
        groups[each.quantity.group] = min(each.effective_draws, groups.get(each.quantity.group, np.inf))
    ends = (min(judged, key=lambda each: each.effective_draws), max(judged, key=lambda each: each.r_hat))
    slowest, least_settled = (_without_other_draws(each) for each in ends)
    return ChainDiagnostics(sampled.chains, slowest, least_settled, groups, traces)


def _without_other_draws(element: Element) -> Element:
    """A view of the draws, or a function that reads them, would keep them all in memory."""
    return replace(
        element, trace=element.trace.copy(), quantity=replace(element.quantity, read=None, derive=None)
    )


def elements(
    sampled: Sampled, quantity: Quantity, every: bool = False, last_date: bool = False
) -> list[Element]:
    """The figures of `every` element that moves, or only of those that quicker measures single out."""
    draws, chains = quantity.draws(sampled.kept), sampled.chains
    columns = draws.reshape(len(draws), -1)
    if not columns.size:
        return []
    if len(draws) < FEWEST_DRAWS * chains:
        return [_stuck(quantity, draws)]
    cells = _moving_cells(quantity, columns, columns.shape[1] - draws[0, -1].size if last_date else 0)
    if not cells.size:  # it is fixed by design, unless every proposal to move it was rejected
        return [_stuck(quantity, draws)] if sampled.acceptance.get(quantity.name) == 0 else []
    if not every and len(cells) > 3 * _SUSPECTS:
        signs = _in_blocks(lambda block: _warning_signs(_tamed(quantity, block), chains), columns, cells)
        cells = cells[np.unique(np.argsort(-signs, axis=1)[:, :_SUSPECTS])]
    wanted = (bulk_effective_size, r_hat, tail_effective_size) if every else (bulk_effective_size, r_hat)
    figures = _in_blocks(lambda block: np.array([each(block, chains) for each in wanted]), columns, cells)
    return [
        Element(quantity, draws.shape[1:], cell, columns[:, cell], *own)
        for cell, own in zip(cells.tolist(), figures.T.tolist(), strict=True)
    ]


def _stuck(quantity: Quantity, draws: np.ndarray) -> Element:
    return Element(quantity, draws.shape[1:], 0, draws.reshape(len(draws), -1)[:, 0], 1.0, np.inf)


def _moving_cells(quantity: Quantity, columns: np.ndarray, first: int) -> np.ndarray:
    """Those from `first` on that the chain moves: all, or evenly spaced ones that include the last."""
    columns = columns[:, first:]
    if quantity.states:
        shares = [(columns == state).mean(axis=0) for state in range(quantity.states)]
        moves = np.max(shares, axis=0) < _ALL_BUT_CERTAIN
    else:
        moves = np.ptp(columns, axis=0) > 1e-11 * np.abs(columns[0])
    cells = first + np.flatnonzero(moves)
    if quantity.most_judged is None or len(cells) <= quantity.most_judged:
        return cells
    # Rounded places, unlike a fixed stride, cannot fall on one series only.
    spaced = np.linspace(0, len(cells) - 1, quantity.most_judged).round().astype(int)
    return cells[spaced]


def _tamed(quantity: Quantity, draws: np.ndarray) -> np.ndarray:
    """In logarithms if it has heavy tails, as its ranks then behave much as its values do."""
    return np.log(draws) if quantity.centre == "median" and draws.min() > 0 else draws


def _in_blocks(
    figure: Callable[[np.ndarray], np.ndarray], columns: np.ndarray, cells: np.ndarray
) -> np.ndarray:
    """A figure for each of these columns, computed a few columns at a time."""
    parts = slices(len(cells), max(8, NUMBERS_IN_CACHE // len(columns)))
    return np.concatenate(list(in_parallel(lambda part: figure(columns[:, cells[part]]), parts)), axis=-1)
