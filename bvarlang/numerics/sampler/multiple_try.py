"""A Metropolis move that weighs many candidates at once, for a few parameters with a cheap density.

Candidates scatter around a centre that is itself scattered around the current point. That makes the current
point one more candidate, so choosing among all by their density leaves it invariant (Tjelmeland 2004).
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np


def multiple_try(
    log_density: Callable[[np.ndarray], np.ndarray],
    current: np.ndarray,
    spread: float | np.ndarray,
    rng: np.random.Generator,
    tries: int = 24,
) -> np.ndarray:
    """`current` is (dimensions,), or (problems, dimensions) for several independent ones.

    `log_density` takes a stack of such points. `spread` must not depend on `current`.
    """
    steps = rng.standard_normal((tries, *current.shape))
    candidates = current + spread * (steps - steps[0])
    heights = np.fmax(log_density(candidates), -np.inf)  # NaN counts as no density
    chosen = (heights + rng.gumbel(size=heights.shape)).argmax(axis=0)
    return candidates[chosen] if current.ndim == 1 else candidates[chosen, np.arange(len(current))]
