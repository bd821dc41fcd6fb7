"""What the cells of a reader's table mean: a number, a signal beyond the reader's range, or no reading."""

import re
from collections.abc import Mapping

from designs.planning.names import name_key
from runs.files.numbers import Response, parse_response

Cells = Mapping[str, float | str]
"""The number or the word in each well."""
Meanings = Mapping[str, str | None]
"""What each word stands for: a number, a limit such as `>4`, `>` or `<` alone, or None for no reading."""

READERS_WORDS: Meanings = {
    **dict.fromkeys(("OVRFLW", "OVER", "Overflow", "#SAT", "> Max"), ">"),
    **dict.fromkeys(("#Low", "< Min"), "<"),
    **dict.fromkeys(("MISSED", "Masked", "Path?", "Error", "NaN")),
}
"""The words of common readers. One that does not say on which side the signal lay, such as `Range?`, is asked about."""
_MASKED = re.compile(r"\*.+\*")


class Signals:
    """The signals of one table, with each word understood as far as possible."""

    def __init__(self, cells: Cells, meanings: Meanings, kind: str = "number") -> None:
        self.known: dict[str, Response] = {}
        """The signal of each well that has one."""
        self.unknown: dict[str, str] = {}
        """The word in each well whose word is not understood."""
        numbers = [cell for cell in cells.values() if not isinstance(cell, str)]
        # The reader does not state its range, but a signal beyond it lies beyond every one that it could measure.
        limits = {">": f">{max(numbers)!r}", "<": f"<{min(numbers)!r}"} if numbers else {}
        by_key = {_key(word): meaning for word, meaning in {**READERS_WORDS, **meanings}.items()}
        for well, cell in cells.items():
            if not isinstance(cell, str):
                self.known[well] = Response(cell)
            elif meaning := by_key.get(_key(cell), None if _MASKED.fullmatch(cell) else cell):
                try:
                    self.known[well] = parse_response(limits.get(meaning.strip(), meaning), kind=kind)
                except ValueError:
                    self.unknown[well] = cell


def _key(word: str) -> str:
    return name_key(word[:200])
