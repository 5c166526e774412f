"""The `nobs` that nobody set."""

from __future__ import annotations

from bvarlang.common.errors import BvarError
from bvarlang.data.dataset import Dataset
from bvarlang.interpreter.environment import DataRequest, Environment
from bvarlang.interpreter.options.settings import NotYetKnown
from bvarlang.interpreter.state import ImpliedRows, State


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
