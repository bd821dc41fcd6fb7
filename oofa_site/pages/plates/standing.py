"""How far each plate of an experiment has come."""

from collections.abc import Iterable
from dataclasses import dataclass

from django.db.models import Count, Q, QuerySet

from designs.models import Experiment
from runs.models import Plate, Run


@dataclass(frozen=True)
class Standing:
    plate: Plate
    waiting: int
    measured: int
    withdrawn: int

    @property
    def label(self) -> str:
        if self.waiting:
            return "Partly read" if self.measured else "Waiting"
        return "Read" if self.measured else "Closed"

    @property
    def look(self) -> str:
        """The CSS class of its badge."""
        return "pending" if self.waiting else "measured" if self.measured else ""


def standings(plates: QuerySet[Plate]) -> list[Standing]:
    """Return the standing of each of these plates, the oldest first."""
    counts = {
        status.value: Count("runs", filter=Q(runs__status=status))
        for status in (Run.Status.PENDING, Run.Status.MEASURED, Run.Status.WITHDRAWN)
    }
    found = {pk: numbers for pk, *numbers in plates.annotate(**counts).values_list("pk", *counts)}
    return [Standing(plate, *found[plate.pk]) for plate in plates.filter(pk__in=found).order_by("number")]


def waiting_plates(experiment: Experiment, runs: Iterable[Run]) -> list[Standing]:
    """Return the standing of each plate on which any of these runs is waiting."""
    ids = {run.plate_id for run in runs if run.plate_id and run.status == Run.Status.PENDING}
    return standings(experiment.plates.filter(pk__in=ids)) if ids else []
