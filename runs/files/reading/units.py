"""Finding units in headings, and comparing their spellings."""

import re
from itertools import dropwhile

from runs.files import vocabulary
from runs.files.tables.headings import Heading, words_of
from runs.files.vocabulary import heading_key

_SYMBOL = re.compile(r"[pPnuμµmMkG]?(?:Pa|g|[lL]|m|M|s|S|V|W|A|J|N|Hz|Ω|mol|eV|Bq|Gy|Sv|U|Da|B|b)")
_PARTS = re.compile(r"[^\W\d]+")
# What else people put in brackets after a response: (450 nm), (24 h), (OD600), (rep 2), (n = 3).
_CONDITION = re.compile(
    r"(?:at |after |@ ?)?\d+(?:[.,/]\d+)? ?(?:nm|h|hrs?|hours|min|s|d|days|°? ?C|rpm)"
    r"|(?:A|OD|Abs) ?\d{3}|pH ?[\d.]+|n ?= ?\d+|(?:r|rep|replicate|reading|trial|day)?[ .#]*[1-9]\d?|mean|average",
    re.IGNORECASE,
)
_UNIT_WORD = re.compile(r"^([a-zμµ][a-zL]{0,2})[ _][^\W\d]|[^\W\d][ _.]+([a-z]{1,5}|[CFK])\.?$")
_SCALE = re.compile(r"(?:10+|0[.,]0*1) ?(\D+)")
_DIMENSIONS = (
    *(r"[pnuμµmck]?m|Å", r"[nuμµm]?s|secs?|min|h|hrs?|hours|d|days", r"°? ?[CFK]", "rpm"),
    *(r"[nuμµmk]?g", r"[nuμµm]?[lL]", "%|ppm|ppb"),
)


def unit_in(heading: Heading, ours: str) -> str:
    """Return the unit that a heading gives, without conditions of measuring. For a length, (100 nm) may be a scale."""
    if heading.unit:
        parts = re.split(r"[)\]]\s*[(\[]|[,;]\s", heading.unit)
        return ", ".join(part for part in parts if not _is_condition(part.strip(), ours))
    # In time_h or mg Salt, only our own unit shows that the word is a unit.
    for before, after in _UNIT_WORD.findall(heading.text):
        if _are_alike(before or after, ours):
            return str(before or after)
    return _closing_symbols(heading.text, ours)


def _closing_symbols(text: str, ours: str) -> str:
    """Return the unit at the end of `Yield_mg`, `Size/µm` or R's `Titer..mg.L.`. `Absorbance 450 nm` has none."""
    words = [word for word in re.split(r"[ _./]+", text) if word and word != "per"]
    start = len(words)
    while start > 1 and is_symbol(words[start - 1]):
        start -= 1
    if not words or words[start - 1][-1].isdecimal():
        return ""

    def is_a_label(word: str) -> bool:
        """Return whether the word is like the A of `Yield A`."""
        return word != "g" and f"{word}/" not in text and bool(re.fullmatch(r".|[A-Z]+\d*", word))

    symbols = list(dropwhile(is_a_label, words[start:]))
    # Such a heading cannot tell a product of units from a quotient, nor show what is counted in cells/mL.
    own = list(filter(is_symbol, _PARTS.findall(ours)))
    is_ours = 0 < len(symbols) <= len(own) and words[-len(own) :] == own
    return ours if is_ours else "/".join(symbols)


def is_other_unit(text: str, ours: str) -> bool:
    """Return whether a text that may be anything is a unit, and not ours."""
    return bool(ours) and (is_symbol(text) or _are_alike(text, ours)) and not same_unit(text, ours)


def _is_condition(text: str, ours: str) -> bool:
    scale = _SCALE.fullmatch(text)
    return not (scale and _are_alike(scale[1], ours)) and bool(_CONDITION.fullmatch(text))


def _are_alike(unit: str, other: str) -> bool:
    """Return whether one unit could be converted to the other."""
    return any(re.fullmatch(each, unit) and re.fullmatch(each, other) for each in _DIMENSIONS)


def heads_units(heading: Heading) -> bool:
    """Return whether the heading is one such as `Unit` or `Salt units`."""
    return not vocabulary.UNITS.isdisjoint(words_of(heading.text)[-1:])


def is_symbol(unit: str) -> bool:
    """Return whether the unit is made of SI symbols, as mg/mL is."""
    parts = _PARTS.findall(unit)
    return bool(parts) and all(map(_SYMBOL.fullmatch, parts))


def same_unit(first: str, second: str) -> bool:
    """Return whether two spellings mean one unit. Case counts between symbols, as in mPa and MPa, but MG is mg."""
    if _key(first) != _key(second):
        return False
    pairs = zip(_PARTS.findall(first), _PARTS.findall(second), strict=False)
    return not any(
        _SYMBOL.fullmatch(one) and _SYMBOL.fullmatch(other) and _symbol_key(one) != _symbol_key(other)
        for one, other in pairs
    )


def _key(unit: str) -> str:
    return heading_key(unit[:100]).replace("μ", "u").replace("percent", "%").replace("°", "")


def _symbol_key(symbol: str) -> str:
    # Nobody measures in megalitres, but many write ML.
    return re.sub("^ML$", "mL", re.sub("l$", "L", re.sub("^[μµ]", "u", symbol)))
