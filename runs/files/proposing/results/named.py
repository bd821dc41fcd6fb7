"""Which roles the file's own headings state, as opposed to those that the importer guesses."""

import re
from collections.abc import Sequence

from runs.files.marks import EXPORT_ONLY
from runs.files.proposing.results.clues import Clues, is_derived
from runs.files.proposing.results.recipes import named_roles
from runs.files.reading.results import export_column
from runs.files.roles import IGNORE
from runs.files.tables.grids import Grid
from runs.files.tables.headings import Heading, numbered


def columns_named_by_heading(grid: Grid, roles: Sequence[str], clues: Clues) -> set[int]:
    """Return the columns whose heading states their role. Whoever wrote such a heading has given that role."""
    is_export = export_column(grid, "oofa_format") is not None
    return {
        column
        for column, role in enumerate(roles)
        if _states_role(grid.heading(column), role, clues)
        or (is_export and role == IGNORE and _may_stay_behind(grid.heading(column)))
    }


def _states_role(heading: Heading, role: str, clues: Clues) -> bool:
    kind, _, name = role.partition(":")
    if kind == "step":
        return numbered(heading) is not None
    if kind == "position":
        return clues.factor_heading(heading) == clues.experiment.positions[name]
    if kind in ("variable", "other"):
        return role in dict(named_roles(heading, clues))
    if kind == "reading":
        return bool(re.fullmatch(r"reading\d+", heading.key))
    # The later sets, such as "Result" or "Sequence", can mean other things. For a note, that does no harm.
    tiers = clues.headings.get(role, [])
    is_known = any(heading.keys & tier for tier in (tiers if role == "note" else tiers[:1]))
    return is_known and not is_derived(heading, clues.experiment.response_name)


def _may_stay_behind(heading: Heading) -> bool:
    """Whether an export can do without this column.

    A variable that this experiment lacks cannot stay behind unasked: its different values would become replicates.
    """
    return heading.text in EXPORT_ONLY or heading.text.startswith("other:")
