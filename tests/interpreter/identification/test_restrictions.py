"""The blocks of sign and narrative restrictions: their order, their faults, and searches that cannot end."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import EXAMPLES, fault_of, run_text, warnings_of

from bvarlang import BvarError
from bvarlang.cli.arguments import execute
from bvarlang.numerics.sampler.settings import TimeLimit

COMMAND = (
    "bvar_irf(datafile = us_macro, bvar_prior = minnesota, "
    "identification = sign, irf = 4, bvar_replic = 60) 2;"
)
LINES = ["y, a, 0", "p(1:2), a, +", "r, a, +", "p(2), b, 0", "y, b, +", "y, c, +", "r, c, [0, 0.6]"]


def model(signs, story=(), command=COMMAND):
    """The first sign is on line 3, and a story starts two lines after the last."""
    blocks = [("bvar_sign_restrictions;", signs), ("bvar_narrative_restrictions;", story)]
    text = "".join(
        head + "".join(f"\n{line};" for line in lines) + " end;\n" for head, lines in blocks if lines
    )
    return f"var y p r; varobs y p r;\n{text}{command}"


@settings(max_examples=8)
@given(
    st.permutations(LINES), st.permutations(["a, 1980Q4, +", "c, 1975Q1, -", "a, 1980Q4, most_important(r)"])
)
def test_the_order_of_the_lines_changes_no_result(signs, story):
    first, other = (
        run_text(model(*blocks)).oo_["bvar"]["irf"] for blocks in ((LINES, sorted(story)), (signs, story))
    )
    for statistic in ("Median", "Point", "Upper_bound"):
        for variable in "ypr":
            for shock in "abc":
                assert other[statistic][variable][shock] == pytest.approx(first[statistic][variable][shock])


def test_every_draw_meets_every_line():
    y, p, r = run_text(model(LINES)).irf.draws.swapaxes(0, 1)
    assert np.abs([y[:, 0, 0], p[:, 1, 1]]).max() < 1e-10
    assert np.min([*p[:, 0, :2].T, r[:, 0, 0], y[:, 1, 0], y[:, 2, 0], r[:, 2, 0], 0.6 - r[:, 2, 0]]) > 0


def test_a_narrative_date_is_the_row_of_that_shock():
    story = ["a, 1980Q4, +", "a, 1980Q4, overwhelming(r)", "a, 1980Q2, -"]
    command = COMMAND.replace("bvar_irf(", "bvar_shock_decomposition(first_obs = 1980Q2, ")
    parts = run_text(model(["r, a, +"], story, command)).shock_decomposition.draws
    assert np.all(parts[:, 2, 0, 0] < 0)  # in the first row, the part is the impact times the shock
    by_row = model(
        ["r, a, +"], [line.replace("1980Q4", "88").replace("1980Q2", "86") for line in story], command
    )
    assert np.array_equal(run_text(by_row).shock_decomposition.draws, parts)


@pytest.mark.parametrize(
    ("signs", "story", "line", "cause"),
    [
        (["r(1:6), a, +", "r(4), a, -"], [], 4, "contradicts line 3: no response of r to a in period 4"),
        (["r, a, +", "p, a, +", "r, a, 0"], [], 5, "contradicts line 3"),
        (["r, a, [0, 1]", "r, a, [2, 3]"], [], 4, "contradicts line 3"),
        (["r(inf), a, 0", "r(inf), a, -"], [], 4, "in the long run"),
        (["r, a, [1, 0]"], [], 3, "no response lies between 1 and 0"),
        (["y, a, 0", "p, a, 0", "r(2), a, 0"], [], 5, "a has 3 zeros (lines 3, 4 and 5), and at most 2"),
        (["y(1:2), a, 0", "p(1:2), b, 0"], [], 4, "at most 1 can hold beside those of a (line 3)"),
        (["y, a, +", "y, b, +", "y, c, +", "y, d, +"], [], 6, "d is one shock too many"),
        (["rr, a, +"], [], 3, "rr is not in varobs"),
        (["r(0), a, +"], [], 3, "rise from 1, the impact"),
        (["r, a, +"], ["a, 1980Q4, +", "a, 1980Q1:1981Q1, -"], 6, "contradicts line 5"),
        (["r, a, +"], ["a, 1980Q4, overwhelming(r)", "a, 1980Q4, negligible(r)"], 6, "contradicts line 5"),
        (["r, a, +", "p, b, +"], ["a, 88, overwhelming(r)", "b, 88, most_important(r)"], 7, "line 6"),
        (["r, a, 0", "y, a, +"], ["a, 1980Q4, overwhelming(r)"], 6, "contradicts line 3"),
        (["r, a, +"], ["a, 1959Q1, +"], 5, "lies outside the sample"),
        (["r, a, +"], ["a, 1980Q4, overwelming(r)"], 5, "Did you mean overwhelming?"),
        (["r, monetary, +"], ["monetery, 1980Q4, +"], 5, "Did you mean monetary?"),
    ],
)
def test_a_fault_is_named_before_any_sampling(signs, story, line, cause, tmp_path, capsys):
    path = tmp_path / "model.mod"
    path.write_text(model(signs, story).replace("us_macro", f"'{EXAMPLES / 'us_macro.csv'}'"))
    assert execute(["check", str(path)]) == 1
    error = capsys.readouterr().err
    assert f"model.mod:{line}:" in error
    assert cause in error


@pytest.mark.parametrize(
    ("signs", "warning"),
    [
        (["y, a, +", "p, a, +", "y, b, +"], "cannot tell a from b"),
        (["y, a, +", "p, a, +", "y, b, -", "p, b, -"], "cannot tell a from b"),
        (["y, a, 0"], "nothing fixes the sign of the shock a"),
        (["y, a, +", "p, a, +", "y, b, +", "p, b, -"], None),
    ],
)
def test_vague_restrictions_are_warned_of(signs, warning):
    found = warnings_of(model(signs))
    assert [warning in each for each in found] == [True] if warning else not found


def test_a_block_that_the_scheme_ignores_is_warned_of():
    found = warnings_of(model(["y, a, +"], command=COMMAND.replace("identification = sign, ", "")))
    assert "that takes identification = sign" in found[0]


def test_a_hopeless_run_stops_and_names_the_line_that_rejects_most(monkeypatch):
    monkeypatch.setattr(TimeLimit, "timer", lambda self, wanted: lambda accepted: True)
    error = fault_of(model(["y, a, +", "p(1:2), a, -", "r, a, [40, 50]"]))
    assert "no rotation so far meets the restrictions" in error
    assert error.splitlines()[-1].endswith(":5 rejects 100%: r, a, [40, 50]; end;")


@pytest.mark.parametrize(
    ("seconds", "accepted", "hopeless"),
    [(10, 0, False), (46, 0, True), (20, 2, True), (20, 50, False), (3000, 1900, False)],
)
def test_patience_ends_within_a_minute_unless_the_run_will_finish(seconds, accepted, hopeless, monkeypatch):
    clock = iter([0, seconds])
    with monkeypatch.context() as patch:
        patch.setattr("time.monotonic", lambda: next(clock))
        assert TimeLimit().timer(2000)(accepted) == hopeless


def test_few_distinct_draws_are_warned_of(monkeypatch):
    """On so few rows late responses vary wildly, and so do the weights of their zeros."""
    monkeypatch.setattr(TimeLimit, "timer", lambda self, wanted: lambda accepted: True)
    command = COMMAND.replace("60", "400").replace("minnesota", "diffuse, nobs = 15")
    text = model(["r, a, +", "y(12), a, 0", "p(12), a, 0"], command=command)
    figures = run_text(text).oo_["bvar"]["sign_restrictions"]
    assert 0 < figures["distinct_draws"] <= figures["effective_draws"] < 100
    assert "few distinct draws" in warnings_of(text)[0]


line = st.builds(
    "{}{}, {}, {}".format,
    st.sampled_from("ypr"),
    st.sampled_from(["", "(2)", "(1:2)", "(inf)"]),
    st.sampled_from("abc"),
    st.sampled_from(["+", "-", "0", "[-0.5, 2]"]),
)


@settings(max_examples=40)
@given(st.lists(line, min_size=1, max_size=5))
def test_any_block_gives_finite_responses_or_a_clear_fault(signs):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(TimeLimit, "timer", lambda self, wanted: lambda accepted: True)
        try:
            assert np.isfinite(run_text(model(signs)).irf.draws).all()
        except BvarError as fault:
            assert fault.position and fault.remedy
