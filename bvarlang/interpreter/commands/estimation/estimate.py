"""bvar_estimate: the fitted model itself."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from bvarlang.common.errors import counted
from bvarlang.common.outcome import Axis, Chart, Labelled, Layer, Selection, Table, numbered
from bvarlang.interpreter.bands import printed_statistics
from bvarlang.interpreter.call import Call, Job, percent
from bvarlang.interpreter.commands.estimation.hidden_quantities import add_hidden_quantities
from bvarlang.interpreter.model.restricted import read_exclusions
from bvarlang.interpreter.model.specification import Specification, specify
from bvarlang.interpreter.summaries import (
    described,
    fits_on_disk,
    keep_parameters,
)
from bvarlang.numerics import stability
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.least_squares.bootstrap import information_criteria
from bvarlang.numerics.priors.posterior import Estimate

_CRITERIA = ("AIC", "BIC", "HQ")
_ROOTS_SHOWN = 8


def prepare(call: Call) -> Job:
    model = specify(call)
    squares = model.sample.n**2
    model.require_memory(squares, 4 * call.option("ar") * (squares + 30), "ar")
    return partial(_run, model, model.shown())


def _run(model: Specification, shown: Selection) -> None:
    found, estimate = model.call.found, model.estimate()
    fields = found.fields["estimate"] = _parameters(model, estimate, shown)
    fields.update(add_hidden_quantities(model, estimate, shown))
    fields.update(_stability(model, estimate))
    fields.update(_moments(model, estimate.point, fields["roots"][0], shown))
    if model.var_model.is_structural:
        from bvarlang.interpreter.commands.estimation.regimes import add_structure

        fields.update(add_structure(model, estimate))
    elif not model.prior.is_bayesian:
        from bvarlang.interpreter.commands.estimation.least_squares_tests import add_tests

        fields.update(_criteria(model))
        fields.update(add_tests(model))
    _add_fit(model, estimate.point, shown)
    draws = estimate.draws
    found.draws = draws.phi if fits_on_disk(draws.phi.size) else None
    keep_parameters(model, draws)


def _parameters(model: Specification, estimate: Estimate, shown: Selection) -> dict[str, Any]:
    call, draws, point = model.call, estimate.draws, estimate.point
    covariances = "Covariances of the residuals"
    if model.var_model.volatilities and model.row_of_results is None:
        covariances += ", in a typical period"
    parts = {
        "Phi": (
            "Coefficients",
            Axis("regressor", model.window.regressor_names(call.lags)),
            draws.phi,
            point.phi,
        ),
        "Sigma": (covariances, Axis("with", model.variables), draws.sigma, point.sigma),
    }
    fields, selection = {}, {**shown, "statistic": printed_statistics(call)}
    for name, (title, rows, drawn, at_point) in parts.items():
        variable = Axis("variable", model.variables)
        array = described(call, drawn, at_point, variable, rows, reflect=model.prior.reflects_bands)
        fields[name] = dict(zip(array.axes[-1].labels, np.ascontiguousarray(array.values.T), strict=True))
        call.found.arrays[name] = array
        call.found.tables.append(Table(name, title, "statistic", selection))
    return fields


def _stability(model: Specification, estimate: Estimate) -> dict[str, Any]:
    found, roots = model.call.found, stability.roots(estimate.point)
    draws = estimate.draws
    explosive, tested = (0, len(draws)) if model.sampling.stable_only else stability.explosive_count(draws)
    share, among = (
        1 - explosive / tested,
        "draws" if tested == len(draws) else f"a subsample of {tested:,} draws",
    )
    axis = numbered("root", range(1, len(roots) + 1))
    values = np.column_stack([np.abs(roots), roots.real, roots.imag])
    found.arrays["roots"] = Labelled(values, (axis, Axis("part", ("modulus", "real", "imaginary"))))
    found.tables.append(
        Table("roots", "Largest companion roots, at Point", "part", {"root": axis.labels[:_ROOTS_SHOWN]})
    )
    layers = (Layer("points", "roots", select={"part": ("real", "imaginary")}),)
    found.side_charts.insert(0, Chart("roots", "Companion roots", "root", layers, kind="unit_circle"))
    found.facts["Stability"] = (
        f"the largest root at Point is {abs(roots[0]):.4f}; {percent(share)} of {among} are stable"
    )
    return {"roots": np.abs(roots), "stable_share": share}


def _moments(
    model: Specification, point: Parameters, largest_root: float, shown: Selection
) -> dict[str, Any]:
    found, sample, lags = model.call.found, model.sample, model.call.option("ar")
    if not largest_root < 1:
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
    if largest_root**sample.length > 0.5:
        note = (
            f"The VAR is close to a unit root, so its long-run moments are poorly estimated. {note}".strip()
        )
    if model.var_model.varies(sample):
        note = (
            f"These moments keep the coefficients and covariances fixed at the values above. {note}".strip()
        )
    found.tables.append(Table("moments", "Unconditional moments, at Point", "statistic", shown, note=note))
    found.tables.append(Table("autocovariance", "Autocovariances, at Point", "lagged", printed=False))
    return {"mean": mean, "autocovariance": covariances}


def _criteria(model: Specification) -> dict[str, Any]:
    found, lags = model.call.found, range(1, model.call.lags + 1)
    samples, exclusions = (
        (model.var_model.scaled(model.window.sample(each)) for each in lags),
        read_exclusions(model.call),
    )
    values = np.array([information_criteria(sample, exclusions) for sample in samples])
    found.arrays["criteria"] = Labelled(values, (numbered("lags", lags), Axis("criterion", _CRITERIA)))
    choices = ", ".join(
        f"{name} at {counted(at + 1, 'lag')}"
        for name, at in zip(_CRITERIA, values.argmin(axis=0), strict=True)
    )
    found.tables.append(
        Table("criteria", "Information criteria, on this sample", "criterion", note=f"Lowest: {choices}.")
    )
    return dict(zip(map(str.lower, _CRITERIA), values[-1].tolist(), strict=True))


def _add_fit(model: Specification, point: Parameters, shown: Selection) -> None:
    found, sample, window = model.call.found, model.sample, model.window
    residuals = point.residuals(sample)[0]
    fitted = point.series(sample)[0, -sample.length :] - residuals
    seen = model.observed.with_gaps(window.start, window.stop) - model.mean
    axes = (
        Axis("variable", model.variables),
        model.observed.axis(window.start, window.stop),
        Axis("series", ("observed", "fitted", "residual")),
    )
    found.arrays["fit"] = Labelled(np.stack([seen.T, fitted.T, residuals.T], axis=2), axes)
    found.tables.append(Table("fit", "Fit and residuals, at Point", "series", printed=False))
    observed = Layer("line", "fit", "observed", {"series": ("observed",)}, "data")
    layers = (observed, Layer("line", "fit", "fitted", {"series": ("fitted",)}))
    found.charts.append(Chart("fit", "One-step fit", "period", layers, ("variable",), shown))
    layer = Layer("line", "fit", select={"series": ("residual",)})
    found.charts.append(
        Chart("residuals", "Residuals", "period", (layer,), ("variable",), shown, zero_line=True)
    )
