"""The `nobs` that nobody set."""

from __future__ import annotations

from bvarlang.errors import BvarError
from bvarlang.interpreter.environment import DataRequest, Environment
from bvarlang.interpreter.options.settings import NotYetKnown
from bvarlang.interpreter.state import State


def implied_count(state: State, environment: Environment) -> int | None:
    """The rows at which a line has fixed it. An `estimation` whose data are not here has fixed nothing."""
    if not (implied := state.implied_rows) or not (settings := implied.settings):
        return implied.count if implied else None
    try:
        request, first = DataRequest.of(settings.get, state.data_folders), settings.get("first_obs") or 1
        definitions = [*state.definitions.values()]
        dataset = environment.dataset(request, definitions, state.varobs, (), lambda message: None)
    except (BvarError, NotYetKnown):
        return None
    if not isinstance(first, int):
        return None
    rows_left = dataset.rows - dataset.calendar.row_from(first)
    return rows_left if rows_left > 0 else None
