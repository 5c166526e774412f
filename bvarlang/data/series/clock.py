"""Moved to model_rows.py."""

from bvarlang.data.series.model_rows import ModelRows as Clock
from bvarlang.data.series.own_frequency import own_column

__all__ = ["Clock", "own_column"]
