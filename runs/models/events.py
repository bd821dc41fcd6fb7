"""The audit trail."""

from typing import Any

from django.db import models
from django.utils import timezone

from accounts.models import Project, User
from designs.fields import JSONField
from designs.models import Experiment
from runs.models.runs import Run


class EventType(models.TextChoices):
    EXPERIMENT_CREATED = "experiment.created"
    EXPERIMENT_UPDATED = "experiment.updated"
    EXPERIMENT_STOPPED = "experiment.stopped"
    EXPERIMENT_RESUMED = "experiment.resumed"
    EXPERIMENT_FINISHED = "experiment.finished"
    EXPERIMENT_REOPENED = "experiment.reopened"
    RUN_PROPOSED = "run.proposed"
    RUN_UPDATED = "run.updated"
    RUN_FAILED = "run.failed"
    RUN_WITHDRAWN = "run.withdrawn"
    RESPONSE_RECORDED = "response.recorded"
    RESPONSE_CORRECTED = "response.corrected"
    RESPONSE_VOIDED = "response.voided"
    CONFIRMATION_QUEUED = "confirmation.queued"
    PLATE_CREATED = "plate.created"
    PLATE_UPDATED = "plate.updated"
    PLATE_READ = "plate.read"
    MEMBER_CHANGED = "member.changed"
    INVITATION_CHANGED = "invitation.changed"
    WEBHOOK_CHANGED = "webhook.changed"


class EventQuerySet(models.QuerySet["Event"]):
    def described(self) -> "EventQuerySet":
        """Return the events with the related rows that `Event.describe` reads."""
        own = ("type", "before", "after", "reason", "created_at")
        related = ("project__slug", "experiment__external_id", "run__number", "actor__username")
        return self.select_related("project", "experiment", "run", "actor").only(*own, *related)


class Event(models.Model):
    """One entry of the audit trail. The database refuses to change or delete it."""

    project = models.ForeignKey(Project, models.PROTECT, related_name="events", db_index=False)
    experiment = models.ForeignKey(
        Experiment, models.PROTECT, null=True, related_name="events", db_index=False
    )
    run = models.ForeignKey(Run, models.PROTECT, null=True, related_name="events")
    type = models.CharField(max_length=40, choices=EventType)
    actor = models.ForeignKey(
        User, models.PROTECT, null=True, related_name="+", help_text="Null for the planner and for commands."
    )
    before = JSONField(null=True)
    after = JSONField(null=True)
    reason = models.TextField(blank=True)
    created_at = models.DateTimeField(default=timezone.now)

    objects = EventQuerySet.as_manager()

    class Meta:
        indexes = [
            models.Index(fields=["project", "id"], name="project_feed"),
            models.Index(fields=["experiment", "id"], name="experiment_trail"),
        ]

    def __str__(self) -> str:
        return self.type

    def describe(self) -> dict[str, Any]:
        """Return the event as the API, webhooks and exports show it."""
        return {
            "id": self.pk,
            "type": self.type,
            "project": self.project.slug,
            "experiment": self.experiment.pk if self.experiment else None,
            "experiment_external_id": (self.experiment and self.experiment.external_id) or None,
            "run": self.run.pk if self.run else None,
            "run_number": self.run.number if self.run else None,
            "actor": self.actor.username if self.actor else None,
            "before": self.before,
            "after": self.after,
            "reason": self.reason,
            "created_at": self.created_at.isoformat().replace("+00:00", "Z"),
        }
