"""Input past a limit is refused before it takes the time or memory, and no input gives a traceback."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matlab.stand_in import run

from bvarlang.common.errors import BvarError
from bvarlang.matlab import workspace
from bvarlang.matlab.functions import applying, library, procedures


@pytest.mark.parametrize(
    "text",
    [
        "for k = 1:1e7, end",
        "for k = 1:Inf, x = k; end",
        "while true, x = 1; end",
        "k = 1; while k < 5\nbvar_density 2;\nend",
        "x = zeros(1e5);",
        "x = 1:1e12;",
        "x = zeros(1e300, 0);",
        "x(1e9) = 1;",
        "x(1e5, 1e5) = 1;",
        "x{1e7} = 1;",
        "x = (1:1e5)' * (1:1e5);",
        "x = (1:1e5)' + (1:1e5);",
        "x = 1; y = x(ones(1, 1e5), ones(1, 1e5));",
        "x = repmat([1 2], 1e5);",
        "x = kron(1:1e5, 1:1e5);",
        "x = diag(1:1e5);",
        "x = linspace(0, 1, 1e9);",
        "x = zeros(1, 1e6); y = [" + "x " * 60 + "];",
        "x = sprintf('%999999999d', 1);",
        "x = sprintf('%*d', 1e9, 1);",
        "x = 'ab'; for k = 1:40, x = [x x]; end",
        "x = blanks(5000); y = strrep(x, ' ', x);",
        "c = 1; for k = 1:60, c = {c, c}; end; options_.a = c;",
        "s = 1; for k = 1:200, s = struct('a', s); end; options_.a = s;",
        "f = @(g) g(g); f(f)",
        "x = " + "(" * 101 + "1" + ")" * 101,
        "if 1\n" * 101 + "end\n" * 101,
        "x" + ".a" * 200 + " = 1;",
    ],
    ids=lambda text: text[:40],
)
def test_refused(text):
    with pytest.raises(BvarError, match="limit|nested"):
        run(text)


@pytest.mark.parametrize(
    ("limit", "size", "text"),
    [
        ("LOOP_STEPS", 500, "x = 1; while x > 0, x = x + 1; end"),
        ("LOOP_STEPS", 500, "for a = 1:30, for b = 1:30, end, end"),
        ("LOOP_STEPS", 500, "try, while 1, if 0, break; end, end, end"),
        ("MODEL_TEXT_BYTES", 500, "for k = 1:200, disp('text'); end"),
        ("_MOST_WORK", 2e7, "x = zeros(1000); for k = 1:1000, y = x + 1; end"),
        ("_MOST_WORK", 2e7, "x = eye(100); for k = 1:100, y = x^1e9; end"),
        ("_MOST_HELD", 5e6, "for k = 1:1000, c{k} = zeros(1000); end"),
    ],
)
def test_refused_on_the_way(monkeypatch, limit, size, text):
    monkeypatch.setattr(workspace, limit, size)
    with pytest.raises(BvarError, match="limit"):
        run(text)


@pytest.mark.parametrize(
    "text",
    [
        "x = " + "(" * 100 + "1" + ")" * 100,
        "x = " + "abs(" * 100 + "1" + ")" * 100,
        "for k = 1\n" * 100 + "x = 1;\n" + "end\n" * 100,
        "x = 1" + " + 0" * 3000,
        "x = " + "- " * 3000 + "1",
        "y = zeros(1, 1e6); for k = 1:10000, y(k) = numel(y); end; x = y(10000) / 1e6;",
    ],
    ids=lambda text: text[:20],
)
def test_within_the_limits(text):
    assert run(text).value("x") == 1


SETUP = "m = [1 2; 3 4]; r = [1 2 3]; t = 'ab'; c = {1, 'a'}; s.a = 1; u = f(1); h = @(x) x;\n"
OPERANDS = [
    *[
        "m",
        "r",
        "r'",
        "t",
        "c",
        "s",
        "u",
        "h",
        "[]",
        "{}",
        "''",
        "0",
        "1",
        "2",
        "-1",
        "0.5",
        "NaN",
        "Inf",
        "1e19",
    ],
    *[
        "true",
        "':'",
        "zeros(0, 3)",
        "ones(2, 1, 2)",
        "{'a'; 'b'}",
        "['a'; 'b']",
        "options_",
        "1990Q1",
        "'%d'",
    ],
    *["c{:}", "@sum", "repmat('a', [1 1 2])", "cell(1, 0)", "m > 1"],
]
SYMBOLS = [*"+-*/\\^<&|:", ".^", "==", "&&", "||"]
WORDS = [*SYMBOLS, *"()[]{},;'\"~@=.%\n ", "...", "if ", "else ", "end", "for ", "switch ", "case ", "try "]
FUNCTIONS = sorted({*library.NAMES, *procedures.ACTIONS, *applying.FUNCTIONS, "bvar_irf"} - {"filter"})


def _compound(inner):
    several = st.lists(inner, max_size=3).map(", ".join)
    return st.one_of(
        st.builds("{}({})".format, st.sampled_from(FUNCTIONS), several),
        st.builds("({} {} {})".format, inner, st.sampled_from(SYMBOLS), inner),
        st.builds(str.format, st.sampled_from(["[{}]", "{{{}}}", "m({})", "c{{{}}}", "[{}; r]'"]), several),
    )


EXPRESSIONS = st.recursive(st.sampled_from(OPERANDS), _compound, max_leaves=6)
FORMS = [
    *[
        "{0}",
        "x = {0}",
        "[x, y] = {0}",
        "m({0}) = {1}",
        "c{{{0}}} = {1}",
        "s.({0}) = {1}",
        "r({0}, {1}) = []",
    ],
    *[
        "z({0}, {1}) = m",
        "options_.irf = {0}",
        "options_ = {0}",
        "if {0}, x = {1}, end",
        "for k = {0}, k, end",
    ],
    *["switch {0}, case {1}, end", "s({0}).a{{{1}}}(2) = 1"],
]
LINES = st.builds(str.format, st.sampled_from(FORMS), EXPRESSIONS, EXPRESSIONS)


@settings(max_examples=250)
@given(LINES | st.lists(st.sampled_from(WORDS + OPERANDS), max_size=15).map("".join) | st.text(max_size=20))
@pytest.mark.filterwarnings("error")
def test_any_line_gives_a_value_or_a_fault(line):
    with suppress(BvarError):
        host = run(SETUP + line)
        host.value(line)
