"""The one rotation that exactly identifying restrictions leave (Rubio-Ramírez, Waggoner and Zha 2010)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bvarlang.numerics.identification.forms import Form, sum_of
from bvarlang.numerics.identification.restrictions import Bound, signed
from bvarlang.numerics.identification.rows import RestrictionRows, horizon, numbers_per_draw
from bvarlang.numerics.linalg import first_dependent, triangular_factor
from bvarlang.numerics.parallel import NUMBERS_IN_MEMORY, in_parallel, slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.posterior import Estimate
from bvarlang.numerics.sample import Sample

_MOST_DRAWS_AT_ONCE = 500
_DRAWS_ASKED, _AGREEMENT = 200, 0.9  # on the sign of a response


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
        rows = RestrictionRows(parameters[part], sample, periods)
        rotation = np.empty((part.stop - part.start, 0, parameters.n))
        for recipe in recipes:
            rotation = np.concatenate([rotation, _column(rows, recipe, rotation)], axis=1)
        return rotation

    size = min(NUMBERS_IN_MEMORY // numbers_per_draw(forms, parameters.n), _MOST_DRAWS_AT_ONCE)
    return parameters.rotated(np.concatenate(list(in_parallel(rotations, slices(len(parameters), size)))))


def pointing_one_way(
    estimate: Estimate, sample: Sample, recipes: Sequence[Recipe], shock: int, responses: Sequence[Form]
) -> Recipe:
    """The recipe of a max_share shock, with a sign that turns every draw the way that the point's shock is.

    The recipe's own sign is that of one response. Where this is near 0, it would mirror many of the draws.
    So the shock raises that response only if the draws agree on it, and else the largest of `responses`.
    """
    recipes = list(recipes[: shock + 1])
    recipe = recipes[shock]
    path = _values(solve(estimate.point, sample, recipes), sample, responses)[0]
    if not np.isfinite(path).all():
        return recipe
    weights = (path / path[np.abs(path).argmax()]).tolist()
    alike = sum_of(
        term for form, weight in zip(responses, weights, strict=True) for term in form.times(weight).terms
    )
    recipes[shock] = recipe._replace(sign=signed(recipe.sign.shock, alike, 1))
    some = estimate.draws[:: -(-len(estimate.draws) // _DRAWS_ASKED)]
    falls = np.mean(_values(solve(some, sample, recipes), sample, [recipe.sign.form]) < 0)
    return recipe._replace(sign=signed(recipe.sign.shock, alike, -1 if falls >= _AGREEMENT else 1))


def _values(solved: Parameters, sample: Sample, forms: Sequence[Form]) -> np.ndarray:
    """(draws, forms), for the last shock."""
    assert solved.rotation is not None
    return (RestrictionRows(solved, sample, horizon(forms)).stacked(forms) @ solved.rotation[:, -1, :, None])[
        :, :, 0
    ]


def lost_in_rounding(solved: Parameters, sample: Sample, recipes: Sequence[Recipe]) -> int | None:
    """In one model, the first shock whose zeros are so nearly dependent that rounding chose its direction."""
    assert solved.rotation is not None
    rows = RestrictionRows(solved, sample, horizon(form for recipe in recipes for form in recipe.zeros))
    for shock, recipe in enumerate(recipes):
        barred = np.vstack([solved.rotation[0, :shock], rows.stacked(recipe.zeros)[0]])
        if recipe.zeros and first_dependent(triangular_factor(barred.T)) is not None:
            return shock
    return None


def open_directions(barred: np.ndarray) -> np.ndarray:
    """(..., n - rows, n): an orthonormal basis of what is orthogonal to these independent rows."""
    return np.linalg.qr(barred.mT, mode="complete")[0].mT[..., barred.shape[-2] :, :]


def _column(rows: RestrictionRows, recipe: Recipe, earlier: np.ndarray) -> np.ndarray:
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
