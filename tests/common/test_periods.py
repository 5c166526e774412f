import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bvarlang.common.periods import Frequency, Period


@given(st.sampled_from(["Y", "Q", "M", "D"]), st.integers(-3000, 3000))
def test_periods_count_as_those_of_pandas(letter, steps):
    theirs = pd.Period("4000-05-17", letter)
    ours = Period.parse({"Y": "4000Y", "Q": "4000Q2", "M": "4000M5", "D": "4000-05-17"}[letter])
    moved, first_day = ours.shifted(steps), (theirs + steps).asfreq("D", "start")
    assert moved == Period(Frequency(letter), first_day.year, first_day.month, first_day.day)
    assert Period.parse(str(moved)) == moved


@pytest.mark.parametrize("text", ["1990Q5", "1990M0", "1990-02-30", "1990", "Q1"])
def test_what_is_no_date(text):
    assert Period.parse(text) is None


def test_frequencies_nest():
    assert Frequency.MONTHLY.periods_in(Frequency.QUARTERLY) == 3
    assert Frequency.WEEKLY.periods_in(Frequency.MONTHLY) is None
    assert Frequency.ANNUAL.is_slower_than(Frequency.DAILY)
    assert not Frequency.UNDATED.is_slower_than(Frequency.DAILY)
