"""Declarations, Dynare's other statements, MATLAB lines and comments."""

import pytest

from bvarlang.syntax.keywords import DSGE_BLOCKS, DSGE_COMMANDS, OTHER_VAR_STATEMENTS


def test_declarations_keep_their_labels(parse):
    text = r"""VAR(deflator = A(-1)) y $y; 100\%$ (unit = 'a', long_name = 'Output; 100% (real)'), p % c
                 r (long_name = 'On two
lines') data; varobs y, p;"""
    symbols = [("y", "Output; 100% (real)"), ("p", None), ("r", "On two lines"), ("data", None)]
    assert parse.statements(text) == [
        ("Declaration", "var", [("Symbol", *symbol) for symbol in symbols]),
        ("Varobs", ["y", "p"]),
    ]


def test_other_ways_to_declare_a_variable(parse):
    found = parse.statements("change_type(var) a; model; c|e = 1; // d|e\n [endogenous = 'k'] k = 1; end;")
    assert [[symbol[1] for symbol in node[2]] for node in found if node[1] == "var"] == [["a"], ["c", "k"]]


def test_every_dsge_statement_is_passed_over(parse):
    commands, blocks = (
        sorted(words - {"change_type", "priors"} - OTHER_VAR_STATEMENTS)
        for words in (DSGE_COMMANDS, DSGE_BLOCKS)
    )
    text = "".join(f"{name.upper()}(a = ('b;', [1; 2]))\n y;\n" for name in commands)
    text += "".join(
        f"{name};\n[name = 'end;'] var e; /* end; */ y = (x(end)'); % end;\nEnd ;" for name in blocks
    )
    assert [node[1] for node in parse.statements(text)] == commands + blocks


def test_priors_and_objectives_are_passed_over(parse):
    text = "parameters a b; a.prior(shape = beta,\n mean = 1); std(e).options(init = 1);"
    text += "[a, b].prior(x = [1 2]); planner_objective\n log(c)\n + 1;"
    assert parse.kinds(text) == ["parameters", "prior", "options", "prior", "planner_objective"]


def test_estimation_gives_its_plain_options(parse):
    text = "estimation(DataFile = '../a,b.xls', odd = f(1, 2), xls_range = B2:D9, nobs = [5:6], nograph) y;"
    assert [option[1:] for option in parse.statements(text)[0][2]] == [
        ("datafile", ("Quoted", "../a,b.xls")),
        ("xls_range", "B2:D9"),
        ("nobs", ("Vector", [5, 6])),
        ("nograph", None),
    ]


@pytest.mark.parametrize("text", ["estimation(nobs = f(1));", "estimation(optim = ('a', 1) nobs = 3);"])
def test_a_sticky_option_is_never_lost(parse, text):
    assert "cannot read nobs" in parse.fault(text)


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("close all\nclc; x = 1 % c", ["close all", "clc; x = 1"]),
        ("disp('it''s 100% // bvar_irf(4);') // c", ["disp('it''s 100% // bvar_irf(4);')"]),
        ("x = a'; y = [b.' 'c%']; % it's", ["x = a'; y = [b.' 'c%'];"]),
        ("x = 1 + ... bvar_density 4;\n2", ["x = 1 +  2"]),
        ("x = [1 2\nforecast 4];", ["x = [1 2", "forecast 4];"]),
        ("x\u00a0= ‘a’ # Octave's comment", ["x = 'a'"]),
        ("data = 1\ndata(2)\nforecast(:, 1) = 2;", ["data = 1", "data(2)", "forecast(:, 1) = 2;"]),
        ("SET_DYNARE_SEED(3);", ["set_dynare_seed(3);"]),
        (
            "verbatim;\nvar(x)\nif a\n  steady\nend\nx = y(1:end); end;",
            ["var(x)", "if a", "steady", "end", "x = y(1:end);"],
        ),
        ("%{\nx = 1\n  %{\n  %}\ny = 2\n%}\nz = 3\n%{ not alone\nw = 4", ["z = 3", "w = 4"]),
    ],
)
def test_matlab_lines(parse, text, lines):
    assert parse.statements(text) == lines


@pytest.mark.parametrize(
    "line",
    [
        *(
            "bvar_x = 3;",
            "bvar_irf = 3;",
            "bvar_forcast(2) = 3;",
            "bvar_sample;",
            "var_data;",
            "help bvar_irf",
        ),
        *("bvar_toolbox(4);", "bvar_plot(x, 2);", "svar_irf(A, B);", "subplot 211"),
    ],
)
def test_matlab_that_resembles_our_commands(parse, line):
    assert parse.statements(line) == [line]


def test_a_parameter_is_set_up_to_its_semicolon(parse):
    text = "a = 0.3 + // c\n 2*\n b; steady; b = [1; 2]';"
    assert parse.statements(text, declared=["a", "b"]) == [
        "a = 0.3 + 2* b;",
        ("DsgeStatement", "steady", []),
        "b = [1; 2]';",
    ]


@pytest.mark.parametrize(
    ("text", "kinds"),
    [
        ("for i=1:3; bvar_density 2; end", ["for i=1:3;", "bvar_density", "end"]),
        ("for i=1:3, bvar_irf(i), end", ["for i=1:3,", "bvar_irf", "end"]),
        ("if a bvar_irf 2; else bvar_fevd 3; end", ["if a", "bvar_irf", "else", "bvar_fevd", "end"]),
        ("clc; var y; x = y'; varobs y;", ["clc;", "var", "x = y';", "Varobs"]),
        ("verbatim; bvar_irf(4); end;", ["bvar_irf"]),
    ],
)
def test_our_statements_are_split_from_matlab(parse, text, kinds):
    assert parse.kinds(text) == kinds
    assert not parse.program(text).faults


def test_a_block_comment_that_dynare_would_run_gets_a_warning(parse):
    messages = []
    assert parse.statements("\n%{\nbvar_density 4;\n%}", notify=messages.append) == []
    assert [(message.level, message.position.line) for message in messages] == [("warning", 2)]


@pytest.mark.parametrize(
    ("text", "intended"),
    [
        ("bvar_forcast(forecast = 4,\n nograph) 4;", "bvar_forecast"),
        ("bvar_ifr(4)", "bvar_irf"),
        ("bvra_density 4;", "bvar_density"),
        ("bvar density 4;", "bvar_density"),
        ("fevd 4;", "bvar_fevd"),
        ("for i = 1:2, bvar_densty 2; end", "bvar_density"),
        ("bvar_sign_restriction;\n y, m, +;\nend;", "bvar_sign_restrictions"),
        ("bvar_narrative;\nend;", "bvar_narrative_restrictions"),
        ("conditional_forecast_path;\nvar r; periods 1; values 1;\nend;", "conditional_forecast_paths"),
        ("varob y p;", "varobs"),
        ("estimaton(datafile = us);", "estimation"),
    ],
)
def test_near_misses(parse, text, intended):
    text += "\nbvar_evaluate 4;"
    assert parse.fault(text).endswith(f"Did you mean {intended}?")
    assert parse.kinds(text)[-1] == "bvar_evaluate"


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("steady", "1:7: a ; is missing"),
        ("steady % c\ntau = 3;", "1:7: a ; is missing"),
        ("steady\noptions_.irf = 3;", "1:7: a ; is missing"),
        ("check\nset_dynare_seed(3);", "1:6: a ; is missing"),
        ("var y\nvarobs y;", "1:6: a ; is missing"),
        ("varobs y", "1:9: a ; is missing"),
        ("parameters a; a = 1\nrng(1);", "1:20: a ; is missing"),
        ("bvar_density 4", "1:15: a ; is missing"),
        ("bvar_density 4\ndisp(1);", "1:15: a ; is missing"),
        ("estimation(datafile = a,", "1:11: this ( is never closed"),
        ("model;\ny = 1;", "1:1: the model block has no end; Add end; before line 3."),
        ("model;\ny = 1;\nend", "3:4: a ; is missing"),
        ("model;\ny = 1;\nshocks;\nend;", "1:1: the model block has no end; Add end; before line 3."),
        ("bvar_data\nend;", "1:10: a ; is missing"),
        ("bvar_data;\nx = a;\nclose all", "1:1: the bvar_data block has no end;"),
        (
            "verbatim;\nvarobs y;\nshocks;\nend;",
            "1:1: the verbatim block has no end; Add end; before line 2.",
        ),
        ("steady; @#define a = 1", "1:9: a macro directive must begin its line"),
    ],
)
def test_nothing_unfinished_hides_a_command(parse, text, start):
    text += "\nbvar_evaluate 4;"
    assert parse.fault(text).startswith(start)
    assert parse.kinds(text)[-1] == "bvar_evaluate"


@pytest.mark.parametrize("before", ["", "steady", "model;", "x = 1", "bvar_data;"])
def test_an_unclosed_comment(parse, before):
    assert parse.fault(f"{before} /* a\nbvar_density 4;").startswith(f"1:{len(before) + 2}: this comment")
