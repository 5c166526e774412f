"""What bvar_estimate shows of coefficients that drift."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from bvarlang.common.outcome import Axis, Chart, Selection, Table
from bvarlang.interpreter.model.specification import Specification
from bvarlang.interpreter.summaries import fan, line, summary_array, summary_of
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.posterior import Estimate

_DATES_PRINTED = 5


def add_coefficient_paths(model: Specification, estimate: Estimate, shown: Selection) -> dict[str, Any]:
    """STAT: an array (row, regressor, variable), each row of which is laid out as `estimate.Phi`."""
    call, found, window = model.call, model.call.found, model.window

    def coefficients(parameters: Parameters) -> Iterator[np.ndarray]:
        return (parameters.in_row(row).phi for row in range(model.sample.length))

    summary = summary_of(model, estimate, coefficients, "coefficients", keep=False)
    regressor = Axis("regressor", window.regressor_names(call.lags))
    period = model.observed.axis(window.start, window.stop)
    found.arrays["Phi_path"] = array = summary_array(
        call, summary, Axis("variable", model.variables), regressor, period
    )
    dates = np.unique(np.linspace(0, len(period.labels) - 1, _DATES_PRINTED).round().astype(int))
    printed = {**shown, "period": [period.labels[at] for at in dates], "statistic": (model.central,)}
    found.tables.append(Table("Phi_path", "Coefficients over time", "statistic", printed, "period"))
    found.charts.append(_chart(model, regressor.labels, shown))
    return dict(zip(array.axes[-1].labels, np.ascontiguousarray(array.values.T), strict=True))


def _chart(model: Specification, regressors: tuple[str, ...], shown: Selection) -> Chart:
    """A row for each equation. Later lags mostly mirror the first, and would crowd the page."""
    sample, title = model.sample, "Coefficients over time"
    first_lags = [regressors[model.variables.index(name)] for name in shown.get("variable", model.variables)]
    panels = {**shown, "regressor": (*first_lags, *regressors[sample.n * sample.lags :])}
    if sample.lags > 1:
        title += ", without the lags after the first"
    layers = (*fan(model.call, "Phi_path"), line("Phi_path", model.central))
    return Chart("Phi_path", title, "period", layers, ("variable", "regressor"), panels)
