"""Leaving wells of a plate out. A run's well voids its run, and a control's well recomputes the plate."""

from collections.abc import Mapping, Sequence

from django.core.exceptions import ValidationError

from accounts.models import Role
from runs.files.errors import FileRefused
from runs.files.numbers import Response
from runs.models import EventType, Plate, PlateRead, Run
from runs.plates.controls import control_scale
from runs.plates.signals import Signals
from runs.plates.wells import in_sequence, parse_well, wells_named
from runs.services.change import Change
from runs.services.corrections import Replacement, replace_responses
from runs.services.outcomes import Outcome
from runs.services.plate_responses import check_responses, replace_on_plate, stored_response


def exclude_wells(
    change: Change, role: Role, plate: Plate, runs: Sequence[Run], reasons: Mapping[str, str | None]
) -> list[str]:
    """Leave out each of these wells for its reason, or count a control again if that is None. Return any warnings.

    `runs` are those on the plate. They and the plate are changed in place.
    """
    by_well = {run.well: run for run in runs}
    changes = _changes(plate, by_well, reasons)
    if not changes:
        return []
    before = {well: plate.excluded.get(well) for well in changes}
    plate.excluded = {well: reason for well, reason in (plate.excluded | changes).items() if reason}
    plate.save(update_fields=["excluded"])
    change.log(EventType.PLATE_UPDATED, None, {"excluded": before}, {**plate.reference, "excluded": changes})
    for reason in dict.fromkeys(changes.values()):
        left_out = [by_well[well] for well in changes if well in by_well and changes[well] == reason]
        voids = [Replacement(run, Outcome(None, block=run.block), {}) for run in left_out if _counts(run)]
        replace_responses(change, role, voids, f"Its well was left out: {reason}")
    controls = [well for well in in_sequence(changes) if well in plate.control_wells]
    why = " ".join(
        f"The control in {well} was left out: {changes[well]}"
        if changes[well]
        else f"The control in {well} counts again."
        for well in controls
    )
    reads = plate.reads.filter(is_percent=True) if controls else []
    try:
        return [warning for read in reads for warning in _recompute(change, role, plate, read, by_well, why)]
    except FileRefused as refused:
        raise ValidationError({"excluded": str(refused)}) from None


def _counts(run: Run) -> bool:
    """Return whether a run has a response, or is still expected to get one."""
    return run.status in (Run.Status.MEASURED, Run.Status.PENDING)


def _changes(
    plate: Plate, runs: Mapping[str, Run], reasons: Mapping[str, str | None]
) -> dict[str, str | None]:
    """Return those of the reasons that are news, by the usual names of their wells. Raises `ValidationError`."""
    changes = {}
    for name, reason in reasons.items():
        well = parse_well(name) or name
        if well not in runs and well not in plate.control_wells:
            raise ValidationError({"excluded": f"{plate} has no run or control in a well '{name}'."})
        if reason is not None and not reason.strip():
            raise ValidationError({"excluded": f"Say why well {well} is left out, for the audit trail."})
        if reason is None and well in runs and well in plate.excluded:
            message = f"Leaving out well {well} voided run {runs[well].number}, which cannot be undone."
            raise ValidationError({"excluded": f"{message} Add its response as another run."})
        if (reason is None) == (well in plate.excluded):
            changes[well] = reason and reason.strip()
    return changes


def _recompute(
    change: Change, role: Role, plate: Plate, read: PlateRead, runs: Mapping[str, Run], reason: str
) -> list[str]:
    """Work out a read's percents again by the controls that count now. A response that a person corrected stays."""
    if not read.responses:
        return []
    signals = Signals(read.values, read.words)
    scale = control_scale(plate, signals)
    now = {well: stored_response(runs[well], read.response) for well in read.responses}
    as_read = [well for well, stored in now.items() if stored == Response(*read.responses[well])]
    new = {well: scale.percent(signals.known[well]) for well in as_read}
    changed = {well: response for well, response in new.items() if response != now[well]}
    check_responses(change.experiment, read.response, changed)
    replace_on_plate(change, role, read.response, {runs[well]: one for well, one in changed.items()}, reason)
    read.responses |= changed
    vars(read).update(scale.described())
    read.save()
    if by_hand := [well for well, stored in now.items() if stored and well not in new]:
        return [f"A person had corrected {wells_named(by_hand)}, and those values were not recomputed."]
    return []
