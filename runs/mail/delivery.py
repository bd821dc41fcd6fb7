"""Sending the mail that is due, and scheduling its retries."""

import logging
from datetime import timedelta
from urllib.parse import urlsplit

from django.conf import settings
from django.core.mail import EmailMessage
from django.db.models import QuerySet
from django.utils import timezone

from runs.mail.messages import Message, compose
from runs.models import Mail

logger = logging.getLogger(__name__)

LEASE = timedelta(minutes=2)
"""Longer than a whole exchange in which every answer takes nearly `EMAIL_TIMEOUT`."""
KEPT = timedelta(days=30)
"""How long mail is retried, and how long its row stays."""


def due_mail() -> QuerySet[Mail]:
    return Mail.objects.filter(next_attempt_at__lte=timezone.now())


def deliver_mail() -> None:
    """Send all the mail that is due, that which has waited longest first."""
    while mail := due_mail().order_by("next_attempt_at", "pk").first():
        _attempt(mail)


def delete_old_mail() -> None:
    Mail.objects.filter(created_at__lt=timezone.now() - KEPT).delete()


def _attempt(mail: Mail) -> None:
    """Lease a mail, send it once, and store the time of any retry."""
    row = Mail.objects.filter(pk=mail.pk)
    if not row.filter(next_attempt_at=mail.next_attempt_at).update(next_attempt_at=timezone.now() + LEASE):
        return
    message = compose(mail)
    if message is None:
        row.delete()
        return
    retry_at, error = None, ""
    try:
        _email(mail, message).send()
    except (OSError, ValueError) as failure:  # smtplib's errors are kinds of OSError
        retry_at, error = timezone.now() + _pause(mail.attempts), f"{type(failure).__name__}: {failure}"
        logger.warning("Mail %s was not sent, and will be tried again: %s", mail.pk, error)
    row.update(
        attempts=mail.attempts + 1,
        next_attempt_at=retry_at,
        sent_at=None if error else timezone.now(),
        error=error,
    )


def _pause(failures: int) -> timedelta:
    """Return how long to wait: from 2 s up to 5 minutes during the first two hours, and then an hour."""
    return timedelta(seconds=min(2 * 1.5**failures, 300) if failures < 36 else 3600)


def _email(mail: Mail, message: Message) -> EmailMessage:
    # A name must neither start another header, nor be decoded by the reader's program as an encoded word.
    subject = " ".join(message.subject.split()).replace("=?", "= ?")
    # The id is the same on every attempt, so that a mail which is sent twice can be shown once.
    identifier = f"<{mail.pk}.{mail.created_at.timestamp():.0f}@{urlsplit(settings.PUBLIC_URL).hostname}>"
    headers = {"Message-ID": identifier, "Auto-Submitted": "auto-generated"}
    body = "\n\n".join(message.paragraphs) + "\n"
    return EmailMessage(f"[OofA Planner] {subject}", body, to=[message.address], headers=headers)
