"""The volatilities that the options in force describe, and the date that results are for."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from bvarlang.common.errors import listed
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.options.settings import shown

if TYPE_CHECKING:
    from bvarlang.interpreter.model.rows.window import Window
    from bvarlang.numerics.var_model import VarModel
    from bvarlang.numerics.volatility.scales import Volatility


def _pandemic(call: Call, window: Window) -> tuple[Volatility, str]:
    from bvarlang.numerics.volatility.pandemic import Pandemic

    scales, decay, start = (
        call.option("pandemic_scales"),
        call.option("pandemic_decay"),
        window.pandemic_start,
    )
    assert start is not None
    if window.stop <= start:
        return Pandemic(scales, decay), f"constant, as the sample ends before {window.observed.date(start)}"
    # s2 needs a third row, and the decay a fourth.
    unseen = [name for name, rows in (("s1", 2), ("s2", 3)) if scales is None and window.stop - start < rows]
    unseen += ["the decay"] if decay is None and window.stop - start < 4 else []
    if unseen:
        call.warn(
            f"the sample ends too soon after {window.observed.date(start)} to tell {listed(unseen)}, "
            "so forecasts rest on the prior there, whose tail is too heavy for a Mean or a Var. "
            "Give pandemic_scales and pandemic_decay if you know better."
        )
    given = [
        f"{name} {shown(value)}"
        for name, value in (("scales", scales), ("decay", decay))
        if value is not None
    ]
    return Pandemic(scales, decay), ", ".join([f"pandemic from {window.observed.date(start)}", *given])


def _student(call: Call, window: Window) -> tuple[Volatility, str]:
    from bvarlang.numerics.volatility.student import Student

    df = call.option("volatility_df")
    return Student(df), "Student's t" if df is None else f"Student's t with {df:g} degrees of freedom"


def _common(call: Call, window: Window) -> tuple[Volatility, str]:
    from bvarlang.numerics.volatility.common import Common

    return Common(), "stochastic, common to all series"


def _individual(call: Call, window: Window) -> tuple[Volatility, str]:
    from bvarlang.numerics.volatility.individual import Individual
    from bvarlang.numerics.volatility.resolution import rounding_variances, steps_of_held_series

    steps = steps_of_held_series(window.sample(call.lags))
    for name, step, variance in zip(window.observed.variables, steps, rounding_variances(steps), strict=True):
        if step:
            call.notice(
                f"{name} stays unchanged for a while, where its volatility would fall to zero. It is taken "
                f"as rounded to {step:.2g}, its smallest change, which keeps that above {variance**0.5:.2g}"
            )
    return Individual(), "stochastic, each series its own, in the order of varobs"


# In the order of their steps, so that the order of a list changes no draw.
_BUILDERS: dict[str, Callable[[Call, Window], tuple[Volatility, str]]] = {
    "pandemic": _pandemic,
    "common": _common,
    "individual": _individual,
    "student": _student,
}


def choose_volatilities(call: Call, window: Window) -> tuple[Volatility, ...]:
    built = [build(call, window) for name, build in _BUILDERS.items() if name in call.option("volatility")]
    if built:
        call.found.facts["Volatility"] = "; times ".join(words for _, words in built)
    return tuple(volatility for volatility, _ in built)


def with_structure(call: Call, window: Window, model: VarModel) -> VarModel:
    """In structural form, if it has regimes or if zeros restrict its Σ. Only then is that code loaded."""
    has_regimes = {"breaks", "markov"} & set(call.option("volatility"))
    if not (has_regimes or call.scope.value("identification") == "structural"):
        return model
    from bvarlang.interpreter.model.structural import structural_model

    return structural_model(call, window, model)


def row_of_results(call: Call, window: Window) -> int | None:
    """The row of the likelihood that `at` names."""
    observed = window.observed
    if (row := observed.row("at")) is None:
        return None
    if not window.start <= row < window.stop:
        remedy = f"Choose a date in {observed.dates(window.start, window.stop)}, or clear it with at = ()."
        raise call.fault(f"at = {call.option('at')} lies outside the sample", remedy, "at")
    call.found.facts["Date"] = f"the parameters are those of {observed.date(row)}"
    return row - window.start
