"""Simulated marginal likelihoods against brute force, closed forms, and their own spread over seeds."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numerics.evidence import brute_force as brute
from numerics.priors.oracles import sample_of, sampling, us
from scipy import linalg, stats

from bvarlang.numerics.drifting.prior import Primiceri
from bvarlang.numerics.evidence import constant_coefficients
from bvarlang.numerics.evidence.drifting_coefficients import DriftingProposal
from bvarlang.numerics.evidence.marginal_likelihood import marginal_likelihood
from bvarlang.numerics.exclusions import Exclusions
from bvarlang.numerics.gaps.pattern import Gaps, Observation
from bvarlang.numerics.prior_draws import PriorOnly
from bvarlang.numerics.priors.conjugate.minnesota import Minnesota
from bvarlang.numerics.priors.conjugate.sims import Sims
from bvarlang.numerics.priors.hyperparameters.hierarchical import Hierarchical
from bvarlang.numerics.priors.independent.prior import Independent
from bvarlang.numerics.steady_state import Belief, SteadyState
from bvarlang.numerics.var_model import VarModel
from bvarlang.numerics.volatility.common import Common
from bvarlang.numerics.volatility.individual import Individual
from bvarlang.numerics.volatility.pandemic import Pandemic
from bvarlang.numerics.volatility.student import Student

SERIES = np.array(
    [[0.4, -0.3], [1.1, 0.2], [0.2, -0.5], [-0.7, -0.1], [0.1, 0.6], [1.3, 0.7], [0.1, -0.4], [0.9, -0.2]]
)
VOLATILITIES = {"pandemic": Pandemic(), "common": Common(), "individual": Individual(), "student": Student()}
QUICK = ["common student", "independent individual", "hierarchical steady", "independent exclusions pandemic"]
QUICK += ["student gaps", "independent common gaps integrated", "steady gaps integrated"]
SLOW = [
    "student",
    "common",
    "steady",
    "gaps",
    "gaps integrated",
    "hierarchical common pandemic",
    "independent",
]
SLOW += ["independent exclusions", "independent student steady", "hierarchical common gaps integrated"]
SLOW += [
    "independent individual student pandemic steady exclusions gaps" + end for end in ("", " integrated")
]


def model_of(parts):
    prior = Minnesota(brute.TIGHTNESS, 2.0, brute.OWN_LAG, tuple(brute.PSI), brute.CONSTANT_VARIANCE)
    if "hierarchical" in parts:
        prior = Hierarchical(prior, ("tightness",))
    if "independent" in parts:
        excluded = Exclusions(frozenset({(0, 1)}), frozenset()) if "exclusions" in parts else None
        prior = Independent(prior, brute.CROSS, exclusions=excluded)
    edges = brute.STEADY_MEAN + np.outer([-1.959964, 1.959964], brute.STEADY_DEVIATION)
    steady = (
        SteadyState(tuple(Belief(0, at, *edges[:, at]) for at in range(2))) if "steady" in parts else None
    )
    return VarModel(prior, tuple(each for name, each in VOLATILITIES.items() if name in parts), steady)


def sample_for(parts):
    """With gaps, the first series misses one value, and the second is seen as two means of three rows."""
    sample = replace(sample_of(SERIES, 1), pandemic_row=3 if "pandemic" in parts else None)
    if "gaps" not in parts:
        return sample, None
    cells = np.eye(14).reshape(7, 2, 14)
    weights = np.vstack([cells[[0, 1, 3, 4, 5, 6], 0], cells[:3, 1].mean(axis=0), cells[3:6, 1].mean(axis=0)])
    seen = np.vstack([SERIES[0], np.full((7, 2), np.nan)])
    seen[[1, 2, 4, 5, 6, 7, 3, 6], [0] * 6 + [1] * 2] = weights @ SERIES[1:].ravel()
    return replace(sample, gaps=Gaps(seen, (Observation(), Observation(3)), 1)), weights


def against_brute_force(case, draws, batches, monkeypatch):
    parts, rng = case.split(), np.random.default_rng(0)
    sample, weights = sample_for(parts)
    if "gaps" in parts:  # whichever the trial chooses is the one that this case is about
        routes = ["_MissingValuesProposed", "_MissingValuesIntegrated"][:: -1 if "integrated" in parts else 1]
        monkeypatch.setattr(constant_coefficients, routes[1], getattr(constant_coefficients, routes[0]))
    logs = [brute.constant_coefficients(parts, SERIES, weights, 15_000, rng) for _ in range(batches)]
    log, error = brute.log_mean(np.concatenate(logs))
    found = marginal_likelihood(model_of(parts), sample, sampling(draws, burn_in=50, stable_only=True))[1]
    print(f"{case}: {found.log:.3f} ± {found.error:.3f}, brute force {log:.3f} ± {error:.3f}")
    return abs(found.log - log), 3.5 * math.hypot(error, found.error)


@pytest.mark.parametrize("case", QUICK)
def test_it_is_the_mean_likelihood_over_the_prior(case, monkeypatch):
    distance, tolerance = against_brute_force(
        case, 500, 1 if "gaps" in case or "independent" in case else 3, monkeypatch
    )
    assert distance < tolerance < 0.4


@pytest.mark.slow
@pytest.mark.parametrize("case", QUICK + SLOW)
def test_it_is_the_mean_likelihood_over_the_prior_with_many_draws(case, monkeypatch):
    # With every part at once, eight observed values leave heavy tails, which take more draws.
    draws = 60_000 if len(case.split()) > 6 else 5000
    distance, tolerance = against_brute_force(case, draws, 12, monkeypatch)
    assert distance < tolerance < 0.2


@pytest.mark.parametrize(("draws", "batches"), [(500, 1), pytest.param(5000, 20, marks=pytest.mark.slow)])
def test_drifting_coefficients_against_brute_force(draws, batches):
    rng, drifts = np.random.default_rng(3), (0.3, 0.5, 0.2)
    series = rng.standard_normal((21, 2)) @ np.array([[2.0, 0.3], [0, 0.5]])
    log, error = brute.log_mean(
        np.concatenate([brute.primiceri(series, 14, drifts, 30_000, rng) for _ in range(batches)])
    )
    sample = sample_of(series, 1, constant=False, training=14)
    found = marginal_likelihood(VarModel(Primiceri(*drifts)), sample, sampling(draws, burn_in=50))[1]
    print(f"primiceri: {found.log:.3f} ± {found.error:.3f}, brute force {log:.3f} ± {error:.3f}")
    assert abs(found.log - log) < 3.5 * math.hypot(error, found.error) < 0.45 / batches**0.4


@pytest.mark.parametrize("prior", [Minnesota(soc=1.0, dio=1.0), Sims(3.0, 0.5, 5.0, 2.0, 1, False)])
def test_with_endless_degrees_of_freedom_it_is_the_closed_form(prior):
    sample = sample_of(us("y c pie r"), 3)
    found = marginal_likelihood(VarModel(prior, (Student(1e7),)), sample, sampling(200, burn_in=10))[1]
    assert found.log == pytest.approx(prior.posterior(sample).density().log, abs=3.5 * found.error + 0.002)
    assert found.error < 0.03


def test_the_shortcut_for_many_coefficients_changes_nothing(monkeypatch):
    model, sample = model_of(["independent", "student"]), sample_of(us("pie r")[:40], 2)
    plain = marginal_likelihood(model, sample, sampling(100))[1]
    monkeypatch.setattr(constant_coefficients, "_MOST_FACTORED", 0)
    assert marginal_likelihood(model, sample, sampling(100))[1].log == pytest.approx(plain.log, abs=1e-7)


def test_the_kalman_filter_gives_the_density_of_all_dates_at_once():
    rng, prior = np.random.default_rng(4), Primiceri(0.3, 0.5, 0.2)
    sample = sample_of(rng.standard_normal((21, 2)) * [2.0, 0.5], 1, constant=False, training=14)
    draws = PriorOnly(prior).posterior(sample, sampling(40)).kept
    proposal = DriftingProposal(prior, sample, draws)
    step = np.tril(rng.standard_normal((4, 4)))
    roots = np.array([draws.in_row(row).root[0] for row in range(6)])
    training, dates = proposal.training, np.arange(1, 7)
    path = np.kron(np.ones((6, 6)), 4 * np.eye(4)) + np.kron(np.minimum.outer(dates, dates), step @ step.T)
    design = linalg.block_diag(*(np.kron(training.root, x @ training.spread) for x in sample.x))
    covariance = design @ path @ design.T + linalg.block_diag(*(roots @ roots.mT))
    plain = stats.multivariate_normal.logpdf((sample.y - sample.x @ training.phi).ravel(), cov=covariance)
    assert proposal._log_likelihood(step[None], roots[None]) == pytest.approx([plain])


def test_a_last_row_that_is_missing_adds_nothing():
    series, prior = us("pie u r"), Minnesota(psi=(5.0, 0.1, 0.7))
    seen = np.vstack([series[:-1], np.full(3, np.nan)])
    sample = replace(sample_of(series, 2), gaps=Gaps(seen, (Observation(),) * 3, 2))
    found = marginal_likelihood(VarModel(prior), sample, sampling(200, burn_in=10))[1]
    exact = prior.posterior(sample_of(series[:-1], 2)).density().log
    assert abs(found.log - exact) < 3.5 * found.error < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("case", ["common student", "independent individual", "steady"])
def test_the_stated_error_is_the_spread_over_seeds(case):
    model, sample = model_of(case.split()), sample_of(us("pie r")[60:160], 2)
    found = [marginal_likelihood(model, sample, sampling(1000, seed, 200))[1] for seed in range(20)]
    stated = math.sqrt(np.mean([each.error**2 for each in found]))
    print(f"{case}: spread {np.std([each.log for each in found], ddof=1):.3f}, stated {stated:.3f}")
    assert 0.6 < np.std([each.log for each in found], ddof=1) / stated < 1.5
