"""What is stored for other systems: webhooks, their deliveries and the keys of retried requests."""

from django.db import models
from django.utils import timezone

from accounts.models import Project, User
from designs.fields import JSONField
from runs.models.events import Event


class Webhook(models.Model):
    project = models.ForeignKey(Project, models.PROTECT, related_name="webhooks")
    url = models.CharField(max_length=2000)
    events = JSONField(help_text="The event types that it is sent.")
    secret = models.CharField(max_length=100)
    active = models.BooleanField(default=True)
    quiet_until = models.DateTimeField(null=True, help_text="As its receiver asked, by Retry-After.")
    created_at = models.DateTimeField(default=timezone.now)
    deleted_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"Webhook {self.pk}"


class Delivery(models.Model):
    """One event on its way to one webhook."""

    class Status(models.TextChoices):
        PENDING = "pending"
        DELIVERED = "delivered"
        FAILED = "failed"

    webhook = models.ForeignKey(Webhook, models.PROTECT, related_name="deliveries")
    event = models.ForeignKey(Event, models.PROTECT, related_name="+")
    message_id = models.CharField(
        max_length=40, help_text="The `webhook-id` header, the same on every attempt."
    )
    status = models.CharField(max_length=20, choices=Status, default=Status.PENDING)
    attempts = models.PositiveSmallIntegerField(default=0)
    next_attempt_at = models.DateTimeField(null=True, default=timezone.now, db_index=True)
    last_attempt_at = models.DateTimeField(null=True)
    response_status = models.PositiveSmallIntegerField(null=True)
    error = models.TextField(blank=True)

    def __str__(self) -> str:
        return self.message_id


class IdempotencyKey(models.Model):
    """The answer to a POST, stored in the transaction of its effect."""

    user = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    key = models.CharField(max_length=255)
    fingerprint = models.CharField(max_length=64)
    status = models.PositiveSmallIntegerField(default=0)
    body = models.TextField(blank=True, help_text="JSON as text, since jsonb would reorder its keys.")
    created_at = models.DateTimeField(default=timezone.now, db_index=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "key"], name="idempotency_key")]

    def __str__(self) -> str:
        return self.key
