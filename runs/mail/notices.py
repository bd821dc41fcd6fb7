"""Deciding who hears of what has happened in an experiment. One change gives a person one message of each kind."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.utils import timezone

from accounts.models import Notice, User
from designs.models import Experiment
from runs.mail.outbox import send_later
from runs.models import Event, EventType, Mail

STEERING = (
    *(EventType.EXPERIMENT_CREATED, EventType.EXPERIMENT_UPDATED, EventType.RUN_WITHDRAWN),
    *(EventType.EXPERIMENT_STOPPED, EventType.EXPERIMENT_RESUMED),
)
"""What the planner does straight after one of these is the action of whoever steered."""
FAILURES_APART = timedelta(hours=12)
"""Each new response makes a failed plan be tried again, so a failure is told only this often."""


def tell_of_events(experiment: Experiment, events: Sequence[Event]) -> None:
    """Store the notices for the events of one change, which has brought `experiment.state` up to date."""
    if not settings.SENDS_MAIL or experiment.simulated:
        return
    by_type: dict[str, list[Event]] = defaultdict(list)
    for event in events:
        by_type[event.type].append(event)
    if withdrawn := by_type[EventType.RUN_WITHDRAWN]:
        reasons = defaultdict(list)
        for event in withdrawn:
            assert event.run is not None
            reasons[event.reason].append(event.run.number)
        _tell(experiment, Notice.WITHDRAWN, {"reasons": list(reasons.items())}, [withdrawn[0].actor_id])
    proposed = by_type[EventType.RUN_PROPOSED]
    # One run that joins others which are still waiting, as a top-up or a repeat does, is no new batch.
    if len(proposed) > 1 or len(proposed) == experiment.state.pending == 1:
        numbers = [event.run.number for event in proposed if event.run]
        cause = _cause(experiment, proposed[0], after_any_action=len(proposed) == 1)
        _tell(experiment, Notice.BATCH, {"runs": numbers}, [cause])
    for event in by_type[EventType.EXPERIMENT_FINISHED]:
        cause = _cause(experiment, event, after_any_action=False)
        _tell(experiment, Notice.FINISHED, {"basis": event.after["basis"]}, [cause])


def tell_of_failed_planning(experiment: Experiment) -> None:
    if settings.SENDS_MAIL and not experiment.simulated:
        recent = Mail.objects.filter(created_at__gt=timezone.now() - FAILURES_APART, experiment=experiment)
        told = recent.filter(kind=Notice.PLANNING_FAILED).values_list("user", flat=True)
        _tell(experiment, Notice.PLANNING_FAILED, {}, set(told))


def listeners(experiment: Experiment, notice: str) -> list[User]:
    """Return the active members of the experiment's project who have an address and chose to hear of this."""
    members = User.objects.filter(memberships__project=experiment.project_id, is_active=True).exclude(
        email=""
    )
    return [user for user in members if notice in user.notices]


def _cause(experiment: Experiment, event: Event, *, after_any_action: bool) -> int | None:
    """Return the id of the user whose action an event is. The planner's events may follow from the last user's."""
    if event.actor_id:
        return event.actor_id
    last = experiment.events.exclude(actor=None).order_by("-pk").only("type", "actor", "experiment").first()
    return last.actor_id if last and (after_any_action or last.type in STEERING) else None


def _tell(
    experiment: Experiment, notice: Notice, details: dict[str, Any], skipped: Collection[int | None]
) -> None:
    users = [user for user in listeners(experiment, notice) if user.pk not in skipped]
    send_later([Mail(kind=notice, user=user, experiment=experiment, details=details) for user in users])
