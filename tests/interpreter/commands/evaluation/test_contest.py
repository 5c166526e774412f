"""Who enters the table in which several evaluations end, and under what name."""

import pandas as pd
import pytest
from simulated import HEAD, simulate

import bvarlang
from bvarlang.cli.arguments import execute

FRAME = simulate(60).frame


def evaluation(options):
    return f"bvar_evaluate(first_origin = 57, forecast = 2, bvar_replic = 30, {options}) 1;\n"


def models_after(*cells):
    """The label and description of each model in the table, or nothing if there is none."""
    interpreter = bvarlang.Interpreter(FRAME)
    for cell in (HEAD, *cells):
        interpreter.execute(cell)
    tables = interpreter._runner.record().outcomes[-1].tables
    return [line for table in tables if table.array == "comparison" for line in table.note.splitlines()]


def test_a_cell_that_is_run_again_does_not_compete_with_itself():
    sims, diffuse = evaluation("bvar_prior = sims"), evaluation("bvar_prior = diffuse")
    assert models_after(sims, sims) == []
    assert models_after(sims + diffuse, sims + diffuse) == models_after(sims + diffuse)
    assert len(models_after(sims, diffuse, sims)) == 2


def test_a_label_names_its_model_and_follows_an_edited_cell():
    loose, tight = (evaluation(f"label = mine, bvar_prior_tau = {tau}") for tau in (1, 9))
    assert models_after(loose, evaluation("bvar_prior_tau = 3"), tight) == [
        "Model 1: line 1, sims, lags = 1, bvar_prior_tau = 3",
        "Model mine: line 1, sims, lags = 1, bvar_prior_tau = 9",
    ]
    assert [line.split(":")[0] for line in models_after(loose + tight)] == ["Model mine", "Model mine_2"]


@pytest.mark.filterwarnings("ignore:.*do not trust this Markov chain")
def test_models_are_told_apart_by_their_volatility():
    plain, fat = models_after(
        evaluation("bvar_prior = minnesota") + evaluation("volatility = student, bvar_burnin = 10")
    )
    assert "volatility = constant" in plain and "volatility = student" in fat


def test_the_note_names_the_series_whose_outcomes_differ():
    notes = models_after(evaluation(""), "bvar_data; p = 2*p; end;" + evaluation(""))
    assert notes[2:] == ["The models are not scored on the same outcomes of p."]
    notes = models_after(evaluation(""), evaluation("last_obs = 59"))
    assert notes[2:] == ["The models are not scored on the same outcomes of y, p and r."]


@pytest.mark.filterwarnings("ignore:.*do not trust this Markov chain")
def test_monthly_origins_score_the_quarters_that_quarterly_ones_do(tmp_path, capsys):
    FRAME.set_index(pd.period_range("2000-01", periods=60, freq="M")).to_csv(tmp_path / "months.csv")
    (tmp_path / "m.mod").write_text(
        "var y p; varobs y p; bvar_data; y = quarterly(y); p = quarterly(p); end;"
        "bvar_evaluate(datafile = months, first_origin = 2004Q2, forecast = 1, bvar_replic = 20,"
        "  bvar_prior = minnesota, label = quarterly) 1 y;\nbvar_data; p = 'p'; end;"
        "bvar_evaluate(gaps = estimate, first_origin = 2004M6, bvar_burnin = 5, label = monthly) 1 y;"
    )
    assert execute(["run", str(tmp_path / "m.mod"), "--nograph"]) == 0
    contest = capsys.readouterr().out.partition("Forecast contest (line 2)")[2]
    assert "a horizon counts each model's own" in contest and "same outcomes" not in contest


def test_a_model_that_gets_its_values_later_than_its_rivals_is_pointed_out():
    late = "bvar_data; y = only(y, 1:59); end;"
    notes = models_after(late, evaluation("last_obs = 59"), evaluation("gaps = estimate, bvar_burnin = 5"))
    assert "only gaps = estimate allows for publication lags" in notes[-1]
    assert len(models_after(evaluation("last_obs = 59"), evaluation("gaps = estimate"))) == 2
