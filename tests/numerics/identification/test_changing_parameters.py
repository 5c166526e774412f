"""Schemes on draws whose Φ and Σ change from date to date."""

from dataclasses import replace

import numpy as np
import pytest
from simulated import simulate

from bvarlang.numerics.identification.forms import ImpulseResponse, form_of
from bvarlang.numerics.identification.narrative import effects
from bvarlang.numerics.identification.restrictions import Bound, Contribution
from bvarlang.numerics.identification.zeros import log_zero_weights
from bvarlang.numerics.parameters import Latent, Variation
from bvarlang.numerics.priors.conjugate.diffuse import Diffuse
from bvarlang.numerics.sample import Sample

SAMPLE = Sample(simulate(42).frame.to_numpy(), np.ones((40, 1)), 2)
BY_DATE = Diffuse().posterior(SAMPLE).draw(range(40), np.random.default_rng(0))


class Drifting(Variation):
    moves_coefficients = True

    def in_row(self, parameters, row):
        return replace(parameters, phi=BY_DATE.phi[row, None], root=BY_DATE.root[row, None])

    def ahead(self, parameters, rng):
        raise NotImplementedError


def test_a_shocks_effect_has_its_own_dates_covariance_and_the_later_dates_coefficients():
    model = replace(BY_DATE[:1], latent=Latent({}, np.zeros(1, int), Drifting()))
    found = effects(model, Contribution(0, 10, 14, 1, "overwhelming"))[0]
    for date in range(10, 15):
        path = [np.zeros((3, 3)), BY_DATE.root[date].T]
        for row in range(date + 1, 15):
            path.append(path[-1] @ BY_DATE.phi[row, :3] + path[-2] @ BY_DATE.phi[row, 3:6])
        assert found[date - 10] == pytest.approx(path[-1][:, 1])


@pytest.mark.parametrize("row", [7, None])
def test_the_weights_of_zeros_do_not_favour_the_draws_in_which_one_date_is_volatile(row):
    sizes, zeros = (
        np.exp(np.linspace(-1, 1, 40))[:, None, None],
        [Bound(0, form_of(ImpulseResponse(0, 0)), 0, 0)],
    )
    draws = replace(BY_DATE, rotation=np.tile([[0.0, 0.6, 0.8]], (40, 1, 1)))
    dated = replace(draws, latent=Latent({}, np.arange(40), Drifting(), row))
    louder = replace(dated, root=dated.root * sizes)
    assert log_zero_weights(louder, SAMPLE, zeros) == pytest.approx(log_zero_weights(dated, SAMPLE, zeros))
