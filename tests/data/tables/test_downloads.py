"""Files laid out as their publishers lay them out: each series answers to its own code."""

import csv
import io
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from data.support import (
    DAYS,
    NAMES,
    PERIODS,
    ROWS,
    VALUES,
    build,
    fault,
    lines,
    load,
    table_in,
    write,
    write_workbook,
)
from hypothesis import given, settings
from hypothesis import strategies as st

from bvarlang.data.reading import frame_source

QUARTERS = [f"{year}-Q{quarter}" for year, quarter in PERIODS]
NUMBERS = [row[1:] for row in ROWS]
SERIES = dict(zip("YPR", VALUES.T.tolist(), strict=True))
NOTE = "From 1 Jan 1999 onwards: rate for 7 days; from 3 Mar 1986 to 31 Dec 1998: rate, 1 to 3 months. " * 30


def by_period(*head, labels=QUARTERS):
    return [*head, *([label, *numbers] for label, numbers in zip(labels, NUMBERS, strict=True))]


def long(header, row, areas=("USA", "MAR")):
    """`row(code, area, period, value)`. Only the first area has the numbers of the data set."""
    return [
        header.split(","),
        *(
            row(code, area, period, value + offset)
            for offset, area in enumerate(areas)
            for code, values in SERIES.items()
            for period, value in zip(QUARTERS, values, strict=True)
        ),
    ]


def across(header, labels, periods=QUARTERS, cell=lambda value: value):
    """`labels(code, area)` gives the cells before the numbers."""
    rows = [
        [*labels(code, area), *(cell(value + offset) for value in values)]
        for offset, area in enumerate(["US", "DE"])
        for code, values in SERIES.items()
    ]
    return [[*header, *periods], *rows]


OECD = long(
    "SUBJECT,Subject,LOCATION,Country,FREQUENCY,TIME,Time,Unit,PowerCode Code,Value,Flag Codes",
    lambda c, a, t, x: [c, f"Series {c}", a, f"Land {a}", "Q", t, f"{t[5:]}-{t[:4]}", "Index", 0, x, ""],
)
# The table, and the name of each series with {} for Y, P or R.
DOWNLOADS = {
    "ECB": (
        by_period(["TIME PERIOD", *(f"Index (2015), euro area (MNA.Q.{c}.I9)" for c in "YPR")]),
        "MNA.Q.{}.I9",
    ),
    "Bank of England": (
        by_period(
            [
                "Date",
                *(f"Quarterly average, sterling              [a] [b]             IUQ{c}EDR" for c in "YPR"),
            ],
            labels=[f"{day + pd.offsets.QuarterEnd():%d %b %y}" for day in DAYS],
        ),
        "IUQ{}EDR",
    ),
    "Federal Reserve": (
        by_period(
            ["Series Description", *(f"Market yield, {c}, quoted on investment basis" for c in "YPR")],
            ["Multiplier:", 1, 1, 1],
            ["Unique Identifier: ", *(f"H15/H15/RIF{c}_N.Q" for c in "YPR")],
            ["Time Period", *(f"RIF{c}_N.Q" for c in "YPR")],
        ),
        "RIF{}_N.Q",
    ),
    "two levels": (
        [
            ["", *["US"] * 3, *["DE"] * 3],
            ["", *"YPR" * 2],
            *([label, *row, 1, 2, 3] for label, row in zip(QUARTERS, NUMBERS, strict=True)),
        ],
        "US.{}",
    ),
    "two levels, merged": (
        [
            ["", "Germany", "", "", "United States", "", ""],
            ["", *"YPR" * 2],
            *([label, 1, 2, 3, *row] for label, row in zip(QUARTERS, NUMBERS, strict=True)),
        ],
        "United States.{}",
    ),
    "OECD": (OECD, "{}.USA"),
    "OECD, by descriptions in another order": (OECD, "Land USA.Series {}"),
    "OECD, with a label that all share": (OECD, "{}.USA.Q"),
    "OECD, by every label": (OECD, "{0}.Series {0}.USA.Land USA"),
    "OECD's Data Explorer": (
        long(
            "STRUCTURE,ACTION,REF_AREA,Reference area,LABOUR_FORCE_STATUS,TIME_PERIOD,Time period,OBS_VALUE,"
            "Observation value,OBS_STATUS,BASE_PER",
            lambda c, a, t, x: ["DATAFLOW", "I", a, f"Land {a}", c, t, "", x, "", "AE"[t > "2001"], 2015],
        ),
        "USA.{}",
    ),
    "BIS, flat": (
        long(
            "FREQ:Frequency,REF_AREA:Area,VALUE:Value,TIME_PERIOD:Time period,"
            "OBS_VALUE:Observation Value,COMPILATION",
            lambda c, a, t, x: ["Q: Quarterly", f"{a}: Land", f"{c}: Series", t, x, NOTE[:200]],
        ),
        "USA.{}",
    ),
    "numbers for countries": (
        long("country,indicator,period,value", lambda c, a, t, x: [a, c, t, x], areas=(111, 134)),
        "111.{}",
    ),
    "a panel": (
        [
            ["country", "date", *"YPR"],
            *(["US", *row] for row in by_period()),
            *(["DE", label, n, n / 2, 3] for n, label in enumerate(QUARTERS)),
        ],
        "US.{}",
    ),
    "BIS, across": (
        [
            ["Dataset", "BIS policy rates"],
            ["Retrieved on", "Wed Sep 16 08:47:38 GMT 2015"],
            *across(
                ["Frequency", "Reference area", "Compilation", "Time Period"],
                lambda c, a: ["Q:Quarterly", f"{a}:Land", NOTE, f"Q:{a}:{c}"],
            ),
        ],
        "Q:US:{}",
    ),
    "Eurostat": (
        across(["freq,na_item,geo\\TIME_PERIOD"], lambda c, a: [f"Q,{c},{a}"], cell=lambda x: f"{x} f"),
        "{}.US",
    ),
    "Eurostat, whole key": (
        across(["na_item,geo\\time"], lambda c, a: [f"{c},{a}"], cell=lambda x: f"{x} ep"),
        "{},US",
    ),
    "World Bank": (
        across(
            ["Country Name", "Country Code", "Series Name", "Series Code"],
            lambda c, a: [f"Land {a}", a, f"Series {c} (constant US$)", f"NY.{c}.KD"],
            [f"{row[0]} [YR{row[0]}]" for row in ROWS],
        ),
        "US.NY.{}.KD",
    ),
    "months as numbers, across": (
        across(["area", "code"], lambda c, a: [a, c], [int(f"{day:%Y%m}") for day in DAYS]),
        "US.{}",
    ),
}


def as_text(table, separator, quoting=csv.QUOTE_MINIMAL):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, quoting=quoting).writerows(table)
    return text.getvalue()


def codes(pattern):
    return [pattern.format(code) for code in "YPR"]


@pytest.mark.parametrize("name", DOWNLOADS)
@pytest.mark.parametrize("form", [",", ";", "\t", "xlsx"])
def test_a_series_answers_to_its_code(tmp_path, name, form):
    table, pattern = DOWNLOADS[name]
    path = write_workbook(tmp_path, Data=table) if form == "xlsx" else write(tmp_path, as_text(table, form))
    loaded = load(path, codes(pattern))
    loaded.assert_is_the_data_set()
    assert not loaded.warnings


@pytest.mark.parametrize("name", DOWNLOADS)
def test_every_listed_name_leads_back_to_its_own_column(tmp_path, name):
    table = table_in(write(tmp_path, as_text(DOWNLOADS[name][0], ",")))
    columns = [table.columns_named(name, exact=False) for name in table.short_names]
    assert sorted(columns) == [[column] for column, header in enumerate(table.headers[0]) if header]
    assert max(map(len, table.short_names)) < 30


def test_insees_row_of_codes(tmp_path):
    table = [
        ["Libellé", "Produit intérieur brut - Volume", "Codes"],
        ["idBank", "010565708", ""],
        ["Dernière mise à jour", "17/02/2025 15:00", ""],
        ["Période", "", ""],
        *([f"{year}-T{q}", y, "A"] for (year, q), y in zip(PERIODS[::-1], SERIES["Y"][::-1], strict=True)),
    ]
    loaded = load(write(tmp_path, as_text(table, ";", csv.QUOTE_ALL)), ["010565708"])
    assert loaded.values[:, 0].tolist() == SERIES["Y"] and loaded.span[0] == "1998Q1"


@pytest.mark.parametrize("name", ["MNA.Q.Y", "U2.Q", "OBS_VALUE"])
def test_a_long_file_of_one_series(tmp_path, name):
    rows = [["MNA.Q.Y", "Q", "U2", label, y, "A"] for label, y in zip(QUARTERS, SERIES["Y"], strict=True)]
    path = write(tmp_path, [["KEY", "FREQ", "REF_AREA", "TIME_PERIOD", "OBS_VALUE", "OBS_STATUS"], *rows])
    assert load(path, [name]).values[:, 0].tolist() == SERIES["Y"]


def test_a_name_that_fits_several_series_picks_none(tmp_path):
    path = write(tmp_path, OECD)
    assert "ambiguous" in fault(path, ["Y"]) and "no series" in fault(path, ["Y.FRA"])


def test_the_order_of_labels_counts_where_they_can_be_confused(tmp_path):
    pairs = [("US", "DE"), ("DE", "US"), ("US", "FR"), ("FR", "DE")]
    rows = [[*pair, label, n] for n, pair in enumerate(pairs) for label in QUARTERS]
    path = write(tmp_path, [["from", "to", "date", "value"], *rows])
    assert load(path, ["us.de.value", "de.us.value"]).values[0].tolist() == [0, 1]
    assert "no series" in fault(path, ["FR.US"])


def test_money_aggregates_are_not_taken_for_months(tmp_path):
    table = long("series,date,value", lambda c, _, t, x: [f"M{'YPR'.index(c) + 1}", t, x], areas=["US"])
    load(write(tmp_path, table), ["M1", "M2", "M3"]).assert_is_the_data_set()


def test_a_footnote_is_no_code(tmp_path):
    assert "no series r" in fault(write(tmp_path, by_period(["date", "y", "p", "Output (r)"])))


def test_the_levels_of_a_frames_columns():
    columns = pd.MultiIndex.from_product([["US"], NAMES])
    source = frame_source(pd.DataFrame(VALUES, DAYS, columns), print)
    build(source, ["US.y", "US_p", "r"]).assert_is_the_data_set()


@settings(max_examples=25, derandomize=True)
@given(st.permutations(OECD[1:]), st.permutations(["{}", "USA", "Q", "Index"]))
def test_neither_the_order_of_rows_nor_that_of_labels_matters(tmp_path_factory, rows, labels):
    path = write(tmp_path_factory.getbasetemp(), [OECD[0], *rows])
    load(path, codes(".".join(labels))).assert_is_the_data_set()


@pytest.mark.parametrize("layout", ["{:>9}", "{:<9}", " {} "])
@pytest.mark.parametrize("end", ["", ",", ",,,,"])
def test_a_padded_file_whose_first_series_counts(tmp_path, layout, end):
    rows = [["n", *NAMES], *([n, *row] for n, row in enumerate(NUMBERS, 1))]
    header, *body = lines([[layout.format(cell) for cell in row] for row in rows]).splitlines()
    for top in (header, header + end, "n,y,p,r"):
        loaded = load(write(tmp_path, "\n".join([top, *(line + end for line in body), ""])), ["n", *NAMES])
        np.testing.assert_array_equal(loaded.values, np.column_stack([range(1, 17), VALUES]))


@pytest.mark.parametrize("empty", ["", ".", "ND", "NaN", "#N/A"])
@pytest.mark.parametrize(("frequency", "spelling"), [("B", "%Y-%m-%d"), ("D", "%d/%m/%Y"), ("B", "%Y%m%d")])
def test_empty_holidays_and_weekends_keep_their_rows(tmp_path, empty, frequency, spelling):
    days = pd.date_range("2021-01-01", "2021-02-19", freq=frequency)
    closed = (days.day_of_week > 4) | days.isin([datetime(2021, 1, 1), datetime(2021, 1, 18)])
    rows = [[f"{day:{spelling}}", empty if closed[n] else n + 0.5] for n, day in enumerate(days)]
    table = table_in(write(tmp_path, [["", "y"], *rows]))
    assert (table.calendar.letter, table.calendar.label(0)) == (frequency, "2021-01-01")
    np.testing.assert_array_equal(table.read(1).values, np.where(closed, np.nan, np.arange(len(days)) + 0.5))


def test_labels_to_the_right_of_dates_across(tmp_path):
    table, pattern = DOWNLOADS["World Bank"]
    load(write(tmp_path, [row[::-1] for row in table]), codes(pattern)).assert_is_the_data_set()


def test_a_label_typed_in_two_ways_is_one_series(tmp_path):
    table = [OECD[0], [*OECD[1][:3], "LAND\u00a0USA.", *OECD[1][4:]], *OECD[2:]]
    load(write(tmp_path, table), codes("{}.USA")).assert_is_the_data_set()


def test_a_panel_numbered_by_country_with_a_dummy_before_it(tmp_path):
    rows = [[*row, int(n > 9), country] for country in (111, 134) for n, row in enumerate(ROWS)]
    path = write(tmp_path, [["date", *"YPR", "crisis", "id"], *rows])
    load(path, codes("134.{}")).assert_is_the_data_set()


def test_the_words_of_a_title_name_no_series(tmp_path):
    assert "no series gdp" in fault(write(tmp_path, by_period(["US data", "gdp"], ["date", *NAMES])), ["gdp"])
