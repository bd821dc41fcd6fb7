"""Recognising the words with which a status or a flag says that a row does not count."""

import re
from collections.abc import Iterable
from itertools import takewhile

from runs.files import vocabulary
from runs.files.tables.headings import Heading, words_of
from runs.files.vocabulary import heading_key

EMPTY = "(empty)"
"""Stands for the word of a row that lacks the mark which others have under a heading such as `include`."""
_LONGEST = 100


def is_failure(text: str) -> bool:
    """Return whether the text says that the row does not count, even as a note or in a column of unknown meaning.

    One clause is enough, as in `failed (pump stopped)`. `Pump failed, restarted` says it of something else.
    """
    clauses = re.split(r"\s*(?:[,;:.]\s|\s[-–(])\s*", text) if len(text) <= _LONGEST else []
    return any(map(vocabulary.FAILURE.fullmatch, clauses))


def is_bad_status(text: str) -> bool:
    """Return whether the text, as a status, says that the run went wrong."""
    return is_failure(text) or bool(vocabulary.BAD_STATUS.search(text[:200]))


def _is_fine(text: str) -> bool:
    """Return whether the text is a good status, even with a date or initials, as in `done 3/4 (KL)`."""
    words = [
        each
        for each in words_of(re.sub(r"\d+|(?<=.)\b[A-Z]{2}\b", " ", text[:200]))
        if each not in vocabulary.STATUS_FILLERS
    ]
    return heading_key(text[:200]) in vocabulary.GOOD_STATUSES or (
        bool(words) and vocabulary.GOOD_STATUSES.issuperset(words)
    )


def _main_words(heading: Heading) -> list[str]:
    """Return the heading's words up to its flag: `Exclude from analysis` ends at `exclude`."""
    words = words_of(heading.name)
    first = list(takewhile(lambda word: word not in ("from", "in", "for"), words))
    return words if vocabulary.FLAGS.isdisjoint(first[-1:]) else first


def is_flag(heading: Heading) -> bool:
    """Return whether the heading is one such as `Valid`, `Exclude` or `QC`, which says whether a row counts."""
    words = _main_words(heading)
    return "qc" in words or not vocabulary.FLAGS.isdisjoint(words[-1:])


def objections(heading: Heading, texts: Iterable[str], *, is_status: bool) -> dict[str, str]:
    """Return those texts of a column that speak against their rows, each with the word to ask the user about.

    A heading such as `excluded` gives yes and no their meaning. An unknown word counts against its row if
    other rows have another, and the column `is_status`.
    """
    words = _main_words(heading)
    against = _answer_that_excludes(words)
    said = {text: _answer(text) for text in set(texts)}
    answers = set(said.values())
    is_telling = (is_status or not {"status", "qc"}.isdisjoint(words)) and len(answers) > 1
    found = {
        text: text
        for text, answer in said.items()
        if answer and _speaks_against(text, answer, against, is_telling)
    }
    # Where only the rows to keep are marked, the others have no word.
    if against == "no" and "qc" not in words and answers == {"", "yes"}:
        found |= {text: EMPTY for text in said if not said[text]}
    return found


def _answer_that_excludes(words: list[str]) -> str:
    """Return "yes" for a heading such as `Exclude`, "no" for one such as `Valid`, and otherwise an empty string."""
    is_negated = "not" in words or "no" in words
    if not vocabulary.EXCLUDING.isdisjoint(words[-1:]):
        return "no" if is_negated else "yes"
    if "qc" in words or not vocabulary.INCLUDING.isdisjoint(words[-1:]):
        return "yes" if is_negated else "no"
    return ""


def _speaks_against(text: str, answer: str, against: str, is_telling: bool) -> bool:
    if against and answer in ("yes", "no"):
        return answer == against
    return is_bad_status(text) or (not _is_fine(text) and (against == "yes" or is_telling))


def _answer(text: str) -> str:
    """Return "yes" or "no" for a word that means that, an empty string for a missing value, and else the text's key."""
    if text in vocabulary.MISSING:
        return ""
    key = text if text in ("0.0", "1.0") else heading_key(text[:200])
    if key in vocabulary.YES:
        return "yes"
    return "no" if key in vocabulary.NO else key
