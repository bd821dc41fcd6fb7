"""Analyses. A small experiment is fitted on request if a slot is free, any other in the background."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from itertools import chain
from typing import Any, Literal

from django.db import transaction
from django.utils import timezone

from designs import planning
from designs.models import Experiment
from runs.errors import NotYet
from runs.history.digests import store_digest
from runs.jobs import doorbell
from runs.jobs.sizes import Size, compute, size_of
from runs.models import StoredAnalysis
from runs.queries import load_numbered_history
from runs.services.slots import slot

State = Literal["ready", "computing", "error"]


@dataclass(frozen=True)
class Report:
    state: State
    data: dict[str, Any] | None
    """`planning.report.Analysis` as a dict, whose readings and trade-offs have `run_number` for `index`.

    Unless the state is `ready`, it is an older analysis or None.
    """
    cause: str | None = None


def current_analysis(experiment: Experiment) -> Report:
    state, stored = ensure_analysis(experiment)
    # Another version's analysis may have another shape, and one from before an amendment answers another question.
    is_amended = state != "ready" and (stored.revision or 0) < experiment.state.amended_at_revision
    data = stored.data if stored.planner_version == planning.VERSION and not is_amended else None
    return Report(state, data, stored.error if state == "error" else None)


def explains(
    experiment: Experiment, best_orders: Sequence[Mapping[str, Any]], result: Mapping[str, Any]
) -> bool:
    """Return whether an analysis is about the result. A schedule picks its own without a model, and may differ."""
    if result["interval"] is not None and result["chance_better"] is not None:
        return True
    leader = next((row for row in best_orders if row["runs"]), None)
    return leader is not None and experiment.are_alike(leader, result)


def ensure_analysis(experiment: Experiment) -> tuple[State, StoredAnalysis]:
    """Renew an old analysis, or ask for that. Its `data`, which may be megabytes, is loaded only when read."""
    rows = StoredAnalysis.objects.defer("data")
    stored = rows.filter(pk=experiment.pk).first()
    if stored and (stored.revision, stored.planner_version) == (experiment.state.revision, planning.VERSION):
        return "ready", stored
    if stored and stored.error and stored.busy_until and stored.busy_until > timezone.now():
        return "error", stored
    if size_of(experiment) is Size.SMALL:
        with suppress(NotYet), slot(Size.SMALL):
            return "ready", renew_analysis(experiment.pk)
    if not (stored and stored.waiting and not stored.error):
        stored = request_analysis(experiment.pk)
    return "computing", stored


@transaction.atomic
def request_analysis(experiment_id: int) -> StoredAnalysis:
    """Have the experiment analysed in the background."""
    stored, _ = StoredAnalysis.objects.defer("data").select_for_update().get_or_create(pk=experiment_id)
    stored.request()
    stored.save()
    doorbell.ring(doorbell.ANALYSE, experiment_id)
    return stored


def renew_analysis(experiment_id: int) -> StoredAnalysis:
    # Read before the history, so that a write in between leaves the analysis marked as old.
    experiment = Experiment.objects.select_related("state").get(pk=experiment_id)
    # A design's efficiency counts pending runs, which the awaited plan will add without a new revision.
    awaits_design = experiment.strategy == "fixed_design" and experiment.state.waiting
    revision = None if awaits_design else experiment.state.revision
    history, numbers = load_numbered_history(experiment)
    data = asdict(compute(planning.analyse, experiment.problem(), history))
    data["measured"] = len(history.measured)
    for point in chain(data["readings"], *(trade_off["points"] for trade_off in data["trade_offs"])):
        point["run_number"] = numbers[point.pop("index")]
    with transaction.atomic():
        stored, _ = StoredAnalysis.objects.select_for_update().get_or_create(pk=experiment_id)
        stored.revision, stored.planner_version, stored.data = revision, planning.VERSION, data
        stored.release(done=True)
        stored.save()
        store_digest(experiment, stored)
    return stored
