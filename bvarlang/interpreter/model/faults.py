"""Why a model cannot be estimated, in terms of the user's series and options."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from bvarlang.common.errors import BvarError, counted, listed
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.model.rows.window import Window
from bvarlang.numerics.linalg import DependentColumn
from bvarlang.numerics.priors.conjugate.normal_wishart import ImproperPrior
from bvarlang.numerics.priors.data_scales import NoResidualVariance, TooFewValues, presample_deviations
from bvarlang.numerics.priors.posterior import NoMaximum, Prior, TooFewKept, TooFewRows
from bvarlang.numerics.sample import Sample, collinear_columns
from bvarlang.numerics.volatility.resolution import VanishingVolatility

_COLLINEAR = 1e-8  # an identity among series that were saved with ten digits or more


@contextmanager
def explaining_faults(call: Call, window: Window, sample: Sample, prior: Prior) -> Iterator[None]:
    """Turn the faults of the numerics on this sample into the user's."""
    prior_name, rows = call.option("bvar_prior"), window.observed.dates(window.start, window.stop)
    try:
        yield
    except ImproperPrior as fault:
        message = (
            f"the prior is improper: its degrees of freedom are {fault.df}, "
            f"and must be at least {sample.n}, the number of series"
        )
        remedy = (
            f"Raise bvar_prior_omega, or bvar_prior_train to {sample.training + sample.n - fault.df} or more"
        )
        raise call.fault(
            message, remedy + ", or drop bvar_prior_flat" * call.option("bvar_prior_flat") + "."
        ) from None
    except TooFewRows as fault:
        message = (
            f"too few rows (observations): the sample ({rows}) has {sample.length}, and bvar_prior = "
            f"{prior_name} needs {fault.needed} for {counted(sample.n, 'series')} with "
            f"{counted(sample.lags, 'lag')}"
        )
        remedy = "Lengthen the sample (first_obs, nobs, last_obs)"
        shrink = ", use fewer lags, or use bvar_prior = minnesota" * (not prior.shrinks)
        raise call.fault(message, f"{remedy}{shrink}.") from None
    except NoResidualVariance as fault:
        name = window.observed.variables[fault.series]
        message = f"{name} is constant or an exact trend over {rows}, so it gives the prior no scale"
        raise call.fault(
            message, "Take it out of varobs (exogenous can hold it), or give bvar_prior_psi."
        ) from None
    except TooFewValues as fault:
        raise _too_few_values(call, window, sample, prior, fault) from None
    except DependentColumn as fault:
        raise _singular(call, window, sample, prior, fault.column) from None
    except VanishingVolatility as fault:
        name = "every series" if fault.series is None else window.observed.variables[fault.series]
        date = window.observed.date(sample.first_row + fault.row)
        message = f"the model fits {name} exactly around {date}, so its volatility falls to zero"
        remedy = (
            "If those values were interpolated or filled in, leave them missing and set gaps = estimate. "
            "Otherwise leave out those dates, or use volatility = student."
        )
        raise call.fault(message, remedy, "volatility") from None
    except NoMaximum:
        message = f"the search found no maximum of the likelihood over {rows}"
        remedy = (
            "A regime may be too short, or a series may not move in it. Use fewer regimes or "
            "lags, or bvar_prior = minnesota."
        )
        raise call.fault(message, remedy) from None
    except TooFewKept as fault:
        counts = f"only {fault.kept:,} of {counted(fault.tried, 'draw')}"
        if call.option("bvar_stable"):
            remedy = "The data look non-stationary. Difference them, or set bvar_stable = 0."
            raise call.fault(f"{counts} are stable, too few for bvar_stable", remedy, "bvar_stable") from None
        raise call.fault(
            f"{counts} of the bootstrap could be estimated", "Use fewer lags, or a prior."
        ) from None
    except (np.linalg.LinAlgError, OverflowError, ZeroDivisionError):
        message = f"the model of {listed(window.observed.variables)} is numerically singular over {rows}"
        raise call.fault(
            message, "Look for collinear series, or for extreme values of the prior's options."
        ) from None


def _too_few_values(
    call: Call, window: Window, sample: Sample, prior: Prior, fault: TooFewValues
) -> BvarError:
    observed = window.observed
    name, needs = observed.variables[fault.series], f"and the prior needs {fault.needed} for its scale"
    if not prior.shrinks:
        message = (
            f"{name} has {counted(fault.found, 'value')} in the sample, and its equation needs {fault.needed}"
        )
        return call.fault(message, "Use fewer lags, or bvar_prior = minnesota.")
    if prior.mirrors_dynare:
        message = f"{name} has {counted(fault.found, 'value')} in the sample and its lags, {needs}"
        return call.fault(message, "Lengthen the sample, or use bvar_prior = minnesota with bvar_prior_psi.")
    before = ""
    if sample.pandemic_row is not None:
        before = f" before the pandemic starts in {observed.date(window.start + sample.pandemic_row)}"
    message = f"the sample has {counted(fault.found, 'pair')} of successive values of {name}{before}"
    message += f", {needs}"
    return call.fault(message, "Start the sample earlier, or give bvar_prior_psi.")


def _singular(call: Call, window: Window, sample: Sample, prior: Prior, column: int) -> BvarError:
    if prior.drifts:
        from bvarlang.interpreter.model.drifting import singular_training

        return singular_training(call, window, sample, column)
    observed = window.observed
    names = (*window.regressor_names(sample.lags), *observed.variables)
    if not prior.shrinks:
        involved = [names[at] for at in collinear_columns(sample.rows, _COLLINEAR) or [column]]
        message = f"{listed(involved)} are collinear over {observed.dates(window.start, window.stop)}"
        return call.fault(message, "Leave a series out, use fewer lags, or use bvar_prior = minnesota.")
    if prior.mirrors_dynare:
        still = [
            name
            for name, sigma in zip(observed.variables, presample_deviations(sample), strict=True)
            if not sigma
        ]
        if still:
            rows = observed.dates(window.start - sample.lags, window.start + 1)
            message = (
                f"{listed(still)} is constant over {rows}, the observations (rows) from which the prior "
                "takes its scales, so the prior is singular"
            )
            remedy = "Move first_obs to where it varies, add a training sample (bvar_prior_train), "
            return call.fault(message, remedy + "or use bvar_prior = minnesota.")
        if names[column] == "constant" and call.option("bvar_prior_lambda") <= 0:
            message = (
                "the prior is improper: unless bvar_prior_lambda is positive, nothing in it bears on the "
                "constant"
            )
            return call.fault(
                message, "Add noconstant, or a training sample (bvar_prior_train).", "bvar_prior_lambda"
            )
        option = "bvar_prior_tau" if column < sample.k else "bvar_prior_omega"
        what = (
            f"the coefficients of {names[column]}"
            if column < sample.k
            else f"the variance of {names[column]}"
        )
        remedy = f"Raise {option} or bvar_prior_train, or lower bvar_prior_lambda and bvar_prior_mu."
        return call.fault(f"the prior is improper: it says next to nothing about {what}", remedy, option)
    remedy = (
        "Bring bvar_prior_tightness, bvar_prior_soc, bvar_prior_dio and bvar_prior_psi nearer their defaults."
    )
    return call.fault(f"the prior is numerically singular at {names[column]}", remedy)


def collinearity_warning(call: Call, window: Window, sample: Sample, prior: Prior) -> str | None:
    """It is raised as an error where the prior cannot make up for it, or a series is there twice.

    Under Dynare's prior it is always a warning, since Dynare gives numbers.
    """
    observed = window.observed
    names = (*["the constant"] * window.constant, *observed.exogenous, *observed.variables)
    if sample.exogenous_lags:  # a steady state gives the exogenous series a proper prior
        return collinearity_warning(call, *_without_exogenous(window, sample), prior)
    columns = np.hstack([np.ones((sample.length, int(window.constant))), sample.exogenous, sample.y])
    if len(columns) <= len(names) or not (involved := collinear_columns(columns, _COLLINEAR)):
        return None
    rows, last = observed.dates(window.start, window.stop), names[involved[-1]]
    twice = len(involved) == 2 and np.array_equal(*columns[:, involved].T)
    if len(involved) == 1:
        message = f"{last} is 0 throughout {rows}"
    elif involved[:-1] == [0] and window.constant:
        message, twice = f"{last} is constant over {rows}", False
    else:
        message = (
            f"{listed(names[at] for at in involved)} are {'identical' if twice else 'collinear'} over {rows}"
        )
    if not prior.shrinks or (twice and not prior.mirrors_dynare):
        raise call.fault(message, f"Leave {last} out.")
    return f"{message}, so only the prior makes the model estimable. Consider leaving {last} out."


def _without_exogenous(window: Window, sample: Sample) -> tuple[Window, Sample]:
    constant = sample.deterministic[:, : int(sample.constant)]
    return replace(window, observed=replace(window.observed, exogenous=())), replace(
        sample, deterministic=constant, exogenous_lags=0
    )
