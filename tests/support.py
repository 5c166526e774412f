"""Short ways to run model text on the bundled US data."""

import warnings

import pytest

import bvarlang
from bvarlang.common.resources import bundled

EXAMPLES = bundled("examples")


def _execute(text, options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        results = bvarlang.Interpreter(**{"folder": EXAMPLES, **options}).execute(text)
    return results, [str(warning.message) for warning in caught]


def run_text(text, **options):
    return _execute(text, options)[0]


def warnings_of(text, **options):
    return _execute(text, options)[1]


def fault_of(text, **options):
    with pytest.raises(bvarlang.BvarError) as caught:
        _execute(text, options)
    return str(caught.value)
