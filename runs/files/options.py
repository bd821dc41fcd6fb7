"""What a person or a client may say about a file. Whatever is left out is guessed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from runs.files.errors import refusal
from runs.files.numbers import DECIMAL_MARKS
from runs.files.tables.decoding import ENCODINGS
from runs.files.vocabulary import Meanings

LAYOUTS = {
    "runs": "run numbers",
    "order": "an order column",
    "steps": "one column per step, holding the factor added",
    "positions": "one column per factor, holding its position",
}
CHOICES = {
    "layout": tuple(LAYOUTS),
    "decimal": DECIMAL_MARKS,
    "encoding": tuple(ENCODINGS),
    "repeats": ("reading", "replicate"),
    "leading_zero": ("lost", "none"),
}
WORD_KINDS = ("factor", "status", "response")
MAX_WORDS = 200


@dataclass(frozen=True)
class Options:
    """The options for reading a file, which docs/import-reference.md explains."""

    layout: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    columns: Sequence[str] | None = None
    header_row: int | None = None
    """The number of the header's row, or 0 if the table has no header."""
    repeats: str | None = None
    leading_zero: str | None = None
    unit: str | None = None
    words: Meanings | None = None
    strict: bool = False
    """Whether to store nothing while a column of data has no role that a person gave."""

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Options":
        """Return the checked options. A form's empty field counts as None. Raises `FileRefused`."""
        chosen = cls(**{name: value for name, value in options.items() if value != ""})
        chosen._check()
        return chosen

    def _check(self) -> None:
        for option, choices in CHOICES.items():
            if getattr(self, option) not in (None, *choices):
                raise refusal(f"The {option} must be one of: {', '.join(map(repr, choices))}.", field=option)
        if self.words is not None and not _are_meanings(self.words):
            raise refusal(
                f'Give up to {MAX_WORDS} words of each kind, like this: {{"factor": {{"NaCl": "Salt"}}, '
                '"status": {"aborted": null}, "response": {"n/a": null}}.',
                field="words",
            )


def _are_meanings(words: Any) -> bool:
    return isinstance(words, Mapping) and all(
        kind in WORD_KINDS
        and isinstance(meanings, Mapping)
        and len(meanings) <= MAX_WORDS
        and all(_is_word(word) and (it is None or _is_word(it)) for word, it in meanings.items())
        for kind, meanings in words.items()
    )


def _is_word(text: object) -> bool:
    return isinstance(text, str) and 0 < len(text.strip()) <= 100 and text.isprintable()
