"""Several names in one typed text, where a name may itself hold the sign that separates them."""

import re
from collections.abc import Iterable
from typing import Any

from django import forms

from designs.planning import name_key

MOST_PIECES = 200
"""A text with more is only split, since matching takes the square of this number in steps."""


def split_names(text: str, known: Iterable[str], signs: str) -> list[str]:
    """Split a text at any of the characters in `signs`, but keep known names whole, such as "Na+" or "2,4-D"."""
    keys = set(map(name_key, known))
    pieces = re.split(f"([{re.escape(signs)}])", text)
    names, start = [], 0
    while start < len(pieces):
        longest_first = range(len(pieces), start, -2) if len(pieces) <= MOST_PIECES else ()
        end = next((end for end in longest_first if name_key("".join(pieces[start:end])) in keys), start + 1)
        names.append("".join(pieces[start:end]).strip())
        start = end + 1
    return [name for name in names if name]


class NamesField(forms.Field):
    """Optional names. It gives the typed lines, which `split_names` can split further once the names are known."""

    def __init__(self, **options: Any) -> None:
        super().__init__(required=False, widget=forms.Textarea({"rows": 3}), **options)

    def prepare_value(self, value: Any) -> Any:
        return "\n".join(value) if isinstance(value, list) else value

    def to_python(self, value: str | None) -> list[str]:
        return [line.strip() for line in (value or "").splitlines() if line.strip()]
