"""Our commands, and the values of their options."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bvarlang.language.commands import COMMANDS, ON_A_MODEL


def value(parse, text):
    ((_, _, [(_, _, found)], *_),) = parse.statements(f"bvar_density(x = {text}) 4;")
    return found


@pytest.mark.parametrize("name", [name for name, it in COMMANDS.items() if it.arguments == ON_A_MODEL])
def test_every_command_takes_options_lags_and_variables(parse, name):
    options = [("Option", "irf", 8), ("Option", "nograph", None)]
    assert parse.statements(f"{name.upper()} (IRF = 8,\n nograph) best y, P r;") == [
        ("Command", name, options, "best", None, ["y", "P", "r"])
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (".25D1", 2.5),
        ("1e-3", 0.001),
        ("5.", 5),
        ("1/4", 0.25),
        ("1 / 4 + 1", 1.25),
        ("(1+2)/4", 0.75),
        ("10-3-2", 5),
        ("-2^2", -4),
        ("2^-1", 0.5),
        ("\u22123", -3),
        ("Inf", math.inf),
        ("-inf", -math.inf),
        ("'it''s; 50% // so'", ("Quoted", "it's; 50% // so")),
        ('"a b"', ("Quoted", "a b")),
        ("‘Okun’s law’", ("Quoted", "Okun’s law")),
        ("“a\u00a0b”", ("Quoted", "a\u00a0b")),
        ("[0.8 .6, 1/4; 2^2]", ("Vector", [0.8, 0.6, 0.25, 4])),
        ("[1 -2]", ("Vector", [1, -2])),
        ("[1 - 2, 1-2 1+2*3]", ("Vector", [-1, -1, 7])),
        ("[-inf, 0]", ("Vector", [-math.inf, 0])),
        ("[1:3 10:-5:0]", ("Vector", [1, 2, 3, 10, 5, 0])),
        ("(a, b c)", ("Group", ["a", "b", "c"])),
        ("(inf, u)", ("Group", ["inf", "u"])),
        ("()", ("Group", [])),
    ],
)
def test_values(parse, text, expected):
    assert value(parse, text) == expected


@pytest.mark.parametrize(
    "text",
    [
        *("us_macro", "../data/us-macro.v2.csv", "C:\\data\\a.xls", "2020data", "2020-03-16.csv", "1e5.csv"),
        *("2020Q1_vintage", "2020/us", "C4:E64", "données", "inflation", "bvar_data", "data/bvar_irf", "end"),
    ],
)
def test_bare_words_stay_as_written(parse, text):
    assert value(parse, text) == text


@pytest.mark.parametrize(
    "text", ["1984Q1", "1979m10", "1990Y", "1990-Q1", "2020-03-16", "2020-03", "2020/3/16", "1/4/1990"]
)
def test_dates_are_never_arithmetic(parse, text):
    assert value(parse, text) == ("Date", text)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_number_is_read_exactly(parse, number):
    assert value(parse, repr(number)) == number
    assert value(parse, f"[1 {number!r}]") == ("Vector", [1, number])


@pytest.mark.parametrize(
    ("text", "lags", "scheme"),
    [
        ("bvar_irf(4);", 4, None),
        ("bvar_irf( 4 ) % no semicolon", 4, None),
        ("bvar_irf(best)", "best", None),
        ("bvar_irf(4, 'SquareRoot')", 4, ("Quoted", "SquareRoot")),
        ("bvar_irf(best,\n ‘Cholesky’),", "best", ("Quoted", "Cholesky")),
        ("bvar_irf(4, ...\n 'Cholesky');", 4, ("Quoted", "Cholesky")),
        ("bvar_irf(lags(i) + 1, schemes{i})", "lags(i) + 1", "schemes{i}"),
    ],
)
def test_call_forms_need_no_semicolon(parse, text, lags, scheme):
    assert parse.statements(f"{text}\nx = 1") == [("Command", "bvar_irf", [], lags, scheme, []), "x = 1"]


def test_a_flag_is_no_call_when_the_lags_follow_on_the_next_line(parse):
    assert parse.statements("bvar_irf(nograph) // c\n 4;") == [
        ("Command", "bvar_irf", [("Option", "nograph", None)], 4, None, [])
    ]


def test_text_and_positions(parse):
    (command,) = parse.program("\n  bvar_irf(a = 'x  y', /* c */ % d\n\tb = 2) 4;").statements
    assert command.text == "bvar_irf(a = 'x  y', b = 2) 4;"
    places = command.position, command.options[1].position, command.lags.position
    assert list(map(str, places)) == ["model.mod:2:3", "model.mod:3:2", "model.mod:3:9"]
    assert command.lags.position.text == "\tb = 2) 4;"


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("bvar_density(a = 1);", "1:20: the number of lags is missing"),
        ("bvar_density(a = 1 b = 2) 4;", "1:20: a comma is missing before b"),
        ("bvar_density(a = ) 4;", "1:18: a value is missing"),
        ("bvar_density(a = 0,5) 4;", "1:20: '5' does not belong here Write decimals with a point"),
        ("bvar_density(a = 'x) 4;", "1:18: this quote is never closed"),
        ("bvar_density(a = 1 4;", "1:13: this ( is never closed"),
        ("bvar_density(a = ([1", "1:19: this [ is never closed"),
        ("bvar_density(a = my data.csv) 4;", "1:21: 'data.csv' does not belong here"),
        ("bvar_density(a = 1/0) 4;", "1:19: this arithmetic has no finite result"),
        ("bvar_density(a = 1e999) 4;", "1:18: this number is too large"),
        ("bvar_density(a = 2 * x) 4;", "1:22: a number is needed"),
        ("bvar_density(a = 2^3^2) 4;", "1:19: a^b^c"),
        ("bvar_density(a = [1:1e9]) 4;", "1:18: this range"),
        ("bvar_density(a = [1:]) 4;", "1:20: this range"),
        ("bvar_density 4；", "1:15: the character U+FF1B (fullwidth semicolon)"),
        ("bvar_fevd(4, 'Cholesky');", "1:14: only bvar_irf"),
        (
            "bvar_irf(a = " + "(" * 5000 + "1" + ")" * 5000 + ") 4;",
            "1:113: brackets are nested more than 100",
        ),
    ],
    ids=lambda text: text[:40],
)
def test_faults(parse, text, start):
    assert parse.fault(text).startswith(start)


def test_every_fault_is_listed_and_the_rest_is_kept(parse):
    program = parse.program("bvar_density;\nbvar_irf(4);\nbvar_fevd(a =) 2;\nvarobs y;")
    assert [fault.position.line for fault in program.faults] == [1, 3]
    assert [statement.position.line for statement in program.statements] == [2, 4]


def test_reading_stops_after_a_hundred_faults(parse):
    faults = parse.program("bvar_density;\n" * 500).faults
    assert len(faults) == 101
    assert "more than 100 faults" in faults[-1].message


def test_a_comparison_has_labels_and_no_lags(parse):
    assert parse.statements("BVAR_COMPARE(nograph) a, 'b c'\n best;") == [
        ("Command", "bvar_compare", [("Option", "nograph", None)], None, None, [], ["a", "b c", "best"])
    ]


@pytest.mark.parametrize("rest", ["", " a", " 4 a b", " a b 4", "(a)", "(a, b)", "('a', 'b')"])
def test_a_faulty_comparison_shows_its_form(parse, rest):
    assert "bvar_compare baseline narrative; with no LAGS" in parse.fault(
        f"bvar_irf(label = a) 1; bvar_compare{rest};"
    )


def test_how_a_variable_is_observed(parse):
    ((_, _, symbols),) = parse.statements(
        "var y (observed_as = 'Sum', long_name = 'Y') p (observed_as = last);"
    )
    assert symbols == [("Symbol", "y", "Y", "sum"), ("Symbol", "p", None, "last")]


def test_a_list_of_files(parse):
    assert value(parse, "(GDPC1, 'a b.csv', data/c.csv)") == (
        "Group",
        ["GDPC1", ("Quoted", "a b.csv"), "data/c.csv"],
    )


def test_infinity_may_follow_a_blank_in_a_vector_and_is_still_a_name(parse):
    ((_, _, options, _, _, variables),) = parse.statements(
        "bvar_fevd(cycles = [6 inf], datafile = inf.csv) 4 inf;"
    )
    assert options == [("Option", "cycles", ("Vector", [6, float("inf")])), ("Option", "datafile", "inf.csv")]
    assert variables == ["inf"]
