"""bvar_density: the marginal likelihood of each lag length, on one sample."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bvarlang.common.errors import counted, listed
from bvarlang.common.outcome import Axis, Chart, Labelled, Layer, Table, numbered
from bvarlang.interpreter import memory
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.model.specification import Specification, specify
from bvarlang.numerics.priors.conjugate.normal_wishart import ConjugatePosterior, NormalInverseWishart
from bvarlang.numerics.priors.posterior import Density, Posterior
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.settings import SamplerSettings, Stream

if TYPE_CHECKING:
    from bvarlang.numerics.var_model import VarModel

LOG_DENSITY, STANDARD_ERROR = "log density", "numerical s.e."  # columns of the table
OBSERVATIONS = "observations"  # the array of the values whose marginal likelihood it is
_NOISY, _HOPELESS = 0.5, 3.0  # standard errors, in log points


def samples_by_lag(call: Call) -> tuple[Specification, list[Sample]]:
    """The model in force, whose prior must be proper, and its checked sample for each lag length."""
    model = specify(call)
    if not model.prior.shrinks:
        why, remedy = "is improper", "Use bvar_prior = sims or minnesota."
        if not model.prior.is_bayesian:
            why, remedy = "is no prior", f"{remedy} bvar_estimate gives AIC, BIC and HQ for each lag length."
        message = f"bvar_prior = {call.option('bvar_prior')} {why}"
        raise call.fault(
            f"{message}, so the data have no marginal density (marginal likelihood) under it",
            remedy,
            "bvar_prior",
        )
    width = model.sample.k + model.sample.n
    memory.require(call, call.lags * width * (2 * width + model.sample.length))
    # Around a steady state, the exogenous series have as many lags as the others.
    samples = [
        replace(model.window, exogenous_lags=min(lags, model.window.exogenous_lags)).sample(lags)
        for lags in range(1, call.lags)
    ]
    samples.append(model.sample)
    for sample in samples[:-1]:
        model.check(sample)
    if call.lags > 1:
        call.found.facts["Model"] = f"1 to {call.found.facts['Model']}"
    return model, samples


def require_room_for_chains(model: Specification, tunes: bool = False) -> None:
    sample, var_model = model.sample, model.var_model
    model.require_memory(0)
    is_plain = var_model.has_fixed_data(sample) and not (tunes or getattr(model.prior, "exclusions", None))
    if not (is_plain or model.prior.is_conjugate):  # it factors the precision of all coefficients at once
        memory.require(model.call, 8 * (sample.n * sample.k) ** 2)


def prepare(call: Call) -> Job:
    model, samples = samples_by_lag(call)
    if model.runs_a_chain:
        require_room_for_chains(model)
    return partial(run, model, samples)


def run(model: Specification, samples: list[Sample]) -> None:
    call, densities, chains = model.call, [], []
    families: dict[str, list[Any]] = {"prior": [], "posterior": []}
    with settings_by_lag(model) as settings:
        for sample, sampling in zip(samples, settings, strict=True):
            posterior, density = fit(model, model.var_model, sample, sampling)
            densities.append(density)
            chains += [posterior.chain] if posterior.chain else []
            if isinstance(plain := posterior.plain, ConjugatePosterior) and plain.prior:
                families["prior"].append(_struct(plain.prior))
                families["posterior"].append(_struct(plain.distribution))
    model.warn_of_outliers(posterior)
    logs, errors = np.array([(density.log, density.error) for density in densities]).T
    call.found.fields.update(log_marginal_data_density=logs, log_marginal_data_density_se=errors, **families)
    if chains:
        model.report_chains(chains)
    odds, shares = np.exp(logs - logs.max()), probabilities(logs, errors)
    columns = {LOG_DENSITY: logs, STANDARD_ERROR: errors, "odds to best": odds, "probability": shares[0]}
    relative = np.minimum(errors_of_differences(errors, int(logs.argmax())), _HOPELESS)
    column_errors = {LOG_DENSITY: errors, "odds to best": odds * relative, "probability": shares[1]}
    if not chains:
        del columns[STANDARD_ERROR]
    rank_lags(model, logs, columns, column_errors)


@contextmanager
def settings_by_lag(model: Specification) -> Iterator[list[SamplerSettings]]:
    """The sampler's settings for each lag length. Their chains share one progress bar."""
    count = model.call.lags
    if not model.runs_a_chain:  # an exact marginal likelihood reads no option of the draws
        yield [SamplerSettings(0, Stream(0))] * count
        return
    with model.call.progress(counted(count, "Markov chain")) as report:

        def within(done: int, share: float, acceptance: float | None) -> None:
            report((done + share) / count, acceptance)

        yield [replace(model.sampling, report=partial(within, done)) for done in range(count)]


def fit(
    model: Specification, var_model: VarModel, sample: Sample, sampling: SamplerSettings
) -> tuple[Posterior, Density]:
    """The posterior and the marginal likelihood of the model in force, or of a tuned one."""
    with model.explaining_faults(sample):
        if own := getattr(var_model, "marginal_likelihood", None):  # as the structural form has
            return own(sample, replace(sampling, stable_only=False))
        if not var_model.has_steps(sample):
            posterior = var_model.posterior(sample, sampling)
            return posterior, posterior.density()
        from bvarlang.numerics.evidence.marginal_likelihood import marginal_likelihood

        return marginal_likelihood(var_model, sample, sampling)


def errors_of_differences(errors: np.ndarray, reference: int) -> np.ndarray:
    """The standard error of each log marginal likelihood less that of one of them."""
    return np.where(np.arange(len(errors)) == reference, 0.0, np.hypot(errors, errors[reference]))


def probabilities(logs: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The posterior probabilities of models that are equally likely a priori, and their standard errors.

    Each error is half the change in the probability as its log odds move by one standard error each way.
    """
    shares = np.exp(logs - logs.max())
    shares /= shares.sum()
    if len(logs) == 1 or not errors.any():
        return shares, np.zeros_like(shares)
    rivals = np.where(np.eye(len(logs), dtype=bool), -np.inf, logs)
    total = np.logaddexp.reduce(rivals, axis=1)
    errors = np.minimum(errors, 1e6)
    spread = np.hypot(errors, np.linalg.norm(np.exp(rivals - total[:, None]) * errors, axis=1))
    low, high = (np.exp(-np.logaddexp(0, total - logs + sign * spread)) for sign in (1, -1))
    return shares, (high - low) / 2


def rank_lags(
    model: Specification,
    scores: np.ndarray,
    columns: dict[str, np.ndarray],
    column_errors: dict[str, np.ndarray],
    shown: Sequence[str] = (),
) -> None:
    """Make the lag length with the highest score `best`, and show a table and a chart by lag length."""
    call, found, errors = model.call, model.call.found, column_errors[LOG_DENSITY]
    call.state.best = int(np.argmax(scores)) + 1
    found.facts["Best"] = counted(call.state.best, "lag")
    axes = (numbered("lags", range(1, len(scores) + 1)), Axis("statistic", tuple(columns)))
    column_errors = {**column_errors, STANDARD_ERROR: errors / 10}  # an error is itself known only roughly
    every_error = np.column_stack([column_errors.get(name, np.zeros(len(scores))) for name in columns])
    values = np.column_stack(list(columns.values()))
    found.arrays["density"] = Labelled(values, axes, every_error if errors.any() else None)
    found.tables.append(
        Table(
            "density",
            "Log marginal likelihood (log density) by lag length",
            "statistic",
            {"statistic": shown} if shown else {},
        )
    )
    logs = {"statistic": (LOG_DENSITY,)}
    layers = [Layer("line", "density", select=logs), Layer("points", "density", select=logs)]
    if errors.any():
        edges = columns[LOG_DENSITY][:, None] + np.outer(errors, [-2, 2])
        found.arrays["density_error"] = Labelled(edges, (axes[0], Axis("statistic", ("lower", "upper"))))
        layers.insert(0, Layer("band", "density_error", "two standard errors"))
        _warn_if_noisy(call, scores, errors)
    title, y_label = "Log marginal likelihood", "log marginal likelihood"
    found.charts.append(Chart("density", title, "lags", tuple(layers), x_label="lags", y_label=y_label))

    found.arrays[OBSERVATIONS] = _observations(model)


def _observations(model: Specification) -> Labelled:
    """The values that the marginal likelihood explains. bvar_compare requires them to be the same."""
    window, gaps = model.window, model.sample.gaps
    values = model.observed.seen(window.start, window.stop, checked=False).copy()
    for series, observation in enumerate(gaps.observations if gaps else ()):
        values[: len(observation.weights) - 1, series] = np.nan  # their periods begin before the sample
    return Labelled(
        values, (model.observed.axis(window.start, window.stop), Axis("variable", model.variables))
    )


def _warn_if_noisy(call: Call, scores: np.ndarray, errors: np.ndarray) -> None:
    worst, best = float(errors.max()), int(scores.argmax())
    lengths = listed(
        str(lags + 1) for lags in np.flatnonzero(errors > (_HOPELESS if worst > _HOPELESS else _NOISY))
    )
    which = f"the marginal likelihood for {lengths} lag{'s' * (lengths != '1')}"
    if worst > _HOPELESS:
        call.warn(
            f"{which} cannot be estimated from these draws: its log is too noisy to use, with a standard "
            f"error of about {worst:.0f}. Raise bvar_replic a great deal, use fewer series or lags, or "
            "compare the models by their forecasts with bvar_evaluate."
        )
    elif worst > _NOISY:
        draws = call.option("bvar_replic") * (2 * worst / _NOISY) ** 2
        unit = 10 ** int(math.log10(draws))
        call.warn(
            f"{which} is noisy: its log has a standard error of {worst:.2g}. "
            f"Raise bvar_replic to about {math.ceil(draws / unit) * unit}."
        )
    if (close := np.flatnonzero(scores[best] - scores < 2 * errors_of_differences(errors, best))).size:
        call.notice(
            f"the best lag length, {best + 1}, leads {listed(str(lags + 1) for lags in close)} by less "
            "than two standard errors, so another seed might choose differently"
        )


def _struct(family: NormalInverseWishart) -> dict[str, Any]:
    return {
        "df": float(family.df),
        "S": family.s,
        "XXi": family.row_root @ family.row_root.T,
        "PhiHat": family.phi_hat,
    }
