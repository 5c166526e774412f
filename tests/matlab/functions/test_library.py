"""Forms of MATLAB's functions that plain Octave lacks, against values worked out by other means."""

from statistics import NormalDist

import numpy as np
import pytest
from matlab.stand_in import run


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("mean([1 NaN 4], 'omitnan')", 2.5),
        ("median([1 NaN 4 9], 'omitnan')", 4),
        ("std([1 NaN 3], 'omitnan')", 2**0.5),
        ("nanstd([1 NaN 3], 1)", 1),
        ("nanmean([1 NaN; 3 5], 2)", [[1], [4]]),
        ("[nansum([1 NaN 2]) nanmedian([NaN 1 2])]", [[3, 1.5]]),
        ("sum([1 2; 3 4], 'all')", 10),
        ("max([1 7; 3 4], [], 'all')", 7),
        ("[round(3.14159, 2) round(1250, -2)]", [[3.14, 1300]]),
        ("normcdf(1, 0.5, 2)", NormalDist(0.5, 2).cdf(1)),
        ("normpdf(1, 0.5, 2)", NormalDist(0.5, 2).pdf(1)),
        ("contains({'gdp', 'cpi'}, 'dp')", [[1, 0]]),
    ],
)
def test_value(source, expected):
    np.testing.assert_allclose(run("").value(source), expected, rtol=1e-14)
