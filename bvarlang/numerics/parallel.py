"""Work spread over the cores. Results come in order, so none depends on the number of threads."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import lru_cache
from typing import TypeVar

import numpy as np

from bvarlang.common.limits import BLAS_THREADS

Item = TypeVar("Item")
Value = TypeVar("Value")

# The two sizes of a batch, in numbers: for work that passes over it many times, and for work that passes
# once.
NUMBERS_IN_CACHE = 100_000
NUMBERS_IN_MEMORY = 1_000_000

_OPENBLAS_THREADS = "OPENBLAS_NUM_THREADS"
_WORKER = "bvarlang-worker"
_MOST_THREADS = 8  # past this, memory bandwidth and the interpreter lock leave nothing to gain
_WORTH_A_THREAD = 1_000_000  # floating-point operations


def thread_count() -> int:
    if threading.current_thread().name.startswith(_WORKER):
        return 1
    for name in ("BVARLANG_THREADS", "OMP_NUM_THREADS"):
        if (asked := os.environ.get(name, "")).isdecimal() and int(asked) > 0:
            return int(asked)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_THREADS)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread: on small matrices its own threads cost more than they gain.

    SciPy brings a second OpenBLAS, which may be loaded only later, and then reads its limit from the
    environment. Afterwards that one is given as many threads as NumPy's had.
    """
    if all(os.environ.get(name) == "1" for name in BLAS_THREADS):  # as the command line starts
        yield
        return
    from threadpoolctl import ThreadpoolController

    loaded, asked = ThreadpoolController().select(user_api="blas"), os.environ.get(_OPENBLAS_THREADS)
    threads = {each.filepath: each.num_threads for each in loaded.lib_controllers}
    os.environ[_OPENBLAS_THREADS] = "1"
    try:
        with loaded.limit(limits=1):
            yield
    finally:
        if asked is None:
            os.environ.pop(_OPENBLAS_THREADS, None)
        else:
            os.environ[_OPENBLAS_THREADS] = asked
        if (usual := max(threads.values(), default=1)) > 1:
            for each in ThreadpoolController().select(internal_api="openblas").lib_controllers:
                each.set_num_threads(threads.get(each.filepath, usual))


@lru_cache(maxsize=1)
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Kept, as starting threads takes longer than many a task. A forked process needs its own."""
    return ThreadPoolExecutor(threads, _WORKER)


def in_parallel(function: Callable[[Item], Value], items: Iterable[Item], ahead: int = 2) -> Iterator[Value]:
    """`map`, on other threads, each up to `ahead` items in advance. `items` may be endless."""
    threads = thread_count()
    if threads == 1 or (isinstance(items, list | range) and len(items) < 2):
        yield from map(function, items)
        return
    on_float_errors = np.geterr()

    def run(item: Item) -> Value:
        with np.errstate(**on_float_errors):
            return function(item)

    pool = _pool(threads, os.getpid())
    running: deque[Future[Value]] = deque()
    try:
        for item in items:
            running.append(pool.submit(run, item))
            if len(running) > ahead * threads:
                yield _oldest(running)
        while running:
            yield _oldest(running)
    finally:
        wait([future for future in running if not future.cancel()])


def _oldest(running: deque[Future[Value]]) -> Value:
    value = running[0].result()  # it counts as running until then, should Ctrl-C come
    running.popleft()
    return value


def slices(stop: int, size: int, start: int = 0) -> list[slice]:
    size = max(size, 1)
    return [slice(first, min(first + size, stop)) for first in range(start, stop, size)]


def over_slices(function: Callable[[slice], object], count: int, cost: float) -> None:
    """Call `function` on slices that cover `count` items, each of which takes `cost` operations."""
    if count * cost < 2 * _WORTH_A_THREAD:
        function(slice(0, count))
        return
    pieces = int(min(count * cost / _WORTH_A_THREAD, max(thread_count(), count * cost / 2e8)))
    deque(in_parallel(function, slices(count, -(-count // pieces))), maxlen=0)


def over_blocks(function: Callable[[slice], object], count: int, size: int, cost: float) -> None:
    """Likewise on slices of one size, which are the same however many threads share them."""
    blocks = slices(count, size)
    over_slices(lambda part: list(map(function, blocks[part])), len(blocks), cost * min(max(size, 1), count))


def copy_into(target: np.ndarray, source: np.ndarray) -> np.ndarray:
    """Fill `target` and return it. Threads share the page faults of fresh memory, as well as the copying."""
    over_slices(lambda part: np.copyto(target[part], source[part]), len(source), cost=10 * source[:1].size)
    return target
