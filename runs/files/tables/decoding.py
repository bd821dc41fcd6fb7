"""From the bytes of a text file to its text."""

import codecs
import re
from collections.abc import Sequence

from charset_normalizer import from_bytes

from runs.files.errors import Ambiguous, quoted, refusal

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
_NOT_ASCII = re.compile(r"[^\x00-\x7f]+")
# What Windows-1252 makes of the ł, ą, ż, ř, č, ě, ů, ę, ć, ő, ş and ğ of other Latin code pages.
_NOT_WESTERN = re.compile(
    r"[þðý]|[^\W\d][¿¾]|[³¹¿][a-z]|[a-z]{3}[³¹]|[ìòù][a-z]|\bè[a-z]|[^\W\d]ê\b|æ\b|õ(?!e)|ã[^\Woes]|[šž]"
    r"|[øèêæ]\w*[áí]|[áíóú]\w*[øèêæ]|ó\w*[³¹]|ø[ei]\b|\bø[aeií]|[^\W\d]ñ[^aeiouáéíóú]",
    re.IGNORECASE,
)
_SIGNS_IN_CHINESE = frozenset("→℃μ°±×，。、（）：；")
NOT_A_TABLE = "This is not a CSV, TSV or XLSX file. Save it as one of those."


def decode(data: bytes, encoding: str | None, expected: Sequence[str] = ()) -> tuple[str, str | None]:
    """The text, and the name of its code page if that had to be guessed.

    `expected` holds words that the file is likely to contain, which settle most guesses.
    """
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding := marked or encoding or _unmarked_utf16(data):
        try:
            return data.decode(encoding), None
        except UnicodeDecodeError as error:
            row = data[: error.start].decode(encoding, "replace").count("\n") + 1
            detail = f"This is not valid {encoding.upper()} text. Save the file again as CSV UTF-8 or XLSX."
            raise refusal(detail, row, "encoding") from None
    if (text := _attempt(data, "utf-8")) is not None:
        return text, None
    if b"\0" in data.rstrip(b"\0"):
        raise refusal(NOT_A_TABLE)
    if _is_damaged_utf8(data):
        return decode(data, "utf-8")
    encoding = _guess_code_page(data, expected)
    return data.decode(encoding), ENCODINGS[encoding]


def _attempt(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and delimiters leave a zero in every other byte."""
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > max(len(data[:2000]) / 10, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_damaged_utf8(data: bytes) -> bool:
    """Text in a code page is hardly ever mostly valid UTF-8."""
    letters = "".join(_NOT_ASCII.findall(data.decode("utf-8", "replace")))
    return len(letters) >= 5 * letters.count("\ufffd")


def _guess_code_page(data: bytes, expected: Sequence[str]) -> str:
    telling = b"\n".join(line for line in data.splitlines() if not line.isascii())[:_SAMPLE]
    samples = {
        name: telling.decode(name, "ignore") for name in _CODE_PAGES if _attempt(data, name) is not None
    }
    words = [word.casefold() for word in expected if not word.isascii()]
    hits = {name: sum(word in sample.casefold() for word in words) for name, sample in samples.items()}
    likely = [name for name in samples if hits[name] == max(hits.values())]

    # Statistics need more text than a list of names has, so the two usual cases go by their shape.
    if "cp1252" in likely and _looks_western(samples["cp1252"]):
        if hits["cp1252"] or not _NOT_WESTERN.search(samples["cp1252"]):
            return "cp1252"
        likely = [name for name in likely if name in ("cp1252", "cp1250", "cp1254", "mac_roman")]
    if "gb18030" in likely and _looks_chinese(samples["gb18030"]):
        return "gb18030"
    if hits[likely[0]] or len({samples[name] for name in likely}) == 1:
        return likely[0]

    ranked = [match.encoding for match in from_bytes(telling, cp_isolation=likely)]
    likely.sort(key=lambda name: ranked.index(name) if name in ranked else len(ranked))
    raise Ambiguous(
        "encoding",
        "The file does not say how its letters are encoded. Which of these reads correctly?",
        [(name, f"{quoted(samples[name].splitlines()[0])}: {ENCODINGS[name]}") for name in likely],
    )


def _looks_western(text: str) -> bool:
    """Accents and signs stand alone or within words. Other scripts, misread, give strings of them."""
    for match in _NOT_ASCII.finditer(re.sub("[\xa0“”„‘’«»–—…]", " ", text)):
        run, before, after = (
            match[0],
            text[match.start() - 1 : match.start()],
            text[match.end() : match.end() + 1],
        )
        if run.isalpha():
            if len(run) > 1 and not (len(run) <= 3 and (before + after).strip(' ,;\t\n"0123456789')):
                return False
        elif len(run) > 1 or (before.isalpha() and after.isalpha() and run not in "°·×´"):
            return False
    return True


def _looks_chinese(text: str) -> bool:
    """Most of its characters are everyday ones, which GB2312 lists first, and no other script explains them."""
    codes = [
        char.encode("gb2312", "ignore")
        for char in "".join(_NOT_ASCII.findall(text))
        if char not in _SIGNS_IN_CHINESE and not "\u3000" <= char <= "\u3011"
    ]
    everyday = [code for code in codes if b"\xb0" <= code < b"\xd8"]
    # Korean and everyday Big5 end before C9, and Cyrillic capitals have both bytes between C0 and DF.
    is_only_chinese = any(code >= b"\xc9" for code in everyday) and not all(
        0xC0 <= byte <= 0xDF for code in codes for byte in code
    )
    return not codes or (is_only_chinese and len(everyday) >= 0.6 * len(codes))
