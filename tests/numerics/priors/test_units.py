"""A change in the units of a series changes forecasts by that scale, and the density by its Jacobian."""

import numpy as np
import pytest
from numerics.priors.oracles import continued, sample_of, sampling, us

from bvarlang.numerics.evidence.marginal_likelihood import marginal_likelihood
from bvarlang.numerics.priors.conjugate.diffuse import Diffuse
from bvarlang.numerics.priors.conjugate.minnesota import Minnesota
from bvarlang.numerics.priors.conjugate.sims import Sims
from bvarlang.numerics.priors.hyperparameters.hierarchical import Hierarchical
from bvarlang.numerics.priors.independent.prior import Independent
from bvarlang.numerics.priors.least_squares.bootstrap import LeastSquares
from bvarlang.numerics.priors.posterior import collect
from bvarlang.numerics.var_model import VarModel

SERIES, UNITS = us("y p r"), np.array([1e9, 1.0, 1e-5])
PROPER = [
    Sims(3, 0.5, 5, 2, 1, False),
    Minnesota(soc=1.0, dio=1.0, own_lag=(1, 1, 0.8)),
    Hierarchical(Minnesota(), ("tightness", "soc", "dio")),
    Independent(Minnesota(), 0.5),
    Independent(Minnesota(), 2.0),
]


def forecasts(prior, units):
    """Of the point, and of each draw with shocks, in the first units."""
    work, series = sampling(20, burn_in=10), SERIES * units
    estimate = collect(VarModel(prior).posterior(sample_of(series, 2), work), work)
    shocks = np.random.default_rng(0).standard_normal((8, 3))
    paths = [
        continued(series[-2:], phi, shocks @ root.T, 2)
        for parameters in (estimate.point, estimate.draws)
        for phi, root in zip(parameters.phi, parameters.root, strict=True)
    ]
    return np.array(paths) / units


@pytest.mark.parametrize("prior", [*PROPER, Diffuse(), Diffuse(flat=True), LeastSquares()], ids=repr)
def test_forecasts_follow_the_units(prior):
    np.testing.assert_allclose(forecasts(prior, UNITS), forecasts(prior, 1.0), rtol=0, atol=1e-4)


@pytest.mark.parametrize("prior", PROPER, ids=repr)
def test_the_density_follows_the_units(prior):
    plain, scaled = (
        marginal_likelihood(VarModel(prior), sample_of(SERIES * units, 2), sampling(20))[1]
        for units in (1, UNITS)
    )
    assert scaled.log == pytest.approx(plain.log - 201 * np.log(UNITS).sum(), abs=1e-5)


def test_the_textbook_prior_does_depend_on_the_units():
    prior = Independent(Minnesota(), variance=0.05)
    assert np.abs(forecasts(prior, UNITS) - forecasts(prior, 1.0)).max() > 1
