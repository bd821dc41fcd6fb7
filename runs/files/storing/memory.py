"""The roles that somebody chose, kept for the experiment's next file with those headings."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from designs.models import Experiment
from designs.planning.names import name_key
from runs.files.options import Meanings
from runs.files.roles import IGNORE
from runs.files.tables.grids import Grid
from runs.models import RememberedRoles

MOST_KEPT = 20


@dataclass(frozen=True)
class Choice:
    key: str
    columns: list[dict[str, Any]]
    words: Meanings


@dataclass(frozen=True)
class Recalled:
    roles: list[str]
    unseen: list[int]
    """Columns that were empty or not there, so that nobody has said what they hold."""
    vouched_for: list[int]
    """Somebody said that the run numbers are ours, although columns such as these might describe an order."""
    words: Meanings


class Memory:
    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        self.kept = {each.key: each for each in RememberedRoles.objects.filter(experiment=experiment)}

    def knows(self, grid: Grid) -> bool:
        return headings_key(grid) in self.kept

    def recall(self, grid: Grid) -> Recalled | None:
        """Columns may have moved, but for steps: their place is all that says which is first."""
        if (kept := self.kept.get(headings_key(grid))) is None:
            return None
        labels = column_labels(grid)
        was = {column["label"]: column for column in kept.columns}
        now = [was.get(label, {"role": IGNORE, "seen": False}) for label in labels]
        steps = [label for label, column in zip(labels, now, strict=True) if column["role"] == "step"]
        if steps != [label for label, column in was.items() if column["role"] == "step"][: len(steps)]:
            return None
        return Recalled(
            [column["role"] for column in now],
            [place for place, column in enumerate(now) if not column["seen"]],
            [place for place, column in enumerate(now) if column.get("vouched_for")],
            kept.words,
        )


def choice_of(grid: Grid, roles: Sequence[str], words: Meanings, vouches: bool) -> Choice | None:
    """None for a table without headings, by which no later one could be known."""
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
    kept = RememberedRoles.objects.filter(experiment=experiment)
    kept.filter(key=choice.key).delete()
    kept.create(experiment=experiment, **vars(choice))
    kept.filter(pk__in=list(kept.order_by("-pk").values_list("pk", flat=True)[MOST_KEPT:])).delete()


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
