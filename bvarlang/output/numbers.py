"""Numbers as text, with the decimals that their scale calls for, and none that Monte Carlo error swamps."""

from __future__ import annotations

from math import floor, isfinite, isnan, log10

import numpy as np

_DECIMALS = 4
_SMALLEST_WITHOUT_EXPONENT = 1e-5
_NO_DECIMALS_FROM = 1e6
_EXPONENT_FROM = 1e13
_SWAMPED = 3  # a digit is left out if the standard error exceeds this many of its units


def formatted(
    values: np.ndarray, run: int = 0, runs_across: bool = False, errors: np.ndarray | None = None
) -> list[list[str]]:
    """A matrix as text.

    Every `run` rows of a column, or else each row if `runs_across`, are a path through time. A path has
    one scale, so its tail may round to zero. Other numbers may each have their own units, and never do.
    Where `errors` take digits away, spaces stand in their place, so that the decimal points stay in line.
    """
    values = np.asarray(values, dtype=float)
    if not values.size:
        return [[] for _ in values]
    sizes = np.where(np.isfinite(values), np.abs(values), 0.0)
    whole = sizes == np.floor(sizes)
    if run:
        starts = np.arange(0, len(values), run)
        scale = own = np.maximum.reduceat(sizes, starts)[np.arange(len(values)) // run]
        whole = whole.all(axis=0)
    elif runs_across:
        scale = own = sizes.max(axis=1, keepdims=True)
        whole = whole.all(axis=1, keepdims=True)
    else:
        scale, own = sizes.max(axis=0), sizes
        whole = whole.all(axis=0) | whole.all(axis=1, keepdims=True)
    decimals = np.where(scale < 10, _shared_decimals(scale), _DECIMALS)
    too_small = (own > 0) & (own < 10.0 ** (1 - decimals))  # to show two digits
    if not (run or runs_across):  # beside 1.03e-26, neither 0.000016 nor 0.000000 reads well
        too_small |= too_small.any(axis=0) & (own < 10.0**-_DECIMALS)
    known = np.full(values.shape, np.inf) if errors is None else _decimals_known(errors)
    parts = (part.tolist() for part in np.broadcast_arrays(values, decimals, too_small, whole, known))
    cells = [list(map(_rounded, *row)) for row in zip(*parts, strict=True)]
    # Spaces that every number of a column ends in would only push it away from its heading.
    spare = [min(len(cell) - len(cell.rstrip()) for cell in column) for column in zip(*cells, strict=True)]
    return [[cell[: len(cell) - cut] for cell, cut in zip(row, spare, strict=True)] for row in cells]


def to_two_digits(errors: np.ndarray) -> np.ndarray:
    """An error is itself known no better. It is saved so, and a loaded table must round as the run's did."""
    usual = (errors > 1e-20) & (errors < 10)
    scales = 10.0 ** (1 - np.floor(np.log10(np.where(usual, errors, 1))))
    return np.where(usual, np.round(errors * scales) / scales, errors)


def _decimals_known(errors: np.ndarray) -> np.ndarray:
    """The last decimal place that each error leaves standing.

    It is -1 for the tens, and infinite without error.
    """
    is_known = np.isfinite(errors) & (errors > 0)
    return np.where(is_known, np.floor(-np.log10(np.where(is_known, errors, 1) / _SWAMPED)), np.inf)


def _rounded(value: float, decimals: int, too_small: bool, whole: bool, known: float) -> str:
    text = _number(value, decimals, too_small, whole)
    if whole or not (isfinite(value) and isfinite(known)):
        return text
    mantissa, _, exponent = text.partition("e")
    printed, wanted = len(mantissa.partition(".")[2]), int(known) + int(exponent or 0)
    if wanted >= printed:
        return text
    if exponent and (wanted >= 0 or abs(value) >= 1):
        return f"{value:.{max(wanted, 0)}e}"
    if exponent and known > decimals:
        return "0"
    # A large figure keeps its first digit whatever its error: 0 would misstate its size.
    places = max(int(known), -floor(log10(max(abs(value), 1))))
    rounded = f"{round(value, places):z.{max(places, 0)}f}"
    return rounded.ljust(len(rounded.partition(".")[0]) + (1 + decimals if "." in text else 0))


def _shared_decimals(scales: np.ndarray) -> int:
    """One count for the table, so its points line up: three digits at the usual scale, two at the least."""
    scales = np.sort(scales[scales >= _SMALLEST_WITHOUT_EXPONENT])
    if not scales.size:
        return _DECIMALS
    return max(_DECIMALS, 2 - floor(log10(scales[len(scales) // 2])), 1 - floor(log10(scales[0])))


def _number(value: float, decimals: int, too_small: bool, whole: bool) -> str:
    if not isfinite(value):
        return "n/a" if isnan(value) else "Inf" if value > 0 else "-Inf"
    if abs(value) >= _EXPONENT_FROM:
        return f"{value:.4e}"
    if whole or abs(value) >= _NO_DECIMALS_FROM:
        return f"{value:z.0f}"
    if too_small:
        return f"{value:.2e}" if value else "0"
    return f"{value:z.{decimals}f}"
