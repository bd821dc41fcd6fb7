"""Why an experiment has more runs than its budget."""

from django.db.models import Count, Q

from designs.models import Experiment
from runs.models import EventType, Run


def is_beyond_budget(experiment: Experiment) -> bool:
    return experiment.state.measured + experiment.state.pending > experiment.max_runs


def beyond_budget(experiment: Experiment) -> str:
    """Say how the measured and waiting runs come to exceed the budget, or nothing if they do not."""
    if not is_beyond_budget(experiment):
        return ""
    confirming = Q(confirmation__isnull=False) | Q(stage="confirm")
    counts = experiment.runs.filter(status__in=(Run.Status.MEASURED, Run.Status.PENDING)).aggregate(
        all=Count("pk"),
        confirming=Count("pk", filter=confirming),
        own=Count("pk", filter=Q(stage="manual", planned_order__isnull=True, confirmation=None)),
    )
    causes = [
        f"{counts[key]} {words}"
        for key, words in (("confirming", "to confirm the result"), ("own", "of the lab's own"))
        if counts[key]
    ]
    limit = f"The budget of {experiment.max_runs}"
    if counts["all"] - counts["confirming"] - counts["own"] > experiment.max_runs:
        if _was_lowered(experiment):
            limit = f"The budget was lowered to {experiment.max_runs} after more had been planned"
            return f"{limit}. The runs also include {' and '.join(causes)}." if causes else f"{limit}."
        causes.append("some that were done after they had been withdrawn")
    return f"{limit} limits only the planner. The runs include {' and '.join(causes)}."


def _was_lowered(experiment: Experiment) -> bool:
    amendments = experiment.events.filter(type=EventType.EXPERIMENT_UPDATED, before__has_key="max_runs")
    return any(event.before["max_runs"] > experiment.max_runs for event in amendments)
