"""Failures outside any view's own handling. A program gets a problem in JSON, and a person gets a page."""

from django.core.exceptions import DisallowedHost
from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.utils.deprecation import MiddlewareMixin
from django.views import defaults

from oofa_site.api import problems

WRONG_HOST = "This service does not answer to that host name. Its operator can list it in OOFA_ALLOWED_HOSTS."


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    cause = WRONG_HOST if isinstance(exception, DisallowedHost) else ""
    if _is_for_a_program(request):
        return problems.problem(400, cause or "The request could not be read.")
    return HttpResponse(render_to_string("400.html", {"cause": cause}), status=400)


def server_error(request: HttpRequest) -> HttpResponse:
    return problems.failure() if _is_for_a_program(request) else defaults.server_error(request)


class DatabaseAwayMiddleware(MiddlewareMixin):
    """Answer with a 503 page while the database is down. It omits the request, whose user needs the database."""

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not isinstance(error, OperationalError | InterfaceError):
            return None
        problems.logger.warning("The database did not answer: %s", error)
        return HttpResponse(render_to_string("503.html"), status=503, headers={"Retry-After": "1"})


def _is_for_a_program(request: HttpRequest) -> bool:
    return request.path_info.startswith(("/api/", "/healthz", "/readyz"))
