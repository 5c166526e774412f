"""What the command line prints."""

import io
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from output.made_up import AWKWARD, counting, forecast, names, one_table, outcome, steps

from bvarlang.common.errors import Message
from bvarlang.common.outcome import Axis, Labelled, Table
from bvarlang.output.console import progress
from bvarlang.output.console.screen import Terminal, outcome_text
from bvarlang.output.labels import text_width
from bvarlang.output.numbers import formatted


class Screen(io.StringIO):
    def isatty(self):
        return True


def test_an_outcome_reads_as_title_facts_and_printed_tables():
    assert outcome_text(forecast(long_names={"y": "Output"})).splitlines() == [
        "Forecast (line 3)",
        "=================",
        "Sample  2000Q1 to 2001Q4, 8 rows",
        "",
        "Paths",
        "variable  period   Lower   Median    Upper",
        "------------------------------------------",
        "Output    2002Q1  0.5000   1.5000   2.5000",
        "          2002Q2  3.5000   4.5000   5.5000",
        "p         2002Q1  6.5000   7.5000   8.5000",
        "          2002Q2  9.5000  10.5000  11.5000",
        "60% bands.",
    ]


def test_the_shown_part_may_have_another_axis_across():
    table = Table("forecast", "Medians", "statistic", {"statistic": ["Median"], "variable": ["p"]}, "period")
    lines = outcome_text(outcome(forecast().arrays, [table])).splitlines()
    assert lines[-3].split() == ["variable", "2002Q1", "2002Q2"]
    assert lines[-1].split() == ["p", "7.5000", "10.5000"]
    assert lines[-4] == "Medians (statistic: Median)"


def test_a_note_keeps_its_lines():
    table = Table("history", "History", "variable", note="Model 1: a\nModel 2: b")
    assert outcome_text(outcome(forecast().arrays, [table])).endswith("\nModel 1: a\nModel 2: b\n")


def test_a_square_table_says_what_runs_across():
    assert "shock:" in outcome_text(one_table(counting(names(2), names(2, "shock")), "shock"))


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        ([-54321.123456, -0.00001 - 1], ["-54321.1235", "-1.0000"]),
        ([4, 2000], ["4", "2000"]),
        ([0.00123456, 0.005], ["0.00123", "0.00500"]),
        ([1.5e-12, -2e-9], ["1.50e-12", "-2.00e-09"]),
        ([1234567890123.4, 1.5, 3e-7], ["1234567890123", "1.5000", "3.00e-07"]),
        ([1e300, np.nan, np.inf, -np.inf], ["1.0000e+300", "n/a", "Inf", "-Inf"]),
    ],
)
def test_numbers_suit_their_scale(column, expected):
    assert [row[0] for row in formatted(np.array(column)[:, None])] == expected


def test_each_path_has_its_own_scale_and_may_die_out():
    paths = np.array([[0.5], [-1e-9], [0.0002], [0.00005], [3e-9], [0], [50], [0.5]])
    assert np.ravel(formatted(paths, run=2)).tolist() == [
        *("0.50000", "0.00000", "0.00020", "0.00005"),
        *("3.00e-09", "0", "50.0000", "0.5000"),
    ]


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False, width=32), min_size=1, max_size=6))
def test_unrelated_numbers_keep_two_digits_at_least(column):
    assert [float(row[0]) for row in formatted(np.array(column)[:, None])] == pytest.approx(column, 0.05, 0)


@given(st.lists(st.text(max_size=90), min_size=1, max_size=9), st.integers(-12, 12))
def test_any_table_fits_80_columns_with_every_digit(long_names, power):
    variable = names(len(long_names))
    array = counting(variable, steps(2), names(len(long_names), "shock"))
    array = Labelled(array.values * 10.0**power, array.axes)
    labels = dict(zip(variable.labels, long_names, strict=True))
    text = outcome_text(one_table(array, "shock", long_names=labels, facts=((long_names[0],) * 2,)))
    assert max(map(text_width, text.split("\n"))) <= 80
    assert set(np.ravel(formatted(array.values.reshape(-1, len(long_names)), run=2))) <= set(text.split())


def test_a_long_table_stops_after_a_whole_group_and_says_so():
    text = outcome_text(one_table(counting(names(5), steps(50), names(30, "shock")), "shock"))
    assert "The first 100 of 250 rows and 24 of 30 columns. All are in results.json" in text


def test_users_text_is_shown_as_typed_and_twin_long_names_are_told_apart():
    assert all(name in outcome_text(forecast(3, long_names=AWKWARD)) for name in AWKWARD.values())
    assert "Prices (y)" in outcome_text(forecast(long_names={"y": "Prices", "p": "Prices"}))
    assert "\x1b" not in outcome_text(forecast(long_names={"y": "\x1b[2J"}))


@pytest.mark.parametrize("quiet", [False, True])
def test_quiet_leaves_warnings_and_the_files_own_text(capsys, quiet):
    terminal = Terminal(quiet)
    terminal.write("mine")
    terminal.outcome(forecast())
    terminal.message(Message("notice", "a"))
    terminal.message(Message("warning", "b"))
    out, err = capsys.readouterr()
    assert out == ("mine" if quiet else f"mine\n\n{outcome_text(forecast())}\n")
    assert err == ("warning: b\n" if quiet else "notice: a\nwarning: b\n")


def test_a_console_without_unicode_gets_the_nearest_letters(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(raw := io.BytesIO(), "ascii", newline=""))
    Terminal(False).write("r\u00e9el \u2013 \u03c0 \u65e5 \udc80")
    assert raw.getvalue() == b"reel - ? ?? ?"


def progress_shown(monkeypatch, stream, quiet, seconds):
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "monotonic", iter([0, seconds]).__next__)
    terminal = Terminal(quiet)
    with terminal.progress("Drawing", 100) as update, terminal.progress("Inner", 2) as inner:
        inner(1)
        update(25, "3% accepted")
    return stream.getvalue()


def test_the_bar_shows_time_left_and_is_wiped(monkeypatch):
    bar = "Drawing [####............] 25%, 6 s left, 3% accepted"
    assert progress_shown(monkeypatch, Screen(), False, 2) == f"\r{bar}\r\r{' ' * len(bar)}\r"


def test_a_slow_start_does_not_count_toward_the_time_left(monkeypatch):
    """A search takes a minute, and then each hundredth of the chain takes a second."""
    monkeypatch.setattr(progress, "monotonic", iter([0, *range(61, 200)]).__next__)
    shown = []
    with progress.ProgressBar(shown.append).tracking("Drawing", 100) as update:
        for done in (*range(1, 11), 2, 3):
            update(done)
    assert shown[9].endswith("10%, 90 s left")
    assert shown[10].endswith("] 2%") and shown[11].endswith("3%, 97 s left")  # it began again


@pytest.mark.parametrize("case", [(Screen, False, 0.9), (Screen, True, 2), (io.StringIO, False, 2)])
def test_there_is_no_bar_for_short_work_when_quiet_or_in_a_pipe(monkeypatch, case):
    assert progress_shown(monkeypatch, case[0](), *case[1:]) == ""


def test_a_table_with_nothing_down_or_nothing_in_it():
    row = Labelled(np.array([4.0, 0.25]), (Axis("option", ("lags", "tightness")),))
    assert outcome_text(one_table(row, "option")).splitlines()[-1].split() == ["4", "0.2500"]
    assert "Numbers" not in outcome_text(one_table(counting(names(0), steps(2)), "period"))


def test_tiny_numbers_in_one_column_are_written_alike():
    cells = formatted(np.array([[120.5, 1.03e-26], [22.5, 1.6e-5], [1900.5, 0.0]]))
    assert [row[1] for row in cells] == ["1.03e-26", "1.60e-05", "0"]
