"""Long jobs in pure Python, such as Markov chains, shared among the cores. Threads cannot speed those up.

This process works through the jobs itself, and helper processes take over those that it has not reached. So
short jobs never wait for a helper, and if none can be started, all jobs still get done. A helper is a fresh
Python that imports only what its job needs. Unlike `multiprocessing`, it never runs the user's script again,
so scripts and notebooks need no `if __name__ == "__main__"`, on any system.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np

from bvarlang.numerics.parallel import one_blas_thread, thread_count

Value = TypeVar("Value")
Report = Callable[[float, float | None], None]  # the share of the work done, and an acceptance rate

_HEAD_START = 0.1  # seconds, within which the shortest jobs end before any helper is started
_POLL = 0.05  # seconds between looks at the helpers; on Windows a longer wait would not notice Ctrl-C
_SERVE = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_READY, _PROGRESS, _DONE, _FAILED = range(4)


def in_processes(jobs: Sequence[Callable[[Report], Value]], report: Report) -> list[Value]:
    """The result of each job, in order. Jobs and their results must be picklable.

    Every job runs on a copy of its own, here or elsewhere, so no result depends on the number of cores.
    """
    crew: _Crew[Value] = _Crew([pickle.dumps(job, pickle.HIGHEST_PROTOCOL) for job in jobs], report)
    try:
        return crew.run(min(thread_count(), len(jobs)) - 1)
    finally:
        crew.dismiss()


class _Crew(Generic[Value]):
    def __init__(self, jobs: list[bytes], report: Report) -> None:
        self.jobs, self.report, self.on_float_errors = jobs, report, np.geterr()
        self.waiting = deque(range(len(jobs)))
        self.shares = [0.0] * len(jobs)
        self.results: dict[int, Value] = {}
        self.failures: list[BaseException] = []
        self.helpers: list[subprocess.Popen[bytes]] = []
        self.threads: list[threading.Thread] = []
        self.dismissed, self.hiring = threading.Event(), threading.Lock()

    def run(self, helpers: int) -> list[Value]:
        for _ in range(helpers):
            thread = threading.Thread(target=self._supervise, daemon=True)
            thread.start()
            self.threads.append(thread)
        while len(self.results) < len(self.jobs):
            if (number := self._next_job()) is None:
                self.dismissed.wait(_POLL)
                self._tell(None)
            else:
                self.results[number] = pickle.loads(self.jobs[number])(partial(self._progress, number))
                self.shares[number] = 1.0
        return [self.results[number] for number in range(len(self.jobs))]

    def dismiss(self) -> None:
        with self.hiring:
            self.dismissed.set()
            for helper in self.helpers:
                helper.kill()
        for thread in self.threads:
            thread.join()

    def _next_job(self) -> int | None:
        with suppress(IndexError):
            return self.waiting.popleft()
        return None

    def _progress(self, number: int, share: float, acceptance: float | None) -> None:
        self.shares[number] = share
        self._tell(acceptance)

    def _tell(self, acceptance: float | None) -> None:
        if self.failures:
            raise self.failures[0]
        self.report(sum(self.shares) / len(self.shares), acceptance)

    def _supervise(self) -> None:
        """Start one helper and hand it jobs. If it dies, its job goes back to the others."""
        self.dismissed.wait(_HEAD_START)
        number = None
        try:
            with self.hiring:
                if self.dismissed.is_set() or not self.waiting:
                    return
                self.helpers.append(helper := _start_helper())
            with helper:
                assert helper.stdin and helper.stdout
                while True:
                    kind, content = pickle.load(helper.stdout)
                    if kind == _FAILED:
                        self.failures.append(content)
                        return
                    if kind == _PROGRESS and number is not None:
                        self.shares[number] = content
                        continue
                    if number is not None:
                        self.results[number], self.shares[number] = content, 1.0
                    if (number := self._next_job()) is None:
                        return
                    pickle.dump((self.jobs[number], self.on_float_errors), helper.stdin)
                    helper.stdin.flush()
        except Exception:  # whatever went wrong between the two, this process can do the job itself
            if number is not None:
                self.waiting.append(number)


def _start_helper() -> subprocess.Popen[bytes]:
    """It is kept out of reach of Ctrl-C: this process answers that, and ends its helpers."""
    if getattr(sys, "frozen", False) or not sys.executable:
        raise OSError("this program cannot start another Python")
    apart: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
    return subprocess.Popen(
        [sys.executable, "-c", _SERVE, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "BVARLANG_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        **apart,
    )


def serve() -> None:
    """The life of a helper. If its parent dies, its next report meets a closed pipe, and that ends it."""
    orders, replies = sys.stdin.buffer, sys.stdout.buffer
    sys.stdout = sys.stderr

    def reply(kind: int, content: object) -> None:
        pickle.dump((kind, content), replies, pickle.HIGHEST_PROTOCOL)
        replies.flush()

    reply(_READY, None)
    while True:
        pickled, on_float_errors = pickle.load(orders)
        job = pickle.loads(pickled)
        try:
            with one_blas_thread(), np.errstate(**on_float_errors):
                result = job(lambda share, _: reply(_PROGRESS, share))
        except Exception as failure:
            reply(_FAILED, failure)
        else:
            reply(_DONE, result)
