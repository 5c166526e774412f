"""The one table of the functions and operators that expressions can use.

The parser, the evaluator, the help and the highlighting all read it. A function that works date by date is
one row. Any other also needs the method that its row names, in the evaluator of each block that allows it.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import reduce
from typing import Literal

import numpy as np

from bvarlang.common.records import dataclass

DATA, DERIVED, RESTRICTIONS = "bvar_data", "bvar_derived", "bvar_sign_restrictions"


@dataclass(frozen=True)
class FunctionSpec:
    usage: str  # an example
    meaning: str  # a sentence for the help
    compute: Callable[..., np.ndarray] | None = None  # if it works date by date
    arguments: tuple[int, int] = (1, 1)  # the fewest and the most
    blocks: tuple[str, ...] = (DATA, DERIVED)
    method: str = "date_by_date"  # of the evaluator
    # Whether its values are 0 or 1: "kept" means that they are if those of all its operands are.
    zero_or_one: Literal["never", "kept", "always"] = "never"
    takes: str = ""  # of a restriction's function: its arguments in words


def _condition(usage: str, meaning: str, test: Callable[..., np.ndarray], operands: int = 2) -> FunctionSpec:
    def compute(*values: np.ndarray) -> np.ndarray:
        return np.where(reduce(np.logical_or, map(np.isnan, values)), np.nan, test(*values))

    text = f"1 where {meaning}, and 0 elsewhere."
    return FunctionSpec(usage, text, compute, (operands, operands), zero_or_one="always")


def _extreme(usage: str, meaning: str, of_two: np.ufunc) -> FunctionSpec:
    def compute(*values: np.ndarray) -> np.ndarray:
        return reduce(of_two, values)

    return FunctionSpec(usage, meaning, compute, (2, sys.maxsize), zero_or_one="kept")


def _aggregate(name: str, period: str) -> FunctionSpec:
    meaning = f"The mean of x in each {period}. A second argument sum, first or last replaces the mean."
    return FunctionSpec(f"{name}(x) or {name}(x, sum)", meaning, arguments=(1, 2), method="aggregate")


def _of_data(usage: str, meaning: str, method: str, arguments: int = 1) -> FunctionSpec:
    return FunctionSpec(usage, meaning, None, (arguments, arguments), (DATA,), method)


def _measure(usage: str, takes: str, meaning: str, method: str) -> FunctionSpec:
    return FunctionSpec(usage, meaning, blocks=(RESTRICTIONS,), method=method, takes=takes)


OPERATORS = {
    "+": FunctionSpec("x + y", "The sum.", np.add),
    "-": FunctionSpec("x - y", "The difference.", np.subtract),
    "*": FunctionSpec("x * y", "The product.", np.multiply, zero_or_one="kept"),
    "/": FunctionSpec("x / y", "The ratio.", np.divide),
    "^": FunctionSpec("x ^ y", "The power.", np.power),
    "<": _condition("x < y", "x is below y", np.less),
    "<=": _condition("x <= y", "x is not above y", np.less_equal),
    ">": _condition("x > y", "x is above y", np.greater),
    ">=": _condition("x >= y", "x is not below y", np.greater_equal),
    "==": _condition("x == y", "x equals y", np.equal),
    "~=": _condition("x ~= y", "x differs from y", np.not_equal),
    "&": _condition("x < 0 & y < 0", "both conditions hold", np.logical_and),
    "|": _condition("x < 0 | y < 0", "at least one of the conditions holds", np.logical_or),
    "~": _condition("~(x < 0)", "the condition does not hold", np.logical_not, operands=1),
}

FUNCTIONS = {
    "log": FunctionSpec("log(x)", "The natural logarithm.", np.log),
    "ln": FunctionSpec("ln(x)", "The natural logarithm, like log.", np.log),
    "log10": FunctionSpec("log10(x)", "The logarithm to the base 10.", np.log10),
    "exp": FunctionSpec("exp(x)", "The exponential.", np.exp),
    "sqrt": FunctionSpec("sqrt(x)", "The square root.", np.sqrt),
    "abs": FunctionSpec("abs(x)", "The absolute value.", np.abs),
    "min": _extreme("min(x, y)", "The smallest of two or more series, date by date.", np.minimum),
    "max": _extreme("max(x, y)", "The largest of two or more series, date by date.", np.maximum),
    "diff": FunctionSpec(
        "diff(x) or diff(x, 4)", "The change over one or more periods.", None, (1, 2), method="difference"
    ),
    "lag": FunctionSpec("lag(x) or lag(x, 4)", "An earlier value, like x(-4).", None, (1, 2), method="lag"),
    "lead": FunctionSpec(
        "lead(x) or lead(x, 4)", "A later value, like x(+4).", None, (1, 2), (DATA,), "lead"
    ),
    "cumsum": FunctionSpec(
        "cumsum(x)", "The running sum since the start of the sample.", blocks=(DERIVED,), method="running_sum"
    ),
    "dummy": FunctionSpec("dummy(2020Q2:2020Q3)", "1 on these dates, and 0 on all others.", method="misused"),
    "trend": FunctionSpec(
        "trend", "The number of the period: 1, 2, 3 and so on.", None, (0, 0), method="misused"
    ),
    "season": FunctionSpec("season(2)", "1 in this quarter or month of each year, else 0.", method="misused"),
    "annual": _aggregate("annual", "calendar year"),
    "quarterly": _aggregate("quarterly", "quarter"),
    "monthly": _aggregate("monthly", "month"),
    "interpolate": _of_data("interpolate(x)", "Fills missing values by straight lines.", "interpolate"),
    "spline": _of_data("spline(x)", "Takes x to the model's frequency by a cubic spline.", "spline"),
    "fill": _of_data("fill(x, 0)", "Fills missing values with a number, or from another series.", "fill", 2),
    "only": _of_data("only(x, 1991M1:2012M6)", "x on these dates, and missing on all others.", "restrict"),
    "omit": _of_data("omit(x, 2020Q2:2020Q3)", "x, but missing on these dates.", "restrict"),
    "coeff": _measure(
        "coeff(y)", "one variable", "The coefficient of a variable in the shock's equation.", "coefficient"
    ),
    "share": _measure(
        "share(y, 8) or share(y, 1:8)",
        "a variable and periods",
        "The shock's share in a variable's forecast error variance, in these periods.",
        "share",
    ),
    "correlation": _measure(
        "correlation(ff4)", "one series", "The shock's correlation with a series.", "correlation"
    ),
    "cycles": _measure(
        "cycles(y, 6, 32)",
        "a variable, and the shortest and the longest cycle in periods",
        "The shock's share in a variable's variance, between the shortest and the longest cycle in periods.",
        "cycles",
    ),
}


def functions_in(block: str) -> dict[str, FunctionSpec]:
    return {name: function for name, function in FUNCTIONS.items() if block in function.blocks}


def row_of(symbol: str) -> FunctionSpec:
    """The row of an operator or a function."""
    return OPERATORS.get(symbol) or FUNCTIONS[symbol]
