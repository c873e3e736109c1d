"""The dates that one cell may mean."""

import calendar
import re
import unicodedata
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from gaprisk.files.tables.table import Cell
from gaprisk.files.tables.words import fold, vocabulary

FIRST_YEAR, LAST_YEAR = 1600, 2200

# English, German, French, Spanish, Italian, Portuguese, Dutch, Nordic, Polish and Russian.
_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari styczeń stycznia январь января",
    "february februar février febrero febbraio fevereiro februari luty lutego февраль февраля",
    "march märz maerz mrz mars marzo março maart mrt marts marzec marca март марта",
    "april avril abril aprile kwiecień kwietnia апрель апреля",
    "may mai mayo maggio maio mei maj maja май мая",
    "june juni juin junio giugno junho czerwiec czerwca июнь июня",
    "july juli juillet julio luglio julho lipiec lipca июль июля",
    "august août agosto augustus augusti sierpień sierpnia август августа",
    "september septembre septiembre settembre setembro wrzesień września сентябрь сентября",
    "october oktober octobre octubre ottobre outubro październik października октябрь октября",
    "november novembre noviembre novembro listopad listopada ноябрь ноября",
    "december dezember décembre diciembre dicembre dezembro desember grudzień grudnia декабрь декабря",
)
_WEEKDAY_NAMES = vocabulary(
    "monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag freitag "
    "samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes miércoles jueves "
    "viernes sábado domingo lunedì martedì mercoledì giovedì venerdì sabato domenica maandag dinsdag "
    "woensdag donderdag vrijdag zaterdag zondag segunda terça quarta quinta sexta"
)


def _months() -> dict[str, int]:
    meanings: dict[str, set[int]] = {}
    for month, names in enumerate(_MONTH_NAMES, 1):
        for name in vocabulary(names):
            for length in range(3, len(name) + 1):
                meanings.setdefault(name[:length], set()).add(month)
    return {name: months.pop() for name, months in meanings.items() if len(months) == 1}


MONTHS = _months()
_FILLERS = {name[:length] for name in _WEEKDAY_NAMES for length in (2, 3, 4, 20)} | vocabulary(
    "st nd rd th er de del of feira at г r 年 月 日 년 월 일"
)
# What may follow a date: a zone with no time, or a time with no colon.
_SUFFIX = re.compile(r"(?<=\d{4}-\d\d-\d\d)(?:z|[-+]\d\d:\d\d)$|(?<=\d{4})(?:t\d{6}z?| \d\d?[.h]\d\d)$")
_REMARK = re.compile(r" \([^()]*\)$")
_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_TIME = re.compile(
    r"(?:(?<=\d)t|[ ,_]+(?:at |@ ?|um )?)(\d{1,2}):\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:([ap])\.?m\.?)?"
    r" ?(?:[a-z]{1,4}|[a-z]+/[a-z_]+)? ?(?:[-+]\d\d?:?(?:\d\d)?)?(?=(?: \d{4})?$)"
)
_QUARTER = re.compile(r"(\d{4})[-/: ]?[qt]([1-4])|[qt]([1-4])[-/ ]?(\d{4})")
_MONTH = re.compile(r"(\d{4})(?:[-/:]|[- ]?m| ?年)(\d\d?)月?|(\d\d?)[-/](\d{4})")
_TRIPLE = re.compile(r"(\d{1,4})([-/._\\ ]) ?(\d\d?)\2 ?(\d{1,4})\.?")
TAIWAN_ERA = 1911
_ERAS = {
    "s": 1925,
    "昭和": 1925,
    "h": 1988,
    "平成": 1988,
    "r": 2018,
    "令和": 2018,
    "民國": TAIWAN_ERA,
    "民国": TAIWAN_ERA,
}
_ERA = re.compile(rf"({'|'.join(_ERAS)})\.? ?(\d{{1,3}}|元)[-/.年] ?(\d\d?)(?:[-/.月] ?(\d\d?)日?|月)")
_PARTS = re.compile(r"\d+|[^\W\d_]+")


class Meanings(NamedTuple):
    """A cell's date under each order of day, month and year. They agree for most spellings."""

    dmy: date | None
    mdy: date | None
    ymd: date | None


def _only(day: date | None) -> Meanings | None:
    return Meanings(day, day, day) if day and FIRST_YEAR <= day.year <= LAST_YEAR else None


def _date(year: str, month: int | str, day: int | str | None, last_year: int) -> date | None:
    """Without a day, the month's last. A two-digit year is the latest that is not after `last_year`."""
    full = last_year - (last_year - int(year)) % 100 if len(year) == 2 else int(year)
    if not FIRST_YEAR <= full <= LAST_YEAR:
        return None
    try:
        return date(full, int(month), calendar.monthrange(full, int(month))[1] if day is None else int(day))
    except (ValueError, OverflowError):
        return None


def _common_era(year: str) -> str:
    """Taiwan counts years from 1912, and Thailand from 543 BC."""
    if len(year) == 3 and "100" <= year < "150":
        return str(int(year) + TAIWAN_ERA)
    return str(int(year) - 543) if len(year) == 4 and "2450" <= year < "2700" else year


def _in_words(text: str, last_year: int) -> Meanings | None:
    parts = [part for part in _PARTS.findall(text) if part in MONTHS or part not in _FILLERS]
    names, digits = [p for p in parts if not p.isdecimal()], [p for p in parts if p.isdecimal()]
    if names[:1] == ["mar"] and len(names) == 2:  # Tuesday, in the Romance languages.
        names = names[1:]
    if not names and len(digits) == 3 and not text[0].isdecimal():  # After a weekday.
        return _from_text(text[text.index(digits[0]) :], last_year)
    if not names and len(digits) == 3 and re.search("[年년]", unicodedata.normalize("NFC", text)):
        return _only(_date(digits[0], digits[1], digits[2], last_year))
    if len(names) != 1 or names[0] not in MONTHS:
        return None
    month = MONTHS[names[0]]
    if len(digits) == 1 and (len(digits[0]) == 4 or parts[0] == names[0]):
        return _only(_date(digits[0], month, None, last_year))
    if len(digits) == 2:
        year, day = digits if len(digits[0]) == 4 else reversed(digits)
        return _only(_date(year, month, day, last_year))
    return None


@lru_cache(maxsize=4096)
def _from_text(cell: str, last_year: int) -> Meanings | None:
    text, match = cell, _TRIPLE.fullmatch(cell)
    if not match:
        text = _SUFFIX.sub("", _TIME.sub("", _REMARK.sub("", fold(cell).strip("=\"' "))))
        if era := _ERA.fullmatch(text):
            year = _ERAS[era[1]] + int(era[2].replace("元", "1"))
            return _only(_date(str(year), era[3], era[4], last_year))
        match = _TRIPLE.fullmatch(text)
    if match:
        first, _, second, third = match.groups()
        first, third = _common_era(first), _common_era(third) if len(third) == 4 else third
        if len(first) == 4:
            return _only(_date(first, second, third, last_year))
        meanings = Meanings(
            _date(third, second, first, last_year),
            _date(third, first, second, last_year),
            _date(first, second, third, last_year) if len(third) <= 2 else None,
        )
        return meanings if any(meanings) else None
    if match := _QUARTER.fullmatch(text):
        return _only(_date(match[1] or match[4], 3 * int(match[2] or match[3]), None, last_year))
    if match := _MONTH.fullmatch(text):
        return _only(_date(match[1] or match[4], match[2] or match[3], None, last_year))
    if re.fullmatch(r"\d{8}", text) and text != cell:  # A time of day followed.
        return _only(_date(text[:4], text[4:6], text[6:], last_year))
    return _in_words(text, last_year) if any(map(str.isalpha, text)) else None


def written_date(cell: Cell, last_year: int = 2099) -> Meanings | None:
    """For a cell that can only be a date. The time of day and its zone are dropped, not converted."""
    if isinstance(cell, datetime):
        return _only(cell.date())
    if not isinstance(cell, str) or not 5 <= len(cell) <= 90:
        return None
    if _ISO.fullmatch(cell):
        try:
            return _only(date.fromisoformat(cell))
        except ValueError:
            return None
    return _from_text(cell, last_year)


def is_date(cell: Cell) -> bool:
    return written_date(cell) is not None


def hour_of(cell: str) -> int | None:
    match = _TIME.search(fold(cell))
    if not match:
        return None
    return int(match[1]) % 12 + 12 * (match[2] == "p") if match[2] else int(match[1])


def plain_number(cell: Cell) -> float | None:
    if isinstance(cell, str) and re.fullmatch(r"-?[0-9]{1,19}(?:[.,][0-9]{1,12})?", cell):
        return float(cell.replace(",", "."))
    return cell if isinstance(cell, float) and abs(cell) < 1e19 else None


def numbered_date(number: float, style: str, last_year: int = 2099) -> Meanings | None:
    """A date written as a number, in one of `NUMBER_STYLES`."""
    digits = f"{number:.0f}" if number.is_integer() and number > 0 else ""
    if style == "year":
        return _only(_date(digits, 12, 31, 0)) if len(digits) == 4 else None
    if style == "year and month":
        return _only(_date(digits[:4], digits[4:], None, 0)) if len(digits) == 6 else None
    if style == "year, month and day":
        return _only(_date(digits[:4], digits[4:6], digits[6:], 0)) if len(digits) == 8 else None
    if style == "year, month, day and time":
        return _only(_date(digits[:4], digits[4:6], digits[6:8], 0)) if len(digits) in (12, 14) else None
    if style == "day, month and year":  # In either order, and perhaps without the leading zero.
        return (
            _from_text(f"{digits[:-6]}/{digits[-6:-4]}/{digits[-4:]}", 0) if len(digits) in (7, 8) else None
        )
    if style == SIX_DIGITS:  # In any order, and perhaps without the leading zeros.
        whole = digits.zfill(6)
        return (
            _from_text(f"{whole[:2]}/{whole[2:4]}/{whole[4:]}", last_year) if 3 <= len(digits) <= 6 else None
        )
    if style == "month.year":
        month, _, year = f"{number:.4f}".partition(".")
        return _only(_date(year, month, None, 0)) if number == round(number, 4) else None
    if style == "year.month":  # 1871.01 to 1871.12, where a spreadsheet shows October as 1871.1.
        hundredths = round(number * 100, 6)
        return numbered_date(hundredths, "year and month") if hundredths.is_integer() else None
    if style == "spreadsheet serial":
        return _only(date(1899, 12, 30) + timedelta(int(number))) if 3000 <= number < 80_000 else None
    seconds = number / _TICKS[style]
    if not -4e9 < seconds < 4e9:
        return None
    return _only((datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)).date())


_TICKS = {"Unix seconds": 1, "Unix milliseconds": 1e3, "Unix microseconds": 1e6, "Unix nanoseconds": 1e9}
SIX_DIGITS = "six digits"
# Ordinary prices can pass for dates in these styles.
PRICE_LIKE_STYLES = ("year", "year.month", "month.year", "spreadsheet serial")
NUMBER_STYLES = (
    *PRICE_LIKE_STYLES,
    *("year and month", "year, month and day", "year, month, day and time", "day, month and year"),
    *_TICKS,
)


def instant(cell: Cell, style: str | None) -> datetime | None:
    """A Unix time, or an ISO date with a time of day. Without an offset it is taken as UTC."""
    if style in _TICKS and (number := plain_number(cell)) is not None:
        return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=number / _TICKS[style])
    if isinstance(cell, str) and _ISO.match(cell) and ":" in cell:
        with suppress(ValueError):
            cell = datetime.fromisoformat(cell.removesuffix(" UTC"))
    return cell.replace(tzinfo=cell.tzinfo or UTC) if isinstance(cell, datetime) else None
