"""How long a piece of work will take, judged by how fast it has begun."""

from __future__ import annotations

import time
from collections.abc import Callable

_TRIAL = 2.0  # seconds of work from which its speed is taken
_LONG_WAIT = 90.0  # seconds


class Pace:
    """Told of the work's progress, it announces a long wait once."""

    def __init__(self, announce: Callable[[str], None]) -> None:
        self._announce: Callable[[str], None] | None = announce
        self._first: tuple[float, float] | None = None  # the time and the share done, once any set-up is over

    def note(self, share: float) -> None:
        if not self._announce or share <= 0:
            return
        now = time.monotonic()
        self._first = self._first or (now, share)
        spent, done = now - self._first[0], share - self._first[1]
        if spent > _TRIAL and done > 0 and (left := spent * (1 - share) / done) > _LONG_WAIT:
            self._announce(f"{left / 3600:.0f} hours" if left > 7200 else f"{left / 60:.0f} minutes")
            self._announce = None
