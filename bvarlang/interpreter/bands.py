"""The bands that `conf_sig` asks for, and their names."""

from __future__ import annotations

import numpy as np

from bvarlang.common.errors import listed
from bvarlang.interpreter.call import Call, percent


def coverages(call: Call) -> tuple[float, ...]:
    given = call.option("conf_sig")
    return given if isinstance(given, tuple) else (given,)


def first_coverage(call: Call) -> float:
    """That of the band which Dynare's names hold."""
    return coverages(call)[0]


def band_words(call: Call) -> str:
    """Such as "68% and 90%"."""
    return listed(map(percent, coverages(call)))


def edge_names(coverage: float) -> tuple[str, str]:
    """Lower_68 and Upper_68. They are fields of a struct, so 95.5% is 95_5."""
    share = np.format_float_positional(round(100 * coverage, 6), trim="-").replace(".", "_")
    return f"Lower_{share}", f"Upper_{share}"


def band_edges(call: Call) -> tuple[str, ...]:
    return tuple(name for coverage in coverages(call) for name in edge_names(coverage))


def printed_statistics(call: Call) -> tuple[str, ...]:
    return ("Point", "Median", *band_edges(call))
