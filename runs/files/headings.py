"""A column's heading, less what people vary: case, spacing, punctuation and a unit."""

import re
from typing import NamedTuple

from designs.planning.names import name_key

MAX_HEADING = 200
_WITH_UNIT = re.compile(r"(.+?)\s*(?:[(\[（](.*)[)\]）]|(?:\sin\s|\s/|,)\s*(\S+)|(%))", re.DOTALL)


class Heading(NamedTuple):
    text: str
    name: str
    unit: str

    @property
    def key(self) -> str:
        return heading_key(self.name)


def heading_key(text: str) -> str:
    return re.sub(r"[-_.:*'\"]", "", name_key(text)).lstrip("#") or name_key(text)


def read_heading(text: str) -> Heading:
    text = text[:MAX_HEADING]
    if match := _WITH_UNIT.fullmatch(text):
        return Heading(text, match[1], (match[2] or match[3] or match[4] or "").strip())
    return Heading(text, text, "")


def keys(words: str) -> frozenset[str]:
    """The keys of headings that are listed with commas between them."""
    return frozenset(map(heading_key, words.split(",")))
