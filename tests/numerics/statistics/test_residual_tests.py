import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numerics.priors.oracles import sample_of, us
from statsmodels.api import OLS
from statsmodels.stats.diagnostic import acorr_breusch_godfrey
from statsmodels.stats.stattools import jarque_bera as plain_jarque_bera
from statsmodels.tsa.api import VAR

from bvarlang.numerics.exclusions import Exclusions
from bvarlang.numerics.statistics.residual_tests import breusch_godfrey, granger, jarque_bera, portmanteau

RATES = us("pie u r")
SAMPLE, FIT = sample_of(RATES, 3), VAR(RATES).fit(3)
ALL = np.ones((10, 3), dtype=bool)


@pytest.mark.parametrize("free", [ALL, Exclusions(frozenset({(1, 0)}), frozenset({2})).free(SAMPLE)])
def test_granger_tests_compare_an_equation_with_and_without_the_lags(free):
    found = granger(SAMPLE.x, SAMPLE.y, free, 3)
    np.testing.assert_array_equal(np.isnan(found), ~free[:3].T)
    for equation, series in np.argwhere(free[:3].T):
        without = free[:, equation] & ~np.isin(range(10), [series, series + 3, series + 6])
        wide, narrow = (
            OLS(SAMPLE.y[:, equation], SAMPLE.x[:, kept]).fit() for kept in (free[:, equation], without)
        )
        assert found[equation, series] == pytest.approx(wide.compare_f_test(narrow)[1], rel=1e-7)


def test_the_joint_tests_are_those_of_statsmodels():
    for ours, theirs in (
        (portmanteau(FIT.resid, 15, 27), FIT.test_whiteness(15, adjusted=True)),
        (jarque_bera(FIT.resid), FIT.test_normality()),
    ):
        assert ours == pytest.approx((theirs.test_statistic, theirs.df, theirs.pvalue), rel=1e-8)


@pytest.mark.filterwarnings("ignore:acorr_breusch_godfrey:FutureWarning")
def test_the_tests_of_one_equation_are_those_of_statsmodels():
    fit = OLS(SAMPLE.y[:, 1], SAMPLE.x).fit()
    assert breusch_godfrey(SAMPLE.x, SAMPLE.y[:, 1], 4)[::2] == pytest.approx(
        acorr_breusch_godfrey(fit, 4)[:2]
    )
    assert jarque_bera(fit.resid[:, None])[::2] == pytest.approx(plain_jarque_bera(fit.resid)[:2])


def test_too_few_rows_give_no_test():
    assert np.isnan(portmanteau(FIT.resid[:15], 15, 27).p_value)
    assert np.isnan(breusch_godfrey(SAMPLE.x[:14], SAMPLE.y[:14, 0], 4).p_value)


@settings(max_examples=15)
@given(st.lists(st.integers(-9, 9), min_size=3, max_size=3))
def test_no_test_depends_on_the_units(powers):
    def figures(units):
        sample, residuals = sample_of(RATES * units, 3), FIT.resid * units
        others = (
            portmanteau(residuals, 8, 27),
            jarque_bera(residuals),
            breusch_godfrey(sample.x, sample.y[:, 0], 4),
        )
        return np.vstack([granger(sample.x, sample.y, ALL, 3), *others])

    np.testing.assert_allclose(figures(10.0 ** np.array(powers)), figures(1.0), rtol=1e-7)
