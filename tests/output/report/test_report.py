"""report.html, and an outcome in a notebook."""

import base64
from html.parser import HTMLParser

import numpy as np
from output.made_up import AWKWARD, forecast, names, quarters, record
from support import run_text

from bvarlang.common.outcome import DataNote, Labelled
from bvarlang.output.graphs.figures import Drawing, draw
from bvarlang.output.report.html import outcome_html, report_html

HEAD = "var y r; varobs y r; options_.datafile = 'us_macro'; options_.bvar_replic = 20;\n"


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.pieces = set(), [], []
        self.feed(html)
        self.text = " ".join("".join(self.pieces).split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.pieces.append("" if tag == "span" else " ")
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.pieces.append(data)


def test_the_report_holds_the_whole_run_and_needs_no_other_file():
    run = record()
    page = Parsed(report_html(run, [draw(run.outcomes[0])]))
    for words in (
        "varobs y p; // PIB r\u00e9el <b>",
        "Notice: steady was passed over",
        "2000Q1 2001Q4 8 values of us.csv, from 0.5000 to 14.5000. Mean 7.5000, standard deviation 4.8990.",
        "forecast = 2 datafile = us inherited from line 2 conf_sig = 0.6 (default) exogenous = (a, b)",
        "Warning (model.mod, line 3): 3 draws are explosive",
        "Output 2002Q1 0.5000 1.5000 2.5000",
        f"bvarlang 0.1.0 Seed 7 SHA-256 of us.csv {'ab' * 32}",
    ):
        assert words in page.text
    (image,) = (link for link in page.links if not link.startswith("#"))
    assert base64.b64decode(image.removeprefix("data:image/png;base64,")).startswith(b"\x89PNG")


def test_gaps_in_the_data_are_left_out_of_its_summary():
    values = np.array([[np.nan, np.nan], [2.5, np.nan], [np.inf, np.nan]])
    run = record(data=(DataNote("us.csv", "", Labelled(values, (quarters(0, 3), names(2)))),))
    assert (
        "2000Q2 2000Q2 1 value of us.csv, from 2.5000 to 2.5000. Mean 2.5000, standard deviation n/a"
        in Parsed(report_html(run, [Drawing()])).text
    )


def test_a_notebook_shows_users_text_as_typed():
    page = Parsed(outcome_html(forecast(3, long_names=AWKWARD, title="<i>", graph_formats=())))
    assert all(text in page.text for text in ("<i>", "8 rows", *AWKWARD.values()))
    assert not page.tags & {"script", "i", "img"}
    assert "img" in Parsed(outcome_html(forecast(1))).tags


def report_of(text):
    run = run_text(HEAD + text)._record
    return report_html(run, [Drawing()] * len(run.outcomes))


def test_the_results_come_before_the_options_and_the_highlighted_source():
    html = report_of("bvar_irf(irf = 2) 1; // <script>")
    assert (
        html.index("<table") < html.index('id="data"') < html.index('id="options"') < html.index('id="model"')
    )
    assert '<span class="k">bvar_irf</span>' in html and "script" not in Parsed(html).tags


def test_the_report_lists_the_papers_of_the_methods_that_were_used_and_no_others():
    text = Parsed(report_of("bvar_irf(irf = 2, bvar_prior = minnesota, identification = longrun) 1;")).text
    assert "Litterman" in text and "Blanchard" in text
    assert "Uhlig" not in text and "Sims, C. A." not in text


def test_a_default_is_not_called_inherited():
    text = Parsed(report_of("old = options_; options_ = old;\nbvar_irf(irf = 2) 1;")).text
    assert "bvar_prior_tau = 3 (default)" in text
