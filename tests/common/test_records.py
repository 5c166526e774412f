"""Our `dataclass` behaves as the standard one."""

import dataclasses
import operator
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bvarlang.common import records
from bvarlang.common.errors import Position


def made_by(decorator, **flags):
    @decorator(**flags)
    class Base:
        first: int
        second: int = 2
        named: int = dataclasses.field(default=3, kw_only=True, repr=False)

    @decorator(**flags)
    class Made(Base):
        items: tuple = dataclasses.field(default_factory=tuple)
        aside: int = dataclasses.field(default=0, compare=False)

        def __post_init__(self):
            object.__setattr__(self, "finished", True)

    return Made


def outcome(function, *arguments, **named):
    try:
        return function(*arguments, **named)
    except (TypeError, dataclasses.FrozenInstanceError) as fault:
        return type(fault)


SMALL = st.integers(0, 1)
CALLS = st.tuples(
    st.lists(SMALL, max_size=5),
    st.dictionaries(st.sampled_from(["first", "second", "aside", "named", "x"]), SMALL),
)


@pytest.mark.parametrize(
    "flags", [{}, {"frozen": True}, {"frozen": True, "eq": False}, {"frozen": True, "order": True}]
)
@given(CALLS, CALLS)
def test_it_builds_compares_and_refuses_alike(flags, call, other_call):
    def behaviour(decorator):
        made = made_by(decorator, **flags)
        one, other = (outcome(made, *given, **named) for given, named in (call, other_call))
        if TypeError in (one, other):
            return one is TypeError, other is TypeError
        tests = [outcome(test, one, other) for test in (operator.eq, operator.ne, operator.lt, operator.ge)]
        shown = repr(one), vars(dataclasses.replace(one, second=5)), made.__match_args__
        return (
            tests,
            shown,
            outcome(lambda: len({one, other})),
            outcome(setattr, one, "first", 9),
            one == call,
        )

    assert behaviour(records.dataclass) == behaviour(dataclasses.dataclass)


def test_a_frozen_record_can_be_pickled():
    assert pickle.loads(pickle.dumps(Position("a.mod", 3))) == Position("a.mod", line=3, column=1)
