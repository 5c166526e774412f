from dataclasses import replace

import numpy as np
from numerics.priors import oracles
from numerics.priors.oracles import assert_mean, sample_of, sampling, us
from scipy import stats

from bvarlang.numerics.priors.conjugate.minnesota import Minnesota
from bvarlang.numerics.priors.hyperparameters.hierarchical import Hierarchical
from bvarlang.numerics.sampler.chain import HYPERPARAMETERS, ChainState
from bvarlang.numerics.sampler.diagnostics import effective_size


def test_with_fresh_data_after_each_draw_the_chain_keeps_the_prior():
    """Geweke's (2004) test. The draws' places in their priors must be uniform."""
    rng, start = np.random.default_rng(0), np.array([[1.0, -2.0]])
    options = {"psi": (0.5, 2.0), "constant_variance": 0.5, "own_lag": (0.5, 0.2)}
    sample, scales = (
        sample_of(np.vstack([start, rng.normal(size=(3, 2))]), 1),
        np.array([[1.0], [3.0], [0.7]]),
    )
    (step,) = Hierarchical(Minnesota(**options), ("tightness", "soc", "dio")).steps(sample)
    state, kept = ChainState(sample, np.zeros((3, 2)), np.eye(2)), []
    state.set_scales("known", scales)
    for _ in range(2500):
        step.draw(state, rng)
        tightness, soc, dio = values = state.values[HYPERPARAMETERS]
        mean, rows, scatter, df = oracles.minnesota(sample, tightness, soc=soc, dio=dio, **options)
        variance = state.root[0, 0] ** 2
        slope = (state.phi[0, 0] - mean[0, 0]) / np.sqrt(variance * rows[0, 0])
        kept.append([*values, slope, scatter[0, 0] / variance])
        shocks = scales * rng.standard_normal((3, 2)) @ state.root.T
        state.set_data(oracles.continued(start, state.phi, shocks, 1), None)
    dummies = stats.gamma(2.618034, scale=0.618034)
    priors = stats.gamma(1.640388, scale=0.312311), dummies, dummies, stats.norm, stats.chi2(df - 1)
    places = np.column_stack([prior.cdf(each) for prior, each in zip(priors, np.array(kept).T, strict=True)])
    effective = effective_size(places).min()
    assert effective > 200
    assert_mean(places, 1 / 2, effective)
    assert_mean((places - 0.5) ** 2, 1 / 12, effective)


def test_with_psi_the_step_agrees_with_the_collapsed_chain():
    scales, rng = np.linspace(1, 3, 38), np.random.default_rng(0)
    sample = sample_of(us("pie r")[:40], 2)
    prior = Hierarchical(Minnesota(soc=1.0), ("tightness", "psi")).scaled_by(sample)
    posterior = prior.posterior(replace(sample, scales=scales), sampling(6000))
    (step,), state, kept = prior.steps(sample), ChainState(sample, np.zeros((5, 2)), np.eye(2)), []
    state.set_scales("known", scales[:, None])
    for _ in range(2000):
        step.draw(state, rng)
        kept.append([*np.log(state.values[HYPERPARAMETERS]), *state.phi[0], state.root[0, 0] ** 2])
    point, effective = posterior.point(), effective_size(np.array(kept)).min()
    assert effective > 200
    expected = [*np.log(posterior.chain.traces).mean(axis=0), *point.phi[0, 0], point.sigma[0, 0, 0]]
    assert_mean(np.array(kept), expected, effective)
