"""The table of commands. Each `prepare` checks all that it can without estimating, and returns the rest."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.commands import (
    conditional_forecast,
    counterfactual,
    decomposition,
    density,
    estimate,
    evaluate,
    fevd,
    forecast,
    irf,
    optimize,
)


@dataclass(frozen=True)
class CommandSpec:
    title: str
    prepare: Callable[[Call], Job]
    help: str
    example: str
    options: tuple[str, ...]  # its own, beside those of the data, the prior and the draws
    ranks_lags: bool = False


# fmt: off
COMMANDS = {
    "bvar_density": CommandSpec(
        "Marginal density", density.prepare,
        "The log marginal density for 1 to LAGS lags on one sample, with posterior odds.",
        "bvar_density(datafile = us_macro, first_obs = 9) 8;", (), ranks_lags=True),
    "bvar_optimize": CommandSpec(
        "Tuned prior", optimize.prepare,
        "Maximises the density over the hyperparameters and 1 to LAGS lags. The winners stay in force.",
        "bvar_optimize(bvar_prior = minnesota, hyperparameters = (bvar_prior_tightness)) 8;",
        ("hyperparameters",), ranks_lags=True),
    "bvar_estimate": CommandSpec(
        "Estimated model", estimate.prepare,
        "Coefficients and covariances with bands, roots, the unconditional mean and autocovariances.",
        "bvar_estimate(ar = 4) best;", ("ar",)),
    "bvar_forecast": CommandSpec(
        "Forecast", forecast.prepare,
        "Forecasts with and without future shocks, and their RMSE if rows follow the sample.",
        "bvar_forecast(forecast = 8) 4;", ("forecast",)),
    "bvar_conditional_forecast": CommandSpec(
        "Conditional forecast", conditional_forecast.prepare,
        "The forecast given conditional_forecast_paths, and the shocks that the paths need.",
        "bvar_conditional_forecast(forecast = 8, controlled_varexo = (r)) 4;",
        ("forecast", "controlled_varexo", "identification")),
    "bvar_evaluate": CommandSpec(
        "Forecast evaluation", evaluate.prepare,
        "Estimates again at every origin from first_origin on, and scores the forecasts.",
        "bvar_evaluate(forecast = 4, first_origin = 1995Q1) 4;", ("forecast", "first_origin", "window")),
    "bvar_irf": CommandSpec(
        "Impulse responses", irf.prepare,
        "Responses to each identified shock. Dynare's bvar_irf(4) and bvar_irf(4, 'SquareRoot') work too.",
        "bvar_irf(irf = 20, identification = cholesky) 4;",
        ("irf", "identification", "cumulate", "shock_size")),
    "bvar_fevd": CommandSpec(
        "Variance decomposition", fevd.prepare,
        "Each shock's share, from 0 to 1, of the forecast error variance over irf periods.",
        "bvar_fevd(irf = 20) 4;", ("irf", "identification")),
    "bvar_shock_decomposition": CommandSpec(
        "Historical decomposition", decomposition.prepare,
        "The sample, split into what each shock, each exogenous series and the baseline contributed.",
        "bvar_shock_decomposition 4;", ("identification",)),
    "bvar_counterfactual": CommandSpec(
        "Counterfactual", counterfactual.prepare,
        "The rows after the sample, replayed with only some of their shocks.",
        "bvar_counterfactual(last_obs = 2006Q4, only_shocks = (r)) 4;",
        ("only_shocks", "replay", "difference", "identification")),
}
# fmt: on
