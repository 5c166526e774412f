"""Series in .mat files and .m scripts, and in data frames."""

import struct
import sys
import zlib

import h5py
import numpy as np
import pandas as pd
import pytest
from data.support import DAYS, NAMES, ROWS, VALUES, build, fault, load, write
from scipy.io import savemat

from bvarlang.common import limits
from bvarlang.common.errors import BvarError
from bvarlang.common.unknowns import Unknown
from bvarlang.data.reading import frame_source
from bvarlang.formats.mat.reader import read_variables

SERIES = {"y": VALUES[:, :1], "p": VALUES[:, 1:2].T, "r": VALUES[:, 2:].astype(np.uint8)}
SCRIPT = "".join(f"{name} = {VALUES[:, n].tolist()}';\n" for n, name in enumerate(NAMES))
FRAME = pd.DataFrame(VALUES, columns=NAMES)


def write_mat(folder, variables, **options):
    savemat(folder / "data.mat", variables, **options)
    return folder / "data.mat"


def write_hdf5(folder, fill):
    with h5py.File(folder / "data.mat", "w", userblock_size=512) as file:
        fill(file)
    with (folder / "data.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return folder / "data.mat"


def fill_hdf5(file):
    for name, values in SERIES.items():
        file.create_dataset(name, data=values.T).attrs["MATLAB_class"] = np.bytes_("double")
    text = file.create_dataset("INIT__", data=np.array([[ord(c)] for c in "1998Q1"], "u2"))
    text.attrs["MATLAB_class"] = np.bytes_("char")
    file.create_dataset("c", data=[[text.ref]], dtype=h5py.ref_dtype).attrs["MATLAB_class"] = np.bytes_(
        "cell"
    )


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"format": "4"}])
def test_each_version_of_mat_file(tmp_path, options):
    path = write_mat(tmp_path, SERIES | {"note": "text", "other": np.ones((3, 3)), "n": 16}, **options)
    load(path).assert_is_the_data_set(dated=False)


def test_version_7_3(tmp_path, monkeypatch):
    path = write_hdf5(tmp_path, fill_hdf5)
    load(path).assert_is_the_data_set()
    assert read_variables(path)["c"] == ["1998Q1"]
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert "bvarlang[hdf5]" in fault(path)


def test_octave_text(tmp_path):
    blocks = [
        "# Created by Octave 7.3.0",
        "# name: INIT__\n# type: sq_string\n# elements: 1\n# length: 6\n1998Q1",
        "# name: c\n# type: cell\n# rows: 1\n# columns: 1\n# name: <cell-element>\n# type: scalar\nNA",
        "# name: t\n# type: double_range\n# base, limit, increment\n1 2 0.5",
        "# name: m\n# type: matrix\n# rows: 2\n# columns: 2\n 1 2\n 3 4",
    ]
    for name, values in zip(NAMES, VALUES.T, strict=True):
        blocks.append(
            f"# name: {name}\n# type: matrix\n# rows: 16\n# columns: 1\n" + "\n".join(map(str, values))
        )
    path = write(tmp_path, "\n\n".join(blocks) + "\n", "data.mat")
    load(path).assert_is_the_data_set()
    found = read_variables(path)
    assert (found["t"].tolist(), found["m"].tolist()) == ([[1, 1.5, 2]], [[1, 2], [3, 4]])
    assert np.isnan(found["c"][0]).all()


def test_kinds_of_value(tmp_path):
    matrix, cells = np.arange(6.0).reshape(2, 3), np.array([["a", "b"], ["c", "é"]], dtype=object)
    variables = {"m": matrix, "c": cells, "s": {"t": "", "u": {"v": True}}, "rows": ["ab", "c"], "z": 1j}
    found = read_variables(write_mat(tmp_path, variables))
    assert found["m"].tolist() == matrix.tolist()
    assert (found["c"], found["rows"]) == (cells.tolist(), ["ab", "c"])
    assert (found["s"]["t"], found["s"]["u"]["v"].tolist()) == ("", [[1.0]])
    assert isinstance(found["z"], Unknown)


@pytest.mark.parametrize(
    "variables",
    [
        SERIES | {"INIT__": "1998Q1", "FREQ__": 4},
        {"INIT__": "1998Q1", "DATA__": VALUES, "NAMES__": np.array(NAMES, dtype=object)},
        SERIES | {"time": 1998 + np.arange(16) / 4},
        SERIES | {"dates": np.array([row[0] for row in ROWS], dtype=object)},
    ],
)
def test_dated_mat_files(tmp_path, variables):
    load(write_mat(tmp_path, variables)).assert_is_the_data_set()


def test_a_variable_of_dates_never_reorders_the_rows(tmp_path):
    loaded = load(write_mat(tmp_path, SERIES | {"dates": 2002 - np.arange(16) / 4}))
    loaded.assert_is_the_data_set(dated=False)
    assert "do not rise evenly" in loaded.warnings[0]


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (np.ones(15), "p has 15 values but y has 16"),
        (np.ones((16, 2)), "p in data.mat is a 16 by 2 matrix"),
        ("text", "p in data.mat is text"),
        (np.ones(16) * 1j, "complex"),
    ],
)
def test_variables_that_are_no_series(tmp_path, value, words):
    assert words in fault(write_mat(tmp_path, SERIES | {"p": value}))


@pytest.mark.parametrize("length", [60, 200, 400])
def test_truncated_mat_files(tmp_path, length):
    path = write_mat(tmp_path, SERIES)
    assert "truncated" in fault(write(tmp_path, path.read_bytes()[:length], path.name))


def test_sizes_are_refused_while_still_packed(tmp_path):
    def packed(size, shape):
        start = struct.pack("<8I2i", 14, size, 6, 8, 6, 0, 5, 8, *shape)
        data = zlib.compress(start + bytes(1000))
        header = b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM"
        return write(tmp_path, header + struct.pack("<II", 15, len(data)) + data, "data.mat")

    assert "when unpacked" in fault(packed(3_000_000_000, (1, 1)))
    assert f"{limits.ARRAY_NUMBERS:,} values" in fault(packed(800_000_000, (10_000, 10_000)))
    huge = write_hdf5(tmp_path, lambda file: file.create_dataset("y", (10**6, 10**6), "f8", chunks=(9, 9)))
    assert f"{limits.ARRAY_NUMBERS:,} values" in fault(huge)


def test_scripts(tmp_path):
    load(write(tmp_path, SCRIPT, "data.m")).assert_is_the_data_set(dated=False)
    load(write(tmp_path, "FREQ__ = 4;\nINIT__ = '1998Q1';\n" + SCRIPT, "data.m")).assert_is_the_data_set()
    load(write(tmp_path, "FREQ__ = 1;\nINIT__ = '1Y';\n" + SCRIPT, "data.m")).assert_is_the_data_set(False)


def test_what_a_script_cannot_work_out_is_a_fault_only_in_use(tmp_path):
    path = write(tmp_path, SCRIPT + "gap = my_filter(y);\n", "data.m")
    load(path).assert_is_the_data_set(dated=False)
    message = fault(path, ["y", "gap"])
    assert "data.m:4" in message and "my_filter" in message


@pytest.mark.parametrize(
    "frame",
    [
        FRAME.set_axis(pd.period_range("1998Q1", periods=16, freq="Q")),
        FRAME.set_axis(pd.date_range("1998", periods=16, freq="QE", tz="Europe/Paris")),
        FRAME.set_axis(DAYS)[::-1].convert_dtypes(),
        FRAME.assign(date=DAYS, country="US"),
        FRAME.assign(when=[row[0] for row in ROWS]).set_axis(range(2000, 2016)),
        FRAME.set_axis(
            pd.MultiIndex.from_product([range(1998, 2002), [1, 2, 3, 4]], names=["year", "quarter"])
        ),
        {"date": np.array(DAYS, dtype="M8[ns]"), **SERIES},
        {name: FRAME.set_axis(DAYS)[name][:: (-1) ** n] for n, name in enumerate(NAMES)},
    ],
)
def test_dated_frames(frame):
    build(frame_source(frame, print)).assert_is_the_data_set()


@pytest.mark.parametrize("frame", [FRAME, FRAME.set_axis(range(5, 21)), FRAME.to_dict("list"), SERIES])
def test_undated_frames(frame):
    build(frame_source(frame, print)).assert_is_the_data_set(dated=False)


def test_gaps_in_a_frame_keep_their_rows():
    frame = {"y": [None, 1, -9, pd.NA, 3], "p": np.ma.masked_equal([0, 1, 2, 0, 4], 0)}
    values = build(frame_source(frame, print, missing_value=-9), ["y", "p"]).values
    np.testing.assert_array_equal(values.T, [[np.nan, 1, np.nan, np.nan, 3], [np.nan, 1, 2, np.nan, 4]])


def test_the_checksum_follows_the_values():
    same, again, other = (
        frame_source(frame, print).checksum for frame in (FRAME, FRAME.copy(), FRAME + 1e-9)
    )
    assert same == again != other


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (VALUES, "not ndarray"),
        ({"y": [1, 2], "p": [1]}, "differ in length"),
        ({"y": VALUES}, "not a vector"),
        ({}, "no rows"),
        (FRAME[:0], "no rows"),
        (FRAME.set_axis(DAYS).drop(DAYS[5]), "skip 1999Q2"),
    ],
)
def test_faults_in_frames(frame, words):
    with pytest.raises(BvarError, match=words):
        frame_source(frame, print)


def test_a_series_that_looks_like_years_costs_a_frame_no_row():
    frame = pd.DataFrame({"y": np.arange(9.0), "level": [np.nan, np.nan, *range(1950, 1957)]})
    np.testing.assert_array_equal(build(frame_source(frame, print), ["y", "level"]).values, frame)
