from functools import partial
from itertools import product

import numpy as np
import pytest
from numerics.priors.oracles import sample_of, us

from bvarlang.numerics.priors.conjugate.minnesota import Minnesota
from bvarlang.numerics.priors.conjugate.sims import Sims
from bvarlang.numerics.priors.hyperparameters.search import Search
from bvarlang.numerics.priors.hyperparameters.tuning import HIGHEST, LOWEST, maximise

SIMS = Sims(3.0, 0.5, 5.0, 2.0, 1, False)
SIMS_FIELDS = ("tau", "decay", "co_persistence", "own_persistence")


@pytest.mark.parametrize(
    ("prior", "fields", "sample", "points"),
    [
        (Minnesota(), ("tightness",), sample_of(us("y p r"), 4), 200),
        (Minnesota(), ("tightness", "lag_decay"), sample_of(us("y p r"), 4), 25),
        (Minnesota(own_lag=(0.0, 1.0)), ("own_lag",), sample_of(us("pie u"), 2), 25),
        (Minnesota(psi=(1.0, 1.0)), ("psi",), sample_of(us("pie u"), 2), 25),
        # The higher of two peaks lies along no axis from the lower.
        (Minnesota(soc=1.0), ("tightness", "soc"), sample_of(us("r"), 3), 40),
        (SIMS, SIMS_FIELDS, sample_of(us("pie u r"), 3), 6),
    ],
)
def test_no_point_of_a_grid_or_nearby_beats_the_optimum(prior, fields, sample, points):
    search = Search(prior, fields)
    objective = partial(search.log_density, sample)
    best = maximise(objective, search.start)
    grid = product(np.geomspace(LOWEST, HIGHEST, points), repeat=len(best))
    nearby = best * list(product([0.99, 1, 1.01], repeat=len(best)))
    rivals = np.clip([*grid, *nearby], LOWEST, HIGHEST)
    assert max(map(objective, rivals)) < objective(best) + 1e-5


def test_the_higher_of_two_peaks_is_found():
    search = Search(Minnesota(soc=1.0), ("tightness", "soc"))
    best = maximise(partial(search.log_density, sample_of(us("r"), 3)), search.start)
    np.testing.assert_allclose(best, [0.2591, 0.1242], rtol=0.01)


@pytest.mark.parametrize(
    ("prior", "field", "sample"),
    [
        (Minnesota(soc=1.0, dio=2.0), "tightness", sample_of(us("y p r"), 4, exogenous=us("money"))),
        (Minnesota(), "tightness", sample_of(us("y p r")[:10], 4)),
        (Sims(3.0, 0.5, 5.0, 2.0, 2, True), "tau", sample_of(us("y p r"), 2, training=10)),
        (Sims(3.0, 0.5, -5.0, 2.0, 1, False), "co_persistence", sample_of(us("y p r"), 2, constant=False)),
    ],
)
def test_the_searchs_density_is_the_priors(prior, field, sample):
    search = Search(prior, (field,))
    assert search.prior_at(search.start) == prior
    assert search.log_density(sample, search.start) == pytest.approx(
        prior.posterior(sample).density().log, abs=1e-7
    )


def test_a_prior_that_is_singular_to_rounding_has_no_density():
    assert Search(SIMS, ("tau",)).log_density(sample_of(us("y p r"), 2), np.array([1e-14])) == -np.inf


def test_bounds_are_met_exactly_and_an_idle_value_keeps_its_start():
    best = maximise(lambda values: np.log(values[0] / values[1]), np.array([1.0, 1.0, 0.5]))
    assert best.tolist() == [HIGHEST, LOWEST, pytest.approx(0.5)]


def test_every_entry_of_a_long_vector_leaves_a_start_of_zero():
    truth = np.linspace(0.3, 0.9, 12)
    np.testing.assert_allclose(maximise(lambda x: -np.sum((x - truth) ** 2), np.zeros(12)), truth, atol=1e-3)


def test_a_peak_beside_an_undefined_region_is_reached():
    best = maximise(lambda x: -100 * np.log(x[0] / 2) ** 2 if x[0] < 2.2 else np.nan, np.ones(1))
    assert best[0] == pytest.approx(2, rel=1e-4)
