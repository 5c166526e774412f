"""draws_from = prior: the model in force before it has seen the data, which needs a proper prior."""

from __future__ import annotations

from dataclasses import fields

import numpy as np

from bvarlang.interpreter.call import Call
from bvarlang.interpreter.model.faults import explaining_faults
from bvarlang.interpreter.model.rows.window import Window
from bvarlang.language.conditions import FROM_THE_PRIOR
from bvarlang.numerics.prior_draws import PriorOnly
from bvarlang.numerics.var_model import VarModel

_VAGUE = 1e4  # a constant's prior variance, over that of the residuals, from which it swamps any forecast


def prior_only(call: Call, window: Window, model: VarModel) -> VarModel:
    prior, name, sample = model.prior, call.option("bvar_prior"), window.sample(call.lags)
    if not prior.shrinks:
        why = "is improper" if prior.is_bayesian else "is least squares, which has no prior at all"
        message = f"draws_from = prior needs a proper prior, and bvar_prior = {name} {why}"
        raise call.fault(message, "Use bvar_prior = minnesota, or draws_from = posterior.", "draws_from")
    if "psi" in prior.hyperparameters:
        message = "the hyperprior of bvar_prior_psi is barely proper: most of its draws would overflow"
        raise call.fault(message, "Take bvar_prior_psi out of hyperparameters.", "draws_from")
    if getattr(model, "zeros", ()):
        message = "draws_from = prior does not go with zeros that are imposed in the estimation"
        remedy = "Use identification = exact with just enough zeros, or draws_from = posterior."
        raise call.fault(message, remedy, "draws_from")
    with explaining_faults(call, window, sample, prior):  # the data cannot make up for an improper sims prior
        model.check(sample)
    is_random_walk = prior.mirrors_dynare or np.any(np.equal(call.scope.option("bvar_prior_own_lag") or 0, 1))
    if call.scope.option("identification") == "longrun" and is_random_walk and not call.option("bvar_stable"):
        message = "this prior is centred on a random walk, whose responses have no long-run sum to restrict"
        remedy = "Set bvar_stable, or use bvar_prior = minnesota with bvar_prior_own_lag below 1."
        raise call.fault(message, remedy, "draws_from")

    call.traits.add(FROM_THE_PRIOR)
    if not call.has_written("draws_from"):
        call.notice(
            f"these draws are from the prior, as line {call.place_of('draws_from').line} asked. "
            "Write draws_from = posterior to use the data again"
        )
    has_vague_constant = (
        sample.constant
        and not model.steady_state
        and (call.scope.option("bvar_prior_constant_variance") or 0) >= _VAGUE
        and not (
            prior.mirrors_dynare or call.scope.option("bvar_prior_dio") or "dio" in prior.hyperparameters
        )
    )
    if has_vague_constant and ("forecast" in call.own_options or sample.gaps):
        call.notice(
            "the prior of the constant is so vague that it swamps the rest in the levels of the series. "
            "Lower bvar_prior_constant_variance, say to 1, to see what the prior of the lags implies"
        )
    if call.scope.option("identification") == "iv":
        call.warn(
            "an instrument has no prior: each draw's impact comes from the data's instrument and that draw's "
            "residuals. Use identification = cholesky or sign to see what the prior alone implies."
        )
    choices = {field.name: getattr(model, field.name) for field in fields(model)}
    if model.is_structural:
        from bvarlang.numerics.regimes.prior_draws import RegimesPriorOnly

        return RegimesPriorOnly(**choices)
    return PriorOnly(**choices)
