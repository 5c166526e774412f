"""The length of a range."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bvarlang.common.ranges import range_length


@given(st.integers(-500, 500), st.integers(-50, 50).filter(bool), st.integers(-500, 500))
def test_tenths_count_as_whole_numbers_do(start, step, stop):
    whole = range(start, stop + (1 if step > 0 else -1), step)
    assert range_length(start / 10, step / 10, stop / 10) == len(whole)


def test_ranges_with_no_end_or_no_step():
    assert range_length(1, 1, math.inf) == math.inf
    assert range_length(1, 0, 5) == 0
    with pytest.raises(ValueError, match="NaN"):
        range_length(1, 1, math.nan)
