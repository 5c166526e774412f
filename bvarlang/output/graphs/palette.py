"""The colours and dashes of graphs. They can be told apart by the colour-blind, and in grey."""

from __future__ import annotations

import numpy as np
from matplotlib.colors import to_hex, to_rgb

BLUE, RED, GREY = "#1572b8", "#c4500a", "#6b6b6b"
# Hues from the colour-blind safe sets of Okabe and Ito and of Tol, dark and light by turns for greyscale.
FILLS = (
    *("#0072b2", "#e69f00", "#882255", "#a6d8f2", "#009e73"),
    *("#f5ec6e", "#332288", "#cc79a7", "#d9d9d9", "#a84300"),
)
HATCHES = (None, "//////", "....", "\\\\\\\\\\\\", "xxxx")  # once the colours run out
INKS = (BLUE, RED, "#009e73", "#882255", "#e69f00", "#56b4e9", GREY)
Dashes = str | tuple[float, tuple[float, ...]]
DASHES: tuple[Dashes, ...] = ("-", (0, (4, 1.6)), (0, (1, 1.2)), (0, (5, 1.4, 1, 1.4)))
MARKERS = "os^Dv"

# For results laid over each other. No two share their dashes, which is all that a grey print keeps.
_COMPARED: tuple[tuple[str, Dashes], ...] = (
    *zip(INKS, DASHES, strict=False),
    ("#b87f00", (0, (9, 2))),
    ("#333333", (0, (4, 1.2, 1, 1.2, 1, 1.2))),
)


def compared_style(number: int) -> tuple[str, Dashes]:
    """The colour and dashes of the result with this number, from 1."""
    return _COMPARED[(number - 1) % len(_COMPARED)]


def tint(colour: str, strength: float) -> str:
    """The colour thinned with white. Nothing is transparent, since EPS cannot be."""
    red, green, blue = 1 - strength * (1 - np.array(to_rgb(colour)))
    return to_hex((red, green, blue))
