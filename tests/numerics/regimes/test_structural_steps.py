"""Geweke's (2004) test of the structural form's steps: a chain that also draws its data stays at the prior.

Each of many short chains starts from a draw of the prior, which is simulated here from its definition.
"""

import numpy as np
import pytest
from scipy import stats

from bvarlang.numerics.regimes.form import (
    EquationConditionals,
    StructuralForm,
    Structure,
    draw_rotation,
    equation_basis,
)
from bvarlang.numerics.regimes.markov import free_chain, neighbour_chain
from bvarlang.numerics.regimes.steps import REGIME, RegimeStep, StructureStep, set_structure, structure_in
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.chain import run_chain
from bvarlang.numerics.sampler.state import ChainState

ROWS, PRIOR_DRAWS = 6, 20_000
X = np.linspace(-1, 2, ROWS)[:, None]


class Regression(ChainState):
    """Its one regressor is fixed, so that no draw of the prior explodes."""

    rows = None


def form_of(n, variances, coefficients, chains, **more):
    bases = np.tile(equation_basis(np.zeros((0, 1)), np.zeros((0, n))), (n, 1, 1))
    return StructuralForm(
        bases, np.tile(np.eye(n + 1), (n, 1, 1)), np.array(variances), np.array(coefficients), chains, **more
    )


def two_by_two(stays):
    return np.stack([stays[:, 0], 1 - stays[:, 0], 1 - stays[:, 1], stays[:, 1]], axis=1).reshape(-1, 2, 2)


def as_in_dynare(rng):
    """One chain moves both variances, and another the first equation, so the second has no exact draw."""
    chains = (neighbour_chain([3, 3]), neighbour_chain([4, 4]))
    form = form_of(2, [[0, 0], [0, 0], [1, 1], [1, 1]], [[0, 0], [1, 0]] * 2, chains, shape=2.0, rate=3.0)
    precisions = np.stack([np.ones((PRIOR_DRAWS, 2)), rng.gamma(2, 1 / 3, (PRIOR_DRAWS, 2))], axis=1)
    transitions = tuple(two_by_two(rng.beta(shape, 1, (PRIOR_DRAWS, 2))) for shape in (2, 3))
    return form, [], Structure(rng.standard_normal((PRIOR_DRAWS, 3, 3)), precisions, transitions)


def with_free_shocks(rng):
    """An inverse Wishart prior with 4 degrees of freedom, and a uniform rotation."""
    form = form_of(
        2, [[0, 0], [1, 1]], [[0, 0]] * 2, (free_chain(2, 3),), power=2, first_precision_is_one=False
    )
    roots = np.linalg.cholesky(stats.wishart.rvs(4, np.eye(2), PRIOR_DRAWS, rng))
    a = stats.ortho_group.rvs(2, PRIOR_DRAWS, rng) @ roots.mT
    equations = np.concatenate([rng.standard_normal((PRIOR_DRAWS, 2, 1)), a], axis=2)
    transition = two_by_two(rng.beta(2, 1, (PRIOR_DRAWS, 2)))
    return form, [], Structure(equations, rng.exponential(size=(PRIOR_DRAWS, 2, 2)), (transition,))


def with_zero_impacts(rng):
    """B is lower triangular, and so is its inverse, whose density has |det|^(power + 2n - n - 1)."""
    form = form_of(
        3, [[0] * 3, [1] * 3], [[0] * 3] * 2, (free_chain(2, 3),), power=1, first_precision_is_one=False
    )
    equations = np.tril(rng.standard_normal((PRIOR_DRAWS, 3, 4)), 1)
    equations[:, [0, 1, 2], [1, 2, 3]] = np.sqrt(rng.chisquare(4, (PRIOR_DRAWS, 3)))
    transition = two_by_two(rng.beta(2, 1, (PRIOR_DRAWS, 2)))
    zeros = [np.eye(3)[:shock] for shock in range(3)]
    return form, zeros, Structure(equations, rng.exponential(size=(PRIOR_DRAWS, 2, 3)), (transition,))


def features(form, draws):
    """They do not depend on the equations' signs."""
    c, count = draws.equations, len(draws)
    a = c[:, form.blocks, 1:]
    sizes = np.linalg.norm(c, axis=2)
    parts = [
        c[..., 0] ** 2,
        c[..., 1] ** 2,
        c[..., 0] * c[..., 1],
        sizes,
        draws.precisions[:, form.is_estimated],
    ]
    parts += [np.abs(np.linalg.det(a)), np.abs(np.linalg.det(a / np.linalg.norm(a, axis=3, keepdims=True)))]
    parts += [sizes[:, -1] ** 2 * draws.precisions[:, 1, -1], *(each[:, :, 0] for each in draws.transitions)]
    return np.hstack([each.reshape(count, -1) for each in parts])


def chain_from(form, steps, start, sweeps, rng):
    state = Regression(Sample(np.zeros((ROWS + 1, form.n)), X, 1), np.zeros((1, form.n)), np.eye(form.n))
    set_structure(state, form, start)
    path = [rng.integers(form.regimes)]
    for _ in range(ROWS):
        path.append(rng.choice(form.regimes, p=start.transition[path[-1]]))
    state.paths[REGIME] = np.array(path[1:])
    for _ in range(sweeps):
        present, regimes = structure_in(form, state.values), state.paths[REGIME]
        c = present.equations[form.blocks[regimes]]
        shocks = rng.standard_normal((ROWS, form.n)) / np.sqrt(
            form.precisions_by_regime(present.precisions)[regimes]
        )
        state.rows = np.hstack([X, np.linalg.solve(c[..., 1:], (shocks - c[..., 0] * X)[..., None])[..., 0]])
        for step in steps:
            step.draw(state, rng)
        yield features(form, structure_in(form, state.values)[None])[0]


def largest_z(model, chains, sweeps):
    """Of the chains' mean ranks in the prior, and mean squared ranks."""
    rng = np.random.default_rng(0)
    form, zeros, prior = model(rng)
    steps, ordered = [StructureStep(form, zeros), RegimeStep(form)], np.sort(features(form, prior), axis=0)
    drawn = np.array([list(chain_from(form, steps, prior[at], sweeps, rng)) for at in range(chains)])
    ranks = np.array(list(map(np.searchsorted, ordered.T, drawn.T))) / PRIOR_DRAWS - 0.5
    means = np.vstack([ranks.mean(axis=1), (ranks**2).mean(axis=1) - 1 / 12])
    return np.abs(means.mean(axis=1) / means.std(axis=1, ddof=1) * chains**0.5).max()


MODELS = [as_in_dynare, with_free_shocks, with_zero_impacts]


@pytest.mark.parametrize("model", MODELS)
def test_the_chain_stays_at_the_prior(model):
    assert largest_z(model, chains=130, sweeps=10) < 4


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_a_long_chain_stays_at_the_prior(model):
    assert largest_z(model, chains=1000, sweeps=20) < 4


def test_rotations_follow_the_likelihood():
    rng = np.random.default_rng(3)
    disturbances, weights = rng.standard_normal((2, 8, 2))
    weights = np.exp(weights)
    grid = np.linspace(0, np.pi, 721)[:-1]
    turned = disturbances @ np.array([[np.cos(grid), -np.sin(grid)], [np.sin(grid), np.cos(grid)]]).transpose(
        2, 0, 1
    )
    density = np.exp(-(weights * turned**2).sum(axis=(1, 2)) / 2)
    drawn = np.array([draw_rotation(disturbances, weights, rng)[0] for _ in range(2000)])
    expected = np.average(np.exp(2j * grid), weights=density)
    assert abs(np.mean((drawn @ [1, 1j]) ** 2) - expected) < 0.05


@pytest.mark.slow
def test_chains_side_by_side_have_the_posterior_of_one_chain():
    rng = np.random.default_rng(4)
    form, _, prior = as_in_dynare(rng)
    rows, found = np.hstack([X, rng.standard_normal((ROWS, 2)) * (1 + X)]), []
    for start, shape, sweeps in ((prior[:300], (300, ROWS), 1), (prior[0], (ROWS,), 1500)):
        state = Regression(Sample(np.zeros((ROWS + 1, 2)), X, 1), np.zeros((1, 2)), np.eye(2))
        set_structure(state, form, start)
        state.rows, state.paths[REGIME] = rows, np.zeros(shape, dtype=int)
        steps = [RegimeStep(form), StructureStep(form)]
        kept = structure_in(
            form, run_chain(steps, state, lambda it: it.values, 20, sweeps, rng, lambda *_: None)
        )
        found.append(features(form, kept[-1] if len(shape) > 1 else kept[::5]))
    assert stats.ks_2samp(*found).pvalue.min() > 1e-4


def test_one_draw_of_the_equations_keeps_their_conditional_posterior():
    """The first equation can only grow or shrink, so the second keeps the same two determinants."""
    rng, count, powers = np.random.default_rng(5), 5000, np.array([2.0, 3.0])
    conditionals = EquationConditionals(as_in_dynare(rng)[0], np.eye(3))
    firsts = np.array([[1.0, 0.0], [1.0, 1.5]])
    roots = np.tile(np.eye(3), (count, 3, 1, 1))
    roots[:, :2, 1:, 1:] = firsts[..., None] * [1, 0]
    grid = np.linspace(0, np.pi, 2000)
    units = np.column_stack([np.cos(grid), np.sin(grid)])
    density = np.prod(np.abs(units @ (firsts[:, ::-1] * [-1, 1]).T) ** powers, axis=1)
    seconds = units[rng.choice(len(grid), count, p=density / density.sum())]
    seconds *= np.sqrt(rng.chisquare(powers.sum() + 2, (count, 1)))
    a = np.concatenate([np.tile(firsts, (count, 1, 1)), seconds[:, None]], axis=1)
    drawn = conditionals.draw(a, roots, np.tile(powers, (count, 1)), rng)[0][..., 1:]
    for block, df in enumerate(powers + 1):
        assert stats.kstest(drawn[:, block, 0] ** 2, stats.chi2(df).cdf).pvalue > 0.001
    angles = np.arctan2(drawn[:, 2, 1], drawn[:, 2, 0]) % np.pi
    assert stats.kstest(np.interp(angles, grid, density.cumsum() / density.sum()), "uniform").pvalue > 0.001
