"""The sweep: a regular look in the database for due jobs, webhook deliveries and mail. It works without Redis."""

import threading
import time
from datetime import timedelta
from pathlib import Path

from django.conf import settings
from django.core.management import call_command
from django.utils import timezone

from runs.jobs import doorbell
from runs.jobs.claims import due
from runs.jobs.lanes import Lane, survive
from runs.mail.delivery import delete_old_mail, deliver_mail, due_mail
from runs.models import ExperimentState, IdempotencyKey, StoredAnalysis
from runs.webhooks.delivery import deliver_to, due_deliveries

SWEEP_EVERY_SECONDS = 0.5
TIDY_EVERY_SECONDS = 3600
DOORBELL_GRACE = timedelta(seconds=1)
KEYS_KEPT = timedelta(days=30)

# Deliveries have threads of their own, so that a slow receiver never delays planning.
_deliveries = Lane("deliver", 8, deliver_to)
_mail = Lane("mail", 1, deliver_mail)


def start_sweeping(heartbeat: Path | None = None) -> None:
    """Sweep until the process ends. `heartbeat` is touched after each sweep that reached the database."""
    threading.Thread(target=_keep_sweeping, args=(heartbeat,), name="sweep", daemon=True).start()


def sweep() -> None:
    """Start the jobs that no message has started in time, and the webhook deliveries and mail that are due."""
    overdue = timezone.now() - DOORBELL_GRACE
    for task, model in ((doorbell.PLAN, ExperimentState), (doorbell.ANALYSE, StoredAnalysis)):
        jobs = due(model.objects.filter(waiting_since__lte=overdue)).order_by("waiting_since")
        for experiment_id in jobs.values_list("pk", flat=True)[:500]:
            doorbell.LOCAL[task].submit(task, experiment_id)
    for webhook_id in due_deliveries().values_list("webhook_id", flat=True).distinct():
        _deliveries.submit(webhook_id)
    if settings.SENDS_MAIL and due_mail().exists():
        _mail.submit()


def tidy() -> None:
    """Delete expired sessions and idempotency keys, and old mail."""
    delete_old_mail()
    call_command("clearsessions")  # expired ones may hold an upload that nobody confirmed
    IdempotencyKey.objects.filter(created_at__lt=timezone.now() - KEYS_KEPT).delete()


def _keep_sweeping(heartbeat: Path | None) -> None:
    next_tidy = time.monotonic()
    while True:
        doorbell.sweep_now.clear()
        if survive(sweep) and heartbeat:
            survive(heartbeat.touch)
        if time.monotonic() >= next_tidy:
            survive(tidy)
            next_tidy += TIDY_EVERY_SECONDS
        doorbell.sweep_now.wait(SWEEP_EVERY_SECONDS)
