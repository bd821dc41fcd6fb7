"""Taking a job, keeping it, retrying it, and giving it up."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import TypeVar

from django.db import Error as DatabaseError
from django.db import InterfaceError, OperationalError, connection, transaction
from django.db.models import F, Q, QuerySet
from django.utils import timezone

from runs.mail.notices import tell_of_failed_planning
from runs.models import ExperimentState, Job

logger = logging.getLogger(__name__)
J = TypeVar("J", bound=Job)

LEASE = timedelta(seconds=10)
"""How soon a dead worker's job is free again. A living worker keeps renewing it."""
MAX_RENEWALS = 200
"""After this many renewals, a job that hangs loses its lease, as if its worker had died."""
MAX_ATTEMPTS = 6
MAX_FAILURES = 3
RETRY_AFTER = timedelta(seconds=1)
REST_AFTER_GIVING_UP = timedelta(seconds=10)


def due(jobs: QuerySet[J]) -> QuerySet[J]:
    """Return the jobs that are waiting, are held by no worker, and have not been given up."""
    free = Q(busy_until=None) | Q(busy_until__lte=timezone.now())
    return jobs.filter(free, waiting_since__isnull=False, error="")


def claim(job: QuerySet[J]) -> J | None:
    """Lease the job and return its row, or return None if it is not due.

    The attempt is counted at once, because an attempt that kills its worker cannot be counted afterwards.
    """
    row = due(job).first()
    if row is None:
        return None
    if row.attempts >= MAX_ATTEMPTS:
        _give_up(job, f"It was started {row.attempts} times and never ended. The worker may lack memory.")
        return None
    row.busy_until = timezone.now() + LEASE
    was_still_due = due(job).update(busy_until=row.busy_until, attempts=F("attempts") + 1)
    return row if was_still_due else None


@contextmanager
def working_on(job: QuerySet[J], claimed: J) -> Iterator[None]:
    """Renew the job's lease during the block. Retry soon if the block fails, and give up after MAX_FAILURES."""
    done = threading.Event()
    threading.Thread(target=_renew, args=(job, claimed.busy_until, done), name="lease", daemon=True).start()
    try:
        yield
    except (OperationalError, InterfaceError):
        raise  # The database is away, which is not the job's fault. Its lease will run out.
    except Exception as error:
        logger.exception("A job of %s failed", job.model.__name__)
        _give_up(job.filter(attempts__gte=MAX_FAILURES), f"{type(error).__name__}: {error}")
        job.filter(error="").update(busy_until=timezone.now() + RETRY_AFTER)
    finally:
        done.set()


def _renew(job: QuerySet[J], lease: datetime | None, done: threading.Event) -> None:
    for _ in range(MAX_RENEWALS):
        if done.wait(LEASE.total_seconds() / 3):
            return
        held, lease = lease, timezone.now() + LEASE
        try:
            if not job.filter(busy_until=held).update(busy_until=lease):
                return
        except DatabaseError:
            return  # The job may then run twice, which does no harm.
        finally:
            connection.close()


@transaction.atomic
def _give_up(job: QuerySet[J], cause: str) -> None:
    if job.update(error=cause, busy_until=timezone.now() + REST_AFTER_GIVING_UP):
        state = job.first()
        if isinstance(state, ExperimentState):
            tell_of_failed_planning(state.experiment)
