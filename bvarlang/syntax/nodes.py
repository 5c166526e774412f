"""The AST of a model file: frozen nodes, each with the position that the user wrote it at."""

from __future__ import annotations

import math
from typing import Literal

from bvarlang.common.errors import BvarError, Position
from bvarlang.common.records import dataclass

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
    """`[1 2 3]`, or the matrix `[1 2; 3 4]`, row by row."""

    values: tuple[float, ...]
    position: Position
    row_ends: tuple[int, ...] = ()  # how many values stand before each `;`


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
    last: Number | Date  # the `end` of `2020Q1:end` is an infinite number

    @property
    def is_open(self) -> bool:
        return isinstance(self.last, Number) and self.last.value == math.inf


# Expressions of bvar_data and bvar_derived


@dataclass(frozen=True)
class Series:
    """A column or an earlier line, by bare or quoted name. `x(-4)` has the shift -4.

    `season(2)` is one too: only the data can tell a lead from the function.
    """

    name: str
    shift: int
    quoted: bool
    position: Position


@dataclass(frozen=True)
class Call:
    """`log(x)`, `diff(x, 4)`, `only(x, 1991M1:2012M6)`. The function's name is as written.

    A word among the arguments, as in `quarterly(x, sum)`, is a Series.
    """

    function: str
    arguments: tuple[Expression, ...]
    position: Position
    spans: tuple[Span, ...] = ()  # the dates or rows of `only` and `omit`, after their one argument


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

# The left side of a line of bvar_sign_restrictions


@dataclass(frozen=True)
class Response:
    """`r`, `r(1:6, 9)`. No periods means the impact; an infinite period is the long run."""

    variable: Word
    periods: tuple[Span, ...]
    position: Position


@dataclass(frozen=True)
class Measure:
    """`coeff(y)`, `share(y, 1:8)`, `correlation(ff4)`, or `cycles(y, 6, 32)`, whose one span is 6:32."""

    function: str  # in lower case
    subject: Word | Quoted  # quoted only in `correlation`
    periods: tuple[Span, ...]
    position: Position
    # `coeff(inf)` is about inflation, unless the model has a variable `coeff`: then it is this response.
    as_response: Response | None = None


@dataclass(frozen=True)
class Combination:
    """`+ - * /` on two operands, or `-` on one. Arithmetic on numbers alone is already worked out."""

    operator: str
    operands: tuple[Quantity, ...]
    position: Position


Quantity = Number | Response | Measure | Combination

# Lines of blocks


@dataclass(frozen=True)
class Definition:
    name: str
    expression: Expression
    position: Position


@dataclass(frozen=True)
class SignLine:
    """`r(1:6), monetary, +;` or `coeff(y)/coeff(r), monetary, [0, 1];`."""

    left: Response | Measure | Combination
    shock: Word
    restriction: Literal["+", "-", "0", "max_share"] | tuple[float, float]  # or bounds, which may be infinite
    text: str  # the left side as written, on one line
    position: Position


@dataclass(frozen=True)
class SteadyLine:
    """`pie, [1.7, 2.3];` or `pie, crisis, [4.3, 5.7];`."""

    variable: Word
    exogenous: Word | None  # None for the constant
    interval: tuple[float, float]  # finite and rising
    position: Position


@dataclass(frozen=True)
class ExclusionLine:
    """`(y_us, r_us), (y, r);` or `surprise, all;`."""

    equations: tuple[Word, ...]
    series: tuple[Word, ...]
    says_all: bool  # `series` is the bare word `all`, which may also be the name of a variable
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
    """`var r; periods 1:4, 5; values 0.25, 0.5; stderr 0.1;` or `var r; periods 1:8; bounds [0, inf];`."""

    variable: Word
    periods: tuple[Span, ...]
    values: tuple[PathValue, ...]
    position: Position
    stderr: tuple[PathValue, ...] = ()
    bounds: tuple[PathValue, ...] = ()


# Statements


@dataclass(frozen=True)
class Symbol:
    name: str
    long_name: str | None
    position: Position
    observed_as: Word | None = None  # unchecked: a file may have an attribute of its own by that name

    def redeclared(self, later: Symbol) -> Symbol:
        """A later declaration changes only the attributes that it gives."""
        long_name, observed_as = later.long_name or self.long_name, later.observed_as or self.observed_as
        return Symbol(self.name, long_name, self.position, observed_as)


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
    """`COMMAND(options) LAGS variables;`, Dynare's `bvar_irf(LAGS, 'Scheme');`, or `bvar_compare labels;`."""

    name: str  # in lower case
    options: tuple[Option, ...]
    # A word is `best` or a MATLAB variable; in `bvar_irf(p + 1)`, any MATLAB expression.
    lags: Number | Word | None  # None in a command that takes none
    scheme: Quoted | Word | None  # a word is a MATLAB expression, as in `bvar_irf(4, schemes{i})`
    variables: tuple[Word, ...]
    text: str  # the whole statement on one line, after macro expansion, without comments
    position: Position
    labels: tuple[Word, ...] = ()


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
class DerivedBlock:
    lines: tuple[Definition, ...]
    position: Position


@dataclass(frozen=True)
class SteadyBlock:
    lines: tuple[SteadyLine, ...]
    position: Position


@dataclass(frozen=True)
class ExclusionBlock:
    lines: tuple[ExclusionLine, ...]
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


# A MatlabLine is an expression, such as `(rbar + 1)` or `baseline + 1`. Quoted text names a series.
PathValue = Number | Vector | MatlabLine | Quoted
# The latest of each kind is in force.
Block = DerivedBlock | SteadyBlock | ExclusionBlock | SignBlock | NarrativeBlock | InstrumentBlock | PathBlock
BLOCK_KEYWORDS: dict[type, str] = {
    DerivedBlock: "bvar_derived",
    SteadyBlock: "bvar_steady_state",
    ExclusionBlock: "bvar_exclusions",
    SignBlock: "bvar_sign_restrictions",
    NarrativeBlock: "bvar_narrative_restrictions",
    InstrumentBlock: "bvar_instruments",
    PathBlock: "conditional_forecast_paths",
}
Statement = Declaration | Varobs | Command | DsgeStatement | DataBlock | Block | MatlabLine


@dataclass(frozen=True)
class Program:
    """The statements that parsed, in order, and a fault for each that did not."""

    statements: tuple[Statement, ...]
    faults: tuple[BvarError, ...]
    sources: tuple[tuple[str, str], ...]  # name and text of the model file, then of each included file
