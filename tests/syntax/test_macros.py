"""The macro language."""

from pathlib import Path

import numpy as np
import pytest

from bvarlang.common import limits
from bvarlang.common.errors import BvarError
from bvarlang.syntax.macro.expander import expand
from bvarlang.syntax.source import File

DEFINITIONS = """@#define v = [10, 20, 30]
@#define s = "abc"
@#define t = (1, 2)
@#define f(x) = x + 1
@#define h(v) = v
"""
RESULTS = Path(__file__).with_name("macro_results.txt").read_text(encoding="utf-8").splitlines()[1:]


def expanded(text, folder=Path(), notify=print, **defines):
    return " ".join(expand(File("model.mod", text), folder, defines, notify)[0].text.split())


def fault(text, folder=Path(), **defines):
    with pytest.raises(BvarError) as caught:
        expanded(text, folder, **defines)
    return f"{caught.value.position}: {caught.value.message} {caught.value.remedy}"


def test_expressions_give_what_dynare_gives():
    expected = {left.strip(): right for left, right in (line.split(" => ") for line in RESULTS)}
    assert {text: expanded(f"{DEFINITIONS}@{{{text}}}") for text in expected} == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("@#define a\n@{a}", "1"),
        ("  @# DEFINE a = [1, \\\\ // c\n 2] // d\n@{a}", "[1, 2]"),
        ("\u00a0@#define a\u00a0= “x” % c\n@{a}", "x"),
        ("@#define i = 2\n@#define f(x) = x + i\n@#define i = 5\n@{f(1)}", "6"),
        ("@#if 0\na\n@#elseif 2 > 1\nb\n@#elseif unknown\nc\n@#else\nd\n@#endif", "b"),
        ("@#define a = false\n@#ifdef a\nx\n@#endif\n@#ifndef a\ny\n@#else\nz\n@#endif", "x z"),
        ('@#for (c, i) in ["a", "b"]*(1:2) when c != "a" || i > 1\n@{c}_@{i}\n@#endfor', "a_2 b_1 b_2"),
        ("@#for i in 1:2\n@#for j in i:2\n@{i}@{j}\n@#endfor\n@#endfor\n@{i}", "11 12 22 2"),
        ("@#define n = 3\n@#for i in 1:2 when i < n\n@#define n = 0\n@{i}\n@#endfor", "1 2"),
        ("@#for i in []\na\n@#endfor\nb", "b"),
        ("// @#define a = 1\n'@{1 +\n 2}'", "// @#define a = 1 '3'"),
        ('@#line "a.mod" 3\nx', "x"),
        ('@#define b = [1, "a"]\n@#echomacrovars(save) b', "options_.macrovars_line_2.b = {1, 'a'};"),
        ("@{" + "[" * 100 + "]" * 100 + "}", "[" * 100 + "]" * 100),
        ("@#if 1\n" * 100 + "a\n" + "@#endif\n" * 100, "a"),
    ],
    ids=lambda text: text[:30],
)
def test_directives(text, expected):
    assert expanded(text) == expected


def test_echo_gives_notices():
    messages = []
    expanded('@#define a = 1\n@#define f(x) = 2*x\n@#echo "a" + "b"\n@#echomacrovars', notify=messages.append)
    assert list(map(str, messages)) == [
        "model.mod:3: notice: ab",
        "model.mod:4: notice: macro variables:\n    a = 1\n    f(x) = 2*x",
    ]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("4", "4 false"),
        ("1/4", "0.25 false"),
        ("[i in 1:3 when i > first]", "[2, 3] false"),
        ('"4"', "4 true"),
        *((text, f"{text} true") for text in ("minnesota", "../a-b.csv", "us-macro", "1984Q1", "2020-03-16")),
        (True, "true false"),
        (np.int64(3), "3 false"),
        (np.array([1.5, 2]), "[1.5, 2] false"),
        (["y", (1, "2+2")], "[y, (1, 2+2)] false"),
        (Path("a.csv"), "a.csv true"),
    ],
)
def test_defines(given, expected):
    assert expanded("@{x} @{isstring(x)}", first=1, x=given) == expected


def test_faulty_defines():
    assert fault("@{x}", x="[1, 2").startswith("-D x:1:6: this macro ends too early")
    assert "its value is a dict" in fault("@{x}", x={})


def test_includes_and_the_positions_that_the_user_wrote(parse, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/a.inc").write_text('@#include "b.inc"\n// no last line break')
    (tmp_path / "parts/b.inc").write_text("@#for i in 1:2\n  bvar_irf(a = @{1000*i}, b = 2) 4;\n@#endfor")
    program = parse.program('@#includepath "parts"\n@#include "a" + ".inc"\nbvar_density;', folder=tmp_path)
    inner = tmp_path / "parts/b.inc"
    first, second = program.statements[1].options
    assert first.value.value == 2000
    assert [str(first.value.position), str(second.position)] == [f"{inner}:2:16", f"{inner}:2:27"]
    assert second.position.text == "  bvar_irf(a = @{1000*i}, b = 2) 4;"
    assert [str(fault.position) for fault in program.faults] == ["model.mod:3:13"]
    assert [Path(name).name for name, _ in program.sources] == ["model.mod", "a.inc", "b.inc"]


def test_an_include_cycle_is_named_unless_it_is_guarded(tmp_path):
    (tmp_path / "a").write_text('@#include "b"')
    (tmp_path / "b").write_text('@#include "a"')
    assert f"{tmp_path / 'a'} -> {tmp_path / 'b'} -> {tmp_path / 'a'}" in fault('@#include "a"', tmp_path)
    (tmp_path / "a").write_text('@#ifndef A\n@#define A\nx\n@#include "b"\n@#endif')
    assert expanded('@#include "a"', tmp_path) == "x"


@pytest.mark.parametrize(
    ("text", "start"),
    [
        (
            "@#define lags = 1\nx @{2 + lgas}",
            "2:9: the macro variable lgas is not defined Did you mean lags?",
        ),
        ('@#define f(x) = x + "a"\n\n@{f(1)}', "1:19: + does not work on a real and a string"),
        ("@{lenght([1])}", "1:3: the macro function lenght is not defined Did you mean length?"),
        ("@{[1, 2][3]}", "1:9: an array of length 2 has no element 3"),
        ("@{max(1)}", "1:3: max takes 2 arguments, not 1"),
        ('@{(real) "8 a"}', "1:3: a string, 8 a, cannot become a real"),
        ("@{[1 when 2]}", "1:3: when must follow"),
        ("@#define a = 1;", "1:15: ';' does not belong here A macro takes no semicolon."),
        ("@#define a = 'x'", "1:14: 'x' does not belong here Strings in macros take double quotes"),
        ("@#defin a = 1", "1:3: @#defin is not a macro directive Did you mean @#define?"),
        ("x @{1", "1:3: this @{ is never closed"),
        ("\n@#if 1\n", "2:1: this @#if is never closed"),
        ("@#endfor", "1:1: this @#endfor has no @#for"),
        ("@#for i in 1:2\n@#endif", "2:1: the @#for of line 1 is still open"),
        ("@#if 1\n@#else\n@#else\n@#endif", "3:1: @#else cannot follow @#else"),
        ('@#if "a"\n@#endif', "1:1: a condition must be a boolean or a real"),
        ("\n@#for i in 3\n@#endfor", "2:1: a loop needs an array"),
        ("@#for (a, b) in [1]\n@#endfor", "1:1: the loop has 2 variables"),
        ('@#include "absent.inc"', "1:1: cannot find absent.inc"),
        ('@#error "lags " + "needed"', "1:1: lags needed"),
    ],
)
def test_faults(text, start):
    assert fault(text).startswith(f"model.mod:{start}")


def repeated(first, step):
    return f"@#define a = {first}\n@#for i in 1:200\n@#define a = {step}\n@#endfor"


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("@{1:1e12}", "1,000,000 elements"),
        ("@{(1:10)^10}", "1,000,000 elements"),
        ("@{[1]^1e9}", "up to 100"),
        (repeated('"ab"', "a + a"), "20 MB"),
        (repeated("[]", "[a, a]"), "1,000,000 elements"),
        (repeated("[]", "[a]"), "100 levels"),
        ("@#define a = 1:100000\n@#for i in a\n@{a == a}\n@#endfor", "10,000,000 operations"),
        ("@#for i in 1:2000\n" + "%" * 20_000 + "\n@#endfor", "20 MB"),
        ("@#define f(x) = f(x)\n@{f(1)}", "100 levels"),
        ("@{" + "(" * 101 + "1" + ")" * 101 + "}", "100 levels"),
        ("@{" + "-" * 5000 + "1}", "100 levels"),
        ("@#if 1\n" * 101 + "@#endif\n" * 101, "100 levels"),
    ],
    ids=lambda text: text[:30],
)
def test_limits(text, limit):
    assert limit in fault(text)


def test_steps_are_counted_over_all_loops(monkeypatch):
    monkeypatch.setattr(limits, "LOOP_STEPS", 110)
    text = "@#for i in 1:10\n@#for j in 1:{}\n@#endfor\n@#endfor"
    assert expanded(text.format(10)) == ""
    assert "110 steps" in fault(text.format(11))
