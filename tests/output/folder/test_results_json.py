"""results.json: what it promises to other programs, and what comes back from it."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from output.gallery import gallery
from output.made_up import assert_same, counting, names, one_table, record, steps

from bvarlang.common.errors import BvarError
from bvarlang.output.console.screen import outcome_text
from bvarlang.output.folder.results_json import read_record, record_blocks

VERSION_1 = Path(__file__).with_name("results_version_1.json")  # never to be written again

_LEAVES = (
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers(-(2**62), 2**62)
    | st.text(max_size=4)
    | arrays.arrays(st.sampled_from([float, bool]), arrays.array_shapes(max_side=2)).map(np.transpose)
)
_VALUES = st.recursive(
    _LEAVES, lambda each: st.lists(each) | st.dictionaries(st.text(max_size=2), each), max_leaves=6
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("json") / "results.json"


def text_of(run):
    return b"".join(record_blocks(run))


def read_back(run, path):
    path.write_bytes(text_of(run))
    return read_record(path)


def test_the_document_is_strict_json_that_mirrors_the_mat_file():
    document = json.loads(text_of(record()), parse_constant=pytest.fail)
    assert document["format_version"] == 1
    assert document["oo_"]["bvar"] == {
        "log_marginal_data_density": [-10.25, None],
        "posterior": [None, {"df": 9, "PhiHat": [[1, 2], [3, 4], [5, 6]]}],
        "irf": {"Mean": {"y": {"y": [1, 0.5, 0.25], "p": [0, None, None]}}},
        "forecast": {"rmse": {"y": 0.125, "p": None}},
    }
    (command,) = document["commands"]
    assert (command["command"], command["line"], command["options"]["forecast"]) == ("bvar_forecast", 3, 2)
    assert command["results"]["forecast"]["values"][1][0] == [6.5, 7.5, 8.5]


def test_a_stored_file_of_version_1_is_still_read():
    expected = record()
    expected = replace(expected, outcomes=(replace(expected.outcomes[0], simulations=None),))
    assert_same(read_record(VERSION_1), expected)


def test_every_member_of_version_1_is_still_written():
    def assert_holds(now, then):
        if isinstance(then, dict):
            for name in then:
                assert_holds(now[name], then[name])
        elif isinstance(then, list):
            for pair in zip(now, then, strict=True):
                assert_holds(*pair)
        else:
            assert now == then

    assert_holds(json.loads(text_of(record())), json.loads(VERSION_1.read_bytes()))


def test_charts_and_empty_arrays_come_back(path):
    run = record(gallery(2), one_table(counting(names(0), steps(2)), "period"), seed=2**70)
    back = read_back(run, path)
    assert (back.seed, back.outcomes[0].charts) == (2**70, run.outcomes[0].charts)
    for got, expected in zip(back.outcomes, run.outcomes, strict=True):
        for name, array in expected.arrays.items():
            assert_same(got.arrays[name].values, array.values)
            assert got.arrays[name].axes == array.axes


@given(_VALUES)
def test_any_struct_comes_back_exactly(path, value):
    assert_same(read_back(record(bvar={"field": value}), path).bvar, {"field": value})


def test_numpy_scalars_and_undecodable_file_names_are_written(path):
    back = read_back(
        record(name="caf\udce9", bvar={"a": np.float32(0.5), "b": np.array(2), "c": np.str_("x")}), path
    )
    assert (back.name, back.bvar) == ("caf?", {"a": 0.5, "b": 2, "c": "x"})


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b'{"format_version": 2}', "format version 2.*\nUpgrade"),
        (b'{"format_version": 1, "oo_', "damaged"),
        (b"[]", "damaged"),
        (b"\xff\xfe", "damaged"),
    ],
)
def test_a_file_that_cannot_be_read_is_named(path, content, words):
    path.write_bytes(content)
    with pytest.raises(BvarError, match=f"results.json.*{words}"):
        read_record(path)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(BvarError, match="cannot read .*results.json"):
        read_record(tmp_path / "results.json")


@given(st.data())
def test_damage_anywhere_is_refused_or_harmless(path, data):
    document = parent = json.loads(VERSION_1.read_bytes())
    key = data.draw(st.sampled_from(["commands"] * 20 + list(document)))
    while isinstance(parent[key], dict | list) and parent[key] and data.draw(st.integers(0, 4)):
        parent = parent[key]
        key = data.draw(st.sampled_from(list(parent) if isinstance(parent, dict) else range(len(parent))))
    parent[key] = data.draw(st.sampled_from([None, 3, "x", [], {}, [[1], 2]]))
    path.write_text(json.dumps(document))
    try:
        run = read_record(path)
    except BvarError:
        return
    assert all(map(outcome_text, run.outcomes))
