"""bvar_news: why the forecast has moved since last round (Bańbura and Modugno 2014).

Under last round's Point parameters the revised values enter first, and then all new releases jointly. What
is left of the change is due to estimating the model again. Each forecast is an expected value given the
parameters, and so is what a Kalman smoother would give.
"""

from __future__ import annotations

from functools import partial
from itertools import islice

import numpy as np

from bvarlang.common.errors import counted, listed
from bvarlang.common.outcome import Selection
from bvarlang.interpreter import memory
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.commands.forecasting.future_paths import without_shocks
from bvarlang.interpreter.commands.forecasting.last_round import LastRound, in_last_round, last_round
from bvarlang.interpreter.commands.forecasting.news_tables import News, NewsRelease, add_news
from bvarlang.interpreter.derived.own_frequency import OwnFrequency
from bvarlang.interpreter.derived.series import Derived, derived_series
from bvarlang.interpreter.model.future.exogenous import future_deterministic, horizon_of
from bvarlang.interpreter.model.future.paths import imposed_values
from bvarlang.interpreter.model.rows.gaps import last_seen_rows
from bvarlang.interpreter.model.specification import Specification, specify
from bvarlang.numerics.gaps.given_draw import MissingValues
from bvarlang.numerics.parallel import slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.statistics.conditional import Figures, Loadings, news_weights

_BATCHES, _SMALLEST_BATCH = 8, 10
_ROUNDING = 1e-11  # relative to the size of a series


def prepare(call: Call) -> Job:
    new = specify(call)
    horizon, derived = horizon_of(new, may_be_zero=True), derived_series(new)
    for word in call.command.variables:
        derived.require_linear(word.text, word.position, "cannot be split into news")
    if left_out := [name for name in derived.names if name not in derived.filters]:
        call.found.facts["Derived"] = f"left out, as not linear in the variables: {listed(left_out)}"
    derived.linear.require_history(None)
    rounds = last_round(new)
    rows = rounds.stop + horizon - _first_row(rounds)
    if rows <= 0:
        message = f"last round's data reach {new.observed.date(new.window.stop - 1)} too, so no period is new"
        raise call.fault(
            message, f"Give the number of periods: bvar_news(forecast = 4) {call.lags};", "forecast"
        )
    figures = rows * len(derived.linear.all_names) + len(_releases(rounds))
    memory.require(call, 5 * figures * (rows + new.sample.lags) * new.sample.n, "forecast")
    new.require_memory(0)
    future = future_deterministic(new, horizon, imposed_values(new, horizon, exogenous_only=True))
    _state_changes(rounds)
    return partial(_run, rounds, future, new.shown(derived=derived.linear.names))


def _first_row(rounds: LastRound) -> int:
    """The first row that follows some variable's last old value."""
    old = rounds.old
    return max(int(last_seen_rows(old.observed, old.window.stop).min()) + 1, old.window.start)


def _releases(rounds: LastRound) -> list[tuple[int, int]]:
    """The row and variable of each value that is new, and that bears on last round's likelihood or later."""
    is_new = np.isnan(rounds.old_values(rounds.stop)) & ~np.isnan(rounds.new_values(rounds.stop))
    gaps, start = rounds.old.sample.gaps, rounds.old.window.start
    for at in range(is_new.shape[1]):
        is_new[: start + (len(gaps.observations[at].weights) - 1 if gaps else 0), at] = False
    return [(row, at) for row, at in np.argwhere(is_new).tolist()]


def _state_changes(rounds: LastRound) -> None:
    call, model = rounds.new.call, rounds.old
    old, new = rounds.old_values(model.window.stop), rounds.new_values(model.window.stop)
    revised = (np.abs(new - old) > _ROUNDING * np.abs(old)).sum(axis=0)
    counts = [f"{count:,} of {name}" for name, count in zip(model.variables, revised, strict=True) if count]
    releases, facts = len(_releases(rounds)), call.found.facts
    facts["Last round"] = f"{rounds.name}, {model.observed.dates(model.window.start, model.window.stop)}"
    facts["Since then"] = f"{counted(releases, 'new value')}; revised values: {listed(counts) or 'none'}"
    if not (releases or counts):
        call.warn(
            f"the variables have the same values as in last round's data ({rounds.name}), so there is no news"
        )
    begun = np.maximum.accumulate(~np.isnan(new), axis=0)
    for row, at in np.argwhere(begun & np.isnan(new) & ~np.isnan(old))[-1:].tolist():
        name = model.variables[at]
        call.warn(
            f"{name} had a value in {model.observed.own_date(name, row)} last round, and has none now. "
            "The effect of losing a value counts as part of the re-estimation."
        )
    if model.observed.exogenous:
        call.notice(
            "changes in the exogenous series count as revisions. Where last round's data have no value for "
            "one, both forecasts use today's."
        )
    if model.window.prefilter:
        facts["Model"] = facts["Model"].replace("data and results are", "the model is estimated")


def _run(rounds: LastRound, future: np.ndarray, shown: Selection) -> None:
    new = rounds.new
    with in_last_round(new.call, rounds.name):
        earlier = rounds.old.estimate()
    estimates = earlier, new.estimate()
    new.call.found.facts.pop("Draws", None)  # there are no bands
    news, batches = _news(rounds, future, *(each.point for each in estimates)), []
    count = min(len(each.draws) for each in estimates)
    if (rounds.old.runs_a_chain or new.runs_a_chain) and count >= _BATCHES * _SMALLEST_BATCH:
        # Point is then an average of draws. The spread over batches of them tells its Monte Carlo error.
        for batch in slices(count - count % _BATCHES, count // _BATCHES):
            batches.append(_news(rounds, future, *(each.draws[batch].mean() for each in estimates)))
    add_news(OwnFrequency(_linear(new)), news, batches, shown)


def _news(rounds: LastRound, future: np.ndarray, point: Parameters, new_point: Parameters) -> News:
    new, exogenous = rounds.new, len(rounds.new.observed.exogenous)
    cells, first, stop = _releases(rounds), _first_row(rounds), rounds.stop + len(future)
    start = min([first, *(row for row, _ in cells)])
    paths = future[:, int(new.window.constant) :][:, :exogenous]
    before, revised = rounds.as_it_was(paths), rounds.revised(paths)
    old, expected = (_expected(each, point, _future_of(each, stop), start) for each in (before, revised))
    latest = _expected(new, new_point, future, start + rounds.shift)

    published = _linear(revised).as_published()
    actual = new.observed.seen(start + rounds.shift, new.window.stop, checked=False)
    surprises = np.array([actual[row - start, at] - expected[row - start, at] for row, at in cells])
    effects = _weights(published, point, cells, first, stop) * surprises
    releases = [
        NewsRelease(at, row + rounds.shift, expected[row - start, at], actual[row - start, at])
        for row, at in cells
    ]
    old, expected, latest = (each[first - start :] for each in (old, expected, latest))
    size = _ROUNDING * np.abs(np.nan_to_num([old, latest])).max(axis=(0, 1))
    revisions, estimation = expected - old, latest - expected - effects.sum(axis=2)
    for part, rounding in ((revisions, size), (estimation, size), (effects, size[:, None])):
        part[np.abs(part) < rounding] = 0
    known_to = last_seen_rows(rounds.old.observed, rounds.old.window.stop) + rounds.shift
    return News(first + rounds.shift, known_to, old, revisions, releases, effects, estimation, latest)


def _linear(model: Specification) -> Derived:
    return derived_series(model).linear


def _future_of(model: Specification, stop: int) -> np.ndarray:
    observed, window = model.observed, model.window
    return window.deterministic(observed.complete(observed.exogenous, window.stop, stop))


def _smoothed(model: Specification, point: Parameters) -> Parameters:
    return MissingValues(model.sample).smoothed(point) if model.sample.gaps else point


def _expected(model: Specification, point: Parameters, future: np.ndarray, first: int) -> np.ndarray:
    """(rows, series) from the row `first` on: each series as it is published, given this model's data."""
    point = _smoothed(model, point)
    paths = np.array(list(without_shocks(model, future, point))).reshape(1, len(future), point.n)
    return OwnFrequency(_linear(model)).of_draws(model.window, model.sample, point, paths, first)[0]


def _weights(
    published: Derived, point: Parameters, releases: list[tuple[int, int]], first: int, stop: int
) -> np.ndarray:
    """(rows, series, releases): the effect on each forecast of a surprise of 1 in each release."""
    model, series = published.model, published.series
    weights = np.zeros((stop - first, len(series), len(releases)))
    if not releases:
        return weights
    targets = [
        (row, at)
        for at, each in enumerate(series)
        for row in published.period_ends(each.term.span, first, stop)
    ]
    rows, columns = np.array([*releases, *targets]).T
    filters = list(published.filters.values())
    figures = Figures(rows - model.window.stop, [filters[at] for at in columns], model.sample)
    ahead = [(each.lag_coefficients, each.root.mT) for each in islice(model.ahead(point), figures.reach)]
    missing = MissingValues(model.sample) if figures.touch_missing_values else None
    loadings = Loadings(figures, _smoothed(model, point), ahead, missing).matrix[0]
    weights[rows[len(releases) :] - first, columns[len(releases) :]] = news_weights(loadings, len(releases))
    return weights
