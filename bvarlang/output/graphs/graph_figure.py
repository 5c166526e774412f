"""The Figure that Python users get: it shows in notebooks and in pyplot, and keeps its fonts when saved."""

from __future__ import annotations

import sys
import threading
from io import BytesIO
from typing import Any

import matplotlib
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure

from bvarlang.output.graphs.lettering import EMBEDDED_FONTS, house_style

_MOST_IN_PYPLOT = 16  # it holds a figure until that is closed, and a loop that only saves closes none


class GraphFigure(Figure):
    def draw(self, renderer: RendererBase) -> None:
        # Ticks are made, and text and paths are rendered, only now: perhaps long after the figure was built.
        with house_style(files_too=False):
            super().draw(renderer)

    def savefig(self, fname: Any, **settings: Any) -> None:
        # A PdfPages embeds its fonts when it is closed, in the way that the user's settings say by then.
        is_book = hasattr(fname, "get_pagecount")
        with matplotlib.rc_context({} if is_book else EMBEDDED_FONTS):
            super().savefig(fname, **settings)

    def show(self, warn: bool = True) -> None:
        if self.canvas.manager is None:
            _add_to_pyplot(self)
        super().show(warn)

    def _repr_png_(self) -> bytes:
        with house_style():
            self.savefig(image := BytesIO(), format="png", dpi=100)
        return image.getvalue()

    def _repr_mimebundle_(self, **wanted: object) -> None:
        """A notebook is about to show this, so pyplot need not do so again at the end of the cell."""
        if self.canvas.manager is not None and "inline" in matplotlib.get_backend():
            sys.modules["matplotlib.pyplot"].close(self)


def offer_to_pyplot(figure: Figure) -> None:
    """For `plt.show()`. A program that has not imported pyplot gets no window, and no backend is chosen."""
    if "matplotlib.pyplot" in sys.modules and threading.current_thread() is threading.main_thread():
        _add_to_pyplot(figure)


def _add_to_pyplot(figure: Figure) -> None:
    from matplotlib import pyplot

    current = pyplot.gcf() if pyplot.get_fignums() else None
    ours = [each for each in map(pyplot.figure, pyplot.get_fignums()) if isinstance(each, GraphFigure)]
    for oldest in ours[: 1 - _MOST_IN_PYPLOT]:
        pyplot.close(oldest)
    pyplot.figure(FigureClass=lambda **settings: figure)  # type: ignore[arg-type]
    if current is not None and not isinstance(current, GraphFigure):
        pyplot.figure(current)  # the user's next plt.plot or plt.savefig still means their own
