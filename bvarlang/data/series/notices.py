"""What users should hear about how their series were read and filled."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping

import numpy as np

from bvarlang.common.errors import Message, Notify, listed
from bvarlang.data.series.time_series import Expected, TimeSeries


def report_columns(columns: Iterable[TimeSeries], notify: Notify) -> None:
    by_frequency: dict[tuple[str, str], list[str]] = {}
    for column in columns:
        if not column.has_table_frequency:
            frequencies = column.calendar.adjective, column.table.calendar.adjective
            by_frequency.setdefault(frequencies, []).append(column.name)
    for (own, rows), names in by_frequency.items():
        notify(Message("notice", f"read as {own} values on {rows} rows: {listed(names, most=40)}"))


def report_series(tracks: Mapping[str, TimeSeries], instruments: Collection[str], notify: Notify) -> None:
    by_frequency: dict[tuple[str, str], list[str]] = {}
    for name, track in tracks.items():
        if track.filled_from:
            by_frequency.setdefault((track.filled_from.adjective, track.calendar.adjective), []).append(name)
        if (row := _unnoticed_gap(track, name in instruments)) is not None:
            notify(Message("warning", f"{name} counts as missing in {track.date(row)}: {track.reasons[row]}"))
    for (lower, higher), names in by_frequency.items():
        text = f"filled from {lower} to {higher} values by cubic spline: {listed(names, most=40)}"
        notify(Message("notice", text))


def _unnoticed_gap(track: TimeSeries, is_instrument: bool) -> int | None:
    """The first spoilt value that would shorten the sample rather than stop a command."""
    present = np.flatnonzero(~np.isnan(track.values))
    first, last = (present[0], present[-1]) if len(present) and not is_instrument else (0, 0)
    spoilt = (
        row
        for row, reason in track.reasons.items()
        if np.isnan(track.values[row]) and not isinstance(reason, Expected)
    )
    return min((row for row in spoilt if not first < row < last), default=None)
