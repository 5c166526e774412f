"""Our .mat files, read by SciPy."""

import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from output.made_up import record
from scipy.io import loadmat

from bvarlang.common.errors import BvarError
from bvarlang.output.folder.mat_writer import mat_blocks


def loaded(**variables):
    file = io.BytesIO(b"".join(mat_blocks(variables)))
    return loadmat(file, struct_as_record=False, mat_dtype=True)


def test_results_are_indexed_as_in_dynare():
    bvar = loaded(oo_={"bvar": record().bvar})["oo_"][0, 0].bvar[0, 0]
    assert bvar.log_marginal_data_density.shape == bvar.posterior.shape == (2, 1)
    assert bvar.posterior[0, 0].shape == (0, 0)
    assert bvar.posterior[1, 0][0, 0].PhiHat.tolist() == [[1, 2], [3, 4], [5, 6]]
    assert bvar.irf[0, 0].Mean[0, 0].y[0, 0].p.tolist() == [[0], [np.inf], [-np.inf]]


def test_whole_numbers_are_doubles_and_flags_are_logical():
    found = loaded(lags=4, flag=True, none=[], nothing={})
    assert (found["lags"].dtype, found["lags"].tolist()) == (float, [[4]])
    assert (found["flag"].dtype, found["flag"].tolist()) == (bool, [[True]])
    assert found["none"].shape == (0, 0)


@given(st.text(st.characters(codec="utf-8", exclude_characters="\0\ufeff"), min_size=1))
def test_text_survives(text):
    assert loaded(text=text)["text"].tolist() == [text]


@given(st.lists(arrays.arrays(float, arrays.array_shapes(max_dims=4, min_side=0, max_side=3)), min_size=1))
def test_arrays_survive_in_cells(values):
    for got, value in zip(loaded(cell=values)["cell"][:, 0], values, strict=True):
        np.testing.assert_array_equal(got, value[:, None] if value.ndim == 1 else value, strict=True)


@pytest.mark.parametrize("shape", [(3, 5, 20_000), (140_000, 2), (140_000,)])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_large_arrays_are_streamed_in_any_layout(shape, dtype):
    draws = np.random.default_rng(0).normal(size=shape).astype(dtype)
    found = loaded(plain=draws, inside={"view": draws.T, "after": 1})
    np.testing.assert_array_equal(found["plain"].squeeze(), draws)
    np.testing.assert_array_equal(found["inside"][0, 0].view.squeeze(), draws.T)


def test_names_past_matlabs_limit_are_cut_and_stay_apart():
    struct = loaded(s={"a" * 70: 1, "a" * 63: 2, "a" * 71: 3})["s"][0, 0]
    found = {name: getattr(struct, name).item() for name in struct._fieldnames}
    assert found == {"a" * 61 + "_2": 1, "a" * 63: 2, "a" * 61 + "_3": 3}


def test_a_variable_too_large_for_the_format_is_refused():
    with pytest.raises(BvarError, match="2 GB"):
        list(mat_blocks({"huge": np.broadcast_to(0.0, (2**15, 2**15))}))
