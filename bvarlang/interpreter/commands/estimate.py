"""bvar_estimate: the fitted model itself."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from bvarlang.errors import counted
from bvarlang.interpreter.call import Call, Job, percent
from bvarlang.interpreter.model.specification import Specification, specify
from bvarlang.interpreter.summaries import (
    PRINTED_STATISTICS,
    STATISTICS,
    fits_on_disk,
    labelled,
    state_explosive_share,
)
from bvarlang.numerics import stability
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.ols import information_criteria
from bvarlang.numerics.priors.posterior import Estimate
from bvarlang.numerics.statistics.summary import describe
from bvarlang.outcome import Axis, Chart, Labelled, Layer, Table, numbered

_CRITERIA = ("AIC", "BIC", "HQ")
_ROOTS_SHOWN = 8


def prepare(call: Call) -> Job:
    model = specify(call)
    squares = model.sample.n**2
    model.require_memory(squares, 4 * call.option("ar") * (squares + 30), "ar")
    model.warn_if_slow([model.sample])
    call.option("conf_sig")
    return partial(_run, model, model.shown())


def _run(model: Specification, shown: dict[str, Any]) -> None:
    found, estimate = model.call.found, model.estimate()
    fields = found.fields["estimate"] = {}
    fields.update(_parameters(model, estimate, shown))
    fields.update(_stability(model, estimate))
    fields.update(_moments(model, estimate.point, bool(fields["roots"][0] < 1), shown))
    if not model.prior.is_bayesian:
        fields.update(_criteria(model))
    _add_fit(model, estimate.point, shown)
    found.draws = estimate.draws.phi if fits_on_disk(estimate.draws.phi.size) else None


def _parameters(model: Specification, estimate: Estimate, shown: dict[str, Any]) -> dict[str, Any]:
    call, draws, point = model.call, estimate.draws, estimate.point
    parts = {
        "Phi": (
            "Coefficients",
            Axis("regressor", model.window.regressor_names(call.lags)),
            draws.phi,
            point.phi,
        ),
        "Sigma": ("Covariances of the residuals", Axis("with", model.variables), draws.sigma, point.sigma),
    }
    fields, selection = {}, {**shown, "statistic": PRINTED_STATISTICS}
    for name, (title, rows, drawn, at_point) in parts.items():
        values = np.concatenate([describe(drawn, call.option("conf_sig"))[0], at_point])
        fields[name] = dict(zip(STATISTICS, values, strict=True))
        call.found.arrays[name] = labelled(values, Axis("variable", model.variables), rows)
        call.found.tables.append(Table(name, title, "statistic", selection))
    return fields


def _stability(model: Specification, estimate: Estimate) -> dict[str, Any]:
    found, roots = model.call.found, stability.roots(estimate.point)
    share = 1.0 if model.effort.stable_only else 1 - state_explosive_share(model.call, estimate.draws)
    axis = numbered("root", range(1, len(roots) + 1))
    values = np.column_stack([np.abs(roots), roots.real, roots.imag])
    found.arrays["roots"] = Labelled(values, (axis, Axis("part", ("modulus", "real", "imaginary"))))
    found.tables.append(
        Table("roots", "Largest companion roots, at Point", "part", {"root": axis.labels[:_ROOTS_SHOWN]})
    )
    layers = (Layer("points", "roots", select={"part": ("real", "imaginary")}),)
    found.side_charts.insert(0, Chart("roots", "Companion roots", "root", layers, kind="unit_circle"))
    found.facts["Stability"] = (
        f"the largest root at Point is {abs(roots[0]):.4f}; {percent(share)} of draws are stable"
    )
    return {"roots": np.abs(roots), "stable_share": share}


def _moments(model: Specification, point: Parameters, stable: bool, shown: dict[str, Any]) -> dict[str, Any]:
    found, sample, lags = model.call.found, model.sample, model.call.option("ar")
    if not stable:
        found.facts["Moments"] = (
            "none: a model that is not stable has no unconditional mean or autocovariances"
        )
        return {"mean": None, "autocovariance": None}
    mean = stability.unconditional_mean(point, sample.deterministic[sample.training :].mean(axis=0))
    covariances = stability.autocovariances(point, lags)
    variances, variable = np.diagonal(covariances, axis1=1, axis2=2), Axis("variable", model.variables)
    labels = ("mean", "s.d.", *(f"corr({lag})" for lag in range(1, lags + 1)))
    values = np.vstack([mean, np.sqrt(variances[0]), variances[1:] / variances[0]]).T
    found.arrays["moments"] = Labelled(values, (variable, Axis("statistic", labels)))
    axes = (numbered("lag", range(lags + 1)), variable, Axis("lagged", model.variables))
    found.arrays["autocovariance"] = Labelled(covariances, axes)
    note = "Exogenous series are held at their sample means." * bool(model.observed.exogenous)
    found.tables.append(Table("moments", "Unconditional moments, at Point", "statistic", shown, note=note))
    found.tables.append(Table("autocovariance", "Autocovariances, at Point", "lagged", printed=False))
    return {"mean": mean, "autocovariance": covariances}


def _criteria(model: Specification) -> dict[str, Any]:
    found, lags = model.call.found, range(1, model.call.lags + 1)
    values = np.array([information_criteria(model.window.sample(each)) for each in lags])
    found.arrays["criteria"] = Labelled(values, (numbered("lags", lags), Axis("criterion", _CRITERIA)))
    choices = ", ".join(
        f"{name} at {counted(at + 1, 'lag')}"
        for name, at in zip(_CRITERIA, values.argmin(axis=0), strict=True)
    )
    found.tables.append(
        Table("criteria", "Information criteria, on this sample", "criterion", note=f"Lowest: {choices}.")
    )
    return dict(zip(map(str.lower, _CRITERIA), values[-1].tolist(), strict=True))


def _add_fit(model: Specification, point: Parameters, shown: dict[str, Any]) -> None:
    found, sample, window = model.call.found, model.sample, model.window
    fitted = sample.x @ point.phi[0]
    axes = (
        Axis("variable", model.variables),
        model.observed.axis(window.start, window.stop),
        Axis("series", ("observed", "fitted", "residual")),
    )
    found.arrays["fit"] = Labelled(np.stack([sample.y.T, fitted.T, (sample.y - fitted).T], axis=2), axes)
    found.tables.append(Table("fit", "Fit and residuals, at Point", "series", printed=False))
    observed = Layer("line", "fit", "observed", {"series": ("observed",)}, "data")
    layers = (observed, Layer("line", "fit", "fitted", {"series": ("fitted",)}))
    found.charts.append(Chart("fit", "One-step fit", "period", layers, ("variable",), shown))
    residuals = (Layer("line", "fit", select={"series": ("residual",)}),)
    found.charts.append(
        Chart("residuals", "Residuals", "period", residuals, ("variable",), shown, zero_line=True)
    )
