"""Each move of the volatility models, against the model's density written out plainly."""

import numpy as np
import pytest
from sampler_moves import ScriptedGenerator, assert_draws_from_normal, assert_move_has_target, log_jacobian
from scipy import stats

from bvarlang.numerics.priors.conjugate.minnesota import Minnesota
from bvarlang.numerics.priors.independent.prior import Independent
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler import conjugate_step, independent_steps
from bvarlang.numerics.sampler.chain import ChainState
from bvarlang.numerics.sampler.multiple_try import multiple_try
from bvarlang.numerics.steady_state import Belief, SteadyState
from bvarlang.numerics.volatility import autoregressive, common, individual, pandemic, student
from bvarlang.numerics.volatility.autoregressive import PATH
from bvarlang.numerics.volatility.log_variance import SquaredShocks

ROWS, N, PSI = 7, 3, np.array([0.5, 2.0, 1.3])
SAMPLE = Sample(
    np.random.default_rng(0).standard_normal((ROWS + 1, N)), np.ones((ROWS, 1)), 1, pandemic_row=2
)
PRIOR, LOWER = Minnesota(psi=tuple(PSI), constant_variance=2.0), np.tril_indices(N)


def random(*shape):
    return np.random.default_rng(shape).standard_normal(shape)


def log_prior_of_paths(paths, rho, sigma):
    rho, sigma = rho[:, None], sigma[:, None]
    later = stats.norm.logpdf(paths[:, 1:], rho * paths[:, :-1], sigma)
    return later.sum(axis=1) + stats.norm.logpdf(paths[:, :1], 0, sigma / np.sqrt(1 - rho**2))[:, 0]


def log_likelihood(state):
    shocks = np.linalg.solve(state.root, (state.rows[:, -N:] - state.rows[:, :-N] @ state.phi).T).T
    return stats.norm.logpdf(shocks, scale=state.scales).sum() - ROWS * np.linalg.slogdet(state.root)[1]


def log_prior_of_root(phi, root, prior=PRIOR):
    """Of Φ and of the free elements of Σ's Cholesky factor."""
    sigma, jacobian = root @ root.T, np.arange(N, 0, -1) @ np.log(root.diagonal())
    log_prior = stats.invwishart.logpdf(sigma, N + 2, np.diag(PSI)) + jacobian
    if prior is not PRIOR:
        return log_prior
    return log_prior + stats.matrix_normal.logpdf(
        phi, PRIOR.mean(SAMPLE), np.diag(PRIOR.row_variances(SAMPLE)), sigma
    )


def drawn_state(prior=PRIOR):
    """After the prior's own steps, which say how its density changes with the size of Σ."""
    state = ChainState(SAMPLE, np.zeros((SAMPLE.k, N)), np.eye(N))
    for step in prior.steps(SAMPLE):
        step.draw(state, np.random.default_rng(0))
    return state


def with_root(free):
    state = drawn_state()
    root = np.zeros((N, N))
    root[LOWER] = free
    state.multiply_precision((state.root[0, 0] / root[0, 0]) ** 2)
    state.root = root
    return state


@pytest.mark.parametrize("prior", [PRIOR, Independent(PRIOR)])
def test_the_steps_of_sigma_say_how_its_prior_changes_with_its_size(prior):
    state = drawn_state(prior)
    before, log_g = log_prior_of_root(state.phi, state.root, prior), np.array([0, 0.7])
    gain = log_prior_of_root(state.phi, state.root * np.exp(-0.35), prior) - before - 0.35 * len(LOWER[0])
    assert np.diff(state.precision_prior.log_kernel(log_g)) == pytest.approx(gain)


@pytest.mark.parametrize("df", [None, 6.0])
def test_interweaving_has_the_posterior_as_its_target(monkeypatch, df):
    shocks = SquaredShocks(random(2, ROWS) ** 2, 2, df)
    monkeypatch.setattr(autoregressive, "_SLOW_SHARE", 0.4)

    def unpacked(point):
        return point[4:].reshape(2, ROWS), point[:2], point[2:4]

    def move(point):
        paths, rho, sigma = autoregressive.interweave(*unpacked(point), shocks, np.random.default_rng(0))
        return np.concatenate([rho, sigma, paths.ravel()])

    def log_posterior(point):
        paths, rho, sigma = unpacked(point)
        of_squares = stats.f(2, df, scale=2 * np.exp(paths)) if df else stats.chi2(2, scale=np.exp(paths))
        priors = (
            stats.norm.logpdf(rho, 0.9, 0.2) + stats.invgamma.logpdf(sigma**2, 3, scale=0.2) + np.log(sigma)
        )
        return of_squares.logpdf(shocks.squares).sum() + np.sum(
            priors + log_prior_of_paths(paths, rho, sigma)
        )

    point = np.append([0.8, 0.3, 0.4, 0.6], random(2 * ROWS))
    assert_move_has_target(monkeypatch, autoregressive, move, log_posterior, point)


def test_multiple_tries_keep_their_target():
    rng = np.random.default_rng(0)
    start = np.log(rng.gamma(2, size=(40_000, 1)))
    moved = multiple_try(lambda logs: (2 * logs - np.exp(logs))[..., 0], start, 0.7, rng, tries=8)
    assert np.mean(moved != start) > 0.5 and stats.kstest(np.exp(moved[:, 0]), "gamma", (2,)).pvalue > 1e-3


def test_the_paths_are_drawn_under_their_stationary_prior(monkeypatch):
    state, step, given, paths = (
        drawn_state(),
        individual.IndividualStep(PSI, np.zeros(N)),
        [],
        random(2, N, ROWS),
    )
    step.start(state)
    step.disperse(state, np.random.default_rng(0))
    expected = [log_prior_of_paths(each, state.values["rho"], state.values["sigma"]) for each in paths]
    monkeypatch.setattr(
        autoregressive, "draw_log_variances", lambda *all_: given.append(all_[2]) or (all_[0], 1)
    )
    step.draw(state, np.random.default_rng(0))
    found = np.sum(given[0].innovations(paths) ** 2, axis=-1) / -2
    assert found[1] - found[0] == pytest.approx(expected[1] - expected[0])


def test_the_persistence_keeps_the_distribution_that_quadrature_gives():
    rng, path, grid = (
        np.random.default_rng(0),
        np.array([[1.2, 0.9, 1.1, 0.6]]),
        np.linspace(-1, 1, 4001)[1:-1],
    )
    log_density = stats.norm.logpdf(grid, 0.9, 0.2) + log_prior_of_paths(path, grid, np.array([0.4]))
    shares = np.cumsum(np.exp(log_density)) / np.exp(log_density).sum()
    rho = start = np.interp(rng.random(20_000), shares, grid)
    for _ in range(3):
        rho = autoregressive.draw_persistence(np.repeat(path, len(rho), 0), rho, np.full(len(rho), 0.4), rng)
    assert np.mean(rho != start) > 0.5
    assert stats.kstest(rho, lambda values: np.interp(values, grid, shares)).pvalue > 1e-3


def test_the_level_of_a_common_volatility_trades_against_sigma_by_their_priors(monkeypatch):
    rho, sigma, step = np.array([0.8]), np.array([0.5]), common.CommonStep(1)

    def move(point):
        state = with_root(point[ROWS:])
        state.values.update(rho=rho, sigma=sigma)
        step.start(state)
        monkeypatch.setattr(step, "draw_paths", lambda *_: point[None, :ROWS])
        step.draw(state, None)
        return np.append(state.paths[PATH], state.root[LOWER])

    def log_posterior(point):
        state = with_root(point[ROWS:])
        state.set_scales("h", np.exp(point[:ROWS, None] / 2))
        of_path = log_prior_of_paths(point[None, :ROWS], rho, sigma)[0]
        return log_likelihood(state) + log_prior_of_root(state.phi, state.root) + of_path

    assert_move_has_target(
        monkeypatch, common, move, log_posterior, np.append(random(ROWS), drawn_state().root[LOWER])
    )


def t_log_likelihood(state, df, scales=1.0):
    of_residuals = stats.multivariate_t(shape=state.root @ state.root.T, df=df)
    return np.sum(of_residuals.logpdf(state.residuals / np.reshape(scales, (-1, 1))) - N * np.log(scales))


def test_beside_fat_tails_a_common_volatility_has_the_t_likelihood_and_redraws_them(monkeypatch):
    state, step, given, paths = drawn_state(), common.CommonStep(1), [], random(2, 1, ROWS)
    step.start(state)
    state.values["df"] = 5.0
    student.set_mixing(state, np.exp(random(ROWS)))
    monkeypatch.setattr(step, "draw_paths", lambda _, shocks, __: given.append(shocks) or paths[0])
    monkeypatch.setattr(step, "_traded_against_sigma", lambda *_: 0)
    step.draw(state, np.random.default_rng(1))
    expected = [t_log_likelihood(state, 5.0, np.exp(path[0] / 2)) for path in paths]
    assert np.diff(given[0].log_likelihood(paths)[:, 0]) == pytest.approx(np.diff(expected))
    squares = np.sum((state.residuals @ np.linalg.inv(state.root).T) ** 2, axis=1) / np.exp(paths[0, 0])
    mixing = student.draw_mixing(squares, 5.0, N, np.random.default_rng(1))
    assert state.scales[:, 0] ** 2 == pytest.approx(mixing * np.exp(paths[0, 0]))


def test_the_mixing_variables_have_their_conditional_distribution():
    grid = np.geomspace(1e-2, 1e3, 5000)
    weights = stats.invgamma.pdf(grid, 2.5, scale=2.5) * stats.chi2.pdf(9.0, N, scale=grid) * grid
    mixing = student.draw_mixing(np.full(20_000, 9.0), 5.0, N, np.random.default_rng(0))
    assert (
        stats.kstest(mixing, lambda values: np.interp(values, grid, weights.cumsum() / weights.sum())).pvalue
        > 1e-3
    )


def test_the_degrees_of_freedom_move_with_sigma_by_the_t_likelihood(monkeypatch):
    step, found, expected = student.Student().step(SAMPLE, None), [], []
    monkeypatch.setattr(step, "_traded_against_sigma", lambda *_: 1)
    for choice in (0, 4, 40):
        state, rng = drawn_state(), ScriptedGenerator()
        step.start(state)
        before, squares = state.root, np.sum(state.shocks() ** 2, axis=1)
        found.append(step.log_odds(state, squares)[0][choice])
        rng.gumbel = lambda size, choice=choice: 1e9 * np.eye(size)[choice]
        step.draw(state, rng)
        df, factor = state.values["df"], state.root[0, 0] / before[0, 0]
        jacobian = len(LOWER[0]) * np.log(factor)
        expected.append(t_log_likelihood(state, df) + log_prior_of_root(state.phi, state.root) + jacobian)
        mixing = student.draw_mixing(squares / factor**2, df, N, np.random.default_rng(0))
        assert df == 3 + choice and state.scales[:, 0] ** 2 == pytest.approx(mixing)
    assert np.diff(found) == pytest.approx(np.diff(expected))


def test_the_mixing_variables_trade_against_sigma_by_their_priors(monkeypatch):
    def move(point):
        state = with_root(point[ROWS:])
        factor = student.StudentStep._traded_against_sigma(state, point[:ROWS], 5.0, None)
        return np.append(point[:ROWS] * factor, state.root[LOWER])

    def log_posterior(point):
        state = with_root(point[ROWS:])
        student.set_mixing(state, point[:ROWS])
        of_mixing = stats.invgamma.logpdf(point[:ROWS], 2.5, scale=2.5).sum()
        return log_likelihood(state) + log_prior_of_root(state.phi, state.root) + of_mixing

    point = np.append(np.exp(random(ROWS)), drawn_state().root[LOWER])
    assert_move_has_target(monkeypatch, student, move, log_posterior, point)


def individual_state(monkeypatch, draw_paths=lambda state, *_: state.paths[PATH].T):
    state, step = drawn_state(), individual.IndividualStep(PSI, np.zeros(N))
    state.paths[PATH] = random(ROWS, N)
    state.set_scales("another", np.exp(random(ROWS, 1) / 3))
    step.start(state)
    monkeypatch.setattr(step, "draw_paths", draw_paths)
    return state, step


def individual_log_posterior(state):
    """As a density of A, μ and h."""
    deviations, (row, column) = state.root.diagonal(), np.tril_indices(N, -1)
    of_a = stats.norm.logpdf(
        np.linalg.inv(state.root / deviations)[row, column], 0, np.sqrt(PSI[row] / PSI[column])
    )
    of_level = stats.norm.logpdf(2 * np.log(deviations), np.log(PSI), np.sqrt(10))
    of_paths = log_prior_of_paths(state.paths[PATH].T, state.values["rho"], state.values["sigma"])
    return log_likelihood(state) + of_a.sum() + of_level.sum() + of_paths.sum()


def test_the_triangle_and_the_levels_of_individual_volatilities_come_from_their_conditionals(monkeypatch):
    monkeypatch.setattr(individual, "_REFLECTION", 0)

    def draw(rng):
        state, step = individual_state(monkeypatch)
        step.draw(state, rng)
        return state

    assert_draws_from_normal(draw, individual_log_posterior, 3 + N)


def test_the_over_relaxed_triangle_keeps_its_conditional(monkeypatch):
    """It does so if the current A from noise z, and new noise e, give A from noise a z + b e, a² + b² = 1."""
    residuals, precisions, (z, e) = random(N, ROWS), np.exp(random(ROWS, N).T), random(2, 3)
    reflection = individual._REFLECTION

    def drawn(current, noise, reflection):
        monkeypatch.setattr(individual, "_REFLECTION", reflection)
        return individual.draw_unit_triangle(current, residuals, precisions, ScriptedGenerator(noise))

    expected = drawn(np.eye(N), np.sqrt(1 - reflection**2) * e - reflection * z, 0)
    assert drawn(drawn(np.eye(N), z, 0), e, reflection) == pytest.approx(expected)


def test_an_individual_step_starts_from_its_own_triangle_and_gives_the_paths_their_likelihood(monkeypatch):
    given, paths = [], random(2, N, ROWS)
    state, step = individual_state(monkeypatch, lambda _, shocks, __: given.append(shocks) or paths[0])
    monkeypatch.setattr(individual, "draw_unit_triangle", lambda current, *_: current)
    expected, root = [], state.root
    for each in paths:
        step.publish(state, each)
        expected.append(log_likelihood(state))
    step.draw(state, np.random.default_rng(0))
    assert np.diff(given[0].log_likelihood(paths).sum(axis=1)) == pytest.approx(np.diff(expected))
    assert state.root / state.root.diagonal() == pytest.approx(root / root.diagonal())


def test_the_pandemic_scales_have_the_posterior_as_their_target(monkeypatch):
    state, step, gains = drawn_state(), pandemic.Pandemic().step(SAMPLE, None), []
    step.start(state)

    def log_posterior():
        places, (*scales, decay) = (
            state.values["pandemic places"],
            (state.values[name] for name in pandemic.NAMES),
        )
        priors = stats.pareto.logpdf(scales, 1).sum() + stats.beta.logpdf(decay, 3.0357, 1.5089)
        return log_likelihood(state) + priors + log_jacobian(pandemic.from_unbounded, places)

    def choose(target, current, *_):
        gains.extend(np.diff(target(np.stack([current, current + 0.4]))))
        return current + 0.4

    monkeypatch.setattr(pandemic, "multiple_try", choose)
    before = log_posterior()
    step.draw(state, np.random.default_rng(0))
    assert len(gains) == 3 and sum(gains) == pytest.approx(log_posterior() - before, abs=1e-6)


def scaled_state(width):
    state = drawn_state()
    state.set_scales("any", np.exp(random(ROWS, width) / 2))
    return state


@pytest.mark.parametrize("width", [1, N])
def test_the_steady_state_comes_from_its_conditional(width):
    steady = SteadyState((Belief(0, 1, -1.0, 2.0),))

    def draw(rng):
        state, step = scaled_state(width), steady.step(SAMPLE)
        state.set_coefficients(state.phi[:N])
        step.start(state)
        step.draw(state, rng)
        return state

    def log_posterior(state):
        return log_likelihood(state) + stats.norm.logpdf(state.steady_state, *steady.prior(SAMPLE)).sum()

    assert_draws_from_normal(draw, log_posterior, N)


@pytest.mark.parametrize("excluded", [0, 2])
@pytest.mark.parametrize("width", [1, N])
def test_independent_coefficients_come_from_their_conditional_under_any_scales(width, excluded):
    mean, precision, free = Independent(PRIOR).coefficient_prior(SAMPLE)
    free[1 : 1 + excluded, 0] = False

    def draw(rng):
        state = scaled_state(width)
        state.set_coefficients(state.phi * free)
        independent_steps.NormalCoefficientsStep(mean, precision, free).draw(state, rng)
        return state

    def log_posterior(state):
        return log_likelihood(state) + stats.norm.logpdf(state.phi, mean, precision**-0.5)[free].sum()

    assert_draws_from_normal(draw, log_posterior, free.sum())


@pytest.mark.parametrize("spread", [0.3, 8.0])
def test_the_conjugate_draw_is_the_same_from_whitened_rows_as_from_the_rows_themselves(monkeypatch, spread):
    """The series lie at a million, where plain cross products would have no digits left."""
    monkeypatch.setattr(conjugate_step, "_FEWEST_WHITENED", 0)
    sample = Sample(1e6 + random(41, N).cumsum(axis=0), np.ones((40, 1)), 1)
    (step,), state = PRIOR.steps(sample), ChainState(sample, np.zeros((sample.k, N)), np.eye(N))
    for sweep in range(6):
        state.set_scales("any", np.exp(spread * random(40, sweep + 1)[:, :1]))
        if sweep == 4:
            state.set_data(sample.series + random(41, N), None)
        PRIOR.steps(sample)[0].draw(state, np.random.default_rng(sweep))
        sigma = state.root @ state.root.T
        step.draw(state, np.random.default_rng(sweep))
        fresh, used = (np.abs(each._posterior_factor(state)) for each in (PRIOR.steps(sample)[0], step))
        assert state.root @ state.root.T == pytest.approx(sigma, rel=1e-5)
        assert used.diagonal() == pytest.approx(fresh.diagonal(), rel=1e-5)
