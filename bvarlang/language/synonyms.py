"""What other programs and textbooks call our commands and options, so that a message can name ours."""


def _by_synonym(table: dict[str, str]) -> dict[str, str]:
    return {synonym: ours for ours, synonyms in table.items() for synonym in synonyms.split()}


# Without their prefix bvar_.
COMMAND_SYNONYMS = _by_synonym(
    {
        "bvar_irf": "responses response impulse impulses impulse_response impulse_responses irfs oirf",
        "bvar_forecast": "predict prediction project fanchart fan_chart",
        "bvar_estimate": "fit run model var estimation summary coefficients posterior sample",
        "bvar_fevd": "variance_decomposition variance vardec vd",
        "bvar_shock_decomposition": "historical historical_decomposition history hd decomposition",
        "bvar_density": "lags lag_selection select marginal_likelihood likelihood evidence",
        "bvar_conditional_forecast": "scenario conditional",
        "bvar_evaluate": "backtest rmse accuracy",
        "bvar_describe": "plot graph",
    }
)
LAG_SYNONYMS = frozenset({"lags", "lag", "nlags", "nlag", "n_lags", "p", "order", "lag_order", "maxlag"})
HORIZON_SYNONYMS = frozenset({"horizon", "horizons", "h", "steps", "nsteps", "n_ahead", "ahead", "periods"})
OPTION_SYNONYMS = _by_synonym(
    {
        "bvar_replic": "draws ndraws n_draws ndraw nsim reps replic replications iterations mh_replic",
        "bvar_burnin": "burn burnin burn_in nburn warmup mh_drop",
        "bvar_chains": "chains nchains mh_nblocks",
        "conf_sig": "confidence conf level ci alpha bands band coverage",
        "datafile": "data file filename dataset",
        "xls_sheet": "sheet",
        "bvar_prior": "prior",
        "bvar_prior_tightness": "lambda lambda1 tightness shrinkage",
        "identification": "scheme ident identify",
        "first_obs": "start from begin",
        "last_obs": "end to stop until",
        "exogenous": "exog exo",
    }
)
