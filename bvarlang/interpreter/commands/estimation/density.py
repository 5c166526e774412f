"""bvar_density: the marginal density of each lag length, on one sample."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bvarlang.common.errors import counted
from bvarlang.common.outcome import Axis, Chart, Labelled, Layer, Table, numbered
from bvarlang.interpreter import memory
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.model.combinations import DENSITIES, choices_in_force, refuse_conflicts
from bvarlang.interpreter.model.specification import Specification, specify
from bvarlang.numerics.priors.conjugate.normal_wishart import ConjugatePosterior, NormalInverseWishart
from bvarlang.numerics.priors.posterior import Density, Posterior
from bvarlang.numerics.sample import Sample

LOG_DENSITY = "log density"
_NOISY = 0.5  # a numerical standard error, in log points


def samples_by_lag(call: Call) -> tuple[Specification, list[Sample]]:
    """The model in force, which must have a density, and its checked sample for each lag length."""
    refuse_conflicts(call, {**choices_in_force(call), DENSITIES: call.command.name})  # before any check
    model = specify(call)
    if not model.prior.shrinks:
        why, remedy = "is improper", "Use bvar_prior = sims or minnesota."
        if not model.prior.is_bayesian:
            why, remedy = "is no prior", f"{remedy} bvar_estimate gives AIC, BIC and HQ for each lag length."
        message = f"bvar_prior = {call.option('bvar_prior')} {why}"
        raise call.fault(f"{message}, so the data have no marginal density under it", remedy, "bvar_prior")
    width = model.sample.k + model.sample.n
    memory.require(call, call.lags * width * (2 * width + model.sample.length))
    samples = [*map(model.window.sample, range(1, call.lags)), model.sample]
    for sample in samples[:-1]:
        model.check(sample)
    if call.lags > 1:
        call.found.facts["Model"] = f"1 to {call.found.facts['Model']}"
    return model, samples


def prepare(call: Call) -> Job:
    model, samples = samples_by_lag(call)
    if model.runs_a_chain:
        model.require_memory(0)
        model.warn_if_slow(samples)
    if getattr(model.prior, "exclusions", None):  # all coefficients are integrated out at once
        memory.require(call, 8 * (model.sample.n * model.sample.k) ** 2)
    return partial(_run, model, samples)


def _run(model: Specification, samples: list[Sample]) -> None:
    call, densities, chains = model.call, [], []
    families: dict[str, list[Any]] = {"prior": [], "posterior": []}
    for sample in samples:
        posterior, density = _fit(model, sample, f"chain {sample.lags} of {len(samples)}")
        densities.append(density)
        chains += [posterior.chain] if posterior.chain else []
        if isinstance(plain := posterior.plain, ConjugatePosterior) and plain.prior:
            families["prior"].append(_struct(plain.prior))
            families["posterior"].append(_struct(plain.distribution))
    model.warn_of_outliers(posterior)
    logs = np.array([density.log for density in densities])
    call.found.fields.update(log_marginal_data_density=logs, **families)
    errors = {}
    if chains:
        model.report_chains(chains)
        errors["numerical s.e."] = np.array([density.error for density in densities])
        if (worst := errors["numerical s.e."].max()) > _NOISY:
            call.warn(f"the simulated density is noisy (standard error {worst:.2g}). Raise bvar_replic.")
    odds = np.exp(logs - logs.max())
    rank_lags(
        call, logs, {LOG_DENSITY: logs, **errors, "odds to best": odds, "probability": odds / odds.sum()}
    )


def _fit(model: Specification, sample: Sample, label: str) -> tuple[Posterior, Density]:
    if not model.var_model.has_steps(sample):
        posterior = model.fit(sample, label)
        with model.explaining_faults(sample):
            return posterior, posterior.density()
    from bvarlang.numerics.priors.independent.stepped_density import stepped_density

    with model.explaining_faults(sample), model.call.progress(label) as report:
        return stepped_density(model.var_model, sample, replace(model.sampling, report=report))


def rank_lags(call: Call, scores: np.ndarray, columns: dict[str, Any], shown: Sequence[str] = ()) -> None:
    """Make the lag length with the highest score `best`, and show a table and a chart by lag length."""
    found = call.found
    call.state.best = int(np.argmax(scores)) + 1
    found.facts["Best"] = counted(call.state.best, "lag")
    axes = (numbered("lags", range(1, len(scores) + 1)), Axis("statistic", tuple(columns)))
    found.arrays["density"] = Labelled(np.column_stack(list(columns.values())), axes)
    found.tables.append(Table("density", "By lag length", "statistic", {"statistic": shown} if shown else {}))
    logs = {"statistic": (LOG_DENSITY,)}
    layers = (Layer("line", "density", select=logs), Layer("points", "density", select=logs))
    found.charts.append(
        Chart("density", "Log marginal density", "lags", layers, x_label="lags", y_label="log density")
    )


def _struct(family: NormalInverseWishart) -> dict[str, Any]:
    return {
        "df": float(family.df),
        "S": family.s,
        "XXi": family.row_root @ family.row_root.T,
        "PhiHat": family.phi_hat,
    }
