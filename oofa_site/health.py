"""Routes for a supervisor or a monitor. They need no token and show no lab data."""

from typing import Any

import redis
from django.conf import settings
from django.db import Error as DatabaseError
from django.http import HttpRequest, JsonResponse
from django.utils import timezone
from django.views.decorators.http import require_safe

from runs.models import ExperimentState, Mail

PLANNING_IS_LATE_AFTER_SECONDS = 120


@require_safe
def liveness(request: HttpRequest) -> JsonResponse:
    return JsonResponse({"status": "ok"})


@require_safe
def readiness(request: HttpRequest) -> JsonResponse:
    """Report on the database, Redis and planning. Only a database that is down gives 503, since logging needs it."""
    report: dict[str, Any] = {
        "database": "ok",
        "broker": _broker(),
        "oldest_unplanned": None,
        "planning_errors": None,
    }
    try:
        waiting = ExperimentState.objects.filter(waiting_since__isnull=False)
        oldest = waiting.filter(error="").order_by("waiting_since").first()
        report["planning_errors"] = waiting.exclude(error="").count()
        if settings.SENDS_MAIL:
            report["delayed_mail"] = Mail.objects.filter(
                next_attempt_at__isnull=False, attempts__gt=0
            ).count()
    except DatabaseError:
        return JsonResponse({"status": "unavailable", **report, "database": "down"}, status=503)
    seconds = 0.0
    if oldest and oldest.waiting_since:
        seconds = round((timezone.now() - oldest.waiting_since).total_seconds(), 1)
        report["oldest_unplanned"] = {"experiment": oldest.pk, "seconds": seconds}
    degraded = report["broker"] == "down" or seconds > PLANNING_IS_LATE_AFTER_SECONDS
    return JsonResponse({"status": "degraded" if degraded else "ok", **report})


def _broker() -> str:
    if not settings.REDIS_URL:
        return "unused"
    try:
        with redis.Redis.from_url(settings.REDIS_URL, socket_timeout=1, socket_connect_timeout=1) as client:
            client.ping()
    except (redis.RedisError, OSError):
        return "down"
    return "ok"
