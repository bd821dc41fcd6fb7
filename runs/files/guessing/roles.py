"""Guessing the role of each column: by the headings first, and then by the cells.

This module says in which sequence the guesses are made and the doubts are asked. Some doubts are asked only while
there is no other, because a doubt about an uncertain role would only confuse.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from runs.files import vocabulary
from runs.files.clues import Clues
from runs.files.columns import HEADED_ROLES
from runs.files.doubts.header import (
    doubt_row_names,
    doubt_runs_above_header,
    doubt_shifted_cells,
    doubt_unidentified_runs,
)
from runs.files.doubts.orders import doubt_other_orders, doubt_run_numbers
from runs.files.doubts.quantities import (
    censored_by,
    doubt_censoring,
    doubt_conditions,
    doubt_exported_response,
    doubt_missing_quantities,
    doubt_revised_values,
    doubt_second_table,
    doubt_titles,
    doubt_units,
    doubt_vague_response,
    flags_censoring,
)
from runs.files.guessing.headings import claim_by_heading, claim_quantities, is_a_vessel
from runs.files.guessing.orders import claim_best_layout, claim_coded_orders, find_layouts, reserve_positions
from runs.files.guessing.responses import claim_responses
from runs.files.mapping import ColumnMap, Doubt
from runs.files.marks import export_column, export_only_headings
from runs.files.numbers import readings
from runs.files.options import Options
from runs.files.reading.statuses import is_failure, is_flag, objections
from runs.files.reading.units import heads_units
from runs.files.roles import IGNORE, MEASURED
from runs.files.tables.grids import Grid
from runs.files.times import is_a_day


def guess_roles(grid: Grid, clues: Clues, options: Options) -> ColumnMap:
    """Return the likeliest role of each column, with the doubts and the question that a person should see."""
    is_export = None not in (export_column(grid, each) for each in ("oofa_format", "order", "response"))
    if is_export and not options.layout:
        return _roles_of_export(grid, clues)
    mapping = _claim_main_roles(grid, clues, options.layout)
    if not mapping.doubts:
        mapping = mapping.with_doubts(
            *doubt_vague_response(mapping, clues),
            *doubt_revised_values(mapping, clues),
            *doubt_conditions(mapping, clues),
        )
    mapping = _claim_unit(mapping)
    mapping = examine_cells(mapping, mapping.free(), clues)
    if not options.layout:
        if not mapping.doubts:
            mapping = mapping.with_doubts(*doubt_other_orders(mapping, clues))
        mapping = mapping.with_doubts(
            *doubt_run_numbers(mapping, mapping.free() + mapping.columns("note"), clues)
        )
    if not grid.header:
        doubt = Doubt("No header was found. Say which row is the header, or what each column holds.")
        return replace(mapping, doubts=[doubt], question=None)
    return mapping.with_doubts(
        *doubt_unidentified_runs(mapping),
        *doubt_runs_above_header(mapping, clues),
        *doubt_row_names(mapping, clues),
        *doubt_shifted_cells(mapping, options.decimal),
    )


def examine_cells(mapping: ColumnMap, unseen: Sequence[int], clues: Clues) -> ColumnMap:
    """Add the roles and doubts that depend on the cells, and so are needed even if the headings are known.

    `unseen` lists the columns of which nobody has said what they hold.
    """
    mapping = _claim_censored(mapping)
    mapping = mapping.with_doubts(*doubt_censoring(mapping))
    if not mapping.doubts:
        mapping = mapping.with_doubts(*doubt_missing_quantities(mapping, unseen, clues))
    mapping = mapping.with_doubts(
        *doubt_units(mapping, clues), *doubt_second_table(mapping, clues), *doubt_titles(mapping, clues)
    )
    return _claim_statuses(mapping, [each for each in unseen if mapping.roles[each] == IGNORE])


def _roles_of_export(grid: Grid, clues: Clues) -> ColumnMap:
    """Give an export its roles. Its headings are ours, whatever the factors and the response are called."""
    without_role = export_only_headings(grid)
    reserved = frozenset(each for each in grid.used if grid.heading(each).text in without_role)
    mapping = replace(ColumnMap.without_roles(grid), reserved=reserved, is_sure_of_response=True)
    for role in HEADED_ROLES:
        if (column := export_column(grid, role.name)) is not None:
            mapping = mapping.assign(role.name, column)
    reading_columns = [each for each in grid.used if re.fullmatch(r"reading_\d+", grid.heading(each).text)]
    mapping = claim_quantities(mapping.assign("reading", *reading_columns), clues)
    return mapping.with_doubts(*doubt_exported_response(mapping, clues))


def _claim_main_roles(grid: Grid, clues: Clues, asked_layout: str | None) -> ColumnMap:
    # The experiment's own names go first, since a variable may be called Block, and a factor Y or Note.
    mapping = claim_quantities(ColumnMap.without_roles(grid), clues)
    mapping = claim_by_heading(reserve_positions(mapping, clues), clues)
    mapping, layouts = find_layouts(mapping, clues)
    if not layouts and not asked_layout:
        mapping = claim_coded_orders(mapping, clues)
    # A layout is judged by the rows that have a response, so it is chosen after the responses.
    return claim_best_layout(claim_responses(mapping, clues), layouts, asked_layout, clues)


def _claim_unit(mapping: ColumnMap) -> ColumnMap:
    """Find the response's unit under a heading such as `Yield unit`, or `UOM` straight after the response."""
    if "unit" in mapping.roles:
        return mapping
    grid, measured = mapping.grid, mapping.columns(*MEASURED)
    response_words = {word for each in measured for word in grid.words(each)}
    for column in grid.filled.intersection(mapping.free()):
        whose = set(grid.words(column)) - vocabulary.UNITS
        is_of_response = whose <= response_words if whose else column - 1 in measured
        if is_of_response and heads_units(grid.heading(column)) and not grid.mostly(column, is_a_vessel):
            return mapping.assign("unit", column)
    return mapping


def _claim_censored(mapping: ColumnMap) -> ColumnMap:
    """Find a column beside the response that holds the `<` or `>` of its censored values."""
    grid, response = mapping.grid, mapping.columns("response")
    if not response or "censored" in mapping.roles:
        return mapping
    for column in grid.filled.intersection(mapping.free()):
        if not flags_censoring(grid, column) and censored_by(mapping, column) == response:
            return mapping.assign("censored", column)
    return mapping


def _claim_statuses(mapping: ColumnMap, columns: Sequence[int]) -> ColumnMap:
    """Make a status of each column that may say that a row does not count, so that its words are asked about."""
    grid, rows = mapping.grid, mapping.measured_rows()
    for column in grid.filled.intersection(columns):
        texts = {row[column].text for row in rows}
        heading = grid.heading(column)
        is_measured = any(set(readings(text).values()) - {0, 1} for text in islice(texts, 20))
        may_object = is_flag(heading) and not is_measured and objections(heading, texts, is_status=False)
        if may_object or any(map(is_failure, texts)):
            mapping = mapping.assign("status", column)
    return mapping


def claim_day_as_block(mapping: ColumnMap) -> ColumnMap:
    """Take the first unused column of days for the block, unless the runs have a block or a time already.

    That allows for shifts between days. It is meant only for a strict import, where a person has to confirm it.
    """
    grid = mapping.grid
    if any(map(grid.holds_data, mapping.columns("block", "measured_at"))):
        return mapping
    for column in mapping.free():
        texts = grid.texts(column)
        if texts and (grid.heading(column).key == "day" or all(map(is_a_day, texts))):
            return mapping.assign("block", column)
    return mapping
