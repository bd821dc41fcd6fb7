"""Doubts about the responses and variables: columns without a role may hold them, or change what they mean."""

import re
from collections.abc import Sequence
from itertools import product

from designs.planning.names import name_key
from designs.planning.problem import OtherResponse, Variable
from runs.files import vocabulary
from runs.files.clues import Clues, is_derived, is_label
from runs.files.columns import MainResponse
from runs.files.errors import listed, quoted
from runs.files.mapping import ColumnMap, Doubt
from runs.files.numbers import verdict
from runs.files.reading.quantities import is_quantity
from runs.files.reading.units import heads_units, same_unit
from runs.files.roles import ANY_RESPONSE
from runs.files.tables.cells import Cell
from runs.files.tables.grids import Grid
from runs.files.tables.headings import Heading, read_heading, words_of
from runs.files.vocabulary import heading_key

_WRITE_SIGNS = "Write the sign before each such number, as in <0.002."
_STEM = 5
"""Words that agree in this many first letters count as forms of one word."""


def _spare(mapping: ColumnMap) -> list[int]:
    """Return the columns that have no role, hold values, and are not mere labels."""
    grid = mapping.grid
    return [each for each in mapping.free() if grid.sample(each) and not is_label(grid, each)]


def _name_for(role: str, clues: Clues) -> str:
    return role.partition(":")[2] or clues.experiment.response_name


def _mentions(heading: Heading, name: str) -> bool:
    """Return whether the heading holds the name: `Total impurities` holds `Impurity`, but `Impurity limit` does not."""
    stems = {word[:_STEM] for word in words_of(heading.text)}
    wanted = {word[:_STEM] for word in words_of(read_heading(name).name)}
    return bool(wanted) and wanted <= stems and not is_derived(heading, name)


def doubt_exported_response(mapping: ColumnMap, clues: Clues) -> list[Doubt]:
    """Doubt an export's response if this experiment's response was one of the other responses there."""
    grid, name = mapping.grid, clues.experiment.response_name
    return [
        Doubt(f"Is the {name} under {grid.name(column)}, or under 'response'?")
        for column in mapping.free()
        if grid.heading(column).key == heading_key(f"other:{name}")
    ]


def flags_censoring(grid: Grid, column: int) -> bool:
    """Return whether the column is headed like `Below LOD`, and says yes in some row."""
    is_headed_so = not vocabulary.DETECTION_LIMITS.isdisjoint(grid.words(column))
    return is_headed_so and any(verdict(row[column].text) for row in grid.rows)


def censored_by(mapping: ColumnMap, column: int) -> list[int]:
    """Return the responses next to this column, if it holds only signs such as `<`, as a LIMS writes them."""
    texts = {row[column].text for row in mapping.grid.rows if not row[column].is_missing}
    if texts & vocabulary.CENSORING_SIGNS and texts <= vocabulary.CENSORING_SIGNS | {"=", "-"}:
        return [each for each in mapping.columns("response", "other") if abs(each - column) == 1]
    return []


def doubt_censoring(mapping: ColumnMap) -> list[Doubt]:
    """Doubt each column without a role that marks some responses as censored."""
    grid, doubts = mapping.grid, []
    for column in grid.filled.intersection(mapping.free()):
        if flags_censoring(grid, column):
            doubts.append(Doubt(f"{grid.name(column)} marks some values as limits. {_WRITE_SIGNS}"))
        elif censored_by(mapping, column):
            doubts.append(Doubt(f"{grid.name(column)} holds the signs of limits. {_WRITE_SIGNS}"))
    return doubts


def doubt_conditions(mapping: ColumnMap, clues: Clues) -> list[Doubt]:
    """Doubt a response that was measured under other conditions: `Absorbance (600 nm)` is not `Absorbance (450 nm)`."""
    for column in mapping.columns(*ANY_RESPONSE):
        name = _name_for(mapping.roles[column], clues)
        ours = set(re.findall(r"\d+", read_heading(name).unit))
        theirs = set(re.findall(r"\d+", mapping.grid.heading(column).unit))
        if ours and theirs and not ours <= theirs:
            return [Doubt(f"Does {mapping.grid.name(column)} hold {quoted(name)}?")]
    return []


def doubt_units(mapping: ColumnMap, clues: Clues) -> list[Doubt]:
    """Doubt each variable or other response that is followed by a column with another unit than its own.

    Only the main response has a role for such a column.
    """
    grid, doubts = mapping.grid, []
    for role, quantity in clues.quantities.items():
        if role not in mapping.roles or not heads_units(
            grid.heading(column := mapping.roles.index(role) + 1)
        ):
            continue
        units = [row[column].text for row in grid.rows if not row[column].is_missing]
        for unit in units:
            ours = quantity.unit or units[0]
            if not same_unit(unit, ours):
                detail = (
                    f"{grid.name(column)} says {quoted(unit)}, but the {quantity.name} is in {quoted(ours)}."
                )
                doubts.append(Doubt(f"{detail} Nothing is converted, so convert the numbers in the file."))
                break
    return doubts


def doubt_vague_response(mapping: ColumnMap, clues: Clues) -> list[Doubt]:
    """Doubt a response that is headed like `Result` or `Value`. That may hold any quantity, or several in turn."""
    if "response" not in mapping.roles:
        return []
    grid, name, column = mapping.grid, clues.experiment.response_name, mapping.roles.index("response")
    known_as = grid.heading(column).keys
    if not known_as & MainResponse.vague_headings or known_as & clues.headings["response"]:
        return []
    for other in _spare(mapping):
        if _names_several_quantities(grid, other, name):
            detail = (
                f"By {grid.name(other)}, the rows hold different quantities. Keep that column as the status, "
                f"and say which rows count as the {name}."
            )
            return [Doubt(detail, suggests={other: "status"})]
        if _mentions(grid.heading(other), name) and grid.mostly(other, clues.is_response):
            return [Doubt(f"Which of {grid.names([column, other])} holds the {name}?")]
    if len(mapping.columns("other")) < len(clues.others):
        return [Doubt(f"Does {grid.name(column)} hold the {name}, or one of the other responses?")]
    return []


def _names_several_quantities(grid: Grid, column: int, response_name: str) -> bool:
    said = {heading_key(text[:200]) for text in grid.texts(column)}
    is_naming = grid.heading(column).key in vocabulary.QUANTITY_NAMES or heading_key(response_name) in said
    return is_naming and len(said) > 1 and not grid.mostly(column, is_quantity)


def doubt_revised_values(mapping: ColumnMap, clues: Clues) -> list[Doubt]:
    """Doubt a column that another may supersede, as `Yield corrected` does `Yield`, or `Salt weighed` `Salt amount`."""
    grid = mapping.grid
    for column, other in product(mapping.columns("response", "variable", "other"), _spare(mapping)):
        if _revises(grid.heading(other), grid.heading(column)) and grid.mostly(other, is_quantity):
            name = _name_for(mapping.roles[column], clues)
            return [Doubt(f"Which of {grid.names([column, other])} holds the {name} that counts?")]
    return []


def _revises(heading: Heading, original: Heading) -> bool:
    words, original_words = set(words_of(heading.text)), set(words_of(original.name))
    adds_revision = bool((words - original_words) & vocabulary.REVISED)
    is_about_it = bool(words & original_words) or words <= vocabulary.REVISED - {"measured", "used", "new"}
    return adds_revision and is_about_it and not is_derived(heading, "")


def doubt_second_table(mapping: ColumnMap, clues: Clues) -> list[Doubt]:
    """Doubt a title between the rows that may start another quantity: `Purity` may, but `Day 2` does not."""
    if not (measured := mapping.measured_rows()):
        return []
    names = _unread_quantities(mapping, clues)
    for row in mapping.grid.rows:
        if len(row.filled) == 1 and measured[0].number < row.number < measured[-1].number:
            title = read_heading(row.filled[0].text)
            if len(words_of(title.name)) < 4 and any(_mentions(title, name) for name in names):
                detail = f"{quoted(title.text)} may start a table of another quantity. If so, delete it from here on."
                return [Doubt(detail, row.number)]
    return []


def _unread_quantities(mapping: ColumnMap, clues: Clues) -> list[str]:
    """Return the names of measurable quantities that no column of responses mentions."""
    names = [*vocabulary.OUTCOMES, *(each.name for each in clues.others)]
    headings = [mapping.grid.heading(each) for each in mapping.columns(*ANY_RESPONSE)]
    return [name for name in names if not any(_mentions(each, name) for each in headings)]


def doubt_titles(mapping: ColumnMap, clues: Clues) -> list[Doubt]:
    """Doubt each title that may give a variable's value for all rows, as `Temperature: 60 °C` does."""
    missing = [each.name for each in clues.variables if f"variable:{each.name}" not in mapping.roles]
    doubts = []
    for row in mapping.grid.title_rows():
        title = read_heading(" ".join(cell.text for cell in row.filled[:20]))
        for name in missing:
            if _mentions(title, name):
                detail = f"{quoted(title.text)} is not read. If it gives the {name}, put that in a column."
                doubts.append(Doubt(detail, row.number))
    return doubts


def doubt_missing_quantities(mapping: ColumnMap, unseen: Sequence[int], clues: Clues) -> list[Doubt]:
    """Doubt that a variable or an other response has no column, if one of the `unseen` columns could hold it.

    A variable without a column is taken as it was asked for, which is wrong if the file says otherwise.
    """
    grid = mapping.grid
    spare = [each for each in _spare(mapping) if each in unseen and not is_derived(grid.heading(each), "")]
    doubts, unnamed = [], []
    for role, quantity in clues.quantities.items():
        if role in mapping.roles:
            continue
        if named := [each for each in spare if _mentions(grid.heading(each), quantity.name)]:
            detail = f"No column is headed {quoted(quantity.name)}. Is it under {grid.names(named)}?"
            doubts.append(Doubt(detail, suggests={named[0]: role}))
            spare = sorted(set(spare) - set(named))
        else:
            unnamed.append(quantity)
    return doubts + _doubt_by_cells(grid, unnamed, spare)


def _doubt_by_cells(
    grid: Grid, missing: Sequence[Variable | OtherResponse], spare: Sequence[int]
) -> list[Doubt]:
    fits = [
        (quantity.name, column)
        for quantity, column in product(missing, spare)
        if any(_could_hold(cell, quantity) for cell in grid.sample(column))
    ]
    if not fits:
        return []
    names = listed(list(dict.fromkeys(quoted(name) for name, _ in fits)))
    columns = grid.names(sorted({column for _, column in fits}))
    return [Doubt(f"No column is headed {names}. If one of them is under {columns}, give it its role.")]


def _could_hold(cell: Cell, quantity: Variable | OtherResponse) -> bool:
    if isinstance(quantity, OtherResponse):
        if quantity.kind == "pass_fail":
            return verdict(cell.text) is not None and not is_quantity(cell)
        return is_quantity(cell)
    has_only_words = quantity.levels and all(isinstance(each, str) for each in quantity.levels)
    if is_quantity(cell) and not has_only_words:
        return True
    return name_key(cell.text[:200]) in (name_key(str(each)) for each in quantity.levels)
