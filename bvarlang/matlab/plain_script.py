"""The usual data script, which only lists numbers and names their columns, read without the evaluator.

Importing the evaluator takes a tenth of a short run. Any other script, and any fault, is left to it.
"""

from __future__ import annotations

import re

import numpy as np

_NAME = r"[A-Za-z]\w{0,62}"
_STATEMENT = re.compile(
    rf"\s*(?:(?P<name>{_NAME}) *= *"
    rf"(?:\[(?P<numbers>[-+.\deE,; \t\n]*)\]|(?P<matrix>{_NAME})\(:, *(?P<column>[1-9]\d{{0,8}})\)) *;"
    rf"|clear +(?!all|variables)(?P<cleared>{_NAME}) *[;\n])",
    re.ASCII,
)


def plain_variables(script: str) -> dict[str, np.ndarray] | None:
    """None unless each statement is like `d = [1 2; 3 4];`, `y = d(:, 2);` or `clear d`."""
    if "%{" in script:  # it may open a comment of many lines
        return None
    text, start = re.sub("%.*", "", script) + "\n", 0
    variables: dict[str, np.ndarray] = {}
    try:
        while found := _STATEMENT.match(text, start):
            if found["cleared"]:
                del variables[found["cleared"]]
            elif found["matrix"]:
                variables[found["name"]] = variables[found["matrix"]][:, [int(found["column"]) - 1]]
            else:
                variables[found["name"]] = _matrix(found["numbers"])
            start = found.end()
    except (LookupError, ValueError):
        return None
    return None if text[start:].strip() else variables


def _matrix(numbers: str) -> np.ndarray:
    lines = [line for line in numbers.replace(";", "\n").split("\n") if line.strip()]
    if not lines:
        raise ValueError("an empty matrix")
    return np.array([list(map(float, line.split("," if "," in line else None))) for line in lines])
