"""Turning the cells of a block into numbers and words."""

import re
from collections.abc import Iterable

from runs.files.errors import Ambiguous, quoted, refusal
from runs.files.numbers import readings, within_range
from runs.plates.readers.sheets import Block, Entry
from runs.plates.wells import well_name

_AROUND_NUMBER = re.compile(r"([<>≤≥=*(\[ ]{0,5})([-+]?[\d.,][\d.,eE+-]{0,40})([*)\]% ]{0,5})")


def _number_in(text: str) -> tuple[str, str, str]:
    """Split a text such as `>2,5` or `*0.356*` into its number and what stands before and after it."""
    match = _AROUND_NUMBER.fullmatch(text)
    return (match[1], match[2], match[3]) if match else ("", text, "")


def marks_shown(block: Block) -> set[str]:
    """Return the decimal marks that some value of the block can only be read with."""
    texts = {entry.cell.text for entry in block.entries if entry.cell.number is None}
    each = (readings(_number_in(text)[1]) for text in texts)
    return {next(iter(found)) for found in each if len(found) == 1}


def decimal_mark(block: Block, own: set[str], in_file: set[str]) -> str | None:
    """Return the mark that the block or the rest of its file shows, or None if a person must say."""
    if shown := own or in_file:
        return next(iter(shown)) if len(shown) == 1 else None
    texts = [entry.cell.text for entry in block.entries if entry.cell.number is None]
    # 1.250 has a decimal point, unless semicolons or a neighbour such as 987 suggest that it is a count.
    may_be_counts = block.sheet.table.delimiter == ";" or any(re.fullmatch(r"\d{3}", text) for text in texts)
    return None if may_be_counts or any("," in text for text in texts) else "."


def values_of(entries: Iterable[Entry], decimal: str | None) -> dict[str, float | str]:
    values: dict[str, float | str] = {}
    for entry in entries:
        well, value = well_name(*entry.place), _value(entry, decimal)
        if values.setdefault(well, value) != value:
            both = f"{quoted(str(values[well]))} and {quoted(str(value))}"
            raise refusal(f"Well {well} is given twice, with different values: {both}.", entry.line)
    return values


def _value(entry: Entry, decimal: str | None) -> float | str:
    cell = entry.cell
    before, digits, after = ("", "", "") if cell.number is not None else _number_in(cell.text)
    found = readings(digits) if cell.number is None else {".": cell.number}
    if not found:
        return cell.text
    if decimal is None and len(set(found.values())) > 1:
        raise Ambiguous(
            "decimal",
            f"{quoted(digits)} could mean {found[',']:g} or {found['.']:g}. Which decimal mark does the file use?",
            [(",", f"Comma: {found[',']:g}"), (".", f"Point: {found['.']:g}")],
            entry.line,
        )
    mark = decimal if decimal and decimal in found else next(iter(found))
    if before or after:
        return before + digits.replace("," if mark == "." else ".", "").replace(",", ".") + after
    try:
        return within_range(found[mark])
    except ValueError:
        return cell.text
