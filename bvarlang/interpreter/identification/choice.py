"""Which identification is in force."""

from __future__ import annotations

from bvarlang.errors import BvarError, did_you_mean, listed
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.identification.instruments import Instruments
from bvarlang.interpreter.identification.scheme import REST, Exact, Scheme
from bvarlang.interpreter.identification.signs import Signs
from bvarlang.interpreter.options.table import SCHEMES
from bvarlang.syntax.nodes import InstrumentBlock, NarrativeBlock, SignBlock

__all__ = ["Exact", "Scheme", "choose_scheme", "recursive_scheme"]


def choose_scheme(call: Call) -> Scheme:
    """The scheme that `bvar_irf` has as its argument, or else the option's."""
    if (argument := call.command.scheme) is None:
        name = call.option("identification")
    elif (name := argument.text.lower()) not in SCHEMES:
        spelt = ("'Cholesky'", "'SquareRoot'", *(f"'{each}'" for each in SCHEMES[2:]))
        remedy = did_you_mean(f"'{argument.text}'", spelt, f"The schemes are {listed(spelt)}.")
        raise BvarError(f"there is no identification scheme '{argument.text}'", argument.position, remedy)
    if argument is None and not call.setting("identification"):
        _warn_of_unused_blocks(call)
    scheme = Signs(call) if name == "sign" else Instruments(call) if name == "iv" else Exact(call, name)
    if scheme.has_rest and REST in scheme.shocks:
        raise call.fault(f"a shock is named {REST}, which stands for the unidentified ones", "Rename it.")
    call.shocks = scheme.shocks
    return scheme


def recursive_scheme(call: Call) -> Scheme:
    """Cholesky's, whichever is in force."""
    return Exact(call, "cholesky")


def _warn_of_unused_blocks(call: Call) -> None:
    blocks = {SignBlock: "sign", NarrativeBlock: "sign", InstrumentBlock: "iv"}
    for kind, name in blocks.items():
        if (block := call.state.blocks.get(kind)) and block.lines:
            call.warn(
                f"the block on line {block.position.line} is not used: that takes identification = {name}"
            )
