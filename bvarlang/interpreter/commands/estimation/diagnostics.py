"""bvar_diagnostics: whether the sampler has converged, and whether the model fits its data."""

from __future__ import annotations

from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np

from bvarlang.common.errors import counted, listed
from bvarlang.common.outcome import Axis, Chart, Labelled, Layer, Selection, Table, numbered
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.commands.estimation.convergence import Finding, add_convergence
from bvarlang.interpreter.model.specification import Specification, specify
from bvarlang.interpreter.summaries import keep_parameters, nest
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.statistics import predictive_checks, residual_tests
from bvarlang.numerics.statistics.predictive_checks import AUTOCORRELATION, CHECKS, CLUSTERING, KURTOSIS

_BEYOND_THE_LAGS = 12  # by which residual_lags exceeds the model's lags, unless it is given
_FEWEST_OBSERVATIONS = 8
_LEVEL = 0.005  # of each check of all series together, and of the checks of single series between them
_JOINT = "all series"


def prepare(call: Call) -> Job:
    model = specify(call)
    model.require_memory(0, 500 * model.sample.length * model.sample.n)
    return partial(_run, model, _residual_lags(model), model.shown())


def _residual_lags(model: Specification) -> int:
    call, length = model.call, model.sample.length
    if length < _FEWEST_OBSERVATIONS:
        message = f"the residuals of {counted(length, 'observation')} are too few to check"
        raise call.fault(message, f"bvar_diagnostics needs a sample of at least {_FEWEST_OBSERVATIONS}.")
    if (order := call.option("residual_lags")) is None:
        return min(call.lags + _BEYOND_THE_LAGS, length // 2)
    if order <= call.lags:
        message = f"residual_lags = {order} leaves the portmanteau test no degrees of freedom"
        remedy = f"Choose more than the model's {counted(call.lags, 'lag')}, or leave the option out."
        raise call.fault(message, remedy, "residual_lags")
    if order >= length - 1:
        message = f"residual_lags = {order} is too many for {counted(length, 'observation')}"
        raise call.fault(message, "Choose fewer, or leave the option out.", "residual_lags")
    return order


def _run(model: Specification, order: int, shown: Selection) -> None:
    found, estimate = model.call.found, model.estimate()
    fields: dict[str, Any] = {}
    found.fields["diagnostics"] = fields
    findings = add_convergence(model, fields)
    scaled = predictive_checks.scaled_residuals(estimate.point, model.sample)[0]
    fields.update(_add_residuals(model, scaled, order, shown))
    fields.update(_add_classical_tests(model, estimate.point, order))
    stream = model.sampling.stream.branch("predictive checks")
    p_values = predictive_checks.p_values(estimate.draws, model.sample, order, stream)
    findings += _verdict_on_fit(model, dict(zip(CHECKS, p_values, strict=True)), scaled)

    axes = Axis("variable", (*model.variables, _JOINT)), Axis("check", CHECKS)
    # A p-value that rounds to 0 says only that it is too small for the replications to measure.
    errors = np.sqrt(np.maximum(p_values * (1 - p_values), 0.001) / 1000)
    found.arrays["predictive"] = Labelled(p_values.T.round(3), axes, errors.T)
    names = Axis("check", tuple(name.replace(" ", "_") for name in CHECKS))
    fields["predictive_p_values"] = nest(p_values[:, -1], [names])
    fields["predictive_p_values_by_variable"] = nest(p_values[:, :-1], [names])
    faults, sentences = [each.fault for each in findings if each.fault], [each.text for each in findings]
    fields.update(faults=faults, verdict=" ".join(sentences))
    found.facts["Verdict"] = listed(faults) if faults else "no fault was found"
    note = "A p-value near 0 is evidence against the model.\nVerdict: " + "\n".join(sentences)
    rows = {"variable": (*shown["variable"], _JOINT)} if "variable" in shown else {}
    kind = "Posterior predictive" if model.prior.is_bayesian else "Simulated"
    found.side_tables.append(
        Table("predictive", f"{kind} p-values of the residuals", "check", rows, note=note)
    )
    keep_parameters(model, estimate.draws)


def _add_residuals(model: Specification, scaled: np.ndarray, order: int, shown: Selection) -> dict[str, Any]:
    found, window, variable = model.call.found, model.window, Axis("variable", model.variables)
    found.arrays["residuals"] = Labelled(scaled.T, (variable, model.observed.axis(window.start, window.stop)))
    title = "Residuals divided by their standard deviations, at Point"
    found.charts.append(
        Chart(
            "residuals", title, "period", (Layer("line", "residuals"),), ("variable",), shown, zero_line=True
        )
    )
    correlations, lag = (
        predictive_checks.autocorrelations(scaled, order),
        numbered("lag", range(1, order + 1)),
    )
    found.arrays["autocorrelations"] = Labelled(correlations, (variable, lag))
    bound = NormalDist().inv_cdf(0.975) / np.sqrt(len(scaled))
    found.arrays["by_chance"] = Labelled(
        np.tile([-bound, bound], (order, 1)), (lag, Axis("edge", ("lower", "upper")))
    )
    layers = (
        Layer("band", "by_chance", "95% of those of white noise", role="other"),
        Layer("bars", "autocorrelations"),
    )
    found.charts.append(
        Chart(
            "autocorrelations",
            "Autocorrelations of the residuals",
            "lag",
            layers,
            ("variable",),
            shown,
            "lag",
            zero_line=True,
        )
    )
    first_lags = {**shown, "lag": lag.labels[:6]}
    note = f"For white noise, the autocorrelations lie within {bound:.2f} of 0, 19 times in 20."
    found.tables.append(
        Table("autocorrelations", "Autocorrelations of the residuals, at Point", "lag", first_lags, note=note)
    )
    found.tables.append(Table("residuals", title, "variable", printed=False))
    return {"residuals": nest(scaled.T, [variable]), "autocorrelations": nest(correlations, [variable])}


def _add_classical_tests(model: Specification, point: Parameters, order: int) -> dict[str, Any]:
    shocks = point.standardised(model.sample)[0]
    tests = {
        "portmanteau": residual_tests.portmanteau(
            shocks, order, int(np.count_nonzero(point.lag_coefficients))
        ),
        "normality": residual_tests.jarque_bera(shocks),
    }
    labels = f"no autocorrelation to lag {order}", "normality"
    axes = Axis("hypothesis", labels), Axis("figure", ("chi-squared", "df", "p-value"))
    model.call.found.arrays["tests"] = Labelled(np.array(list(tests.values())), axes)
    note = "These are the adjusted portmanteau test and the multivariate Jarque-Bera test."
    if model.prior.shrinks or model.sample.gaps or point.variation:
        note += " Their p-values are meant for least squares, and are only a rough guide to this model."
    model.call.found.tables.append(
        Table("tests", "Classical tests of the residuals, at Point", "figure", note=note)
    )
    return {
        name: {field: float(value) for field, value in test._asdict().items()} for name, test in tests.items()
    }


def _verdict_on_fit(
    model: Specification, p_values: dict[str, np.ndarray], scaled: np.ndarray
) -> list[Finding]:
    failed = {}  # for each check that the model fails, the series that fail it by themselves
    for check, values in p_values.items():
        culprits = np.flatnonzero(values[:-1] < _LEVEL / model.sample.n).tolist()
        if culprits or values[-1] < _LEVEL:
            failed[check] = culprits
    if not failed:
        text = "The residuals show no autocorrelation, fat tails or changing volatility that the model lacks."
        return [Finding("", text)]
    findings = [_autocorrelation(model, failed[AUTOCORRELATION])] if AUTOCORRELATION in failed else []
    if CLUSTERING in failed:
        findings.append(_changing_volatility(model, failed[CLUSTERING], scaled, KURTOSIS in failed))
    elif KURTOSIS in failed:
        findings.append(_fat_tails(model, failed[KURTOSIS], scaled))
    return findings


def _residuals_of(model: Specification, series: list[int]) -> str:
    if not series:
        return "Taken together, the residuals"
    return f"The residuals of {listed([model.variables[at] for at in series], most=6)}"


def _autocorrelation(model: Specification, series: list[int]) -> Finding:
    text = f"{_residuals_of(model, series)} are autocorrelated, so the model may have too few lags."
    looser = ", and a looser prior if those do not help" if model.prior.shrinks else ""
    return Finding("autocorrelation", f"{text} Try more than {counted(model.call.lags, 'lag')}{looser}.")


def _changing_volatility(
    model: Specification, series: list[int], scaled: np.ndarray, has_fat_tails: bool
) -> Finding:
    row, factor = predictive_checks.largest_shift(scaled[:, series] if series else scaled)
    date, chosen = model.observed.date(model.window.start + row), _volatilities(model)
    text = (
        f"{_residuals_of(model, series)} show changing volatility: the large ones come in clusters. "
        f"The clearest break is in {date}, after which they are {factor:.1f} times as large."
    )
    if has_fat_tails:
        text += " They also have fat tails, which changing volatility may explain."
    others = [*({"pandemic"} & chosen), *["student"] * (has_fat_tails or "student" in chosen)]
    if model.prior.drifts or not chosen <= {"common", "pandemic", "student"}:
        remedy = "The model's volatility does not capture this. Try a sample on one side of that date."
    elif "common" in chosen:
        remedy = f"One volatility does not suit all series: try {_setting(model, 'individual', *others)}."
    else:
        remedy = f"Try {_setting(model, 'common', *others)}."
    return Finding("changing volatility", f"{text} {remedy}")


def _fat_tails(model: Specification, series: list[int], scaled: np.ndarray) -> Finding:
    sizes, chosen = np.abs(scaled[:, series] if series else scaled).max(axis=1), _volatilities(model)
    date = model.observed.date(model.window.start + int(sizes.argmax()))
    largest = f"The largest, in {date}, is {sizes.max():.1f} standard deviations."
    text = f"{_residuals_of(model, series)} have fat tails. {largest}"
    if "student" in chosen and model.call.option("volatility_df"):
        remedy = "Lower volatility_df, or leave it out so that it is estimated."
    elif model.prior.drifts or not chosen <= {"common", "individual", "pandemic"}:
        remedy = "Check the data of that date, or give it a dummy as an exogenous series."
    else:
        remedy = f"Try {_setting(model, *sorted(chosen), 'student')}."
    return Finding("fat tails", f"{text} {remedy}")


def _volatilities(model: Specification) -> set[str]:
    return set(model.call.option("volatility")) - {"constant"}


def _setting(model: Specification, *volatilities: str) -> str:
    """The option that gives these volatilities, with another prior if this one does not allow them."""
    value = volatilities[0] if len(volatilities) == 1 else f"({', '.join(volatilities)})"
    prior = "independent" if "individual" in volatilities else "" if model.prior.is_bayesian else "diffuse"
    if prior and prior != model.call.option("bvar_prior"):
        return f"volatility = {value} with bvar_prior = {prior}"
    return f"volatility = {value}"
