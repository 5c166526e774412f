"""The regressions of bvar_lp: from the data and the identified shocks to responses with their bands."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from bvarlang.common.outcome import Axis, Labelled, Selection, numbered
from bvarlang.common.records import dataclass
from bvarlang.interpreter.bands import (
    coverages,
    edge_names,
    named_edges,
)
from bvarlang.interpreter.commands.structural.identified import (
    ResponseSeries,
)
from bvarlang.interpreter.commands.structural.robust import named_sets
from bvarlang.interpreter.commands.structural.sizes import ShockSizes
from bvarlang.interpreter.identification.instruments import Instruments
from bvarlang.interpreter.identification.scheme import Scheme
from bvarlang.interpreter.model.specification import Specification
from bvarlang.interpreter.options.settings import known
from bvarlang.numerics.linalg import solve_upper, triangular_factor
from bvarlang.numerics.parameters import one_model
from bvarlang.numerics.sampler.settings import Stream
from bvarlang.numerics.statistics import projections
from bvarlang.numerics.statistics.anderson_rubin import ratio_sets, wald_statistics
from bvarlang.numerics.statistics.projections import Controls, Fit

STATES = ("state_on", "state_off")


class Impulse(NamedTuple):
    """What the projections on one shock share. Arrays have a row for each date."""

    treatment: np.ndarray  # (T,): the series whose move on impact gives the shock its size
    instruments: np.ndarray
    controls: Controls
    own_controls: np.ndarray  # beside those
    size: float


@dataclass(frozen=True, eq=False)
class Projections:
    size: ShockSizes
    series: ResponseSeries
    periods: int
    exogenous: list[str]  # the series that are raised
    rows: np.ndarray  # [X Y], with NaN for missing values
    state: np.ndarray | None  # (T,): 0, 1 or NaN
    shown: Selection

    @property
    def scheme(self) -> Scheme:
        return self.size.scheme

    @property
    def model(self) -> Specification:
        return self.scheme.model

    @property
    def axes(self) -> tuple[Axis, Axis, Axis]:
        shock = Axis("shock", (*self.scheme.shocks, *self.exogenous))
        return Axis("variable", self.series.names), shock, numbered("period", range(1, self.periods + 1))

    def bandwidth(self, period: int) -> int:
        """The lags of the standard errors in this period, counted from 0."""
        return period + 1 if self.model.call.option("lp_errors") == "newey_west" else 0


def _impulses(wanted: Projections) -> list[Impulse]:
    scheme, size, model = wanted.scheme, wanted.size, wanted.model
    x, y = np.hsplit(wanted.rows, [-len(model.variables)])
    controls, deviations, impulses = Controls(x), _standard_impacts(wanted), []
    for shock, own in enumerate(scheme.own_variables()):
        treatment, number = y[:, own], float(deviations[shock, own])
        if size.targets[shock]:
            used = size.weights[shock] != 0
            treatment, number = y[:, used] @ size.weights[shock, used], size.number
        if isinstance(scheme, Instruments):
            impulses.append(Impulse(treatment, scheme.values_of(shock), controls, y[:, :0], number))
        else:
            impulses.append(Impulse(treatment, y[:, [shock]], controls, y[:, :shock], number))
    for name in wanted.exogenous:
        at = model.window.regressor_names(model.call.lags).index(name)
        others = Controls(np.delete(x, at, axis=1))
        impulses.append(Impulse(x[:, at], x[:, [at]], others, y[:, :0], size.of_exogenous))
    return impulses


def _standard_impacts(wanted: Projections) -> np.ndarray:
    """(shocks, n): the impacts of one standard deviation, which are those of the least-squares VAR."""
    scheme, rows, n = wanted.scheme, wanted.rows, len(wanted.model.variables)
    complete, k = ~np.isnan(rows).any(axis=1), rows.shape[1] - n
    factor = triangular_factor(rows[complete])
    phi, root = solve_upper(factor[:k, :k], factor[:k, k:]), factor[k:, k:].T / np.sqrt(complete.sum() - k)
    fit = one_model(phi, root, wanted.model.call.lags)
    if isinstance(scheme, Instruments):
        scheme.report(rows[:, k:] - rows[:, :k] @ phi, needs_invertibility=False)
        proxies = replace(scheme.proxies, values=scheme.proxies.values[complete])
        fit = proxies.in_replications(fit, rows[None, complete])
    return fit.impact[0]


def _fits(
    wanted: Projections, impulses: Sequence[Impulse], states: Sequence[np.ndarray]
) -> Iterator[tuple[int, int, list[Fit]]]:
    """For each period and shock, the fit on the dates of each state, in the units of the results."""
    series, y = wanted.series, wanted.rows[:, -len(wanted.model.variables) :]
    for period, (outcomes, denominators) in enumerate(series.undivided(projections.leads(y, wanted.periods))):
        outcomes[len(y) - period :] = np.nan  # also for a series that is made of lags alone
        for shock, each in enumerate(impulses):
            treatments = np.repeat(each.treatment[:, None] / each.size, len(series.names), axis=1)
            treatments[:, series.ratios] = denominators
            fits = [
                projections.project(
                    outcomes, treatments, each.instruments, each.controls, each.own_controls, dates
                )
                for dates in states
            ]
            yield period, shock, projections.with_small_sample_correction(fits)


class ProjectedResponses:
    """The responses in one state, or the difference of two, as they are filled in."""

    def __init__(self, wanted: Projections) -> None:
        self.wanted, self.call = wanted, wanted.model.call
        shape = tuple(len(axis.labels) for axis in wanted.axes)
        self.point, self.error, self.strength = np.full((3, *shape), np.nan)
        self.robust = np.full((2, len(coverages(self.call)), 2, *shape), np.nan)
        self.influences = np.zeros((len(wanted.rows) * self.call.option("joint_bands"), *shape))

    def add(self, period: int, shock: int, estimate: np.ndarray, influences: np.ndarray) -> None:
        self.point[:, shock, period] = estimate
        errors = projections.standard_errors(influences, self.wanted.bandwidth(period))
        self.error[:, shock, period] = np.where(np.isnan(estimate), np.nan, errors)
        if len(self.influences):
            self.influences[:, :, shock, period] = influences

    def add_fit(self, period: int, shock: int, fit: Fit) -> None:
        self.add(period, shock, fit.estimate, fit.influences)
        lags, ratios = self.wanted.bandwidth(period), self.wanted.series.ratios
        self.strength[ratios, shock, period] = (
            wald_statistics(fit.first_stage[:, ratios], lags) / fit.first_stage.shape[2]
        )
        if self.call.option("robust_bands"):
            self.robust[..., shock, period] = ratio_sets(
                fit.reduced_form, fit.first_stage, coverages(self.call), lags
            )

    def _bands(self, critical: np.ndarray) -> np.ndarray:
        return np.stack([self.point - critical * self.error, self.point + critical * self.error], axis=1)

    def labelled(self) -> Labelled:
        call, shares = self.call, coverages(self.call)
        bands = self._bands(np.reshape([NormalDist().inv_cdf((1 + it) / 2) for it in shares], (-1, 1, 1, 1)))
        found = {
            "Point": self.point,
            "Standard_error": self.error,
            "Lower_bound": bands[0, 0],
            "Upper_bound": bands[0, 1],
        }
        for share, band in zip(shares, bands, strict=True):
            found |= dict(zip(edge_names(share), band, strict=True))
        if len(self.influences):
            rng = Stream(known(call.state.seed, "the seed")).generator("joint bands")
            by_curve = self.influences.reshape(len(self.influences), -1, self.wanted.periods)
            lags = self.wanted.bandwidth(self.wanted.periods - 1)
            critical = projections.simultaneous_critical_values(by_curve, lags, shares, rng)
            found |= named_edges(call, "Joint", self._bands(critical.reshape(-1, *self.point.shape[:2], 1)))
        if call.option("robust_bands") and not np.isnan(self.robust).all():
            found |= named_sets(call, self.robust)
        if not np.isnan(self.strength).all():
            found["First_stage_F"] = self.strength
        return Labelled(
            np.stack(list(found.values()), axis=-1), (*self.wanted.axes, Axis("statistic", tuple(found)))
        )


def estimate_projections(wanted: Projections) -> dict[str, ProjectedResponses]:
    """By the names of their arrays."""
    impulses, found = _impulses(wanted), {"lp": ProjectedResponses(wanted)}
    with wanted.model.call.progress("projecting") as report:
        for period, shock, (fit,) in _fits(wanted, impulses, [np.ones(len(wanted.rows), dtype=bool)]):
            found["lp"].add_fit(period, shock, fit)
            report((period + 1) / wanted.periods / (1 if wanted.state is None else 2), None)
        if wanted.state is None:
            return found
        found |= {name: ProjectedResponses(wanted) for name in (*STATES, "state_difference")}
        for period, shock, (on, off) in _fits(wanted, impulses, [wanted.state == 1, wanted.state == 0]):
            found["state_on"].add_fit(period, shock, on)
            found["state_off"].add_fit(period, shock, off)
            found["state_difference"].add(
                period, shock, on.estimate - off.estimate, on.influences - off.influences
            )
            report(0.5 + (period + 1) / wanted.periods / 2, None)
    return found


# Results
