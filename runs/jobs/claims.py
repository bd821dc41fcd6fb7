"""Taking a job, retrying it, and giving it up."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import TypeVar

from django.db import InterfaceError, OperationalError
from django.db.models import F, Q, QuerySet
from django.utils import timezone

from runs.models import Job

logger = logging.getLogger(__name__)
J = TypeVar("J", bound=Job)

LEASE = timedelta(seconds=10)
"""Doubled with each attempt. A job that outlasts its lease may run twice, which does no harm."""
MAX_ATTEMPTS = 6
MAX_FAILURES = 3
RETRY_AFTER = timedelta(seconds=1)
REST_AFTER_GIVING_UP = timedelta(seconds=10)


def due(jobs: QuerySet[J]) -> QuerySet[J]:
    free = Q(busy_until=None) | Q(busy_until__lte=timezone.now())
    return jobs.filter(free, waiting_since__isnull=False, error="")


def claim(job: QuerySet[J]) -> J | None:
    """Take the job if it is due. An attempt is counted now, since one that kills its worker cannot report."""
    row = due(job).first()
    if row is None:
        return None
    if row.attempts >= MAX_ATTEMPTS:
        _give_up(job, f"It was started {row.attempts} times and never ended. The worker may lack memory.")
        return None
    lease = timezone.now() + LEASE * 2**row.attempts
    if not due(job).update(busy_until=lease, attempts=F("attempts") + 1):
        return None
    return row


@contextmanager
def retrying(job: QuerySet[J]) -> Iterator[None]:
    """If the block fails, try again soon; if it keeps failing, show the cause and stop."""
    try:
        yield
    except (OperationalError, InterfaceError):
        raise  # The database is away, which is not the job's fault. Its lease will run out.
    except Exception as error:
        logger.exception("A job of %s failed", job.model.__name__)
        _give_up(job.filter(attempts__gte=MAX_FAILURES), f"{type(error).__name__}: {error}")
        job.filter(error="").update(busy_until=timezone.now() + RETRY_AFTER)


def _give_up(job: QuerySet[J], cause: str) -> None:
    job.update(error=cause, busy_until=timezone.now() + REST_AFTER_GIVING_UP)
