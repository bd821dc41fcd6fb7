"""Finding roles by the headings of their columns."""

import re
from collections.abc import Sequence

from designs.planning.problem import Variable
from runs.files import vocabulary
from runs.files.clues import Clues, heads_amounts, is_derived
from runs.files.columns import HEADED_ROLES, MainResponse, Note, Role, RunNumber, Unit, WholeOrder
from runs.files.mapping import ColumnMap, Doubt
from runs.files.marks import export_only_headings, has_export_mark
from runs.files.reading.units import is_symbol
from runs.files.roles import IGNORE
from runs.files.tables.cells import Cell
from runs.files.tables.grids import Grid
from runs.files.tables.headings import Heading, numbered, read_heading, words_of
from runs.files.vocabulary import heading_key


def claim_by_heading(mapping: ColumnMap, clues: Clues) -> ColumnMap:
    """Give each role that has headings to the first column with one of them. The response goes to all such."""
    grid = mapping.grid
    for role in HEADED_ROLES:
        columns = _headed_as(role, mapping, clues)
        mapping = mapping.assign(role.name, *(columns if role is MainResponse else columns[:1]))
        if role in (RunNumber, WholeOrder) and len(grid.filled.intersection(columns)) > 1:
            mapping = mapping.with_doubts(
                Doubt(f"Two columns could hold the {role.name}: {grid.names(columns)}.")
            )
    return mapping


def _headed_as(role: type[Role], mapping: ColumnMap, clues: Clues) -> list[int]:
    grid = mapping.grid
    columns = [
        each
        for each in mapping.free()
        if clues.suggests(grid.heading(each), role)
        and not is_derived(grid.heading(each), clues.experiment.response_name)
        and not (role is Unit and grid.mostly(each, is_a_vessel))
    ]
    return [each for each in columns if grid.heading(each).keys & clues.headings[role.name]] or columns


def is_a_vessel(cell: Cell) -> bool:
    """Return whether the cell is a label such as `R2`. A lab's own column "unit" may number its reactors."""
    return bool(re.search(r"\d", cell.text)) and (cell.text.isupper() or not is_symbol(cell.text))


def claim_quantities(mapping: ColumnMap, clues: Clues) -> ColumnMap:
    """Give each variable and other response to the column whose heading names it most closely."""
    grid = mapping.grid
    likeness = {
        (column, role): score
        for column in mapping.free()
        for role, score in _quantities_named(grid.heading(column), clues).items()
    }
    for (column, role), score in sorted(likeness.items(), key=lambda each: -each[1]):
        if role in mapping.roles or column not in mapping.free():
            continue
        rivals = [each for each in mapping.free() if likeness.get((each, role)) == score]
        mapping = mapping.assign(role, column)
        if len(grid.filled.intersection(rivals)) > 1:
            name = clues.quantities[role].name
            mapping = mapping.with_doubts(Doubt(f"Which of {grid.names(rivals)} holds the {name}?"))
    return mapping


def _quantities_named(heading: Heading, clues: Clues) -> dict[str, int]:
    """Return the role of each variable or other response that the heading may name, with a score from 1 to 3."""
    scores = {}
    for role, quantity in clues.quantities.items():
        name, unit = quantity.name, quantity.unit
        spellings = (name, role, f"{name} {unit}", f"{name} ({unit})", f"{role} ({unit})")
        if heading_key(heading.text) in map(heading_key, spellings):
            scores[role] = 3
        elif is_derived(heading, name) or clues.factor_heading(heading) is not None:
            continue
        elif heading.keys & {heading_key(name), heading_key(role), read_heading(name).key}:
            scores[role] = 2
        elif isinstance(quantity, Variable) and _heads_amount_of(heading, quantity.factor, clues):
            scores[role] = 1
    return scores


def _heads_amount_of(heading: Heading, factor: str | None, clues: Clues) -> bool:
    """Return whether the heading is like `Salt (g)` or `Salt amount`, and the factor has just one variable."""
    if factor is None or clues.factors_in(heading.name)[:1] != [clues.experiment.positions[factor]]:
        return False
    has_unit = heads_amounts(heading) and clues.orders.factor(heading.name) is not None
    is_amount = has_unit or not vocabulary.AMOUNTS.isdisjoint(words_of(heading.name))
    return is_amount and [each.factor for each in clues.variables].count(factor) == 1


def columns_named_by_heading(grid: Grid, roles: Sequence[str], clues: Clues) -> set[int]:
    """Return the columns whose heading states their role. Whoever wrote such a heading has given that role."""
    is_export = has_export_mark(grid)
    return {
        column
        for column, role in enumerate(roles)
        if _states_role(grid.heading(column), role, clues)
        or (is_export and role == IGNORE and _may_stay_behind(grid, column))
    }


def _states_role(heading: Heading, role: str, clues: Clues) -> bool:
    kind, _, name = role.partition(":")
    if kind == "step":
        return numbered(heading) is not None
    if kind == "position":
        return clues.factor_heading(heading) == clues.experiment.positions[name]
    if kind in ("variable", "other"):
        return role in _quantities_named(heading, clues)
    if kind == "reading":
        return bool(re.fullmatch(r"reading\d+", heading.key))
    # Vague headings, such as "Result" or "Sequence", can mean other things. For a note, that does no harm.
    is_known = (
        clues.suggests(heading, Note)
        if role == "note"
        else bool(heading.keys & clues.headings.get(role, set()))
    )
    return is_known and not is_derived(heading, clues.experiment.response_name)


def _may_stay_behind(grid: Grid, column: int) -> bool:
    """Return whether an export can be imported without this column.

    A variable that this experiment lacks cannot stay behind unasked: its different values would become replicates.
    """
    heading = grid.heading(column).text
    return heading in export_only_headings(grid) or heading.startswith("other:")
