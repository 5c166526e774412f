"""bvar_table against the draws of the forecasts that it lays out."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from simulated import HEAD, simulate
from support import fault_of, run_text

QUARTERS = simulate(59).frame.set_index(pd.period_range("1990Q1", periods=59, freq="Q"))  # to 2004Q3
MONTHS = simulate(119).frame.set_index(pd.period_range("2000-01", periods=119, freq="M"))  # to 2009M11
FORECAST = f"""{HEAD}bvar_derived; growth = diff(annual(y)); falls = diff(y) < 0; end;
    bvar_forecast(forecast = 2006Q2, bvar_replic = 41, label = base) 2;"""


def test_the_table_has_history_and_then_the_medians_of_quarters_and_of_years():
    results = run_text(FORECAST + "bvar_table base;", data=QUARTERS)
    table, draws = results.oo_["bvar"]["table"], results.forecast.draws
    quarters, years = (table[name]["values"]["base"] for name in ("quarterly", "annual"))
    assert table["quarterly"]["dates"][0] == "2003Q4" and table["annual"]["dates"] == [
        "2002Y",
        "2003Y",
        "2004Y",
        "2005Y",
    ]
    np.testing.assert_allclose(quarters["p"], [*QUARTERS.p[-4:], *np.median(draws[:, 1], axis=0)])
    np.testing.assert_allclose(quarters["falls"][4:], draws[:, 4].mean(axis=0))
    later = np.median(
        [(QUARTERS.p["2004"].sum() + draws[:, 1, 0]) / 4, draws[:, 1, 1:5].mean(axis=1)], axis=1
    )
    np.testing.assert_allclose(years["p"], [QUARTERS.p["2002"].mean(), QUARTERS.p["2003"].mean(), *later])
    np.testing.assert_allclose(
        years["growth"][2:], results.oo_["bvar"]["forecast"]["with_shocks"]["Median"]["growth"]
    )
    assert "growth" not in quarters and "falls" not in years
    assert "The data end in 2004Q3" in str(results.table)


def test_a_scenario_meets_its_path_and_the_table_is_saved_unasked(tmp_path):
    text = """conditional_forecast_paths; var r; periods 2005Y; values 3; end;
        bvar_conditional_forecast(label = high) 2; bvar_table base high r;"""
    results = run_text(FORECAST + text, data=QUARTERS)
    assert results.oo_["bvar"]["table"]["annual"]["values"]["high"]["r"][-1] == pytest.approx(3)
    results.save(tmp_path, graphs=False)
    rows = list(openpyxl.load_workbook(tmp_path / "tables" / "table.xlsx")["annual"].values)
    assert rows[0][-1] == "2005Y" and rows[2][:2] == ("r", "high") and rows[2][-1] == pytest.approx(3)
    assert "The data end in 2004Q3" in rows[-1][0]
    assert "2005Y" in (tmp_path / "tables" / "table_annual.tex").read_text()


def test_a_monthly_model_is_handed_over_by_quarter_with_its_published_figures():
    data = MONTHS.assign(y=MONTHS.y.rolling(3).sum().where(MONTHS.index.month % 3 == 0))
    text = """var y (observed_as = 'sum') p r; varobs y p r; bvar_derived; change = diff(y); end;
        bvar_nowcast(gaps = estimate, bvar_prior = minnesota, bvar_burnin = 5, bvar_replic = 21,
                     forecast = 2010Q1, label = now) 1; bvar_table now;"""
    results = run_text(text, data=data)
    found = results.oo_["bvar"]
    quarters = found["table"]["quarterly"]["values"]["now"]
    np.testing.assert_allclose(quarters["y"][:4], data.y.dropna()[-4:])
    np.testing.assert_allclose(quarters["p"][3], data.p["2009-07":"2009-09"].mean())
    np.testing.assert_allclose(quarters["change"][4:], found["nowcast"]["periods"]["Median"]["change"])
    assert "in 2009Q3 for y; in 2009M11 for p and r" in " ".join(str(results.table).split())


def test_the_table_of_a_pool_has_the_weighted_means():
    text = "bvar_forecast(label = other) 1; bvar_pool(pool_weights = [0.75 0.25], label = both) base other;"
    found = run_text(FORECAST + text + "bvar_table both;", data=QUARTERS).oo_["bvar"]
    means, table = found["pool"]["forecast"]["with_shocks"]["Mean"], found["table"]
    np.testing.assert_allclose(table["quarterly"]["values"]["both"]["p"][4:], means["p"])
    np.testing.assert_allclose(table["annual"]["values"]["both"]["growth"][2:], means["growth"])


def test_undated_data_and_least_squares_give_the_point_forecast_by_period():
    text = f"{HEAD}bvar_forecast(forecast = 3, bvar_prior = ols, bvar_replic = 9, label = a) 1; bvar_table a;"
    found = run_text(text, data=QUARTERS.reset_index(drop=True)).oo_["bvar"]
    point = found["forecast"]["with_shocks"]["Point"]["y"]
    np.testing.assert_allclose(found["table"]["undated"]["values"]["a"]["y"][4:], point)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("bvar_table bsae;", "Did you mean base?"),
        ("bvar_table base grwth;", "Did you mean growth?"),
        ("bvar_irf(label = i) 1; bvar_table i;", "which makes no forecast"),
    ],
)
def test_faults(line, cause):
    assert cause in fault_of(FORECAST + line, data=QUARTERS)
