"""Reads one cell as a date, under each convention that its spelling allows."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from functools import lru_cache, partial

from bvarlang.common.periods import BY_MONTHS, Frequency, Period
from bvarlang.formats.cells.grid import Cell, cell_text

# A year below 100 was written without its century, which only the whole column can supply.
Convention = Callable[[Cell], Period | None]

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, 5, len(name))
    if name[:length] != "jui"
}
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_UNITS = {
    **dict.fromkeys(["q", "qtr", "quarter", "quartal", "vj", "vierteljahr", "t", "trim", "trimestre"], "q"),
    **dict.fromkeys(["k", "kv", "kvartal", "kwartaal"], "q"),
    **dict.fromkeys(["m", "mm", "month"], "m"),
    **dict.fromkeys(["h", "s", "hj", "half"], "h"),
    **dict.fromkeys(["w", "kw", "week"], "w"),
    "d": "d",
}
_FILLERS = frozenset(
    {"st", "nd", "rd", "th", "er", "e", "de", "of", "y", "a", "fy", "yr", "p", "r", "f", "x"}
    | {"mon", "tue", "wed", "thu", "fri", "sat", "sun"}
    | {"monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"}
)
# Chinese, Japanese and Korean dates, rewritten in this order with Latin letters.
_EAST_ASIAN = (
    (r"上半[年期]|상반기", " h1"),
    (r"下半[年期]|하반기", " h2"),
    (r"(?<=\d/4)\s*분기", ""),
    (r"第?\s*(\d|[一二三四])\s*(?:季度?|四半期|분기)", r" q\1"),
    (r"年度|[月월]\s*[份期末]?|[年년日일号]", " "),
)
_CHINESE_NUMERALS = ("一", "二", "三", "四", "五", "六", "七", "八", "九", "十", "十一", "十二")
# A date has one kind of mark between its parts. These have two: Japan's 2008/ 1- 3., and Korea's 2005.1/4.
_RANGE_OF_MONTHS = re.compile(r"(\d{4})[/ ] *(\d\d?) *[-~〜–] *(\d\d?)[.* ]*")
_FOURTH_OF_A_YEAR = re.compile(r"(\d{4})[-. ]+([1-4])/4[ (]*[pre]?[) ]*")
_CLOCK = re.compile(r"(?<=\d)[t ,]+\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:[a-z]{1,4}|[-+][\d:]+)?$")
_MILLIONS = re.compile(r"[1-9]\d{0,2}([\s.,'])\d{3}(?:\1\d{3}){1,5}")
_TOKEN = re.compile(r"\d+|[^\W\d_]+")
_EXCEL_DAY_ZERO = date(1899, 12, 30).toordinal()
_MAC_DAY_ZERO = date(1904, 1, 1).toordinal()
_MATLAB_DAY_ZERO = -366


def spelled(cell: Cell, day_first: bool = False, part_months: int = 1) -> Period | None:
    """A date in words and figures. `part_months` is the length of the period that 1990:2 counts."""
    if isinstance(cell, Period):
        return cell
    if not isinstance(cell, str) or len(cell) > 50:
        return None
    shape, n = _shape(cell)
    match shape:
        case "Ynn" if period := _months_or_fourth(_plain(cell).strip()):
            return period
        case "Ynn" | "YMn" | "Ymndn":
            return _day(n[0], n[1], n[2])
        case "nnY" | "nnn":
            return _day(n[2], n[1], n[0]) if day_first else _day(n[2], n[0], n[1])
        case "nMY" | "nMn":
            return _day(n[2], n[1], n[0])
        case "MnY" | "Mnn":
            return _day(n[2], n[0], n[1])
        case "MMY" if n[1] - n[0] in (2, 5):  # Oct-Dec 1999
            return _months(n[2], n[0], n[1])
        case "YMM" if n[2] - n[1] in (2, 5):
            return _months(n[0], n[1], n[2])
        case "Ywn":
            return _week(n[0], n[1])
        case "Y" | "YY" if 0 <= n[-1] - n[0] <= 1:
            return _period(12, n[0], 1)
        case "Yn" if part_months == 12:  # the fiscal year 1995/96
            return _period(12, n[0], 1) if n[1] == (n[0] + 1) % 100 else None
    months = 3 if "q" in shape or "R" in shape else 6 if "h" in shape else 1
    match shape:
        case "Yqn" | "Ynq" | "YR" | "YqR" | "YRq" | "nqn" | "Yhn" | "Ymn" | "nmn" | "YM" | "nM":
            # 1Q90 is the first quarter of 1990; 01Q4 is the last of 2001.
            backwards = shape == "nqn" and re.match(r"[1-4]\D+\d\d", cell) is not None
            return _period(months, n[1], n[0]) if backwards else _period(months, n[0], n[1])
        case "qnY" | "nqY" | "RY" | "RqY" | "qRY" | "qnn" | "hnY" | "nhY" | "mnY" | "MY" | "Mn":
            return _period(months, n[1], n[0])
        case "Yn":
            return _period(part_months, n[0], n[1])
        case "nY":
            return _period(part_months, n[1], n[0])
    return None


def _months_or_fourth(text: str) -> Period | None:
    if found := _FOURTH_OF_A_YEAR.fullmatch(text):
        return _period(3, int(found[1]), int(found[2]))
    if not (found := _RANGE_OF_MONTHS.fullmatch(text)):
        return None
    year, first, last = map(int, found.groups())
    if (first, last) in ((1, 12), (4, 3)):  # a fiscal year is known by the year in which it starts
        return _period(12, year, 1)
    return _months(year, first, last) if last - first in (2, 5) and last <= 12 else None


def stata_week(cell: Cell) -> Period | None:
    """2020w11 by its first day, where every year has 52 weeks from 1 January on."""
    shape, n = _shape(cell) if isinstance(cell, str) and len(cell) <= 50 else ("", ())
    if shape != "Ywn" or not 1 <= n[1] <= 52:
        return None
    return Period.of_day(date(n[0], 1, 1) + timedelta(weeks=n[1] - 1))


def run_of_dates(cells: Sequence[Cell]) -> bool:
    """Whether enough of the cells are distinct dates for them to head a table with its dates across."""
    texts = [re.sub(r"^(\d{4})(\d\d)$", r"\1M\2", cell_text(cell)) for cell in cells]
    return len({spelled(text, True) or spelled(text) for text in texts} - {None}) >= 6


def swapped(cell: Cell) -> Period | None:
    """A date cell whose day and month a spreadsheet of another country took for each other."""
    if isinstance(cell, Period) and cell.frequency is Frequency.DAILY and cell.day <= 12:
        return Period(Frequency.DAILY, cell.year, cell.day, cell.month)
    return spelled(cell, day_first=True) or spelled(cell)


def figure(cell: Cell) -> float | None:
    """The cell as a bare number, which may or may not stand for a date."""
    if isinstance(cell, Period):
        return None
    try:
        number = float(cell.replace(",", ".")) if isinstance(cell, str) else cell
    except ValueError:
        return float(re.sub(r"\D", "", str(cell))) if _MILLIONS.fullmatch(str(cell)) else None
    return number if math.isfinite(number) else None


def _plain(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
        for pattern, latin in _EAST_ASIAN:
            text = re.sub(pattern, latin, text)
        for number, numeral in reversed(list(enumerate(_CHINESE_NUMERALS, 1))):
            text = text.replace(numeral, str(number))
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return text.lower()


@lru_cache(maxsize=4096)  # a long file repeats its dates for every series
def _shape(text: str) -> tuple[str, tuple[int, ...]]:
    """A letter for each token (Y year, n small number, M month's name, R Roman), and their numbers."""
    shape, numbers = "", []
    # The World Bank writes each date twice: 1990Q1 [YR1990Q1].
    for token in _TOKEN.findall(_CLOCK.sub("", _plain(text).partition(" [yr")[0])):
        if token.isdecimal():
            shape += "Y" if len(token) == 4 and token >= "1000" else "n" if len(token) <= 2 else "?"
            numbers.append(int(token))
        elif token in _MONTHS or token in _ROMAN:
            shape += "M" if token in _MONTHS else "R"
            numbers.append(_MONTHS.get(token) or _ROMAN[token])
        elif token not in _FILLERS:
            shape += _UNITS.get(token, "?")
    return shape, tuple(numbers)


def _period(months: int, year: int, part: int) -> Period | None:
    return Period.of_part(BY_MONTHS[months], year, part)


def _months(year: int, first: int, last: int) -> Period | None:
    length = last - first + 1
    return Period(BY_MONTHS[length], year, first) if last % length == 0 else None


def _day(year: int, month: int, day: int) -> Period | None:
    try:
        date(year if year >= 100 else 2000 + year, month, day)
    except ValueError:
        return None
    return Period(Frequency.DAILY, year, month, day)


def _week(year: int, week: int) -> Period | None:
    try:
        sunday = date.fromisocalendar(year, week, 7)
    except ValueError:
        return None
    return Period.of_day(sunday)


def _decimal_year(number: float) -> Period | None:
    """1990 and 1990.25: the start of a period, or its middle, to two decimals or more."""
    if abs(number * 24 - round(number * 24)) > 0.17:
        return None
    year, month = divmod(round(number * 24) // 2, 12)
    return Period(Frequency.MONTHLY, year, month + 1)


def _packed(number: float, scale: int, digits: int, months: int) -> Period | None:
    """199001 and 19901, or with a scale 1990.01 and 1990.1."""
    if abs(number * scale - round(number * scale)) > 1e-6:
        return None
    return _period(months, *divmod(round(number * scale), 10**digits))


def _packed_or_year(number: float, digits: int, months: int) -> Period | None:
    """Annual rows may stand among periods such as 199001."""
    return (
        _period(12, int(number), 1) if number < 1e4 and not number % 1 else _packed(number, 1, digits, months)
    )


def _packed_day(number: float) -> Period | None:
    whole = int(number)
    return _day(whole // 10000, whole // 100 % 100, whole % 100) if whole == number else None


def _serial(number: float, day_zero: int) -> Period | None:
    if number % 1 or not 0 < number + day_zero < date.max.toordinal():
        return None
    return Period.of_day(date.fromordinal(int(number) + day_zero))


def _from_figure(cell: Cell, reading: Callable[[float], Period | None]) -> Period | None:
    number = figure(cell)
    if number is None:
        return None if isinstance(cell, str) and len(cell) < 4 else spelled(cell)
    period = reading(number) if 366 < number < 1e8 else None
    return period if period and 1200 <= period.year <= 2200 else None


def excel_day(cell: Cell, from_1904: bool = False) -> Period | None:
    day_zero = _MAC_DAY_ZERO if from_1904 else _EXCEL_DAY_ZERO
    return _from_figure(cell, partial(_serial, day_zero=day_zero))


# Of readings that space the rows equally well, the earliest in these lists is taken.
SPELLED: tuple[Convention, ...] = (
    spelled,
    partial(spelled, day_first=True),
    partial(spelled, part_months=3),
    partial(spelled, part_months=6),
    partial(spelled, part_months=12),
    swapped,
    stata_week,
)
_CALENDAR_FIGURES: tuple[Convention, ...] = tuple(
    partial(_from_figure, reading=reading)
    for reading in (
        _decimal_year,
        partial(_packed, scale=10, digits=1, months=3),
        partial(_packed, scale=100, digits=2, months=1),
        partial(_packed, scale=100, digits=2, months=3),
        partial(_packed_or_year, digits=1, months=3),
        partial(_packed_or_year, digits=2, months=1),
        partial(_packed_or_year, digits=2, months=3),
        _packed_day,
    )
)
_matlab_day: Convention = partial(_from_figure, reading=partial(_serial, day_zero=_MATLAB_DAY_ZERO))
FIGURES: tuple[Convention, ...] = (*_CALENDAR_FIGURES, excel_day, _matlab_day)
FIGURES_FROM_1904: tuple[Convention, ...] = (
    *_CALENDAR_FIGURES,
    partial(excel_day, from_1904=True),
    _matlab_day,
)
