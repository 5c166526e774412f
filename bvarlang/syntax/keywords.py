"""The words that begin a statement: ours, and those of Dynare 5 and 6 that are passed over."""

from bvarlang.language import commands
from bvarlang.language.statements import STATEMENTS

COMMANDS = tuple(name for name, spec in commands.COMMANDS.items() if spec.arguments != commands.AS_IN_DYNARE)
BLOCKS = tuple(name for name, spec in STATEMENTS.items() if spec.is_block)
TAKES_SCHEME = "bvar_irf"  # as the second argument of Dynare's call
WITHOUT_LAGS = frozenset(
    name
    for name, spec in commands.COMMANDS.items()
    if spec.arguments in (commands.ON_RESULTS, commands.ON_SERIES)
)
_RELEASES = {name: spec.release for name, spec in commands.COMMANDS.items()} | {
    name: spec.release for name, spec in STATEMENTS.items()
}
# Files that are older than these words may have scripts and functions with these names, or names like them.
ADDED_LATER = frozenset(
    name for name, release in _RELEASES.items() if release > 1 and name.startswith("bvar_")
)


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# The options that Dynare's own commands leave set for ours.
STICKY_OPTIONS = {
    "estimation": _words("""
        datafile xls_sheet xls_range first_obs nobs presample prefilter loglinear logdata forecast irf
        nograph graph_format"""),
    **dict.fromkeys(
        ["stoch_simul", "osr", "ramsey_policy", "discretionary_policy"],
        _words("irf nograph graph_format loglinear"),
    ),
    **dict.fromkeys(
        ["calib_smoother", "dynare_sensitivity", "sensitivity"],
        _words("datafile xls_sheet xls_range first_obs nobs presample prefilter loglinear"),
    ),
    **dict.fromkeys(
        ["shock_decomposition", "realtime_shock_decomposition"],
        _words("datafile xls_sheet xls_range first_obs nobs"),
    ),
}
# Those whose options are kept, since they bear on `nobs` if they do not stick themselves.
WITH_OPTIONS = frozenset({*STICKY_OPTIONS, "data"})
# Those that read the data, which fixes `first_obs` and `nobs`, and switches the constant back on.
DATA_READERS = _words("estimation calib_smoother dynare_sensitivity sensitivity")
MAIN_DSGE_COMMANDS = ("estimation", "stoch_simul")

DECLARATIONS = _words("var varexo varexo_det parameters trend_var log_trend_var model_local_variable")

DSGE_BLOCKS = _words("""
    deterministic_trends endval epilogue estimated_params estimated_params_bounds estimated_params_init
    estimated_params_remove filter_initial_state generate_irfs heteroskedastic_shocks histval homotopy_setup
    init2shocks initval irf_calibration matched_irfs matched_irfs_weights matched_moments model model_replace
    moment_calibration mshocks observation_trends occbin_constraints optim_weights osr_params_bounds
    pac_target_info priors perfect_foresight_controlled_paths ramsey_constraints shock_groups shocks
    steady_state_model svar_identification""")

DSGE_COMMANDS = _words("""
    calib_smoother change_type check compilation_setup conditional_forecast data det_cond_forecast
    discretionary_policy dsample dynare_sensitivity dynasave dynatype estimation evaluate_planner_objective
    extended_path external_function forecast histval_file identification initial_condition_decomposition
    initval_file load_params_and_steady_state markov_switching method_of_moments model_comparison
    model_diagnostics model_info model_options model_remove ms_compute_mdd ms_compute_probabilities
    ms_estimation ms_forecast ms_irf ms_simulation ms_variance_decomposition occbin_graph occbin_setup
    occbin_solver occbin_write_regimes osr osr_params pac_model perfect_foresight_setup
    perfect_foresight_solver perfect_foresight_with_expectation_errors_setup
    perfect_foresight_with_expectation_errors_solver periods planner_objective plot_conditional_forecast
    plot_shock_decomposition posterior_function predetermined_variables print_bytecode_dynamic_model
    print_bytecode_static_model prior_function ramsey_model ramsey_policy realtime_shock_decomposition resid
    rplot save_params_and_steady_state sbvar sensitivity set_time shock_decomposition simul smoother2histval
    squeeze_shock_decomposition steady stoch_simul svar svar_global_identification_check
    trend_component_model unit_root_vars var_expectation_model var_model var_remove varexobs
    write_latex_dynamic_model write_latex_original_model write_latex_static_model
    write_latex_steady_state_model""")

# Dynare's other commands for VARs: those of Sims and Zha, with and without Markov switching.
OTHER_VAR_STATEMENTS = frozenset(
    {"sbvar", "svar", "svar_identification", "svar_global_identification_check", "markov_switching"}
    | {command for command in DSGE_COMMANDS if command.startswith("ms_")}
)

# Statements that a result depends on, which a missing `;` or `end;` must never hide.
ESSENTIAL = frozenset({*COMMANDS, *BLOCKS, *MAIN_DSGE_COMMANDS, "varobs"})

KEYWORDS = ESSENTIAL | DECLARATIONS | DSGE_BLOCKS | DSGE_COMMANDS | {"verbatim"}

# Keywords that also make natural names for a series, a shock or a parameter.
PLAUSIBLE_NAMES = _words("""
    check data forecast identification osr periods priors resid sbvar sensitivity shocks simul steady svar""")
