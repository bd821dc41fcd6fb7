"""Registering webhooks, and sending a delivery again."""

import base64
import secrets
from collections.abc import Sequence
from typing import Any
from urllib.parse import urlsplit

from django.core.exceptions import ValidationError
from django.utils import timezone

from accounts.access import require
from accounts.models import Project, Role, User
from runs.audit import audited_transaction, write_events
from runs.models import Delivery, Event, EventType, Webhook
from runs.webhooks.transport import parse_target

DEFAULT_EVENTS = (
    EventType.RUN_PROPOSED,
    EventType.RESPONSE_RECORDED,
    EventType.RESPONSE_CORRECTED,
    EventType.EXPERIMENT_FINISHED,
)


@audited_transaction()
def create_webhook(
    user: User, project: Project, url: str, events: Sequence[str] = DEFAULT_EVENTS, active: bool = True
) -> Webhook:
    secret = "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()
    webhook = Webhook(project=project, url=url, events=list(events), active=active, secret=secret)
    return _save(user, webhook, before=None)


@audited_transaction()
def update_webhook(user: User, webhook: Webhook, **fields: Any) -> Webhook:
    webhook = Webhook.objects.select_for_update(no_key=True).get(pk=webhook.pk)
    before = _audited(webhook)
    for name, value in fields.items():
        setattr(webhook, name, value)
    webhook.active = webhook.active and webhook.deleted_at is None
    webhook.quiet_until = None
    return _save(user, webhook, before)


@audited_transaction()
def disable_webhook(webhook: Webhook, reason: str) -> None:
    """Switch a webhook off at its receiver's wish, unless it has been given another receiver meanwhile."""
    if Webhook.objects.filter(pk=webhook.pk, url=webhook.url, active=True).update(active=False):
        before = _audited(webhook)
        _log(None, webhook, before, {**before, "active": False}, reason)


@audited_transaction()
def delete_webhook(user: User, webhook: Webhook) -> None:
    """Mark a webhook as deleted. Its row stays, since its deliveries are a record of what left the service."""
    update_webhook(user, webhook, deleted_at=timezone.now())
    unsent = Delivery.objects.filter(webhook=webhook, status=Delivery.Status.PENDING)
    unsent.update(status=Delivery.Status.FAILED, next_attempt_at=None, error="The webhook was deleted.")


def resend(user: User, delivery: Delivery) -> Delivery:
    require(user, delivery.webhook.project_id, Role.PI)
    delivery.status, delivery.attempts, delivery.next_attempt_at = Delivery.Status.PENDING, 0, timezone.now()
    delivery.save(update_fields=["status", "attempts", "next_attempt_at"])
    Webhook.objects.filter(pk=delivery.webhook_id).update(quiet_until=None)
    return delivery


def _save(user: User, webhook: Webhook, before: dict[str, Any] | None) -> Webhook:
    require(user, webhook.project_id, Role.PI)
    try:
        parse_target(webhook.url)
    except ValueError as error:
        raise ValidationError({"url": f"This URL cannot be called: {error}."}) from None
    webhook.save()
    _log(user, webhook, before, None if webhook.deleted_at else _audited(webhook))
    return webhook


def _log(
    user: User | None,
    webhook: Webhook,
    before: dict[str, Any] | None,
    after: dict[str, Any] | None,
    reason: str = "",
) -> None:
    details = {"before": before, "after": after, "reason": reason}
    write_events(
        [Event(project_id=webhook.project_id, type=EventType.WEBHOOK_CHANGED, actor=user, **details)]
    )


def _audited(webhook: Webhook) -> dict[str, Any]:
    # The host only: some receivers keep a secret in the path.
    return {
        "id": webhook.pk,
        "host": urlsplit(webhook.url).netloc,
        "events": webhook.events,
        "active": webhook.active,
    }
