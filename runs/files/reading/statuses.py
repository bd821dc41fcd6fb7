"""Whether a row's status, or a flag such as `excluded`, speaks against storing it."""

import re
from collections.abc import Iterable
from itertools import takewhile

from runs.files.tables.cells import MISSING
from runs.files.tables.headings import Heading, heading_key, keys, words_of

EMPTY = "(empty)"
"""Stands for the word of a row that lacks the mark which others have under a heading such as `include`."""
_FINE = keys(
    "measured, pending, withdrawn, done, ok, okay, complete, completed, finished, final, pass, passed, valid, good, "
    "approved, accepted, success, successful, checked, verified, reviewed, released, new, recorded, run, included, "
    "confirmed, validated, QC passed, passed QC, QC ok, ✓, ✔, repeated, rerun, remeasured, analysed, analyzed, "
    "reported, signed, submitted, closed, fertig, erledigt, gemessen, geprüft, freigegeben, terminé, validé, 完成"
)
_YES = keys("true, t, yes, y, 1, x, ✓, ✔, ja, wahr, oui, vrai, sí, 是") | {"1.0"}
_NO = keys("false, f, no, n, 0, -, none, nein, falsch, non, faux, 否") | {"0.0"}
_EXCLUDING = keys(
    "exclude, excluded, omit, omitted, outlier, invalid, failed, aborted, rejected, discard, discarded, void, ignore, "
    "skip, flag, flagged, deleted, removed, crashed, ausreißer, verworfen, ausgeschlossen"
)
_INCLUDING = keys(
    "valid, include, included, use, keep, ok, passed, accepted, qc, success, successful, gültig, valide, válido"
)
_FLAGS = _EXCLUDING | _INCLUDING | {"status"}
_FAILURE = re.compile(
    r"(?:(?:run|qc|test|sample)\W)?(?:fail(?:ed|ure)?|abort(?:ed)?|excluded?|void(?:ed)?|invalid|reject(?:ed)?"
    r"|discard(?:ed)?|cancell?ed|contaminated|spil(?:led|t)|outlier|omit(?:ted)?|crashed)"
    r"(?:\W(?:run|qc|test)| (?:from|because|due to) .*)?\W*"
    r"|.*\b(?:aborted|do not use|don't use|(?:ignore|exclude|discard) this)\b.*"
    r"|abgebrochen|abbruch|fehlgeschlagen|fehlversuch|verworfen|ungültig|échec|échoué|annulé|fallido|失败",
    re.IGNORECASE,
)
_BAD = re.compile(
    r"\b(?:fail|abort|exclu|void|invalid|reject|discard|cancel|not\b|nok\b|ng$|bad\b|error)", re.IGNORECASE
)
_FILLERS = keys("and, again, twice, late, by, on, at")
_LONGEST = 100


def is_failure(text: str) -> bool:
    """Whether it says that the row does not count, even as a note or in a column of unknown meaning.

    One clause is enough, as in `failed (pump stopped)`. `Pump failed, restarted` says it of something else.
    """
    clauses = re.split(r"\s*(?:[,;:.]\s|\s[-–(])\s*", text) if len(text) <= _LONGEST else []
    return any(map(_FAILURE.fullmatch, clauses))


def is_bad_status(text: str) -> bool:
    return is_failure(text) or bool(_BAD.search(text[:200]))


def _is_fine(text: str) -> bool:
    """Also with a date or initials, as in `done 3/4 (KL)`."""
    words = [
        each for each in words_of(re.sub(r"\d+|(?<=.)\b[A-Z]{2}\b", " ", text[:200])) if each not in _FILLERS
    ]
    return heading_key(text[:200]) in _FINE or (bool(words) and _FINE.issuperset(words))


def _main_words(heading: Heading) -> list[str]:
    """Those of `Exclude from analysis` end with `exclude`. `Result from QC` keeps them all."""
    words = words_of(heading.name)
    first = list(takewhile(lambda word: word not in ("from", "in", "for"), words))
    return words if _FLAGS.isdisjoint(first[-1:]) else first


def is_flag(heading: Heading) -> bool:
    words = _main_words(heading)
    return "qc" in words or not _FLAGS.isdisjoint(words[-1:])


def objections(heading: Heading, texts: Iterable[str], *, is_status: bool) -> dict[str, str]:
    """Of the texts in a column, those to ask about, each with its word.

    A heading such as `excluded` gives yes and no their meaning. An unknown word counts against its row if
    other rows have another, and the column `is_status`.
    """
    words = _main_words(heading)
    is_negated = "not" in words or "no" in words
    excludes = not _EXCLUDING.isdisjoint(words[-1:])
    includes = not excludes and ("qc" in words or not _INCLUDING.isdisjoint(words[-1:]))
    if is_negated:
        excludes, includes = includes, excludes
    said = {text: "" if text in MISSING else _answer(text) for text in set(texts)}
    is_telling = (is_status or "status" in words or "qc" in words) and len(set(said.values())) > 1
    found = {}
    for text, answer in said.items():
        if not answer:
            # Where only the rows to keep are marked, the others have no word.
            if includes and "qc" not in words and set(said.values()) == {"", "yes"}:
                found[text] = EMPTY
        elif answer in ("yes", "no") and (excludes or includes):
            if (answer == "yes") == excludes:
                found[text] = text
        elif is_bad_status(text) or (not _is_fine(text) and (excludes or is_telling)):
            found[text] = text
    return found


def _answer(text: str) -> str:
    key = text if text in ("0.0", "1.0") else heading_key(text[:200])
    return "yes" if key in _YES else "no" if key in _NO else key
