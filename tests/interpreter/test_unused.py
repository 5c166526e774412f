"""What a line writes, it uses or says why not."""

import warnings

import pytest
from support import EXAMPLES, warnings_of

import bvarlang
from bvarlang.cli.arguments import execute
from bvarlang.common.errors import BvarWarning

HEAD = "var y p r; varobs y p r; options_.datafile = 'us_macro'; options_.bvar_replic = 50;\n"
SIGNS = "bvar_sign_restrictions; r, m, +; end;\n"
PATHS = "conditional_forecast_paths; var r; periods 1; values 0.2; end;\n"

IN_VAIN = [
    (
        "bvar_forecast(forecast = 2, cumulate = (y)) 1;",
        ":2: cumulate is ignored by bvar_forecast: it bears only on bvar_irf",
    ),
    ("bvar_forecast(forecast = 2, cumulate = (y)) 1; bvar_irf 1;", "cumulate is ignored by bvar_forecast"),
    ("bvar_lp(print_dummies, irf = 2) 1;", "print_dummies is ignored by bvar_lp"),
    ("bvar_fevd(shock_size = unit) 1;", "shock_size is ignored by bvar_fevd"),
    ("bvar_density(forecast = 8) 1;", "forecast is ignored by bvar_density: it bears only on bvar_forecast"),
    ("bvar_density(forecast = 8) 1;\nbvar_forecast(forecast = 2) 1;", ":2: forecast is ignored"),
    ("bvar_irf(irf = 4) 1;\nbvar_density(irf = 4) 1;", ":3: irf is ignored"),
    ("options_.difference = 4;\nbvar_irf 1;", ":2: difference is ignored by bvar_irf"),
    ("bvar_irf(bvar_burnin = 5) 1;", "bvar_burnin is ignored by bvar_irf: this model needs no Markov chain"),
    ("bvar_forecast(forecast = 1, at = 2000Q1) 1;", "at is ignored by bvar_forecast"),
    ("bvar_estimate(volatility_df = 5) 1;", "it takes volatility = student"),
    ("bvar_estimate(bvar_prior = minnesota, bvar_prior_tau = 2) 1;", "ignored under bvar_prior = minnesota"),
    ("for i = 1:3\nbvar_density(window = 9) 1;\nend", ":3: window is ignored"),
    (SIGNS + "bvar_irf 1; bvar_fevd 1;", ":2: this bvar_sign_restrictions block is not used"),
    (SIGNS + "bvar_irf(identification = cholesky) 1;", "that takes identification = sign or exact"),
    (
        SIGNS + "bvar_irf 1;\n" + SIGNS + "bvar_irf(identification = sign) 1;",
        ":2: this bvar_sign_restrictions",
    ),
    ("bvar_irf 1;\n" + SIGNS, ":3: this bvar_sign_restrictions block is not used: it must stand before"),
    (
        PATHS + "bvar_forecast(forecast = 2) 1;",
        "the path of r is not used: that takes bvar_conditional_forecast",
    ),
]


def checked(text, tmp_path, capsys):
    (tmp_path / "us_macro.csv").write_bytes((EXAMPLES / "us_macro.csv").read_bytes())
    (tmp_path / "m.mod").write_text(HEAD + text)
    assert execute(["check", str(tmp_path / "m.mod")]) == 0
    return [
        line.replace(" warning:", "") for line in capsys.readouterr().err.splitlines() if "warning" in line
    ]


@pytest.mark.parametrize(("text", "expected"), IN_VAIN)
def test_what_is_written_in_vain_warns_once_in_a_run_and_in_a_check(text, expected, tmp_path, capsys):
    for (warning,) in (warnings_of(HEAD + text), checked(text, tmp_path, capsys)):
        assert expected in warning


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("bvar_density(bvar_stable) 1;", "a density is that of the whole prior"),
        ("bvar_density(conf_sig = 0.9) 1;", "has no bands"),
        (PATHS + "bvar_conditional_forecast(forecast = 2, identification = longrun) 1;", "controlled_varexo"),
    ],
)
def test_some_reads_are_known_only_after_the_work(text, expected):
    (warning,) = warnings_of(HEAD + text)
    assert expected in warning


@pytest.mark.parametrize(
    "text",
    [
        "bvar_density(forecast = 8, conf_sig = 0.9, bvar_replic = 40) 1; bvar_forecast 1;",
        "bvar_irf(cumulate = (y), irf = 4) 1; bvar_fevd 1; bvar_forecast(forecast = 2) 1;",
        "bvar_forecast(forecast = 2, cumulate = (), nograph, graph_style = paper, label = a) 1;",
        "options_.irf = 20; stoch_simul(irf = 8); options_.ar = 2; bvar_density 1;",
        "options_.cumulate = {'y'}; bvar_density 1; bvar_irf 1;",
        SIGNS + "bvar_density 1; bvar_irf 1; bvar_irf(identification = sign) 1; bvar_irf(1, 'Cholesky');",
        SIGNS + "bvar_sign_restrictions; end; bvar_irf 1;",
        PATHS + "bvar_forecast(forecast = 2) 1; bvar_conditional_forecast 1;",
        "for s = {'cholesky', 'sign'}\n" + SIGNS + "bvar_irf(1, s{1});\nend",
        "bvar_density(irf = 4) 1;\nif oo_.bvar.log_marginal_data_density(1) < 1e9\nbvar_irf 1;\nend",
        "bvar_optimize(irf = 4) 1; bvar_irf best;",
    ],
)
def test_what_is_inherited_or_serves_a_later_command_is_silent(text, tmp_path, capsys):
    assert warnings_of(HEAD + text) == []
    assert checked(text, tmp_path, capsys) == []


def test_a_cell_may_hold_a_block_for_the_next_and_warns_only_of_its_own_lines():
    interpreter = bvarlang.Interpreter(folder=EXAMPLES)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        interpreter.execute(HEAD + SIGNS)
        interpreter.execute("bvar_irf(identification = sign, irf = 2) 1;")
    with pytest.warns(BvarWarning, match="window is ignored"):
        interpreter.execute("bvar_density(window = 9) 1;")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        interpreter.execute("bvar_density 1;")
