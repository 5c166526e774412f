"""The search for rotations, against plain rejection sampling and the papers' own weights."""

from math import inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats
from simulated import plain_responses, simulate

from bvarlang.numerics.effort import Effort, Patience, Stream
from bvarlang.numerics.identification.narrative import log_narrative_weights
from bvarlang.numerics.identification.restrictions import (
    LONG_RUN,
    Contribution,
    Response,
    Restrictions,
    ShockSign,
)
from bvarlang.numerics.identification.signs import Hopeless, nearest_to_median, resample, sample_restricted
from bvarlang.numerics.identification.zeros import log_zero_weights
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.diffuse import Diffuse
from bvarlang.numerics.sample import Sample

# So few rows that the restrictions move Φ and Σ too.
SAMPLE = Sample(simulate(22, seed=3).frame.to_numpy(), np.ones((20, 1)), 2)
POSTERIOR = Diffuse().posterior(SAMPLE)


def up(shock, variable, *periods):
    return [Response(shock, period, variable, 0, inf) for period in periods or [0]]


def down(shock, variable, *periods):
    return [Response(shock, period, variable, -inf, 0) for period in periods or [0]]


def zero(shock, variable, period=0):
    return [Response(shock, period, variable, 0, 0)]


def restricted(responses, signs=(), contributions=()):
    shocks = 1 + max(each.shock for each in [*responses, *signs, *contributions])
    return Restrictions(shocks, tuple(sorted(responses)), tuple(signs), tuple(contributions))


def response(phi, impact, period):
    """(draws, shocks, variables)."""
    n = impact.shape[-1]
    if period == LONG_RUN:
        return impact @ np.linalg.inv(np.eye(n) - phi[:, :n] - phi[:, n : 2 * n])
    return plain_responses(phi, impact, period + 1, lags=2)[period]


def meets_responses(phi, impact, restrictions):
    met = np.ones(len(phi), dtype=bool)
    for each in restrictions.responses:
        value = response(phi, impact, each.period)[:, each.shock, each.variable]
        met &= np.abs(value) < 1e-8 if each.is_zero else (each.lower < value) & (value < each.upper)
    return met


def meets_story(phi, impact, shocks, restrictions):
    """`shocks` is (..., draws, rows, n)."""
    met = np.ones(shocks.shape[:-2], dtype=bool)
    for each in restrictions.shock_signs:
        met &= shocks[..., each.row, each.shock] * each.sign > 0
    for each in restrictions.contributions:
        parts = np.abs(
            sum(
                response(phi, impact, each.last - row)[:, :, each.variable] * shocks[..., row, :]
                for row in range(each.first, each.last + 1)
            )
        )
        own, others = parts[..., each.shock], np.delete(parts, each.shock, axis=-1)
        met &= {
            "overwhelming": own > others.sum(axis=-1),
            "negligible": own < others.sum(axis=-1),
            "most_important": own > others.max(axis=-1),
            "least_important": own < others.min(axis=-1),
        }[each.comparison]
    return met


def plain_sampler(restrictions, tries=150_000):
    """One rotation for each (Φ, Σ), and both go if it fails. Returns Φ, the impacts and their weights."""
    rng = np.random.default_rng(1)
    parameters = POSTERIOR.draw(range(tries), rng)
    orthogonal, triangle = np.linalg.qr(rng.standard_normal((tries, 3, 3)))
    impact = (parameters.root @ (orthogonal * np.sign(np.einsum("dii->di", triangle))[:, None])).mT
    kept = meets_responses(parameters.phi, impact, restrictions)
    phi, impact = parameters.phi[kept], impact[kept]
    kept = meets_story(phi, impact, (SAMPLE.y - SAMPLE.x @ phi) @ np.linalg.inv(impact), restrictions)
    phi, impact = phi[kept], impact[kept]
    if not restrictions.contributions:
        return phi, impact, np.ones(len(phi))
    chance = meets_story(phi, impact, rng.standard_normal((1500, 1, 4, 3)) + 0 * phi[:, :1, :1], restrictions)
    return phi, impact, 1 / chance.mean(axis=0)


def features(phi, impact):
    impact = impact.reshape(len(impact), -1)
    return np.hstack([phi.reshape(len(phi), -1), impact, np.abs(impact)])


def assert_same_means(one, effective, other, weights):
    mean = np.average(other, axis=0, weights=weights)
    spread = np.average((other - mean) ** 2, axis=0, weights=weights)
    error = np.sqrt(spread * (1 / effective + weights @ weights / weights.sum() ** 2))
    assert np.all(np.abs(one.mean(axis=0) - mean) <= 4.5 * error + 1e-9)


CASES = {
    "signs over periods": restricted(up(0, 0, 0, 1, 2) + down(0, 1, 0, 1)),
    "two shocks": restricted(up(0, 0) + up(0, 1) + up(1, 0, 0, 1) + down(1, 1)),
    "all shocks": restricted(up(0, 0) + up(0, 1) + up(1, 0) + down(1, 1) + up(2, 2)),
    "bounds": restricted([Response(0, 0, 0, 0.3, 0.9), Response(0, 1, 1, -0.1, 0.6)]),
    "bounds without a sign": restricted([Response(0, 0, 0, -0.2, 0.9)]),
    "long run": restricted(up(0, 0) + down(0, 2, LONG_RUN)),
    "a shock's sign": restricted(up(0, 0), [ShockSign(0, 1, 1), ShockSign(0, 2, -1)]),
    "overwhelming": restricted(
        up(0, 0) + up(0, 1), [ShockSign(0, 2, 1)], [Contribution(0, 2, 2, 1, "overwhelming")]
    ),
    "spans": restricted(
        up(0, 0) + down(0, 1) + up(1, 2),
        contributions=[Contribution(0, 0, 2, 0, "most_important"), Contribution(1, 2, 3, 1, "negligible")],
    ),
    "least": restricted(up(0, 0) + down(0, 1) + up(0, 2), [], [Contribution(0, 1, 2, 2, "least_important")]),
}


@pytest.mark.parametrize("name", CASES)
def test_the_posterior_is_that_of_plain_rejection_sampling(name):
    restrictions = CASES[name]
    draws, acceptance = sample_restricted(POSTERIOR, restrictions, Effort(6000, Stream(0)))
    shocks = (SAMPLE.y - SAMPLE.x @ draws.phi) @ draws.loadings.mT
    assert len(draws) == 6000
    assert meets_responses(draws.phi, draws.impact, restrictions).all()
    assert all((shocks[:, each.row, each.shock] * each.sign > 0).all() for each in restrictions.shock_signs)
    assert np.allclose(draws.rotation @ draws.rotation.mT, np.eye(restrictions.shocks))
    phi, impact, weights = plain_sampler(restrictions, 40_000 if restrictions.contributions else 100_000)
    assert len(phi) > 400
    plain = features(phi, impact[:, : restrictions.shocks])
    assert_same_means(features(draws.phi, draws.impact), acceptance.distinct_draws, plain, weights)


def test_the_acceptance_rate_is_the_chance_of_one_rotation_turned_the_better_way():
    restrictions = CASES["two shocks"]
    rate = sample_restricted(POSTERIOR, restrictions, Effort(20_000, Stream(0)))[1].rate
    assert rate == pytest.approx(4 * len(plain_sampler(restrictions)[0]) / 150_000, rel=0.08)


def test_a_narrative_weight_is_one_over_the_chance_of_the_story():
    """With two shocks, |a ε₁| > |b ε₂| has the probability 2 atan(|a / b|) / π."""
    angles = np.repeat([0.1, 0.6, 1.3], 1000)
    rotation = np.array([[np.sin(angles), np.cos(angles)], [np.cos(angles), -np.sin(angles)]]).T
    parameters = Parameters(np.zeros((3000, 2, 2)), np.tile(np.eye(2), (3000, 1, 1)), 1, rotation)
    story = restricted([], [], [Contribution(0, 0, 0, 0, "overwhelming")])
    weights = np.exp(log_narrative_weights(parameters, story, np.random.default_rng(0)))
    assert weights.reshape(3, -1).mean(axis=1) == pytest.approx(np.pi / 2 / angles[::1000], rel=0.015)


def jacobian(function, point):
    steps = 1e-6 * np.eye(len(point))
    return np.array([(function(point + step) - function(point - step)) / 2e-6 for step in steps]).T


def paper_log_weight(phi, impact, zeros):
    """|det A0|^-(2n + k + 1) over the volume element of (A0, A+) -> (Φ, Σ, w) on the surface of the zeros."""
    k, n = phi.shape
    filler = np.random.default_rng(0).standard_normal((n, n, n))

    def reduced(point):
        impact = np.linalg.inv(point[: n * n].reshape(n, n))
        return point[n * n :].reshape(k, n) @ impact, impact

    def violations(point):
        phi, impact = reduced(point)
        return np.array([response(phi[None], impact[None], z.period)[0, z.shock, z.variable] for z in zeros])

    def coordinates(point):
        phi, impact = reduced(point)
        upper = linalg.cholesky(impact.T @ impact)
        rotation, spheres = impact @ np.linalg.inv(upper), []
        for shock in range(n):
            own = [z for z in zeros if z.shock == shock]
            barred = [
                *rotation[:shock],
                *(response(phi[None], upper[None], z.period)[0, :, z.variable] for z in own),
            ]
            basis, triangle = np.linalg.qr(np.array([*barred, *filler[shock, len(barred) :]]).T)
            spheres.append(rotation[shock] @ (basis * np.sign(np.diag(triangle)))[:, len(barred) :])
        return np.concatenate([phi.ravel(), (impact.T @ impact).ravel(), *spheres])

    a0 = np.linalg.inv(impact)
    point = np.concatenate([a0.ravel(), (phi @ a0).ravel()])
    along = jacobian(coordinates, point) @ linalg.null_space(jacobian(violations, point))
    return -(2 * n + k + 1) * np.linalg.slogdet(a0)[1] - np.linalg.slogdet(along.T @ along)[1] / 2


def plain_zero_draws(zeros, count):
    """Each column of Q uniform among the directions that the earlier ones and its zeros leave."""
    rng = np.random.default_rng(2)
    parameters = POSTERIOR.draw(range(count), rng)
    rows = {z: response(parameters.phi, parameters.root.mT, z.period)[:, None, :, z.variable] for z in zeros}
    rotation = np.empty((count, 0, 3))
    for shock in range(3):
        barred = np.concatenate([rotation, *(rows[z] for z in zeros if z.shock == shock)], axis=1)
        free = np.linalg.svd(barred)[2][:, barred.shape[1] :] if barred.size else np.eye(3)
        column = rng.standard_normal((count, 1, free.shape[-2])) @ free
        rotation = np.concatenate([rotation, column / np.linalg.norm(column, axis=2, keepdims=True)], axis=1)
    return parameters.rotated(rotation)


ZEROS = {
    "impact": zero(0, 1),
    "second period": zero(0, 1, 1),
    "beyond the lags": zero(0, 0, 4),
    "long run": zero(0, 2, LONG_RUN),
    "two on one shock": zero(0, 0) + zero(0, 1, 2),
    "two shocks": zero(0, 0, 1) + zero(1, 2, LONG_RUN),
    "exactly identified": zero(0, 0) + zero(0, 1, LONG_RUN) + zero(1, 1, 3),
}


@pytest.mark.parametrize("name", ZEROS)
def test_the_weights_of_zeros_are_those_of_the_papers_numerical_volume_element(name):
    draws = plain_zero_draws(ZEROS[name], 5)
    theirs = [paper_log_weight(*each, ZEROS[name]) for each in zip(draws.phi, draws.impact, strict=True)]
    assert np.ptp(theirs) > 0.05
    assert np.ptp(log_zero_weights(draws, ZEROS[name]) - theirs) < 1e-4


@pytest.mark.parametrize("zeros", [zero(0, 1), zero(0, 2, 1), zero(0, 1) + zero(1, 2)])
def test_draws_under_zeros_are_those_of_the_plain_weighted_sampler(zeros):
    restrictions = restricted(zeros + up(0, 0, 0, 1) + up(1, 1))
    draws, acceptance = sample_restricted(POSTERIOR, restrictions, Effort(8000, Stream(0)))
    assert meets_responses(draws.phi, draws.impact, restrictions).all()
    plain = plain_zero_draws(zeros, 50_000)
    plain = plain[meets_responses(plain.phi, plain.impact, restrictions)]
    assert_same_means(
        features(draws.phi, draws.impact),
        acceptance.distinct_draws / 2,  # resampling adds noise of its own
        features(plain.phi, plain.impact[:, :2]),
        np.exp(log_zero_weights(plain, zeros)),
    )


def test_the_order_in_which_shocks_with_zeros_are_drawn_leaves_the_posterior_alone():
    def sample(first, second):
        lines = zero(first, 1) + up(first, 0) + zero(second, 2, 1) + up(second, 1)
        draws, acceptance = sample_restricted(POSTERIOR, restricted(lines), Effort(30_000, Stream(first)))
        return features(draws.phi, draws.impact[:, [first, second]]), acceptance.distinct_draws

    (one, effective), (other, others) = sample(0, 1), sample(1, 0)
    assert_same_means(one, 1 / (1 / effective + 1 / others), other, np.ones(len(other)))


def test_a_hopeless_search_stops_and_blames_the_restrictions_at_odds():
    beyond_reach = Response(0, 0, 1, 50, 60)
    effort = Effort(100, Stream(0), patience=Patience(0, 0, 0))
    with pytest.raises(Hopeless) as caught:
        sample_restricted(POSTERIOR, restricted([*up(0, 0), beyond_reach]), effort)
    assert caught.value.accepted == 0
    assert caught.value.rejections == {beyond_reach: 1}


@given(st.lists(st.floats(1e-6, 1e6), min_size=1, max_size=40), st.integers(0, 99))
def test_resampling_keeps_each_draw_its_expected_number_of_times(weights, seed):
    weights = np.array(weights)
    counts = np.bincount(resample(weights, np.random.default_rng(seed)), minlength=len(weights))
    assert np.all(np.abs(counts - len(weights) * weights / weights.sum()) < 1 + 1e-9)


def test_the_point_is_the_draw_nearest_the_median_responses():
    draws = sample_restricted(POSTERIOR, CASES["two shocks"], Effort(300, Stream(0)))[0]
    paths = np.stack(plain_responses(draws.phi, draws.impact, 6, lags=2), axis=1).reshape(300, -1)
    scores = stats.zscore(paths)
    best = np.argmin(np.sum((scores - np.median(scores, axis=0)) ** 2, axis=1))
    assert np.array_equal(nearest_to_median(draws, 6).impact[0], draws.impact[best])
