"""A Figure in a user's hands: saved, and shown by pyplot."""

import re
import subprocess
import sys
from io import BytesIO

import matplotlib
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from output.made_up import forecast

from bvarlang.python.results import Result


@pytest.fixture(autouse=True)
def no_windows():
    pyplot.switch_backend("agg")
    pyplot.close("all")
    yield
    pyplot.close("all")


@pytest.mark.parametrize(("kind", "type_3"), [("pdf", rb"/Subtype /Type3"), ("eps", rb"to Type 3")])
def test_a_saved_figure_has_no_type_3_font(kind, type_3):
    Result(forecast(1)).plot().savefig(file := BytesIO(), format=kind)
    assert b"DejaVu" in file.getvalue() and not re.search(type_3, file.getvalue())
    assert matplotlib.rcParams["pdf.fonttype"] == 3


def test_a_page_of_a_book_is_written_for_the_font_that_the_book_embeds():
    figure = Result(forecast(1)).plot()

    def book_by(savefig):
        with PdfPages(file := BytesIO(), metadata={"CreationDate": None}) as book:
            savefig(figure, book, format="pdf")
        return file.getvalue()

    assert book_by(type(figure).savefig) == book_by(Figure.savefig)


def test_pyplot_shows_a_plot_and_keeps_the_users_own_figure_current():
    first = Result(forecast(1)).plot()
    assert pyplot.gcf() is first
    own = pyplot.figure()
    second = Result(forecast(1)).plot()
    assert pyplot.gcf() is own and list(map(pyplot.figure, pyplot.get_fignums())) == [first, own, second]


def test_a_loop_of_plots_does_not_pile_up_in_pyplot():
    own, result = pyplot.figure(), Result(forecast(1))
    for _ in range(18):
        result.plot()
    assert len(pyplot.get_fignums()) == 17 and pyplot.fignum_exists(own.number)


def test_a_plot_does_not_import_pyplot():
    code = (
        "import sys, bvarlang; text = 'var y; varobs y; bvar_density 1;'\n"
        "bvarlang.Interpreter({'y': [n % 7 for n in range(40)]}).execute(text).density.plot()\n"
        "print('matplotlib.pyplot' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "False\n"
