"""The look that all graphs share, and the room that their text takes. Lengths are in inches."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.textpath import text_to_path

from bvarlang.output.labels import one_line, wrapped

TITLE_SIZE, LABEL_SIZE, SMALL_SIZE = 11.0, 9.0, 8.0  # in points

# For the scripts that matplotlib's own font lacks, where a machine has them.
_FALLBACK_FONTS = (
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "Microsoft YaHei",
    "Malgun Gothic",
    "Hiragino Sans",
    "Arial Unicode MS",
    "WenQuanYi Zen Hei",
)
# Journals refuse the default, Type 3.
EMBEDDED_FONTS: dict[Any, int] = {"pdf.fonttype": 42, "ps.fonttype": 42}
# Settings that say where and how windows open, and change nothing in a picture.
_OF_THE_SESSION = ("backend", "interactive", "toolbar", "webagg", "tk.", "macosx", "keymap", "animation", "_")
_OF_FILES = ("savefig.", "pdf.", "ps.", "svg.", "pgf.")
_SETTINGS = (
    ("text.parse_math", False),  # a $ in a user's text is a dollar sign
    ("font.size", LABEL_SIZE),
    ("axes.spines.top", False),
    ("axes.spines.right", False),
    ("axes.edgecolor", "#555555"),
    ("axes.linewidth", 0.6),
    ("svg.hashsalt", "bvarlang"),  # the same results give the same file
    ("hatch.linewidth", 0.5),
)


@contextmanager
def house_style(files_too: bool = True) -> Iterator[None]:
    """Use matplotlib's defaults and our few changes, whatever the user has set. Theirs come back afterwards.

    Without `files_too`, the user's settings for writing files stay, as when they save a figure themselves.
    """
    installed = {font.name for font in fontManager.ttflist}
    settings: dict[Any, Any] = {
        name: default
        for name, default in matplotlib.rcParamsDefault.items()
        if not name.startswith(_OF_THE_SESSION) and matplotlib.rcParams[name] != default
    }
    settings.update((*_SETTINGS, *EMBEDDED_FONTS.items()))
    if not files_too:
        settings = {name: value for name, value in settings.items() if not name.startswith(_OF_FILES)}
    settings["font.family"] = ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)]
    with matplotlib.rc_context(settings):
        yield


def width_of(text: str, size: float) -> float:
    font = FontProperties(size=size)
    lines = filter(None, text.split("\n"))
    points = max(
        (text_to_path.get_text_width_height_descent(line, font, False)[0] for line in lines), default=0
    )
    return 1.04 * points / 72  # hinting widens text a little


def height_of(text: str, size: float) -> float:
    return (text.count("\n") + 1) * 1.25 * size / 72 if text else 0.0


def fitted(text: str, size: float, width: float, most_lines: int = 6) -> str:
    """The text broken into lines of at most `width`. Past `most_lines` it ends in an ellipsis."""
    lines = wrapped(one_line(text[:1000]), width, lambda line: width_of(line, size))
    if len(lines) > most_lines:
        lines[most_lines - 1 :] = [lines[most_lines - 1][:-2] + "\N{HORIZONTAL ELLIPSIS}"]
    return "\n".join(lines)
