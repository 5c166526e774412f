"""`options_` and `M_` as the MATLAB lines of a model file see them."""

import numpy as np
import pytest
from support import EXAMPLES, fault_of, run_text, warnings_of

HEAD = "var y p; varobs y p;\noptions_.datafile = 'us_macro';\n"
DSGE = HEAD + "varexo e; parameters rho;\n"


def density(text):
    return run_text(text + "\nbvar_density 2;").oo_["bvar"]["log_marginal_data_density"].tolist()


def first_row(text):
    """The value of an expression, by way of the sample that it starts."""
    found = run_text(text + "\nbvar_density 1;").oo_["bvar"]
    return 204 - (found["posterior"][0]["df"] - found["prior"][0]["df"])


@pytest.mark.parametrize(
    "lines",
    [
        "[info, oo_, options_] = stoch_simul(M_, options_, oo_, var_list_);",
        "for r = f(1)\n[info, oo_, options_, M_] = stoch_simul(M_, options_, oo_, []);\nend",
        "[dr, info, M_, options_, oo_] = resol(0, M_, options_, oo_);",
        "verbatim;\nstoch_simul(M_, options_, oo_, var_list_);\nend;",
        "x = eval('oo_.irfs.y_e');",
        "for k = 1:f(1), z(k) = eval(['oo_.irfs.y_e' num2str(k)]); end",
        "model; y = y(-2); end;\nfor k = 1:M_.endo_nbr, eval([M_.endo_names{k} '_ss = 1;']); end",
        "fn = fieldnames(oo_.irfs); plot(eval(['oo_.irfs.' fn{1}]));",
        "for k = f(1), eval(sprintf('irf_%s = oo_.irfs.%s;', g(k), g(k))); end",
        "for k = 1:f(1), plot(eval([names{k} '_e'])); end",
        "for k = 1:M_.param_nbr, assignin('base', M_.param_names{k}, M_.params(k)); end",
        "[info, oo_, new] = stoch_simul(M_, options_, oo_, []); options_.bvar_prior_tau = 1; options_ = new;",
        "old = options_; options_.bvar_prior_tau = 1; [info, oo_, options_] = stoch_simul(M_, old, oo_, []);",
        "priors;\n// the shocks\nstderr e, inv_gamma_pdf, 1, 2;\nrho, beta_pdf, 0.5, 0.1;\nend;",
        "priors;",
        "bvar_shocks = [1 2];\nbvar_shocks(1, 2);\nbvar_shocks;",
        "my_steady_state;\nvar_steady_state;\nvar_derived;",
    ],
)
def test_lines_that_leave_the_options_alone(lines):
    start = DSGE + "options_.bvar_prior_tau = 7;\n"
    assert density(start + lines) == density(start)


@pytest.mark.parametrize(
    ("text", "is_assigned"),
    [
        ("['x' f(1) ' = 1;']", True),
        ("['x' num2str(f(1)) '(2) = 1;']", True),
        ("['z = 1; x2.' f(1) ' = 1;']", True),
        ("['[z, x' num2str(f(1)) '] = g(1);']", True),
        ("['z' f(1) ' = x2;']", False),
        ("[deblank(M_.endo_names{f(1)}) '_ss = 1;']", False),
    ],
)
def test_an_eval_that_is_known_in_part_assigns_the_names_that_fit(text, is_assigned):
    lines = f"{HEAD}x2 = 9;\neval({text});\noptions_.first_obs = x2;"
    if is_assigned:
        assert "first_obs cannot be worked out" in fault_of(lines + "\nbvar_density 1;")
    else:
        assert first_row(lines) == 9


def test_a_function_may_hand_the_global_options_to_a_solver(tmp_path):
    lines = "global M_ oo_ options_\n[info, oo_, options_] = stoch_simul(M_, options_, oo_, []);"
    (tmp_path / "welfare.m").write_text(f"function w = welfare(x)\n{lines}")
    command = f"bvar_density(datafile = '{EXAMPLES / 'us_macro'}') 2;"
    text = f"{HEAD}w = fminsearch(@welfare, 1) + welfare(2);\n{command}"
    assert run_text(text, folder=tmp_path).oo_["bvar"]["log_marginal_data_density"].tolist() == density(HEAD)


def test_results_outlast_a_solver():
    lines = "bvar_density 1;\n[info, oo_] = stoch_simul(M_, options_, oo_, []);\n"
    assert (
        first_row(HEAD + lines + "options_.first_obs = 9 + numel(oo_.bvar.prior); options_.nobs = NaN;") == 10
    )


def test_the_end_of_the_file_closes_verbatim():
    found = run_text(HEAD + "verbatim;\nlags = 2;\nbvar_density(lags)\n").oo_["bvar"]
    assert found["log_marginal_data_density"].tolist() == density(HEAD)


@pytest.mark.parametrize(
    "line",
    [
        "x = eval(f(1));",
        "eval(['options_.' f(1) ' = 1;']);",
        "eval(['opt' f(1)]);",
        "eval(['x = 1; ' f(1)]);",
        "eval(sprintf('%s = 1', f(1)));",
        "eval(['options_.a' num2str(f(1)) ' = 1;']);",
    ],
)
def test_an_unknown_eval_is_blamed_for_the_options(line):
    fault = fault_of(f"{HEAD}{line}\nbvar_density 2;")
    assert ":3:1: error: this line may change options_" in fault
    assert "`eval`" in fault and "below the BVAR commands" in fault and "bvar_prior" not in fault


@pytest.mark.parametrize("name", ["'options_'", "f(1)"])
def test_assignin_may_replace_the_options(name):
    assert "may change options_" in fault_of(f"{HEAD}assignin('base', {name}, 1);\nbvar_density 2;")


def test_a_solver_of_the_users_own_may_change_the_options(tmp_path):
    (tmp_path / "resol.m").write_text("function o = resol(o)\no.nobs = 3;")
    text = HEAD + "options_ = resol(options_);\nbvar_density 2;"
    assert "may change options_" in fault_of(text, folder=tmp_path)


@pytest.mark.parametrize(
    ("model", "expression", "expected"),
    [
        ("model; y = rho*y(-1) + p(+1) + exp(2)*e; end;", "M_.endo_nbr", 2),
        ("model; y = y(-3); /* */ end;", "M_.orig_endo_nbr", 2),
        ("model; y = y(-3); end;", "2 + strcmp(M_.endo_names{2}, 'p')", 3),
        ("model; y = e; // y(-3)\nend;", "M_.endo_nbr", 2),
        ("model; c|e = u|x + v|x + beta|p; end;", "M_.endo_nbr + 10*M_.exo_nbr + 50*M_.param_nbr", 133),
    ],
)
def test_symbols_that_are_certain(model, expression, expected):
    assert first_row(f"{DSGE}{model}\noptions_.first_obs = {expression};") == expected


def test_symbols_of_later_lines_count():
    assert first_row(HEAD + "options_.first_obs = M_.endo_nbr;\nvar u r;") == 4


@pytest.mark.parametrize(
    ("model", "expression"),
    [
        ("model; y = y(-2); end;", "M_.endo_nbr"),
        ("model; y = p( +2 ); end;", "numel(M_.endo_names)"),
        ("model; y = e(-1); end;", "numel(M_.endo_names{end})"),
        ("model; y = diff(p); end;", "numel(M_.endo_names{3})"),
        ("var(log) u;", "M_.endo_nbr"),
        ("ramsey_model;", "M_.param_nbr"),
        ("change_type(var) rho;", "M_.param_nbr"),
    ],
)
def test_symbols_that_dynare_may_add_to(model, expression):
    assert "`M_`" in fault_of(f"{DSGE}{model}\noptions_.first_obs = 9 + {expression};\nbvar_density 1;")


OWN_FIELDS = [
    "options_.label = 'Run 1'; x = numel(options_.label) + 2;",
    "options_.label.y = 7; x = options_.label.y;",
    "options_.at = 7; x = options_.at;",
    "options_.at = 0.7; x = 10*options_.at;",
    "options_.gaps = [3 4]; x = sum(options_.gaps);",
    "options_.bootstrap = 7; x = options_.bootstrap;",
    "options_.bootstrap.draws = 7; x = options_.bootstrap.draws;",
    "options_.bootstrap = struct('draws', 7); x = options_.bootstrap.draws;",
    "options_.irf_shocks = {'e', 'u'}; x = 5 + numel(options_.irf_shocks);",
    "options_.volatility = f(1); x = 7;",
    "options_.volatility = 7; old = options_; options_ = f(1); options_ = old; x = options_.volatility;",
    "options_.labels = 3; options_.gap = 4; x = options_.labels + options_.gap;",
    "options_.unit_free = 1; options_.volatility_df = 6; x = options_.unit_free + options_.volatility_df;",
    "options_.graph_style = 'k--'; options_.pandemic_start = 7; x = options_.pandemic_start;",
    "stoch_simul(irf_shocks = (e), irf = 3);\nx = 7;",
]


@pytest.mark.parametrize("lines", OWN_FIELDS)
def test_a_files_own_fields_of_options_change_no_figure(lines):
    def responses(lines):
        tail = "\noptions_.bvar_prior_tau = x;\nbvar_irf(bvar_replic = 20, irf = 3) 1;"
        return run_text(DSGE + lines + tail).oo_["bvar"]["irf"]["Mean"]

    np.testing.assert_equal(responses(lines), responses("x = 7;"))


def test_a_value_that_an_option_cannot_take_is_warned_of():
    (warning,) = warnings_of(HEAD + "options_.gaps = 3;\nbvar_density 1;")
    assert "options_.gaps has no effect" in warning
    assert not warnings_of(HEAD + "options_.irf_shocks = 3; options_.label = 4;\nbvar_density 1;")
