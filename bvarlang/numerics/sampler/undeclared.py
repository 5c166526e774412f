"""The declarations of the steps that do not yet make their own. A step's own declaration overrides these."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bvarlang.numerics.linalg import diagonal
from bvarlang.numerics.sampler.chain import ChainState
from bvarlang.numerics.sampler.quantities import (
    MISSING_CELL,
    PERIOD,
    PHI,
    REGRESSOR,
    RESIDUAL_SCALES,
    ROOT,
    TERM,
    VARIABLE,
    Quantity,
)

_PARAMETER = Quantity(
    "", centre="median", group="volatility parameters", decisive=False, shown="volatility_parameters"
)


def undeclared(state: ChainState) -> Iterator[Quantity]:
    if state._factors:
        yield RESIDUAL_SCALES
    for name in ("rho", "sigma", "df", "s0", "s1", "s2", "decay"):
        if name in state.values:
            by_series = name in ("rho", "sigma")
            yield replace(
                _PARAMETER, name=name, axes=(VARIABLE,) * by_series, label=name + " of {0}" * by_series
            )
    yield from (Quantity(name) for name in ("last log variance", "mean log variance") if name in state.values)
    if state.sample.gaps:
        unknown = state.sample.gaps.unknown
        yield Quantity(
            "missing",
            (MISSING_CELL,),
            "missing value of {0}",
            read=lambda state: state.series[unknown],
            group="missing values",
            in_forecasts=True,
            most_judged=300,
        )
    if state.steady_state is not None:
        from bvarlang.numerics.steady_state import STEADY_STATE, with_implied_terms

        yield replace(PHI, read=lambda state: with_implied_terms(state.phi, np.asarray(state.steady_state)))
        yield Quantity(
            STEADY_STATE,
            (TERM, VARIABLE),
            "steady state of {1} ({0})",
            read=lambda state: np.asarray(state.steady_state),
            group="steady state",
            in_forecasts=True,
            shown="steady_state",
        )
    if "deviations of the shocks" in state.paths and state.root_path is None:
        yield from _drifting(state.n)


def _drifting(n: int) -> Iterator[Quantity]:
    from bvarlang.numerics.drifting.variation import PHI_PATH, ROOT_PATH, WALKS, covariance_roots

    def roots(state: ChainState, rows: slice = slice(None)) -> np.ndarray:
        return covariance_roots(state.paths["A"][rows], state.paths["deviations of the shocks"][rows])

    yield replace(PHI, read=lambda state: state.paths[PHI_PATH][-1])
    yield replace(ROOT, read=lambda state: roots(state, slice(-1, None))[0])
    yield Quantity(
        PHI_PATH,
        (PERIOD, REGRESSOR, VARIABLE),
        "coefficient on {1} in the equation of {2} in {0}",
        group="coefficients",
        most_judged=150,
    )
    yield Quantity(ROOT_PATH, (PERIOD, VARIABLE, VARIABLE), read=roots, centre="root")
    yield Quantity(
        "impacts",
        (PERIOD, VARIABLE, VARIABLE),
        "impact of {2} on {1} in {0}",
        derive=lambda kept: kept[ROOT_PATH] / diagonal(kept[ROOT_PATH])[:, :, None],
        group="impacts",
        most_judged=1500,
    )
    yield Quantity(
        "volatilities",
        (PERIOD, VARIABLE),
        "volatility of {1} in {0}",
        derive=lambda kept: diagonal(kept[ROOT_PATH]),
        centre="median",
        group="volatilities",
        most_judged=1500,
    )
    yield from (Quantity(name, read=lambda state, name=name: state.values[name]) for name in WALKS)  # type: ignore[misc]
