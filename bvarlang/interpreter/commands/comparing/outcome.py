"""What the results of every kind of comparison share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from bvarlang.common.errors import Message
from bvarlang.common.outcome import Chart, Labelled, Outcome, Table


def comparison_outcome(
    compared: Sequence[Outcome],
    *,
    facts: Iterable[tuple[str, str]],
    arrays: Mapping[str, Labelled],
    tables: Iterable[Table],
    charts: Iterable[Chart],
    messages: Iterable[Message],
    long_names: Mapping[str, str] | None = None,
) -> Outcome:
    """It has no model or options of its own, and takes its place and graph style from the last result."""
    return Outcome(
        command="bvar_compare",
        title="Comparison",
        text=f"bvar_compare {' '.join(outcome.label for outcome in compared)};",
        position=compared[-1].position,
        lags=0,
        options={},
        inherited={},
        written=(),
        facts=tuple(facts),
        arrays=arrays,
        tables=tuple(tables),
        charts=tuple(charts),
        long_names=long_names or {},
        messages=tuple(messages),
        graph_style=compared[-1].graph_style,
    )
