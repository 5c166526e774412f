"""Presents summaries of draws as labelled arrays, as fields of `oo_`, and as layers of a chart."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from bvarlang.common.errors import counted
from bvarlang.common.limits import SIMULATIONS_FILE_BYTES
from bvarlang.common.outcome import Axis, Labelled, Layer, ParameterDraws, Simulations
from bvarlang.interpreter.bands import band_edges, band_rule, coverages, edge_names
from bvarlang.interpreter.call import Call, percent
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.posterior import Estimate
from bvarlang.numerics.stability import explosive_count
from bvarlang.numerics.statistics.summary import (
    EDGES,
    MEDIAN,
    POINT,
    Summary,
    beside_point,
    centred,
    describe,
    reflected,
    reflected_errors,
    summarise,
    with_edges,
)

if TYPE_CHECKING:
    from bvarlang.interpreter.identification.scheme import Scheme
    from bvarlang.interpreter.model.specification import Specification

# Dynare names a band in two ways. The edges of all bands follow, under names that every result shares.
STATISTICS = ("Mean", "Median", "Var", "HPDinf", "HPDsup", "Point")
RESPONSE_STATISTICS = ("Mean", "Median", "Var", "Lower_bound", "Upper_bound", "Point")

_NUMBERS_PER_FIGURE = 8  # the memory for one, in floats, once it is labelled and saved
_DEPENDENT_DRAWS = {"mcmc", "sign_restrictions"}  # the fields that a chain, or resampling, leaves in a result

Statistic = Callable[[Parameters], Iterator[np.ndarray]]
Role = Literal["main", "inner", "other"]


def statistic_names(call: Call, leading: Sequence[str] = STATISTICS) -> tuple[str, ...]:
    return (*leading, *band_edges(call))


def summary_numbers(call: Call) -> int:
    """The memory that each cell of a summary takes, counted in floats."""
    return _NUMBERS_PER_FIGURE * len(statistic_names(call))


def fits_on_disk(numbers: float) -> bool:
    """Whether the draws are small enough to be kept, for `simulations.mat` and for Python."""
    return 8 * numbers < SIMULATIONS_FILE_BYTES


def kept_numbers(call: Call, per_draw: float) -> float:
    """How many numbers of each draw are kept, which is either all of them or none."""
    return per_draw if fits_on_disk(per_draw * call.option("bvar_replic")) else 0


def simulations(call: Call, arrays: dict[str, Any]) -> Simulations | None:
    """The command's `simulations.mat`, unless its draws were too many to keep."""
    if all(array is not None for array in arrays.values()):
        return Simulations(call.command.name, arrays)
    limit = f"{SIMULATIONS_FILE_BYTES / 1e6:.0f} MB"
    call.notice(
        f"{call.command.name}/simulations.mat would pass the size limit of {limit}, so the single draws "
        "are not kept"
    )
    return None


def keep_parameters(model: Specification, draws: Parameters, shocks: Sequence[str] = ()) -> None:
    """For Python and `parameters.mat`: the draws of Φ and Σ and, if there are `shocks`, of their impact."""
    if fits_on_disk(draws.phi.size + draws.root.size + len(draws) * len(shocks) * draws.n):
        regressors, impact = model.window.regressor_names(draws.lags), draws.impact.mT if shocks else None
        model.call.found.parameters = ParameterDraws(
            draws.phi, draws.sigma, regressors, model.variables, impact, tuple(shocks)
        )


def reflects(model: Specification, scheme: Scheme | None) -> bool:
    """Whether bands are Hall's. They are reflected about the estimate, and a set of rotations has none."""
    return model.prior.reflects_bands and not (scheme and scheme.is_set_identified)


def summary_of(
    model: Specification,
    estimate: Estimate,
    statistic: Statistic,
    label: str,
    keep: bool,
    at_point: Statistic | None = None,
    scheme: Scheme | None = None,
    within: tuple[float, float] | None = None,
) -> Summary:
    """Summarise a statistic of the draws, and say so if any of them overflow.

    `within` is the range of the statistic, which a reflected band must not leave.
    """
    call = model.call
    with call.progress(label) as report:
        point = (at_point or statistic)(estimate.point)
        summary = summarise(
            statistic(estimate.draws), point, coverages(call), keep, report, _are_independent(call)
        )
    _warn_of_overflow(call, summary, label, model.sample.n)
    if reflects(model, scheme):
        values = reflected(summary.values)
        summary = replace(
            summary, errors=None if summary.errors is None else reflected_errors(summary.errors)
        )
        return replace(summary, values=with_edges(values, values[EDGES].clip(*within)) if within else values)
    if band_rule(call) == "centered":
        values = centred(summary.values)
        return replace(summary, values=with_edges(values, values[EDGES].clip(*within)) if within else values)
    if (bootstrap := call.scope.option("bootstrap")) in ("hall", "centered"):
        call.warn(
            f"these are percentile bands: bootstrap = {bootstrap} needs one estimate, and sign restrictions "
            "admit many. bootstrap = kilian corrects for bias under any identification."
        )
    return summary


def _warn_of_overflow(call: Call, summary: Summary, label: str, variables: int) -> None:
    """Derived series follow the variables, and have other reasons to lack a value."""
    first = summary.first_left_out[:, :variables].min(axis=1)
    if overflowed := int(np.isfinite(first).sum()):
        call.warn(
            f"{overflowed:,} of {counted(len(first), 'draw')} explode past any number that a computer can "
            f"hold, the first in period {first.min() + 1:.0f}. The {label} leave each such draw out from "
            "there on, and are NaN where no draw is left. Shorten the horizon, or set bvar_stable."
        )
    if not np.isfinite(summary.values[POINT][..., :variables]).all():
        call.warn(
            f"the Point {label} explode until the numbers overflow, and are NaN from there on. Shorten the "
            "horizon."
        )


def described(
    call: Call, draws: np.ndarray, point: np.ndarray, *axes: Axis, reflect: bool = False
) -> Labelled:
    """All statistics of draws that are held at once.

    They and the point have the draw first, then `axes` in reverse.
    """
    values, _, errors = describe(draws, coverages(call), _are_independent(call))
    values, errors = beside_point(values, point), beside_point(errors, np.zeros_like(errors[:1]))
    if reflect:
        values, errors = reflected(values), reflected_errors(errors)
    elif band_rule(call) == "centered":
        values = centred(values)
    return labelled(
        values, *axes, statistics=statistic_names(call), errors=_with_error_of_point(call, errors)
    )


def _are_independent(call: Call) -> bool:
    """Whether the draws that the command has made are independent of each other."""
    return _DEPENDENT_DRAWS.isdisjoint(call.found.fields)


def _with_error_of_point(call: Call, errors: np.ndarray) -> np.ndarray:
    """A `Point` that is made from the draws is taken to be as uncertain as their median.

    Any other is exact.
    """
    if "stable" in call.found.fields or not _are_independent(call):
        errors[POINT] = errors[MEDIAN]
    return errors


def state_explosive_share(call: Call, draws: Parameters) -> float:
    explosive, tested = explosive_count(draws)
    among = "the draws" if tested == len(draws) else f"a subsample of {tested:,} draws"
    text = f"{percent(explosive / tested)} of {among}"
    if explosive:
        text += (
            " have a root of 1 or more, so their paths grow without bound. That is usual for persistent "
            "series, and mainly widens the bands at long horizons. They are kept; the option bvar_stable "
            "would drop them"
        )
    call.found.facts["Explosive"] = text
    return explosive / tested


def labelled(
    values: np.ndarray, *axes: Axis, statistics: Sequence[str] = STATISTICS, errors: np.ndarray | None = None
) -> Labelled:
    """`values` has the statistic first, then `axes` in reverse. Tables read best with the statistic last."""
    order = (0, *range(len(axes), 0, -1))
    ordered = np.ascontiguousarray(values.transpose(order))
    errors = None if errors is None else np.moveaxis(errors.transpose(order), 0, -1)
    return Labelled(np.moveaxis(ordered, 0, -1), (*axes, Axis("statistic", tuple(statistics))), errors)


def summary_array(call: Call, summary: Summary, *axes: Axis, leading: Sequence[str] = STATISTICS) -> Labelled:
    errors = None if summary.errors is None else _with_error_of_point(call, summary.errors)
    return labelled(summary.values, *axes, statistics=statistic_names(call, leading), errors=errors)


def struct(array: Labelled) -> dict[str, Any]:
    """STAT.VARIABLE and so on: nested by the last axis, then by all that are names and not periods."""
    *axes, outer = array.axes
    nested = [outer, *(axis for axis in axes if axis.places is None)]
    return nest(np.moveaxis(array.values, -1, 0), nested)


def nest(values: np.ndarray, axes: Sequence[Axis]) -> dict[str, Any]:
    """Structs by the labels of the leading axes, with a vector or a number in each last field."""
    if len(axes) > 1:
        return {label: nest(each, axes[1:]) for label, each in zip(axes[0].labels, values, strict=True)}
    return dict(zip(axes[0].labels, values.tolist() if values.ndim == 1 else values, strict=True))


def landmarks(axis: Axis, most: int = 6) -> tuple[str, ...]:
    """Choose a few periods of a horizon, more of them near its start, for a table that fits the screen."""
    count = len(axis.labels)
    if count <= most:
        return axis.labels
    steps = [step for step in (1, 2, 4, 8, 12, 24, 48, 96, 200, 500, 1000, 10_000) if step < count]
    steps = [step for step in steps if step != 2] if len(steps) >= most else steps
    chosen = sorted({round(at) for at in np.linspace(0, len(steps) - 1, most - 1).tolist()})
    return (*(axis.labels[steps[at] - 1] for at in chosen), axis.labels[-1])


def fan(call: Call, array: str, label: str = "", role: Role = "main") -> list[Layer]:
    """The layers of a fan chart, one for each band."""
    return [
        Layer("band", array, f"{percent(coverage)} band{label}", {"statistic": edge_names(coverage)}, role)
        for coverage in coverages(call)
    ]


def line(array: str, statistic: str, label: str = "", role: Role = "main") -> Layer:
    name = "estimate" if statistic == "Point" else statistic.lower()
    return Layer("line", array, label or name, {"statistic": (statistic,)}, role)
