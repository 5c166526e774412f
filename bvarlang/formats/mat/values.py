"""What the readers of each .mat version share: the limits, and the Python form of MATLAB's values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from bvarlang.common.errors import Position
from bvarlang.common.records import dataclass
from bvarlang.common.unknowns import Unknown
from bvarlang.formats.cells.grid import check_size, check_unpacked_size

_NUMBERS_A_CONTAINER = 50  # about the memory and time that one cell or field costs


@dataclass
class Budget:
    """The numbers and bytes that a file has asked for so far."""

    name: str
    numbers: int = 0
    size: int = 0

    def take(self, numbers: int, size: int = 0) -> None:
        self.numbers += abs(numbers)
        self.size += size
        check_size(self.numbers, self.name)
        check_unpacked_size(self.size, self.name)

    def take_container(self) -> None:
        self.take(_NUMBERS_A_CONTAINER)


def unreadable(kind: str, budget: Budget) -> Unknown:
    return Unknown(f"in {budget.name} it is {kind}, which cannot be read", Position(budget.name, 1))


def as_numbers(array: np.ndarray, budget: Budget) -> np.ndarray | Unknown:
    if array.dtype.kind not in "biuf":
        return unreadable("complex", budget)
    if array.ndim > 2:
        return unreadable("an array of more than two dimensions", budget)
    return array.astype(float)


def as_text(codes: np.ndarray) -> str | list[str]:
    """One row of characters is a text; several are a list of texts."""
    if not codes.size:
        return ""
    rows = [
        row.astype("<u4").tobytes().decode("utf-32-le", "replace") for row in codes.reshape(len(codes), -1)
    ]
    return rows[0] if len(rows) == 1 else [row.rstrip() for row in rows]


def as_cells(items: list[Any], shape: Sequence[int]) -> list[Any]:
    """Items in MATLAB's order, as a list; those of a matrix of cells as a list of rows."""
    return [items[row :: shape[0]] for row in range(shape[0])] if 1 < shape[0] < len(items) else items
