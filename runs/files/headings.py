"""A column's heading, less what people vary: case, spacing, punctuation and a unit."""

import re
from functools import lru_cache
from typing import NamedTuple

from designs.planning.names import name_key

MAX_HEADING = 200
_WITH_UNIT = re.compile(r"(.+?)\s*(?:[(\[（](.*)[)\]）]|(?:\sin\s|\s/|,)\s*(\S+)|(%))")


class Heading(NamedTuple):
    text: str
    name: str
    """The text without its unit."""
    unit: str
    key: str
    """Of the name."""


@lru_cache(maxsize=4096)
def heading_key(text: str) -> str:
    return re.sub(r"[-_.:*'\"]", "", name_key(text)).lstrip("#") or name_key(text)


def read_heading(text: str) -> Heading:
    text = name = " ".join(text[:MAX_HEADING].split())
    unit = ""
    if match := _WITH_UNIT.fullmatch(text):
        name, unit = match[1], (match[2] or match[3] or match[4] or "").strip()
    return Heading(text, name, unit, heading_key(name))


def unit_below(text: str) -> str | None:
    """The unit in a cell such as `[mg]` or `-`, which some tables have under each heading. None for other cells."""
    if match := re.fullmatch(r"[(\[]([^\d]{0,20})[)\]]|[-–]?", text):
        return (match[1] or "").strip("-– ")
    return None


def keys(words: str) -> frozenset[str]:
    """The keys of headings that are listed with commas between them."""
    return frozenset(map(heading_key, words.split(",")))
