"""The rate limit. DRF's own keeps the time of every request, which is slow at a limit as high as ours."""

import threading
from time import monotonic

from django.conf import settings
from rest_framework.request import Request
from rest_framework.throttling import BaseThrottle

WINDOW_SECONDS = 60

_windows: dict[int, tuple[float, int]] = {}
"""For each user, when their minute ends and how many requests it has seen."""
_lock = threading.Lock()


class RequestsPerMinute(BaseThrottle):
    def allow_request(self, request: Request, view: object) -> bool:
        if not settings.RATE_LIMIT or not request.user or request.user.pk is None:
            return True
        now = monotonic()
        with _lock:
            end, count = _windows.get(request.user.pk, (now, 0))
            if end <= now:
                end, count = now + WINDOW_SECONDS, 0
            _windows[request.user.pk] = end, count + 1
        self._wait = end - now
        return bool(count < settings.RATE_LIMIT)

    def wait(self) -> float:
        return self._wait
