"""Sending the deliveries that are due, and scheduling their retries."""

import json
import threading
from collections import defaultdict
from datetime import timedelta
from http import HTTPStatus
from http.client import HTTPException

import standardwebhooks
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.http import parse_http_date

from runs.models import Delivery, Webhook
from runs.services.webhooks import disable_webhook
from runs.webhooks import transport

BACKOFF = [timedelta(seconds=s) for s in (2, 10, 60, 300, 1800, 7200, 18_000, 36_000, 86_400, 86_400)]
LEASE = timedelta(seconds=transport.TIMEOUT + 5)

_SENT = ("webhook", "event__project", "event__experiment", "event__run", "event__actor")
_receivers: defaultdict[int, threading.Lock] = defaultdict(threading.Lock)


def due_deliveries() -> QuerySet[Delivery]:
    now = timezone.now()
    due = Delivery.objects.filter(next_attempt_at__lte=now, webhook__active=True)
    return due.exclude(webhook__quiet_until__gt=now)


def deliver_to(webhook_id: int) -> None:
    """Send one webhook's deliveries, oldest first. It gets one thread, so a slow receiver delays only itself."""
    if not _receivers[webhook_id].acquire(blocking=False):
        return
    try:
        while delivery := due_deliveries().filter(webhook_id=webhook_id).select_related(*_SENT).first():
            _attempt(delivery)
    finally:
        _receivers[webhook_id].release()


def _attempt(delivery: Delivery) -> None:
    """Lease a delivery, send it once, and store the outcome with the time of any retry."""
    now = timezone.now()
    row = Delivery.objects.filter(pk=delivery.pk)
    lease = now + LEASE
    if not row.filter(next_attempt_at=delivery.next_attempt_at).update(next_attempt_at=lease):
        return
    response_status, error, pause = _try_sending(delivery)
    if response_status == HTTPStatus.GONE:
        disable_webhook(delivery.webhook, error)
    elif pause:
        Webhook.objects.filter(pk=delivery.webhook_id, url=delivery.webhook.url).update(
            quiet_until=timezone.now() + pause
        )
    status, retry_at = Delivery.Status.DELIVERED, None
    if error and delivery.attempts < len(BACKOFF):
        status, retry_at = Delivery.Status.PENDING, timezone.now() + max(pause, BACKOFF[delivery.attempts])
    elif error:
        status = Delivery.Status.FAILED
    # The filter matches nothing if somebody asked meanwhile to send the delivery again.
    row.filter(next_attempt_at=lease).update(
        status=status,
        attempts=delivery.attempts + 1,
        last_attempt_at=now,
        next_attempt_at=retry_at,
        response_status=response_status,
        error=error,
    )


def _try_sending(delivery: Delivery) -> tuple[int | None, str, timedelta]:
    """Send a delivery, and return the reply's status, the error if it failed, and the pause that it asks for."""
    try:
        reply = _send(delivery)
    except OSError as failure:
        return None, str(failure) or type(failure).__name__, timedelta()
    except (HTTPException, ValueError) as failure:
        return None, f"No HTTP exchange: {type(failure).__name__}.", timedelta()
    if 200 <= reply.status < 300:
        return reply.status, "", timedelta()
    return reply.status, f"The receiver answered {reply.status}.", _asked_pause(reply.retry_after)


def _asked_pause(retry_after: str) -> timedelta:
    """Return the pause that a Retry-After header asks for in seconds or as a date, or zero if it is unreadable."""
    text = retry_after.strip()
    try:
        seconds = int(text) if text.isdecimal() else parse_http_date(text) - timezone.now().timestamp()
    except ValueError:
        return timedelta()
    return timedelta(seconds=max(0, min(seconds, max(BACKOFF).total_seconds())))


def _send(delivery: Delivery) -> transport.Reply:
    event = delivery.event.describe()
    body = json.dumps({"type": event["type"], "timestamp": event["created_at"], "data": event})
    now = timezone.now()
    headers = {
        "Content-Type": "application/json",
        "User-Agent": "OofA-Planner",
        "webhook-id": delivery.message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": standardwebhooks.Webhook(delivery.webhook.secret).sign(
            delivery.message_id, now, body
        ),
    }
    return transport.post(delivery.webhook.url, body.encode(), headers)
