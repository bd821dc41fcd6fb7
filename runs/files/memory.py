"""What people said about earlier files, kept for the experiment's next file with the same headings.

Remembered roles decide how that file is read. Confirmed roles only let a strict import go ahead without asking again.
"""

import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from django.db.models import QuerySet

from designs.models import Experiment
from designs.planning.names import name_key
from runs.files.roles import IGNORE
from runs.files.tables.grids import Grid
from runs.files.vocabulary import Meanings
from runs.models import ConfirmedRoles, RememberedRoles

MOST_KEPT = 20


@dataclass(frozen=True)
class Choice:
    """The roles and meanings that somebody chose, in the form in which they are stored."""

    key: str
    columns: list[dict[str, Any]]
    words: Meanings


@dataclass(frozen=True)
class Recalled:
    roles: list[str]
    unseen: list[int]
    """The columns that were empty or absent, so that nobody has said what they hold."""
    vouched_for: list[int]
    """The columns that might describe an order, beside which somebody said that the run numbers are ours."""
    words: Meanings


class Memory:
    """The choices that are remembered for one experiment."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        self.kept = {each.key: each for each in RememberedRoles.objects.filter(experiment=experiment)}

    def knows(self, grid: Grid) -> bool:
        return headings_key(grid) in self.kept

    def recall(self, grid: Grid) -> Recalled | None:
        """Return what was chosen for a table with these headings, if anything.

        The roles still apply if the columns are rearranged, except step columns, whose sequence is the order.
        """
        if (kept := self.kept.get(headings_key(grid))) is None:
            return None
        earlier = {column["label"]: column for column in kept.columns}
        columns = [earlier.get(label, {"role": IGNORE, "seen": False}) for label in column_labels(grid)]
        steps = _step_labels(columns)
        if steps != _step_labels(earlier.values())[: len(steps)]:
            return None
        return Recalled(
            roles=[column["role"] for column in columns],
            unseen=[place for place, column in enumerate(columns) if not column["seen"]],
            vouched_for=[place for place, column in enumerate(columns) if column.get("vouched_for")],
            words=kept.words,
        )


def _step_labels(columns: Iterable[dict[str, Any]]) -> list[str]:
    return [column["label"] for column in columns if column["role"] == "step"]


def choice_of(grid: Grid, roles: Sequence[str], words: Meanings, vouches: bool) -> Choice | None:
    """Return what to remember of a table, or None if it has no headings by which a later one could be known."""
    columns = [
        {
            "label": label,
            "role": role,
            "seen": place in grid.filled,
            "vouched_for": vouches and place in grid.filled,
        }
        for place, (label, role) in enumerate(zip(column_labels(grid), roles, strict=True))
        if role != IGNORE or place in grid.filled
    ]
    return Choice(headings_key(grid), columns, words) if grid.header else None


def remember(experiment: Experiment, choice: Choice) -> None:
    _keep(RememberedRoles.objects.all(), experiment, **vars(choice))


def _keep(records: QuerySet, experiment: Experiment, key: str, **fields: Any) -> None:
    """Store a record in place of any with its key, and drop all but the experiment's `MOST_KEPT` newest."""
    kept = records.filter(experiment=experiment)
    kept.filter(key=key).delete()
    kept.create(experiment=experiment, key=key, **fields)
    kept.filter(pk__in=list(kept.order_by("-pk").values_list("pk", flat=True)[MOST_KEPT:])).delete()


def confirmed_columns(experiment: Experiment, grid: Grid, roles: Sequence[str]) -> set[int]:
    """Return the columns whose present role a person confirmed for an earlier file with these headings."""
    confirmed = _confirmed_roles(experiment, grid)
    return {
        column for column, label in enumerate(column_labels(grid)) if confirmed.get(label) == roles[column]
    }


def confirm(experiment: Experiment, grid: Grid, roles: Sequence[str], columns: Iterable[int]) -> None:
    """Add the roles of these columns to those that are confirmed for the grid's headings.

    To ignore an empty column says nothing about what it may hold later, so that is not kept. Nor is anything
    kept for a table without a header, since a later one could not be recognised.
    """
    labels = column_labels(grid)
    new = {labels[each]: roles[each] for each in columns if roles[each] != IGNORE or grid.holds_data(each)}
    if new and grid.header:
        merged = _confirmed_roles(experiment, grid) | new
        _keep(ConfirmedRoles.objects.all(), experiment, _confirmation_key(experiment, grid), roles=merged)


def _confirmed_roles(experiment: Experiment, grid: Grid) -> dict[str, str]:
    kept = ConfirmedRoles.objects.filter(
        experiment=experiment, key=_confirmation_key(experiment, grid)
    ).first()
    if kept is None:
        return {}
    renamed = {f"position:{former}": f"position:{name}" for former, name in experiment.former_names.items()}
    return {label: renamed.get(role, role) for label, role in kept.roles.items()}


def _confirmation_key(experiment: Experiment, grid: Grid) -> str:
    """Return a digest of the headings and of the quantities that the experiment records.

    A confirmation lapses when those change: the response may then be another column, or an ignored column may
    be wanted.
    """
    quantities = [
        [experiment.response_name, experiment.response_unit, experiment.kind],
        sorted([each.name, each.unit] for each in experiment.variables),
        sorted([each.name, each.unit, each.kind] for each in experiment.other_responses),
    ]
    return hashlib.sha256(json.dumps([headings_key(grid), quantities]).encode()).hexdigest()


def headings_key(grid: Grid) -> str:
    """Return a digest of the headings, whatever their sequence."""
    headings = sorted(name_key(heading.text) for heading in grid.headings if heading.text)
    return hashlib.sha256(json.dumps(headings).encode()).hexdigest()


def column_labels(grid: Grid) -> list[str]:
    """Return the label by which each column is known in a later file.

    A column without a heading goes by the last one to its left. Equal ones are counted.
    """
    labels: list[str] = []
    counts: dict[str, int] = {}
    heading = ""
    for column in range(grid.width):
        heading = name_key(grid.heading(column).text) or heading
        counts[heading] = counts.get(heading, 0) + 1
        labels.append(f"{heading} {counts[heading]}")
    return labels
