"""Converts a series to a higher frequency by a cubic spline."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bvarlang.data.dates.calendar import Calendar
from bvarlang.data.series.time_series import Expected, TimeSeries


def splined_to(track: TimeSeries, calendar: Calendar) -> TimeSeries:
    """Over all the rows of that calendar which the series spans."""
    first, last = calendar.latest_rows(track.days[[0, -1]]).tolist()
    return splined(track, track.blank(calendar, first, last + 1))


def splined(track: TimeSeries, like: TimeSeries) -> TimeSeries:
    """Through every value, at the end of its period. It neither extrapolates nor bridges a gap."""
    rows, knots = like.rows, like.calendar.latest_rows(track.days)
    known = np.isfinite(track.values) & np.append(True, np.diff(knots) > 0)
    following = np.searchsorted(knots, rows).clip(max=len(knots) - 1)
    preceding = (np.searchsorted(knots, rows, side="right") - 1).clip(min=0)
    inside = (rows >= knots[0]) & (rows <= knots[-1])
    covered = inside & known[following] & known[preceding]
    values = np.where(covered, track.values[following], np.nan)
    if (between := covered & (following != preceding)).any():
        values[between] = _spline(knots[known], track.values[known], rows[between])
    reasons = {}
    first, last = np.flatnonzero(known)[[0, -1]] if known.any() else (0, 0)
    for place in np.flatnonzero(inside & ~covered).tolist():
        gap = int(preceding[place] if known[following[place]] else following[place])
        if first < gap < last or gap in track.reasons:
            reasons[place] = _why_not_covered(track, gap)
    filled = replace(track, calendar=like.calendar, first=like.first, values=values, reasons=reasons)
    return replace(filled, filled_from=track.calendar, on_sheet=False)


def _why_not_covered(track: TimeSeries, gap: int) -> str:
    text = f"the {track.calendar.adjective} series has no value in {track.date(gap)}"
    if (cause := track.reasons.get(gap)) is None:
        return text
    return Expected(f"{text}: {cause}") if isinstance(cause, Expected) else f"{text}: {cause}"


def _spline(knots: np.ndarray, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    from scipy.interpolate import CubicSpline

    # Scaled, so that the largest numbers cannot overflow; a power of two loses nothing.
    scale = np.ldexp(1.0, np.frexp(np.abs(values).max())[1] - 1)
    with np.errstate(over="ignore"):
        return CubicSpline(knots, values / scale, bc_type="not-a-knot")(rows) * scale
