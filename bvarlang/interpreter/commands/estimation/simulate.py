"""bvar_simulate: artificial data, from the estimated model or from coefficients that the user gives."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from io import BytesIO
from itertools import chain

import numpy as np

from bvarlang.common.errors import counted
from bvarlang.common.outcome import Axis, Chart, Labelled, Layer, Table, numbered
from bvarlang.common.unknowns import Pending
from bvarlang.interpreter import memory
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.model.specification import Specification, specify
from bvarlang.interpreter.options.settings import known
from bvarlang.language.conditions import DATA, DRAWS, MODEL
from bvarlang.numerics.dynamics import forecast_paths
from bvarlang.numerics.parameters import Parameters, one_model
from bvarlang.numerics.sampler.settings import Stream
from bvarlang.numerics.stability import autocovariances, roots, unconditional_mean
from bvarlang.output.folder.contents import SIMULATED
from bvarlang.output.tables.sheet import flatten
from bvarlang.output.tables.table_files import write_csv

_USUAL_PERIODS = 200
_PERIODS_PRINTED = 5
_NUMBERS_PER_VALUE = 30  # it is also held as text
_UNIT_ROOT = 1 - 1e-8


def prepare(call: Call) -> Job:
    if call.checking:
        call.state.simulated[call.label or SIMULATED] = Pending()
    if call.option("coefficients") is not None:
        names = _variables(call)
        truth = _given_model(call, len(names))
        return partial(_from_coefficients, call, names, truth, _periods(call, _USUAL_PERIODS, len(names)))
    if call.option("impact") is not None:
        raise call.fault(
            "impact needs coefficients too", "Give both, or clear it with impact = [].", "impact"
        )
    if not call.lags:
        remedy = "Write it before the semicolon, as in bvar_simulate(periods = 200) 4; or give coefficients."
        raise call.fault("the number of lags is missing", remedy)
    call.traits.update((DATA, MODEL, DRAWS))
    model = specify(call)
    window, observed = model.window, model.observed
    stop = window.start + _periods(call, model.sample.length, model.sample.n)
    exogenous = observed.complete(observed.exogenous, window.start, stop)
    model.require_memory(0)
    _say_if_transformed(model)
    return partial(_from_estimate, model, exogenous)


def _say_if_transformed(model: Specification) -> None:
    """bvar_data and loglinear stay in force, and would transform the simulated series once more."""
    call, remedies = model.call, ["set loglinear = 0"] * bool(model.observed.logged)
    if defined := [name for name in model.variables if name in call.state.definitions]:
        remedies.append(f"take each as it stands, as in bvar_data; {defined[0]} = '{defined[0]}'; end;")
    if remedies:
        call.notice(
            "the simulated series are already transformed. Before a later command in this file reads them, "
            + ", and ".join(remedies)
        )


def _periods(call: Call, default: int, n: int) -> int:
    periods = call.option("periods") or default
    memory.require(call, _NUMBERS_PER_VALUE * periods * n, "periods")
    return periods


def _variables(call: Call) -> tuple[str, ...]:
    known(call.state.varobs_doubt, "options_.varobs")
    if not call.state.varobs:
        raise call.fault("the variables have no names", "List them before this line: var y p; varobs y p;")
    return tuple(word.text for word in call.state.varobs)


def _given_model(call: Call, n: int) -> Parameters:
    """`coefficients` is [A_1 ... A_p c], and `impact` is B, in y_t = A_1 y_{t-1} + ... + c + B e_t."""
    coefficients = np.array(call.option("coefficients"))
    rows, columns = coefficients.shape
    lags = call.lags or columns // n
    if rows != n or not lags or columns - n * lags not in (0, 1):
        width = n * max(lags, 1)
        raise call.fault(
            f"coefficients is {rows} by {columns}, but {counted(n, 'variable')} with "
            f"{counted(max(lags, 1), 'lag')} need {n} by {width}",
            "Write a row for each equation, with ; between the rows. Each holds the first lags of all "
            "variables, then their second lags, and so on. One more column at the end is the constant.",
            "coefficients",
        )
    impact = np.eye(n) if call.option("impact") is None else np.array(call.option("impact"))
    if impact.shape != (n, n) or not _has_full_rank(impact):
        remedy = "Write a row for each variable and a column for each shock, with ; between the rows."
        raise call.fault(f"impact must be a {n} by {n} matrix of full rank", remedy, "impact")
    phi = np.zeros((n * lags + 1, n))
    phi[:columns] = coefficients.T
    return one_model(phi, impact, lags)


def _has_full_rank(impact: np.ndarray) -> bool:
    sizes = np.linalg.norm(impact, axis=1, keepdims=True)  # so that the units do not matter
    return bool(sizes.all()) and np.linalg.matrix_rank(impact / sizes) == len(impact)


def _generator(call: Call) -> np.random.Generator:
    """Each bvar_simulate of a run has shocks of its own, so that a loop is a Monte Carlo experiment."""
    earlier = sum(outcome.command == call.command.name for outcome in call.state.outcomes)
    return Stream(known(call.state.seed, "the seed")).branch("simulated data").generator(earlier)


def _from_coefficients(call: Call, names: Sequence[str], truth: Parameters, periods: int) -> None:
    rng, largest = _generator(call), float(np.abs(roots(truth)).max())
    call.lags = truth.lags
    is_stable = largest < _UNIT_ROOT
    lagged = _stationary_lags(truth, rng) if is_stable else np.zeros(truth.n * truth.lags)
    start = "a draw from its stationary distribution" if is_stable else "zero, because it is not stable"
    call.found.facts["Model"] = f"the given VAR, whose largest root has the modulus {largest:.3g}"
    call.found.facts["Start"] = start
    values = _path(call, truth, lagged, np.ones((periods, 1)), truth.ahead(None), rng)
    _publish(call, values, numbered("period", range(1, periods + 1)), names)
    regressors = [f"{name}(-{lag})" for lag in range(1, truth.lags + 1) for name in names]
    equations = Axis("equation", tuple(names))
    found = call.found
    found.arrays["coefficients"] = Labelled(
        truth.phi[0], (Axis("regressor", (*regressors, "constant")), equations)
    )
    found.arrays["impact"] = Labelled(
        truth.root[0], (Axis("variable", tuple(names)), Axis("shock", tuple(names)))
    )
    found.tables.append(Table("coefficients", "The true coefficients", "equation"))
    found.tables.append(Table("impact", "The true impact of each shock", "shock"))


def _stationary_lags(model: Parameters, rng: np.random.Generator) -> np.ndarray:
    """(n p,), newest first."""
    gamma, lags = autocovariances(model, model.lags), range(model.lags)
    covariance = np.block([[gamma[j - i] if j >= i else gamma[i - j].T for j in lags] for i in lags])
    mean = np.tile(unconditional_mean(model, np.ones(1)), model.lags)
    return mean + np.linalg.cholesky(covariance) @ rng.standard_normal(len(mean))


def _from_estimate(model: Specification, exogenous: np.ndarray) -> None:
    call, window, sample = model.call, model.window, model.sample
    point, rng = model.estimate().point, _generator(call)
    del call.found.facts["Draws"]
    lagged = point.series(sample, slice(sample.training, sample.training + sample.lags))[0, ::-1].ravel()
    deterministic = window.deterministic(exogenous, window.start)
    by_date = chain(map(point.in_row, range(sample.length)), point.ahead(rng))
    values = _path(call, point, lagged, deterministic, by_date, rng) + model.mean
    moving = ", with the parameters that it has on each date" if point.variation else ""
    call.found.facts["Model"] = f"the estimated VAR at Point{moving}"
    call.found.facts["Start"] = f"the observations before {model.observed.date(window.start)}"
    period = model.observed.axis(window.start, window.start + len(values))
    _publish(call, np.hstack([values, exogenous]), period, (*model.variables, *model.observed.exogenous))


def _path(
    call: Call,
    model: Parameters,
    lagged: np.ndarray,
    deterministic: np.ndarray,
    ahead: Iterable[Parameters],
    rng: np.random.Generator,
) -> np.ndarray:
    values = np.concatenate(list(forecast_paths(model, lagged[None, None], deterministic, ahead, rng)))
    if not np.isfinite(values).all():
        remedy = "Simulate fewer periods, or a VAR whose roots lie inside the unit circle."
        raise call.fault(
            "the VAR is explosive, and the simulated data grow until the numbers overflow", remedy
        )
    return values


def _publish(call: Call, values: np.ndarray, period: Axis, names: Sequence[str]) -> None:
    found, name = call.found, call.label or SIMULATED
    found.arrays[SIMULATED] = array = Labelled(values, (period, Axis("variable", tuple(names))))
    found.fields["simulate"] = dict(zip(names, values.T, strict=True))
    found.facts["Data"] = (
        f"{counted(len(values), 'period')}, saved with the results as {name}.csv. "
        f"Later commands can read them with datafile = {name}"
    )
    shown = {"period": period.labels[:_PERIODS_PRINTED]}
    found.tables.append(Table(SIMULATED, "The first periods", "variable", shown))
    layers = (Layer("line", SIMULATED, role="data"),)
    found.charts.append(Chart(SIMULATED, "Simulated data", "period", layers, ("variable",)))
    write_csv(text := BytesIO(), flatten(array, "variable", {}))
    call.state.simulated[name] = text.getvalue()
