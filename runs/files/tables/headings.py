"""Parsing a column's heading, so that it can be compared whatever its case, spacing, punctuation and unit."""

import re
from functools import lru_cache
from typing import NamedTuple

from runs.files import vocabulary
from runs.files.vocabulary import heading_key

MAX_HEADING = 200
_WITH_UNIT = re.compile(r"(.+?)\s*(?:[(\[（](.*)[)\]）]|(?:\sin\s|\s/|,)\s*(\S+)|(%))")
_ORDINAL = re.compile(rf"\b(?:({'|'.join(vocabulary.ORDINALS)})|(\d\d?)(?:st|nd|rd|th)|last|final)\b")
LAST = 1000
"""The number that a heading such as `Last` has in its series."""


class Heading(NamedTuple):
    text: str
    name: str
    """The text without its unit."""
    unit: str
    key: str
    """The `heading_key` of the name."""
    own: str
    """The name, without that of a heading above it which spans several columns."""

    @property
    def keys(self) -> set[str]:
        """The keys under which the heading may be known: with its unit, without it, and by its own name."""
        return {self.key, heading_key(self.text), heading_key(self.own)}

    def with_unit(self, unit: str) -> "Heading":
        return self._replace(text=f"{self.text} ({unit})"[:MAX_HEADING], unit=unit) if unit else self


NO_HEADING = Heading("", "", "", "", "")


class Numbered(NamedTuple):
    stem: str
    """What the headings of one series share. That of `2nd` is `nth`."""
    number: int


@lru_cache(maxsize=4096)
def _read(text: str) -> Heading:
    text = name = " ".join(text.split())
    unit = ""
    if match := _WITH_UNIT.fullmatch(text):
        name, unit = match[1], (match[2] or match[3] or match[4] or "").strip()
    return Heading(text, name, unit, heading_key(name), name)


def read_heading(text: str) -> Heading:
    return _read(text[:MAX_HEADING])


def joined(above: str, below: str) -> Heading:
    """Return the heading of a column that has a spanning heading above its own."""
    top, own = read_heading(above), read_heading(below)
    name = f"{top.name} {own.name}".strip()
    return Heading(f"{top.text} {own.text}".strip(), name, own.unit or top.unit, heading_key(name), own.name)


def bare_unit(text: str) -> str:
    """Return a unit without its brackets, as `mg` for `[mg]`. A dash stands for no unit."""
    match = re.fullmatch(r"[(\[](.{0,20})[)\]]|[-–]", text)
    return (match[1] or "").strip("-– ") if match else text


def numbered(heading: Heading) -> Numbered | None:
    """Return the place of a heading such as `pos1`, `Yield (rep 2)`, `3. Zugabe` or `Fourth` in its series."""
    text = heading.text.casefold().replace("_", " ")
    if match := _ORDINAL.search(text):
        number = vocabulary.ORDINALS.index(match[1]) + 1 if match[1] else int(match[2] or LAST)
        rest = re.sub(r"\b(step|factor|addition|added|component|drug)\b", "", _ORDINAL.sub("", text))
        return Numbered("nth" + re.sub(r"\W", "", rest), number)
    if len(matches := list(re.finditer(r"(?<!\d)\d\d?(?!\d)", text))) == 1:
        rest = text[: matches[0].start()] + text[matches[0].end() :]
        return Numbered(re.sub(r"\W", "", rest), int(matches[0][0]))
    return None


def in_sequence(headings: dict[int, Heading]) -> list[int] | None:
    """Return the columns sorted by the numbers in their headings, or None unless those count up from 0 or 1."""
    places = {column: place.number for column, each in headings.items() if (place := numbered(each))}
    numbers = sorted(places.values())
    if len(places) < max(len(headings), 1):
        return None
    counted = numbers[:-1] if numbers[-1] == LAST else numbers
    if counted not in (list(range(len(counted))), list(range(1, len(counted) + 1))):
        return None
    return sorted(places, key=places.__getitem__)


def words_of(text: str) -> list[str]:
    """Return the words of a text in lower case. `RunOrder` and `run_order` have two each."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text[:MAX_HEADING]).casefold())
