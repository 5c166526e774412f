"""What bvar_estimate shows beside Φ and Σ: how they change over time, and all else that the sampler draws."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bvarlang.common.outcome import Axis, Chart, Labelled, Layer, Selection, Table, concatenated
from bvarlang.interpreter.bands import printed_statistics
from bvarlang.interpreter.model.quantity_names import QuantityNames
from bvarlang.interpreter.model.specification import Specification
from bvarlang.interpreter.summaries import described, fan, line, nest, struct, summary_array, summary_of
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.posterior import Estimate
from bvarlang.numerics.sampler.quantities import PERIOD, VARIABLE, Quantity

_DATES_PRINTED = 5


def add_hidden_quantities(model: Specification, estimate: Estimate, shown: Selection) -> dict[str, Any]:
    """Their tables and graphs, and the fields of `estimate`."""
    fields: dict[str, Any] = {}
    by_field: dict[str, list[Quantity]] = {}
    for quantity in latent.quantities.values() if (latent := estimate.draws.latent) else ():
        if quantity.shown:
            by_field.setdefault(quantity.shown, []).append(quantity)
    for field, quantities in by_field.items():
        fields[field] = _Field(model, estimate, shown).add(field, quantities)
    if model.var_model.volatilities or model.var_model.varies(model.sample):
        fields["volatility"] = _add_volatility(model, estimate, shown)
    if (variation := estimate.draws.variation) and variation.moves_coefficients:
        fields["Phi_path"] = _add_coefficient_paths(model, estimate, shown)
    return fields


class _Field:
    """One field of `estimate`, which holds the quantities that their steps declare for it."""

    def __init__(self, model: Specification, estimate: Estimate, shown: Selection) -> None:
        assert estimate.draws.latent and estimate.point.latent
        self.call, self.shown = model.call, shown
        self.draws, self.point = estimate.draws.latent, estimate.point.latent
        self.names = QuantityNames(model.window, model.sample, model.prior)

    def add(self, field: str, quantities: Sequence[Quantity]) -> dict[str, Any]:
        """STAT.NAME is a number or an array.

        A discrete quantity has NAME alone: its states' probabilities.
        """
        title, first = field.replace("_", " ").capitalize(), quantities[0]
        if len(quantities) == 1 and _key(first) == field and first.axes[-1:] == (VARIABLE,):
            array = self._add_own_table(first, title)  # the field is the quantity: STAT.VARIABLE
            return nest(np.moveaxis(array.values, -1, 0).copy(), [array.axes[-1], array.axes[0]])
        members: dict[str, Any] = {}
        listed_together = []
        for quantity in quantities:
            if quantity.states:
                members[_key(quantity)] = self._add_probabilities(quantity)
                continue
            if PERIOD in quantity.axes:
                array = self._add_own_table(quantity, quantity.name.capitalize())
            else:
                listed_together.append(array := self._as_list(quantity))
            shape = self.draws.values[quantity.name].shape[1:]
            for statistic, values in zip(array.axes[-1].labels, array.values.T, strict=True):
                member = values.item() if values.size == 1 else values.reshape(shape).copy()
                members.setdefault(statistic, {})[_key(quantity)] = member
        if listed_together:
            labels = tuple(label for each in listed_together for label in each.axes[0].labels)
            self.call.found.arrays[field] = concatenated(listed_together, Axis("parameter", labels))
            self.call.found.tables.append(
                Table(field, title, "statistic", {"statistic": printed_statistics(self.call)})
            )
        return members

    def _axes(self, quantity: Quantity) -> list[Axis]:
        """In reverse, which is how tables read best. An axis that comes twice is told apart by a number."""
        lengths = self.draws.values[quantity.name].shape[1:]
        axes = [self.names.axis(*each) for each in zip(quantity.axes, lengths, strict=True)]
        repeated = [name in quantity.axes[:at] for at, name in enumerate(quantity.axes)]
        return [
            replace(axis, name=f"{axis.name} 2") if again else axis
            for axis, again in zip(axes, repeated, strict=True)
        ][::-1]

    def _as_list(self, quantity: Quantity) -> Labelled:
        draws, point = self.draws.get(quantity.name), self.point.get(quantity.name)
        labels = tuple(self.names.of_cell(quantity, draws.shape[1:], cell) for cell in range(point.size))
        return described(
            self.call, draws.reshape(len(draws), -1), point.reshape(1, -1), Axis("parameter", labels)
        )

    def _add_own_table(self, quantity: Quantity, title: str) -> Labelled:
        found, name, axes = self.call.found, _key(quantity), self._axes(quantity)
        array = described(self.call, self.draws.get(quantity.name), self.point.get(quantity.name), *axes)
        found.arrays[name] = array
        printed = {**self.shown, "statistic": printed_statistics(self.call)}
        if PERIOD in quantity.axes:
            printed[PERIOD] = _some_dates(axes[-1])
            layers, panels = (
                (*fan(self.call, name), line(name, "Median")),
                tuple(axis.name for axis in axes[:-1]),
            )
            if len(panels) <= 2:
                found.charts.append(Chart(name, title, PERIOD, layers, panels, self.shown))
        found.tables.append(Table(name, title, "statistic", printed))
        return array

    def _add_probabilities(self, quantity: Quantity) -> np.ndarray:
        """The quantity's own axes, and then its states."""
        found, name, draws = self.call.found, _key(quantity), self.draws.get(quantity.name)
        probabilities = np.stack([(draws == state).mean(axis=0) for state in range(quantity.states)], axis=-1)
        axes = self._axes(quantity)[::-1]
        states = Axis("state", tuple(f"{quantity.name} {state + 1}" for state in range(quantity.states)))
        found.arrays[name] = Labelled(probabilities, (*axes, states))
        title, printed = f"Probability of each {quantity.name}", dict(self.shown)
        if PERIOD in quantity.axes:
            printed[PERIOD] = _some_dates(axes[0])
            panels = (*(axis.name for axis in axes[1:2]), states.name)
            found.charts.append(
                Chart(name, title, PERIOD, (Layer("line", name),), panels, self.shown, zero_line=True)
            )
        found.tables.append(Table(name, title, states.name, printed))
        return probabilities


def _key(quantity: Quantity) -> str:
    return quantity.name.replace(" ", "_")


def _some_dates(period: Axis) -> tuple[str, ...]:
    dates = np.unique(np.linspace(0, len(period.labels) - 1, _DATES_PRINTED).round().astype(int))
    return tuple(period.labels[at] for at in dates)


def _add_volatility(model: Specification, estimate: Estimate, shown: Selection) -> dict[str, Any]:
    """The standard deviation of each residual on each date."""
    call, found, window = model.call, model.call.found, model.window

    def deviations(parameters: Parameters) -> Iterator[np.ndarray]:
        return (parameters.deviations_in_row(row) for row in range(model.sample.length))

    summary = summary_of(model, estimate, deviations, "volatilities", keep=False, within=(0, np.inf))
    period = model.observed.axis(window.start, window.stop)
    found.arrays["volatility"] = array = summary_array(call, summary, Axis(VARIABLE, model.variables), period)
    found.arrays["volatility_peaks"] = _first_peak_and_last(
        model, array, shown.get(VARIABLE, model.variables)
    )
    title, printed = "Standard deviations of the residuals", {"statistic": printed_statistics(call)}
    found.tables.append(Table("volatility", title, "statistic", printed=False))
    found.tables.append(
        Table(
            "volatility_peaks",
            f"{title}: on the first date, at each one's peak, and on the last date",
            "statistic",
            printed,
        )
    )
    layers = (*fan(call, "volatility"), line("volatility", model.central))
    found.charts.append(Chart("volatility", title, PERIOD, layers, (VARIABLE,), shown, zero_line=True))
    return struct(array)


def _first_peak_and_last(model: Specification, volatility: Labelled, variables: Sequence[str]) -> Labelled:
    dates, statistics = volatility.axis(PERIOD).labels, volatility.axes[-1]
    labels, cells = [], []
    for name in variables:
        series = model.variables.index(name)
        peak = int(np.argmax(volatility.values[series, :, statistics.labels.index(model.central)]))
        for row in sorted({0, peak, len(dates) - 1}):
            labels.append(f"{model.call.long_name(name)} in {dates[row]}" + " (peak)" * (row == peak))
            cells.append((series, row))
    chosen = tuple(np.array(cells).T)
    errors = None if volatility.errors is None else volatility.errors[chosen]
    return Labelled(volatility.values[chosen], (Axis("residual of", tuple(labels)), statistics), errors)


def _add_coefficient_paths(model: Specification, estimate: Estimate, shown: Selection) -> dict[str, Any]:
    """STAT: an array (date, regressor, variable), each date of which is laid out as `estimate.Phi`."""
    call, found, window, sample = model.call, model.call.found, model.window, model.sample

    def coefficients(parameters: Parameters) -> Iterator[np.ndarray]:
        return (parameters.in_row(row).phi for row in range(sample.length))

    summary = summary_of(model, estimate, coefficients, "coefficients", keep=False)
    regressors, period = window.regressor_names(call.lags), model.observed.axis(window.start, window.stop)
    axes = Axis(VARIABLE, model.variables), Axis("regressor", regressors), period
    found.arrays["Phi_path"] = array = summary_array(call, summary, *axes)
    title, printed = (
        "Coefficients over time",
        {**shown, PERIOD: _some_dates(period), "statistic": (model.central,)},
    )
    found.tables.append(Table("Phi_path", title, "statistic", printed, PERIOD))
    # The graph has a row for each equation. Later lags mostly mirror the first, and would crowd the page.
    first_lags = [regressors[model.variables.index(name)] for name in shown.get(VARIABLE, model.variables)]
    panels = {**shown, "regressor": (*first_lags, *regressors[sample.n * sample.lags :])}
    title += ", without the lags after the first" * (sample.lags > 1)
    layers = (*fan(call, "Phi_path"), line("Phi_path", model.central))
    found.charts.append(Chart("Phi_path", title, PERIOD, layers, (VARIABLE, "regressor"), panels))
    return dict(zip(array.axes[-1].labels, np.ascontiguousarray(array.values.T), strict=True))
