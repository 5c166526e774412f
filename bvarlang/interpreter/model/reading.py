"""Reads the data that the options in force name."""

from __future__ import annotations

from collections.abc import Sequence

from bvarlang.errors import BvarError, listed
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.environment import DATA_OPTIONS, DataRequest
from bvarlang.interpreter.model.observed import Observed
from bvarlang.interpreter.options.settings import known
from bvarlang.outcome import Axis, DataNote, Labelled
from bvarlang.syntax.nodes import Quoted, Word


def observe(call: Call, instruments: Sequence[Word | Quoted] = ()) -> Observed:
    """Read the data that the options in force name."""
    state, environment = call.state, call.environment
    known(state.varobs_doubt, "options_.varobs")
    if not state.varobs:
        raise call.fault("no variables are observed", "List them before this line: var y p; varobs y p;")
    request = DataRequest(*map(call.option, DATA_OPTIONS))
    if request.datafile is None and environment.frame is None:
        raise call.fault(
            "no data file is named", f"Add one: {call.command.name}(datafile = NAME) {call.lags};"
        )
    variables, exogenous = tuple(word.text for word in state.varobs), call.option("exogenous")
    if both := [name for name in exogenous if name in variables]:
        raise call.fault(f"{listed(both)} is both in varobs and exogenous", "Keep it in one.", "exogenous")
    names = [*state.varobs, *(Word(name, call.place_of("exogenous")) for name in exogenous)]
    try:
        source, dataset = environment.dataset(
            request, [*state.definitions.values()], names, instruments, call.notify
        )
    except BvarError as fault:
        raise fault if fault.position else call.fault(fault.message, fault.remedy, "datafile") from None
    logged = call.option("loglinear") and not call.option("logdata")
    observed = Observed(call, source.name, dataset, variables, exogenous, logged)
    if not call.checking:
        _note(observed, source.checksum, [*variables, *exogenous, *(word.text for word in instruments)])
    return observed


def _note(observed: Observed, checksum: str, names: list[str]) -> None:
    """Keep the data for the report."""
    notes, rows = observed.call.environment.data_notes, observed.dataset.rows
    names = list(dict.fromkeys(names))
    values = observed.columns(names, 0, rows)
    if (key := (checksum, *names, hash(values.tobytes()))) not in notes:
        series = Labelled(values, (observed.axis(0, rows), Axis("variable", tuple(names))))
        notes[key] = DataNote(observed.source, checksum, series)
