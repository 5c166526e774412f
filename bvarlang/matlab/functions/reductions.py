"""MATLAB's functions that work along a dimension: sums, statistics, differences and sorting."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from bvarlang.matlab.arrays import operators
from bvarlang.matlab.arrays import values as v
from bvarlang.matlab.arrays.values import Unsupported, Value

Reducer = Callable[[np.ndarray, int, np.ndarray], np.ndarray]  # values, axis, and which values count


def along(values: np.ndarray, dimension: Value = None) -> tuple[np.ndarray, int]:
    """The values, with dimensions enough, and the axis: by default the first that is not of size 1."""
    if dimension is None:
        return values, next((axis for axis, size in enumerate(values.shape) if size != 1), 0)
    if v.whole(dimension) < 1:
        raise v.MatlabError("a dimension must be 1 or more")
    return operators.padded(values, v.whole(dimension)), v.whole(dimension) - 1


def _prepared(value: Value, options: Sequence[Value]) -> tuple[np.ndarray, int, set[str]]:
    """The values, the axis, and the words among a reduction's further arguments."""
    words = {v.text(option).lower() for option in options if v.is_char(option)}
    dimensions = [option for option in options if not v.is_char(option)]
    if words - {"all", "omitnan", "includenan"} or len(dimensions) > 1:
        raise Unsupported("it is given an option that is not evaluated")
    values = v.numbers(value)
    if "all" in words or (values.shape == (0, 0) and not dimensions):
        values = values.reshape(-1, 1, order="F")
    return *along(values, *dimensions), words


def _reduction(reduce: Reducer, omit_nan: bool = False) -> Callable[..., Value]:
    def apply(value: Value, *options: Value) -> Value:
        values, axis, words = _prepared(value, options)
        return reduce(values, axis, ~np.isnan(values) | (not omit_nan and "omitnan" not in words))

    return apply


def _sum(values: np.ndarray, axis: int, counts: np.ndarray) -> np.ndarray:
    return np.where(counts, values, 0).sum(axis, keepdims=True)


def _product(values: np.ndarray, axis: int, counts: np.ndarray) -> np.ndarray:
    return np.where(counts, values, 1).prod(axis, keepdims=True)


def _mean(values: np.ndarray, axis: int, counts: np.ndarray) -> np.ndarray:
    return _sum(values, axis, counts) / counts.sum(axis, keepdims=True)


def _median(values: np.ndarray, axis: int, counts: np.ndarray) -> np.ndarray:
    if not values.size:
        return _mean(values, axis, counts)
    ordered, number = np.sort(values, axis), counts.sum(axis, keepdims=True)
    low, high = (np.take_along_axis(ordered, middle, axis) for middle in ((number - 1) // 2, number // 2))
    return np.where((np.isnan(values) & counts).any(axis, keepdims=True), np.nan, (low + high) / 2)


def _variance(value: Value, weight: Value = 0.0, *options: Value, omit_nan: bool = False) -> Value:
    if v.is_char(weight):
        weight, options = 0.0, (weight, *options)
    population = v.whole(weight) if v.numbers(weight).size else 0
    if population not in (0, 1):
        raise Unsupported("weights are not evaluated")

    def reduce(values: np.ndarray, axis: int, counts: np.ndarray) -> np.ndarray:
        number = counts.sum(axis, keepdims=True)
        squares = _sum((values - _mean(values, axis, counts)) ** 2, axis, counts)
        return squares / np.where(number > 1, number - 1 + population, number)

    return _reduction(reduce, omit_nan)(value, *options)


def _any(values: np.ndarray, axis: int, _: np.ndarray) -> np.ndarray:
    if np.isnan(values).any():
        raise Unsupported("MATLAB and Octave differ on whether NaN is true")
    return np.asarray(values.any(axis, keepdims=True))


def _extreme(pick: np.ufunc, value: Value, other: Value = None, *options: Value) -> Value:
    if other is not None and not options:
        return pick(*operators.aligned(v.numbers(value), v.numbers(other)))
    values, axis, words = _prepared(value, options)
    if "includenan" in words or (other is not None and v.numbers(other).size):
        raise Unsupported("it is given an option that is not evaluated")
    if not values.size:
        if v.shape_of(value) != (0, 0):
            raise Unsupported("it is given an empty array")
        return v.empty(), v.empty()
    best = pick.reduce(values, axis, keepdims=True)
    place = np.argmax(values == best, axis, keepdims=True) + 1
    return best.astype(bool) if v.array(value).dtype == bool else best, place


def _running(accumulate: np.ufunc, value: Value, dimension: Value = None) -> Value:
    found = accumulate.accumulate(*along(v.numbers(value), dimension))
    return found.astype(bool) if v.array(value).dtype == bool and accumulate in (np.fmax, np.fmin) else found


def _diff(value: Value, order: Value = 1.0, dimension: Value = None) -> Value:
    values, axis = along(v.numbers(value), dimension)
    times = v.whole(order) if v.numbers(order).size else 1
    if values.size <= 1 and dimension is None:
        return v.empty()
    if times < 1 or times > min(values.shape[axis] - (dimension is None), 100):
        raise Unsupported("the order is not below the number of values")
    return np.diff(values, times, axis)


def _sort(value: Value, *options: Value) -> Value:
    words = [v.text(option).lower() for option in options if v.is_char(option)]
    if words not in ([], ["ascend"], ["descend"]):
        raise Unsupported("it is given an option that is not evaluated")
    values, axis = along(v.array(value), *(option for option in options if not v.is_char(option)))
    keys = _keys(values)
    if words == ["descend"]:
        # Equal values keep their order, and NaN comes first.
        order = values.shape[axis] - 1 - np.flip(np.argsort(np.flip(keys, axis), axis, kind="stable"), axis)
    else:
        order = np.argsort(keys, axis, kind="stable")
    return np.take_along_axis(values, order, axis), order + 1


def _keys(values: np.ndarray) -> np.ndarray:
    if not v.is_cell(values):
        return values
    v.allow_walk(values)
    return np.vectorize(v.text, otypes=[object])(values)


def _unique(value: Value) -> Value:
    values = v.array(value)
    if not values.size:
        raise Unsupported("it is given an empty array")
    ordered = v.flat(values)[np.argsort(v.flat(_keys(values)), kind="stable")]
    keys = _keys(ordered)
    found = ordered[np.append(True, keys[1:] != keys[:-1])]
    return found.reshape((1, -1) if values.shape == (1, values.size) else (-1, 1))


def _quantile(scale: float, value: Value, shares: Value, dimension: Value = None) -> Value:
    values, axis = along(v.matrix(value), dimension)
    wanted = v.flat(v.numbers(shares)) / scale
    if not values.size * wanted.size or not np.isfinite(values).all() or axis > 1:
        raise Unsupported("it is given missing values")
    v.allow((len(wanted), values.shape[1 - axis]))
    if v.is_vector(values) and len(wanted) > 1 and dimension is None:
        return np.quantile(values, wanted, method="hazen").reshape(v.shape_of(shares))
    return np.moveaxis(np.quantile(values, wanted, axis, method="hazen"), 0, axis)


def _columns(value: Value) -> np.ndarray:
    values = v.matrix(value)
    return values.T if len(values) == 1 else values


def _cov(value: Value) -> Value:
    values = _columns(value)
    operators.allow_algebra(values.shape[1], len(values), values.shape[1])
    if len(values) < 2:
        raise Unsupported("it is given fewer than two rows")
    centred = values - values.mean(0)
    return centred.T @ centred / (len(values) - 1)


def _corrcoef(*series: Value) -> Value:
    both = [v.flat(v.numbers(item)) for item in series]
    covariance = _cov(np.column_stack(both) if len(series) == 2 else series[0])
    deviations = np.sqrt(np.diag(covariance))
    return covariance / np.outer(deviations, deviations)


def _detrend(value: Value, degree: Value = 1.0) -> Value:
    values = _columns(value)
    order = ("constant", "linear").index(v.text(degree)) if v.is_char(degree) else v.whole(degree)
    if not 0 <= order <= 5:
        raise Unsupported("the degree is not from 0 to 5")
    trends = np.vander(np.linspace(-1, 1, v.allow((len(values), order + 1))[0]), order + 1)
    return (values - trends @ operators.solve(trends, values)).reshape(v.shape_of(value))


def _demean(value: Value) -> Value:
    values, axis = along(v.matrix(value))
    return values - values.mean(axis, keepdims=True)


def _zscore(value: Value) -> Value:
    deviations = np.sqrt(_variance(value))
    return _demean(value) / np.where(deviations == 0, 1, deviations)


def _polyfit(x: Value, y: Value, degree: Value) -> Value:
    points = v.flat(v.numbers(x))
    powers = np.vander(points, v.allow((len(points), v.whole(degree) + 1))[1])
    return operators.solve(powers, v.flat(v.numbers(y))[:, None]).T


def _polyval(coefficients: Value, x: Value) -> Value:
    polynomial, points = v.flat(v.numbers(coefficients)), v.numbers(x)
    operators.allow_algebra(points.size, 100 * len(polynomial), 1)
    return np.polyval(polynomial, points)


def _filter(numerator: Value, denominator: Value, value: Value) -> Value:
    from scipy.signal import lfilter

    above, below = v.flat(v.numbers(numerator)), v.flat(v.numbers(denominator))
    values, axis = along(v.numbers(value))
    operators.allow_algebra(values.size, 100 * (len(above) + len(below)), 1)
    if not np.isfinite(values).all():
        raise Unsupported("it is given missing values")
    return lfilter(above, below, values, axis)


FUNCTIONS: dict[str, Callable[..., Value]] = {
    "all": _reduction(lambda values, axis, _: np.asarray(values.all(axis, keepdims=True))),
    "any": _reduction(_any),
    "corrcoef": _corrcoef,
    "cov": _cov,
    "cummax": partial(_running, np.fmax),
    "cummin": partial(_running, np.fmin),
    "cumprod": partial(_running, np.multiply),
    "cumsum": partial(_running, np.add),
    "demean": _demean,
    "detrend": _detrend,
    "diff": _diff,
    "filter": _filter,
    "max": partial(_extreme, np.fmax),
    "mean": _reduction(_mean),
    "median": _reduction(_median),
    "min": partial(_extreme, np.fmin),
    "nanmean": _reduction(_mean, omit_nan=True),
    "nanmedian": _reduction(_median, omit_nan=True),
    "nanstd": lambda *arguments: np.sqrt(_variance(*arguments, omit_nan=True)),
    "nansum": _reduction(_sum, omit_nan=True),
    "nnz": lambda value: np.count_nonzero(v.numbers(value)),
    "polyfit": _polyfit,
    "polyval": _polyval,
    "prctile": partial(_quantile, 100.0),
    "prod": _reduction(_product),
    "quantile": partial(_quantile, 1.0),
    "sort": _sort,
    "std": lambda *arguments: np.sqrt(_variance(*arguments)),
    "sum": _reduction(_sum),
    "unique": _unique,
    "var": _variance,
    "zscore": _zscore,
}
