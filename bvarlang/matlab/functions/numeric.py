"""MATLAB's element-by-element functions, and its linear algebra."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from bvarlang.matlab.arrays import operators
from bvarlang.matlab.arrays import values as v
from bvarlang.matlab.arrays.values import MatlabError, Unsupported, Value

_SLOW_ELEMENTS = 10  # a function that Python applies one number at a time takes this much more memory


def _each(
    function: Callable[[Any], Any], low: float = -math.inf, high: float = math.inf
) -> Callable[..., Value]:
    """A function of each element, which is real from `low` to `high`."""

    def apply(value: Value) -> Value:
        values = v.numbers(value)
        if low > -math.inf and ((values < low) | (values > high)).any():
            raise Unsupported(
                f"the result is complex, as it is given {values[(values < low) | (values > high)][0]:g}"
            )
        return function(values)

    return apply


def _slowly(function: Callable[[float], float]) -> Callable[[np.ndarray], np.ndarray]:
    def apply(values: np.ndarray) -> np.ndarray:
        v.allow([values.size, _SLOW_ELEMENTS])
        return np.vectorize(function, otypes=[float])(values)

    return apply


def _pairwise(function: Callable[[Any, Any], Any]) -> Callable[..., Value]:
    return lambda a, b: function(*operators.aligned(v.numbers(a), v.numbers(b)))


def rounded(value: Value, digits: Value = 0.0) -> Value:
    """Halves go away from zero, not to the even number as in NumPy."""
    scale = 10.0 ** abs(v.whole(digits))
    grow, shrink = (np.multiply, np.divide) if v.whole(digits) >= 0 else (np.divide, np.multiply)
    values = grow(v.numbers(value), scale)
    kept = np.trunc(values)
    return shrink(np.where(np.abs(values - kept) >= 0.5, kept + np.sign(values), kept), scale)


def _remainder(a: np.ndarray, b: np.ndarray, cut: np.ufunc) -> np.ndarray:
    quotient = a / b
    nearest = np.round(quotient)
    # mod(0.3, 0.1) is 0: a quotient within rounding of a whole number counts as one.
    divides = (b != np.round(b)) & (np.abs(quotient - nearest) < sys.float_info.epsilon * np.abs(nearest))
    return np.where(divides, 0.0, a - b * cut(quotient))


def _mod(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.where(b == 0, a, _remainder(a, b, np.floor))


def _eps(value: Value = 1.0) -> Value:
    if v.is_char(value):
        raise Unsupported("only double precision is evaluated")
    return np.spacing(np.abs(v.numbers(value)))


def _normal(function: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> Callable[..., Value]:
    def apply(value: Value, mean: Value = 0.0, deviation: Value = 1.0) -> Value:
        if not (v.numbers(deviation) > 0).all():
            raise Unsupported("a standard deviation is not positive")
        standard = operators.binary("./", operators.binary("-", value, mean), deviation)
        return function(*operators.aligned(v.numbers(standard), v.numbers(deviation)))

    return apply


def _factorial(number: float) -> float:
    return float(math.factorial(v.whole(float(number)))) if number <= 170 else math.inf


def _square(value: Value) -> np.ndarray:
    values = v.matrix(value)
    if len(values) != values.shape[1]:
        raise MatlabError(f"a square matrix is needed, and this one is {v.size_text(values.shape)}")
    if not np.isfinite(values).all():
        raise Unsupported("the matrix has missing or infinite values")
    operators.allow_algebra(len(values), 20 * len(values), len(values))
    return values


def _inv(value: Value) -> Value:
    return operators.solve(_square(value), np.eye(len(v.matrix(value))))


def _chol(value: Value, side: Value = None) -> Value:
    if side is None or v.text(side) == "upper":
        return np.linalg.cholesky(_square(value).T).T
    return np.linalg.cholesky(_square(value))


def _eig(value: Value) -> Value:
    values = _square(value)
    if not np.array_equal(values, values.T):
        raise Unsupported("the eigenvalues of a matrix that is not symmetric have no fixed order")
    return np.linalg.eigvalsh(values).reshape(-1, 1)


def _norm(value: Value, kind: Value = 2.0) -> Value:
    values = v.matrix(value)
    operators.allow_algebra(len(values), 20 * min(values.shape), values.shape[1])
    if v.is_char(kind) and v.text(kind) == "fro":
        return np.linalg.norm(values)
    order = float(v.text(kind)) if v.is_char(kind) else v.scalar(kind)
    return np.linalg.norm(v.flat(values) if v.is_vector(values) else values, order)


def _kron(a: Value, b: Value) -> Value:
    left, right = v.matrix(a), v.matrix(b)
    v.allow((len(left) * len(right), left.shape[1] * right.shape[1]))
    return np.kron(left, right)


def _dot(a: Value, b: Value) -> Value:
    left, right = v.matrix(a), v.matrix(b)
    if v.is_vector(left) and v.is_vector(right):
        return v.flat(left) @ v.flat(right)
    return np.einsum("ij,ij->j", left, right.reshape(left.shape))


ALGEBRA: dict[str, Callable[..., Value]] = {
    "chol": _chol,
    "det": lambda value: np.linalg.det(_square(value)),
    "eig": _eig,
    "inv": _inv,
    "norm": _norm,
}

FUNCTIONS: dict[str, Callable[..., Value]] = {
    **ALGEBRA,
    "abs": _each(np.abs),
    "acos": _each(np.arccos, -1, 1),
    "asin": _each(np.arcsin, -1, 1),
    "atan": _each(np.arctan),
    "atan2": _pairwise(np.arctan2),
    "cbrt": _each(np.cbrt),
    "ceil": _each(np.ceil),
    "cos": _each(np.cos),
    "cosh": _each(np.cosh),
    "dot": _dot,
    "double": v.numbers,
    "eps": _eps,
    "erf": _each(_slowly(math.erf)),
    "erfc": _each(_slowly(math.erfc)),
    "exp": _each(np.exp),
    "expm1": _each(np.expm1),
    "factorial": _each(_slowly(_factorial)),
    "fix": _each(np.trunc),
    "floor": _each(np.floor),
    "gamma": _each(_slowly(math.gamma)),
    "gammaln": _each(_slowly(math.lgamma), 0),
    "hypot": _pairwise(np.hypot),
    "isfinite": _each(np.isfinite),
    "isinf": _each(np.isinf),
    "isnan": _each(np.isnan),
    "kron": _kron,
    "ln": _each(np.log, 0),
    "log": _each(np.log, 0),
    "log10": _each(np.log10, 0),
    "log1p": _each(np.log1p, -1),
    "log2": _each(np.log2, 0),
    "logical": v.logical,
    "mod": _pairwise(_mod),
    "normcdf": _normal(lambda z, _: _slowly(math.erfc)(-z / math.sqrt(2)) / 2),
    "normpdf": _normal(lambda z, deviation: np.exp(-z * z / 2) / deviation / math.sqrt(2 * math.pi)),
    "not": partial(operators.unary, "~"),
    "pi": lambda: math.pi,
    "real": v.numbers,
    "realmax": lambda: sys.float_info.max,
    "realmin": lambda: sys.float_info.min,
    "rem": _pairwise(partial(_remainder, cut=np.trunc)),
    "round": rounded,
    "sign": _each(np.sign),
    "sin": _each(np.sin),
    "sinh": _each(np.sinh),
    "sqrt": _each(np.sqrt, 0),
    "tan": _each(np.tan),
    "tanh": _each(np.tanh),
    "trace": lambda value: np.trace(_square(value)),
    "xor": lambda a, b: np.logical_xor(*operators.aligned(v.logical(a), v.logical(b))),
    **{
        name: partial(operators.binary, symbol)
        for name, symbol in {
            "plus": "+",
            "minus": "-",
            "times": ".*",
            "rdivide": "./",
            "power": ".^",
            "and": "&",
            "or": "|",
        }.items()
    },
}
