"""The `nobs` that nobody set."""

from __future__ import annotations

from bvarlang.errors import BvarError
from bvarlang.interpreter.environment import DATA_OPTIONS, DataRequest, Environment
from bvarlang.interpreter.options.settings import NotYetKnown
from bvarlang.interpreter.state import State


def implied_count(state: State, environment: Environment) -> int | None:
    """The rows at which a line has fixed it. An `estimation` whose data are not here has fixed nothing."""
    if not (implied := state.implied_rows) or not (settings := implied.settings):
        return implied.count if implied else None
    try:
        request, first = DataRequest(*map(settings.get, DATA_OPTIONS)), settings.get("first_obs") or 1
        definitions = [*state.definitions.values()]
        rows = environment.dataset(request, definitions, state.varobs, (), lambda message: None)[1].rows
    except (BvarError, NotYetKnown):
        return None
    return rows - first + 1 if isinstance(first, int) and first <= rows else None
