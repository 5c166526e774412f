"""report.html, and an outcome in a notebook."""

import base64
from html.parser import HTMLParser

import numpy as np
from output.made_up import AWKWARD, forecast, names, quarters, record

from bvarlang.common.outcome import DataNote, Labelled
from bvarlang.output.graphs.figures import Drawing, draw
from bvarlang.output.report.html import outcome_html, report_html


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.pieces = set(), [], []
        self.feed(html)
        self.text = " ".join(" ".join(self.pieces).split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.pieces.append(data)


def test_the_report_holds_the_whole_run_and_needs_no_other_file():
    run = record()
    page = Parsed(report_html(run, [draw(run.outcomes[0])]))
    for words in (
        "varobs y p; // PIB r\u00e9el <b>",
        "Notice: steady was passed over",
        "y 2000Q1 2001Q4 8 7.5000 4.8990 0.5000 14.5000",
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
    assert "y 2000Q2 2000Q2 1 2.5000 n/a" in Parsed(report_html(run, [Drawing()])).text


def test_a_notebook_shows_users_text_as_typed():
    page = Parsed(outcome_html(forecast(3, long_names=AWKWARD, title="<i>", graph_formats=())))
    assert all(text in page.text for text in ("<i>", "8 rows", *AWKWARD.values()))
    assert not page.tags & {"script", "i", "img"}
    assert "img" in Parsed(outcome_html(forecast(1))).tags
