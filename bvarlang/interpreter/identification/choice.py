"""The table of schemes, and which is in force."""

from __future__ import annotations

from importlib import import_module
from typing import NamedTuple

from bvarlang.common.errors import BvarError, did_you_mean, listed
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.identification.scheme import REST, Scheme


class _Entry(NamedTuple):
    spelling: str  # as the argument of bvar_irf
    module: str  # in this package, imported only when the scheme is used
    maker: str

    def make(self, call: Call) -> Scheme:
        return getattr(import_module(f"{__package__}.{self.module}"), self.maker)(call)


SCHEMES = {
    "cholesky": _Entry("Cholesky", "closed_forms", "Cholesky"),
    "squareroot": _Entry("SquareRoot", "closed_forms", "SquareRoot"),
    "longrun": _Entry("longrun", "closed_forms", "LongRun"),
    "sign": _Entry("sign", "signs", "Signs"),
    "exact": _Entry("exact", "exact", "ExactlyIdentified"),
    "iv": _Entry("iv", "instruments", "Instruments"),
    "heteroskedasticity": _Entry("heteroskedasticity", "structural", "Heteroskedasticity"),
    "structural": _Entry("structural", "structural", "StructuralZeros"),
}


def choose_scheme(call: Call) -> Scheme:
    """The scheme that `bvar_irf` has as its argument, or else the option's."""
    if (argument := call.command.scheme) is None:
        name = call.option("identification")
    elif (name := argument.text.lower()) not in SCHEMES:
        spelt = [f"'{each.spelling}'" for each in SCHEMES.values()]
        remedy = did_you_mean(f"'{argument.text}'", spelt, f"The identification schemes are {listed(spelt)}.")
        raise BvarError(f"there is no identification scheme '{argument.text}'", argument.position, remedy)
    scheme = SCHEMES[name].make(call)
    if scheme.has_rest and REST in scheme.shocks:
        raise call.fault(f"a shock is named {REST}, which stands for the unidentified ones", "Rename it.")
    call.shocks = scheme.shocks
    return scheme


def recursive_scheme(call: Call) -> Scheme:
    """Cholesky's, whichever is in force."""
    return SCHEMES["cholesky"].make(call)
