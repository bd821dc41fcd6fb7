"""A column's heading, less what people vary: case, spacing, punctuation and a unit."""

import re
from functools import lru_cache
from typing import NamedTuple

from designs.planning.names import name_key

MAX_HEADING = 200
_WITH_UNIT = re.compile(r"(.+?)\s*(?:[(\[（](.*)[)\]）]|(?:\sin\s|\s/|,)\s*(\S+)|(%))")
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
_ORDINAL = re.compile(rf"\b(?:({'|'.join(_ORDINALS)})|(\d\d?)(?:st|nd|rd|th)|last|final)\b")
LAST = 1000
"""The number of a heading such as `Last`."""


class Heading(NamedTuple):
    text: str
    name: str
    """The text without its unit."""
    unit: str
    key: str
    """Of the name."""
    own: str
    """The name, less that of a heading above it which spans several columns."""

    @property
    def keys(self) -> set[str]:
        return {self.key, heading_key(self.text), heading_key(self.own)}

    def with_unit(self, unit: str) -> "Heading":
        return self._replace(text=f"{self.text} ({unit})"[:MAX_HEADING], unit=unit) if unit else self


NO_HEADING = Heading("", "", "", "", "")


class Numbered(NamedTuple):
    stem: str
    """What the headings of one series share. That of `2nd` is `nth`."""
    number: int


@lru_cache(maxsize=4096)
def heading_key(text: str) -> str:
    return re.sub(r"[-_.:*?'\"]", "", name_key(text)).lstrip("#") or name_key(text)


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
    top, own = read_heading(above), read_heading(below)
    name = f"{top.name} {own.name}".strip()
    return Heading(f"{top.text} {own.text}".strip(), name, own.unit or top.unit, heading_key(name), own.name)


def bare_unit(text: str) -> str:
    """Without the brackets of `[mg]`. A dash stands for no unit."""
    match = re.fullmatch(r"[(\[](.{0,20})[)\]]|[-–]", text)
    return (match[1] or "").strip("-– ") if match else text


def numbered(heading: Heading) -> Numbered | None:
    """The place of a heading such as `pos1`, `Yield (rep 2)`, `3. Zugabe` or `Fourth` in its series."""
    text = heading.text.casefold().replace("_", " ")
    if match := _ORDINAL.search(text):
        number = _ORDINALS.index(match[1]) + 1 if match[1] else int(match[2] or LAST)
        rest = re.sub(r"\b(step|factor|addition|added|component|drug)\b", "", _ORDINAL.sub("", text))
        return Numbered("nth" + re.sub(r"\W", "", rest), number)
    if len(matches := list(re.finditer(r"(?<!\d)\d\d?(?!\d)", text))) == 1:
        rest = text[: matches[0].start()] + text[matches[0].end() :]
        return Numbered(re.sub(r"\W", "", rest), int(matches[0][0]))
    return None


def in_sequence(headings: dict[int, Heading]) -> list[int] | None:
    """The columns by the numbers in their headings, if those count up from 0 or 1."""
    places = {column: place.number for column, each in headings.items() if (place := numbered(each))}
    numbers = sorted(places.values())
    if len(places) < max(len(headings), 1):
        return None
    counted = numbers[:-1] if numbers[-1] == LAST else numbers
    if counted not in (list(range(len(counted))), list(range(1, len(counted) + 1))):
        return None
    return sorted(places, key=places.__getitem__)


def words_of(text: str) -> list[str]:
    """In lower case. `RunOrder` and `run_order` have two."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text[:MAX_HEADING]).casefold())


def keys(words: str) -> frozenset[str]:
    """The keys of headings that are listed with commas between them."""
    return frozenset(map(heading_key, words.split(",")))
