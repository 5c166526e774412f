"""Reads the data that the options in force name."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from bvarlang.common.errors import BvarError, listed
from bvarlang.common.outcome import Axis, DataNote, Labelled
from bvarlang.common.periods import Period
from bvarlang.data.dataset import names_a_file
from bvarlang.data.vintages import AsOf
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.environment import DataRequest
from bvarlang.interpreter.model.rows.gaps import check_observed_as
from bvarlang.interpreter.model.rows.observed import Observed
from bvarlang.interpreter.options.settings import known
from bvarlang.syntax.nodes import Quoted, Word


def observe(call: Call, instruments: Sequence[Word | Quoted] = (), own_frequencies: bool = False) -> Observed:
    """Read the data that the options in force name."""
    state, environment = call.state, call.environment
    known(state.varobs_doubt, "options_.varobs")
    if not state.varobs:
        raise call.fault(
            "no variables are observed: the VAR needs a varobs statement",
            "List them before this line, as in: var y p; varobs y p;",
        )
    request = _with_simulated_files(call, DataRequest.of(call.option, state.data_folders))
    if own_frequencies:  # as under gaps = estimate, whatever that option says
        request = replace(request, estimates_gaps=True)
    definitions = [*state.definitions.values()]
    if request.datafile is None and environment.frame is None and not names_a_file(definitions):
        raise call.fault(
            "no data file is named", f"Add one: {call.command.name}(datafile = NAME) {call.lags};"
        )
    variables, exogenous = tuple(word.text for word in state.varobs), call.option("exogenous")
    if both := [name for name in exogenous if name in variables]:
        raise call.fault(
            f"{listed(both)} is both in varobs and exogenous",
            "Remove it from one of the two lists.",
            "exogenous",
        )
    names = [*state.varobs, *(Word(name, call.place_of("exogenous")) for name in exogenous)]
    try:
        dataset = environment.dataset(request, definitions, names, instruments, call.notify, exogenous)
    except BvarError as fault:
        raise fault if fault.position else call.fault(fault.message, fault.remedy, "datafile") from None
    _state_vintages(call, dataset.as_of, dataset.source_of(*variables, *exogenous))
    logged = call.option("loglinear") and not call.option("logdata")
    observed = Observed(
        call, dataset.source_of(*variables, *exogenous), dataset, variables, exogenous, logged
    )
    check_observed_as(observed)
    note_data(observed)
    return observed


def observe_on(observed: Observed, day: Period) -> Observed:
    """The same series as they were known on a day. Their rows are numbered as before."""
    call, state = observed.call, observed.call.state
    request = replace(DataRequest.of(call.option, state.data_folders), vintage=day)
    names = [*state.varobs, *(Word(name, call.place_of("exogenous")) for name in observed.exogenous)]
    definitions = [*state.definitions.values()]
    dataset = call.environment.dataset(
        request, definitions, names, (), lambda message: None, observed.exogenous
    )
    return replace(observed, source=f"{observed.source} as of {day}", dataset=dataset)


def require_vintages(call: Call, as_of: AsOf, source: str, option: str) -> None:
    if not as_of.release_days:
        raise call.fault(
            f"{option} needs data with vintages, but no series in use has any in {source}",
            "Head each vintage's column like GDPC1_20080626 (ALFRED) or ROUTPUT08Q2 (the Philadelphia Fed), "
            "and use the plain name GDPC1 or ROUTPUT in the model. To end the sample earlier, set last_obs.",
            "vintage" if as_of.day else option,
        )


def _with_simulated_files(call: Call, request: DataRequest) -> DataRequest:
    made = {name: call.state.simulated.get(name.removesuffix(".csv")) for name in request.files}
    return replace(request, simulated=tuple((name, known(it, name)) for name, it in made.items() if it))


def _state_vintages(call: Call, as_of: AsOf, source: str) -> None:
    if as_of.day:
        require_vintages(call, as_of, source, f"vintage = {call.option('vintage')}")
    by_day: dict[Period, list[str]] = {}
    for name, days in as_of.release_days.items():
        by_day.setdefault(days[-1], []).append(name)
    if by_day:
        which = f"as known on {as_of.day}" if as_of.day else "the latest"
        released = (f"{listed(names)} of {day}" for day, names in sorted(by_day.items()))
        call.found.facts["Vintage"] = f"{which}: {'; '.join(released)}"
    if as_of.cut_short:
        call.notice(
            f"the data have no vintages of {listed(sorted(as_of.cut_short))}, so today's values are used, "
            f"for the periods that had ended before {as_of.day}"
        )


def note_data(observed: Observed) -> None:
    """Keep each file's checksum and series for the report."""
    if observed.call.checking:
        return
    notes, rows = observed.call.environment.data_notes, observed.dataset.rows
    for source, names in observed.dataset.series_by_source.items():
        values = observed.columns(names, 0, rows)
        if (key := (source.checksum, *names, hash(values.tobytes()))) not in notes:
            series = Labelled(values, (observed.axis(0, rows), Axis("variable", tuple(names))))
            notes[key] = DataNote(source.name, source.checksum, series)
