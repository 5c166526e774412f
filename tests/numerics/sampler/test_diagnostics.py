import warnings

import numpy as np
import pytest
from scipy.signal import lfilter

from bvarlang.numerics.sampler import diagnostics
from bvarlang.numerics.sampler.diagnostics import Sampled, effective_size, judge, r_hat
from bvarlang.numerics.sampler.quantities import PERIOD, Quantity


def ar1(persistence, length, columns, seed=0):
    noise = np.random.default_rng(seed).standard_normal((length + 500, columns))
    return lfilter([1], [1, -persistence], noise, axis=0)[500:]


def judged(draws, acceptance=None, **declaration):
    quantity = Quantity("x", group="things", **declaration)
    return judge(Sampled([quantity], {"x": draws}, acceptance=acceptance or {}), draws)


@pytest.mark.parametrize("persistence", [0.0, 0.5, 0.9])
def test_the_effective_size_of_an_ar1_chain(persistence):
    sizes = effective_size(ar1(persistence, 20_001, 30))
    assert sizes.mean() == pytest.approx(20_001 * (1 - persistence) / (1 + persistence), rel=0.04)


def test_no_chain_counts_for_more_than_its_length():
    assert effective_size(ar1(-0.5, 1000, 3)).tolist() == [1000] * 3


@pytest.mark.parametrize(("chains", "length"), [(1, 803), (2, 40), (4, 250), (3, 9)])
def test_the_figures_are_those_of_arviz(chains, length):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        arviz = pytest.importorskip("arviz")
    slow, quick = ar1(0.95, chains * length, 1)[:, 0], ar1(0.4, chains * length, 1, seed=1)[:, 0]
    growing = np.linspace(1, 4, len(slow))
    repeated = np.repeat(quick, 3)[: len(slow)]
    draws = np.column_stack(
        [slow, quick, np.exp(3 * slow), quick * growing, quick + growing, repeated, slow.round()]
    )
    ours = {
        "bulk": diagnostics.bulk_effective_size,
        "tail": diagnostics.tail_effective_size,
        "mean": effective_size,
    }
    for at, column in enumerate(draws.T.reshape(-1, chains, length)):
        for method, figure in ours.items():
            expected = min(arviz.ess(column, method=method), chains * (length // 2 * 2))
            assert figure(draws, chains)[at] == pytest.approx(expected, rel=1e-9), (method, at)
        if chains > 1:  # ArviZ gives none for one chain
            assert r_hat(draws, chains)[at] == pytest.approx(arviz.rhat(column), rel=1e-9)


def test_r_hat_tells_a_settled_chain_from_one_that_shifts():
    draws = ar1(0.5, 10_000, 20) * np.sqrt(0.75)
    assert r_hat(draws).max() < 1.003
    draws[5000:] += 1
    assert r_hat(draws).mean() == pytest.approx(np.sqrt(1.5), abs=0.015)


def test_r_hat_sees_halves_that_differ_only_in_spread():
    draws = ar1(0.0, 4000, 200)
    draws[2000:, 77] *= 5
    chain = judged(draws)
    assert chain.r_hat == pytest.approx(1.52, abs=0.05) and chain.least_settled.cell == 77


def test_a_chain_is_judged_by_its_worst_parameter_in_any_units():
    draws = ar1(0.0, 4000, 600)
    draws[:, 431] = 1e-9 * (1e3 + ar1(0.99, 4000, 1)[:, 0])
    chain = judged(draws.reshape(4000, 20, 30))
    assert chain.effective_draws < 60 and (chain.slowest.shape, chain.slowest.cell) == ((20, 30), 431)


@pytest.mark.parametrize("traces", [np.full((500, 1), 0.1), np.arange(3.0)[:, None]])
def test_a_chain_that_is_stuck_or_too_short_is_not_trusted(traces):
    chain = judged(traces)
    assert chain.effective_draws == 1 and chain.r_hat > 1.05


def test_a_value_that_never_moves_is_stuck_only_if_moves_were_tried():
    quantities = [Quantity("free", group="free ones"), Quantity("held", group="held ones")]
    kept = {"free": ar1(0.0, 500, 1), "held": np.ones(500)}
    assert judge(Sampled(quantities, kept), kept["free"]).effective_draws > 300
    assert judge(Sampled(quantities, kept, acceptance={"held": 0.0}), kept["free"]).effective_draws == 1


def test_a_rare_visit_to_another_state_is_no_fault_but_a_single_switch_is():
    states = (ar1(0.0, 1000, 3) > 0).astype(int)
    states[:, 0] = np.arange(1000) // 20 == 7
    assert judged(states, states=2).effective_draws > 500
    states[:, 1] = np.arange(1000) > 400
    assert judged(states, states=2).effective_draws < 10


def test_forecasts_are_judged_by_the_last_date_of_a_path():
    path = np.column_stack([ar1(0.9, 2000, 1), ar1(0.0, 2000, 1, seed=1)])
    chain = judged(path, axes=(PERIOD,), in_forecasts=True)
    assert chain.effective_draws < 200 and chain.of_forecasts.effective_draws > 1500
