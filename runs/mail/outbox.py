"""Putting mail into the outbox, in the transaction of its cause."""

from collections.abc import Sequence

from django.conf import settings
from django.db import transaction

from runs.jobs import doorbell
from runs.models import Mail


def send_later(mails: Sequence[Mail]) -> None:
    """Store mail for the sweep to send after the commit. Without a mail server, nothing is stored."""
    if mails and settings.SENDS_MAIL:
        Mail.objects.bulk_create(mails)
        transaction.on_commit(doorbell.sweep_now.set)
