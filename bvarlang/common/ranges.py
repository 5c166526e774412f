"""How many values a range `start:step:stop` has, as MATLAB and Octave count them."""

from __future__ import annotations

import math
import sys


def range_length(start: float, step: float, stop: float) -> float:
    """A whole number, or infinity. Raises ValueError where a NaN or an infinite part leaves no answer."""
    if step == 0 or (stop - start) * step < 0:
        return 0
    steps = (stop - start) / step
    if math.isnan(steps) or not math.isfinite(start + step):
        raise ValueError("a range has a NaN or infinite part")
    if math.isinf(steps):
        return steps
    # 0:0.1:0.3 reaches 0.3, although 0.3/0.1 falls just short of 3.
    nearest = round(steps)
    reached = abs(start + nearest * step - stop) <= 3 * sys.float_info.epsilon * max(abs(start), abs(stop))
    return (nearest if reached else math.floor(steps)) + 1
