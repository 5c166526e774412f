"""A table as LaTeX, for a paper to \\input."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from types import MappingProxyType

from bvarlang.output.grid import Sheet

_MOST_COLUMNS = 7  # of numbers; further ones go into further tables
_MOST_FLOATING_ROWS = 40
_LONGEST_UNWRAPPED = 24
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
    lines = [f"% Needs \\usepackage{{{'booktabs,longtable' if long else 'booktabs'}}}"]
    for start in range(0, len(sheet.headings), _MOST_COLUMNS):
        lines += _table(sheet, slice(start, start + _MOST_COLUMNS), long)
    return "\n".join(lines) + "\n"


def escaped(text: str) -> str:
    return re.sub("-(?=-)", "-{}", "".join(_ESCAPES.get(char) or _greek(char) or char for char in text))


def _table(sheet: Sheet, columns: slice, long: bool) -> list[str]:
    headings = sheet.headings[columns]
    stub = (max(map(len, column)) for column in zip(sheet.stub, *sheet.labels, strict=True))
    layout = "".join("p{4cm}" if width > _LONGEST_UNWRAPPED else "l" for width in stub) + "r" * len(headings)
    caption = f"\\caption{{{escaped(sheet.title)}{' (continued)' if columns.start else ''}}}"
    head = [r"\toprule", _row([*map(escaped, sheet.stub), *map(_heading, headings)]), r"\midrule"]
    body = [*_body(sheet, columns), r"\bottomrule"]
    notes = [f"\\par\\smallskip{{\\footnotesize {escaped(note)}\\par}}" for note in sheet.notes]
    if long:
        start = [f"\\begin{{longtable}}{{{layout}}}", caption + r" \\"]
        return [*start, *head, r"\endfirsthead", *head, r"\endhead", *body, r"\end{longtable}", *notes]
    start = [r"\begin{table}[htbp]", r"\centering\small", caption, f"\\begin{{tabular}}{{{layout}}}"]
    return [*start, *head, *body, r"\end{tabular}", *notes, r"\end{table}"]


def _body(sheet: Sheet, columns: slice) -> Iterator[str]:
    for labels, cells in zip(sheet.fresh_labels(), sheet.cells, strict=True):
        yield _row([*map(escaped, labels), *map(_number, cells[columns])])


def _row(cells: list[str]) -> str:
    line = " & ".join(cells) + r" \\"
    return "{}" + line if line.startswith("(") else line  # booktabs' rules take an argument in parentheses


def _heading(text: str) -> str:
    return (
        f"\\parbox[b]{{1.9cm}}{{\\raggedleft {escaped(text)}}}"
        if len(text) > 12 and " " in text
        else escaped(text)
    )


def _number(cell: str) -> str:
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
