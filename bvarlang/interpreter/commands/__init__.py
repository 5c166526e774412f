"""The table of commands. Each has a module here, with a function `prepare`."""

from __future__ import annotations

from importlib import import_module

from bvarlang.common.records import dataclass
from bvarlang.interpreter.call import Call, Job
from bvarlang.interpreter.environment import Environment
from bvarlang.interpreter.state import State

ON_A_MODEL = "LAGS [variables]"
# The kinds of result that can be compared.
FORECASTS, RESPONSES, SHARES, SHOCKS = "forecasts", "responses", "variance shares", "shock series"


@dataclass(frozen=True)
class CommandSpec:
    title: str
    module: str  # imported on first use: start-up is most of a short run
    help: str
    example: str
    options: tuple[str, ...]  # its own, beside those of the data, the prior and the draws
    arguments: str = ON_A_MODEL  # what follows the options
    ranks_lags: bool = False
    takes_improper_prior: bool = False  # Dynare runs it wherever the posterior is proper
    imposes_paths: bool = False  # on variables; any forecast follows those of exogenous series
    compared_as: str = ""  # the kind of its main table, if bvar_compare takes it
    closing: str = ""  # a module whose `close` has the last word in a program that ran this command

    def prepare(self, call: Call) -> Job:
        """Check all that can be checked without estimating, and return the rest of the work."""
        return import_module(f"{__name__}.{self.module}").prepare(call)

    def close(self, state: State, environment: Environment) -> None:
        if self.closing:
            import_module(f"{__name__}.{self.closing}").close(state, environment)


# fmt: off
COMMANDS = {
    "bvar_density": CommandSpec(
        "Marginal density", "estimation.density",
        "The log marginal density for 1 to LAGS lags on one sample, with posterior odds.",
        "bvar_density(datafile = us_macro, first_obs = 9) 8;", (), ranks_lags=True),
    "bvar_optimize": CommandSpec(
        "Tuned prior", "estimation.optimize",
        "Maximises the density over the hyperparameters and 1 to LAGS lags. The winners stay in force.",
        "bvar_optimize(hyperparameters = (bvar_prior_tau, bvar_prior_mu)) 8;",
        ("hyperparameters",), ranks_lags=True),
    "bvar_estimate": CommandSpec(
        "Estimated model", "estimation.estimate",
        "Coefficients and covariances with bands, roots, the unconditional mean and autocovariances.",
        "bvar_estimate(ar = 4) best;", ("ar", "at")),
    "bvar_forecast": CommandSpec(
        "Forecast", "forecasting.forecast",
        "Forecasts with and without future shocks, and their RMSE if rows follow the sample.",
        "bvar_forecast(forecast = 8) 4;", ("forecast",), takes_improper_prior=True, compared_as=FORECASTS),
    "bvar_nowcast": CommandSpec(
        "Nowcast", "forecasting.nowcast",
        "Under gaps = estimate: the missing values, and each variable's next periods at its own frequency.",
        "bvar_nowcast(gaps = estimate, forecast = 6) 4;", ("forecast",), compared_as=FORECASTS),
    "bvar_conditional_forecast": CommandSpec(
        "Conditional forecast", "forecasting.conditional_forecast",
        "The forecast given conditional_forecast_paths, and the shocks that the paths need.",
        "bvar_conditional_forecast(forecast = 8, controlled_varexo = (r)) 4;",
        ("forecast", "controlled_varexo", "identification"), imposes_paths=True, compared_as=FORECASTS),
    "bvar_evaluate": CommandSpec(
        "Forecast evaluation", "evaluation.evaluate",
        "Estimates again at every origin from first_origin on, and scores the forecasts.",
        "bvar_evaluate(forecast = 4, first_origin = 1995Q1) 4;", ("forecast", "first_origin", "window"),
        closing="evaluation.contest"),
    "bvar_irf": CommandSpec(
        "Impulse responses", "structural.irf",
        "Responses to each identified shock. Dynare's bvar_irf(4) and bvar_irf(4, 'SquareRoot') work too.",
        "bvar_irf(irf = 20, identification = cholesky) 4;",
        ("irf", "identification", "cumulate", "shock_size", "irf_shocks", "at"),
        takes_improper_prior=True, compared_as=RESPONSES),
    "bvar_fevd": CommandSpec(
        "Variance decomposition", "structural.fevd",
        "Each shock's share, from 0 to 1, of the forecast error variance over irf periods.",
        "bvar_fevd(irf = 20) 4;", ("irf", "identification", "irf_shocks", "at"), compared_as=SHARES),
    "bvar_shocks": CommandSpec(
        "Structural shocks", "structural.shocks",
        "The identified shocks on each date, in standard deviations.",
        "bvar_shocks 4;", ("identification", "irf_shocks", "at"), compared_as=SHOCKS),
    "bvar_shock_decomposition": CommandSpec(
        "Historical decomposition", "structural.decomposition",
        "The sample, split into what each shock, each exogenous series and the baseline contributed.",
        "bvar_shock_decomposition 4;", ("identification", "at")),
    "bvar_counterfactual": CommandSpec(
        "Counterfactual", "structural.counterfactual",
        "The rows after the sample, replayed with only some of their shocks.",
        "bvar_counterfactual(last_obs = 2006Q4, only_shocks = (r)) 4;",
        ("only_shocks", "replay", "difference", "identification", "at")),
    "bvar_compare": CommandSpec(
        "Comparison", "comparing.compare",
        "Earlier responses, shares, forecasts or shock series, named by label, in one graph and one table.",
        "bvar_compare baseline narrative;", ("graph_style", "graph_format", "nograph"), "LABEL LABEL ..."),
}
# fmt: on
