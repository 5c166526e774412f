"""The bands that `conf_sig` asks for, their names, and the further bands that options add to them."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from bvarlang.common.errors import listed
from bvarlang.common.outcome import Axis, Labelled, Layer, concatenated
from bvarlang.interpreter.call import Call, percent
from bvarlang.numerics.statistics.bands import joint_edges, with_errors


def coverages(call: Call) -> tuple[float, ...]:
    given = call.option("conf_sig")
    return given if isinstance(given, tuple) else (given,)


def first_coverage(call: Call) -> float:
    """The probability inside the first band of `conf_sig`, which is the band that Dynare's names hold."""
    return coverages(call)[0]


def band_words(call: Call) -> str:
    """The bands' probabilities in words, such as "68% and 90%"."""
    return listed(map(percent, coverages(call)))


def edge_names(coverage: float) -> tuple[str, str]:
    """Lower_68 and Upper_68. They are fields of a struct, so 95.5% is 95_5."""
    share = np.format_float_positional(round(100 * coverage, 6), trim="-").replace(".", "_")
    return f"Lower_{share}", f"Upper_{share}"


def band_edges(call: Call) -> tuple[str, ...]:
    return tuple(name for coverage in coverages(call) for name in edge_names(coverage))


def printed_statistics(call: Call) -> tuple[str, ...]:
    joint = further_names("Joint") if call.scope.option("joint_bands") else ()
    return ("Point", "Median", *band_edges(call), *joint)


# Further kinds of band, such as "Joint" and "Robust"


def further_names(kind: str) -> tuple[str, str]:
    """Joint_lower and Joint_upper. They hold the first band of `conf_sig`."""
    return f"{kind}_lower", f"{kind}_upper"


def further_kinds(array: Labelled) -> list[str]:
    """Those that the array has. "Excluded" is a gap within a robust band."""
    kinds = ("Robust", "Excluded", "Set", "Joint")
    return [kind for kind in kinds if further_names(kind)[0] in array.axis("statistic").labels]


def named_edges(call: Call, kind: str, edges: np.ndarray) -> dict[str, np.ndarray]:
    """Name the edges (coverages, 2, ...). With several bands, each also has names such as Joint_lower_68."""
    named = dict(zip(further_names(kind), edges[0], strict=True))
    for coverage, band in zip(coverages(call), edges, strict=True) if len(edges) > 1 else ():
        named |= {
            f"{kind}_{name.lower()}": edge for name, edge in zip(edge_names(coverage), band, strict=True)
        }
    return named


def outlined_band(call: Call, array: str, kind: str) -> list[Layer]:
    """Draw the first band of this kind around the usual ones."""
    if kind == "Excluded":  # an outline would pass for a band
        return []
    label = f"{percent(first_coverage(call))} {kind.lower()} band"
    if kind == "Set":
        label = "mean bounds of the identified set"
    return [Layer("outline", array, label, {"statistic": further_names(kind)}, "other")]


def with_statistics(array: Labelled, further: Mapping[str, np.ndarray]) -> Labelled:
    """Append statistics, each (2, ...): its values and their Monte Carlo errors."""
    if not further:
        return array
    values, errors = np.stack(list(further.values()), axis=-1)
    added = Labelled(values, (*array.axes[:-1], Axis("statistic", tuple(further))), errors)
    whole = Axis("statistic", (*array.axes[-1].labels, *further))
    return concatenated([array, added], whole)


def check_joint_bands(call: Call, draws_are_kept: bool) -> None:
    if call.option("joint_bands") and not draws_are_kept:
        message = "joint_bands needs every draw of every path at once, and these are too many to keep"
        raise call.fault(message, "Lower bvar_replic or the horizon, or use fewer series.", "joint_bands")


def joint_bands(call: Call, draws: np.ndarray | None, array: Labelled) -> dict[str, np.ndarray]:
    """The statistics that joint_bands adds to `array`, from its draws (draws, ..., periods).

    The bootstrap may have reflected or moved the usual bands. The joint ones follow them.
    """
    if draws is None or not call.scope.option("joint_bands"):
        return {}
    edges, errors = with_errors(lambda some: joint_edges(some, coverages(call)), draws)
    if rule := band_rule(call):
        point = array.select({"statistic": ("Point",)}).values[..., 0]
        if rule == "hall":
            edges, errors = 2 * point - edges[:, ::-1], errors[:, ::-1]
        else:
            edges += point - np.nanmedian(draws, axis=0)
    return named_edges(call, "Joint", np.stack([edges, errors], axis=2))


def with_joint_bands(call: Call, array: Labelled, draws: np.ndarray | None) -> Labelled:
    return with_statistics(array, joint_bands(call, draws, array))


def joint_outline(call: Call, array: str) -> list[Layer]:
    return outlined_band(call, array, "Joint") if call.scope.option("joint_bands") else []


def band_rule(call: Call) -> str:
    """The way in which the bootstrap changes its percentiles: "hall", "centered", or "" for none.

    Both are relative to the estimate, and sign restrictions have no one estimate.
    """
    scope = call.scope
    if scope.option("bootstrap") not in ("hall", "centered") or scope.option("identification") == "sign":
        return ""
    return str(call.option("bootstrap"))
