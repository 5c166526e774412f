"""bvar_describe against pandas, SciPy and statsmodels."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from simulated import HEAD, simulate
from statsmodels.tsa.stattools import acf
from support import fault_of, run_text, warnings_of

MONTHS = simulate(119).frame.set_index(pd.period_range("2000-01", periods=119, freq="M"))


def test_each_series_is_described_at_its_own_frequency_and_over_its_own_dates():
    data = MONTHS.assign(y=MONTHS.y.where(MONTHS.index.month % 3 == 0), r=MONTHS.r["2001-04":])
    data.loc["2004-02":"2004-03", "p"] = np.nan
    data.loc["2007-05":, "r"] += 40
    results = run_text(HEAD + "bvar_describe(ar = 3);", data=data)
    found = results.oo_["bvar"]["describe"]
    for name, series in {"y": data.y.dropna(), "p": data.p, "r": data.r.dropna()}.items():
        seen = series.dropna()
        expected = [len(seen), len(series) - len(seen), seen.mean(), seen.std(), seen.min(), seen.max()]
        names = ("observations", "missing", "mean", "std", "min", "max", "skewness", "kurtosis")
        assert [found[each][name] for each in names] == pytest.approx(
            [*expected, stats.skew(seen), stats.kurtosis(seen) + 3]
        )
        np.testing.assert_allclose(
            found["autocorrelation"][name], acf(series, nlags=3, missing="conservative")[1:]
        )
    assert (found["first"]["r"], found["last"]["y"]) == ("2001M4", "2009Q3")
    assert found["largest_moves"]["r"]["dates"][0] == "2007M5"
    assert found["largest_moves"]["r"]["change"][0] == pytest.approx(data.r.diff().max())
    printed = " ".join(str(results.describe).split())
    assert "2 missing values: 2004M2 to 2004M3" in printed and "r in 2007M5" in printed
    assert results.describe.plot().axes


def test_the_sample_options_choose_the_dates_and_fix_nothing_for_later_commands():
    text = HEAD + "bvar_describe(first_obs = 2003M1, last_obs = 2004M12, loglinear) p;"
    found = run_text(text, data=np.exp(MONTHS)).oo_["bvar"]["describe"]
    assert found["mean"] == pytest.approx({"p": MONTHS.p["2003":"2004"].mean()})


def test_constant_empty_and_exogenous_series_are_described_too():
    text = HEAD + "bvar_data; d = dummy(2005M1); end; bvar_describe(exogenous = (d), last_obs = 2001M12);"
    warnings = warnings_of(text, data=MONTHS.assign(p=0.1, r=MONTHS.r["2005":]))
    assert any("no values of r" in each for each in warnings)
    assert any("no variation in p and d" in each for each in warnings)


def test_faults():
    assert "Choose among" in fault_of(HEAD + "bvar_describe zz;", data=MONTHS)
    assert "no observation is left" in fault_of(HEAD + "bvar_describe(first_obs = 2020M1);", data=MONTHS)
