import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bvarlang.numerics.statistics.filters import Filter, of_variable, with_filtered
from bvarlang.numerics.statistics.formulas import Applied, FormulaEvaluation, Known, Lagged, Summed, Variable

VALUES = np.random.default_rng(0).standard_normal((12, 2))


def lagged(series, periods):
    return np.concatenate([np.zeros(periods), series])[: len(series)]


def combined(pairs):
    """Each is a filter, and its values on VALUES as plain NumPy gives them."""
    return st.one_of(
        st.builds(lambda a, b: (a[0] + b[0], a[1] + b[1]), pairs, pairs),
        st.builds(lambda a, by: (a[0].scaled(by), a[1] * by), pairs, st.sampled_from([-1, 0.25, 1 / 3, 0])),
        st.builds(lambda a, lag: (a[0].lagged(lag), lagged(a[1], lag)), pairs, st.integers(1, 5)),
        st.builds(lambda a: (a[0].summed(), a[1].cumsum()), pairs),
        st.builds(lambda a: (a[0].summed(3), a[1].reshape(4, 3).cumsum(axis=0).ravel()), pairs),
    )


@given(
    st.recursive(st.sampled_from([(of_variable(at), VALUES[:, at]) for at in (0, 1)]), combined, max_leaves=8)
)
def test_a_filter_gives_what_its_operations_give_one_by_one(pair):
    linear, expected = pair
    result = np.array(list(with_filtered(VALUES, [linear])))
    np.testing.assert_array_equal(result[:, :2], VALUES)
    np.testing.assert_allclose(result[:, 2], expected, atol=1e-9)
    by_lag = linear.by_lag(len(VALUES), 2)
    np.testing.assert_allclose((by_lag * VALUES[::-1]).sum(), expected[-1], atol=1e-9)


def test_a_sum_undoes_a_difference():
    level = of_variable(0).summed()
    assert level.sums == 1
    assert level + level.lagged(2).scaled(-1) == Filter({(0, 0): 1, (1, 0): 1})


@given(st.lists(st.integers(0, 12), max_size=4))
def test_a_formula_does_not_depend_on_how_its_periods_are_cut(cuts):
    earlier = Lagged(3, (Variable(0),))
    product = Applied(np.multiply, (earlier, Known(lambda rows: rows / 10)))
    paths, rows = np.stack([VALUES, 2 * VALUES]), np.arange(12)
    evaluation = FormulaEvaluation([earlier, Summed(lambda rows: rows >= 5, (product,))])
    pieces = zip(np.split(paths, sorted(cuts), axis=1), np.split(rows, sorted(cuts)), strict=True)
    result = np.concatenate([evaluation.advance(*piece) for piece in pieces], axis=1)
    earlier = lagged(2 * VALUES[:, 0], 3)
    np.testing.assert_allclose(result[1, :, 0], np.where(rows < 3, np.nan, earlier))
    np.testing.assert_allclose(result[1, :, 1], (earlier * rows / 10 * (rows >= 5)).cumsum())
