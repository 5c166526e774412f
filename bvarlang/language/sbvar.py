"""The options of Dynare's sbvar and Markov-switching statements. They hold for their own statement alone."""

from __future__ import annotations

from typing import Any

from bvarlang.common.records import dataclass
from bvarlang.language import kinds
from bvarlang.language.kinds import Choice, Mismatch, Real, Text, Whole


@dataclass(frozen=True)
class Several:
    """One value, or a vector of them."""

    each: kinds.Kind

    def describe(self) -> str:
        return f"{self.each.describe()}, or a vector of them"

    def convert(self, value: Any) -> tuple[Any, ...]:
        if value == ():
            raise Mismatch
        return tuple(map(self.each.convert, value if isinstance(value, tuple) else (value,)))


class PeriodsPerYear:
    def describe(self) -> str:
        return "4 or quarterly, or 12 or monthly"

    def convert(self, value: Any) -> int:
        if (value := {"quarterly": 4, "monthly": 12}.get(str(value).lower(), value)) not in (4, 12):
            raise Mismatch("The prior of Sims and Zha is defined for quarterly and monthly data.")
        return int(value)


class Tag:
    def describe(self) -> str:
        return "a name"

    def convert(self, value: Any) -> str:
        return f"{value:g}" if isinstance(value, float) else str(Text("a name").convert(value))


@dataclass(frozen=True)
class SbvarOption:
    kind: kinds.Kind
    default: Any = None


_FLAG, _POSITIVE, _TAG = SbvarOption(kinds.Flag(), False), Real(above=0), SbvarOption(Tag())
_TAGS = {"file_tag": _TAG, "output_file_tag": _TAG}
_MODEL = {
    "datafile": SbvarOption(kinds.Files()),
    "xls_sheet": SbvarOption(Text("a sheet's name or number", numbered=True)),
    "xls_range": SbvarOption(Text("a range of cells such as B2:D200")),
    "freq": SbvarOption(PeriodsPerYear(), 4),
    "initial_year": SbvarOption(Whole(1, 9999)),
    "initial_subperiod": SbvarOption(Whole(1, 12), 1),
    "final_year": SbvarOption(Whole(1, 99999)),
    "final_subperiod": SbvarOption(Whole(1, 12)),
    "nlags": SbvarOption(Whole(1, 1000)),
    "coefficients_prior_hyperparameters": SbvarOption(
        kinds.Numbers(("m1", "m2", "m3", "m4", "m5", "m6"), Real(least=0)), (1.0, 1.0, 0.1, 1.2, 1.0, 1.0)
    ),
    "alpha": SbvarOption(_POSITIVE, 1.0),
    "beta": SbvarOption(_POSITIVE, 1.0),
}
_SIMULATED = {
    **_TAGS,
    "simulation_file_tag": _TAG,
    "horizon": SbvarOption(Whole(1, 10_000), 12),
    "error_band_percentiles": SbvarOption(Several(Real(above=0, below=1)), (0.16, 0.5, 0.84)),
    "shock_draws": SbvarOption(Whole(1), 10_000),
    "shocks_per_parameter": SbvarOption(Whole(1), 10),
    "thinning_factor": SbvarOption(Whole(1), 1),
    "parameter_uncertainty": _FLAG,
    "regime": SbvarOption(Whole(1)),
    "regimes": _FLAG,
    "median": _FLAG,
}

OPTIONS: dict[str, dict[str, SbvarOption]] = {
    "markov_switching": {
        "chain": SbvarOption(Whole(1, 20)),
        "number_of_regimes": SbvarOption(Whole(1, 64)),
        "duration": SbvarOption(Several(Real(above=1))),
        "restrictions": SbvarOption(Several(Real(least=0)), ()),
    },
    "svar": {
        "chain": SbvarOption(Whole(1, 20)),
        "coefficients": _FLAG,
        "variances": _FLAG,
        "equations": SbvarOption(Several(Whole(1))),
    },
    "svar_global_identification_check": {},
    "sbvar": {
        **_MODEL,
        "restriction_fname": SbvarOption(Text("lower_cholesky or upper_cholesky")),
        "no_bayesian_prior": _FLAG,
        "forecast": SbvarOption(Whole(1, 2000), 4),
    },
    "ms_estimation": {
        **_MODEL,
        **_TAGS,
        "no_create_init": _FLAG,
        "specification": SbvarOption(Choice(("sims_zha", "none")), "none"),
    },
    "ms_simulation": {
        **_TAGS,
        "mh_replic": SbvarOption(Whole(1), 10_000),
        "drop": SbvarOption(Whole()),
        "thinning_factor": SbvarOption(Whole(1), 1),
        "save_draws": _FLAG,
    },
    "ms_compute_mdd": {**_TAGS, "simulation_file_tag": _TAG},
    "ms_compute_probabilities": {**_TAGS, "filtered_probabilities": _FLAG, "real_time_smoothed": _FLAG},
    "ms_irf": {**_SIMULATED, "filtered_probabilities": _FLAG},
    "ms_forecast": {**_SIMULATED, "data_obs_nbr": SbvarOption(Whole(), 0)},
    "ms_variance_decomposition": {**_SIMULATED, "filtered_probabilities": _FLAG, "no_error_bands": _FLAG},
}

# Other spellings, from other versions of Dynare.
SYNONYMS = {
    "percentiles": "error_band_percentiles",
    "number_of_states": "number_of_regimes",
    "mdd_proposal_draws": "proposal_draws",
    "mdd_use_mean_center": "use_mean_center",
}

# Options that change no result: for each statement their names, and what they do in Dynare.
WITHOUT_EFFECT = {
    "sbvar": (
        """vlist vlistlog vlistper aband apband foreband indxap indxparr indxovr indximf indxfore indxgforhat
        indxgimfhat indxgdls ninv nstd ncsk nstates indxscalesstates q_diag gsig2_lmdm eq_ms""",
        "bear only on the tables and graphs of Dynare's own, or on models with regimes",
    ),
    "ms_estimation": (
        """convergence_starting_value convergence_ending_value convergence_increment_value
        max_iterations_starting_value max_iterations_increment_value max_block_iterations
        max_repeated_optimization_runs function_convergence_criterion parameter_convergence_criterion
        number_of_large_perturbations number_of_small_perturbations max_number_of_stages
        number_of_posterior_draws_after_perturbation random_function_convergence_criterion
        random_parameter_convergence_criterion gsig2_lmdm""",
        "only tune Dynare's optimiser. Here the search always runs from several starts, to full precision",
    ),
    "ms_simulation": (
        "adaptive_mh_draws",
        "only tune Dynare's Metropolis steps. Here the sampler needs no tuning",
    ),
    "ms_compute_mdd": (
        "proposal_type proposal_lower_bound proposal_upper_bound proposal_draws use_mean_center",
        "only tune Dynare's proposal. Here it is fitted to the draws, and the result has a standard error",
    ),
}

# Options of Dynare's that would change the result, and are not supported. Switched off, they do no harm.
_RESTRICT_IN_THE_BLOCK = "Write the restrictions in a svar_identification block."
_SCENARIOS = "For a conditional forecast, use bvar_conditional_forecast."
UNSUPPORTED = {
    "cross_restrictions": "Restrict A0 and the lags separately.",
    "contemp_reduced_form": _RESTRICT_IN_THE_BLOCK,
    "no_bayesian_prior": "For maximum likelihood, use bvar_estimate(bvar_prior = ols, volatility = markov).",
    "free_parameters": "Results are those of the estimated parameters.",
    "real_pseudo_forecast": "For forecasts out of sample, use bvar_evaluate.",
    "data": "Name a file with datafile.",
    "dummy_obs": "The last two of coefficients_prior_hyperparameters weigh the dummy observations.",
    "flat_prior": "For no prior at all, write no_bayesian_prior.",
    "indxestima": "The model is always estimated.",
    "parameters": "It belongs to a Markov-switching DSGE model.",
    "number_of_lags": "It belongs to a Markov-switching DSGE model.",
    **dict.fromkeys(["cms", "ncms", "eq_cms", "tlindx", "tlnumber", "cnum"], _SCENARIOS),
}

# The help on the statements that only describe the model: what each does, and an example.
DESCRIPTIONS = {
    "svar_identification": (
        "Holds the restrictions of sbvar and ms_estimation. Lag 0 is A0, and equation j is its column j. "
        "Under lower_cholesky the first equation holds only the first variable; upper_cholesky "
        "is the reverse.",
        "svar_identification;\n  exclusion lag 0;\n  equation 1, p, r;\n  equation 2, r;\n"
        "  restriction equation 3, coeff(y, 1) = 2*coeff(p, 1);\nend;",
    ),
    "markov_switching": (
        "Declares a Markov chain for ms_estimation. Its regimes move only to their neighbours, and duration "
        "sets the prior of how long they last.",
        "markov_switching(chain = 1, number_of_regimes = 2, duration = 10);",
    ),
    "svar": (
        "Says what a Markov chain moves: the variances or the coefficients of some equations, or of all.",
        "svar(variances, chain = 1, equations = [1, 3]);",
    ),
}
