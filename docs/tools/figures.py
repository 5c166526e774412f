"""Draws the graph that the site shows with each lesson: `python docs/tools/figures.py [NUMBER ...]`.

The lessons take too long to run at every build, so their graphs are kept in docs/figures.
"""

from __future__ import annotations

import io
import sys

from lessons import EXAMPLES, read_lessons
from PIL import Image

import bvarlang

# For each lesson, a command's place among its results, and that command's graph. The default is (-1, None).
SHOWN = {5: (0, None), 6: (0, None), 7: (0, None), 9: (0, None), 11: (0, None)}
SHOWN |= {16: (0, "volatility"), 18: (0, None), 19: (1, None), 20: (2, None), 21: (3, None)}
ONLY_TABLES = {3}

if __name__ == "__main__":
    for lesson in read_lessons():
        if sys.argv[1:] and lesson.number not in map(int, sys.argv[1:]):
            continue
        if lesson.number in ONLY_TABLES:
            continue
        place, graph = SHOWN.get(lesson.number, (-1, None))
        drawn = io.BytesIO()
        bvarlang.run(EXAMPLES / lesson.name).commands[place].plot(graph).savefig(drawn, dpi=110)
        # Few colours keep the files small.
        small = Image.open(drawn).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
        small.save(EXAMPLES.parent / "docs" / "figures" / f"{lesson.name}.png", optimize=True)
