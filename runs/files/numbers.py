"""Numbers as people type them and as spreadsheets save them."""

import math
import re
import unicodedata
from typing import Literal, NamedTuple

from designs.planning.problem import MAX_MAGNITUDE
from runs.files import vocabulary
from runs.files.errors import quoted

DECIMAL_MARKS = (".", ",")
BETWEEN_READINGS = ";"
_MAX_LENGTH = 150
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
# Not NFKC, which would turn 10² into 102.
_PLAIN = _FULL_WIDTH | str.maketrans("−–‐‑’", "----'")
_LIMIT = re.compile(r"'?\s*(?:([<≤⩽≦＜])|[>≥⩾≧＞])=?")
_UNMISTAKABLE = re.compile(r"-?[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,})")

Censoring = Literal["", "below", "above"]
SIGN_OF_CENSORING: dict[Censoring, str] = {"below": "<", "above": ">"}


class Response(NamedTuple):
    value: float
    censored: Censoring = ""


class AmbiguousNumber(ValueError):
    """A number whose comma may be a decimal mark or a thousands separator. `readings` holds both values, in turn."""

    censored: Censoring = ""
    """The side of a censored value such as `>1,250`. `parse_response` sets it."""

    def __init__(self, text: str, readings: tuple[float, float]) -> None:
        super().__init__(f"{quoted(text)} could mean {readings[0]:g} or {readings[1]:g}.")
        self.readings = readings


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{other} '])\d{{3}}(?:(?P=gap)\d{{3}})*"
    indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if other == "," else ""
    return re.compile(
        rf"(?P<sign>[+-]?) ?(?=[{mark}]?\d)(?P<whole>\d*|{grouped}{indian})"
        rf"(?:[{mark}](?P<fraction>\d*))?(?P<exponent>[eE][+-]?\d+)?",
        re.ASCII,
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def readings(text: str) -> dict[str, float]:
    """Return the number that the text means under each decimal mark with which it is a number at all."""
    if len(text) > _MAX_LENGTH:
        return {}
    if _UNMISTAKABLE.fullmatch(text):
        return {".": float(text)}
    text = _tidy(text)
    found = {}
    for mark, grammar in _GRAMMARS.items():
        # Nobody groups thousands in front of an exponent, so 1,250E+03 has a decimal comma.
        if (match := grammar.fullmatch(text)) and not (match["gap"] and match["exponent"]):
            whole = re.sub(r"\D", "", match["whole"])
            found[mark] = float(f"{match['sign']}0{whole}.{match['fraction'] or 0}{match['exponent'] or ''}")
    return found


def parse_number(text: str, decimal: str | None = None) -> float:
    """Return the number that the text spells. `decimal` is "." or ","; without it either mark will do.

    Without `decimal`, `1,250` raises `AmbiguousNumber`, while `1.250` is 1.25: that is how
    the service itself shows numbers.
    """
    if decimal not in (None, *DECIMAL_MARKS):
        raise ValueError("The decimal mark must be '.' or ','.")
    found = readings(text)
    if not found:
        raise ValueError(_why_no_number(text))
    if decimal is None:
        if len(set(found.values())) > 1 and "," in _tidy(text):
            raise AmbiguousNumber(text, (found[","], found["."]))
        decimal = next(iter(found))
    if decimal not in found:
        raise ValueError(f"{quoted(text)} is not a number with '{decimal}' as its decimal mark.")
    return within_range(found[decimal])


def parse_response(
    text: str, decimal: str | None = None, *, kind: str = "number", unit: str = ""
) -> Response:
    """Parse a number, or a censored value such as `<0.002`, with or without its `unit`. Raises `ValueError`.

    A response of the kind `pass_fail` is a word such as `pass` or `no`, or 1 or 0.
    """
    if kind == "pass_fail":
        value = verdict(text)
        if value is None:
            value = next(iter(readings(text).values()), None)
        if value is None or value not in (0, 1):
            raise ValueError(f"{quoted(text)} is neither pass nor fail. Give one of those, or 1 or 0.")
        return Response(abs(value))
    censored, number = split_limit(less_unit(text, unit))
    try:
        return Response(parse_number(number, decimal), censored)
    except AmbiguousNumber as doubt:
        doubt.censored = censored
        raise
    except ValueError:
        if censored and not readings(number):
            raise ValueError(f"{quoted(text)} needs the limit as a number, as in <0.002.") from None
        raise


def less_unit(text: str, unit: str) -> str:
    """Return a number's text without the given unit after it, as `85` for `85%`. Other text is returned as it is."""
    bare = text.translate(_FULL_WIDTH).strip().removesuffix(unit).strip()
    return bare if unit and bare[-1:].isdecimal() and not unit[0].isdecimal() else text


def split_limit(text: str) -> tuple[Censoring, str]:
    """Split a censored value such as `<0.002` into its side and its number. Other text has no side."""
    if match := _LIMIT.match(text):
        return "below" if match[1] else "above", text[match.end() :].strip()
    return "", text


def verdict(text: str) -> float | None:
    """Return 1 for a word that means passed, 0 for one that means failed, and None for any other text."""
    return vocabulary.VERDICTS.get(text.strip().casefold())


def whole_number(text: str) -> int | None:
    """Return the whole number, from 0 to under a billion, that the text spells, or None.

    `4.000` and `4.0e+00` are both 4, so use this only for cells that cannot mean four thousand.
    """
    if text.isascii() and text.isdecimal():
        return int(text) if len(text) < 10 else None
    number = min(readings(text).values(), default=-1, key=abs)
    return int(number) if 0 <= number < 1e9 and number == int(number) else None


def within_range(number: float) -> float:
    """Return the number, or raise `ValueError` if it is too large to calculate with."""
    if not abs(number) <= MAX_MAGNITUDE:
        raise ValueError(f"Give a number no larger than {MAX_MAGNITUDE:g}.")
    return number + 0.0  # turns -0.0 into 0.0


def same_but_for_rounding(first: float, second: float) -> bool:
    """Return whether one number is the other as a spreadsheet saves it. Excel keeps as few as six digits in CSV."""
    if not math.isclose(first, second, rel_tol=1e-5):
        return False
    return first == second or _rounds_to(first, second) or _rounds_to(second, first)


def _rounds_to(exact: float, rounded: float) -> bool:
    magnitude = math.floor(math.log10(abs(exact)))
    # Excel shows every digit before the decimal mark until there are twelve.
    fewest = max(6, magnitude + 1) if magnitude < 11 else 6
    digits = next((count for count in range(fewest, 15) if float(f"{rounded:.{count}g}") == rounded), 15)
    return abs(exact - rounded) <= 0.5 * 10.0 ** (magnitude + 1 - digits) + 2 * math.ulp(exact)


def _tidy(text: str) -> str:
    visible = text if text.isascii() else "".join(c for c in text if unicodedata.category(c) != "Cf")
    # A leading apostrophe is how spreadsheets mark a cell as text.
    return " ".join(visible.translate(_PLAIN).split()).removeprefix("'")


def _why_no_number(text: str) -> str:
    tidy = _tidy(text[:_MAX_LENGTH])
    if not tidy:
        return "Give a number."
    if tidy[0] in "<>≤≥":
        return f"{quoted(text)} is a limit, not a number. Give the number that should count."
    if tidy.endswith("%") and readings(tidy[:-1]):
        return f"{quoted(text)} is a percentage. Give the number that should count, without the % sign."
    return f"{quoted(text)} is not a number."
