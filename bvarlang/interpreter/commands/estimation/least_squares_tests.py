"""What bvar_estimate tests under least squares: Granger causality, and the residuals."""

from __future__ import annotations

import numpy as np

from bvarlang.common.outcome import Axis, Labelled, Table
from bvarlang.interpreter.model.specification import Specification
from bvarlang.numerics.priors.least_squares.bootstrap import Bootstrap
from bvarlang.numerics.statistics import residual_tests
from bvarlang.numerics.statistics.residual_tests import ChiSquared

_OWN_ORDER = 4  # of an equation's test for autocorrelation
_BEYOND_THE_LAGS = 12  # the order of the portmanteau test must well exceed the model's
_JOINT = "all equations"


def add_tests(model: Specification) -> dict[str, object]:
    """Add the tests' tables and fields. They are of plain least squares, with no correction for bias."""
    fit = model.posterior().plain
    assert isinstance(fit, Bootstrap)
    sample, free, residuals = fit.sample, fit.estimator.free, fit.residuals
    x, y = np.hsplit(sample.scaled_rows, [sample.k])
    order = sample.lags + _BEYOND_THE_LAGS
    autocorrelation = [
        *(residual_tests.breusch_godfrey(x[:, free[:, at]], y[:, at], _OWN_ORDER) for at in range(sample.n)),
        residual_tests.portmanteau(residuals, order, int(free[: sample.n * sample.lags].sum())),
    ]
    normality = [residual_tests.jarque_bera(each) for each in (*np.hsplit(residuals, sample.n), residuals)]
    kinds = (
        f"Each equation has the Breusch-Godfrey test, to lag {_OWN_ORDER}. All equations together have the "
        f"portmanteau test, to lag {order}."
    )
    return {
        "granger": _add_granger(model, residual_tests.granger(x, y, free, sample.lags)),
        "autocorrelation": _add_test(model, "autocorrelation", autocorrelation, kinds),
        "normality": _add_test(model, "normality", normality, "Jarque-Bera."),
    }


def _add_granger(model: Specification, p_values: np.ndarray) -> np.ndarray:
    found = model.call.found
    axes = (Axis("variable", model.variables), Axis("lags of", model.variables))
    found.arrays["granger"] = Labelled(p_values, axes)
    note = "A small p-value says that the lags of the column's variable help to predict the row's variable."
    found.tables.append(
        Table("granger", "Granger causality: p-values of F tests", "lags of", model.shown(), note=note)
    )
    return p_values


def _add_test(model: Specification, name: str, tests: list[ChiSquared], kind: str) -> dict[str, object]:
    """`tests` holds one for each equation, and then that of all."""
    found, values = model.call.found, np.array(tests)
    axes = (Axis("equation", (*model.variables, _JOINT)), Axis("figure", ("chi-squared", "df", "p-value")))
    found.arrays[name] = Labelled(values, axes)
    found.tables.append(Table(name, f"Tests of the residuals for {name}", "figure", note=kind))
    joint = {field: float(value) for field, value in tests[-1]._asdict().items()}
    return {**joint, "p_value_by_equation": values[:-1, -1]}
