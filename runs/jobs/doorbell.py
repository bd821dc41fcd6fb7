"""Telling a worker that there is work. A message may be lost, since the sweep finds the work anyway."""

import logging
import threading

from celery import current_app
from django.conf import settings
from django.db import transaction

from runs.jobs.lanes import Lane

logger = logging.getLogger(__name__)

PLAN = "oofa.plan"
ANALYSE = "oofa.analyse"

sweep_now = threading.Event()
"""Set to make this process's sweep, if it has one, look at once."""


def ring(task: str, experiment_id: int) -> None:
    """Ask for the task to run after the commit. Another thread sends it, so no request waits on Redis or a plan."""
    lane = _publisher if settings.REDIS_URL else LOCAL[task]
    transaction.on_commit(lambda: lane.submit(task, experiment_id))


def _run_here(task: str, experiment_id: int) -> None:
    current_app.tasks[task].run(experiment_id)


def _publish(task: str, experiment_id: int) -> None:
    try:
        current_app.send_task(task, [experiment_id], retry=False, ignore_result=True)
    except Exception as error:  # kombu and redis raise many kinds, and each means the same here
        logger.warning("Redis did not take %s(%s); the sweep will: %s", task, experiment_id, error)


LOCAL = {PLAN: Lane("plan", 3, _run_here), ANALYSE: Lane("analyse", 1, _run_here)}
_publisher = Lane("publish", 1, _publish)
