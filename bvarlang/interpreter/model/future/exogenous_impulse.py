"""How the regressors change when an exogenous series is 1 higher for one period."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bvarlang.interpreter.model.specification import Specification

_ROUNDING = 1e-9


def regressor_changes(model: Specification, name: str, periods: int) -> np.ndarray:
    """(periods, m), from the impact on. The series that are defined from it, such as its lags, follow it."""
    window, followers = model.window, _followers(model, name)[:periods]
    change = np.zeros((periods, followers.shape[1]))
    change[: len(followers)] = followers
    return window.deterministic(change) - window.deterministic(np.zeros_like(change))


def _followers(model: Specification, name: str) -> np.ndarray:
    """(rows, exogenous series): their changes, measured in the sample, where all of them have values."""
    observed, start, stop = model.observed, model.window.start, model.window.stop
    usual = observed.columns(observed.exogenous, start, stop)
    own = usual[:, observed.exogenous.index(name)]
    size = np.abs(own).max() or 1.0  # so that rounding does not depend on the units

    def changes(added: np.ndarray) -> np.ndarray:
        moved = replace(observed, dataset=observed.dataset.with_paths(start, {name: own + size * added}))
        return (moved.columns(observed.exogenous, start, stop) - usual) / size

    rows = np.arange(len(own))
    impulse, irregular = changes(rows == 0), np.sin(1.0 + rows**2)
    for other, single, found, values in zip(
        observed.exogenous, impulse.T, changes(irregular).T, usual.T, strict=True
    ):
        tolerance = _ROUNDING * (np.abs(values).max() / size + np.abs(single).sum())
        if not np.allclose(found, np.convolve(irregular, single)[: len(rows)], rtol=0, atol=tolerance):
            message = (
                f"there is no one response to {name}: the exogenous series {other} is made from it, "
                "and not from its present and its lags with constant weights"
            )
            remedy = f"Compare two scenarios for {name} with bvar_conditional_forecast instead."
            raise model.call.fault(message, remedy, "irf_shocks")
    return impulse
