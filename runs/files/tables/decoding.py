"""Decoding the bytes of a text file."""

import codecs
from collections.abc import Sequence
from typing import NamedTuple

from runs.files.errors import Ambiguous, quoted, refusal
from runs.files.tables.code_pages import NOT_ASCII, likely_code_pages

ENCODINGS = {
    "utf-8": "UTF-8",
    "utf-16-le": "UTF-16",
    "utf-16-be": "UTF-16, big-endian",
    "cp1252": "Windows-1252 (Western European)",
    "gb18030": "GB18030 (Simplified Chinese)",
    "cp1250": "Windows-1250 (Central European)",
    "cp1251": "Windows-1251 (Cyrillic)",
    "cp1253": "Windows-1253 (Greek)",
    "cp1254": "Windows-1254 (Turkish)",
    "cp932": "Shift JIS (Japanese)",
    "cp949": "Windows-949 (Korean)",
    "cp950": "Big5 (Traditional Chinese)",
    "mac_roman": "Mac Roman",
}
_CODE_PAGES = [name for name in ENCODINGS if not name.startswith("utf")]
# UTF-32 comes first, because its mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    "\ufeff".encode("gb18030"): "gb18030",
}
_SAMPLE = 50_000
NOT_A_TABLE = "This is not a CSV, TSV or XLSX file. Save it as one of those."


class Decoded(NamedTuple):
    text: str
    guessed: str | None = None
    """The name of the text's code page, unless that is UTF-8 or was given."""
    question: Ambiguous | None = None
    """The question to ask before any letter beyond ASCII is used."""


def decode(data: bytes, encoding: str | None, expected: Sequence[str] = ()) -> Decoded:
    """Decode a text file. `expected` holds words that it is likely to contain, which settle most guesses."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(data)
    if not encoding:
        return _decode_unknown(data, expected)
    try:
        return Decoded(data.decode(encoding))
    except UnicodeDecodeError as error:
        row = data[: error.start].decode(encoding, "replace").count("\n") + 1
        detail = f"This is not valid {encoding.upper()} text. Save the file again as CSV UTF-8 or XLSX."
        raise refusal(detail, row, "encoding") from None


def _decode_unknown(data: bytes, expected: Sequence[str]) -> Decoded:
    if data.isascii():
        return Decoded(data.decode())
    if _attempt(data, "utf-8") is not None:
        # A few Chinese or Korean characters can be valid UTF-8 too, but only an expected word can show that.
        rivals = [name for name in ("gb18030", "cp949") if _attempt(data, "gb2312") and _attempt(data, name)]
        return _guess(data, ["utf-8", *rivals], expected)
    if b"\0" in data.rstrip(b"\0"):
        raise refusal(NOT_A_TABLE)
    if _is_damaged_utf8(data):
        return decode(data, "utf-8")
    return _guess(data, [name for name in _CODE_PAGES if _attempt(data, name) is not None], expected)


def _attempt(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _unmarked_utf16(data: bytes) -> str | None:
    """Recognise UTF-16 without a byte-order mark, by the zeros that digits and delimiters leave in every other byte."""
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > max(len(data[:2000]) / 10, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_damaged_utf8(data: bytes) -> bool:
    """Return whether the text is mostly valid UTF-8, which text in a code page hardly ever is."""
    letters = "".join(NOT_ASCII.findall(data.decode("utf-8", "replace")))
    return len(letters) >= 5 * letters.count("\ufffd")


def _guess(data: bytes, possible: Sequence[str], expected: Sequence[str]) -> Decoded:
    telling = b"\n".join(line for line in data.splitlines() if not line.isascii())[:_SAMPLE]
    samples = {name: telling.decode(name, "ignore") for name in possible}
    best, *others = likely = likely_code_pages(samples, telling, expected)
    if not others:
        return Decoded(data.decode(best), None if best == "utf-8" else ENCODINGS[best])
    question = Ambiguous(
        "encoding",
        "The file does not say how its letters are encoded. Which of these reads correctly?",
        [(name, f"{quoted(samples[name].splitlines()[0])}: {ENCODINGS[name]}") for name in likely],
    )
    return Decoded(data.decode(best), question=question)
