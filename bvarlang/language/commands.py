"""The table of commands. To add one, write its module in interpreter/commands, and a row here."""

from __future__ import annotations

from bvarlang.common.records import dataclass
from bvarlang.language.conditions import (
    BANDS,
    CHECKS_THE_FIT,
    DATA,
    DERIVED,
    DRAWS,
    FOLLOWS_PATHS,
    IMPOSES_PATHS,
    MODEL,
)

# What follows a command's options.
ON_A_MODEL, ON_RESULTS, ON_SERIES, LAGS_OPTIONAL = "LAGS [variables]", "LABEL ...", "[variables]", "[LAGS]"
AS_IN_DYNARE = ""  # it has the syntax and the options that Dynare gives it
# The kinds of result that can be compared.
FORECASTS, RESPONSES, SHARES, SHOCKS = "forecasts", "responses", "variance shares", "shock series"
EVALUATIONS, MARGINAL_LIKELIHOODS = "forecast evaluations", "marginal likelihoods"

_POSTERIOR = (DATA, MODEL, DRAWS, BANDS)
_SERIES = (*_POSTERIOR, DERIVED)
_FORECAST = (*_SERIES, FOLLOWS_PATHS)


@dataclass(frozen=True)
class CommandSpec:
    title: str
    module: str  # in interpreter/commands, with a function `prepare`
    help: str
    example: str
    options: tuple[str, ...]  # its own: an option that some command lists bears on no other
    uses: tuple[str, ...] = _SERIES  # decides which of the general options and blocks bear on it
    arguments: str = ON_A_MODEL
    fewest_labels: int = 0
    ranks_lags: bool = False
    takes_improper_prior: bool = False  # Dynare runs it wherever the posterior is proper
    compared_as: str = ""  # the kind of its main table, if bvar_compare takes it
    closing: str = ""  # a module whose `close` has the last word in a program that ran this command
    release: int = 3  # the first that had it: an older file may have a MATLAB script of this name


# fmt: off
COMMANDS = {
    "bvar_density": CommandSpec(
        "Marginal likelihood", "estimation.density",
        "Gives the log marginal likelihood (Dynare's marginal density) of the model with 1 to LAGS lags, "
        "all on the same sample, and the posterior probability of each lag length.",
        "bvar_density(datafile = us_macro, first_obs = 9) 8;",
        (), uses=(DATA, MODEL), ranks_lags=True, compared_as=MARGINAL_LIKELIHOODS, release=1),

    "bvar_describe": CommandSpec(
        "The data", "reporting.describe",
        "Describes each series in use, before any model: its graph, dates, missing values, moments, "
        "autocorrelations and largest moves. It needs no lags.",
        "bvar_describe(datafile = us_macro);",
        ("ar",), uses=(DATA,), arguments=ON_SERIES),

    "bvar_optimize": CommandSpec(
        "Tuned prior", "estimation.optimize",
        "Finds the hyperparameters and the lag length, from 1 to LAGS, with the highest marginal "
        "likelihood. Later commands use the best hyperparameters found here.",
        "bvar_optimize(hyperparameters = (bvar_prior_tau, bvar_prior_mu)) 8;",
        ("hyperparameters",), uses=(DATA, MODEL), ranks_lags=True, compared_as=MARGINAL_LIKELIHOODS,
        release=1),

    "bvar_estimate": CommandSpec(
        "Estimated model", "estimation.estimate",
        "Shows the coefficients and the residual covariance with their bands, the roots of the VAR, and "
        "its unconditional mean and autocovariances.",
        "bvar_estimate(ar = 4) 4;",
        ("ar", "at"), uses=_POSTERIOR, release=1),

    "bvar_diagnostics": CommandSpec(
        "Diagnostics", "estimation.diagnostics",
        "Checks whether the sampler has converged, and whether the residuals show autocorrelation, fat tails "
        "or changing volatility. It ends with a verdict in words, and names the option that would help.",
        "bvar_diagnostics(volatility = common, bvar_chains = 4) 4;",
        ("residual_lags",), uses=(DATA, MODEL, DRAWS, CHECKS_THE_FIT)),

    "bvar_simulate": CommandSpec(
        "Simulated data", "estimation.simulate",
        "Makes artificial data from the estimated model, or from coefficients that you give. They are saved "
        "as simulated.csv, and later commands can read them with datafile = simulated.",
        "bvar_simulate(periods = 200) 4;",
        ("periods", "coefficients", "impact"), uses=(), arguments=LAGS_OPTIONAL),

    "bvar_forecast": CommandSpec(
        "Forecast", "forecasting.forecast",
        "Forecasts the variables, with and without future shocks. If the data go on after the sample, it "
        "also gives the root mean squared error.",
        "bvar_forecast(forecast = 8) 4;",
        ("forecast", "joint_bands"), uses=_FORECAST, takes_improper_prior=True, compared_as=FORECASTS,
        release=1),

    "bvar_nowcast": CommandSpec(
        "Nowcast", "forecasting.nowcast",
        "Estimates the values that are missing or not yet published, and forecasts each variable at its "
        "own frequency. It needs gaps = estimate.",
        "bvar_nowcast(gaps = estimate, forecast = 6) 4;",
        ("forecast",), uses=_FORECAST, compared_as=FORECASTS, release=2),

    "bvar_conditional_forecast": CommandSpec(
        "Conditional forecast", "forecasting.conditional_forecast",
        "Forecasts under the scenario in conditional_forecast_paths, and shows the shocks that the "
        "scenario needs.",
        "bvar_conditional_forecast(forecast = 8, controlled_varexo = (r)) 4;",
        ("forecast", "controlled_varexo", "identification", "joint_bands"),
        uses=(*_FORECAST, IMPOSES_PATHS), compared_as=FORECASTS, release=1),

    "bvar_table": CommandSpec(
        "Forecast table", "reporting.table",
        "Lays out labelled forecasts with the dates across: recent history and then the forecast, by "
        "quarter and by year. It also saves the table for Excel and LaTeX. Series may follow the labels.",
        "bvar_table baseline scenario;",
        (), uses=(), arguments=ON_RESULTS, fewest_labels=1),

    "bvar_news": CommandSpec(
        "News", "forecasting.news",
        "Explains why the forecast has moved since last round: how much is due to revised data, to each "
        "new release, and to estimating the model again.",
        "bvar_news(previous = 'may', forecast = 4) 4;",
        ("previous", "forecast"), uses=(DATA, MODEL, DRAWS, DERIVED, FOLLOWS_PATHS)),

    "bvar_evaluate": CommandSpec(
        "Forecast evaluation", "evaluation.evaluate",
        "Scores the model's forecasts out of sample. It estimates the model again at every date from "
        "first_origin on.",
        "bvar_evaluate(forecast = 4, first_origin = 1995Q1) 4;",
        ("forecast", "first_origin", "window", "benchmark", "real_time", "outcomes"),
        compared_as=EVALUATIONS, closing="evaluation.contest", release=1),

    "bvar_irf": CommandSpec(
        "Impulse responses", "structural.irf",
        "Shows how each variable responds to each identified shock. Dynare's forms bvar_irf(4) and "
        "bvar_irf(4, 'SquareRoot') work too.",
        "bvar_irf(irf = 20, identification = cholesky) 4;",
        ("irf", "identification", "cumulate", "shock_size", "irf_shocks", "at", "robust_bands", "joint_bands",
         "instrument_covariance"),
        takes_improper_prior=True, compared_as=RESPONSES, release=1),

    "bvar_lp": CommandSpec(
        "Local projections", "structural.projections",
        "Estimates impulse responses by local projections: one least-squares regression for each period, "
        "whatever the prior. It takes the identification schemes cholesky and iv.",
        "bvar_lp(irf = 20, conf_sig = 0.9) 4;",
        ("irf", "identification", "cumulate", "shock_size", "irf_shocks", "robust_bands", "joint_bands",
         "instrument_covariance", "lp_errors", "lp_state"),
        uses=(DATA, BANDS, DERIVED), compared_as=RESPONSES),

    "bvar_fevd": CommandSpec(
        "Variance decomposition", "structural.fevd",
        "Gives each shock's share, from 0 to 1, of the forecast error variance at each horizon up to "
        "irf. With cycles, it gives the shares of the variance at those cycles instead.",
        "bvar_fevd(irf = 20) 4;",
        ("irf", "identification", "irf_shocks", "at", "cycles", "joint_bands"),
        compared_as=SHARES, release=1),

    "bvar_shocks": CommandSpec(
        "Structural shocks", "structural.shocks",
        "Estimates the identified shocks on each date of the sample, in standard deviations.",
        "bvar_shocks 4;",
        ("identification", "irf_shocks", "at"), uses=_POSTERIOR, compared_as=SHOCKS, release=2),

    "bvar_shock_decomposition": CommandSpec(
        "Historical decomposition", "structural.decomposition",
        "Splits the history of each variable into the contributions of the shocks, the exogenous series "
        "and the baseline.",
        "bvar_shock_decomposition 4;",
        ("identification", "at"), release=1),

    "bvar_counterfactual": CommandSpec(
        "Counterfactual", "structural.counterfactual",
        "Shows how the data after the sample would have turned out if only some of the shocks had occurred.",
        "bvar_counterfactual(last_obs = 2006Q4, only_shocks = (r)) 4;",
        ("only_shocks", "replay", "difference", "identification", "at", "joint_bands"), release=1),

    "bvar_pool": CommandSpec(
        "Pool", "evaluation.pool",
        "Combines earlier forecasts, or earlier evaluations, into one mixture of their distributions. Each "
        "is named by the label that its command gave it.",
        "bvar_pool(pool_weights = [0.7 0.3]) small large;",
        ("pool_weights",), uses=(BANDS,), arguments=ON_RESULTS, fewest_labels=2, compared_as=FORECASTS),

    "bvar_compare": CommandSpec(
        "Comparison", "comparing.compare",
        "Puts earlier results of one kind side by side, in one graph and one table. Each result is named "
        "by the label that its command gave it.",
        "bvar_compare baseline narrative;",
        ("compare_periods",), uses=(), arguments=ON_RESULTS, fewest_labels=2, release=2),

    # Dynare's other commands for BVARs. Their options are in language/sbvar.py.
    "sbvar": CommandSpec(
        "Structural BVAR", "sbvar.paths",
        "Dynare's structural BVAR with the prior of Sims and Zha. It gives A0 and A+ at the posterior "
        "mode, the marginal likelihood, forecasts and responses. A svar_identification block holds its "
        "restrictions.",
        "sbvar(datafile = us_macro, initial_year = 1959, nlags = 2,\n"
        "        restriction_fname = lower_cholesky);",
        (), uses=(), arguments=AS_IN_DYNARE),
    "ms_estimation": CommandSpec(
        "Markov-switching BVAR", "sbvar.estimation",
        "Finds the posterior mode of Dynare's Markov-switching BVAR, which svar_identification, "
        "markov_switching and svar describe. The other ms_ commands build on it.",
        "ms_estimation(datafile = us_macro, initial_year = 1959, nlags = 2);",
        (), uses=(), arguments=AS_IN_DYNARE),
    "ms_simulation": CommandSpec(
        "Markov-switching BVAR: posterior draws", "sbvar.estimation",
        "Draws from the posterior of the model of ms_estimation.",
        "ms_simulation(mh_replic = 1000);",
        (), uses=(), arguments=AS_IN_DYNARE),
    "ms_compute_mdd": CommandSpec(
        "Markov-switching BVAR: marginal density", "sbvar.estimation",
        "Gives the log marginal likelihood, from the draws of ms_simulation.",
        "ms_compute_mdd;",
        (), uses=(), arguments=AS_IN_DYNARE),
    "ms_compute_probabilities": CommandSpec(
        "Markov-switching BVAR: regimes", "sbvar.estimation",
        "Gives the probability of each regime on each date, at the mode of ms_estimation.",
        "ms_compute_probabilities;",
        (), uses=(), arguments=AS_IN_DYNARE),
    "ms_irf": CommandSpec(
        "Markov-switching BVAR: impulse responses", "sbvar.paths",
        "Gives the impulse responses of the model of ms_estimation, in one regime or along simulated "
        "ones.",
        "ms_irf(horizon = 20, regimes);",
        (), uses=(), arguments=AS_IN_DYNARE),
    "ms_forecast": CommandSpec(
        "Markov-switching BVAR: forecast", "sbvar.paths",
        "Forecasts with the model of ms_estimation.",
        "ms_forecast(horizon = 8);",
        (), uses=(), arguments=AS_IN_DYNARE),
    "ms_variance_decomposition": CommandSpec(
        "Markov-switching BVAR: variance decomposition", "sbvar.paths",
        "Gives each shock's share of the forecast error variance in the model of ms_estimation.",
        "ms_variance_decomposition(horizon = 20);",
        (), uses=(), arguments=AS_IN_DYNARE),
}
# fmt: on
