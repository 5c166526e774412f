"""Geweke's (2004) test of every step: a chain that also draws its own data must stay at the prior.

Each of many short chains starts from a draw of the prior, so their means are independent, and errors exact.
The priors and the data are simulated here from their definitions, with none of the sampler's code.
"""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from bvarlang.numerics.exclusions import Exclusions
from bvarlang.numerics.gaps.pattern import Gaps, Observation
from bvarlang.numerics.gaps.step import GapsStep
from bvarlang.numerics.priors.conjugate.minnesota import Minnesota
from bvarlang.numerics.priors.independent.prior import Independent
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler import independent_steps
from bvarlang.numerics.sampler.chain import ChainState
from bvarlang.numerics.steady_state import Belief, SteadyState
from bvarlang.numerics.var_model import VarModel
from bvarlang.numerics.volatility.autoregressive import PATH
from bvarlang.numerics.volatility.common import Common
from bvarlang.numerics.volatility.individual import Individual
from bvarlang.numerics.volatility.pandemic import Pandemic
from bvarlang.numerics.volatility.student import STUDENT_SCALES, Student

ROWS, PSI, OWN, TIGHTNESS, CROSS, CONSTANT_VARIANCE, PANDEMIC_ROW = (
    6,
    np.array([0.5, 2.0]),
    0.3,
    0.25,
    0.5,
    0.4,
    1,
)
BASE = Minnesota(TIGHTNESS, own_lag=OWN, psi=tuple(PSI), constant_variance=CONSTANT_VARIANCE)
INDEPENDENT = Independent(BASE, CROSS)
STEADY_MEANS, STEADY_DEVIATION = np.array([[1.0, -2.0], [0.5, 0.0]]), 0.6
STEADY = SteadyState(
    tuple(
        Belief(*cell, *stats.norm.interval(0.95, mean, STEADY_DEVIATION))
        for cell, mean in np.ndenumerate(STEADY_MEANS)
    )
)
EXOGENOUS = np.array([0.5, 1, 0, 0, 1, -1, 0])  # from the initial lag on
CHAINS, SWEEPS, PRIOR_DRAWS = 150, 20, 40_000


def prior_of_log_variances(rng, series):
    rho = stats.truncnorm.rvs(-1.9 / 0.2, 0.1 / 0.2, 0.9, 0.2, (PRIOR_DRAWS, series), random_state=rng)
    sigma = np.sqrt(stats.invgamma.rvs(3, scale=0.2, size=rho.shape, random_state=rng))
    path = [sigma / np.sqrt(1 - rho**2) * rng.standard_normal(rho.shape)]
    while len(path) < ROWS:
        path.append(rho * path[-1] + sigma * rng.standard_normal(rho.shape))
    return rho, sigma, np.stack(path, axis=1)


def prior_draws(model, rng):
    kinds, count = {type(each) for each in model.volatilities}, PRIOR_DRAWS
    drawn, scales, hidden = {}, np.ones((count, ROWS, 2)), {}
    root = np.linalg.cholesky(stats.invwishart.rvs(4, np.diag(PSI), count, rng))
    if Individual in kinds:
        root = np.tile(np.eye(2), (count, 1, 1))
        root[:, 1, 0] = -rng.normal(0, np.sqrt(PSI[1] / PSI[0]), count)
        root *= np.exp(rng.normal(np.log(PSI), np.sqrt(10), (count, 2)) / 2)[:, None]
    if kinds & {Common, Individual}:
        drawn["rho"], drawn["sigma"], path = prior_of_log_variances(rng, 1 + (Individual in kinds))
        scales *= np.exp(path / 2)
        hidden[PATH] = path
    if Student in kinds:
        drawn["df"] = df = rng.integers(3, 51, count)
        hidden[STUDENT_SCALES] = np.sqrt(df[:, None] / rng.chisquare(df[:, None], (count, ROWS)))[..., None]
        scales *= hidden[STUDENT_SCALES]
    if Pandemic in kinds:
        s0, s1, s2 = stats.pareto.rvs(1, size=(3, count), random_state=rng)
        drawn["decay"] = decay = rng.beta(3.0357, 1.5089, count)
        scales *= np.column_stack([s0**0, s0, s1, *(1 + (s2 - 1) * decay**j for j in range(3))])[..., None]
        hidden["pandemic places"] = np.log(np.column_stack([s0 - 1, s1 - 1, s2 - 1, decay / (1 - decay)]))
    deviations = np.sqrt(np.append(TIGHTNESS**2 / PSI, [] if model.steady_state else CONSTANT_VARIANCE))
    noise = deviations[:, None] * rng.standard_normal((count, len(deviations), 2))
    if isinstance(model.prior, Minnesota):
        noise = noise @ root.mT
    else:
        noise *= np.sqrt(PSI)
        noise[:, [0, 1], [1, 0]] *= np.sqrt(CROSS)
        if model.prior.exclusions:
            noise[:, 1, 0] = 0
    if model.steady_state:
        drawn["steady state"] = rng.normal(STEADY_MEANS, STEADY_DEVIATION, (count, 2, 2))
    return {**drawn, "phi": OWN * np.eye(len(deviations), 2) + noise, "root": root, "scales": scales}, hidden


def new_data(state, rng):
    means = np.zeros((ROWS + 1, 2))
    if state.steady_state is not None:
        means = state.steady_state[0] + EXOGENOUS[:, None] * state.steady_state[1]
    residuals = (rng.standard_normal((ROWS, 2)) * state.scales) @ state.root.T + state.phi[2:].sum(axis=0)
    series = [state.series[0]]
    for row in range(ROWS):
        series.append(means[row + 1] + (series[-1] - means[row]) @ state.phi[:2] + residuals[row])
    return np.array(series)


def seen_of(series):
    """The first series as means of three rows, and the second with a gap."""
    seen = np.full_like(series, np.nan)
    seen[[3, 6], 0], seen[:, 1] = series[1:, 0].reshape(2, 3).mean(axis=1), series[:, 1]
    seen[4, 1] = np.nan
    return Gaps(seen, (Observation(3), Observation()), 1)


def state_at(sample, values):
    state = ChainState(sample, values["phi"], values["root"])
    state.values = {
        name: values[name] for name in ("rho", "sigma", "df", "pandemic places") if name in values
    }
    state.paths = {name: values[name] for name in (PATH, STUDENT_SCALES) if name in values}
    state.set_data(sample.series, values.get("steady state"))
    return state


def chain_draws(model, starts, with_gaps, rng):
    sample = Sample(rng.standard_normal((ROWS + 1, 2)), np.ones((ROWS, 1)), 1, pandemic_row=PANDEMIC_ROW)
    if model.steady_state:
        terms = np.column_stack([np.ones(ROWS), EXOGENOUS[1:], EXOGENOUS[:-1]])
        sample = replace(sample, deterministic=terms, exogenous_lags=1)
    steps, kept = model.steps(sample), []
    for chain in range(CHAINS):
        state = state_at(sample, {name: values[chain] for name, values in starts.items()})
        for step in steps:
            step.start(state)
        for _ in range(SWEEPS):
            state.set_data(new_data(state, rng), state.steady_state)
            for step in [GapsStep(seen_of(state.series), 1), *steps] if with_gaps else steps:
                step.draw(state, rng)
            shared = {"phi": state.phi, "root": state.root, "steady state": state.steady_state}
            kept.append({**state.values, **shared, "scales": np.broadcast_to(state.scales, (ROWS, 2))})
    return {name: np.array([each[name] for each in kept]) for name in kept[0]}


def quantities(drawn, names):
    """Each parameter, and the standard deviations of one date, on which the data bear most."""
    sizes = np.linalg.norm(drawn["root"] * drawn["scales"][:, 2, None], axis=2)
    return np.hstack([sizes, *(drawn[name].reshape(len(sizes), -1) for name in names)])


def worst_z(model, with_gaps=False, seed=0):
    """Of the mean and the spread of each quantity's rank among the prior's draws."""
    rng = np.random.default_rng(seed)
    prior, hidden = prior_draws(model, rng)
    expected, found = (
        quantities(prior, prior),
        quantities(chain_draws(model, prior | hidden, with_gaps, rng), prior),
    )
    worst = 0
    for wanted, chain in zip(expected.T, found.T, strict=True):
        if np.ptp(wanted) == 0:
            assert (chain == wanted[0]).all()
            continue
        ordered = np.sort(wanted)
        ranks = [np.searchsorted(ordered, each) / len(ordered) - 0.5 for each in (wanted, chain)]
        for power in (1, 2):
            target, values = (each**power for each in ranks)
            error = np.sqrt(
                values.reshape(CHAINS, -1).mean(axis=1).var() / CHAINS + target.var() / len(target)
            )
            worst = max(worst, abs(values.mean() - target.mean()) / error)
    return worst


MODELS = {
    "student": VarModel(BASE, (Student(),)),
    "common": VarModel(BASE, (Common(),)),
    "pandemic": VarModel(INDEPENDENT, (Pandemic(),)),
    "common and student, with exclusions": VarModel(
        replace(INDEPENDENT, exclusions=Exclusions(frozenset({(0, 1)}), frozenset())), (Common(), Student())
    ),
    "individual": VarModel(INDEPENDENT, (Individual(),)),
    "individual and student, around a steady state": VarModel(INDEPENDENT, (Individual(), Student()), STEADY),
    "steady state": VarModel(BASE, (), STEADY),
}


# These two hold most of the steps. Each move also has a quick test of its own.
QUICK = "common and student, with exclusions", "individual and student, around a steady state"


@pytest.mark.parametrize(
    "name", [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in MODELS]
)
def test_the_chain_stays_at_the_prior(name):
    assert worst_z(MODELS[name]) < 4


@pytest.mark.slow
def test_so_it_does_with_gaps_and_lower_frequencies():
    assert worst_z(VarModel(BASE, (Student(),), STEADY), with_gaps=True) < 4


def test_so_it_does_an_equation_at_a_time_under_one_scale(monkeypatch):
    monkeypatch.setattr(independent_steps, "MOST_DRAWN_JOINTLY", 0)
    assert worst_z(VarModel(INDEPENDENT, (Student(),))) < 4


@pytest.mark.slow
def test_the_test_finds_a_wrong_conditional(monkeypatch):
    real = independent_steps.CovarianceStep.__init__
    monkeypatch.setattr(
        independent_steps.CovarianceStep,
        "__init__",
        lambda self, psi, df, rows: real(self, psi, df, rows - 1),
    )
    assert worst_z(VarModel(INDEPENDENT, (Student(),))) > 4
