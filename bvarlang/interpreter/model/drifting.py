"""The drifting VAR that the options in force describe, and whether its training rows can make its prior."""

from __future__ import annotations

from bvarlang.interpreter.call import Call
from bvarlang.numerics.drifting.prior import Primiceri
from bvarlang.numerics.priors.posterior import Prior


def primiceri_prior(call: Call) -> Prior:
    return Primiceri(*call.option("bvar_prior_drift"))
