"""One model with random coefficients, which shows what restrictions imply in any model of its shape.

A rank that is full in one model is full in almost all, and one that falls short at random does so always
(Rubio-Ramírez, Waggoner and Zha 2010). So no data need be fitted to find that a zero adds nothing.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from bvarlang.numerics.exclusions import Exclusions
from bvarlang.numerics.identification.exact import open_directions
from bvarlang.numerics.identification.forms import Coefficient, Form, ImpulseResponse
from bvarlang.numerics.identification.rows import RestrictionRows, horizon
from bvarlang.numerics.linalg import unit_rows
from bvarlang.numerics.parameters import one_model
from bvarlang.numerics.sample import Sample

_ROUNDING = 1e-11


class Probe:
    """`earlier` holds the columns of Q that are already chosen, as rows."""

    def __init__(self, sample: Sample, exclusions: Exclusions | None, forms: Sequence[Form]) -> None:
        n, periods, self.rng = sample.n, horizon(forms), np.random.default_rng(0)
        # The first lag nearly keeps lengths, so that no direction dies out within the periods asked about.
        spread = min(0.5, 4 / periods) / math.sqrt(n * sample.lags)
        phi = spread * self.rng.standard_normal((sample.k, n))
        phi[:n] += np.eye(n) if exclusions else np.linalg.qr(self.rng.standard_normal((n, n)))[0]
        root = np.eye(n) + np.tril(self.rng.standard_normal((n, n)), -1) / math.sqrt(n)
        model = one_model(phi * exclusions.free(sample) if exclusions else phi, root, sample.lags)
        self.has_exclusions = exclusions is not None
        self.rows, self.no_columns = RestrictionRows(model, sample, periods), np.empty((0, n))

    def independent(self, zeros: Sequence[Form], earlier: np.ndarray) -> list[Form]:
        """Those that follow neither from the ones before them nor from orthogonality to `earlier`."""
        kept: list[Form] = []
        for form in zeros:
            if not self.vanishes(form, self.directions(kept, earlier)):
                kept.append(form)
        return kept

    def directions(self, zeros: Sequence[Form], earlier: np.ndarray) -> np.ndarray:
        """A basis of what these independent zeros leave."""
        return open_directions(np.vstack([earlier, self.rows.stacked(zeros)[0]]))

    def any_among(self, directions: np.ndarray) -> np.ndarray:
        return unit_rows(self.rng.standard_normal((1, len(directions))) @ directions)

    def best_among(self, directions: np.ndarray, shares: Form) -> np.ndarray | None:
        """None unless one direction has a larger share than all others."""
        matrix = directions @ self.rows.matrix(shares)[0] @ directions.T
        if not np.isfinite(matrix).all():
            return None
        values, vectors = np.linalg.eigh(matrix)
        return vectors[:, -1:].T @ directions if values[-1] - values[-2] > _ROUNDING else None

    def vanishes(self, form: Form, directions: np.ndarray) -> bool:
        """Whether a form is 0 in all these directions. One that depends on the data never is."""
        if not all(isinstance(each, ImpulseResponse | Coefficient) for each, _ in form.terms):
            return False
        size = sum(abs(weight) * np.linalg.norm(self.rows.row(each)) for each, weight in form.terms)
        return bool(np.linalg.norm(directions @ self.rows.stacked([form])[0, 0]) <= _ROUNDING * size)
