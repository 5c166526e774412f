"""The one shape of result: labelled arrays, and the tables and charts that present them.

Commands build these; the writers in `output` render them without knowing the command.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import field, replace
from typing import Any, Literal

import numpy as np

from bvarlang.common.errors import Message, Position
from bvarlang.common.records import dataclass

Selection = Mapping[str, Sequence[str]]  # for some axes, by name, the labels to keep


@dataclass(frozen=True)
class Axis:
    """One dimension of an array.

    An axis that a chart runs along has `places`: decimal years if it is `dated`, else plain numbers.
    """

    name: str
    labels: tuple[str, ...]
    places: tuple[float, ...] | None = None
    dated: bool = False


def distinct(name: str, taken: set[str], longest: int = 200) -> str:
    """`name`, or else `name_2`, `name_3`, ..., cut to `longest`. It is added to `taken`, in lower case."""
    candidate, number = name[:longest], 1
    while candidate.lower() in taken:
        number += 1
        candidate = f"{name[: longest - len(str(number)) - 1]}_{number}"
    taken.add(candidate.lower())
    return candidate


def numbered(name: str, numbers: Iterable[int]) -> Axis:
    places = tuple(numbers)
    return Axis(name, tuple(map(str, places)), tuple(map(float, places)))


@dataclass(frozen=True)
class Labelled:
    values: np.ndarray
    axes: tuple[Axis, ...]
    errors: np.ndarray | None = None  # if the values come from draws, their Monte Carlo standard errors

    def axis(self, name: str) -> Axis:
        return next(axis for axis in self.axes if axis.name == name)

    def select(self, selection: Selection) -> Labelled:
        """Keep the given labels, in the given order. Axes and labels that the array lacks are ignored."""
        values, errors, axes = self.values, self.errors, list(self.axes)
        for at, axis in enumerate(self.axes):
            if axis.name not in selection:
                continue
            index = {label: i for i, label in enumerate(axis.labels)}
            kept = [index[label] for label in selection[axis.name] if label in index]
            places = axis.places and tuple(axis.places[i] for i in kept)
            axes[at] = Axis(axis.name, tuple(axis.labels[i] for i in kept), places, axis.dated)
            values = values.take(np.array(kept, dtype=int), axis=at)
            errors = None if errors is None else errors.take(np.array(kept, dtype=int), axis=at)
        return Labelled(values, tuple(axes), errors)


def concatenated(parts: Sequence[Labelled], along: Axis) -> Labelled:
    """Arrays that differ in one axis, laid end to end. That axis becomes `along`, which has the same name."""
    axes = tuple(along if axis.name == along.name else axis for axis in parts[0].axes)
    at = [axis.name for axis in axes].index(along.name)
    values = np.concatenate([part.values for part in parts], axis=at)
    if all(part.errors is None for part in parts):
        return Labelled(values, axes)
    errors = [np.zeros_like(part.values) if part.errors is None else part.errors for part in parts]
    return Labelled(values, axes, np.concatenate(errors, axis=at))


@dataclass(frozen=True)
class Table:
    """An array laid flat: one axis runs across, and the others down, the first one slowest.

    Files and DataFrames hold the whole array. The console and the report show `shown`, with the
    axis `shown_across` across if one is named.
    """

    array: str
    title: str
    across: str
    shown: Selection = field(default_factory=dict)
    shown_across: str | None = None
    printed: bool = True  # False: in files and DataFrames only
    note: str = ""
    handed_over: bool = False  # it is rounded for a reader, and always saved for Excel and LaTeX


@dataclass(frozen=True)
class Layer:
    """An array drawn in every panel. Once `select`, the panel and the x axis are fixed, at most one
    axis with several labels is left:

    line, points  one curve, or one for each label left; NaN leaves a gap
    band          the two labels left are its lower and upper edge; several bands of one role and
                  `compared` are a fan, in which the narrower is the darker
    outline       the same two edges as lines, for a further kind of band around the usual ones
    ranges        the three labels left are an estimate and its two edges: a dot on a stroke at each place
    bars          one bar for each place
    stack         bars stacked over the labels left, positive parts up and negative parts down
    shade         marks the places at which the array is not 0
    waterfall     the first and last places are levels, and the others are the steps between them
    """

    kind: Literal["line", "points", "band", "outline", "ranges", "bars", "stack", "shade", "waterfall"]
    array: str
    label: str = ""  # in the legend; without one, the labels of the axis left are used, if any
    select: Selection = field(default_factory=dict)
    # data: what was observed; main: the result; inner: a narrower band inside the main one;
    # other: a result to compare with; mark: points to notice; many: thin curves that share one label;
    # limit: a level that the result may not pass
    role: Literal["data", "main", "inner", "other", "mark", "many", "limit"] = "main"
    compared: int = 0  # from 1: the result that it belongs to, of several laid over each other
    stepped: bool = False  # a line that is level across each period, as a quarter over its months


@dataclass(frozen=True)
class Chart:
    """Panels of layers along the axis named `x`, which each layer's array may span differently.

    `panels` names no axis (one panel), one (panels flow over a grid) or two (rows, then columns).
    In a `unit_circle` chart the one layer's array has the axes (root, part), with parts real, imaginary.
    """

    name: str  # the stem of its files, unique in its command
    title: str
    x: str
    layers: tuple[Layer, ...]
    panels: tuple[str, ...] = ()
    shown: Selection = field(default_factory=dict)  # the panels to draw
    x_label: str = ""
    y_label: str = ""
    zero_line: bool = False
    log_x: bool = False
    kind: Literal["panels", "unit_circle"] = "panels"
    from_impact: bool = False  # x counts the periods of a response, and its place 1 is the impact
    frequency: str = ""  # of those periods: Y, H, Q, M, W, B or D; none for undated data


@dataclass(frozen=True)
class Simulations:
    """Draws for `FOLDER/simulations.mat`, already in Dynare's order of axes."""

    folder: str
    arrays: Mapping[str, np.ndarray]


@dataclass(frozen=True)
class ParameterDraws:
    """The draws of y' = x'Φ + u' with u ~ N(0, Σ), for Python and for `COMMAND/parameters.mat`."""

    phi: np.ndarray  # (draw, regressor, variable)
    sigma: np.ndarray  # (draw, variable, variable)
    regressors: tuple[str, ...]
    variables: tuple[str, ...]
    impact: np.ndarray | None = None  # (draw, variable, shock), of one standard deviation
    shocks: tuple[str, ...] = ()


@dataclass(frozen=True)
class Outcome:
    """All that one command gave. results.json keeps all but its three kinds of draws, and `blocks`."""

    command: str  # "bvar_irf"
    title: str  # "Impulse responses"
    text: str  # the statement
    position: Position
    lags: int
    options: Mapping[str, Any]  # the options in force that bear on it, as JSON values
    inherited: Mapping[str, int]  # for those of them that an earlier statement set, its line
    written: tuple[str, ...]  # those of them that this statement set; the rest are defaults
    facts: tuple[tuple[str, str], ...]  # ("Sample", "1961Q1 to 2009Q3, 195 rows"), ...
    arrays: Mapping[str, Labelled]
    tables: tuple[Table, ...]  # the first is the main one
    charts: tuple[Chart, ...]  # the first is the main one
    long_names: Mapping[str, str] = field(default_factory=dict)  # shown in place of these labels
    messages: tuple[Message, ...] = ()
    graph_formats: tuple[str, ...] = ("png",)  # none under nograph
    draws: np.ndarray | None = None
    simulations: Simulations | None = None
    parameters: ParameterDraws | None = None
    seed: int | None = None  # the one in force when it ran; None in results saved without it
    label: str = ""  # the name by which it is compared with others
    graph_style: Literal["screen", "paper"] = "screen"
    blocks: Mapping[str, Position] = field(default_factory=dict)  # those that it used, by keyword

    def without_draws(self) -> Outcome:
        return replace(self, draws=None, simulations=None, parameters=None)


@dataclass(frozen=True)
class DataNote:
    """Data that a run used: `series` has the axes (period, variable)."""

    source: str
    checksum: str  # SHA-256
    series: Labelled


@dataclass(frozen=True)
class Record:
    """A whole run: what results.json holds, and what every writer reads.

    In the three structs a dict is a struct, a list a cell array (a column), a 1-D array a column
    vector, and None an empty matrix.
    """

    name: str  # the model file's stem
    version: str
    seed: int
    sources: tuple[tuple[str, str], ...]  # name and text of the model file and its included files
    data: tuple[DataNote, ...]
    outcomes: tuple[Outcome, ...]
    messages: tuple[Message, ...]  # those that belong to no command
    bvar: Mapping[str, Any]  # oo_.bvar
    options: Mapping[str, Any]  # options_
    model: Mapping[str, Any]  # M_

    @property
    def oo_(self) -> dict[str, Mapping[str, Any]]:
        """Dynare keeps the results of its Markov-switching commands in oo_.ms, so they stand there too."""
        return {"bvar": self.bvar, **({"ms": self.bvar["ms"]} if "ms" in self.bvar else {})}
