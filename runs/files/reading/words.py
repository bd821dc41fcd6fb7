"""The file's own words: other names for the factors, statuses, and words in place of a response."""

from collections.abc import Sequence

from designs.planning.names import name_key
from runs.files.errors import UnknownWord, quoted, refusal
from runs.files.vocabulary import Meanings

COUNTS = "measured"
"""The meaning of a status whose row counts. The only other meaning is None, which leaves the row out."""
_MOST_ASKED = 50
_LONGEST = 100


class Words:
    """Looks words up in what the user has said, and collects those to ask about."""

    def __init__(self, meanings: Meanings | None, factors: Sequence[str]) -> None:
        self.meanings = {
            kind: {name_key(word): meaning for word, meaning in words.items()}
            for kind, words in (meanings or {}).items()
        }
        self.factors = list(factors)
        self._unknown: dict[tuple[str, str], UnknownWord] = {}
        for kind, choices in (("factor", self.factors), ("status", [COUNTS])):
            for meaning in self.meanings.get(kind, {}).values():
                if meaning is not None and name_key(meaning) not in map(name_key, choices):
                    detail = (
                        f"A {kind} cannot mean {quoted(meaning)}. Give null or one of: {', '.join(choices)}."
                    )
                    raise refusal(detail, field="words")

    @property
    def aliases(self) -> dict[str, str]:
        """The factor that each of the file's own names stands for."""
        return {word: name for word, name in self.meanings.get("factor", {}).items() if name}

    @property
    def unknown(self) -> list[UnknownWord]:
        return list(self._unknown.values())

    def meaning(self, kind: str, word: str) -> str | None:
        """Return the meaning that the user gave the word, or the word itself if none was given."""
        meanings = self.meanings.get(kind)
        return meanings.get(name_key(word[:200]), word) if meanings else word

    def ask(self, kind: str, word: str, choices: Sequence[str]) -> None:
        """Add the word to those that the user is asked about."""
        if 0 < len(word.strip()) <= _LONGEST and word.isprintable() and len(self._unknown) < _MOST_ASKED:
            self._unknown.setdefault((kind, name_key(word)), UnknownWord(kind, word, list(choices)))
