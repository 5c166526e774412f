"""The rows of a grid that are data, in date order, and what there is to say of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import field

import numpy as np

from bvarlang.common.errors import BvarError, Message
from bvarlang.common.records import dataclass
from bvarlang.data.dates.calendar import Calendar


@dataclass
class Body:
    rows: np.ndarray
    calendar: Calendar = Calendar()
    date_columns: Sequence[int] = ()
    fault: BvarError | None = None
    messages: list[Message] = field(default_factory=list)
    days: np.ndarray | None = None  # the calendar's row for each of `rows`, where the file leaves days out
    skips: BvarError | None = None
