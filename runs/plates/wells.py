"""The sizes of plates, and the names of their wells."""

import re
from collections.abc import Iterable
from string import ascii_uppercase

SHAPES = {6: (2, 3), 12: (3, 4), 24: (4, 6), 48: (6, 8), 96: (8, 12), 384: (16, 24)}
"""The rows and columns of a plate, by its number of wells."""
USUAL_WELL_VOLUMES = {6: 16_800, 12: 6_900, 24: 3_400, 48: 1_600, 96: 360, 384: 112}
"""The microlitres that a flat-bottomed well holds, by the plate's number of wells."""
_NAME = re.compile(r"([A-Za-z])0?([1-9][0-9]?)")


def well_name(row: int, column: int) -> str:
    """Return the name of the well in this row and column, both counted from 0, so that (1, 6) is B7."""
    return f"{ascii_uppercase[row]}{column + 1}"


def position(well: str) -> tuple[int, int]:
    """Return the row and the column of a well, both counted from 0."""
    return ascii_uppercase.index(well[0]), int(well[1:]) - 1


def parse_well(text: str) -> str | None:
    """Return the usual name of a well that may be written like `b07`, or None if the text names no well."""
    match = _NAME.fullmatch(text.strip())
    return f"{match[1].upper()}{match[2]}" if match else None


def all_wells(size: int) -> list[str]:
    """Return the wells of a plate in the sequence of pipetting, which is down each column in turn."""
    rows, columns = SHAPES[size]
    return [well_name(row, column) for column in range(columns) for row in range(rows)]


def in_sequence(wells: Iterable[str]) -> list[str]:
    """Sort wells into the sequence of pipetting."""
    return sorted(wells, key=lambda well: position(well)[::-1])


def turned(well: str, size: int) -> str:
    """Return the name under which a reader reports this well if the plate is put in the wrong way round."""
    (rows, columns), (row, column) = SHAPES[size], position(well)
    return well_name(rows - 1 - row, columns - 1 - column)


def wells_named(wells: Iterable[str], most: int = 12) -> str:
    """List wells for a message, as in "wells B2, C7 and 3 more"."""
    names = in_sequence(wells)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return f"{'well' if len(names) == 1 else 'wells'} {', '.join(names[:most])}{more}"
