"""Our blocks."""

import math

import pytest


def series(name, shift=0, quoted=False):
    return ("Series", name, shift, quoted)


def operation(symbol, *operands):
    return ("Operation", symbol, list(operands))


def span(first, last=None):
    ends = [("Date", end) if isinstance(end, str) else end for end in (first, last or first)]
    return ("Span", *ends)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("100*diff(log(G))", operation("*", 100, ("Call", "diff", [("Call", "log", [series("G")])]))),
        ("a - b - c", operation("-", operation("-", series("a"), series("b")), series("c"))),
        ("a + b ./ c", operation("+", series("a"), operation("/", series("b"), series("c")))),
        ("-a^-2", operation("-", operation("^", series("a"), -2))),
        ("(a^2)^3", operation("^", operation("^", series("a"), 2), 3)),
        ("CPI(-4)", series("CPI", -4)),
        ("'IV!GSCPI@NY'(+1)", series("IV!GSCPI@NY", 1, True)),
        ("diff(x, 4)", ("Call", "diff", [series("x"), 4])),
        ("exp(1)", ("Call", "exp", [1])),
        ("exp(-1)", series("exp", -1)),
        ("inf", series("inf")),
        ("dummy(2020Q2:2020Q3, 7)", ("Dummy", [span("2020Q2", "2020Q3"), span(7)])),
    ],
)
def test_data_expressions(parse, text, expected):
    assert parse.statements(f"BVAR_DATA; x = {text}; // c\nEND;") == [
        ("DataBlock", [("Definition", "x", expected)])
    ]


def test_a_series_may_be_named_like_a_keyword(parse):
    ((_, lines),) = parse.statements("bvar_data;\n data = a;\n estimation = 2*data;\nend;")
    assert [line[1] for line in lines] == ["data", "estimation"]


def test_sign_restrictions(parse):
    text = "bvar_sign_restrictions; r(1:6, 9), m, +; y(inf), d, 0; inf, d, –; p, d, [-inf, 0.5]; end;"
    assert parse.statements(text)[0][1] == [
        ("SignLine", ("Response", "r", [span(1, 6), span(9)]), "m", "+", "r(1:6, 9)"),
        ("SignLine", ("Response", "y", [span(math.inf)]), "d", "0", "y(inf)"),
        ("SignLine", ("Response", "inf", []), "d", "-", "inf"),
        ("SignLine", ("Response", "p", []), "d", [-math.inf, 0.5], "p"),
    ]


def test_narrative_restrictions(parse):
    text = "bvar_narrative_restrictions; m, 1979M10:1979M12, overwhelming(r); m, 5, -; end;"
    assert parse.statements(text)[0][1] == [
        ("NarrativeLine", "m", span("1979M10", "1979M12"), "overwhelming", "r"),
        ("NarrativeLine", "m", span(5), "-", None),
    ]


def test_instruments(parse):
    assert parse.statements("bvar_instruments; m, gs1, ff4; o, p, 'IV!a b'; end;")[0][1] == [
        ("InstrumentLine", "m", "gs1", "ff4"),
        ("InstrumentLine", "o", "p", ("Quoted", "IV!a b")),
    ]


def test_paths(parse):
    text = "conditional_forecast_paths; var r; periods 1:4, 5 6 7:8 2020Q1;"
    text += "values 0.25 -1, (a + f(1)), [1 2] 1/4; end;"
    periods = [span(1, 4), span(5), span(6), span(7, 8), span("2020Q1")]
    assert parse.statements(text)[0][1] == [
        ("PathLine", "r", periods, [0.25, -1, "(a + f(1))", ("Vector", [1, 2]), 0.25])
    ]


@pytest.mark.parametrize(
    ("block", "lines", "start", "form"),
    [
        ("bvar_data", "x = Real GDP;", "2:10: 'GDP' does not belong", "NAME = EXPRESSION"),
        ("bvar_data", "x = a\ny = b;", "2:6: a ; is missing", ""),
        ("bvar_data", "x = a(-1.5);", "2:7: a lag or lead is one whole number", "a(-4)"),
        ("bvar_data", "x = a^-b^c;", "2:6: a^b^c", ""),
        ("bvar_data", "x = a" + "+a" * 300 + ";", "2:406: this expression chains more than 200", ""),
        ("bvar_sign_restrictions", "y, m, > 0;", "2:7: '>' does not belong", "SHOCK, RESTRICTION"),
        ("bvar_sign_restrictions", "y, m, 1;", "2:7: 1 is not a restriction", "+, -, 0"),
        ("bvar_sign_restrictions", "y, m, [1];", "2:7: bounds are two numbers", ""),
        ("bvar_sign_restrictions", "y, m, +\np, m, -;", "2:8: a ; is missing", ""),
        ("bvar_sign_restrictions", "y, m, +", "2:8: a ; is missing", ""),
        ("bvar_narrative_restrictions", "m, +;", "2:4: '+' does not belong", "SHOCK, DATE"),
        ("bvar_instruments", "m, r;", "2:5: this statement ends too early", "INSTRUMENT"),
        ("conditional_forecast_paths", "var r; values 1;", "2:8: periods is missing before", "var r;"),
        ("conditional_forecast_paths", "var r; periods 1;", "2:8: values is missing after", "var r;"),
        ("conditional_forecast_paths", "var r; periods 1-4; values 1;", "2:17: '-' does not belong", "1:4"),
    ],
    ids=lambda text: text[:30],
)
def test_faults_show_the_form(parse, block, lines, start, form):
    fault = parse.fault(f"{block};\n{lines}\nend;")
    assert fault.startswith(start)
    assert form in fault


def test_each_faulty_line_has_its_own_fault(parse):
    program = parse.program("bvar_instruments;\na;\nm, r, z;\nb;\nend;")
    assert [fault.position.line for fault in program.faults] == [2, 4]
