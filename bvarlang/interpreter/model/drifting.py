"""The drifting VAR that the options in force describe, and whether its training sample is adequate."""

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
            f"a training sample of {counted(training, 'observation')} is too short. The prior of "
            f"bvar_prior = primiceri comes from least squares on it, which needs {k + n} observations for "
            f"{counted(n, 'series')} with {counted(k, 'regressor')}"
        )
        remedy = f"Raise bvar_prior_train to {k + n} at the very least, or use fewer lags or series."
        raise call.fault(message, remedy, "bvar_prior_train")
    if (df := coefficient_df(training, n * k)) > training:
        call.notice(
            f"a training sample of {counted(training, 'observation')} is short for "
            f"{counted(n * k, 'coefficient')}. The prior of their drift therefore uses {df} in place of "
            f"{training}, both as its degrees of freedom and in its scale"
        )
    if "at" in call.own_options:
        call.found.facts["Date"] = "the parameters are those of the last observation"
    return Primiceri(*call.option("bvar_prior_drift"))


def singular_training(call: Call, window: Window, sample: Sample, column: int) -> BvarError:
    """Explains why least squares fails on the training sample, at this column of [X Y]."""
    observed, rows = window.observed, sample.training_rows
    names = [*window.regressor_names(sample.lags), *observed.variables]
    involved = [names[at] for at in collinear_columns(rows, _COLLINEAR) or [column]]
    varying = [name for name in involved if name != "constant"]
    what = f"{varying[0]} is constant" if len(varying) == 1 else f"{listed(involved)} are collinear"
    dates = observed.dates(window.start - sample.training, window.start)
    message = f"{what} over {dates}, the training sample from which bvar_prior = primiceri is made"
    remedy = (
        "Move first_obs or raise bvar_prior_train to include dates where that is not so, or leave it out."
    )
    if set(varying) <= set(observed.exogenous):
        remedy += " The drifting variances absorb an outlier without a dummy."
    return call.fault(message, remedy)
