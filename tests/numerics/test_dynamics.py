import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.vector_ar.var_model import VARProcess, ma_rep

from bvarlang.numerics import stability
from bvarlang.numerics.dynamics import all_responses, long_run_responses, responses, simulate
from bvarlang.numerics.linalg import solve_many_upper
from bvarlang.numerics.parameters import Parameters

shapes = st.tuples(st.integers(1, 4), st.integers(1, 5), st.integers(0, 10_000))


def random_models(n, lags, seed, draws=3, size=0.4):
    rng = np.random.default_rng(seed)
    phi = rng.normal(0, size / np.sqrt(n * lags), (draws, n * lags + 1, n))
    return Parameters(phi, np.tril(rng.normal(size=(draws, n, n)), -1) + np.eye(n), lags)


def lag_matrices(parameters, draw):
    return parameters.lag_coefficients[draw].reshape(parameters.lags, parameters.n, parameters.n).mT


@given(shapes)
def test_responses_are_statsmodels_moving_average_times_the_impact(shape):
    parameters = random_models(*shape)
    ours = np.stack(list(responses(parameters, parameters.impact, 12)), axis=1)
    for draw in range(len(parameters)):
        expected = ma_rep(lag_matrices(parameters, draw), 11) @ parameters.root[draw]
        np.testing.assert_allclose(ours[draw].mT, expected, atol=1e-12)


@given(shapes)
def test_simulation_equals_a_plain_loop(shape):
    parameters, (n, lags, seed) = random_models(*shape), shape
    rng = np.random.default_rng(seed + 1)
    history, residuals = rng.normal(size=(lags, n)), rng.normal(size=(9, len(parameters), n))
    ours = np.stack(list(simulate(parameters, history[::-1].ravel(), np.ones((9, 1)), residuals)))
    for draw in range(len(parameters)):
        rows = list(history)
        for residual in residuals[:, draw]:
            rows.append(np.concatenate([*rows[: -lags - 1 : -1], [1]]) @ parameters.phi[draw] + residual)
        np.testing.assert_allclose(ours[:, draw], rows[lags:], atol=1e-12)


def test_the_long_run_response_is_the_sum_of_all_responses():
    parameters = random_models(3, 2, 5)
    total = sum(responses(parameters, parameters.impact, 400))
    np.testing.assert_allclose(long_run_responses(parameters, parameters.impact), total, rtol=1e-10)


@pytest.mark.parametrize(("n", "lags"), [(1, 1), (2, 8), (7, 4)])
def test_stability_by_powers_agrees_with_eigenvalues_next_to_the_unit_circle(n, lags):
    parameters = random_models(n, lags, 1, draws=1500, size=0.02)
    parameters.phi[:, :n] += 0.985 * np.eye(n)
    moduli = np.abs(np.linalg.eigvals(stability.companion(parameters))).max(axis=1)
    assert 0.02 < np.mean(moduli < 1) < 0.98
    np.testing.assert_array_equal(stability.are_stable(parameters), moduli < 1)


def test_a_root_on_the_circle_is_not_stable():
    rotation = np.array([[[0.0, 1.0], [-1.0, 0.0]]])
    assert not stability.are_stable(Parameters(rotation, np.eye(2)[None], 1))[0]


def test_the_explosive_share_of_a_large_model_comes_from_a_stated_subsample():
    parameters = random_models(20, 4, 0, draws=400, size=0.01)
    parameters.phi[200:, :20] += 1.1 * np.eye(20)
    assert stability.explosive_count(parameters) == (25, 50)


def test_moments_match_statsmodels_in_any_units():
    model = random_models(3, 2, 7, draws=1)
    process = VARProcess(
        lag_matrices(model, 0), model.phi[0, -1:].T, model.sigma[0], _params_info={"k_trend": 1}
    )
    units = np.array([1e-6, 1.0, 1e6])
    rescaled = Parameters(
        model.phi * units / np.append(np.tile(units, 2), 1)[:, None], model.root * units[:, None], 2
    )
    np.testing.assert_allclose(stability.unconditional_mean(rescaled, np.ones(1)), process.mean() * units)
    np.testing.assert_allclose(
        stability.autocovariances(rescaled, 4), process.acf(4) * np.outer(units, units)
    )
    np.testing.assert_allclose(stability.roots(rescaled).real.sum(), np.trace(model.phi[0, :3]))


@pytest.mark.parametrize(("n", "lags", "shocks"), [(2, 3, 2), (3, 1, 1), (7, 4, 7), (7, 4, 0), (17, 2, 3)])
@pytest.mark.parametrize("periods", [1, 2, 9])
def test_responses_at_once_and_by_period_match_statsmodels_at_every_size(n, lags, shocks, periods):
    rng = np.random.default_rng(n)
    draws = Parameters(rng.normal(0, 0.2, (5, n * lags + 1, n)), np.zeros((5, n, n)), lags)
    impact = rng.normal(size=(5, shocks, n))
    averages = [ma_rep(phi.reshape(lags, n, n).mT, periods - 1) for phi in draws.lag_coefficients]
    expected = impact[:, None] @ np.array(averages).mT
    np.testing.assert_allclose(all_responses(draws, impact, periods), expected, atol=1e-12)
    np.testing.assert_allclose(np.stack(list(responses(draws, impact, periods)), 1), expected, atol=1e-12)


def test_responses_of_a_tiny_model_do_not_depend_on_the_threads(monkeypatch):
    rng = np.random.default_rng(0)
    draws = Parameters(rng.normal(0, 0.2, (7001, 17, 2)), np.zeros((7001, 2, 2)), 8)
    impact, found = rng.normal(size=(7001, 2, 2)), []
    for threads in "13":
        monkeypatch.setenv("BVARLANG_THREADS", threads)
        found.append([all_responses(draws, impact, 20), np.stack(list(responses(draws, impact, 20)), 1)])
    np.testing.assert_array_equal(*found)


@pytest.mark.parametrize("count", [2, 200])
def test_many_triangles_are_solved_as_lapack_solves_each(count):
    rng = np.random.default_rng(count)
    uppers, right = np.triu(rng.normal(size=(count, 5, 5))) + 5 * np.eye(5), rng.normal(size=(5, 3))
    np.testing.assert_allclose(solve_many_upper(uppers, right), np.linalg.solve(uppers, right), atol=1e-14)
