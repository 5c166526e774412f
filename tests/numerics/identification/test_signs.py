"""The search for rotations, against plain rejection sampling and the papers' own weights."""

from math import inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats
from simulated import plain_responses, simulate

from bvarlang.numerics.identification.forms import (
    LONG_RUN,
    Coefficient,
    Correlation,
    ImpulseResponse,
    Share,
    ShockValue,
    form_of,
    series_of,
    sum_of,
)
from bvarlang.numerics.identification.median_target import nearest_to_median
from bvarlang.numerics.identification.narrative import log_narrative_weights
from bvarlang.numerics.identification.pool import Accepted, Pool, resample
from bvarlang.numerics.identification.restrictions import (
    Bound,
    Contribution,
    Restrictions,
    in_fixed_order,
    signed,
)
from bvarlang.numerics.identification.signs import Hopeless, sample_restricted
from bvarlang.numerics.identification.zeros import depend_on_units, log_zero_weights
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.conjugate.diffuse import Diffuse
from bvarlang.numerics.priors.posterior import Posterior
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.settings import SamplerSettings, Stream, TimeLimit
from bvarlang.numerics.stability import are_stable

# So few rows that the restrictions move Φ and Σ too.
SAMPLE = Sample(simulate(22, seed=3).frame.to_numpy(), np.ones((20, 1)), 2)
POSTERIOR = Diffuse().posterior(SAMPLE)


def at(variable, period=0):
    return form_of(ImpulseResponse(period, variable))


def coeff(variable):
    return form_of(Coefficient(variable))


def share(variable, period):
    return form_of(Share(period, series_of(variable)))


def dated(shock, row, sign):
    return signed(shock, form_of(ShockValue(row)), sign)


def up(shock, variable, *periods):
    return [signed(shock, at(variable, period), 1) for period in periods or [0]]


def down(shock, variable, *periods):
    return [signed(shock, at(variable, period), -1) for period in periods or [0]]


def zero(shock, variable, period=0):
    return [Bound(shock, at(variable, period), 0, 0)]


def restricted(responses, signs=(), contributions=()):
    shocks = 1 + max(each.shock for each in [*responses, *signs, *contributions])
    return Restrictions(shocks, in_fixed_order([*responses, *signs]), tuple(contributions))


def response(phi, impact, period):
    """(draws, shocks, variables)."""
    n = impact.shape[-1]
    if period == LONG_RUN:
        return impact @ np.linalg.inv(np.eye(n) - phi[:, :n] - phi[:, n : 2 * n])
    return plain_responses(phi, impact, period + 1, lags=2)[period]


def quantity(phi, impact, each):
    """(draws, shocks), by the definition. `impact` holds all shocks."""
    match each:
        case ImpulseResponse(period, variable):
            return response(phi, impact, period)[:, :, variable]
        case Coefficient(variable):
            return np.linalg.inv(impact)[:, variable]
        case Share(period, series):
            squares = sum(response(phi, impact, h)[:, :, series.terms[0][1]] ** 2 for h in range(period + 1))
            return squares / squares.sum(axis=1, keepdims=True)
    shocks = (SAMPLE.y - SAMPLE.x @ phi) @ np.linalg.inv(impact)
    if isinstance(each, ShockValue):
        return shocks[:, each.row]
    return np.mean(stats.zscore(shocks[:, each.rows], axis=1) * stats.zscore(each.values)[:, None], axis=1)


def value_of(phi, impact, form):
    return sum(weight * quantity(phi, impact, each) for each, weight in form.terms)


def completed(draws):
    """The impacts of the identified shocks, and of others that make up Σ."""
    rest = np.linalg.svd(draws.rotation)[2][:, draws.rotation.shape[1] :]
    return np.concatenate([draws.rotation, rest], axis=1) @ draws.root.mT


def meets_responses(phi, impact, restrictions):
    met = np.ones(len(phi), dtype=bool)
    for each in restrictions.bounds:
        value = value_of(phi, impact, each.form)[:, each.shock]
        if each.denominator:
            value = value / value_of(phi, impact, each.denominator)[:, each.shock]
        met &= np.abs(value) < 1e-8 if each.is_zero else (each.lower < value) & (value < each.upper)
    return met


def meets_story(phi, impact, shocks, restrictions):
    """`shocks` is (..., draws, rows, n)."""
    met = np.ones(shocks.shape[:-2], dtype=bool)
    for each in restrictions.bounds:
        if isinstance(each.form.lone, ShockValue):
            met &= shocks[..., each.form.lone.row, each.shock] * each.sign > 0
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


OUTSIDE = Correlation(tuple(range(5, 17)), tuple(simulate(22, seed=3).shocks[7:19, 1] + 3))
CASES = {
    "signs over periods": restricted(up(0, 0, 0, 1, 2) + down(0, 1, 0, 1)),
    "two shocks": restricted(up(0, 0) + up(0, 1) + up(1, 0, 0, 1) + down(1, 1)),
    "all shocks": restricted(up(0, 0) + up(0, 1) + up(1, 0) + down(1, 1) + up(2, 2)),
    "bounds": restricted([Bound(0, at(0), 0.3, 0.9), Bound(0, at(1, 1), -0.1, 0.6)]),
    "bounds without a sign": restricted([Bound(0, at(0), -0.2, 0.9)]),
    "a ratio": restricted([*up(0, 2), Bound(0, at(0), -0.2, 0.7, at(1, 1))]),
    "a combination": restricted([signed(0, at(0).plus(at(1, 2).times(-2)), 1), *down(0, 2)]),
    "coefficients": restricted([signed(0, coeff(2), 1), Bound(0, coeff(0), -inf, 0, coeff(1)), *up(1, 0)]),
    "shares": restricted(
        [*up(0, 0), Bound(0, share(1, 3), 0.3, inf), Bound(0, share(0, 1), 0, 1, share(2, 1))]
    ),
    "a correlation": restricted([Bound(0, form_of(OUTSIDE), 0.2, 0.6)]),
    "long run": restricted(up(0, 0) + down(0, 2, LONG_RUN)),
    "a shock's sign": restricted(up(0, 0), [dated(0, 1, 1), dated(0, 2, -1)]),
    "overwhelming": restricted(
        up(0, 0) + up(0, 1), [dated(0, 2, 1)], [Contribution(0, 2, 2, 1, "overwhelming")]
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
    draws, acceptance = sample_restricted(POSTERIOR, restrictions, SamplerSettings(6000, Stream(0)))
    assert len(draws) == 6000
    assert meets_responses(draws.phi, completed(draws), restrictions).all()
    assert np.allclose(draws.rotation @ draws.rotation.mT, np.eye(restrictions.shocks))
    phi, impact, weights = plain_sampler(restrictions, 40_000)
    assert len(phi) > 400
    plain = features(phi, impact[:, : restrictions.shocks])
    assert_same_means(features(draws.phi, draws.impact), acceptance.worth.distinct, plain, weights)


def test_the_acceptance_rate_is_the_chance_of_one_rotation_turned_the_better_way():
    restrictions = CASES["two shocks"]
    rate = sample_restricted(POSTERIOR, restrictions, SamplerSettings(20_000, Stream(0)))[1].rate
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
        return np.array([value_of(phi[None], impact[None], z.form)[0, z.shock] for z in zeros])

    def coordinates(point):
        phi, impact = reduced(point)
        upper = linalg.cholesky(impact.T @ impact)
        rotation, spheres = impact @ np.linalg.inv(upper), []
        for shock in range(n):
            own = [z for z in zeros if z.shock == shock]
            barred = [
                *rotation[:shock],
                *(value_of(phi[None], upper[None], z.form)[0] for z in own),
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
    rows = {z: value_of(parameters.phi, parameters.root.mT, z.form)[:, None] for z in zeros}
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
    "a coefficient": [Bound(0, coeff(1), 0, 0)],
    "coefficients of two shocks": [
        Bound(0, coeff(0), 0, 0),
        Bound(0, coeff(1), 0, 0),
        Bound(1, coeff(2), 0, 0),
    ],
    "a sum of coefficients": [Bound(0, coeff(2).plus(coeff(0).times(2.08)), 0, 0), Bound(1, coeff(1), 0, 0)],
    "a coefficient and a response": [Bound(0, coeff(0), 0, 0), *zero(0, 2, 1), *zero(1, 1)],
    "a sum of responses": [Bound(0, at(0).plus(at(1, 3).times(-1.5)), 0, 0)],
    "a sum with the long run": [
        Bound(0, at(0, 1).plus(at(2, LONG_RUN).times(0.3)), 0, 0),
        Bound(1, coeff(2), 0, 0),
    ],
}


@pytest.mark.parametrize("name", ZEROS)
def test_the_weights_of_zeros_are_those_of_the_papers_numerical_volume_element(name):
    draws = plain_zero_draws(ZEROS[name], 5)
    theirs = [paper_log_weight(*each, ZEROS[name]) for each in zip(draws.phi, draws.impact, strict=True)]
    assert np.ptp(theirs) > 0.05
    assert np.ptp(log_zero_weights(draws, SAMPLE, ZEROS[name]) - theirs) < 1e-4


@pytest.mark.parametrize("name", ZEROS)
def test_weights_in_other_units_are_the_papers_for_the_series_divided_by_them(name):
    units, draws = np.array([0.2, 1.0, 6.0]), plain_zero_draws(ZEROS[name], 4)

    def restated(zero):
        """The same restriction: a response is divided by the unit, and a coefficient multiplied."""
        power = 1 if zero.form.responses else -1
        terms = ((each, weight * units[each.variable] ** power) for each, weight in zero.form.terms)
        return zero._replace(form=sum_of(terms))

    phi, zeros = draws.phi * np.array([*units, *units, 1])[:, None] / units, list(map(restated, ZEROS[name]))
    theirs = [paper_log_weight(*each, zeros) for each in zip(phi, draws.impact / units, strict=True)]
    assert np.ptp(log_zero_weights(draws, SAMPLE, ZEROS[name], units) - theirs) < 1e-3
    in_own_units = log_zero_weights(draws, SAMPLE, ZEROS[name])
    assert (np.ptp(in_own_units - theirs) > 0.01) == depend_on_units(ZEROS[name])


@pytest.mark.parametrize(
    "zeros", [zero(0, 1), zero(0, 2, 1), zero(0, 1) + zero(1, 2), ZEROS["a sum of coefficients"]]
)
def test_draws_under_zeros_are_those_of_the_plain_weighted_sampler(zeros):
    restrictions = restricted(zeros + up(0, 0, 0, 1) + up(1, 1))
    draws, acceptance = sample_restricted(POSTERIOR, restrictions, SamplerSettings(8000, Stream(0)))
    assert meets_responses(draws.phi, completed(draws), restrictions).all()
    plain = plain_zero_draws(zeros, 50_000)
    plain = plain[meets_responses(plain.phi, plain.impact, restrictions)]
    assert_same_means(
        features(draws.phi, draws.impact),
        acceptance.worth.distinct / 2,  # resampling adds noise of its own
        features(plain.phi, plain.impact[:, :2]),
        np.exp(log_zero_weights(plain, SAMPLE, zeros)),
    )


def test_the_order_in_which_shocks_with_zeros_are_drawn_leaves_the_posterior_alone():
    def sample(first, second):
        lines = zero(first, 1) + up(first, 0) + zero(second, 2, 1) + up(second, 1)
        draws, acceptance = sample_restricted(
            POSTERIOR, restricted(lines), SamplerSettings(30_000, Stream(first))
        )
        return features(draws.phi, draws.impact[:, [first, second]]), acceptance.worth.distinct

    (one, effective), (other, others) = sample(0, 1), sample(1, 0)
    assert_same_means(one, 1 / (1 / effective + 1 / others), other, np.ones(len(other)))


def test_a_hopeless_search_stops_and_blames_the_restrictions_at_odds():
    beyond_reach = Bound(0, at(1), 50, 60)
    sampling = SamplerSettings(100, Stream(0), time_limit=TimeLimit(0, 0, 0))
    with pytest.raises(Hopeless) as caught:
        sample_restricted(POSTERIOR, restricted([*up(0, 0), beyond_reach]), sampling)
    assert caught.value.accepted == 0
    assert caught.value.rejections == {beyond_reach: 1}


@given(st.lists(st.floats(1e-6, 1e6), min_size=1, max_size=40), st.integers(0, 99))
def test_resampling_keeps_each_draw_its_expected_number_of_times(weights, seed):
    weights = np.array(weights)
    counts = np.bincount(resample(weights, len(weights), np.random.default_rng(seed)), minlength=len(weights))
    assert np.all(np.abs(counts - len(weights) * weights / weights.sum()) < 1 + 1e-9)


@given(st.floats(0, 3), st.integers(0, 99))
def test_a_pool_that_is_thinned_keeps_the_weight_of_each_part(spread, seed):
    rng = np.random.default_rng(seed)
    log_weights, pool = spread * rng.standard_normal(3000), Pool(100, None, rng)
    for part in np.split(np.arange(3000), 30):
        pool.add(Accepted(Parameters(part[:, None, None], part[:, None, None], 1), part, log_weights[part]))
    weights, kept = np.exp(log_weights), pool.resampled().phi.ravel()
    assert len(kept) == 100
    assert np.mean(kept < 1000) == pytest.approx(weights[:1000].sum() / weights.sum(), abs=0.04)
    assert pool.worth().effective == pytest.approx(weights.sum() ** 2 / (weights @ weights))


UNEVEN = restricted(zero(0, 0, 6) + zero(1, 1, 6) + up(0, 1))


def test_sampling_goes_on_until_a_quarter_of_the_draws_are_distinct():
    draws, acceptance = sample_restricted(POSTERIOR, UNEVEN, SamplerSettings(2000, Stream(0)))
    assert len(draws) == 2000 < acceptance.accepted
    assert acceptance.worth.distinct >= 500
    assert len(np.unique(draws.phi[:, 0, 0])) > 500


def test_it_does_not_go_on_beyond_its_patience():
    sampling = SamplerSettings(2000, Stream(0), time_limit=TimeLimit(0, 0, 0))
    acceptance = sample_restricted(POSTERIOR, UNEVEN, sampling)[1]
    assert acceptance.accepted == 2000
    assert acceptance.worth.distinct < 500


class ShortChain(Posterior):
    sample, distinct, dropped, batch_size = SAMPLE, 40, 0.5, 100
    kept = POSTERIOR.draw(range(40), np.random.default_rng(0))

    def point(self):
        return self.kept.mean()

    def draw(self, numbers, rng):
        return self.kept[np.array(numbers) % self.distinct]


def test_the_repeats_of_a_chain_count_as_one_and_are_not_chased():
    sampling = SamplerSettings(1000, Stream(0), stable_only=True)
    acceptance = sample_restricted(ShortChain(), restricted(up(0, 0)), sampling)[1]
    stable = are_stable(ShortChain.kept).sum()
    assert acceptance.accepted == 1000
    assert acceptance.worth.distinct == pytest.approx(stable, rel=0.01)
    assert acceptance.unstable == pytest.approx(1 - stable / 80, abs=0.01)


def test_the_point_is_the_draw_nearest_the_median_responses():
    draws = sample_restricted(POSTERIOR, CASES["two shocks"], SamplerSettings(300, Stream(0)))[0]
    paths = np.stack(plain_responses(draws.phi, draws.impact, 6, lags=2), axis=1).reshape(300, -1)
    scores = stats.zscore(paths)
    best = np.argmin(np.sum((scores - np.median(scores, axis=0)) ** 2, axis=1))
    assert np.array_equal(nearest_to_median(draws, 6).impact[0], draws.impact[best])
