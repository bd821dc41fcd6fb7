"""The marks by which an export is recognised when it comes back, and the guard on text that looks like a formula."""

import hashlib
import re
from datetime import datetime
from itertools import chain

from designs.models import Experiment
from runs.files.tables.grids import Grid
from runs.files.vocabulary import heading_key

FORMAT_VERSION = 1
EXPORT_ONLY = (
    *("stage", "recorded_by", "recorded_at", "oofa_key", "oofa_format"),
    *("breaks", "response_kind", "lower_bound", "upper_bound"),
)
"""The columns of an export that have no role, since what they say is true only in its own experiment."""
SHARED_STEP = "shared_step"
"""The column that marks each row in whose order a plus joins factors, whichever experiment reads the export."""
LAST_COLUMNS = (SHARED_STEP, "batch")
"""The columns that end the export of an experiment with flexible recipes or whole batches. They have no role either."""
PLATE_COLUMNS = ("plate", "well", "raw_value", "controls_at_0", "controls_at_100")
"""The columns after those, if the experiment has plates. They have no role either."""
_LIKE_A_FORMULA = re.compile(r"'*\s*[-=+@＝＋－＠]|'*[\t\r\n]")


def run_key(experiment: Experiment, number: int) -> str:
    return key_of(experiment.pk, experiment.seed, experiment.created_at, number)


def key_of(experiment_id: int, seed: int, created_at: datetime, number: int) -> str:
    """Return the key that tells a run from those with its number in other experiments and on other servers.

    The letters at both ends keep a spreadsheet from taking it for a number, or counting it up.
    """
    identity = f"{experiment_id} {seed} {int(created_at.timestamp())} {number}"
    return f"k{hashlib.sha256(identity.encode()).hexdigest()[:10]}k"


def export_column(grid: Grid, name: str) -> int | None:
    """Return the column with this heading of our exports, if the table has it. Such a column needs no role."""
    return next((column for column, each in enumerate(grid.headings) if each.key == heading_key(name)), None)


def export_only_headings(grid: Grid) -> tuple[str, ...]:
    """Return the headings that need no role in this export. A lone `batch` or `plate` is the lab's own column."""
    groups = {SHARED_STEP: LAST_COLUMNS, PLATE_COLUMNS[-1]: PLATE_COLUMNS}
    present = [group for mark, group in groups.items() if export_column(grid, mark) is not None]
    return (*EXPORT_ONLY, *chain(*present))


def has_export_mark(grid: Grid) -> bool:
    return export_column(grid, "oofa_format") is not None


def is_like_a_formula(text: str) -> bool:
    return bool(_LIKE_A_FORMULA.match(text))


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{text}" if is_like_a_formula(text) else text


def unguard(text: str) -> str:
    """Remove the apostrophe that `guard` added."""
    return text[1:] if text.startswith("'") and is_like_a_formula(text) else text
