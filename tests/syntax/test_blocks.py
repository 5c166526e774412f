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
        ("dummy(2020Q1:END)", ("Dummy", [span("2020Q1", math.inf)])),
        ("only(x, 1991M1:2012M6)", ("Call", "only", [series("x")], [span("1991M1", "2012M6")])),
        ("omit(x, 2020-03 9:end)", ("Call", "omit", [series("x")], [span("2020-03"), span(9, math.inf)])),
        ("quarterly(x, sum)", ("Call", "quarterly", [series("x"), series("sum")])),
        ("season(2)", series("season", 2)),
        ("only(-1) - omit", operation("-", series("only", -1), series("omit"))),
        ("max(x, 2000-12)", ("Call", "max", [series("x"), operation("-", 2000, 12)])),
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
        ("SignLine", ("Response", "r", [span(1, 6), span(9)]), "m", "+"),
        ("SignLine", ("Response", "y", [span(math.inf)]), "d", "0"),
        ("SignLine", ("Response", "inf", []), "d", "-"),
        ("SignLine", ("Response", "p", []), "d", [-math.inf, 0.5]),
    ]


def response(name, *periods):
    return ("Response", name, list(periods))


def combination(symbol, *operands):
    return ("Combination", symbol, list(operands))


COEFFICIENT = ("Measure", "coeff", "y", [])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("y/p", combination("/", response("y"), response("p"))),
        ("r(1) -r(4)", combination("-", response("r", span(1)), response("r", span(4)))),
        (
            "-y + 1/2^2*COEFF(y)",
            combination("+", combination("-", response("y")), combination("*", 0.25, COEFFICIENT)),
        ),
        ("share(y, 1:8)", ("Measure", "share", "y", [span(1, 8)])),
        ("correlation('IV!a b')", ("Measure", "correlation", ("Quoted", "IV!a b"), [])),
        ("cycles(y, 6, 32)", ("Measure", "cycles", "y", [span(6, 32)])),
        ("cycles(y, 6:32)", ("Measure", "cycles", "y", [span(6, 32)])),
        ("coeff(Inf)", ("Measure", "coeff", "Inf", [], response("coeff", span(math.inf)))),
        ("share(inf)", response("share", span(math.inf))),
        ("share(1 8)", response("share", span(1), span(8))),
        ("dummy(2) + only(3)", combination("+", response("dummy", span(2)), response("only", span(3)))),
    ],
)
def test_the_left_side_of_a_restriction(parse, text, expected):
    (block,) = parse.program(f"bvar_sign_restrictions; {text} , m, Max_Share; end;").statements
    assert parse.outline(block.lines) == [("SignLine", expected, "m", "max_share")]
    assert block.lines[0].text == text


def test_blocks_that_shape_the_model(parse):
    text = """bvar_derived; estimation = y(-4); end;
        bvar_steady_state; p, [1.7, 2.3]; p, crisis, [-1 1/2]; end;
        bvar_exclusions; (a, b), (c d); s, all; s, (all); end;"""
    assert parse.statements(text) == [
        ("DerivedBlock", [("Definition", "estimation", series("y", -4))]),
        ("SteadyBlock", [("SteadyLine", "p", None, [1.7, 2.3]), ("SteadyLine", "p", "crisis", [-1, 0.5])]),
        (
            "ExclusionBlock",
            [
                ("ExclusionLine", ["a", "b"], ["c", "d"], False),
                ("ExclusionLine", ["s"], ["all"], True),
                ("ExclusionLine", ["s"], ["all"], False),
            ],
        ),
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
        (
            "bvar_data",
            "x = only(a, 1991M1-2012M6);",
            "2:13: '1991M1' does not belong",
            "only(x, 1991M1:2012M6)",
        ),
        ("bvar_data", "x = dummy(2020Q1:);", "2:18: ')' does not belong", "2020Q1:end"),
        (
            "bvar_data",
            "x = fill(a, 2020Q1);",
            "2:13: '2020Q1' does not belong",
            "only in dummy, only and omit",
        ),
        ("bvar_steady_state", "p, 2;", "2:4: '2' does not belong", "[LOW, HIGH]"),
        ("bvar_steady_state", "p, [3, 1];", "2:4: a steady state's interval is two finite", "95%"),
        ("bvar_steady_state", "p, [0, inf];", "2:4: a steady state's interval is two finite", ""),
        ("bvar_exclusions", "a, b, c;", "2:5: ',' does not belong", "Several names go in brackets"),
        (
            "bvar_sign_restrictions",
            "y, m, maxshare;",
            "2:7: maxshare is not a restriction",
            "mean max_share?",
        ),
        ("bvar_sign_restrictions", "coef(y), m, +;", "2:1: y is not a period", "mean coeff?"),
        (
            "bvar_sign_restrictions",
            "share(y), m, +;",
            "2:1: share takes a variable and periods",
            "share(y, 8)",
        ),
        ("bvar_sign_restrictions", "coeff(y, 1), m, +;", "2:1: coeff takes one variable", ""),
        ("bvar_sign_restrictions", "cycles(y, 6), m, max_share;", "2:1: cycles takes", "cycles(y, 6, 32)"),
        ("bvar_sign_restrictions", "y^2, m, +;", "2:2: a restriction takes no power", ""),
        ("bvar_sign_restrictions", "2*3, m, +;", "2:1: this line restricts only a number", ""),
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
