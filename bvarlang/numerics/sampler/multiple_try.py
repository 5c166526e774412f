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
    """`current` is (..., dimensions); `log_density` takes (tries, ..., dimensions) to (tries, ...).

    Leading axes of `current` hold independent problems. `spread` must not depend on `current`.
    """
    steps = rng.standard_normal((tries, *current.shape))
    candidates = current + spread * (steps - steps[0])
    heights = log_density(candidates)
    chosen = np.argmax(np.where(np.isnan(heights), -np.inf, heights) + rng.gumbel(size=heights.shape), axis=0)
    return np.take_along_axis(candidates, chosen[None, ..., None], axis=0)[0]
