"""Statements give the values that Octave gave for them."""

import json
from pathlib import Path

import numpy as np
import pytest
from matlab.stand_in import run

LINES = Path(__file__).with_name("octave_values.txt").read_text().splitlines()[1:]


def check(host, name, expected):
    if isinstance(expected, dict):
        assert host.value(f"fieldnames({name})") == list(expected)
        for field, inner in expected.items():
            check(host, f"{name}.{field}", inner)
        return
    kind, size, elements = expected
    assert host.value(f"class({name})") == kind
    assert host.value(f"size({name})").tolist() == [size]
    if kind == "cell":
        for place, inner in enumerate(elements, 1):
            check(host, f"{name}{{{place}}}", inner)
    elif kind == "char":
        assert host.value(f"{name}(:)'") == elements
    else:
        np.testing.assert_allclose(np.ravel(host.value(f"{name}(:)")), elements, rtol=1e-13, atol=1e-14)


@pytest.mark.parametrize(("source", "expected"), [*zip(LINES[::2], LINES[1::2], strict=True)], ids=LINES[::2])
def test_value(source, expected):
    host = run(source)
    assert not host.messages
    check(host, "x", json.loads(expected))
