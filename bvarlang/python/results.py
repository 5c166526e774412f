"""What a run gives a Python user."""

from __future__ import annotations

import logging
import os
import sys
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bvarlang.common.errors import BvarError, BvarWarning, Message, did_you_mean, listed
from bvarlang.common.limits import SIMULATIONS_FILE_BYTES
from bvarlang.common.outcome import Chart, Outcome, Record
from bvarlang.language.commands import COMMANDS

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_COMMAND_OF_ATTRIBUTE = {name.removeprefix("bvar_"): name for name in COMMANDS}
TABLE_FORMATS = ("csv", "xlsx", "latex")
_WHICH_DRAWS_ARE_KEPT = (
    f"Draws are kept for the latest command of each kind, up to {SIMULATIONS_FILE_BYTES / 1e6:.0f} MB, "
    "and `load` reads them only from files that are as the run left them."
)


def log_or_warn(message: Message) -> None:
    """A notice goes to the logger `bvarlang`; a warning is issued at the caller's own line."""
    if message.level == "notice":
        logging.getLogger("bvarlang").info("%s", message)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "bvarlang":
        frame, level = frame.f_back, level + 1
    place = f"{message.position.file}:{message.position.line}: " if message.position else ""
    warnings.warn(place + message.text, BvarWarning, stacklevel=level)


def user_path(given: str | os.PathLike[str]) -> Path:
    """With `~` as the home folder, which neither Python nor cmd.exe makes of it."""
    path = Path(given)
    return path.expanduser() if path.parts[:1] == ("~",) else path


class Result:
    """What one command gave. `print` shows the command line's tables; a notebook shows the graphs too."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome

    @property
    def command(self) -> str:
        """Such as `bvar_irf`."""
        return self._outcome.command

    @property
    def lags(self) -> int:
        return self._outcome.lags

    @property
    def seed(self) -> int | None:
        """The seed in force when it ran; None in results that were saved without it."""
        return self._outcome.seed

    @property
    def label(self) -> str:
        """What the option `label` called it, if anything."""
        return self._outcome.label

    @property
    def options(self) -> dict[str, Any]:
        """The options in force that bore on it."""
        return _unshared(self._outcome.options)

    @property
    def table_names(self) -> tuple[str, ...]:
        return tuple(table.array for table in self._outcome.tables)

    @property
    def plot_names(self) -> tuple[str, ...]:
        return tuple(chart.name for chart in self._outcome.charts)

    @property
    def draws(self) -> np.ndarray:
        """The single draws, with the draw first and the period last, as (draw, variable, shock, period).

        Forecasts have no shock axis, and `estimate` has Φ as (draw, regressor, variable).

        Raises:
            BvarError: If the command makes none, or they were not kept.
        """
        if self._outcome.draws is None:
            remedy = f"Only commands that summarise draws have them. {_WHICH_DRAWS_ARE_KEPT}"
            raise BvarError(f"this {self.command} has no draws", remedy=remedy)
        return _read_only(self._outcome.draws)

    @property
    def parameters(self) -> dict[str, Any]:
        """The draws of the model y' = x'Φ + u', where u has the covariance Σ.

        `Phi` is (draw, regressor, variable) and `Sigma` (draw, variable, variable). A command that identifies
        shocks adds `impact`, (draw, variable, shock). `regressors`, `variables` and `shocks` name the axes.

        Raises:
            BvarError: If the command gives none, or they were not kept.
        """
        if (draws := self._outcome.parameters) is None:
            remedy = (
                f"bvar_estimate gives Phi and Sigma, and bvar_irf the impact too. {_WHICH_DRAWS_ARE_KEPT}"
            )
            raise BvarError(f"this {self.command} has no draws of the parameters", remedy=remedy)
        found = {
            "Phi": _read_only(draws.phi),
            "Sigma": _read_only(draws.sigma),
            "regressors": draws.regressors,
            "variables": draws.variables,
        }
        if draws.impact is not None:
            found |= {"impact": _read_only(draws.impact), "shocks": draws.shocks}
        return found

    def table(self, name: str | None = None) -> pd.DataFrame:
        """The main table, or one of `table_names`, as a tidy DataFrame."""
        from bvarlang.output.tables.frames import frame

        return frame(self._outcome, name)

    def monte_carlo_errors(self, name: str | None = None) -> pd.DataFrame:
        """The standard errors, over seeds, of the figures in `table(name)`, and in the same layout."""
        from bvarlang.output.tables.frames import frame

        return frame(self._outcome, name, of_errors=True)

    def plot(
        self,
        name: str | None = None,
        *,
        variables: Sequence[str] | None = None,
        shocks: Sequence[str] | None = None,
        page: int = 1,
    ) -> Figure:
        """The main graph, or one of `plot_names`. That of a large model has several pages."""
        from bvarlang.output.graphs.figures import figures
        from bvarlang.output.graphs.graph_figure import offer_to_pyplot
        from bvarlang.output.graphs.panels import omission

        chart = self._chart(name)
        for axis, labels in (("variable", variables), ("shock", shocks)):
            if labels is not None:
                chosen = self._checked(axis, [labels] if isinstance(labels, str) else labels)
                chart = self._showing(chart, axis, chosen)
        pages = figures(self._outcome, chart)
        if not 1 <= page <= len(pages):
            raise BvarError(f"the graph {chart.name} has no page {page}", remedy=f"It has {len(pages)}.")
        if left_out := omission(self._outcome, chart):
            log_or_warn(Message("notice", left_out))
        offer_to_pyplot(pages[page - 1])
        return pages[page - 1]

    def _chart(self, name: str | None) -> Chart:
        for chart in self._outcome.charts:
            if name in (None, chart.name):
                return chart
        raise BvarError(
            f"{self.command} has no graph called {name}", remedy=f"It has {listed(self.plot_names)}."
        )

    def _showing(self, chart: Chart, axis: str, labels: tuple[str, ...]) -> Chart:
        chart = replace(chart, shown={**chart.shown, axis: labels})
        arrays = (self._outcome.arrays[layer.array] for layer in chart.layers)
        at_hand = {label for array in arrays for it in array.axes if it.name == axis for label in it.labels}
        if axis in chart.panels or (len(at_hand) == 1 and at_hand == set(labels)):
            return chart
        if axis != "shock" or not chart.from_impact:
            text = f"the graph {chart.name} has no panel for each {axis}, so {axis}s= is ignored"
            log_or_warn(Message("warning", text))
            return chart
        # It names its shocks in its layers, and a single one in its title too.
        layers = tuple(replace(layer, select={**layer.select, axis: labels}) for layer in chart.layers)
        if any(layer.kind == "stack" for layer in layers):
            return replace(chart, layers=layers)
        return replace(chart, layers=layers, panels=(*chart.panels, axis), title=self._outcome.title)

    def _checked(self, axis: str, labels: Sequence[str]) -> tuple[str, ...]:
        axes = (each for array in self._outcome.arrays.values() for each in array.axes if each.name == axis)
        known = {label for each in axes for label in each.labels}
        for label in labels:
            if label not in known:
                raise BvarError(
                    f"this {self.command} has no {axis} {label}", remedy=did_you_mean(label, known)
                )
        return tuple(labels)

    def __repr__(self) -> str:
        from bvarlang.output.console.screen import outcome_text

        return outcome_text(self._outcome)

    def _repr_html_(self) -> str:
        from bvarlang.output.report.html import outcome_html

        return outcome_html(self._outcome)


def _read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False  # later commands may share it
    return view


def _unshared(struct: Any) -> Any:
    """A copy with arrays of its own, also where two fields were one array."""
    if isinstance(struct, Mapping):
        return {name: _unshared(member) for name, member in struct.items()}
    if isinstance(struct, list):
        return list(map(_unshared, struct))
    return struct.copy() if isinstance(struct, np.ndarray) else struct


class Results:
    """All that a run gave.

    The latest result of each command is the attribute of that name, less `bvar_`, such as `results.irf`.
    """

    def __init__(self, record: Record) -> None:
        self._record = record

    def __getattr__(self, name: str) -> Result:
        if name not in _COMMAND_OF_ATTRIBUTE:
            raise AttributeError(f"'Results' object has no attribute '{name}'")
        command = _COMMAND_OF_ATTRIBUTE[name]
        for result in reversed(self.commands):
            if result.command == command:
                return result
        others = listed(dict.fromkeys(result.command for result in self.commands)) or "no command"
        raise AttributeError(f"no {command} has run; these results are of {others}")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *_COMMAND_OF_ATTRIBUTE]

    @property
    def commands(self) -> tuple[Result, ...]:
        """The result of every command, in order."""
        return tuple(map(Result, self._record.outcomes))

    @cached_property
    def oo_(self) -> dict[str, Mapping[str, Any]]:
        """Dynare's `oo_`, with arrays. It is a copy, so changing it changes no table and no saved file."""
        return _unshared(self._record.oo_)

    def save(
        self, folder: str | os.PathLike[str], *, graphs: bool = True, tables: str | Sequence[str] = ()
    ) -> None:
        """Write the command line's files. `tables` may name csv, xlsx and latex.

        Raises:
            BvarError: If the folder cannot be written. Earlier results in it stay whole.
        """
        from bvarlang.output.folder.contents import save

        formats = [tables] if isinstance(tables, str) else list(tables)
        if strange := [name for name in formats if name not in TABLE_FORMATS]:
            raise BvarError(
                f"tables cannot be saved as {listed(strange)}", remedy="Choose csv, xlsx or latex."
            )
        if not self._record.outcomes:
            log_or_warn(Message("warning", f"no BVAR command has run, so nothing is saved in {folder}"))
            return
        save(self._record, user_path(folder), log_or_warn, graphs=graphs, tables=formats)

    def __repr__(self) -> str:
        return "\n".join(map(repr, self.commands)) or "No command has run."

    def _repr_html_(self) -> str | None:
        return "\n".join(result._repr_html_() for result in self.commands) or None
