import numpy as np
import pytest
from numerics.priors.oracles import sample_of, sampling, us

from bvarlang.numerics.priors.conjugate.diffuse import Diffuse
from bvarlang.numerics.priors.conjugate.minnesota import Minnesota
from bvarlang.numerics.priors.hyperparameters.hierarchical import Hierarchical
from bvarlang.numerics.priors.independent.prior import Independent
from bvarlang.numerics.priors.least_squares.bootstrap import LeastSquares
from bvarlang.numerics.priors.posterior import TooFewKept, collect
from bvarlang.numerics.var_model import VarModel

SAMPLE = sample_of(us("y p r")[:90], 2)


def test_stable_draws_are_those_that_rejection_by_eigenvalues_keeps():
    posterior = Minnesota(soc=1.0).posterior(sample_of(us("u r")[:90], 2))
    every, stable = (
        collect(posterior, sampling(9000)).draws,
        collect(posterior, sampling(1500, stable_only=True)),
    )
    companions = np.tile(np.eye(4, k=-2), (9000, 1, 1))
    companions[:, :2] = every.phi[:, :4].mT
    inside = np.abs(np.linalg.eigvals(companions)).max(axis=1) < 1
    kept = every[inside][:1500]
    np.testing.assert_array_equal(stable.draws.phi, kept.phi)
    np.testing.assert_array_equal(stable.draws.root, kept.root)
    np.testing.assert_allclose(stable.point.phi[0], kept.phi.mean(axis=0))
    np.testing.assert_allclose(stable.point.sigma[0], kept.sigma.mean(axis=0))
    assert 0.1 < stable.dropped == pytest.approx(1 - inside.mean(), abs=0.03)


def test_least_squares_keeps_its_estimate_as_the_point():
    posterior = LeastSquares().posterior(SAMPLE)
    np.testing.assert_array_equal(
        collect(posterior, sampling(20, stable_only=True)).point.phi, posterior.point().phi
    )


def test_an_explosive_series_has_too_few_stable_draws():
    series = 1.1 ** np.arange(60.0)[:, None] + np.random.default_rng(0).normal(0, 0.1, (60, 1))
    with pytest.raises(TooFewKept):
        collect(Diffuse().posterior(sample_of(series, 1)), sampling(1000, stable_only=True))


@pytest.mark.parametrize("stable_only", [False, True])
@pytest.mark.parametrize(
    "prior",
    [Minnesota(), Hierarchical(Minnesota(), ("tightness", "dio")), Independent(Minnesota()), LeastSquares()],
    ids=lambda prior: type(prior).__name__,
)
def test_the_number_of_threads_changes_no_draw(prior, stable_only, monkeypatch):
    sample, work, estimates = sample_of(us("u r")[:60], 2), sampling(70, stable_only=stable_only), []
    for threads in ("1", "3"):
        monkeypatch.setenv("BVARLANG_THREADS", threads)
        posterior = VarModel(prior).posterior(sample, work)
        monkeypatch.setattr(type(posterior), "batch_size", 16)
        estimates.append(collect(posterior, work))
    one, three = estimates
    assert len(np.unique(one.draws.phi[:, 0, 0])) == 70 and one.dropped == three.dropped
    np.testing.assert_array_equal(one.draws.phi, three.draws.phi)
    np.testing.assert_array_equal(one.draws.root, three.draws.root)
    np.testing.assert_array_equal(one.point.phi, three.point.phi)
