"""A long loop that is partly passed over is cut short, unless a result may depend on it."""

import pytest
from matlab.stand_in import run

from bvarlang.common.unknowns import Unknown
from bvarlang.matlab import workspace
from bvarlang.matlab.evaluation import flow


@pytest.fixture(autouse=True)
def little_patience(monkeypatch):
    monkeypatch.setattr(flow, "_PATIENCE", 20_000)


@pytest.mark.parametrize(
    "loop",
    [
        "for k = 1:1e8, x(k) = f(k); end",
        "for j = 1:2000, for k = 1:2000, x = randn; end, end",
        "k = 0; while true, k = k + 1; x = f(k); end",
        "u = f(1); for k = 1:1e7, x = u + k; end",
        "for k = 1:1e7, [x, oo_, options_] = stoch_simul(M_, options_, oo_, []); end",
    ],
)
def test_a_needless_loop_is_cut_short(loop):
    host = run(f"{loop}\nfor k = 1:2\noptions_.bvar_prior_tau = k;\nbvar_density 2;\nend")
    assert host.taus() == [1, 2]
    assert isinstance(host.value("x"), Unknown)
    assert "block (line 1)" in host.messages[0].text


@pytest.mark.parametrize(
    "text",
    [
        "n = 0; for k = 1:300, plot(k); n = n + 1; end; m = n; options_.bvar_prior_tau = m;",
        "for k = 1:300, plot(k); options_.bvar_prior_tau = k; end",
        "for k = 1:300, plot(k); end; options_.bvar_prior_tau = k;",
        "for k = 1:300, plot(k); n = k; end; if n > 299, options_.bvar_prior_tau = 300; end",
        "for k = 1:300, plot(k); set_param_value('a', k); end; options_.bvar_prior_tau = a;",
    ],
)
def test_a_loop_that_a_result_needs_runs_to_its_end(text):
    assert run(f"{text}\nbvar_density 2;").taus() == [300]


def test_a_function_is_gone_through_once(tmp_path, monkeypatch):
    monkeypatch.setattr(workspace, "_MOST_WORK", 2e7)
    (tmp_path / "draw.m").write_text("function s = draw(k)\n" + "s = s + sin(k);\n" * 300)
    text = "for k = 1:300, x = draw(k); options_.bvar_prior_tau = k; end\nbvar_density 2;"
    assert run(text, folder=tmp_path).taus() == [300]
