"""The lists of planted errors stay in step with the code. `python tests/plant_errors.py` tries them all."""

from pathlib import Path

from plant_errors import listed_errors, occurrences


def test_each_planted_error_still_has_its_place_and_its_test():
    errors = listed_errors()
    assert errors
    assert [error["name"] for error in errors if occurrences(error) != 1] == []
    assert [error["name"] for error in errors if not Path(error["test"].split("::")[0]).exists()] == []
