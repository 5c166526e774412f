"""A table as LaTeX, for a paper to \\input."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator
from types import MappingProxyType

from bvarlang.output.console.text_table import column_blocks
from bvarlang.output.labels import wrapped
from bvarlang.output.tables.sheet import Sheet

_WIDTH = 70  # the characters of small type that fit the article class's line
_MOST_FLOATING_ROWS = 40
_LONGEST_UNWRAPPED = 30
_ESCAPES = MappingProxyType(
    {char: f"\\{char}" for char in "&%$#_{}"}
    | {char: f"{{{char}}}" for char in "[]*"}  # after \\ they would be its arguments
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        '"': r"\texttt{\char34}",
        "\N{MINUS SIGN}": "$-$",
        "\N{LESS-THAN OR EQUAL TO}": r"$\leq$",
        "\N{GREATER-THAN OR EQUAL TO}": r"$\geq$",
    }
)
_GREEK_CAPITALS = ("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega")


def latex_text(sheet: Sheet) -> str:
    long = len(sheet.cells) > _MOST_FLOATING_ROWS
    if not (sheet.cells and sheet.headings):
        return "% This table is empty.\n"
    lines = [f"% Needs \\usepackage{{{'booktabs,longtable' if long else 'booktabs'}}}"]
    labels = [sheet.stub[-1:], *(labels[-1:] for labels in sheet.labels)]
    stub_width = max(len("".join(label)) for label in labels)
    stub = "l" if stub_width <= _LONGEST_UNWRAPPED else "p{4.8cm}"
    for columns, headings, _ in column_blocks(sheet, _WIDTH - min(stub_width, _LONGEST_UNWRAPPED)):
        lines += _table(sheet, columns, headings, stub + "r" * len(headings), long)
    return "\n".join(lines) + "\n"


def escaped(text: str) -> str:
    return re.sub("-(?=-)", "-{}", "".join(_ESCAPES.get(char) or _greek(char) or char for char in text))


def _table(sheet: Sheet, columns: slice, headings: list[list[str]], layout: str, long: bool) -> list[str]:
    small = r"\small\setlength{\tabcolsep}{4pt}"
    caption = f"\\caption{{{escaped(sheet.title)}{' (continued)' if columns.start else ''}}}"
    head = [r"\toprule", _row(sheet.stub, map(_heading, headings)), r"\midrule"]
    body = [*_body(sheet, columns), r"\bottomrule"]
    notes = [f"\\par\\smallskip{{\\footnotesize {escaped(note)}\\par}}" for note in sheet.notes]
    if long:
        start = ["{" + small, f"\\begin{{longtable}}{{{layout}}}", caption + r" \\"]
        return [*start, *head, r"\endfirsthead", *head, r"\endhead", *body, r"\end{longtable}}", *notes]
    start = [r"\begin{table}[htbp]", r"\centering" + small, caption, f"\\begin{{tabular}}{{{layout}}}"]
    return [*start, *head, *body, r"\end{tabular}", *notes, r"\end{table}"]


def _body(sheet: Sheet, columns: slice) -> Iterator[str]:
    """The outer labels head groups of rows, which leaves the width to the numbers."""
    span = 1 + columns.stop - columns.start
    for group, labels, cells in zip(sheet.group_titles(), sheet.labels, sheet.cells, strict=True):
        if group:
            yield r"\addlinespace"
            for line in wrapped(group, _WIDTH):
                yield f"\\multicolumn{{{span}}}{{l}}{{\\emph{{{escaped(line)}}}}} \\\\*"
        yield _row(labels, map(_number, cells[columns]))


def _row(labels: tuple[str, ...], cells: Iterable[str]) -> str:
    return " & ".join([escaped(labels[-1]) if labels else "", *cells]) + r" \\"


def _heading(lines: list[str]) -> str:
    text = r"\\".join(map(escaped, lines))
    return f"\\shortstack[r]{{{text}}}" if len(lines) > 1 else text


def _number(cell: str) -> str:
    if spaces := len(cell) - len(cell.rstrip()):  # for digits that Monte Carlo error swamps
        room = "0" * spaces if "." in cell else "." + "0" * (spaces - 1)
        return f"${cell.rstrip()}\\phantom{{{room}}}$"
    digits, _, exponent = cell.partition("e")
    if exponent:
        return f"${digits} \\times 10^{{{int(exponent)}}}$"
    return cell if cell == "n/a" else f"${cell}$".replace("Inf", r"\infty")


def _greek(char: str) -> str:
    """pdfLaTeX has Greek letters only in mathematics."""
    found = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER ([A-Z]+)", unicodedata.name(char, ""))
    if not found:
        return ""
    name = found[2].replace("LAMDA", "LAMBDA")
    if found[1] == "SMALL":
        return "$o$" if name == "OMICRON" else f"$\\{name.lower()}$"
    if name.title() in _GREEK_CAPITALS:
        return f"$\\{name.title()}$"
    return {"ETA": "H", "RHO": "P", "CHI": "X"}.get(name, name[0])  # these look like Latin letters
