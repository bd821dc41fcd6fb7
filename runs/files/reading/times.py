"""When a run was measured."""

import re
from collections.abc import Iterable
from datetime import datetime

from django.utils import timezone

_DATE = re.compile(r"(\d{4}|\d\d?)([./])(\d\d?)\2(\d{4}|\d\d?)(?:[ T]+(\d\d?)(:\d\d(?::\d\d)?))?")


class TimeReader:
    """01/02/2024 is two different days, so it is read only if another date of its column shows which."""

    def __init__(self, texts: Iterable[str]) -> None:
        dates = [match for text in texts if (match := _DATE.fullmatch(text)) and len(match[4]) == 4]
        self.may_be_day_first = all(int(date[3]) <= 12 for date in dates)
        self.may_be_month_first = all(int(date[1]) <= 12 and date[2] == "/" for date in dates)

    def read(self, text: str) -> datetime | None:
        try:
            moment = datetime.fromisoformat(self._as_iso(text).upper())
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
