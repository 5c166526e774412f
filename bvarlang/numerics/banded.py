"""The normal distribution of a long vector whose precision matrix is banded (Chan and Jeliazkov 2009).

Paths of coefficients, paths of log variances and missing values all have such a conditional posterior,
because each date is tied only to its neighbours. Time and memory grow linearly with the number of dates.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpttrf, dpttrs, dtbtrs


class BandedCholesky:
    """The factor L of a banded matrix P = L L'.

    `band` is (size, 1 + bandwidth), and `band[j, d]` holds P[j + d, j]. It is overwritten by L, in the same
    layout.
    """

    def __init__(self, band: np.ndarray) -> None:
        self.factor, self._tridiagonal, failed = band, None, False
        if band.shape[1] == 2 and len(band) > 1:  # LAPACK's tridiagonal routines are several times as fast
            pivots, multipliers, failed = dpttrf(band[:, 0], band[:-1, 1])
            if not failed:
                np.sqrt(pivots, out=band[:, 0])
                np.multiply(multipliers, band[:-1, 0], out=band[:-1, 1])
                self._tridiagonal = pivots, multipliers
        elif band.size:
            transposed, failed = dpbtrf(band.T, lower=True, overwrite_ab=True)
            self.factor = transposed.T
        if failed:
            raise np.linalg.LinAlgError("a banded precision matrix is singular to rounding")

    def solve_lower(self, right: np.ndarray) -> np.ndarray:
        """L⁻¹ times a vector, or times the columns of a matrix."""
        return dtbtrs(self.factor.T, right, "L", "N")[0] if right.size else right

    def solve_upper(self, right: np.ndarray) -> np.ndarray:
        """L'⁻¹ times a vector, or times the columns of a matrix."""
        return dtbtrs(self.factor.T, right, "L", "T")[0] if right.size else right

    def solve(self, right: np.ndarray) -> np.ndarray:
        """P⁻¹ times a vector, or times the columns of a matrix."""
        if self._tridiagonal:
            return dpttrs(*self._tridiagonal, right)[0]
        return self.solve_upper(self.solve_lower(right))

    def times_upper(self, values: np.ndarray) -> np.ndarray:
        """L' times each vector of a stack (..., size)."""
        product = self.factor[:, 0] * values
        for distance in range(1, min(self.factor.shape)):
            product[..., :-distance] += self.factor[:-distance, distance] * values[..., distance:]
        return product

    def log_determinant(self) -> float:
        """The log of the determinant of P."""
        return 2 * float(np.log(self.factor[:, 0]).sum())

    def set_diagonal(self, places: slice, values: np.ndarray) -> None:
        """Replaces elements of L's diagonal that the caller can compute with less rounding."""
        self.factor[places, 0], self._tridiagonal = values, None


class BandedNormal(BandedCholesky):
    """The distribution whose density is proportional to exp(b'x - x'Px / 2).

    `band` holds its precision P. `linear` is b, the gradient of the log density at zero.
    """

    def __init__(self, band: np.ndarray, linear: np.ndarray) -> None:
        super().__init__(band)
        self.whitened_mean = self.solve_lower(linear)  # L' times the mean

    def mean(self) -> np.ndarray:
        return self.solve_upper(self.whitened_mean)

    def from_noise(self, noise: np.ndarray) -> np.ndarray:
        """The draw that this standard normal noise gives. Noise of shape (draws, size) gives a stack."""
        return self.solve_upper((self.whitened_mean + noise).T).T

    def to_noise(self, values: np.ndarray) -> np.ndarray:
        """The noise from which `from_noise` would make these values, which are (..., size)."""
        return self.times_upper(values) - self.whitened_mean

    def log_density(self, values: np.ndarray) -> np.ndarray:
        """The normalised log density of values of shape (..., size)."""
        noise = self.to_noise(values)
        return self._log_height() - np.vecdot(noise, noise) / 2

    def log_integral(self) -> float:
        """The log of the integral of exp(b'x - x'Px / 2), which is what integrating x out leaves behind."""
        return float(self.whitened_mean @ self.whitened_mean) / 2 - self._log_height()

    def _log_height(self) -> float:
        return (self.log_determinant() - len(self.factor) * math.log(2 * math.pi)) / 2
