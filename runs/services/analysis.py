"""Analyses and predictions. A small experiment is fitted on request, a large one in the background."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

from django.db import transaction
from django.utils import timezone

from designs import planning
from designs.drafts import problems_as_validation_errors
from designs.models import Experiment
from runs.jobs import doorbell
from runs.models import StoredAnalysis
from runs.queries import load_history, load_numbered_history

QUICK_FACTORS = 12
QUICK_RUNS = 150


@dataclass(frozen=True)
class Report:
    state: Literal["ready", "computing", "error"]
    data: dict[str, Any] | None
    """`planning.report.Analysis` as a dict, whose readings have `run_number` for `index`.

    Unless the state is `ready`, it is an older analysis or None.
    """
    cause: str | None = None


def current_analysis(experiment: Experiment) -> Report:
    stored = StoredAnalysis.objects.filter(pk=experiment.pk).first()
    if stored and (stored.revision, stored.planner_version) == (experiment.state.revision, planning.VERSION):
        return Report("ready", stored.data)
    if stored and stored.error and stored.busy_until and stored.busy_until > timezone.now():
        return Report("error", stored.data, stored.error)
    if _is_quick(experiment):
        return Report("ready", renew_analysis(experiment.pk))
    if not (stored and stored.waiting and not stored.error):
        with transaction.atomic():
            stored, _ = StoredAnalysis.objects.select_for_update().get_or_create(pk=experiment.pk)
            stored.request()
            stored.save()
            doorbell.ring(doorbell.ANALYSE, experiment.pk)
    return Report("computing", stored.data)


def renew_analysis(experiment_id: int) -> dict[str, Any]:
    # Read before the history, so that a write in between leaves the analysis marked as old.
    experiment = Experiment.objects.select_related("state").get(pk=experiment_id)
    # A design's efficiency counts pending runs, which the awaited plan will add without a new revision.
    awaits_design = experiment.strategy == "fixed_design" and experiment.state.waiting
    revision = None if awaits_design else experiment.state.revision
    history, numbers = load_numbered_history(experiment)
    data = asdict(planning.analyse(experiment.problem(), history))
    for reading in data["readings"]:
        reading["run_number"] = numbers[reading.pop("index")]
    with transaction.atomic():
        stored, _ = StoredAnalysis.objects.select_for_update().get_or_create(pk=experiment_id)
        stored.revision, stored.planner_version, stored.data = revision, planning.VERSION, data
        stored.release(done=True)
        stored.save()
    return data


@problems_as_validation_errors()
def predict_orders(experiment: Experiment, orders: Sequence[Sequence[str]]) -> list[dict[str, Any]] | None:
    """An estimate and an interval for each order, or None while a large experiment's first fit is running."""
    problem = experiment.problem()
    parsed = [
        planning.parse_order(problem, names, f"orders[{place}]", full=True)
        for place, names in enumerate(orders)
    ]
    report = current_analysis(experiment)
    if report.state == "error":
        raise planning.ProblemError("orders", f"The model could not be fitted: {report.cause}")
    fit = report.data and report.data["fit"]
    if report.state == "computing" and not fit:
        return None
    return [
        asdict(row) for row in planning.predict(problem, load_history(experiment), parsed, fit=fit or None)
    ]


def _is_quick(experiment: Experiment) -> bool:
    return len(experiment.factor_list) <= QUICK_FACTORS and experiment.state.measured <= QUICK_RUNS
