"""One outcome with a chart of every kind, for any number of series."""

import numpy as np
from output.made_up import names, outcome, quarters, steps

from bvarlang.common.outcome import Axis, Chart, Labelled, Layer

_EDGES = Axis("statistic", ("Lower", "Median", "Upper"))


def _fan(array, role="main", name=""):
    return (
        Layer("band", array, f"{name}68% band", {"statistic": ("Lower", "Upper")}, role),
        Layer("line", array, f"{name}median", {"statistic": ("Median",)}, role),
    )


def _arrays(series, periods):
    random = np.random.default_rng(1)
    variable, shock = names(series), names(series, "shock")
    past, future = quarters(-periods, periods), quarters(0, 12)
    units = 10.0 ** np.resize([0, 4, -3, 12, -9], series)[:, None]
    walk = random.normal(size=(series, periods + 12)).cumsum(axis=1) * units
    spread = np.array([-1, 0, 1])[:, None, None] * np.sqrt(np.arange(1, 13)) * units
    decay = random.normal(size=(series, series, 1)) * 0.9 ** np.arange(40) * units[..., None]
    parts = random.normal(size=(series, series + 1, periods)).cumsum(axis=2) * units[..., None]
    origins = np.full((series, 30, 40), np.nan)
    for at in range(30):
        origins[:, at, at : at + 5] = walk[:, periods - 40 + at, None] + 0.2 * np.arange(5) * units
    grid = np.geomspace(1e-4, 100, 30)
    roots = 0.5 * random.normal(size=(2 * series, 2))
    bins = Axis("bin", tuple(f"{n / 10}" for n in range(10)), tuple((n + 0.5) / 10 for n in range(10)))
    shares = random.dirichlet(np.ones(series), series)[..., None] * np.linspace(0, 1, 40)
    shares[:, 0] += np.linspace(1, 0, 40)
    built = {
        "density": (-1234.5 - (np.arange(8) - 3.0) ** 2, steps(8, "lags")),
        "history": (walk[:, periods - 40 : periods], variable, quarters(-40, 40)),
        "actual": (walk[:, periods : periods + 6], variable, quarters(0, 6)),
        "forecast": (walk[:, periods - 1, None] + spread, _EDGES, variable, future),
        "scenario": (walk[:, periods - 1, None] + spread / 2 + units, _EDGES, variable, future),
        "imposed": (np.tile(walk[0, periods - 1] + 1, (1, 4)), names(1), quarters(0, 4)),
        "irf": (
            np.array([decay - abs(decay) / 2, decay, decay + abs(decay)]),
            _EDGES,
            variable,
            shock,
            steps(40),
        ),
        "restricted": (np.ones((1, 1, 6)), names(1), names(1, "shock"), steps(6)),
        "shares": (shares, variable, shock, steps(40)),
        "parts": (parts, variable, Axis("part", (*shock.labels, "baseline")), past),
        "total": (parts.sum(axis=1), variable, past),
        "roots": (
            np.vstack([roots, roots * [1, -1]]),
            steps(4 * series, "root"),
            Axis("part", ("real", "imaginary")),
        ),
        "trace": (random.gamma(3, size=(series, 2000)), variable, steps(2000, "draw")),
        "profile": (-900 - np.log(grid / 0.2) ** 2, Axis("value", tuple(map(str, grid)), tuple(grid))),
        "best": (np.array([-900.0]), Axis("value", ("0.2",), (0.2,))),
        "origins": (origins, variable, quarters(-40, 30, "origin"), quarters(-40, 40)),
        "pit": (random.dirichlet(np.ones(10) * 5, series), variable, bins),
        "uniform": (np.array(0.1),),
    }
    return {name: Labelled(values, tuple(axes)) for name, (values, *axes) in built.items()}


def gallery(series, periods=60, **changes):
    each, history = ("variable",), Layer("line", "history", "Data", role="data")
    held_out = Layer("points", "actual", "Held out", role="data")
    scenario = (*_fan("forecast", "other", "Unconditional "), *_fan("scenario", "main", "Conditional "))
    layers = {
        "density": ("lags", (), Layer("line", "density"), Layer("points", "density")),
        "fan": ("period", each, *_fan("forecast"), history, held_out),
        "scenario": ("period", each, *scenario, history, Layer("points", "imposed", "Imposed", role="mark")),
        "replay": ("period", each, *scenario, Layer("line", "actual", "Observed", role="data")),
        "irf": ("period", ("variable", "shock"), Layer("shade", "restricted", "Restricted"), *_fan("irf")),
        "shares": ("period", each, Layer("stack", "shares")),
        "parts": ("period", each, Layer("stack", "parts"), Layer("line", "total", "Data", role="data")),
        "roots": ("root", (), Layer("points", "roots")),
        "trace": ("draw", each, Layer("line", "trace")),
        "profile": ("value", (), Layer("line", "profile"), Layer("points", "best", "Best", role="mark")),
        "origins": ("period", each, Layer("line", "origins", "Forecasts", role="many"), history),
        "pit": ("bin", each, Layer("bars", "pit"), Layer("line", "uniform", "Uniform", role="other")),
    }
    settings = {
        "density": {"x_label": "Lags", "y_label": "Log marginal density"},
        "irf": {"zero_line": True, "x_label": "Period"},
        "shares": {"y_label": "Share of the variance of the forecast error", "x_label": "Period"},
        "roots": {"kind": "unit_circle"},
        "profile": {"log_x": True, "x_label": "bvar_prior_tightness"},
    }
    charts = [
        Chart(name, f"The {name} chart", x, tuple(drawn), panels, **settings.get(name, {}))
        for name, (x, panels, *drawn) in layers.items()
    ]
    return outcome(_arrays(series, periods), charts=charts, **changes)
