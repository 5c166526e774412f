"""The drifting VAR that the options in force describe, and whether its training rows can make its prior."""

from __future__ import annotations

from bvarlang.common.errors import BvarError, counted, listed
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.model.rows.window import Window, training_rows
from bvarlang.numerics.drifting.prior import Primiceri, coefficient_df
from bvarlang.numerics.priors.posterior import Prior
from bvarlang.numerics.sample import Sample, collinear_columns

_COLLINEAR = 1e-8


def primiceri_prior(call: Call) -> Prior:
    n, training = len(call.state.varobs), training_rows(call)
    constant = not (call.option("prefilter") or call.option("noconstant"))
    k = n * call.lags + constant + len(call.option("exogenous"))
    if training < k + n:
        message = (
            f"{counted(training, 'training row')} are too few: bvar_prior = primiceri is made from least "
            f"squares on them, which needs {k + n} for {counted(n, 'series')} with {counted(k, 'regressor')}"
        )
        remedy = f"Raise bvar_prior_train to {k + n} at the very least, or use fewer lags or series."
        raise call.fault(message, remedy, "bvar_prior_train")
    if (df := coefficient_df(training, n * k)) > training:
        call.notice(
            f"{counted(training, 'training row')} are few for {counted(n * k, 'coefficient')}, so the prior "
            f"of their drift takes {df} in place of {training}, in its degrees of freedom and its scale"
        )
    if "at" in call.own_options:
        call.found.facts["Date"] = "the parameters are those of the last row"
    return Primiceri(*call.option("bvar_prior_drift"))


def singular_training(call: Call, window: Window, sample: Sample, column: int) -> BvarError:
    """Why least squares fails on the training rows, at this column of [X Y]."""
    observed, rows = window.observed, sample.training_rows
    names = [*window.regressor_names(sample.lags), *observed.variables]
    involved = [names[at] for at in collinear_columns(rows, _COLLINEAR) or [column]]
    varying = [name for name in involved if name != "constant"]
    what = f"{varying[0]} is constant" if len(varying) == 1 else f"{listed(involved)} are collinear"
    dates = observed.dates(window.start - sample.training, window.start)
    message = f"{what} over {dates}, the training rows from which bvar_prior = primiceri is made"
    remedy = "Move first_obs or raise bvar_prior_train to take in rows where that is not so, or leave it out."
    if set(varying) <= set(observed.exogenous):
        remedy += " The drifting variances take up an outlier without a dummy."
    return call.fault(message, remedy)
