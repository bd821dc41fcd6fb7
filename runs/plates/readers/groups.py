"""Dividing a list that holds several plates, reads or time points."""

import re
from collections import Counter, defaultdict
from itertools import combinations

from runs.plates.readers.labels import PLATE_HEADING, STEP_HEADING, TEMPERATURE_HEADING, WAVELENGTH_HEADING
from runs.plates.readers.sheets import Place, Sheet, is_number

_POSITION = re.compile(r"(?:well ?)?(?:row|col|column|index|no\.?|nr\.?|number|#)|well|date", re.IGNORECASE)
_READ = re.compile(
    r"plate|\b(?:read|label|channel|filter|wavelength|excitation|emission|nm|replicate|run|day)\b",
    re.IGNORECASE,
)
_MOST_CANDIDATES = 8

Group = tuple[str, list[int]]
"""A name, and the lines that belong to it."""


def is_description(heading: str) -> bool:
    """Return whether a column with this heading says where or when a value was read, and holds none itself."""
    patterns = (_POSITION, PLATE_HEADING, STEP_HEADING, WAVELENGTH_HEADING)
    return any(each.fullmatch(heading) for each in patterns) or bool(TEMPERATURE_HEADING.match(heading))


def groups_of(
    sheet: Sheet, places: dict[int, Place], headings: dict[int, str]
) -> tuple[list[int], list[Group]]:
    """Return the fewest columns that tell the repeats of each well apart, and the groups that they make."""
    varying = [each for each in headings if len({sheet.text(line, each) for line in places}) > 1]
    plates = [
        column
        for column in varying
        if PLATE_HEADING.fullmatch(headings[column]) and all(sheet.text(line, column) for line in places)
    ]
    repeats = _repeats(sheet, places, plates)
    if not repeats:
        return plates, _grouped(sheet, places, plates, headings)
    others = [each for each in varying if each not in plates]
    candidates = _candidates(sheet, places, {each: headings[each] for each in others}, repeats)
    choices = [[*plates, *extra] for count in range(4) for extra in combinations(candidates, count)]
    keys = min(choices, key=lambda columns: _repeats(sheet, places, columns))
    is_timed = any(STEP_HEADING.fullmatch(headings[column]) for column in others)
    if is_timed and 2 * _repeats(sheet, places, keys) >= len(places):
        return keys, _cycles(places)
    return keys, _grouped(sheet, places, keys, headings)


def _repeats(sheet: Sheet, places: dict[int, Place], keys: list[int]) -> int:
    distinct = {(place, *(sheet.text(line, key) for key in keys)) for line, place in places.items()}
    return len(places) - len(distinct)


def _candidates(sheet: Sheet, places: dict[int, Place], headings: dict[int, str], repeats: int) -> list[int]:
    """Return the columns that may name a read, the likeliest first. A column of measurements is never one."""
    named: list[int] = []
    unnamed: list[int] = []
    for column, heading in headings.items():
        counts = Counter(sheet.cell(line, column) for line in places)
        if min(counts.values()) < 2 or not all(cell.text for cell in counts):
            continue
        if STEP_HEADING.fullmatch(heading) or WAVELENGTH_HEADING.fullmatch(heading):
            named.append(column)
        elif 4 * repeats >= len(places) and (_READ.search(heading) or not any(map(is_number, counts))):
            (named if _READ.search(heading) else unnamed).append(column)
    return (named + unnamed)[:_MOST_CANDIDATES] if len(headings) > 1 else []


def _grouped(
    sheet: Sheet, places: dict[int, Place], keys: list[int], headings: dict[int, str]
) -> list[Group]:
    groups: dict[str, list[int]] = defaultdict(list)
    for line in places:
        cells = [(headings[key], sheet.cell(line, key)) for key in keys]
        names = [
            f"{heading} {cell.text}".strip() if is_number(cell) else cell.text for heading, cell in cells
        ]
        groups[", ".join(names)].append(line)
    return list(groups.items())


def _cycles(places: dict[int, Place]) -> list[Group]:
    """Group the lines by how often their well has been read, for a list in which each has a time of its own."""
    seen: Counter[Place] = Counter()
    groups: dict[str, list[int]] = defaultdict(list)
    for line, place in places.items():
        seen[place] += 1
        groups[f"Cycle {seen[place]}"].append(line)
    return list(groups.items())
