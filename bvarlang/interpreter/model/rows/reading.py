"""Reads the data that the options in force name."""

from __future__ import annotations

from collections.abc import Sequence

from bvarlang.common.errors import BvarError, listed
from bvarlang.common.outcome import Axis, DataNote, Labelled
from bvarlang.data.dataset import names_a_file
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.environment import DataRequest
from bvarlang.interpreter.model.rows.observed import Observed
from bvarlang.interpreter.options.settings import known
from bvarlang.syntax.nodes import Quoted, Word


def observe(call: Call, instruments: Sequence[Word | Quoted] = ()) -> Observed:
    """Read the data that the options in force name."""
    state, environment = call.state, call.environment
    known(state.varobs_doubt, "options_.varobs")
    if not state.varobs:
        raise call.fault("no variables are observed", "List them before this line: var y p; varobs y p;")
    request = DataRequest.of(call.option, state.data_folders)
    definitions = [*state.definitions.values()]
    if request.datafile is None and environment.frame is None and not names_a_file(definitions):
        raise call.fault(
            "no data file is named", f"Add one: {call.command.name}(datafile = NAME) {call.lags};"
        )
    variables, exogenous = tuple(word.text for word in state.varobs), call.option("exogenous")
    if both := [name for name in exogenous if name in variables]:
        raise call.fault(f"{listed(both)} is both in varobs and exogenous", "Keep it in one.", "exogenous")
    names = [*state.varobs, *(Word(name, call.place_of("exogenous")) for name in exogenous)]
    try:
        dataset = environment.dataset(request, definitions, names, instruments, call.notify, exogenous)
    except BvarError as fault:
        raise fault if fault.position else call.fault(fault.message, fault.remedy, "datafile") from None
    logged = call.option("loglinear") and not call.option("logdata")
    observed = Observed(
        call, dataset.source_of(*variables, *exogenous), dataset, variables, exogenous, logged
    )
    if not call.checking:
        _note(observed)
    return observed


def _note(observed: Observed) -> None:
    """Keep each file's checksum and series for the report."""
    notes, rows = observed.call.environment.data_notes, observed.dataset.rows
    for source, names in observed.dataset.series_by_source.items():
        values = observed.columns(names, 0, rows)
        if (key := (source.checksum, *names, hash(values.tobytes()))) not in notes:
            series = Labelled(values, (observed.axis(0, rows), Axis("variable", tuple(names))))
            notes[key] = DataNote(source.name, source.checksum, series)
