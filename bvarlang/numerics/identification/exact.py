"""The one rotation that exactly identifying restrictions leave (Rubio-Ramírez, Waggoner and Zha 2010)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bvarlang.numerics.identification.forms import Form
from bvarlang.numerics.identification.restrictions import Bound
from bvarlang.numerics.identification.rows import Rows, horizon, numbers_per_draw
from bvarlang.numerics.linalg import first_dependent, triangular_factor
from bvarlang.numerics.parallel import in_parallel, slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.sample import Sample

_NUMBERS_AT_ONCE = 500_000
_MOST_DRAWS_AT_ONCE = 500


class Recipe(NamedTuple):
    """For one shock. Its zeros and the earlier shocks leave it one direction, unless it maximises a share."""

    zeros: tuple[Form, ...]
    sign: Bound
    maximises: Form | None = None

    @property
    def forms(self) -> list[Form]:
        return [form for form in (*self.zeros, self.sign.form, self.maximises) if form]


def solve(parameters: Parameters, sample: Sample, recipes: Sequence[Recipe]) -> Parameters:
    """With the shocks in the order of `recipes`."""
    forms = [form for recipe in recipes for form in recipe.forms]
    periods = horizon(forms)

    def rotations(part: slice) -> np.ndarray:
        rows = Rows(parameters[part], sample, periods)
        rotation = np.empty((part.stop - part.start, 0, parameters.n))
        for recipe in recipes:
            rotation = np.concatenate([rotation, _column(rows, recipe, rotation)], axis=1)
        return rotation

    size = min(_NUMBERS_AT_ONCE // numbers_per_draw(forms, parameters.n), _MOST_DRAWS_AT_ONCE)
    return parameters.rotated(np.concatenate(list(in_parallel(rotations, slices(len(parameters), size)))))


def lost_in_rounding(solved: Parameters, sample: Sample, recipes: Sequence[Recipe]) -> int | None:
    """In one model, the first shock whose zeros are so nearly dependent that rounding chose its direction."""
    assert solved.rotation is not None
    rows = Rows(solved, sample, horizon(form for recipe in recipes for form in recipe.zeros))
    for shock, recipe in enumerate(recipes):
        barred = np.vstack([solved.rotation[0, :shock], rows.stacked(recipe.zeros)[0]])
        if recipe.zeros and first_dependent(triangular_factor(barred.T)) is not None:
            return shock
    return None


def open_directions(barred: np.ndarray) -> np.ndarray:
    """(..., n - rows, n): an orthonormal basis of what is orthogonal to these independent rows."""
    return np.linalg.qr(barred.mT, mode="complete")[0].mT[..., barred.shape[-2] :, :]


def _column(rows: Rows, recipe: Recipe, earlier: np.ndarray) -> np.ndarray:
    """(draws, 1, n). A draw whose responses overflow gets NaN."""
    column = open_directions(np.concatenate([earlier, rows.stacked(recipe.zeros)], axis=1))
    if recipe.maximises:
        shares = column @ rows.matrix(recipe.maximises) @ column.mT
        finite = np.isfinite(shares).all(axis=(1, 2))
        best = np.full(shares.shape[:2], np.nan)
        best[finite] = np.linalg.eigh(shares[finite])[1][:, :, -1]
        column = best[:, None] @ column
    values = column @ rows.stacked([recipe.sign.form]).mT
    return column * np.where(values * recipe.sign.sign < 0, -1, 1)
