"""The hyperparameters to tune, as one vector of positive numbers, and their marginal likelihood."""

from __future__ import annotations

from dataclasses import field, replace
from functools import cached_property
from typing import Any

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.linalg import first_dependent
from bvarlang.numerics.priors.conjugate.normal_wishart import DummyPrior, NormalInverseWishart
from bvarlang.numerics.priors.hyperparameters.hierarchical import Hierarchical, log_hyperprior
from bvarlang.numerics.priors.hyperparameters.pandemic_posterior import GUESS, late_periods
from bvarlang.numerics.priors.hyperparameters.stacked_family import SplitRows, factor_with
from bvarlang.numerics.priors.hyperparameters.tuning import LOWEST, maximise
from bvarlang.numerics.priors.posterior import Prior
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.volatility.pandemic import Pandemic, log_priors_unbounded, scales_in

# A scale is searched as √(s - 1), which lets it reach 10,000, and the decay as its odds.
_POWERS = np.array([2, 2, 2, 1])


@dataclass(frozen=True)
class Search:
    """The vector holds some fields of a prior, without their signs, and then the pandemic's free values."""

    prior: DummyPrior  # its fields hold the starting values
    fields: tuple[str, ...]
    with_hyperpriors: bool = False
    pandemic: Pandemic | None = None
    _fixed: dict[Sample, tuple[Prior, SplitRows]] = field(default_factory=dict, compare=False)

    @classmethod
    def of(cls, prior: Prior, fields: tuple[str, ...], pandemic: Pandemic | None, sample: Sample) -> Search:
        """A search from the values in force. A hyperparameter that is switched off starts at 1."""
        start: Any = getattr(prior, "base", prior)  # the Minnesota prior on which another builds
        if "psi" in fields:
            psi = prior.likely_psi(sample) if isinstance(prior, Hierarchical) else prior.scales(sample)
            start = replace(start, psi=tuple(psi.tolist()))
        start = replace(start, **{name: 1.0 for name in fields if getattr(start, name) == 0})
        return cls(start, fields, isinstance(prior, Hierarchical), pandemic)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """For each hyperparameter in the vector, the field of the prior that it belongs to."""
        return tuple(name for name in self.fields for _ in range(np.size(getattr(self.prior, name))))

    @cached_property
    def _in_force(self) -> np.ndarray:
        return np.hstack([getattr(self.prior, name) for name in self.fields])

    @cached_property
    def _units(self) -> np.ndarray:
        """What multiplies the vector: each sign or, for ψ under its hyperprior, the starting value."""
        relative = (np.array(self.names) == "psi") & self.with_hyperpriors
        return np.where(relative, self._in_force, np.where(self._in_force < 0, -1.0, 1.0))

    @property
    def start(self) -> np.ndarray:
        guess = np.exp(GUESS / _POWERS)[self.pandemic.free] if self.pandemic else []
        return np.append(self._in_force / self._units, guess)

    def optimum(self, sample: Sample, start: np.ndarray) -> np.ndarray:
        return maximise(
            lambda values: self.log_posterior(sample, values), start, len(start) - len(self.names)
        )

    def hyperparameters(self, values: np.ndarray) -> np.ndarray:
        return values[: len(self.names)] * self._units

    def prior_at(self, values: np.ndarray) -> DummyPrior:
        return self._changed(self.prior, values)

    def _changed(self, prior: Any, values: np.ndarray) -> DummyPrior:
        numbers, changes = self.hyperparameters(values).tolist(), dict[str, Any]()
        for name in self.fields:
            taken = tuple(number for number, owner in zip(numbers, self.names, strict=True) if owner == name)
            changes[name] = taken if isinstance(getattr(self.prior, name), tuple) else taken[0]
        return replace(prior, **changes)

    def _pandemic_places(self, pandemic: Pandemic, values: np.ndarray) -> np.ndarray:
        places = np.zeros(len(_POWERS))
        places[pandemic.free] = np.log(values[len(self.names) :])
        return places * _POWERS

    def pandemic_at(self, values: np.ndarray) -> np.ndarray:
        """The three scales and the decay. A scale on the search's lower bound is 1, its prior's minimum."""
        assert self.pandemic
        found = self.pandemic.values(self._pandemic_places(self.pandemic, values))
        return np.where(self.pandemic.free & (found > 1) & (found < 1 + 2 * LOWEST**2), 1.0, found)

    @property
    def has_priors(self) -> bool:
        return self.with_hyperpriors or self.pandemic is not None

    def log_posterior(self, sample: Sample, values: np.ndarray) -> float:
        return self.log_density(sample, values) + self.log_priors(values)

    def log_priors(self, values: np.ndarray) -> float:
        """The log of any priors that the values have. They are densities of the values, not of their logs."""
        log = 0.0
        if self.with_hyperpriors:
            log += float(log_hyperprior(self.names, self.hyperparameters(values)))
        if self.pandemic:
            places = self._pandemic_places(self.pandemic, values)
            log_slopes = places - np.array([0, 0, 0, 2]) * np.logaddexp(0, places)  # of values in places
            log += float((log_priors_unbounded(places) - log_slopes)[self.pandemic.free].sum())
        return log

    def log_density(self, sample: Sample, values: np.ndarray) -> float:
        """The log marginal likelihood. It is faster than a fresh posterior, as it factors the data once."""
        periods = late_periods(sample) if self.pandemic else np.empty(0, dtype=int)
        if sample not in self._fixed:
            self._fixed[sample] = self.prior.scaled_by(sample), SplitRows.of(sample.scaled_rows, len(periods))
        prior, rows = self._fixed[sample]
        dummies, width = self._changed(prior, values).dummies(sample), sample.k + sample.n
        others = dict(dummies.blocks)
        lags = others.pop("lags")
        triangle = np.vstack([lags, np.zeros((width - len(lags), width))])
        before = factor_with(triangle, np.vstack(list(others.values())))
        if first_dependent(np.abs(before)) is not None:  # so extreme a prior that it is singular to rounding
            return -np.inf
        scales = scales_in(self.pandemic_at(values), periods) if self.pandemic else np.empty(0)
        posterior = NormalInverseWishart(rows.under(before, scales), sample.k, dummies.df + sample.length)
        ratio = posterior.log_integral() - NormalInverseWishart(before, sample.k, dummies.df).log_integral()
        return float(ratio + rows.log_constant(sample.n, scales)) - sample.log_scale
