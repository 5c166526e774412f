"""robust_bands in bvar_irf: bands that hold under a weak instrument, or under any prior on the rotation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from bvarlang.common.errors import BvarError, counted, listed
from bvarlang.common.outcome import Axis, Labelled, Selection
from bvarlang.interpreter.bands import coverages, named_edges
from bvarlang.interpreter.call import Call, percent
from bvarlang.interpreter.commands.structural.identified import ResponseSeries
from bvarlang.interpreter.commands.structural.sizes import Size
from bvarlang.interpreter.identification.instruments import Instruments, known_scales
from bvarlang.interpreter.identification.signs import Signs
from bvarlang.numerics.dynamics import responses
from bvarlang.numerics.identification.cones import most_edges
from bvarlang.numerics.identification.identified_sets import IdentifiedSets, robust_credible_region
from bvarlang.numerics.identification.restrictions import Bound
from bvarlang.numerics.parallel import in_parallel, slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.posterior import collect
from bvarlang.numerics.statistics.anderson_rubin import ratio_sets, response_moments, wald_statistics
from bvarlang.numerics.statistics.projections import orthonormal_basis

Statistics = dict[str, np.ndarray]  # each (series, shocks, periods)
RobustBands = Callable[[Parameters], Statistics]  # given the identified draws

_MOST_EDGES = 300_000  # of a cone; a draw then takes about a second
_NUMBERS_AT_ONCE = 2_000_000
_MOST_DRAWS_AT_ONCE = 250
_MOST_ROUNDS = 20  # of bvar_replic draws, in search of as many whose identified set is not empty
_FEW_SETS = 100
_OR_OFF = "or set robust_bands = 0"


def robust_bands(size: Size, series: ResponseSeries, periods: int) -> RobustBands | None:
    """Check that the scheme has robust bands, and return the function that works them out."""
    scheme, call = size.scheme, size.scheme.model.call
    if isinstance(scheme, Instruments):
        check_instruments(scheme, size)
        rows = _least_squares_rows(scheme)
        return lambda _: _anderson_rubin(scheme, rows, size, series, periods)
    if isinstance(scheme, Signs):
        _check_restrictions(scheme)
        scheme.model.require_memory(4 * periods * len(series.names), 0, "irf")
        return partial(_over_all_priors, scheme, size, series, periods)
    if call.has_written("robust_bands"):
        message = (
            "robust_bands needs identification = iv or sign: this scheme has no weak "
            "instrument, and no prior on the rotation"
        )
        raise call.fault(message, f"Change the identification, {_OR_OFF}.", "robust_bands")
    return None


def warn_of_open_sets(call: Call, array: Labelled, shown: Selection, unbounded: str) -> None:
    """Say which of the robust bands that are shown have no end. `unbounded` gives the reason."""
    array = array.select(shown)
    is_open = np.isinf(array.values).any(axis=-1)
    if is_open.any():
        variable, shock = array.axes[:2]
        call.warn(
            f"the robust band is unbounded for {_where(variable, is_open.any(axis=(1, 2)))} under "
            f"{_where(shock, is_open.any(axis=(0, 2)))}, in "
            f"{counted(int(is_open.any(axis=(0, 1)).sum()), 'period')}: "
            f"{unbounded}. Its edges are -Inf or Inf there, and are not drawn."
        )


def _where(axis: Axis, marked: np.ndarray) -> str:
    return listed(label for label, is_marked in zip(axis.labels, marked, strict=True) if is_marked)


# External instruments


def check_instruments(scheme: Instruments, size: Size) -> None:
    call = scheme.model.call
    if scheme.proxies.joint:
        message = "robust_bands tests one shock at a time, so it does not go with joint_instruments"
        raise call.fault(message, f"Set joint_instruments = 0, {_OR_OFF}.", "robust_bands")
    if not size.is_given:
        message = (
            "robust_bands under identification = iv needs shocks of a given size, "
            "since a weak instrument cannot tell how large one standard deviation is"
        )
        raise call.fault(message, "Set shock_size = unit, or a number.", "robust_bands")


def _least_squares_rows(scheme: Instruments) -> np.ndarray:
    """The dates that have all their values."""
    model, (x, y) = scheme.model, scheme.regression
    if model.prior.drifts:
        message = (
            "robust_bands under identification = iv comes from least squares, "
            "which has no drifting coefficients"
        )
        raise model.call.fault(message, f"Use another prior, {_OR_OFF}.", "robust_bands")
    complete = ~np.isnan(np.hstack([x, y])).any(axis=1)
    instrumented = np.isfinite(scheme.proxies.values[complete]).sum(axis=0).min()
    if (
        instrumented <= 2 * len(scheme.names)
        or orthonormal_basis(np.hstack([x, y])[complete]).shape[1] < x.shape[1] + y.shape[1]
    ):
        message = (
            f"robust_bands under identification = iv comes from least squares, and {complete.sum()} complete "
            f"observations, {instrumented} with the instrument, cannot estimate "
            f"{counted(x.shape[1], 'regressor')}"
        )
        remedy = f"Use fewer lags, leave out series that are collinear or of a lower frequency, {_OR_OFF}."
        raise model.call.fault(message, remedy, "robust_bands")
    return complete


def _anderson_rubin(
    scheme: Instruments, rows: np.ndarray, size: Size, series: ResponseSeries, periods: int
) -> Statistics:
    call, scales, walds = scheme.model.call, known_scales(scheme.model), []
    x, y = ((each if scales is None else each / scales)[rows] for each in scheme.regression)
    edges = np.empty((len(coverages(call)), 2, len(series.names), len(scheme.shocks), periods))
    for shock, name in enumerate(scheme.shocks):
        moments = partial(response_moments, x, y, scheme.values_of(shock)[rows], call.lags)
        impact = (next(moments(1)) @ size.weights[shock])[:, None]
        for period, (values, denominators) in enumerate(series.undivided(moments(periods))):
            below = np.repeat(impact / size.number, len(series.names), axis=1)
            below[:, series.ratios] = denominators.mT
            edges[..., shock, period] = ratio_sets(values.mT, below, coverages(call))
        call.found.fields["instruments"][name]["wald"] = wald = float(wald_statistics(impact)[0])
        walds.append(f"{wald:.2f} for {name}")
        if scheme.values_of(shock).shape[1] > 1 and np.isnan(edges[0, 0, : y.shape[1], shock]).any():
            call.warn(
                f"some robust bands for {name} are empty, and NaN: no response there agrees with all its "
                "instruments. Try them one at a time."
            )
    call.found.facts["Robust bands"] = (
        f"Anderson-Rubin sets from least squares on {rows.sum()} observations, with no prior and no "
        f"restrictions; the first stage's Wald statistic is {listed(walds)}"
    )
    return named_edges(call, "Robust", edges)


# Sign restrictions


def _check_restrictions(scheme: Signs) -> None:
    call, restrictions = scheme.model.call, scheme.restrictions
    if len(scheme.shocks) > 1:
        message = (
            f"robust_bands cannot take restrictions on several shocks ({listed(scheme.shocks)}): their "
            "identified set is not convex, so its bounds cannot be found with certainty"
        )
        remedy = f"Restrict only the shock that you study, which can only widen the bands, {_OR_OFF}."
        raise call.fault(message, remedy, "robust_bands")
    for each, position in scheme.places.items():
        if not (isinstance(each, Bound) and (each.is_zero or each.is_sign_alone)):
            message = (
                "robust_bands takes only signs and zeros: with this restriction the identified set is not "
                "convex, so its bounds cannot be found with certainty"
            )
            raise BvarError(message, position, f"Write +, - or 0 in its place, remove it, {_OR_OFF}.")
    if _edges(scheme) > _MOST_EDGES:
        signs = len(restrictions.bounds) - len(restrictions.zeros)
        message = (
            f"robust_bands would have to search up to {_edges(scheme):,} corners of the identified set in "
            f"each draw, for {signs} signs on {scheme.model.sample.n} series"
        )
        raise call.fault(message, f"Restrict fewer periods or use fewer series, {_OR_OFF}.", "robust_bands")


def _edges(scheme: Signs) -> int:
    zeros = len(scheme.restrictions.zeros)
    return most_edges(len(scheme.restrictions.bounds) - zeros, scheme.model.sample.n - zeros)


def _over_all_priors(
    scheme: Signs, size: Size, series: ResponseSeries, periods: int, identified: Parameters
) -> Statistics:
    call = scheme.model.call
    (lower, upper), tried = _drawn_sets(scheme, partial(_bounds, scheme, size, series, periods, identified))
    kept, cells = len(lower), lower.shape[1:]
    edges = np.empty((len(coverages(call)), 2, *cells))
    for at, coverage in enumerate(coverages(call)):
        for cell in np.ndindex(cells):
            draws = (slice(None), *cell)
            edges[(at, *draws)] = robust_credible_region(lower[draws], upper[draws], coverage)
    call.found.fields["sign_restrictions"]["empty_share"] = empty = 1 - kept / tried
    call.found.facts["Robust bands"] = (
        f"for every prior on the rotation, from {counted(kept, 'draw')} of the reduced form; the identified "
        f"set was empty in {percent(empty)} of the {tried:,} that were tried"
    )
    if kept < min(_FEW_SETS, scheme.model.sampling.draws):
        call.warn(
            f"the robust bands rest on only {counted(kept, 'draw')}, since the restrictions can be met in so "
            "few. Raise bvar_replic before you trust them."
        )
    known = np.count_nonzero(~np.isnan(lower), axis=0)
    with np.errstate(invalid="ignore"):
        means = {
            "Set_lower": np.nansum(lower, axis=0) / known,
            "Set_upper": np.nansum(upper, axis=0) / known,
            "Positive_lower": np.sum(lower > 0, axis=0) / known,
            "Positive_upper": np.sum(upper > 0, axis=0) / known,
        }
    return named_edges(call, "Robust", edges) | means


def _drawn_sets(scheme: Signs, bounds: Callable[[Parameters], np.ndarray]) -> tuple[np.ndarray, int]:
    """The bounds in the draws whose set is not empty, and the number of draws that were tried."""
    model, posterior = scheme.model, scheme.model.posterior()
    wanted, stream = model.sampling.draws, model.sampling.stream.branch("identified sets")
    at_once = min(
        _MOST_DRAWS_AT_ONCE, _NUMBERS_AT_ONCE // (model.sample.n * (_edges(scheme) + model.sample.n**2))
    )
    found: list[np.ndarray] = []
    kept = tried = 0
    with model.explaining_faults(), model.call.progress("identified sets") as report:
        for number in range(1 if posterior.distinct else _MOST_ROUNDS):  # a chain has no further draws
            draws = collect(posterior, replace(model.sampling, stream=stream.branch(number))).draws
            parts: Sequence[Parameters] = [draws[part] for part in slices(wanted, at_once)]
            for part, values in zip(parts, in_parallel(bounds, parts), strict=True):
                found.append(values)
                kept, tried = kept + values.shape[1], tried + len(part)
                report(min(kept / wanted, 1), kept / tried)
                if kept >= wanted:
                    return np.concatenate(found, axis=1), tried
    if not kept:
        message = f"robust_bands found the identified set empty in all {tried:,} draws of the reduced form"
        raise model.call.fault(message, f"Loosen the restrictions, raise bvar_replic, {_OR_OFF}.")
    return np.concatenate(found, axis=1), tried


def _bounds(
    scheme: Signs, size: Size, series: ResponseSeries, periods: int, identified: Parameters, draws: Parameters
) -> np.ndarray:
    """(2, draws with a set, series, 1, periods)."""
    sets = IdentifiedSets(draws, scheme.model.sample, scheme.restrictions)
    bounds = np.empty((2, len(sets.parameters), len(series.names), 1, periods))
    if not len(sets.parameters):
        return bounds
    impact, by_draw = sets.parameters.impact, size.is_given and not size.in_median
    target = impact @ size.weights.T * size.directions(identified)
    factor = size.factors(identified, identified)[0, 0] if size.in_median else 1.0
    for period, (values, below) in enumerate(series.undivided(responses(sets.parameters, impact, periods))):
        found = (
            sets.ratio_bounds(values, target) if by_draw else np.sort(factor * sets.bounds(values), axis=0)
        )
        found[:, :, series.ratios] = sets.ratio_bounds(values[:, :, series.ratios], below)
        bounds[..., 0, period] = found
    return bounds
