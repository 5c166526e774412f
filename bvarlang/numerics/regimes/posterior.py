"""The posterior of a structural form as a function: its mode, its mirror images, and its integral."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import combinations, product

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.linalg import diagonal, log_determinant
from bvarlang.numerics.parallel import NUMBERS_IN_MEMORY, slices
from bvarlang.numerics.priors.posterior import Density
from bvarlang.numerics.regimes.form import LOG_2PI, EquationConditionals, StructuralForm, Structure
from bvarlang.numerics.regimes.markov import first_guesses, of_one_chain
from bvarlang.numerics.sampler.settings import Report, unreported

_SEARCHES = 12
_ROUGH, _FINE = 1e-2, 1e-8  # changes of the coordinates, which are about in posterior standard deviations
_MOST_CYCLES = 1500
_SAME_HEIGHT = 1e-4


class Coordinates:
    """Unbounded coordinates of the parameters, in which the posterior is nearly a standard normal."""

    def __init__(self, form: StructuralForm, roots: np.ndarray, shares: np.ndarray) -> None:
        """From the conditionals' roots at typical weights, and the joint regimes' shares of the sample."""
        self.form, self._shares = form, form.by_own_regime(shares[:, None])
        into_theta = np.linalg.pinv(form.bases)[form.equation_of]
        triangles = into_theta @ roots + np.eye(form.k + form.n) * ~form.is_free[:, None]
        self._roots, self._inverses = roots, np.linalg.inv(triangles) @ into_theta
        self._log_volume = float(np.linalg.slogdet(triangles)[1].sum())
        # Each kind of move is measured against the first kind that its regime has.
        self._kinds = [
            (each.concentration > 0) & ((each.concentration > 0).cumsum(axis=1) > 1) for each in form.chains
        ]

    def _sizes(self, precisions: np.ndarray) -> np.ndarray:
        """(draws, blocks, 1): the root of the mean precision, which trades off against an equation's size."""
        return np.sqrt((precisions * self._shares).sum(axis=1))[:, self.form.equation_of, None]

    def of(self, draws: Structure) -> np.ndarray:
        form = self.form
        standard = (self._inverses @ (draws.equations * self._sizes(draws.precisions))[..., None])[..., 0]
        parts = [standard[:, form.is_free], np.log(draws.precisions[:, form.is_estimated])]
        for chain, transition, kinds in zip(form.chains, draws.transitions, self._kinds, strict=True):
            logs = np.log(chain.probabilities(transition))
            parts.append((logs - (logs * ~kinds).sum(axis=2, keepdims=True))[:, kinds])
        return np.hstack(parts)

    def at(self, points: np.ndarray) -> Structure:
        form, masks = self.form, [self.form.is_free, self.form.is_estimated, *self._kinds]
        cells = [np.zeros((len(points), *mask.shape)) for mask in masks]
        parts = np.hsplit(points, np.cumsum([mask.sum() for mask in masks])[:-1])
        for filled, mask, part in zip(cells, masks, parts, strict=True):
            filled[:, mask] = part
        precisions = np.exp(cells[1].clip(-100, 100))
        transitions = tuple(
            chain.transition(np.exp(logs.clip(-60, 60)) * (chain.concentration > 0))
            for chain, logs in zip(form.chains, cells[2:], strict=True)
        )
        return Structure(
            (self._roots @ cells[0][..., None])[..., 0] / self._sizes(precisions), precisions, transitions
        )

    def log_jacobian(self, draws: Structure) -> np.ndarray:
        form = self.form
        value = self._log_volume - np.log(self._sizes(draws.precisions))[..., 0] @ form.is_free.sum(axis=1)
        for chain, transition in zip(form.chains, draws.transitions, strict=True):
            value = value + np.log(chain.probabilities(transition)).sum(axis=(1, 2))
        return value + np.log(draws.precisions[:, form.is_estimated]).sum(axis=1)


def log_likelihood(form: StructuralForm, draws: Structure, rows: np.ndarray) -> np.ndarray:
    """With the regimes summed out by the filter."""
    parts = slices(len(draws), NUMBERS_IN_MEMORY // (4 * len(rows) * form.regimes * (form.n + form.regimes)))
    return np.concatenate([form.filter(draws[part], rows).log_likelihood for part in parts])


def unidentified_rotations(form: StructuralForm) -> int | None:
    """In how many directions the equations can be mixed and still meet their restrictions.

    None if A₀ is singular. Equations whose variances or coefficients move differently cannot be mixed.
    """
    n, rng = form.n, np.random.default_rng(0)
    equations = (form.bases @ rng.standard_normal((n, form.k + n, 1)))[..., 0]
    if np.linalg.matrix_rank(equations[:, form.k :]) < n:
        return None
    violations = (
        equations - equations @ (form.bases @ np.linalg.pinv(form.bases)).mT
    )  # [j, i]: of i in j's place
    directions = []
    for one, other in combinations(range(n), 2):
        moves_apart = form.variance_regimes[:, [one, other]].any() or np.any(
            np.subtract(*form.coefficient_regimes.T[[one, other]])
        )
        if not moves_apart:
            directions.append(change := np.zeros(equations.shape))
            change[one], change[other] = violations[one, other], -violations[other, one]
    return (
        len(directions) - int(np.linalg.matrix_rank(np.reshape(directions, (len(directions), -1)), tol=1e-8))
        if directions
        else 0
    )


# The mode


@dataclass(frozen=True, eq=False)
class Mode:
    structure: Structure
    log_likelihood: float
    log_prior: float
    settled: bool
    rivals: tuple[float, ...]  # how far the other modes that were found lie below it


class _Climb:
    """The EM algorithm, whose M step moves each block to its conditional mode, sped up by extrapolation."""

    def __init__(self, form: StructuralForm, rows: np.ndarray) -> None:
        self.form, self.rows, self.conditionals = form, rows, EquationConditionals(form, rows)
        self.equal = np.full((len(rows), form.regimes), 1 / form.regimes)
        self.roots = self._roots(np.ones(form.is_estimated.shape), self.equal)
        self.coordinates = Coordinates(form, self.roots, self.equal[0])

    def _roots(self, precisions: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
        return self.conditionals.roots(self.rows, self.conditionals.weights(precisions) @ probabilities.T)

    def maximised(self, present: Structure, probabilities: np.ndarray, moves: np.ndarray) -> Structure:
        form, counts = self.form, probabilities.sum(axis=0)
        by_block = probabilities.T @ (self.rows @ present.equations.T) ** 2
        squares = form.by_own_regime(np.take_along_axis(by_block, form.blocks, axis=1))
        shapes = np.maximum(form.shape - 1 + form.by_own_regime(counts[:, None]) / 2, 1e-9)
        precisions = np.where(form.is_estimated, shapes / (form.rate + squares / 2), 1.0)
        roots, powers = self._roots(precisions, probabilities), self.conditionals.powers(counts)
        equations = self.conditionals.improved(present.equations[:, form.k :], roots, powers)
        sizes = [chain.regimes for chain in form.chains]
        transitions = (
            chain.most_likely(of_one_chain(moves, sizes, at)) for at, chain in enumerate(form.chains)
        )
        return Structure(equations, precisions, tuple(transitions))

    def step(self, point: np.ndarray) -> tuple[np.ndarray, float]:
        """The next point, and the log posterior at this one."""
        present = self.coordinates.at(point[None])
        filtered = self.form.filter(present, self.rows)
        height = float((filtered.log_likelihood + self.form.log_prior(present))[0])
        following = self.maximised(present[0], filtered.smoothed[0], filtered.expected_moves[0])
        return self.coordinates.of(following[None])[0], height

    def from_point(self, point: np.ndarray, tolerance: float) -> tuple[np.ndarray, float, bool]:
        """Varadhan and Roland's (2008) squared extrapolation. It falls back on plain steps where it loses."""
        height, reach = -math.inf, 4.0
        for _ in range(_MOST_CYCLES):
            once, _ = self.step(point)
            twice, height = self.step(once)
            first, second = once - point, twice - 2 * once + point
            moving = np.abs(twice) < 15 + 1e9 * (np.arange(len(twice)) < self.form.is_free.sum())
            if not np.abs(twice - once)[moving].max() > tolerance:  # a probability may be on its way to 0
                return twice, height, True
            length = min(reach, max(1.0, math.sqrt((first @ first) / (second @ second + 1e-300))))
            try:
                beyond, there = self.step(point + 2 * length * first + length**2 * second)
            except np.linalg.LinAlgError:
                beyond, there = twice, -math.inf
            gained = there >= height and np.isfinite(beyond).all()
            point = beyond if gained else twice
            reach = reach * (2 if length == reach else 1) if gained else max(2.0, length / 2)
        return point, height, False

    def starts(self, rng: np.random.Generator) -> Iterator[np.ndarray]:
        form, k = self.form, self.form.k
        unit = np.ones(form.is_estimated.shape)
        for number in range(_SEARCHES):
            # First the mode without regimes, from a random A₀ that meets the restrictions.
            first = np.searchsorted(form.equation_of, form.equation_of)
            a = (self.roots[:, k:, k:] @ rng.standard_normal((len(first), form.n, 1)))[first, :, 0]
            for _ in range(5):
                equations = self.conditionals.improved(
                    a, self.roots, self.conditionals.powers(self.equal.sum(axis=0))
                )
                a = equations[:, k:]
            present = Structure(equations, unit)
            sizes = ((self.rows @ equations[form.blocks[0]].T) ** 2).mean(axis=1)
            guesses = [
                first_guesses(sizes, chain.regimes, number + at, rng) for at, chain in enumerate(form.chains)
            ]
            probabilities = np.ones((len(self.rows), 1))
            for guess in guesses:
                probabilities = (probabilities[:, :, None] * guess[:, None]).reshape(len(guess), -1)
            for _ in range(3):
                present = self.maximised(present, probabilities, probabilities[:-1].T @ probabilities[1:])
            yield self.coordinates.of(present[None])[0]


def find_mode(form: StructuralForm, rows: np.ndarray, report: Report = unreported) -> Mode:
    """The highest of the modes that searches from several starts reach. It does not depend on the seed."""
    climb = _Climb(form, rows)
    found = []
    for start in climb.starts(np.random.default_rng(0)):
        found.append(climb.from_point(start, _ROUGH))
        report(len(found) / (_SEARCHES + 2), None)
    best = climb.coordinates.at(max(found, key=lambda each: each[1])[0][None])
    found += [
        climb.from_point(climb.coordinates.of(image)[0], _ROUGH) for image, _ in mirror_images(form, best)[1:]
    ]
    leading = max(each[1] for each in found)
    close = {round(height, 2): point for point, height, _ in found if height > leading - 0.5}
    point, height, settled = max(
        (climb.from_point(each, _FINE) for each in close.values()), key=lambda each: each[1]
    )
    mode = with_positive_diagonal(form, _earliest_first(form, climb.coordinates.at(point[None]), rows)[0])
    rivals = sorted({round(height - other, 1) for _, other, _ in found if other < height - 0.5})
    heights = log_likelihood(form, mode[None], rows)[0], form.log_prior(mode[None])[0]
    return Mode(mode, float(heights[0]), float(heights[1]), settled, tuple(rivals))


def with_positive_diagonal(form: StructuralForm, one: Structure) -> Structure:
    """Where an equation lacks its own variable, its first variable has a positive coefficient."""
    a, blocks = one.equations[:, form.k :], np.arange(len(one.equations))
    own = a[blocks, form.equation_of]
    signs = np.sign(np.where(own != 0, own, a[blocks, (a != 0).argmax(axis=1)]))
    return Structure(one.equations * signs[:, None] + 0.0, one.precisions, one.transitions)


def _earliest_first(form: StructuralForm, mode: Structure, rows: np.ndarray) -> Structure:
    """Of the numberings of the regimes that the prior likes equally, the one in which they come in order."""

    def lateness(image: Structure) -> float:
        return float(np.arange(len(rows)) @ form.filter(image, rows).smoothed[0] @ np.arange(form.regimes))

    images = [image for image, _ in mirror_images(form, mode)]
    highest = max(form.log_prior(image)[0] for image in images)
    return max((each for each in images if form.log_prior(each)[0] > highest - _SAME_HEIGHT), key=lateness)


# Labels


def relabelled(
    form: StructuralForm, draws: Structure, orders: list[np.ndarray]
) -> tuple[Structure, np.ndarray]:
    """The same likelihood with each chain's regimes in a new order, and the log Jacobian in θ and log ζ."""
    joint = np.arange(form.regimes).reshape([len(each) for each in orders])[np.ix_(*orders)].ravel()
    equations, precisions, columns = draws.equations.copy(), draws.precisions.copy(), np.arange(form.n)
    equations[:, form.blocks] = draws.equations[:, form.blocks[joint]]
    precisions[:, form.variance_regimes, columns] = draws.precisions[:, form.variance_regimes[joint], columns]
    first = precisions[:, :1] if form.first_precision_is_one else np.ones_like(precisions[:, :1])
    sizes = np.sqrt(first[:, 0, form.equation_of])
    transitions = tuple(
        each[:, order][:, :, order] for each, order in zip(draws.transitions, orders, strict=True)
    )
    image = Structure(
        equations * sizes[..., None], np.where(form.is_estimated, precisions / first, 1), transitions
    )
    return image, np.log(sizes) @ form.is_free.sum(axis=1)


def mirror_images(form: StructuralForm, draws: Structure) -> list[tuple[Structure, np.ndarray]]:
    """The draws, and then the same with some chains' regimes reversed, where their moves allow that."""
    choices = []
    for chain in form.chains:
        forward = np.arange(chain.regimes)
        is_symmetric = all(np.allclose(each, each[::-1, ..., ::-1]) for each in (chain.moves, chain.fixed))
        choices.append([forward, forward[::-1]] if is_symmetric else [forward])
    if not choices:
        return [(draws, np.zeros(len(draws)))]
    return [relabelled(form, draws, list(orders)) for orders in product(*choices)]


def signs_like(form: StructuralForm, draws: Structure, reference: Structure) -> np.ndarray:
    """(draws, blocks): Waggoner and Zha's (2003) signs, with which the diagonal of A₀⁻¹ Â₀ is positive."""
    signs = np.ones(draws.equations.shape[:2])
    for blocks in np.unique(form.blocks, axis=0)[::-1]:
        overlap = reference.equations[blocks, form.k :] @ np.linalg.inv(draws.equations[:, blocks, form.k :])
        signs[:, blocks] = np.where(diagonal(overlap) < 0, -1, 1)
    return signs


def signed_like(form: StructuralForm, draws: Structure, reference: Structure) -> Structure:
    equations = draws.equations * signs_like(form, draws, reference)[..., None]
    return Structure(equations, draws.precisions, draws.transitions)


# The marginal likelihood


def bridged(
    coordinates: Coordinates,
    draws: Structure,
    log_joint: Callable[[Structure], np.ndarray],
    rng: np.random.Generator,
) -> Density:
    from bvarlang.numerics.evidence.bridge import bridge_sampling

    def of_points(points: np.ndarray) -> np.ndarray:
        structures = coordinates.at(points)
        return log_joint(structures) + coordinates.log_jacobian(structures)

    return bridge_sampling(of_points, coordinates.of(draws), rng)


def switching_density(
    form: StructuralForm, rows: np.ndarray, mode: Structure, draws: Structure, rng: np.random.Generator
) -> Density:
    """The marginal likelihood, over all signs of the equations and all mirror images of the regimes.

    A chain stays with one numbering of the regimes. The bridge integrates over the parameters that are
    nearer to the mode than their images are, and the images add their own share of the prior.
    """
    conditionals, probabilities = EquationConditionals(form, rows), form.filter(mode[None], rows).smoothed[0]
    shares = probabilities.mean(axis=0)
    typical = mode.precisions / (mode.precisions * form.by_own_regime(shares[:, None])).sum(axis=0)
    coordinates = Coordinates(
        form, conditionals.roots(rows, conditionals.weights(typical) @ probabilities.T), shares
    )
    centre = coordinates.of(mode[None]).clip(-30, 30)
    weighed = np.arange(centre.size) < form.is_free.sum() + form.is_estimated.sum()

    def is_nearest(stack: Structure) -> np.ndarray:
        images = (coordinates.of(signed_like(form, image, mode)) for image, _ in mirror_images(form, stack))
        return np.argmin([(each - centre) ** 2 @ weighed for each in images], axis=0) == 0

    def log_joint(stack: Structure) -> np.ndarray:
        inside = (signs_like(form, stack, mode) > 0).all(axis=1) & is_nearest(stack)
        return np.where(inside, log_likelihood(form, stack, rows) + form.log_prior(stack), -np.inf)

    draws = signed_like(form, draws, mode)
    draws = draws[is_nearest(draws) & (signs_like(form, draws, mode) > 0).all(axis=1)]
    part = bridged(coordinates, draws, log_joint, rng)
    masses = [
        form.log_prior(image) + np.log(image.precisions).sum(axis=(1, 2)) + jacobian
        for image, jacobian in mirror_images(form, draws)
    ]
    ratios = np.exp(np.array(masses) - masses[0]).sum(axis=0)
    batches = np.array([each.mean() for each in np.array_split(ratios, 10)])
    error = math.hypot(part.error, batches.std(ddof=1) / math.sqrt(len(batches)) / ratios.mean())
    return Density(part.log + math.log(ratios.mean()) + len(form.equation_of) * math.log(2), error)


def constant_density(form: StructuralForm, rows: np.ndarray) -> Density | None:
    """The marginal likelihood without regimes, in closed form, if A₀ is triangular in some order."""
    k, length, posterior = form.k, len(rows), form.posterior_factors(rows)
    pivots = _pivots(np.asarray(form.bases[:, k:].any(axis=2)))
    if pivots is None:
        return None
    roots = (form.bases @ np.linalg.inv(posterior))[np.arange(form.n), k + pivots]
    moments = (
        length / 2 * np.log(2 * np.vecdot(roots, roots))
        + math.lgamma((length + 1) / 2)
        - math.log(math.pi) / 2
    )
    volumes = log_determinant(form.factors(form.prior_rows)) - log_determinant(posterior)
    return Density(float((volumes + moments).sum() - form.n * length * LOG_2PI / 2))


def _pivots(pattern: np.ndarray) -> np.ndarray | None:
    """For each equation the variable whose coefficient is a factor of det A₀, if that is one product."""
    pattern, pivots = pattern.copy(), np.zeros(len(pattern), dtype=int)
    for _ in pivots:
        alone = np.flatnonzero(pattern.sum(axis=1) == 1)
        if not alone.size:
            return None
        pivots[alone[0]] = variable = pattern[alone[0]].argmax()
        pattern[:, variable] = False
    return pivots
