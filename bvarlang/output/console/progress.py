"""The text of a progress bar, with the time that is left."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

_AFTER_SECONDS = 1.0
_EVERY_SECONDS = 0.1
_WIDTH = 16


class ProgressBar:
    """Gives `show` its text as the work goes on, and "" at the end. Work inside other work has no bar."""

    def __init__(self, show: Callable[[str], None]) -> None:
        self._show = show
        self._tracking = False

    @contextmanager
    def tracking(self, label: str, total: int) -> Iterator[Callable[..., None]]:
        """Yields `update(done, note="")`."""
        if self._tracking:
            yield lambda done, note="": None
            return
        pace = _Pace(monotonic())
        due = pace.times[0] + _AFTER_SECONDS

        def update(done: int, note: str = "") -> None:
            nonlocal due
            now, share = monotonic(), min(1.0, done / max(total, 1))
            pace.note(now, share)
            if now >= due:
                due = now + _EVERY_SECONDS
                self._show(_bar(label, share, pace.seconds_left(), note))

        self._tracking = True
        try:
            yield update
        finally:
            self._tracking = False
            self._show("")


class _Pace:
    """When each share of the work was reached."""

    def __init__(self, start: float) -> None:
        self.times, self.shares = [start], [0.0]

    def note(self, now: float, share: float) -> None:
        if share < self.shares[-1]:  # the work has begun again, or has grown
            self.times, self.shares = [now], [share]
        elif share > self.shares[-1]:
            self.times.append(now)
            self.shares.append(share)

    def seconds_left(self) -> float | None:
        """At the pace of the latter half of the work done, which leaves out a slow start such as a search."""
        if len(self.shares) < 2:
            return None
        since = bisect_right(self.shares, (self.shares[0] + self.shares[-1]) / 2) - 1
        rate = (self.times[-1] - self.times[since]) / (self.shares[-1] - self.shares[since])
        return rate * (1 - self.shares[-1])


def _bar(label: str, share: float, seconds_left: float | None, note: str) -> str:
    filled = "#" * int(share * _WIDTH)
    left = "" if seconds_left is None else f"{_duration(seconds_left)} left"
    return f"{label} [{filled:.<{_WIDTH}}] " + ", ".join(filter(None, (f"{share:.0%}", left, note)))


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:,.1f} h"
