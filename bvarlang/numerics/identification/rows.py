"""Evaluates forms for a stack of draws, as the row vector that multiplies q or the matrix M of q' M q.

The search for rotations, the weights of zeros and exact identification all read them here.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from bvarlang.numerics.dynamics import long_run_responses
from bvarlang.numerics.identification.forms import (
    LONG_RUN,
    Coefficient,
    Correlation,
    CycleShare,
    Form,
    ImpulseResponse,
    LinearSeries,
    Quantity,
    Share,
    ShockValue,
)
from bvarlang.numerics.identification.restrictions import Bound
from bvarlang.numerics.linalg import invert_lower
from bvarlang.numerics.parallel import NUMBERS_IN_MEMORY, slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.sample import Sample


def horizon(forms: Iterable[Form]) -> int:
    """How many periods of impulse responses these forms need."""
    timed = (each for form in forms for each, _ in form.terms if isinstance(each, ImpulseResponse | Share))
    return 1 + max((max(each.period, 0) for each in timed), default=0)


def numbers_per_draw(forms: Sequence[Form], n: int) -> int:
    """The memory that their rows take."""
    return n * n * horizon(forms) + sum(n if form.is_linear else n * n * len(form.terms) for form in forms)


class RestrictionRows:
    """The rows and matrices of the restrictions. Each is computed when it is first asked for."""

    def __init__(self, parameters: Parameters, sample: Sample, periods: int) -> None:
        self.parameters, self.sample, self.periods = parameters, sample, periods
        self._matrices: dict[Form, np.ndarray] = {}
        self._moments: dict[Correlation, tuple[np.ndarray, np.ndarray]] = {}

    @cached_property
    def _paths(self) -> np.ndarray:
        """(draws, n, periods, n), the last period first: the responses to Cholesky shocks."""
        parameters, n = self.parameters, self.parameters.n
        # Filled from the right, so that each period's lags follow it, newest first, as in Φ.
        paths = np.empty((len(parameters), n, self.periods * n))
        paths[:, :, -n:] = parameters.root.mT
        for period in range(1, self.periods):
            start, width = (self.periods - period) * n, min(period, parameters.lags) * n
            np.matmul(
                paths[:, :, start : start + width],
                parameters.phi[:, :width],
                out=paths[:, :, start - n : start],
            )
        return paths.reshape(len(parameters), n, self.periods, n)

    @cached_property
    def _long_run(self) -> np.ndarray:
        return long_run_responses(self.parameters, self.parameters.root.mT)

    @cached_property
    def _whitening(self) -> np.ndarray:
        return invert_lower(self.parameters.root)

    def responses(self, period: int) -> np.ndarray:
        """(draws, n, n): to Cholesky shocks, with the variable last. A rotated shock's are q' times these."""
        return self._long_run if period == LONG_RUN else self._paths[:, :, -1 - period]

    def row(self, quantity: Quantity) -> np.ndarray:
        """(draws, n). That of a correlation gives its sign, and not its size."""
        match quantity:
            case ImpulseResponse(period, variable):
                return self.responses(period)[:, :, variable]
            case Coefficient(variable):
                return self._whitening[:, :, variable]
            case ShockValue(row):
                return self.parameters.standardised(self.sample, [row])[:, 0]
            case Correlation():
                return self._correlation_moments(quantity)[0]
        raise TypeError("a share is not linear in q")

    def stacked(self, forms: Sequence[Form], draws: np.ndarray | slice = slice(None)) -> np.ndarray:
        """(draws, forms, n)."""
        n = self.parameters.n
        on_paths, others = np.zeros((len(forms), self.periods, n)), []
        for at, form in enumerate(forms):
            for each, weight in form.terms:
                if isinstance(each, ImpulseResponse) and each.period != LONG_RUN:
                    on_paths[at, -1 - each.period, each.variable] = weight
                else:
                    others.append((at, weight * self.row(each)[draws]))
        width = self.periods * n
        rows = on_paths.reshape(len(forms), width) @ self._paths.reshape(-1, n, width)[draws].mT
        for at, row in others:
            rows[:, at] += row
        return rows

    def matrix(self, form: Form) -> np.ndarray:
        """(draws, n, n), of a sum of shares."""
        if form not in self._matrices:
            total = np.zeros(self.parameters.root.shape)
            for each, weight in form.terms:
                variances = self._variances(each)
                total += weight * variances / np.trace(variances, axis1=1, axis2=2)[:, None, None]
            self._matrices[form] = total
        return self._matrices[form]

    def values(self, bound: Bound, draws: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """(draws, candidates): what it bounds, for `columns` (draws, candidates, n) of these draws."""
        values = self._values(bound.form, draws, columns)
        return values / self._values(bound.denominator, draws, columns) if bound.denominator else values

    def _values(self, form: Form, draws: np.ndarray, columns: np.ndarray) -> np.ndarray:
        if form.is_quadratic:
            return _quadratic(self.matrix(form)[draws], columns)
        total = np.zeros(columns.shape[:2])
        for each, weight in form.terms:
            values = np.einsum("dci,di->dc", columns, self.row(each)[draws])
            if isinstance(each, Correlation):
                values /= np.sqrt(_quadratic(self._correlation_moments(each)[1][draws], columns))
            total += weight * values
        return total

    def _variances(self, share: Quantity) -> np.ndarray:
        """The M for which q' M q is the variance that the shock causes."""
        if isinstance(share, CycleShare):
            from bvarlang.numerics.identification.spectrum import band_variances

            return band_variances(self.parameters, share)
        assert isinstance(share, Share)
        paths = self._paths_of(share.series, share.period + 1)
        return paths @ paths.mT

    def _paths_of(self, series: LinearSeries, periods: int) -> np.ndarray:
        paths = np.zeros((len(self.parameters), self.parameters.n, periods))
        for lag, variable, weight in series.terms:
            paths[:, :, lag:] += weight * self._paths[:, :, ::-1, variable][:, :, : max(periods - lag, 0)]
        for _ in range(series.sums):
            paths = paths.cumsum(axis=2)
        return paths

    def _correlation_moments(self, series: Correlation) -> tuple[np.ndarray, np.ndarray]:
        """c and S, such that the correlation is q'c / sqrt(q' S q)."""
        if series not in self._moments:
            parameters, dates = self.parameters, np.array(series.rows)
            centred = np.array(series.values) - np.mean(series.values)
            centred /= np.linalg.norm(centred)
            covariances, squares = np.empty(parameters.root.shape[:2]), np.empty(parameters.root.shape)
            for part in slices(len(parameters), NUMBERS_IN_MEMORY // self.sample.rows.size):
                shocks = parameters[part].standardised(self.sample, dates)
                shocks -= shocks.mean(axis=1, keepdims=True)
                covariances[part], squares[part] = centred @ shocks, shocks.mT @ shocks
            self._moments[series] = covariances, squares
        return self._moments[series]


def _quadratic(matrices: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return np.einsum("dci,dci->dc", columns @ matrices, columns)
