"""bvar_table: a table for a report, with recent history and the forecasts of earlier commands."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from bvarlang.common.errors import BvarError, did_you_mean, listed
from bvarlang.common.outcome import Axis, Labelled, Outcome, Table
from bvarlang.common.periods import Frequency
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.derived.outlook import LAST_DATA, OUTLOOK
from bvarlang.interpreter.options.settings import NotYetKnown
from bvarlang.interpreter.summaries import nest
from bvarlang.language.commands import COMMANDS, FORECASTS
from bvarlang.syntax.nodes import Word

_HANDED_OVER = (Frequency.QUARTERLY, Frequency.ANNUAL)
_EXAMPLE = "bvar_forecast(forecast = 8, label = baseline) 4; bvar_table baseline;"


def prepare(call: Call) -> Job:
    """The words after the command are labels of forecasts, and then perhaps the series to show."""
    state = call.state
    if state.has_skipped_commands or not all(outline.label for outline in state.planned):
        raise NotYetKnown
    labelled = [it for it in (*state.outcomes, *state.planned) if it.label]
    forecasts = {it.label: it for it in labelled if COMMANDS[it.command].compared_as == FORECASTS}
    words = {word.text: word for word in call.command.labels}
    outcomes = [forecasts[text] for text in words if text in forecasts]
    known = [name for outcome in outcomes for name in _series_of(outcome)]
    for word in words.values():
        is_unknown = word.text not in known and (not outcomes or all(map(_series_of, outcomes)))
        if word.text not in forecasts and is_unknown:
            raise _not_a_forecast(word, labelled, [*forecasts, *known])
    return partial(_run, call, outcomes, [text for text in words if text not in forecasts])


def _series_of(outcome: Outcome) -> tuple[str, ...]:
    """Empty if a check cannot tell them yet."""
    axes = (axis for array in outcome.arrays.values() for axis in array.axes if axis.name == "variable")
    return max((axis.labels for axis in axes), key=len, default=())


def _not_a_forecast(word: Word, labelled: Sequence[Outcome], choices: Sequence[str]) -> BvarError:
    if others := [outcome for outcome in labelled if outcome.label == word.text]:
        able = listed(name for name, spec in COMMANDS.items() if spec.compared_as == FORECASTS)
        message = f"{word.text} comes from {others[-1].command}, which makes no forecast"
        return BvarError(message, word.position, f"bvar_table takes the results of {able}.")
    remedy = did_you_mean(word.text, choices, f"Give a forecast a label first: {_EXAMPLE}")
    return BvarError(f"no earlier forecast has the label {word.text}", word.position, remedy)


def _run(call: Call, outcomes: Sequence[Outcome], chosen: Sequence[str]) -> None:
    for outcome in outcomes:
        if LAST_DATA not in outcome.arrays:
            message = f"{outcome.label} kept no draws, which the figures by quarter and by year need"
            raise call.fault(message, "Lower its bvar_replic or its horizon.")
        call.found.long_names.update(outcome.long_names)
        call.found.facts[outcome.label] = f"{outcome.command} on line {outcome.position.line}"
    names = chosen or _shown_series(outcomes)
    fields, shown = {}, set[str]()
    for frequency in dict.fromkeys((*_HANDED_OVER, *Frequency)):
        if (array := _side_by_side(outcomes, OUTLOOK + frequency.adjective, names)) is None:
            continue
        variable, label, period = array.axes
        # Months are printed only for the series that have no quarters.
        printed = [name for name in variable.labels if frequency in _HANDED_OVER or name not in shown]
        shown.update(printed if frequency is not Frequency.ANNUAL else ())
        key = frequency.adjective.replace("-", "_")
        fields[key] = {
            "dates": list(period.labels),
            "values": nest(array.values.swapaxes(0, 1), [label, variable]),
        }
        call.found.arrays[key] = array if len(outcomes) > 1 else _of_one_forecast(array)
        title, note = (
            f"History and forecast, by {frequency.noun}",
            _note(outcomes, frequency, variable.labels),
        )
        call.found.tables.append(
            Table(
                key,
                title,
                "period",
                {"variable": printed},
                printed=bool(printed),
                note=note,
                handed_over=True,
            )
        )
    call.found.fields["table"] = fields


def _shown_series(outcomes: Sequence[Outcome]) -> list[str]:
    """The series that the commands listed after their lags, or else all series."""
    names: list[str] = []
    for outcome in outcomes:
        tables = [table for table in outcome.tables if table.printed]
        every = _series_of(outcome)
        wanted = {
            name
            for table in tables
            if "statistic" in table.shown
            for name in table.shown.get("variable", every)
        }
        names += [name for name in every if name in wanted or not wanted]
    return list(dict.fromkeys(names))


def _side_by_side(outcomes: Sequence[Outcome], key: str, names: Sequence[str]) -> Labelled | None:
    """(variable, label, period), over all the periods that any forecast has. None if there are none."""
    arrays = {it.label: it.arrays[key] for it in outcomes if key in it.arrays}
    names = [name for name in names if any(name in array.axes[0].labels for array in arrays.values())]
    places = {
        label: place
        for array in arrays.values()
        for label, place in zip(array.axes[1].labels, array.axes[1].places or (), strict=True)
    }
    if not names or not places:
        return None
    dates = sorted(places, key=places.__getitem__)
    values, errors = np.full((2, len(names), len(outcomes), len(dates)), np.nan)
    for at, outcome in enumerate(outcomes):
        if outcome.label in arrays:
            own = arrays[outcome.label].select({"variable": names})
            cells = np.ix_([*map(names.index, own.axes[0].labels)], [*map(dates.index, own.axes[1].labels)])
            values[:, at][cells] = own.values[..., 0]
            errors[:, at][cells] = 0 if own.errors is None else own.errors[..., 0]
    period = Axis("period", tuple(dates), tuple(map(places.__getitem__, dates)), key != f"{OUTLOOK}undated")
    labels = Axis("forecast", tuple(outcome.label for outcome in outcomes))
    return Labelled(values, (Axis("variable", tuple(names)), labels, period), errors)


def _of_one_forecast(array: Labelled) -> Labelled:
    errors = None if array.errors is None else array.errors[:, 0]
    return Labelled(array.values[:, 0], (array.axes[0], array.axes[2]), errors)


def _note(outcomes: Sequence[Outcome], frequency: Frequency, names: Sequence[str]) -> str:
    ends = {outcome.label: _last_dates(outcome) for outcome in outcomes}
    if len(set(ends.values())) == 1:
        lines = [f"The data end {ends[outcomes[0].label]}."]
    else:
        lines = [f"The data of {label} end {dates}." for label, dates in ends.items()]
    kinds = set(map(_kind_of_figure, outcomes))
    lines.append(f"Later figures are {' or '.join(sorted(kinds))}.")
    arrays = [it for each in outcomes for key, it in each.arrays.items() if key.endswith("_probability")]
    if conditions := _held(names, arrays, outcomes):
        lines.append(f"Those of {conditions} are probabilities.")
    finer = [OUTLOOK + each.adjective for each in Frequency if frequency.is_slower_than(each)]
    arrays = [outcome.arrays[key] for outcome in outcomes for key in finer if key in outcome.arrays]
    if averaged := _held(names, arrays, outcomes):
        lines.append(f"For {averaged}, each figure is the mean over the {frequency.noun}.")
    return " ".join(lines)


def _held(names: Sequence[str], arrays: Sequence[Labelled], outcomes: Sequence[Outcome]) -> str:
    """A list in words of those series that one of the arrays has."""
    held = (name for name in names if any(name in array.axis("variable").labels for array in arrays))
    return listed((outcomes[0].long_names.get(name, name) for name in held), most=8)


def _kind_of_figure(outcome: Outcome) -> str:
    if outcome.command == "bvar_pool":
        return "means of the pool"
    return "point forecasts" if outcome.options.get("bvar_prior") == "ols" else "medians"


def _last_dates(outcome: Outcome) -> str:
    """Such as "in 2025Q3 for y, and in 2025M11 for p and u"."""
    marks = outcome.arrays[LAST_DATA]
    variables, dates = (axis.labels for axis in marks.axes)
    if len(dates) == 1:
        return f"in {dates[0]}"
    groups = (
        [outcome.long_names.get(name, name) for name, mark in zip(variables, column, strict=True) if mark]
        for column in marks.values.T
    )
    return "; ".join(
        f"in {date} for {listed(names, most=20)}" for date, names in zip(dates, groups, strict=True)
    )
