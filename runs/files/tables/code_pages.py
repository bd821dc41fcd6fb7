"""Which code page a text is in. Statistics need more text than a list of names has, so this goes by its shape."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from charset_normalizer import from_bytes

NOT_ASCII = re.compile(r"[^\x00-\x7f]+")
# What Windows-1252 makes of the ł, ą, ż, ř, č, ě, ů, ę, ć, ő, ş and ğ of other Latin code pages.
_NOT_WESTERN = re.compile(
    r"[þðý]|[^\W\d][¿¾]|[³¹¿][a-z]|[a-z]{3}[³¹]|[ìòù][a-z]|\bè[a-z]|[^\W\d]ê\b|æ\b|õ(?!e)|ã[^\Woes]|[šž]"
    r"|[øèêæ]\w*[áí]|[áíóú]\w*[øèêæ]|ó\w*[³¹]|ø[ei]\b|\bø[aeií]|[^\W\d]ñ[^aeiouáéíóú]"
    r"|œ[^iudnst]|ê[bdgkz]|ê\w*y\b|\wû\w*û|[^\W\d]{2}ã\b"
    # And of the ü, à, Ö, °, ß and ó of Mac Roman.
    r"|[ÿˆ]|(?<![\w.])…[a-z]|\d ?¡|[a-z]§|i—n\b",
    re.IGNORECASE,
)
_SIGNS_IN_CHINESE = frozenset("→℃μ°±×，。、（）：；")
_IDEOGRAPH = re.compile("[\u4e00-\u9fff]")
# What UTF-8 makes of Chinese characters: rare letters, loose accents, and cells of accented letters only.
_NOT_UTF8 = re.compile(
    "(?![ơưƠƯșțȘȚʼ˚])[\u0180-\u02ff\u0370-\u0383\u03d8-\u03ff\u0460-\u048f\u04f0-\u0530\u0590-\u05af\u0700-\u07ff]"
    '|(?<![a-zA-Z])[\u0300-\u036f]|(?:^|[,;\t"])(?![×÷Å])[\xc0-\u017f]+(?:$|[,;\t"\r])',
    re.MULTILINE,
)
_LETTER_OR_TWO = re.compile("(?![×÷])[\xc0-\u07ff]{1,2}")
# Where UTF-8 files really hold those: in a Latin word, as a short word or a unit, or as a symbol in a formula.
_IN_PLACE = re.compile(
    r"[A-Za-z][\xc0-\u02ff]|[\xc0-\u02ff][A-Za-z]|ø ?\d|\b(?:[éèáíóå]|да|ок|ед|[мк]?[глм]|нм)\b"
    r"|[αβ]|[0-9A-Za-z][- ]?[Α-ω]|[Α-ω][-= ]?[0-9A-Za-z]"
)
# Latin words have some ASCII in them. Two bytes of a Chinese or Korean character have none.
_WORD_OF_PAIRS = re.compile(r"(?<![A-Za-z\x80-\uffff])(?:[\xa1-\xff]{2})+(?![A-Za-z\x80-\uffff])")
# Words of the lab whose bytes are valid Korean too, but nonsense there.
_CHINESE_WORDS = re.compile(
    "备注|结果|产率|浓度|粒径|浑浊|混浊|沉淀|澄清|合格|成功|良好|凝胶|结晶|分层|白色|黄色|颗粒|加热|搅拌|过滤|冷却|"
    "缓冲|催化|蛋白|淀粉|面粉|鸡蛋|牛奶|氯化|甲醇|名称|成分|批次|北京|南京"
)


def likely_code_pages(samples: Mapping[str, str], data: bytes, expected: Sequence[str]) -> list[str]:
    """One, if the text shows which; else those to choose from, the likeliest first.

    `samples` holds what each code page that can read `data` makes of it.
    """
    words = [word.casefold() for word in expected if not word.isascii()]
    hits = {name: sum(word in sample.casefold() for word in words) for name, sample in samples.items()}
    likely = [name for name in samples if hits[name] == max(hits.values())]
    if "utf-8" in likely:
        is_odd = not hits["utf-8"] and "gb18030" in likely and _is_odd_as_utf8(samples["utf-8"])
        is_open = is_odd and _everyday_share(samples["gb18030"]) >= 0.6
        return [name for name in ("gb18030", "utf-8", "cp949") if name in likely] if is_open else ["utf-8"]
    if "cp1252" in likely and _looks_western(samples["cp1252"]):
        if hits["cp1252"] or not _NOT_WESTERN.search(samples["cp1252"]):
            return ["cp1252"]
        likely = [name for name in likely if name in ("cp1252", "cp1250", "cp1254", "mac_roman")]
    if "gb18030" in likely and _looks_chinese(samples["gb18030"], expected):
        return ["gb18030"]
    if hits[likely[0]] or len({samples[name] for name in likely}) == 1:
        return likely[:1]
    ranked = [match.encoding for match in from_bytes(data, cp_isolation=likely)]
    return sorted(likely, key=lambda name: ranked.index(name) if name in ranked else len(ranked))


def _is_odd_as_utf8(text: str) -> bool:
    scripts = (
        {unicodedata.name(char, "?").split()[0] for char in run if char.isalpha()} - {"MICRO"}
        for run in set(NOT_ASCII.findall(text))
    )
    return bool(_NOT_UTF8.search(text)) or any(len(each) > 1 for each in scripts) or _has_stray_letters(text)


def _has_stray_letters(text: str) -> bool:
    """One or two that make no word, with nothing else to show that the text is UTF-8."""
    return all(map(_LETTER_OR_TWO.fullmatch, NOT_ASCII.findall(text))) and not _IN_PLACE.search(text)


def _looks_western(text: str) -> bool:
    """Accents and signs stand alone or within words. Other scripts, misread, give strings of them."""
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
    """GB2312 lists the everyday characters first."""
    codes = _chinese_codes(text)
    return sum(b"\xb0" <= code < b"\xd8" for code in codes) / len(codes) if codes else 1


def _looks_chinese(text: str, expected: Sequence[str]) -> bool:
    """Most of its characters are everyday ones, and no other script explains them."""
    codes = _chinese_codes(text)
    if _everyday_share(text) < 0.6:
        return False
    is_known = _CHINESE_WORDS.search(text) or (all(codes) and any(map(_IDEOGRAPH.search, expected)))
    if not codes or is_known:
        return True
    if all(0xC0 <= byte <= 0xDF for code in codes for byte in code):
        return False  # Cyrillic capitals
    # Korean and everyday Big5 end before C9.
    return any(b"\xc9" <= code < b"\xd8" for code in codes)
