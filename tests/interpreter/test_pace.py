import pytest

from bvarlang.interpreter.pace import Pace


@pytest.mark.parametrize(("whole", "announced"), [(60, []), (600, ["10 minutes"]), (36_000, ["10 hours"])])
def test_a_long_wait_is_announced_once_whatever_the_set_up_took(monkeypatch, whole, announced):
    heard = []
    pace = Pace(heard.append)
    for second in range(50):
        monkeypatch.setattr("bvarlang.interpreter.pace.time.monotonic", lambda second=second: 500.0 + second)
        pace.note(second / whole)
    monkeypatch.undo()
    assert heard == announced
