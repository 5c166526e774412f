"""The fields, tables and graphs of bvar_news."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bvarlang.common.outcome import Axis, Chart, Labelled, Layer, Selection, Table, distinct
from bvarlang.common.records import dataclass
from bvarlang.interpreter.derived.own_frequency import OwnFrequency
from bvarlang.interpreter.model.rows.gaps import last_seen_rows

_PARTS = ("Old", "Revisions", "Releases", "Estimation", "New")
_MOST_STEPS = 5  # released series in a waterfall: more labels do not fit
_MOST_PERIODS = 12  # that are printed for each series
_MOST_EFFECTS = 4  # columns of the printed table of releases
_MOST_RELEASES = 60  # its rows


class NewsRelease(NamedTuple):
    variable: int
    row: int
    expected: float
    actual: float


@dataclass(frozen=True, eq=False)
class News:
    """Arrays are (rows, series) from this round's row `first` on, with values where periods end."""

    first: int
    known_to: np.ndarray  # for each variable, the row of its last old value
    old: np.ndarray
    revisions: np.ndarray
    releases: list[NewsRelease]
    effects: np.ndarray  # (rows, series, releases)
    estimation: np.ndarray
    new: np.ndarray

    @property
    def parts(self) -> np.ndarray:
        """(rows, series, parts)."""
        return np.stack(
            [self.old, self.revisions, self.effects.sum(axis=2), self.estimation, self.new], axis=2
        )

    @property
    def by_variable(self) -> np.ndarray:
        """(rows, series, variables): the effects of all releases of each variable."""
        variables = np.array([each.variable for each in self.releases], dtype=int)
        return self.effects @ np.eye(len(self.known_to))[variables]


def _with_errors(
    values: Callable[[News], np.ndarray], news: News, batches: list[News], axes: tuple[Axis, ...]
) -> Labelled:
    spread = np.std([*map(values, batches)], axis=0, ddof=1) / np.sqrt(len(batches)) if batches else None
    return Labelled(values(news), axes, spread)


def add_news(own: OwnFrequency, news: News, batches: list[News], shown: Selection) -> None:
    """`batches` holds the same from parts of a Markov chain, if there is one."""
    found, rows = own.derived.model.call.found, _rows(own, news)
    parts = {"old": news.old, "revisions": news.revisions, "estimation": news.estimation, "new": news.new}
    fields: dict[str, Any] = {
        part: {name: values[rows[at], at] for at, name in enumerate(own.names)}
        for part, values in parts.items()
    }
    by_variable, variables = news.by_variable, own.derived.model.variables
    fields["releases"] = {
        name: dict(zip(variables, by_variable[rows[at], at].T.copy(), strict=True))
        for at, name in enumerate(own.names)
    }
    found.fields["news"] = fields
    wanted = [own.names.index(name) for name in shown.get("variable", own.names)]
    for name in (own.names[at] for at in wanted if shown and not len(rows[at])):
        own.derived.model.call.warn(
            f"no period of {name} ends within the horizon, so it has no news. Raise forecast."
        )
    headlines = _headlines(own, news, rows, [at for at in wanted if len(rows[at])])
    if headlines:
        _add_waterfall(own, news, headlines)
    for span in sorted(
        {span for span, own_rows in zip(own.spans, rows, strict=True) if len(own_rows)}, reverse=True
    ):
        _add_frequency(own, news, batches, span, rows, shown)
    if news.releases:
        _add_releases(own, news, batches, headlines)


def _rows(own: OwnFrequency, news: News) -> list[np.ndarray]:
    """For each series, the places in the arrays of its periods after its last old value."""
    stop = news.first + len(news.old)
    starts = (max(int(news.known_to[variables].min()) + 1, news.first) for variables in own.made_of)
    return [
        own.derived.period_ends(span, start, stop) - news.first
        for span, start in zip(own.spans, starts, strict=True)
    ]


class _Headline(NamedTuple):
    """The one period of a series that a briefing would lead with."""

    series: int
    row: int  # in the arrays
    date: str


def _headlines(own: OwnFrequency, news: News, rows: list[np.ndarray], series: list[int]) -> list[_Headline]:
    """The first period that is still unpublished, or else the last that there is."""
    model, headlines = own.derived.model, []
    known_to = last_seen_rows(model.observed, model.window.stop) - news.first
    for at in series:
        row = next(
            (row for row in rows[at].tolist() if row > known_to[own.made_of[at]].min()), int(rows[at][-1])
        )
        period = own.derived.period_axis(own.spans[at], news.first + row, news.first + row + 1)
        headlines.append(_Headline(at, row, period.labels[0]))
    return headlines


def _add_frequency(
    own: OwnFrequency, news: News, batches: list[News], span: int, rows: list[np.ndarray], shown: Selection
) -> None:
    """The table and the graph of all periods of the series that have this frequency."""
    derived, found = own.derived, own.derived.model.call.found
    columns = [at for at, each in enumerate(own.spans) if each == span]
    longest = max((rows[at] for at in columns), key=len)
    variable = Axis("variable", tuple(own.names[at] for at in columns))
    period = derived.period_axis(span, news.first + int(longest[0]), news.first + len(news.old))
    old, revisions, by_variable, estimation, new = (
        each[longest][:, columns].swapaxes(0, 1)
        for each in (news.old, news.revisions, news.by_variable, news.estimation, news.new)
    )
    adjective = derived.calendar_of_span(span).frequency.adjective
    suffix = f"_{adjective}".replace("-", "_") if "changes" in found.arrays else ""
    title = "Why the forecast moved" + (f", {adjective}" if period.dated else "")
    wanted = [name for name in shown.get("variable", variable.labels) if name in variable.labels]

    axes = variable, period, Axis("part", _PARTS)
    found.arrays[f"changes{suffix}"] = _with_errors(
        lambda it: it.parts[longest][:, columns].swapaxes(0, 1), news, batches, axes
    )
    note = "The old forecast and the three effects add up to the new one. Both are at Point."
    if len(period.labels) > _MOST_PERIODS:
        note += f" The saved table goes on to {period.labels[-1]}."
    printed = {"variable": wanted, "period": period.labels[:_MOST_PERIODS]}
    found.tables.append(Table(f"changes{suffix}", title, "part", printed, printed=bool(wanted), note=note))

    released = sorted({each.variable for each in news.releases})
    causes = _distinct(["Revisions", *(own.names[at] for at in released), "Re-estimation"])
    effects = np.concatenate(
        [revisions[..., None], by_variable[..., released], estimation[..., None]], axis=2
    )
    found.arrays[f"causes{suffix}"] = Labelled(effects, (variable, period, Axis("cause", causes)))
    found.arrays[f"total{suffix}"] = Labelled(new - old, (variable, period))
    found.tables.append(Table(f"causes{suffix}", f"{title}: each series' releases", "cause", printed=False))
    if wanted:
        layers = (
            Layer("stack", f"causes{suffix}"),
            Layer("points", f"total{suffix}", "whole change", role="mark"),
        )
        title = "The change in each period" + (f", {adjective}" if period.dated else "")
        found.charts.append(
            Chart(
                f"changes{suffix}",
                title,
                "period",
                layers,
                ("variable",),
                {"variable": wanted},
                zero_line=True,
            )
        )


def _distinct(labels: list[str]) -> tuple[str, ...]:
    """Labels that differ, even if a variable is called Revisions."""
    taken: set[str] = set()
    return tuple(label if labels.count(label) == 1 else distinct(label, taken) for label in labels)


def _add_waterfall(own: OwnFrequency, news: News, headlines: list[_Headline]) -> None:
    call = own.derived.model.call
    cells = [each.row for each in headlines], [each.series for each in headlines]
    effects = news.by_variable[cells]
    shares = (np.abs(effects) / np.abs(effects).sum(axis=1, keepdims=True).clip(1e-300)).max(axis=0)
    released = sorted({each.variable for each in news.releases})
    if len(released) > _MOST_STEPS:
        released = sorted(sorted(released, key=lambda at: -shares[at])[: _MOST_STEPS - 1])
    steps = [
        ("Last round", news.old[cells]),
        ("Revisions", news.revisions[cells]),
        *((own.names[at], effects[:, at]) for at in released),
    ]
    if any(each.variable not in released for each in news.releases):
        steps.append(("Other releases", np.delete(effects, released, axis=1).sum(axis=1)))
    steps += [("Re-estimation", news.estimation[cells]), ("This round", news.new[cells])]
    figure = Axis("figure", tuple(f"{own.names[each.series]} {each.date}" for each in headlines))
    for label, each in zip(figure.labels, headlines, strict=True):
        call.found.long_names[label] = f"{call.long_name(own.names[each.series])}, {each.date}"
    step = Axis("step", _distinct([label for label, _ in steps]))
    call.found.arrays["waterfall"] = Labelled(
        np.column_stack([values for _, values in steps]), (figure, step)
    )
    layers = (Layer("waterfall", "waterfall"),)
    call.found.charts.append(
        Chart("news", "From last round's forecast to this one", "step", layers, ("figure",))
    )


def _add_releases(own: OwnFrequency, news: News, batches: list[News], headlines: list[_Headline]) -> None:
    model, found = own.derived.model, own.derived.model.call.found
    names = [model.variables[each.variable] for each in news.releases]
    dates = [model.observed.own_date(name, each.row) for name, each in zip(names, news.releases, strict=True)]
    release = Axis("release", tuple(f"{name} {date}" for name, date in zip(names, dates, strict=True)))
    for label, name, date in zip(release.labels, names, dates, strict=True):
        found.long_names[label] = f"{model.call.long_name(name)}, {date}"
    effects = (f"On {own.names[each.series]} {each.date}" for each in headlines)
    statistic = Axis("statistic", ("Expected", "Actual", "Surprise", *effects))

    def values(news: News) -> np.ndarray:
        levels = [(each.expected, each.actual, each.actual - each.expected) for each in news.releases]
        return np.column_stack([levels, *(news.effects[each.row, each.series] for each in headlines)])

    found.arrays["releases"] = _with_errors(values, news, batches, (release, statistic))
    printed = {
        "release": release.labels[-_MOST_RELEASES:],
        "statistic": statistic.labels[: 3 + _MOST_EFFECTS],
    }
    note = "Expected is what last round's model predicted, once it knew the revisions."
    if len(release.labels) > _MOST_RELEASES:
        note += f" These are the latest {_MOST_RELEASES} of {len(release.labels):,} releases."
    found.tables.append(
        Table("releases", "The new releases and their effects", "statistic", printed, note=note)
    )
