"""The AST of a model file: frozen nodes, each with the position that the user wrote it at."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from bvarlang.errors import BvarError, Position

# Values


@dataclass(frozen=True)
class Number:
    """A signed number; constant arithmetic such as `1/4` is already worked out."""

    value: float
    position: Position


@dataclass(frozen=True)
class Word:
    """Unquoted text, in the user's letter case: a name, a file name, a range of cells."""

    text: str
    position: Position


@dataclass(frozen=True)
class Quoted:
    """Text that stood in quotes, without them."""

    text: str
    position: Position


@dataclass(frozen=True)
class Date:
    """`1984Q1`, `1979M10`, `1990Y` or `2020-03-16`, as written."""

    text: str
    position: Position


@dataclass(frozen=True)
class Vector:
    """`[1 2 3]`."""

    values: tuple[float, ...]
    position: Position


@dataclass(frozen=True)
class Group:
    """`(a, b)`."""

    items: tuple[Value, ...]
    position: Position


Value = Number | Word | Quoted | Date | Vector | Group


@dataclass(frozen=True)
class Option:
    name: str  # in lower case
    value: Value | None  # None for a bare flag
    position: Position


@dataclass(frozen=True)
class Span:
    """`first:last`; for a single period, row or date both ends are the same node."""

    first: Number | Date
    last: Number | Date


# Expressions of the bvar_data block


@dataclass(frozen=True)
class Series:
    """A column or an earlier line, by bare or quoted name. `x(-4)` has the shift -4."""

    name: str
    shift: int
    quoted: bool
    position: Position


@dataclass(frozen=True)
class Call:
    """`log(x)`, `diff(x, 4)`. The function's name is as written."""

    function: str
    arguments: tuple[Expression, ...]
    position: Position


@dataclass(frozen=True)
class Operation:
    """`+ - * / ^` on two operands, or `-` on one."""

    operator: str
    operands: tuple[Expression, ...]
    position: Position


@dataclass(frozen=True)
class Dummy:
    """`dummy(2020Q2:2020Q3, 2021Q1)`: 1 in these dates or rows, else 0."""

    spans: tuple[Span, ...]
    position: Position


Expression = Number | Series | Call | Operation | Dummy

# Lines of blocks


@dataclass(frozen=True)
class Definition:
    name: str
    expression: Expression
    position: Position


@dataclass(frozen=True)
class SignLine:
    """`r(1:6), monetary, +;`. No periods means the impact; an infinite period is the long run."""

    variable: Word
    periods: tuple[Span, ...]
    shock: Word
    restriction: Literal["+", "-", "0"] | tuple[float, float]  # or bounds, which may be infinite
    position: Position


@dataclass(frozen=True)
class NarrativeLine:
    """`monetary, 1979M10, +;` or `monetary, 1979M10, overwhelming(r);`."""

    shock: Word
    dates: Span
    restriction: Word  # "+", "-", or the word before the bracket as written
    variable: Word | None
    position: Position


@dataclass(frozen=True)
class InstrumentLine:
    shock: Word
    variable: Word
    instrument: Word | Quoted
    position: Position


@dataclass(frozen=True)
class PathLine:
    """`var r; periods 1:4, 5; values 0.25, 0.5;`."""

    variable: Word
    periods: tuple[Span, ...]
    values: tuple[Number | Vector | MatlabLine, ...]  # a MatlabLine is an expression, such as `(rbar + 1)`
    position: Position


# Statements


@dataclass(frozen=True)
class Symbol:
    name: str
    long_name: str | None
    position: Position


@dataclass(frozen=True)
class Declaration:
    keyword: str  # "var", "varexo", "parameters", ... in lower case
    symbols: tuple[Symbol, ...]
    position: Position


@dataclass(frozen=True)
class Varobs:
    names: tuple[Word, ...]
    position: Position


@dataclass(frozen=True)
class Command:
    """`COMMAND(options) LAGS variables;`, or Dynare's `bvar_irf(LAGS, 'Scheme');`."""

    name: str  # in lower case
    options: tuple[Option, ...]
    lags: Number | Word  # a word is `best` or a MATLAB variable; in `bvar_irf(p + 1)`, any MATLAB expression
    scheme: Quoted | Word | None  # a word is a MATLAB expression, as in `bvar_irf(4, schemes{i})`
    variables: tuple[Word, ...]
    text: str  # the whole statement on one line, after macro expansion, without comments
    position: Position


@dataclass(frozen=True)
class DsgeStatement:
    """A command or block of Dynare's that is passed over.

    `options` holds those of `estimation` and `stoch_simul` whose values are plain enough to stick.
    """

    keyword: str  # in lower case
    options: tuple[Option, ...]
    position: Position


@dataclass(frozen=True)
class DataBlock:
    lines: tuple[Definition, ...]
    position: Position


@dataclass(frozen=True)
class SignBlock:
    lines: tuple[SignLine, ...]
    position: Position


@dataclass(frozen=True)
class NarrativeBlock:
    lines: tuple[NarrativeLine, ...]
    position: Position


@dataclass(frozen=True)
class InstrumentBlock:
    lines: tuple[InstrumentLine, ...]
    position: Position


@dataclass(frozen=True)
class PathBlock:
    lines: tuple[PathLine, ...]
    position: Position


@dataclass(frozen=True)
class MatlabLine:
    """One line of MATLAB, with its `...` continuations joined and its comments removed.

    It may hold several statements, or part of one: `for`, `end`, one row of a matrix.
    """

    text: str
    position: Position  # of the first character


Block = SignBlock | NarrativeBlock | InstrumentBlock | PathBlock  # the latest of each kind is in force
Statement = Declaration | Varobs | Command | DsgeStatement | DataBlock | Block | MatlabLine


@dataclass(frozen=True)
class Program:
    """The statements that parsed, in order, and a fault for each that did not."""

    statements: tuple[Statement, ...]
    faults: tuple[BvarError, ...]
    sources: tuple[tuple[str, str], ...]  # name and text of the model file, then of each included file
