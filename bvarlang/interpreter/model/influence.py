"""Warnings that something other than the bulk of the data decides the estimate: a few dates, or the prior."""

from __future__ import annotations

import numpy as np

from bvarlang.common.errors import counted, listed
from bvarlang.interpreter.call import Call, percent
from bvarlang.interpreter.model.rows.window import Window
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.posterior import Prior
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.statistics.outliers import ruling_rows
from bvarlang.syntax.nodes import Date

_DECIDING_SHARE = 0.25


def _rows_of_2020(window: Window) -> np.ndarray:
    """Of the likelihood, in data for which volatility = pandemic has a default start."""
    calendar = window.observed.dataset.calendar
    if calendar.frequency not in ("M", "Q"):
        return np.arange(0)
    first, last = calendar.rows_within(Date("2020Y", window.observed.call.command.position))
    return np.arange(max(first, window.start), min(last + 1, window.stop)) - window.start


def warn_of_outliers(call: Call, window: Window, sample: Sample, point: Parameters, prior: Prior) -> None:
    observed, residuals, of_2020 = window.observed, point.residuals(sample)[0], _rows_of_2020(window)
    # A quarter's surprise is spread over its months, none of which need stand out.
    for span in sorted({1, *observed.spans}):
        ends = observed.span_ends(span, window.start + span - 1, window.stop) - window.start
        sums = np.sum([residuals[ends - back] for back in range(span)], axis=0)
        periods, shares = ruling_rows(sums, np.flatnonzero(np.isin(ends, of_2020)))
        if len(periods):
            break
    else:
        return
    name, in_2020 = observed.variables[observed.spans.index(span)], np.isin(ends[periods], of_2020).any()
    dates = [observed.own_date(name, window.start + row) for row in ends[periods].tolist()]
    if prior.is_bayesian:
        remedy = "Set volatility = pandemic, or student." if in_2020 else "Set volatility = student."
    elif in_2020:
        remedy = "Set volatility = pandemic, with pandemic_scales and pandemic_decay."
    else:
        remedy = (
            "Give each of those dates a dummy variable, or use bvar_prior = diffuse with volatility = "
            "student."
        )
    call.warn(
        f"the residuals of {listed(dates, most=6)} are so large that they dominate the estimate: "
        f"{dates[int(np.argmax(shares))]} alone holds {percent(round(shares.max(), 2))} of the variation "
        f"in one combination of the series. {remedy}"
    )


def warn_of_short_sample(call: Call, sample: Sample, prior: Prior) -> None:
    """Warn if the sample could not even fit each series on its own lags. The prior would hide that.

    This one could not even fit each series on its own lags.
    """
    if prior.shrinks and sample.length <= sample.lags + 1:
        call.warn(
            f"the sample has only {counted(sample.length, 'observation')} for {counted(sample.lags, 'lag')}, "
            f"which make {counted(sample.k, 'coefficient')} in each equation, so the results come almost "
            "entirely from the prior. Use fewer lags, or a longer sample."
        )


def warn_if_prior_decides(call: Call, window: Window, sample: Sample, prior: Prior) -> None:
    """Warn of an exogenous series so small that a supposedly vague prior shrinks its coefficient."""
    if not window.observed.exogenous or not (weight := prior.exogenous_weight(sample)):
        return
    fixed = sample.deterministic[sample.training :]
    for column, name in enumerate(window.observed.exogenous, int(sample.constant)):
        own, others = fixed[:, column], np.delete(fixed, column, axis=1)
        left = own - others @ np.linalg.lstsq(others, own)[0]
        if (share := weight / (weight + left @ left)) > _DECIDING_SHARE:
            call.warn(
                f"the prior, and not the data, decides the coefficients of {name}: it varies so little over "
                f"the sample that the prior pulls them at least {percent(round(share, 2))} of the way to 0. "
                f"Multiply {name} by a power of ten in bvar_data, or loosen the prior."
            )
