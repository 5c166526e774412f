"""The model file that `bvarlang import` writes, parsed and evaluated again."""

import numpy as np
import pandas as pd
import pytest
from data.support import changed, write_workbook

import bvarlang
from bvarlang.cli.arguments import execute
from bvarlang.cli.importer import model_from_workbook
from bvarlang.common.errors import BvarError
from bvarlang.data.dataset import build_dataset
from bvarlang.data.reading import read_source
from bvarlang.formats.files import find_file
from bvarlang.syntax import nodes
from bvarlang.syntax.parser import parse_text

MONTHS = pd.date_range("2000-01", periods=60, freq="ME").to_pydatetime()
LEVELS = pd.DataFrame(100 + np.random.default_rng(1).normal(size=(60, 7)).round(3).cumsum(axis=0)).round(3)
TICKERS = [f"{letter} x@DB" for letter in "abcdefg"]
FLAGS = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (1, 1, 0), (0, 1, 1), (1, 1, 1), (0, 0, 0)]
LEGEND = [
    ["seriesID", "Release name", "LOG", "DIFF", "FILT", "PRIOR AR(1)", "INCL"],
    *([ticker, f"Series {n}", *FLAGS[n], n % 2, int(n < 6)] for n, ticker in enumerate(TICKERS)),
]
SIGNS = [
    (None, 1, None),
    (None, None, 1),
    (1, -1, None),
    (None,) * 3,
    (2, None, -1),
    (None,) * 3,
    (None,) * 3,
]
SIGN = [
    ["policy variable", "Release name", "Supply Shock", "Other"],
    *([own, f"Series {n}", *signs] for n, (own, *signs) in enumerate(SIGNS)),
]
SHEETS = {
    "Data_m": [
        ["date", *TICKERS],
        *([day, *row] for day, row in zip(MONTHS, LEVELS.values.tolist(), strict=True)),
    ],
    "Legend": LEGEND,
    "Sign": SIGN,
    "IV": [["DATE", TICKERS[1]], *([day, n] for n, day in enumerate(MONTHS[20:]))],
}


class Imported:
    def __init__(self, folder, name="data.xlsx", **changes):
        sheets = {title: rows for title, rows in (SHEETS | changes).items() if rows}
        self.folder, self.messages = folder / "models", []
        self.folder.mkdir()
        workbook = write_workbook(folder, name, **sheets)
        self.text = model_from_workbook(workbook, self.folder / "m.mod", self.messages.append)
        self.program = parse_text(self.text, "m.mod", self.folder, {}, self.messages.append)
        assert not self.program.faults

    def all(self, kind):
        return [statement for statement in self.program.statements if isinstance(statement, kind)]

    def option(self, name):
        return next(option.value for option in self.all(nodes.Command)[0].options if option.name == name)

    def signs(self):
        lines = self.all(nodes.SignBlock)[0].lines
        return [(line.shock.text, line.left.variable.text, line.restriction) for line in lines]

    def values(self):
        source = read_source(find_file(self.option("datafile").text, self.folder), print)
        names, lines = self.all(nodes.Varobs)[0].names, self.all(nodes.DataBlock)[0].lines
        instruments = [line.instrument for block in self.all(nodes.InstrumentBlock) for line in block.lines]
        dataset = build_dataset(source, lines, names, instruments, print)
        return [dataset.values(word.text, 0, 60) for word in (*names, *instruments)]


def test_flags_transform_the_included_series(tmp_path):
    model, x = Imported(tmp_path), LEVELS
    expected = [
        x[0],
        np.log(x[1]),
        x[2].diff(),
        100 * np.log(x[3]).diff(),
        x[4].diff(12),
        100 * x[5].pct_change(12),
    ]
    np.testing.assert_allclose(model.values(), [*expected, [np.nan] * 20 + list(range(40))])
    assert model.option("bvar_prior_own_lag").values == (0, 1, 0, 1, 0, 1)
    assert (model.option("datafile").text, model.messages) == ("../data.xlsx", [])


def test_each_identification_runs_after_the_tuning(tmp_path):
    model = Imported(tmp_path)
    first, *others = model.all(nodes.Command)
    assert first.name == "bvar_optimize" and {command.lags.text for command in others} == {"best"}
    assert [c.options[0].value.text for c in others if c.name == "bvar_irf"] == ["sign", "iv"]
    assert model.all(nodes.InstrumentBlock)[0].lines[0].variable.text == "b_x"
    assert model.signs() == [
        ("supply_shock", "c_x", "-"),
        ("supply_shock", "a_x", "+"),
        ("other_2", "e_x", "-"),
        ("other_2", "b_x", "+"),
    ]


def test_a_workbook_with_no_identification_forecasts(tmp_path):
    commands = Imported(tmp_path, Sign=None, IV=None).all(nodes.Command)
    assert [command.name for command in commands] == ["bvar_optimize", "bvar_forecast"]


def test_a_sign_sheet_with_no_shock_numbers(tmp_path):
    model = Imported(tmp_path, Sign=[[None, *row[1:]] for row in SIGN])
    assert model.signs()[:2] == [("supply_shock", "a_x", "+"), ("supply_shock", "c_x", "-")]


def test_what_is_left_out_is_said(tmp_path):
    model = Imported(tmp_path, Sign=changed(7, 2, 1, SIGN), IV=changed(0, 1, TICKERS[6], SHEETS["IV"]))
    assert ["g x@DB" in message.text for message in model.messages] == [True, True]
    assert len(model.signs()) == 4 and not model.all(nodes.InstrumentBlock)


@pytest.mark.parametrize(
    "text",
    [
        "it's; end;",
        "a\nbvar_irf 9;",
        "@{1+1}",
        '\n@#include "x"',
        "*/ /* 50% //",
        "‘é’ \\",
        "end",
        "2",
        "日本",
    ],
)
def test_text_stays_text(tmp_path, text):
    ticker = text + "@DB"
    model = Imported(
        tmp_path,
        "it's @{x}.xlsx",
        Data_m=changed(0, 1, ticker, SHEETS["Data_m"]),
        Legend=changed(1, 0, ticker, changed(1, 1, text, LEGEND)),
        Sign=changed(0, 2, text, SIGN),
    )
    assert len(model.program.statements) == 10 and model.messages == []
    assert model.all(nodes.Declaration)[0].symbols[0].long_name == text.strip().replace("\n", " ")
    np.testing.assert_array_equal(model.values()[0], LEVELS[0])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"Legend": None}, "no sheet Legend"),
        ({"Legend": [row[:-1] for row in LEGEND]}, "no column INCL"),
        ({"Legend": LEGEND[:1]}, "selects no series"),
        ({"Legend": changed(2, 2, 2, LEGEND)}, "cell C3 .* not a flag"),
        ({"Legend": changed(2, 5, "high", LEGEND)}, "cell F3 .* not a number"),
        ({"Legend": changed(2, 0, "b y@DB", LEGEND)}, "Did you mean 'b x@DB'"),
        ({"Sign": changed(2, 2, "up", SIGN)}, "cell C3 .* not a sign"),
        ({"Sign": [SIGN[0], *SIGN[:0:-1]]}, "same order"),
        ({"Sign": [SIGN[0], *SIGN[2:]]}, "same order"),
        ({"IV": [row[1:] for row in SHEETS["IV"]]}, "has no dates"),
    ],
)
def test_faults(tmp_path, changes, words):
    with pytest.raises(BvarError, match=words):
        Imported(tmp_path, **changes)


def test_the_command_writes_a_file_that_runs_and_replaces_none_unasked(tmp_path, capsys):
    workbook, model = str(write_workbook(tmp_path, **SHEETS)), tmp_path / "data.mod"
    model.write_text("// mine")
    assert execute(["import", workbook]) == 1
    assert model.read_text() == "// mine" and "--force" in capsys.readouterr().err
    assert execute(["import", workbook, "-o", workbook, "--force"]) == 1
    assert execute(["import", workbook, "--force"]) == 0
    assert execute(["run", str(model), "--nograph"]) == 0
    assert len(bvarlang.load(tmp_path / "data").commands) == 5


def test_a_year_is_four_periods_of_a_quarterly_series_on_monthly_rows(tmp_path):
    header, *rows = SHEETS["Data_m"]
    quarterly = [row if n % 3 == 2 else row[:1] for n, row in enumerate(rows)]
    model = Imported(tmp_path, Data_m=[header, *quarterly], Sign=None, IV=None)
    np.testing.assert_allclose(model.values()[4][:20], LEVELS[4][2::3].diff(4))


def test_such_a_series_is_splined_beside_monthly_ones(tmp_path):
    header, *rows = SHEETS["Data_m"]
    mixed = [row if n % 3 == 2 else [*row[:5], None, *row[6:]] for n, row in enumerate(rows)]
    values = Imported(tmp_path, Data_m=[header, *mixed], Sign=None, IV=None).values()[4]
    np.testing.assert_allclose(values[2::3], LEVELS[4][2::3].diff(4))
    assert np.isfinite(values[14:]).all()
