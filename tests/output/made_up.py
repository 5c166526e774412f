"""Small results built by hand, for the tests of the writers."""

from dataclasses import replace

import numpy as np

from bvarlang.common.errors import Message, Position
from bvarlang.common.outcome import (
    Axis,
    Chart,
    DataNote,
    Labelled,
    Layer,
    Outcome,
    Record,
    Simulations,
    Table,
)

AWKWARD = {"y": "<script>", "p": "=1+1", "r": "50% of $x_1$"}


def quarters(first, count, name="period"):
    """From quarter number `first`, where 0 is 2000Q1."""
    numbers = range(first, first + count)
    labels = tuple(f"{2000 + n // 4}Q{n % 4 + 1}" for n in numbers)
    return Axis(name, labels, tuple(2000 + n / 4 for n in numbers), dated=True)


def steps(count, name="period"):
    return Axis(name, tuple(str(n + 1) for n in range(count)), tuple(n + 1.0 for n in range(count)))


def names(count, name="variable"):
    return Axis(name, (("y", "p", "r") + tuple(f"x{n}" for n in range(3, count)))[:count])


def counting(*axes):
    """0.5, 1.5, 2.5, ... in C order."""
    shape = [len(axis.labels) for axis in axes]
    return Labelled(np.arange(np.prod(shape), dtype=float).reshape(shape) + 0.5, axes)


def outcome(arrays, tables=(), charts=(), **changes):
    plain = Outcome(
        command="bvar_forecast",
        title="Forecast",
        text="bvar_forecast(forecast = 2) 4;",
        position=Position("model.mod", 3, 1, "bvar_forecast(forecast = 2) 4;"),
        lags=4,
        options={"forecast": 2, "datafile": "us", "conf_sig": 0.6, "exogenous": ["a", "b"]},
        inherited={"datafile": 2},
        written=("forecast",),
        facts=(("Sample", "2000Q1 to 2001Q4, 8 rows"),),
        arrays=arrays,
        tables=tuple(tables),
        charts=tuple(charts),
    )
    return replace(plain, **changes)


def one_table(array, across, **changes):
    return outcome({"a": array}, [Table("a", "Numbers", across)], **changes)


def forecast(series=2, **changes):
    variable = names(series)
    arrays = {
        "forecast": counting(variable, quarters(8, 2), Axis("statistic", ("Lower", "Median", "Upper"))),
        "history": counting(quarters(0, 8), variable),
    }
    tables = [
        Table("forecast", "Paths", "statistic", note="60% bands."),
        Table("history", "History", "variable", printed=False),
    ]
    layers = (
        Layer("band", "forecast", "60% band", {"statistic": ("Lower", "Upper")}),
        Layer("line", "forecast", "Median", {"statistic": ("Median",)}),
        Layer("line", "history", "Data", role="data"),
    )
    return outcome(arrays, tables, [Chart("fan", "Forecast", "period", layers, ("variable",))], **changes)


def record(*outcomes, **changes):
    draws = Simulations("bvar_forecast", {"sims_no_shock": np.arange(24.0).reshape(2, 3, 4)})
    warning = Message("warning", "3 draws are explosive", Position("model.mod", 3))
    plain = Record(
        name="model",
        version="0.1.0",
        seed=7,
        sources=(("model.mod", "varobs y p; // PIB r\u00e9el <b>\nbvar_density(datafile = us) 2;\n"),),
        data=(DataNote("us.csv", "ab" * 32, counting(quarters(0, 8), names(2))),),
        outcomes=outcomes or (forecast(simulations=draws, messages=(warning,), long_names={"y": "Output"}),),
        messages=(Message("notice", "steady was passed over"),),
        bvar={
            "log_marginal_data_density": np.array([-10.25, np.nan]),
            "posterior": [None, {"df": 9.0, "PhiHat": np.array([[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]])}],
            "irf": {"Mean": {"y": {"y": np.array([1.0, 0.5, 0.25]), "p": np.array([0, np.inf, -np.inf])}}},
            "forecast": {"rmse": {"y": 0.125, "p": float("nan")}},
        },
        options={"varobs": ["y", "p"], "bvar": {"conf_sig": 0.6}, "nograph": False, "nobs": None},
        model={"fname": "model", "endo_names_long": ["PIB r\u00e9el \u03c0", "p"]},
    )
    return replace(plain, **changes)


def assert_same(got, expected):
    """Equal in type as well as in value, all the way down."""
    assert type(got) is type(expected)
    if hasattr(expected, "__dataclass_fields__"):
        assert_same(vars(got), vars(expected))
    elif isinstance(expected, dict):
        assert list(got) == list(expected)
        assert_same(list(got.values()), list(expected.values()))
    elif isinstance(expected, list | tuple):
        for pair in zip(got, expected, strict=True):
            assert_same(*pair)
    elif isinstance(expected, np.ndarray | float):
        np.testing.assert_array_equal(got, expected, strict=True)
    else:
        assert got == expected
