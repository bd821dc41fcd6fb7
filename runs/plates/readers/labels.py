"""What the words around a table say: plates, time points, wavelengths, and things that change from day to day."""

import re

from runs.plates.readers.sheets import Sheet, is_number

LONGEST = 300
"""Only this much of a label is looked at."""


def _pattern(text: str) -> re.Pattern[str]:
    return re.compile(text, re.IGNORECASE)


_UNIT = r"(?: ?[\[(][^\])]*[\])])?"
_COUNTER = r"(?:cycle|kinetic read|time ?point|(?:plate ?)?repeat)(?: ?(?:nr|no|number)\b\.?)?"
_KIND_OF_TIME = r"(?:(?:elapsed|meas\.?|measurement|kinetic) )?"
_TIME = rf"{_KIND_OF_TIME}(?:time|zeit|seconds|minutes|hours)(?:[ _](?:s|sec|min|h))?{_UNIT}"
_PLATE = (
    r"(?:(?:well|assay|destination)[ _]?)?plate(?:[ _]?(?:number|name|id|no\.?|nr\.?|barcode))?|barcode|id1"
)

WELL_HEADING = _pattern(r"well|\bpos")
STEP_HEADING = _pattern(rf"(?:{_COUNTER}|{_TIME}):?")
PLATE_HEADING = _pattern(rf"(?:{_PLATE}) ?[:#]?")
PLATE_LINE = _pattern(rf"(?:{_PLATE})(?: ?[:#] ?(\S.*)| ?(\d.*))")
WAVELENGTH_HEADING = _pattern(rf"wavel(?:ength|\.)?{_UNIT}:?")
TEMPERATURE_HEADING = _pattern(r"(?:\w+ )?temp(?:\b|erat)|t ?°")
COUNTED_STEP = _pattern(rf"\b(?:{_COUNTER}|{_TIME}) ?[:#=]? ?\d+(?:[.,]\d+)?(?![\d:/])")
COUNTED_LINE = _pattern(rf"(?:\b{_COUNTER}|^(?!meas){_TIME}) ?[:#=]? ?\d+(?:[.,]\d+)?(?![\d:/])")
"""In a line of text, a time counts only at the start, since "Settle time 50" is a setting."""
CLOCK = _pattern(r"(?<![\d:/])\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?![\d:/])(?: ?[ap]m\b)?")
DURATION = _pattern(r"(?<![\w.,])(?:(?:\d+(?:[.,]\d+)? ?(?:h|min|sec|s)\b ?)+|reading:? \d+)")
WAVELENGTH = _pattern(r"(?<![\d.,-])(?:[2-9]\d\d|1[01]\d\d)(?![\d-])")
_DATE = _pattern(r"(?<!\d)(?:\d{4}([-/.])\d\d?\1\d\d?T?|\d\d?([-/.])\d\d?\2(?:\d{4}|\d\d)(?!\d))")
_TEMPERATURE = _pattern(r"(?<![\d.,])\d+(?:[.,]\d+)? ?[°º¡] ?[CF]\b")
_OF_THE_DAY = _pattern(
    r"\b(?:date|datum|temp|temperatur\w*|user|operator|path|serial)\b|°[CF]|\\|\.[a-z]{3,4}$"
)


def without_conditions(text: str) -> str:
    """Return the text without dates and temperatures."""
    return _TEMPERATURE.sub("", _DATE.sub("", text[:LONGEST]))


def lasting(text: str) -> str:
    """Return the part of a label that the next file of the same protocol will have too."""
    text = re.sub(r"\(\s*\)|\[\s*\]", "", CLOCK.sub("", without_conditions(text)))
    text = " ".join("".join(char if char.isprintable() else " " for char in text).split()).strip(" ,;:-")
    return text if any(map(str.isalnum, text)) else ""


def is_of_the_day(line: str) -> bool:
    """Return whether a line is about one occasion: its date, temperature, user or file."""
    return bool(_OF_THE_DAY.search(line) or _DATE.search(line))


def margin_label(sheet: Sheet, header: int, line: int, margin: int) -> str:
    """Return what stands left of a line's values, such as its time, but not its temperature."""
    parts = []
    for column, cell in sheet.cells(line).items():
        if column >= margin:
            break
        heading = sheet.text(header, column)[:LONGEST]
        if not TEMPERATURE_HEADING.match(heading):
            parts.append(f"{heading} {cell.text}".strip() if is_number(cell) else cell.text)
    return " ".join(parts)[:LONGEST]
