"""Guessing a text's code page. Statistics need more text than a list of names has, so this looks at its words."""

import re
from collections.abc import Mapping, Sequence

from charset_normalizer import from_bytes

from runs.files import vocabulary

NOT_ASCII = re.compile(r"[^\x00-\x7f]+")
# What Windows-1252 makes of the ł, ą, ż, ř, č, ě, ů, ę, ć, ő, ş and ğ of other Latin code pages.
_NOT_WESTERN = re.compile(
    r"[þðý]|[^\W\d][¿¾]|[³¹][a-z]|¿[a-z](?![^?\n]{0,200}\?)|[a-z]{3}[³¹]|[ìòù][a-z]|\bè(?!re\b)[a-z]"
    r"|[^\W\d](?<!voc)ê\b|æ\b|õ(?!e)|ã[^\Woes]|[šž]"
    r"|[øèêæ]\w*[áí]|[áíóú]\w*[øèêæ]|ó\w*[³¹]|ø[ei]\b|\bø[aeií]|[^\W\d]ñ[^aeiouáéíóú]"
    r"|œ[^iudnst]|ê[bdgkz]|ê\w*y\b|\wû\w*û|[^\W\d]{2}(?<!ç)(?<!nh)ã\b"
    # And of the ü, à, Ö, °, ß and ó of Mac Roman.
    r"|[ÿˆ]|(?<![\w.])…[a-z]|\d ?¡|[a-z]§|i—n\b",
    re.IGNORECASE,
)
_SIGNS_IN_CHINESE = frozenset("→℃μ°±×，。、（）：；")
_IDEOGRAPH = re.compile("[\u4e00-\u9fff]")
# Latin words have some ASCII in them. Two bytes of a Chinese or Korean character have none.
_WORD_OF_PAIRS = re.compile(r"(?<![A-Za-z\x80-\uffff])(?:[\xa1-\xff]{2})+(?![A-Za-z\x80-\uffff])")


def likely_code_pages(samples: Mapping[str, str], data: bytes, expected: Sequence[str]) -> list[str]:
    """Return the one code page that the text shows, or else those to choose from, the likeliest first.

    `samples` holds what each code page that can read `data` makes of it.
    """
    hits = {name: _count_expected(sample, expected) for name, sample in samples.items()}
    likely = [name for name in samples if hits[name] == max(hits.values())]
    if "utf-8" in likely:
        return ["utf-8"]
    likely = _narrowed_by_script(
        {name: samples[name] for name in likely}, expected, has_hits=any(hits.values())
    )
    if hits[likely[0]] or len({samples[name] for name in likely}) == 1:
        return likely[:1]
    ranked = [match.encoding for match in from_bytes(data, cp_isolation=likely)]
    return sorted(likely, key=lambda name: ranked.index(name) if name in ranked else len(ranked))


def _narrowed_by_script(samples: Mapping[str, str], expected: Sequence[str], *, has_hits: bool) -> list[str]:
    """Return the code pages that remain if the text looks like Latin or Chinese script, and otherwise all."""
    if "cp1252" in samples and _looks_western(samples["cp1252"]):
        if has_hits or not _NOT_WESTERN.search(samples["cp1252"]):
            return ["cp1252"]
        return [name for name in samples if name in ("cp1252", "cp1250", "cp1254", "mac_roman")]
    if "gb18030" in samples and _looks_chinese(samples["gb18030"], expected):
        return ["gb18030"]
    return list(samples)


def _count_expected(text: str, expected: Sequence[str]) -> int:
    """Return how many of the expected words the text holds. Words in ASCII read the same in every code page."""
    text = text.casefold()
    return sum(word.casefold() in text for word in expected if not word.isascii())


def _looks_western(text: str) -> bool:
    """Return whether accents and signs stand alone or within words. Other scripts, misread, give strings of them."""
    if _WORD_OF_PAIRS.search(text):
        return False
    for match in NOT_ASCII.finditer(re.sub("[\xa0“”„‘’«»–—…]", " ", text)):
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


def _chinese_codes(text: str) -> list[bytes]:
    return [
        char.encode("gb2312", "ignore")
        for char in "".join(NOT_ASCII.findall(text))
        if char not in _SIGNS_IN_CHINESE and not "\u3000" <= char <= "\u3011"
    ]


def _everyday_share(text: str) -> float:
    """Return the share of Chinese characters that are everyday ones, which GB2312 lists first."""
    codes = _chinese_codes(text)
    return sum(b"\xb0" <= code < b"\xd8" for code in codes) / len(codes) if codes else 1


def _looks_chinese(text: str, expected: Sequence[str]) -> bool:
    """Return whether most characters are everyday Chinese ones, and no other script explains them."""
    codes = _chinese_codes(text)
    if _everyday_share(text) < 0.6:
        return False
    is_known = vocabulary.CHINESE_WORDS.search(text) or (all(codes) and any(map(_IDEOGRAPH.search, expected)))
    if not codes or is_known:
        return True
    if all(0xC0 <= byte <= 0xDF for code in codes for byte in code):
        return False  # Cyrillic capitals
    # Korean and everyday Big5 end before C9.
    return any(b"\xc9" <= code < b"\xd8" for code in codes)
