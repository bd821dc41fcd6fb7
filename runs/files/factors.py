"""The factors of a new experiment, from a list of names or from a table."""

from dataclasses import dataclass
from typing import Any

from runs.files.options import Options
from runs.files.proposing.factors.headers import choose_grid
from runs.files.proposing.factors.lists import LAYOUTS
from runs.files.proposing.factors.roles import propose
from runs.files.proposing.factors.turning import the_right_way_up
from runs.files.proposing.proposal import Proposal
from runs.files.reading.factors import read_rows
from runs.files.reading.summary import unused_columns
from runs.files.roles import FACTOR_ROLES, TableView, showing, view_of
from runs.files.tables.sources import open_source


@dataclass(frozen=True)
class FactorTable:
    factors: list[dict[str, Any]]
    """Each one's name, description and properties."""
    notes: list[str]
    table: TableView


def read_factor_table(data: bytes | str, **options: object) -> list[dict[str, Any]]:
    return read_factors(data, **options).factors


def read_factors(data: bytes | str, **options: object) -> FactorTable:
    """A `str` is text that was typed or pasted. `options` are those of `Options`. Raises `FileRefused`."""
    chosen = Options.of(options, LAYOUTS)
    source = open_source(data, chosen)
    if source.question:
        raise source.question
    grid = the_right_way_up(choose_grid(source, chosen), chosen)
    proposal = propose(grid, chosen, is_a_file=isinstance(data, bytes))
    if chosen.columns is not None:
        with showing(view_of(source, grid, proposal.roles, {})):
            proposal = Proposal(grid, FACTOR_ROLES.checked(chosen.columns, grid))
    table = view_of(source, grid, proposal.roles, {})
    with showing(table):
        proposal.insist()
        factors = read_rows(grid, proposal.roles, chosen)
    return FactorTable(
        factors, [*unused_columns(grid, proposal.roles), *proposal.notes, *grid.notes, *source.notes], table
    )
