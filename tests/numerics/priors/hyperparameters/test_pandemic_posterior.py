from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numerics.priors import oracles
from numerics.priors.oracles import assert_mean, sample_of, sampling, us
from scipy import optimize, special, stats

from bvarlang.numerics.priors.conjugate.diffuse import Diffuse
from bvarlang.numerics.priors.conjugate.minnesota import Minnesota
from bvarlang.numerics.priors.conjugate.sims import Sims
from bvarlang.numerics.priors.hyperparameters.hierarchical import Hierarchical
from bvarlang.numerics.priors.hyperparameters.pandemic_posterior import collapsed_posterior
from bvarlang.numerics.priors.hyperparameters.search import Search
from bvarlang.numerics.priors.hyperparameters.stacked_family import OnePrior
from bvarlang.numerics.volatility.pandemic import Pandemic

PSI, SIMS = (4.0, 0.1), Sims(3.0, 0.5, 5.0, 2.0, 1, False)
DECAY, TIGHTNESS = stats.beta(3.0357, 1.5089), stats.gamma(1.640388203, scale=0.312310563)


def plain_scales(values, periods):
    s0, s1, s2, decay = values
    return np.array(
        [1 if t < 0 else (s0, s1)[t] if t < 2 else 1 + (s2 - 1) * decay ** (t - 2) for t in periods]
    )


def shaken(rows, pandemic_row):
    """US data, whose changes are as much larger as the pandemic's scales say."""
    changes = np.diff(us("pie u")[100 : 103 + rows], axis=0)
    changes[1:] *= plain_scales([4, 15, 9, 0.7], np.arange(rows + 1) - 1 - pandemic_row)[:, None]
    return replace(sample_of(5 + changes.cumsum(axis=0), 2), pandemic_row=pandemic_row)


def plain_fit(prior, sample, values):
    """The density, the mean of Φ and the mean of Σ. Without a prior, the density lacks a constant."""
    scales = plain_scales(values, np.arange(sample.length) - sample.pandemic_row)[:, None]
    x, y = sample.x / scales, sample.y / scales
    mean, rows, scatter, df = oracles.updated(prior, x, y) if prior else oracles.from_rows(x, y, len(x) - 5)
    log = np.linalg.slogdet(rows)[1] - df / 2 * np.linalg.slogdet(scatter)[1] - 2 * np.log(scales).sum()
    if prior:
        log += prior[3] / 2 * np.linalg.slogdet(prior[2])[1] - np.linalg.slogdet(prior[1])[1]
        log += (
            special.multigammaln(df / 2, 2) - special.multigammaln(prior[3] / 2, 2) - len(x) * np.log(np.pi)
        )
    return log, mean, scatter / (df - 3)


@settings(max_examples=25)
@given(
    st.sampled_from([(), ("tightness", "dio"), ("psi",), ("tightness", "psi", "soc", "dio"), SIMS]),
    st.sampled_from([0, 1, 9, 40]),
    st.integers(0, 1000),
)
def test_each_family_is_the_conjugate_prior_on_the_scaled_rows(fields, late, seed):
    sample, rng = sample_of(us("y p r")[:42], 2, exogenous=us("money")[:42]), np.random.default_rng(seed)
    scales, base = np.exp(rng.uniform(-1, 5, late)), Minnesota(psi=(0.7, 0.3, 1.0), soc=2.0)
    if fields is SIMS:
        family, prior, values = OnePrior(SIMS, SIMS.posterior(sample), late), SIMS, []
    else:
        chosen = {name: np.exp(rng.normal(size=3 if name == "psi" else None)) for name in fields}
        family, prior = Hierarchical(base, fields).family(sample, late), replace(base, **chosen)
        values = list(chosen.values())
    scaled, values = (
        replace(sample, scales=np.r_[np.ones(40 - late), scales]),
        np.hstack([*values, scales])[None],
    )
    posterior = prior.posterior(scaled)
    assert family.log_density(values)[0] == pytest.approx(
        posterior.density().log - scaled.log_scale, abs=1e-5
    )
    found = family.model_at(family.sums_of_means(values, np.ones(1)))
    np.testing.assert_allclose(found.phi, posterior.point().phi, rtol=1e-5, atol=1e-6)
    np.testing.assert_allclose(found.sigma, posterior.point().sigma, rtol=1e-6)


def assert_agrees(posterior, logs, fits, quantities, drawn):
    """`logs` are the nodes' shares of the prior, and `fits` their plain fits."""
    densities, phis, sigmas = map(np.array, zip(*fits, strict=True))
    weights, effective = special.softmax(logs + densities), posterior.chain.effective_draws
    assert effective > 1200 and posterior.chain.r_hat < 1.01
    assert_mean(drawn, weights @ quantities, effective)
    assert_mean(drawn**2, weights @ quantities**2, effective)
    draws = posterior.draw(range(6000), np.random.default_rng(0))
    assert_mean(draws.phi, np.tensordot(weights, phis, 1), effective)
    assert_mean(draws.sigma, np.tensordot(weights, sigmas, 1), effective)
    np.testing.assert_allclose(
        posterior.point().sigma[0], np.tensordot(weights, sigmas, 1), rtol=0.05, atol=0.003
    )
    return special.logsumexp(logs + densities)


@pytest.mark.parametrize("prior", [Minnesota(psi=PSI), Diffuse()])
def test_a_sample_that_starts_in_the_decay_agrees_with_quadrature(prior):
    sample = shaken(40, -2)
    posterior = collapsed_posterior(prior, Pandemic(), sample, sampling(6000))
    assert posterior.chain.names == ("s0", "s1", "s2", "decay")
    grid = np.stack(np.meshgrid(np.arange(-6, 8, 0.25), np.arange(-4, 7, 0.25)), axis=-1).reshape(-1, 2)
    s2, decay = 1 + np.exp(grid[:, 0]), special.expit(grid[:, 1])
    logs = np.log((s2 - 1) / s2**2 * DECAY.pdf(decay) * decay * (1 - decay) * 0.25**2)
    plain = oracles.minnesota(sample, psi=PSI) if prior.shrinks else None
    fits = [plain_fit(plain, sample, [1, 1, *each]) for each in zip(s2, decay, strict=True)]
    traces = posterior.chain.traces
    drawn = np.column_stack([np.log(traces[:, 2]), traces[:, 3]])
    log = assert_agrees(posterior, logs, fits, np.column_stack([np.log(s2), decay]), drawn)
    if prior.shrinks:
        assert abs(posterior.density().log - log) < 4 * posterior.density().error < 0.06
    else:
        with pytest.raises(TypeError):
            posterior.density()


def test_one_pandemic_row_tells_s0_beside_the_tightness_and_leaves_the_rest_to_their_prior():
    sample, prior = shaken(30, 29), Hierarchical(Minnesota(psi=PSI), ("tightness",))
    posterior = collapsed_posterior(prior, Pandemic(), sample, sampling(6000))
    grid = np.stack(np.meshgrid(np.arange(-7, 2, 0.3), np.arange(-9, 7, 0.4)), axis=-1).reshape(-1, 2)
    tightness, s0 = np.exp(grid[:, 0]), 1 + np.exp(grid[:, 1])
    logs = np.log(TIGHTNESS.pdf(tightness) * tightness * (s0 - 1) / s0**2 * 0.3 * 0.4)
    fits = [
        plain_fit(oracles.minnesota(sample, each, psi=PSI), sample, [scale, 1, 1, 0])
        for each, scale in zip(tightness, s0, strict=True)
    ]
    traces = posterior.chain.traces
    log = assert_agrees(posterior, logs, fits, np.log([tightness, s0]).T, np.log(traces[:, :2]))
    assert abs(posterior.density().log - log) < 4 * posterior.density().error < 0.06
    uniform, levels = (
        np.column_stack([1 / traces[:, 2:4], DECAY.cdf(traces[:, 4])]),
        np.array([0.05, 0.5, 0.95]),
    )
    assert_mean(uniform[..., None] < levels, levels, posterior.chain.effective_draws)


def test_each_draw_carries_the_scales_that_it_was_drawn_with():
    sample = shaken(40, 30)
    posterior = collapsed_posterior(SIMS, Pandemic(scales=(4.0, 15.0, 9.0)), sample, sampling(50))
    assert posterior.chain.names == ("decay",)
    draws = posterior.draw(range(45, 55), np.random.default_rng(0))
    decay = posterior.chain.traces[np.arange(45, 55) % 50, 0]
    np.testing.assert_allclose(draws.in_row(35).root, draws.root * (1 + 8 * decay**3)[:, None, None])
    assert (np.diagonal(draws.root, axis1=1, axis2=2) > 0).all()
    assert posterior.point().latent.get("decay") == np.median(posterior.chain.traces)


@pytest.mark.parametrize("hierarchical", [False, True])
def test_the_search_finds_the_mode_of_the_values_themselves(hierarchical):
    sample, base = shaken(60, 45), Minnesota(psi=PSI)

    def loss(values):
        log = plain_fit(oracles.minnesota(sample, values[0], psi=PSI), sample, values[1:])[0]
        log += stats.pareto(1).logpdf(values[1:4]).sum() + DECAY.logpdf(values[4])
        return -log - hierarchical * TIGHTNESS.logpdf(values[0])

    bounds = [(1e-4, 9), *[(1, 99)] * 3, (0.01, 0.99)]
    plain = optimize.minimize(loss, [0.2, 4, 15, 9, 0.7], bounds=bounds, tol=1e-13)
    prior = Hierarchical(base, ("tightness",)) if hierarchical else base
    search = Search.of(prior, ("tightness",), Pandemic(), sample)
    best = search.optimum(sample, search.start)
    found = np.append(search.prior_at(best).tightness, search.pandemic_at(best))
    assert search.log_posterior(sample, best) == pytest.approx(-loss(found))
    np.testing.assert_allclose(found, plain.x, rtol=0.01)


def test_the_mode_of_values_that_no_row_bears_on_is_the_priors():
    search = Search.of(Minnesota(psi=PSI), ("tightness",), Pandemic(), sample := shaken(30, 29))
    values = search.pandemic_at(search.optimum(sample, search.start))
    assert values[1:].tolist() == [1, 1, pytest.approx(0.8, abs=1e-3)]
