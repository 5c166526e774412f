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
from bvarlang.interpreter.commands.structural.sizes import ShockSizes
from bvarlang.interpreter.identification.instruments import Instruments, known_scales
from bvarlang.interpreter.identification.signs import Signs
from bvarlang.numerics.dynamics import responses
from bvarlang.numerics.identification.cones import most_edges
from bvarlang.numerics.identification.identified_sets import ConeSets, robust_credible_regions, set_means
from bvarlang.numerics.identification.restrictions import Bound
from bvarlang.numerics.identification.searched_sets import RANDOM_STARTS, SearchedSets
from bvarlang.numerics.parallel import NUMBERS_IN_MEMORY, in_parallel, slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.posterior import collect
from bvarlang.numerics.statistics.anderson_rubin import ratio_sets, response_moments, wald_statistics
from bvarlang.numerics.statistics.bands import with_errors
from bvarlang.numerics.statistics.projections import orthonormal_basis

Statistics = dict[str, np.ndarray]  # each (2, series, shocks, periods): values, and Monte Carlo errors
RobustBands = Callable[[Parameters], Statistics]  # given the identified draws
# For reduced-form draws, the bounds of those whose set is not empty: (2, draws, series, shocks, periods).
Bounds = Callable[[Parameters, np.random.Generator], np.ndarray]

_MOST_EDGES = 300_000  # of a cone; listing them then takes about a second in each draw
_MOST_DRAWS_AT_ONCE = 250
_MOST_ROUNDS = 20  # of bvar_replic draws, in search of as many whose identified set is not empty
_MEANS = ("Set_lower", "Set_upper", "Positive_lower", "Positive_upper")
_FEW_SETS = 100
_OR_OFF = "or set robust_bands = 0"


def robust_bands(
    size: ShockSizes, series: ResponseSeries, periods: int, shown: Sequence[str]
) -> RobustBands | None:
    """Check that the scheme has robust bands, and return the function that works them out."""
    scheme, call = size.scheme, size.scheme.model.call
    if isinstance(scheme, Instruments):
        check_instruments(scheme, size)
        rows = _least_squares_rows(scheme)
        return lambda _: _anderson_rubin(scheme, rows, size, series, periods)
    if isinstance(scheme, Signs):
        _check_restrictions(scheme, size, series)
        scheme.model.require_memory(8 * periods * len(series.names) * len(scheme.shocks), 0, "irf")
        return partial(_over_all_priors, scheme, size, series, periods, shown)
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
        gaps = (
            " The test still rejects the values between Excluded_lower and Excluded_upper, where those "
            "are given."
        )
        call.warn(
            f"the robust band is unbounded for {_where(variable, is_open.any(axis=(1, 2)))} under "
            f"{_where(shock, is_open.any(axis=(0, 2)))}, in "
            f"{counted(int(is_open.any(axis=(0, 1)).sum()), 'period')}: "
            f"{unbounded}. Its edges are -Inf or Inf there, and are not drawn."
            + gaps
            * ("Excluded_lower" in array.axis("statistic").labels)
        )


def named_sets(call: Call, sets: np.ndarray) -> dict[str, np.ndarray]:
    """Name the edges of Anderson-Rubin sets and, if any set has a gap, those of the gaps."""
    bands, gaps = sets
    has_gaps = np.any(gaps[:, 0] < gaps[:, 1])
    return named_edges(call, "Robust", bands) | (named_edges(call, "Excluded", gaps) if has_gaps else {})


def _where(axis: Axis, marked: np.ndarray) -> str:
    return listed(label for label, is_marked in zip(axis.labels, marked, strict=True) if is_marked)


# External instruments


def check_instruments(scheme: Instruments, size: ShockSizes) -> None:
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
    scheme: Instruments, rows: np.ndarray, size: ShockSizes, series: ResponseSeries, periods: int
) -> Statistics:
    call, scales, walds = scheme.model.call, known_scales(scheme.model), []
    x, y = ((each if scales is None else each / scales)[rows] for each in scheme.regression)
    edges = np.empty((2, len(coverages(call)), 2, len(series.names), len(scheme.shocks), periods))
    for shock, name in enumerate(scheme.shocks):
        moments = partial(response_moments, x, y, scheme.values_of(shock)[rows], call.lags)
        impact = (next(moments(1)) @ size.weights[shock])[:, None]
        for period, (values, denominators) in enumerate(series.undivided(moments(periods))):
            below = np.repeat(impact / size.number, len(series.names), axis=1)
            below[:, series.ratios] = denominators.mT
            edges[..., shock, period] = ratio_sets(values.mT, below, coverages(call))
        call.found.fields["instruments"][name]["wald"] = wald = float(wald_statistics(impact)[0])
        walds.append(f"{wald:.2f} for {name}")
        if scheme.values_of(shock).shape[1] > 1 and np.isnan(edges[0, 0, 0, : y.shape[1], shock]).any():
            call.warn(
                f"some robust bands for {name} are empty, and NaN: no response there agrees with all its "
                "instruments. Try them one at a time."
            )
    call.found.facts["Robust bands"] = (
        f"Anderson-Rubin sets from least squares on {rows.sum()} observations, with no prior and no "
        f"restrictions; the first stage's Wald statistic is {listed(walds)}"
    )
    return named_sets(call, np.stack([edges, np.zeros(edges.shape)], axis=3))


# Sign restrictions


def _check_restrictions(scheme: Signs, size: ShockSizes, series: ResponseSeries) -> None:
    call = scheme.model.call
    for each, position in scheme.places.items():
        if not (
            isinstance(each, Bound) and (each.is_sign_alone or each.form.is_linear and not each.denominator)
        ):
            message = (
                "robust_bands needs restrictions that are linear in the shock: signs, zeros and bounds of "
                "responses, coefficients or the shock itself, and ratios whose denominator has a sign"
            )
            raise BvarError(message, position, f"Remove this line, {_OR_OFF}.")
    if _is_a_cone(scheme):
        return
    why = "on several shocks" if len(scheme.shocks) > 1 else "with bounds, or with this many signs"
    if size.is_given and not size.in_median:
        message = f"under restrictions {why}, robust_bands cannot scale each rotation by its own impact"
        raise call.fault(message, "Set shock_size = 1, which scales all by one factor, or std.", "shock_size")
    if ratios := series.derived.ratios:
        call.warn(f"under restrictions {why}, the ratio {listed(ratios)} has no robust band")


def _is_a_cone(scheme: Signs) -> bool:
    """Whether the identified set is a cone with so few edges that its bounds can be found exactly."""
    only_signs = all(each.is_zero or each.is_sign_alone for each in scheme.restrictions.bounds)
    return len(scheme.shocks) == 1 and only_signs and _edges(scheme) <= _MOST_EDGES


def _edges(scheme: Signs) -> int:
    zeros = len(scheme.restrictions.zeros)
    return most_edges(len(scheme.restrictions.bounds) - zeros, scheme.model.sample.n - zeros)


def _over_all_priors(
    scheme: Signs,
    size: ShockSizes,
    series: ResponseSeries,
    periods: int,
    shown: Sequence[str],
    identified: Parameters,
) -> Statistics:
    call, n = scheme.model.call, scheme.model.sample.n
    factors = size.factors(identified, identified)[0] if size.in_median else np.ones(len(scheme.shocks))
    if _is_a_cone(scheme):
        target = (
            size.weights[0] * size.directions(identified) if size.is_given and not size.in_median else None
        )
        bounds, numbers = partial(_exact_bounds, scheme, series, periods, target), n * (_edges(scheme) + n**2)
        how = "its bounds are exact"
    else:
        shocks = [at for at, name in enumerate(scheme.shocks) if name in shown]
        searches = 2 * len(series.names) * len(shocks) + RANDOM_STARTS
        bounds = partial(_searched_bounds, scheme, series, periods, shocks)
        numbers = searches * (n * len(scheme.shocks) * (len(scheme.restrictions.bounds) + n**2) + searches)
        how = "its bounds come from local searches, for the shocks that are shown"
    found, tried = _drawn_sets(scheme, bounds, min(_MOST_DRAWS_AT_ONCE, NUMBERS_IN_MEMORY // numbers))
    sets, kept = np.sort(found * factors[:, None], axis=0).swapaxes(0, 1), found.shape[1]
    call.found.fields["sign_restrictions"]["empty_share"] = empty = 1 - kept / tried
    call.found.facts["Robust bands"] = (
        f"for every prior on the rotation, from {counted(kept, 'draw')} of the reduced form; the identified "
        f"set was empty in {percent(empty)} of the {tried:,} that were tried, and {how}"
    )
    if kept < min(_FEW_SETS, scheme.model.sampling.draws):
        call.warn(
            f"the robust bands rest on only {counted(kept, 'draw')}, since the restrictions can be met in so "
            "few. Raise bvar_replic before you trust them."
        )
    # The ends of a shortest interval settle more slowly than a mean does.
    edges = with_errors(partial(robust_credible_regions, coverages=coverages(call)), sets, rate=1 / 3)
    means = zip(_MEANS, with_errors(set_means, sets).swapaxes(0, 1), strict=True)
    return named_edges(call, "Robust", np.moveaxis(edges, 0, 2)) | dict(means)


def _drawn_sets(scheme: Signs, bounds: Bounds, at_once: int) -> tuple[np.ndarray, int]:
    """The bounds in the draws whose set is not empty, and the number of draws that were tried."""
    model, posterior = scheme.model, scheme.model.posterior()
    wanted, stream = model.sampling.draws, model.sampling.stream.branch("identified sets")
    found: list[np.ndarray] = []
    kept = tried = 0
    with model.explaining_faults(), model.call.progress("identified sets") as report:
        for number in range(1 if posterior.distinct else _MOST_ROUNDS):  # a chain has no further draws
            branch = stream.branch(number)
            draws = collect(posterior, replace(model.sampling, stream=branch)).draws
            parts = [(draws[part], branch.generator(part.start)) for part in slices(wanted, at_once)]
            for (part, _), values in zip(parts, in_parallel(lambda it: bounds(*it), parts), strict=True):
                found.append(values)
                kept, tried = kept + values.shape[1], tried + len(part)
                report(min(kept / wanted, 1), kept / tried)
                if kept >= wanted:
                    return np.concatenate(found, axis=1), tried
    if not kept:
        message = f"robust_bands found the identified set empty in all {tried:,} draws of the reduced form"
        raise model.call.fault(message, f"Loosen the restrictions, raise bvar_replic, {_OR_OFF}.")
    return np.concatenate(found, axis=1), tried


def _exact_bounds(
    scheme: Signs,
    series: ResponseSeries,
    periods: int,
    target: np.ndarray | None,
    draws: Parameters,
    _: np.random.Generator,
) -> np.ndarray:
    """With a `target` (n,), each rotation is scaled so that these weights give an impact of 1."""
    sets = ConeSets(draws, scheme.model.sample, scheme.restrictions)
    bounds, impact = (
        np.empty((2, len(sets.parameters), len(series.names), 1, periods)),
        sets.parameters.impact,
    )
    paths = series.undivided(responses(sets.parameters, impact, periods)) if len(impact) else ()
    for period, (values, below) in enumerate(paths):
        found = sets.bounds(values) if target is None else sets.ratio_bounds(values, impact @ target[:, None])
        found[:, :, series.ratios] = sets.ratio_bounds(values[:, :, series.ratios], below)
        bounds[..., 0, period] = found
    return bounds


def _searched_bounds(
    scheme: Signs,
    series: ResponseSeries,
    periods: int,
    shocks: list[int],
    draws: Parameters,
    rng: np.random.Generator,
) -> np.ndarray:
    sets = SearchedSets(draws, scheme.model.sample, scheme.restrictions, rng)
    bounds = np.full((2, len(sets.parameters), len(series.names), len(scheme.shocks), periods), np.nan)
    impact, searched = sets.parameters.impact, [scheme.implications.order.index(shock) for shock in shocks]
    paths = series.undivided(responses(sets.parameters, impact, periods)) if len(impact) and shocks else ()
    for period, (values, _) in enumerate(paths):
        bounds[..., period][..., shocks] = sets.bounds(values, searched)
    bounds[:, :, series.ratios] = np.nan
    return bounds
