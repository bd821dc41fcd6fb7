"""Reading the date and time at which a run was measured."""

import calendar
import re
import time
from collections.abc import Iterable
from datetime import datetime

from django.utils import timezone

_DATE = re.compile(r"(\d{4}|\d\d?)([./])(\d\d?)\2(\d{4}|\d\d?)(?:[ T]+(\d\d?)(:\d\d(?::\d\d)?))?")
_CLOCK = re.compile(r"[ ,:]+(\d\d?:\d\d)(:\d\d)? ?([AP]M)?$", re.IGNORECASE)
_WEEKDAYS = frozenset(name.casefold() for name in (*calendar.day_name, *calendar.day_abbr))
_MONTHS = {
    name[:length].casefold(): number
    for number, name in enumerate(calendar.month_name)
    for length in range(3, len(name) + 1)
}
"""The number of each month, by its English name and by every abbreviation of three letters or more."""


class TimeReader:
    """Reads one column's times. 01/02/2024 can be two days, so it is read only if another date shows which."""

    def __init__(self, texts: Iterable[str]) -> None:
        dates = [match for text in texts if (match := _DATE.fullmatch(text)) and len(match[4]) == 4]
        self.may_be_day_first = all(int(date[3]) <= 12 for date in dates)
        self.may_be_month_first = all(int(date[1]) <= 12 and date[2] == "/" for date in dates)

    def read(self, text: str) -> datetime | None:
        """Return the time that the text spells, or None if it is unreadable or ambiguous."""
        try:
            moment = datetime.fromisoformat(_month_name_as_iso(text) or self._as_iso(text).upper())
        except ValueError:
            return None
        if not 1900 <= moment.year <= 9000:
            return None
        return moment if moment.tzinfo else timezone.make_aware(moment)

    def _as_iso(self, text: str) -> str:
        if not (match := _DATE.fullmatch(text)):
            return text
        first, _, middle, last, hour, rest = match.groups()
        if len(first) == 4:
            year, month, day = first, middle, last
        elif len(last) == 4 and self.may_be_day_first != self.may_be_month_first:
            year, month, day = (last, middle, first) if self.may_be_day_first else (last, first, middle)
        else:
            return text
        return f"{year}-{month:0>2}-{day:0>2}T{hour or '':0>2}{rest or ':00'}"


def is_a_day(text: str) -> bool:
    """Return whether the text is a weekday or a date with no time of day. The date may be ambiguous."""
    if text.casefold().rstrip(".") in _WEEKDAYS:
        return True
    if ":" in text or text.isdecimal():
        return False
    match = _DATE.fullmatch(text)
    return 4 in (len(match[1]), len(match[4])) if match else TimeReader([]).read(text) is not None


def _month_name_as_iso(text: str) -> str | None:
    """Rewrite the likes of `2 Mar 2026`, `Monday, March 2nd, 2026 2:30 PM` and `02-Mar-26` in ISO 8601.

    Returns None for other spellings, and raises `ValueError` for a day or time that does not exist.
    """
    if len(text) > 60:
        return None
    clock = _CLOCK.search(text)
    date = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text[: clock.start() if clock else None].casefold())
    if not (parts := _day_month_year(date)):
        return None
    spelt, pattern = " ".join(parts), "%d %m %Y" if len(parts[2]) == 4 else "%d %m %y"
    if clock:
        spelt += f" {clock[1]}{clock[2] or ':00'}{clock[3] or ''}"
        pattern += " %I:%M:%S%p" if clock[3] else " %H:%M:%S"
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.strptime(spelt, pattern))


def _day_month_year(date: str) -> tuple[str, str, str] | None:
    parts = [part for part in re.findall(r"\d+|[^\W\d]+", date) if part not in _WEEKDAYS]
    months = [_MONTHS[part] for part in parts if part in _MONTHS]
    numbers = sorted(filter(str.isdecimal, parts), key=len)
    if (len(parts), len(months), len(numbers)) != (3, 1, 2):
        return None
    day, year = numbers
    # Two digits could be a day or a year. Only Excel's own format says which is which.
    if len(year) != 4 and not re.fullmatch(r"\d\d?-[a-z]{3}-\d\d", date):
        return None
    return day, str(months[0]), year
