import time
from itertools import count, islice

import numpy as np
import pytest

from bvarlang.numerics.parallel import in_parallel, over_slices, thread_count
from bvarlang.numerics.sampler.settings import Stream


@pytest.fixture(autouse=True)
def three_threads(monkeypatch):
    monkeypatch.setenv("BVARLANG_THREADS", "3")


def test_results_come_in_order_from_endless_items():
    assert list(islice(in_parallel(lambda x: x * x, count()), 50)) == [x * x for x in range(50)]


def test_a_fault_on_a_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(in_parallel(lambda x: 1 / x, [2, 1, 0]))


def test_no_work_goes_on_after_the_caller_stops():
    begun, ended = [], []

    def work(item):
        begun.append(item)
        time.sleep(0.01 * item)
        ended.append(item)

    results = in_parallel(work, count())
    next(results)
    results.close()
    assert sorted(begun) == sorted(ended)


def test_work_inside_work_takes_no_more_threads():
    assert list(in_parallel(lambda _: thread_count(), range(4))) == [1] * 4


@pytest.mark.parametrize("cost", [1, 1e5, 1e9])
def test_slices_cover_every_item_once(cost):
    visits = np.zeros(101)
    over_slices(lambda part: np.add(visits[part], 1, out=visits[part]), len(visits), cost)
    assert (visits == 1).all()


def test_a_streams_numbers_depend_on_seed_and_name_alone():
    def first(seed, name):
        return Stream(seed).branch("a").generator(name).random()

    assert first(1, "x") == first(1, "x")
    assert len({first(1, "x"), first(2, "x"), first(1, "y"), first(1, 0)}) == 4
