"""Laying waiting runs out on plates, and changing a plate's settings."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import Any

from django.core.exceptions import ValidationError

from accounts.access import require
from accounts.models import Role, User
from designs.drafts import problems_as_validation_errors
from designs.fields import from_json
from designs.models import Experiment
from designs.planning.names import find_factors, name_key
from runs.models import Control, EventType, Plate, Run
from runs.plates.describing import plate_settings, runs_on
from runs.plates.filling import by_shared_values, share_out
from runs.plates.layout import lay_out, usable_wells
from runs.queries import pending_runs, runs_of
from runs.services.change import Change, changing
from runs.services.plate_exclusions import exclude_wells

MAX_PLATES_AT_ONCE = 100
FIXED = ("wells", "edge", "controls", "runs")
"""The settings that make the layout, and so cannot change."""


def lay_out_plates(
    user: User,
    experiment: Experiment,
    *,
    runs: Sequence[int] | None = None,
    split: bool = False,
    **settings: Any,
) -> list[Plate]:
    """Put the runs with these ids, or else all pending runs that are on no plate, on a new plate.

    With `split`, they may fill several plates with the same settings.
    """
    require(user, experiment.project_id, Role.TECHNICIAN)
    with changing(experiment, user) as change:
        settings["controls"] = _checked_controls(experiment, settings.get("controls", ()))
        settings["volumes"] = _checked_volumes(experiment, settings.get("volumes", {}))
        name, model = settings.pop("name", ""), Plate(experiment=experiment, **settings)
        first = experiment.plates.count() + 1
        shares = _shares(model, _chosen_runs(experiment, runs), [experiment.seed, first], split=split)
        names = _free_names(experiment, name, first, is_single=len(shares) == 1)
        return [
            _add_plate(change, Plate(experiment=experiment, number=number, name=name, **settings), share)
            for number, name, share in zip(count(first), names, shares)
        ]


def update_plate(
    user: User, plate: Plate, *, excluded: Mapping[str, str | None] | None = None, **changes: Any
) -> list[str]:
    """Change a plate's settings in place, leave wells out or take controls back, and return any warnings."""
    role = require(user, plate.experiment.project_id, Role.TECHNICIAN)
    with changing(plate.experiment, user) as change:
        reload_plate(plate)
        _check_layout_stays(plate, {name: changes.pop(name) for name in FIXED if name in changes})
        if "volumes" in changes:
            changes["volumes"] = _checked_volumes(plate.experiment, changes["volumes"])
        if "name" in changes:
            changes["name"] = " ".join(changes["name"].split())
        if after := {name: value for name, value in changes.items() if value != getattr(plate, name)}:
            before = {name: getattr(plate, name) for name in after}
            if "name" in after:
                _rename_block(change, plate, after["name"])
            vars(plate).update(after)
            plate.save(update_fields=list(after))
            change.log(EventType.PLATE_UPDATED, None, before, {**plate.reference, **after})
        return exclude_wells(change, role, plate, runs_on(plate), excluded or {})


def reload_plate(plate: Plate) -> None:
    """Read a plate's own fields again, once its experiment is locked."""
    plate.refresh_from_db(fields=[field.name for field in Plate._meta.fields if not field.is_relation])


def unplaced_runs(experiment: Experiment) -> list[Run]:
    """Return the pending runs that are on no plate."""
    return list(pending_runs(experiment).filter(plate=None))


def _chosen_runs(experiment: Experiment, ids: Sequence[int] | None) -> list[Run]:
    if ids is None:
        if runs := unplaced_runs(experiment):
            return runs
        raise ValidationError({"runs": "No run is waiting for a plate."})
    found = runs_of(experiment).select_related("plate").in_bulk(ids)
    if len(set(ids)) < len(ids):
        raise ValidationError({"runs": "A run is named twice."})
    for id in ids:
        if (run := found.get(id)) is None:
            raise ValidationError({"runs": f"This experiment has no run with id {id}."})
        if run.plate:
            raise ValidationError({"runs": f"Run {run.number} is in well {run.well} of {run.plate} already."})
        if run.status != Run.Status.PENDING:
            raise ValidationError(
                {"runs": f"Run {run.number} is {run.status}. Only pending runs are laid out."}
            )
    return sorted(found.values(), key=lambda run: run.number)


def _shares(plate: Plate, runs: list[Run], seed: Sequence[int], *, split: bool) -> list[list[Run]]:
    """Return the runs of each new plate. Raises `ValidationError` if they need more plates than is allowed."""
    usable, controls = usable_wells(plate.wells, plate.edge), sum(one.wells for one in plate.controls)
    if not usable:
        raise ValidationError({"edge": f"An edge of {plate.edge} leaves none of the {plate.wells} wells."})
    if (room := usable - controls) < 1:
        message = f"The controls take {controls} wells, which leaves none of the {usable} for a run."
        raise ValidationError({"controls": message})
    groups = by_shared_values(plate.experiment, runs)
    shares = [share for group in groups for share in share_out(group, room, seed)]
    if len(shares) > 1 and not split:
        cause = f"There are more runs than wells: {len(runs)} runs, and {room} wells that are free for them."
        if len(runs) <= room:
            cause = "These runs differ in a value that a whole plate shares."
        raise ValidationError(
            {"runs": f"{cause} Choose fewer `runs`, or send `split` to fill several plates."}
        )
    if len(shares) > MAX_PLATES_AT_ONCE:
        message = f"These runs would fill {len(shares)} plates, and the most at once is {MAX_PLATES_AT_ONCE}."
        raise ValidationError({"wells": message})
    return shares


def _free_names(experiment: Experiment, name: str, first: int, *, is_single: bool) -> Iterator[str]:
    """Return names for new plates. A name that is made up here is no block's, or two plates would count as one."""
    name, taken = " ".join(name.split()), set(map(name_key, experiment.plates.values_list("name", flat=True)))
    if name and is_single:
        if name_key(name) in taken:
            raise ValidationError({"name": f"This experiment has a plate called '{name}' already."})
        return iter([name])
    taken |= set(map(name_key, experiment.runs.values_list("block", flat=True).distinct()))
    numbered = (f"{name[:90] or 'Plate'} {number}" for number in count(1 if name else first))
    return (one for one in numbered if name_key(one) not in taken)


def _add_plate(change: Change, plate: Plate, runs: Sequence[Run]) -> Plate:
    assert change.actor is not None
    controls = [control.name for control in plate.controls for _ in range(control.wells)]
    seed = [change.experiment.seed, plate.number]
    wells, control_wells = lay_out(plate.wells, plate.edge, [run.recipe for run in runs], controls, seed)
    plate.control_wells = dict(zip(control_wells, controls, strict=True))
    plate.created_by, plate.created_at = change.actor, change.now
    plate.save()
    for run, well in zip(runs, wells, strict=True):
        run.well = well
    Run.objects.bulk_update(runs, ["well"], batch_size=100)
    Run.objects.filter(pk__in=[run.pk for run in runs]).update(plate=plate, block=plate.name)
    layout = {run.well: run.number for run in runs} | plate.control_wells
    change.log(EventType.PLATE_CREATED, after={**plate.reference, **plate_settings(plate), "layout": layout})
    return plate


def _checked_controls(experiment: Experiment, given: Sequence[Mapping[str, Any]]) -> list[Control]:
    controls = [from_json(Control, one) for one in given]
    if len({name_key(control.name) for control in controls}) < len(controls):
        raise ValidationError({"controls": "Two controls have the same name."})
    percents = {control.percent for control in controls}
    if 0 in percents and 100 not in percents:
        raise ValidationError({"controls": "A control at 0 percent needs another one at 100 percent."})
    if 100 in percents and experiment.kind == "pass_fail":
        raise ValidationError({"controls": "A pass or a fail cannot be a percent of control."})
    return controls


def _checked_volumes(experiment: Experiment, given: Mapping[str, float]) -> dict[str, float]:
    """Return the volumes by the factors' present names."""
    names = list(experiment.positions)
    with problems_as_validation_errors():
        found = [find_factors(names, experiment.current_names([name]), "volumes")[0] for name in given]
    if len(set(found)) < len(found):
        raise ValidationError({"volumes": "A factor is named twice."})
    return {names[index]: volume for index, volume in zip(found, given.values(), strict=True)}


def _check_layout_stays(plate: Plate, sent: dict[str, Any]) -> None:
    """Refuse another value for a setting that made the layout. A client may send the present one back."""
    for name, value in sent.items():
        if name == "runs":
            is_same = set(value) == set(plate.runs.values_list("pk", flat=True))
        elif name == "controls":
            is_same = [from_json(Control, one) for one in value] == plate.controls
        else:
            is_same = value == getattr(plate, name)
        if not is_same:
            raise ValidationError({name: "A layout never moves, since the plate may have been filled by it."})


def _rename_block(change: Change, plate: Plate, name: str) -> None:
    experiment = change.experiment
    others = [
        *experiment.plates.exclude(pk=plate.pk).values_list("name", flat=True),
        *experiment.runs.exclude(block=plate.name).values_list("block", flat=True).distinct(),
    ]
    if name_key(name) in map(name_key, others):
        raise ValidationError({"name": f"This experiment has a plate or a block called '{name}' already."})
    experiment.runs.filter(block=plate.name).update(block=name)
    if plate.runs.exclude(value=None).exists():
        change.request_plan()  # since the analysis names its blocks
