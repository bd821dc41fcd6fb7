"""Logging one line for each request, and putting the request's id on every line that it causes."""

import logging
import re
import secrets
import time
from collections.abc import Callable
from contextvars import ContextVar

from django.http import HttpRequest, HttpResponse
from django.utils.encoding import escape_uri_path

logger = logging.getLogger("oofa.request")
request_id: ContextVar[str] = ContextVar("request_id", default="-")
_SECRET = re.compile(r"(?<=/)[0-9a-z]{5,8}-[0-9a-f]{32}")
"""The token in the path of one of `accounts.links`."""


class RequestIdFilter(logging.Filter):
    """Give each line its request's id, and take the token of any secret link out of it."""

    def filter(self, record: logging.LogRecord) -> bool:
        # Django logs a failed response after the middleware has returned, but hands over the request.
        record.request_id = getattr(getattr(record, "request", None), "request_id", request_id.get())
        if record.name in ("oofa.request", "django.request") or record.name.startswith("django.security"):
            record.msg, record.args = _SECRET.sub("…", record.getMessage()), None
        return True


class RequestLogMiddleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        offered = request.headers.get("X-Request-ID", "")
        identifier = offered if re.fullmatch(r"[\w.-]{1,64}", offered, re.ASCII) else secrets.token_hex(8)
        request.request_id = identifier  # type: ignore[attr-defined]
        reset = request_id.set(identifier)
        started = time.perf_counter()
        try:
            response = self.get_response(request)
            response["X-Request-ID"] = identifier
            # No query string, header or body: those are where secrets travel.
            path, milliseconds = escape_uri_path(request.path), (time.perf_counter() - started) * 1000
            logger.info("%s %s %s %.0f ms", request.method, path, response.status_code, milliseconds)
            return response
        finally:
            request_id.reset(reset)
