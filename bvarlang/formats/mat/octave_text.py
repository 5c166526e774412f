"""The text format that Octave's `save` writes by default, even to a name that ends in .mat."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from bvarlang.common import limits
from bvarlang.common.ranges import range_length
from bvarlang.common.text import decode
from bvarlang.formats.mat.values import Budget, as_cells, as_numbers, unreadable

_NUMERIC = r"(?:float |u?int\d+ |bool |null_)?(?:scalar|matrix)|bool"


def read_octave_text(content: bytes, budget: Budget) -> dict[str, Any]:
    # Cells and fields are blocks of the same form, which follow the block of their container.
    blocks = iter(re.split(r"(?m)^# name: ", decode(content))[1:])
    return dict(_variable(block, blocks, budget, 0) for block in blocks)


def _variable(block: str, blocks: Iterator[str], budget: Budget, depth: int) -> tuple[str, Any]:
    budget.take_container()
    if depth > limits.NESTING_LEVELS:
        raise ValueError(f"its values nest more than {limits.NESTING_LEVELS} levels deep")
    name, _, rest = block.partition("\n")
    keys = dict(re.findall(r"(?m)^# (\w+): (.*)$", rest))
    kind, body = keys["type"].removeprefix("global "), re.sub(r"(?m)^#.*\n", "", rest)
    if kind.endswith("string"):
        texts = [text.rstrip() for text in re.findall(r"(?m)^# length: \d+\n(.*)$", rest)]
        return name, texts if len(texts) > 1 else "".join(texts)
    if kind in ("cell", "scalar struct", "struct", "class"):
        shape = _shape(keys, body) if kind == "cell" else [int(keys["length"])]
        items = [_variable(next(blocks), blocks, budget, depth + 1) for _ in range(math.prod(shape))]
        if kind == "cell":
            return name, as_cells([value for _, value in items], shape)
        return name, dict(items) if kind == "scalar struct" else unreadable(f"a {kind} array", budget)
    if kind.endswith("range"):
        return name, _range(*map(float, body.split()), budget=budget)
    if not re.fullmatch(_NUMERIC, kind):
        return name, unreadable(f"of the type {kind}", budget)
    shape = _shape(keys, body)
    budget.take(math.prod(shape))
    words = body.replace("NA", "NaN").split()[int(keys.get("ndims", 0)) :]
    array = np.array(words, dtype=float).reshape(shape, order="F" if "ndims" in keys else "C")
    return name, as_numbers(array, budget)


def _shape(keys: dict[str, str], body: str) -> list[int]:
    if "ndims" in keys:
        return [int(size) for size in body.partition("\n")[0].split()]
    return [int(keys.get("rows", 1)), int(keys.get("columns", 1))]


def _range(first: float, last: float, step: float, *, budget: Budget) -> np.ndarray:
    count = int(range_length(first, step, last))
    budget.take(count)
    return first + step * np.arange(count, dtype=float)[None, :]
