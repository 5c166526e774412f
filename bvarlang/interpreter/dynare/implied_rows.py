"""Keeps the value of `nobs` that Dynare would imply where the user has set none.

Dynare fixes `nobs` at the observations that are left when it first reads the data, and later commands keep
it. We follow that habit only as long as Dynare could have run the file.
"""

from __future__ import annotations

from dataclasses import replace

from bvarlang.common.errors import BvarError
from bvarlang.common.periods import Frequency
from bvarlang.data.dataset import Dataset
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.environment import DataRequest, Environment
from bvarlang.interpreter.options.settings import NotYetKnown
from bvarlang.interpreter.state import ImpliedRows, State
from bvarlang.language.options import OPTIONS

_DYNARE_COMMANDS = ("bvar_density", "bvar_forecast", "bvar_irf")
_DYNARE_PRIOR = ("tau", "decay", "lambda", "mu", "omega", "flat", "train")


def rows_in_force(call: Call, dataset: Dataset, left: int) -> ImpliedRows | None:
    """The implied `nobs` of a command that has a `first_obs` and no end. The first one fixes it."""
    state, frequency = call.state, dataset.calendar.frequency
    earlier = state.implied_rows
    if earlier and _frequency_of(earlier, state, call.environment) not in (None, frequency):
        earlier = None
    if not _dynare_could_run(call) and not (earlier and earlier.stated):
        state.implied_rows = None
    elif earlier and (count := implied_count(state, call.environment)):
        state.implied_rows = replace(earlier, count=count, settings=None, frequency=frequency)
    else:
        state.implied_rows = ImpliedRows(call.command.position, left, frequency=frequency)
    return state.implied_rows


def _dynare_could_run(call: Call) -> bool:
    state = call.state
    if call.command.name not in _DYNARE_COMMANDS or state.definitions or any(state.blocks.values()):
        return False
    if isinstance(call.option("first_obs"), str) or isinstance(call.option("datafile"), tuple):
        return False
    changed = (name for name in state.settings.entries if state.settings.peek(name) != OPTIONS[name].default)
    return all(map(_is_dynares, changed))


def _is_dynares(option: str) -> bool:
    spec = OPTIONS[option]
    is_its_prior = option.removeprefix("bvar_prior_") in _DYNARE_PRIOR
    return is_its_prior or spec.only_shows or (spec.in_dynare and option != "identification")


def _frequency_of(implied: ImpliedRows, state: State, environment: Environment) -> Frequency | None:
    dataset = dataset_of(implied, state, environment)
    return dataset.calendar.frequency if dataset else implied.frequency


def implied_count(state: State, environment: Environment) -> int | None:
    """The rows at which a line has fixed it. An `estimation` whose data are not here has fixed nothing."""
    if not (implied := state.implied_rows):
        return None
    return implied.count or rows_left(implied, state, environment)


def rows_left(reading: ImpliedRows, state: State, environment: Environment) -> int | None:
    """From `first_obs` to the end of the data that a line of Dynare's reads."""
    if not reading.settings or not (dataset := dataset_of(reading, state, environment)):
        return None
    first = reading.settings.peek("first_obs") or 1
    if not isinstance(first, int):
        return None
    left = dataset.rows - dataset.calendar.row_from(first)
    return left if left > 0 else None


def dataset_of(reading: ImpliedRows, state: State, environment: Environment) -> Dataset | None:
    if not reading.settings:
        return None
    try:
        request = DataRequest.of(reading.settings.get, reading.folders)
        definitions = [*state.definitions.values()]
        return environment.dataset(request, definitions, state.varobs, (), lambda message: None)
    except (BvarError, NotYetKnown):
        return None
