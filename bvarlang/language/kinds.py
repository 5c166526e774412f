"""The kinds of value that options take. Each checks a plain value and describes itself.

A plain value is a float, a text, or a tuple of them, whether a command or a MATLAB line gave it.
"""

from __future__ import annotations

import math
import re
from typing import Any, Protocol

from bvarlang.common.errors import did_you_mean
from bvarlang.common.periods import Period
from bvarlang.common.records import dataclass

_DATE = re.compile(r"\d{1,4}([QMHSW]\d{1,2}|[YA])|\d{4}-\d\d-\d\d", re.IGNORECASE)


class Mismatch(Exception):
    """The value is not of the kind. The message, if any, is a remedy."""


class Kind(Protocol):
    def describe(self) -> str: ...

    def convert(self, value: Any) -> Any: ...


class Flag:
    def describe(self) -> str:
        return "0 or 1 (alone it means 1)"

    def convert(self, value: Any) -> bool:
        value = {"true": 1, "false": 0}.get(value.lower()) if isinstance(value, str) else value
        if value not in (0, 1):
            raise Mismatch
        return bool(value)


@dataclass(frozen=True)
class Whole:
    least: int = 0
    most: int = 10**9

    def describe(self) -> str:
        return f"a whole number from {self.least}"

    def convert(self, value: Any) -> int:
        if not isinstance(value, float) or not value.is_integer() or value < self.least:
            raise Mismatch
        if value > self.most:
            raise Mismatch(f"The largest that can be used is {self.most:,}.")
        return int(value)


@dataclass(frozen=True)
class Real:
    above: float | None = None
    least: float | None = None
    below: float | None = None

    def describe(self) -> str:
        bounds = {"above": self.above, "from": self.least, "and below": self.below}
        return " ".join(["a number", *(f"{word} {at:g}" for word, at in bounds.items() if at is not None)])

    def convert(self, value: Any) -> float:
        if not isinstance(value, float) or not math.isfinite(value):
            raise Mismatch
        low = (self.above is not None and value <= self.above) or (
            self.least is not None and value < self.least
        )
        if low or (self.below is not None and value >= self.below):
            raise Mismatch
        return value


@dataclass(frozen=True)
class PerSeries:
    """One number for each series; a single number serves all."""

    each: Real

    def describe(self) -> str:
        return f"{self.each.describe()}, or a vector of them in varobs order"

    def convert(self, value: Any) -> float | tuple[float, ...]:
        return tuple(map(self.each.convert, value)) if isinstance(value, tuple) else self.each.convert(value)


@dataclass(frozen=True)
class Numbers:
    """A vector with one number for each of `names`."""

    names: tuple[str, ...]
    each: Real

    def describe(self) -> str:
        return f"a vector [{' '.join(self.names)}], each {self.each.describe()}"

    def convert(self, value: Any) -> tuple[float, ...]:
        if not isinstance(value, tuple) or len(value) != len(self.names):
            raise Mismatch
        return tuple(map(self.each.convert, value))


class Matrix:
    """Unlike the other kinds, it is given a tuple of rows."""

    def describe(self) -> str:
        return "a matrix of numbers, with ; between its rows"

    def convert(self, value: Any) -> tuple[tuple[float, ...], ...]:
        if not isinstance(value, tuple) or not all(isinstance(row, tuple) for row in value):
            raise Mismatch
        if len(set(map(len, value))) > 1:
            raise Mismatch("Give every row the same number of entries.")
        return tuple(tuple(map(Real().convert, row)) for row in value)


class Coverages:
    """The share of the draws in a band, or in each of several."""

    def describe(self) -> str:
        return "a number above 0 and below 1, or a vector of them"

    def convert(self, value: Any) -> float | tuple[float, ...]:
        share = Real(above=0, below=1)
        if isinstance(value, float) and 1 < value < 100:
            raise Mismatch(f"For a band of {value:g}%, write {value / 100:g}.")
        if not isinstance(value, tuple):
            return share.convert(value)
        if not value or len(set(value)) < len(value):
            raise Mismatch("Give each band once.")
        return tuple(map(share.convert, value))


def _date_or_whole(value: Any, least: int) -> int | str:
    if isinstance(value, str) and _DATE.fullmatch(value):
        return value.upper()
    return Whole(least).convert(value)


class Row:
    def describe(self) -> str:
        return "a row number from 1, or a date such as 1984Q1"

    def convert(self, value: Any) -> int | str:
        return _date_or_whole(value, least=1)


class Day:
    def describe(self) -> str:
        return "a day such as '2008-06-15', a quarter or month such as 2008Q2, or latest"

    def convert(self, value: Any) -> str | None:
        text = f"{value:.0f}" if isinstance(value, float) else str(value)
        if text.lower() == "latest":
            return None
        period = Period.parse(re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text))
        if not period or period.frequency.per_year < 4:
            raise Mismatch("Write the year first, and put a day in quotes.")
        return str(period)


class Weights:
    def describe(self) -> str:
        return "equal, log_score, or a vector with a weight from 0 for each model"

    def convert(self, value: Any) -> str | tuple[float, ...]:
        if not isinstance(value, tuple):
            return Choice(("equal", "log_score")).convert(value)
        if not any(weights := tuple(map(Real(least=0).convert, value))):
            raise Mismatch("Give some model a weight above 0.")
        return weights


class Rows:
    def describe(self) -> str:
        return "a date such as 1979Q3 or a row number, or a list of them, as (1979Q3, 1984Q1)"

    def convert(self, value: Any) -> tuple[int | str, ...]:
        return tuple(map(Row().convert, value if isinstance(value, tuple) else (value,)))


class Horizon:
    def describe(self) -> str:
        return "a number of periods, or the last date, such as 2028Q4"

    def convert(self, value: Any) -> int | str:
        return _date_or_whole(value, least=0)


@dataclass(frozen=True)
class Text:
    what: str
    numbered: bool = False  # a whole number is a position, as that of a sheet

    def describe(self) -> str:
        return self.what

    def convert(self, value: Any) -> str | int:
        if self.numbered and isinstance(value, float):
            return Whole(1).convert(value)
        if not isinstance(value, str):
            raise Mismatch
        return value


class Files:
    def describe(self) -> str:
        return "a file name, or a list of them, as (a, b)"

    def convert(self, value: Any) -> str | tuple[str, ...]:
        names = value if isinstance(value, tuple) else (value,)
        if not all(isinstance(name, str) for name in names):
            raise Mismatch
        names = tuple(dict.fromkeys(names))
        return names[0] if len(names) == 1 else names


@dataclass(frozen=True)
class Choice:
    words: tuple[str, ...]

    def describe(self) -> str:
        return f"{', '.join(self.words[:-1])} or {self.words[-1]}"

    def convert(self, value: Any) -> str:
        if not isinstance(value, str):
            raise Mismatch
        if value.lower() not in self.words:
            raise Mismatch(did_you_mean(value, self.words))
        return value.lower()


class Size(Choice):
    """A size by name, as a number, or as a variable and its impact."""

    def describe(self) -> str:
        return f"{', '.join(self.words)}, a number other than 0, or (VARIABLE, NUMBER)"

    def convert(self, value: Any) -> Any:
        match value:
            case (str() as name, float() as number) if number:
                return name, Real().convert(number)
            case float() if value:
                return Real().convert(value)
        return super().convert(value)


class Cycles:
    """The lengths of the shortest and the longest cycles. 0 or an empty list clears them."""

    def describe(self) -> str:
        return "a vector [SHORTEST LONGEST] of lengths in periods, from 2 to inf"

    def convert(self, value: Any) -> tuple[float, ...]:
        match value:
            case 0 | ():
                return ()
            case (float() as shortest, float() as longest) if 2 <= shortest < longest:
                return shortest, longest
        raise Mismatch("Write cycles = [6 32] for cycles of 6 to 32 periods.")


class Periods:
    """0 or an empty list clears them."""

    def describe(self) -> str:
        return "a vector of periods, each a whole number from 1"

    def convert(self, value: Any) -> tuple[float, ...]:
        items = value if isinstance(value, tuple) else () if value == 0 else (value,)
        return tuple(sorted({float(Whole(1).convert(each)) for each in items}))


@dataclass(frozen=True)
class Names:
    """A list, which `()` or 0 empties."""

    what: str
    among: Choice | None = None

    def describe(self) -> str:
        return f"a list of {self.what}" + (f": {self.among.describe()}" if self.among else ", as (a, b)")

    def convert(self, value: Any) -> tuple[str, ...]:
        items = value if isinstance(value, tuple) else () if value == 0 else (value,)
        if not all(isinstance(item, str) for item in items):
            raise Mismatch
        return tuple(dict.fromkeys(map(self.among.convert, items) if self.among else items))


def choices_of(kind: Kind) -> tuple[str, ...]:
    """The words that the kind takes, if it has a fixed list."""
    among = kind.among if isinstance(kind, Names) else kind
    return among.words if isinstance(among, Choice) else ()


def may_be_variable(kind: Kind, word: str) -> bool:
    """Whether this bare word, given for the kind, can only be a MATLAB variable."""
    if isinstance(kind, Size):
        return word.lower() not in kind.words
    return not isinstance(kind, Text | Files | Choice | Names)
