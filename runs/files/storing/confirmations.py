"""The roles that a person gave or confirmed, kept so that a strict import asks only once."""

import hashlib
import json
from collections.abc import Iterable, Sequence

from designs.models import Experiment
from runs.files.roles import IGNORE
from runs.files.storing.memory import MOST_KEPT, column_labels, headings_key
from runs.files.tables.grids import Grid
from runs.models import ConfirmedRoles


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
    if not (new and grid.header):
        return
    key, merged = _key(experiment, grid), _confirmed_roles(experiment, grid) | new
    kept = ConfirmedRoles.objects.filter(experiment=experiment)
    kept.filter(key=key).delete()
    kept.create(experiment=experiment, key=key, roles=merged)
    kept.filter(pk__in=list(kept.order_by("-pk").values_list("pk", flat=True)[MOST_KEPT:])).delete()


def _confirmed_roles(experiment: Experiment, grid: Grid) -> dict[str, str]:
    kept = ConfirmedRoles.objects.filter(experiment=experiment, key=_key(experiment, grid)).first()
    if kept is None:
        return {}
    renamed = {f"position:{former}": f"position:{name}" for former, name in experiment.former_names.items()}
    return {label: renamed.get(role, role) for label, role in kept.roles.items()}


def _key(experiment: Experiment, grid: Grid) -> str:
    """Return a digest of the headings and of the quantities that the experiment records.

    A confirmation lapses when those change: the response may now be another column, or an ignored column may
    now be wanted.
    """
    quantities = [
        [experiment.response_name, experiment.response_unit, experiment.kind],
        sorted([each.name, each.unit] for each in experiment.variable_list),
        sorted([each.name, each.unit, each.kind] for each in experiment.other_list),
    ]
    return hashlib.sha256(json.dumps([headings_key(grid), quantities]).encode()).hexdigest()
