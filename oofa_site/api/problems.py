"""Every refusal as an RFC 9457 problem."""

import logging
from http import HTTPStatus
from typing import Any

from django.conf import settings
from django.core import exceptions as django_errors
from django.db import InterfaceError, OperationalError
from django.http import Http404, HttpRequest, JsonResponse
from django.views.decorators.csrf import csrf_exempt
from rest_framework import exceptions

from oofa_site.api.serializers.runs import RunSerializer
from oofa_site.inputs.fields import field_errors
from runs.errors import Conflict, NotYet

logger = logging.getLogger(__name__)
CONTENT_TYPE = "application/problem+json"
MAX_ERRORS = 100


def problem(
    status: int, detail: str, errors: list[dict[str, Any]] | None = None, **extra: Any
) -> JsonResponse:
    body = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "detail": detail}
    return JsonResponse({**body, "errors": errors or [], **extra}, status=status, content_type=CONTENT_TYPE)


def handle_exception(error: Exception, context: dict[str, Any]) -> JsonResponse:
    match error:
        case django_errors.ValidationError():
            return _invalid(error.message_dict if hasattr(error, "error_dict") else error.messages)
        case exceptions.ValidationError():
            return _invalid(error.detail)
        case Conflict():
            stored = (
                {"run": RunSerializer(error.run).data, "stored_value": error.run.value} if error.run else {}
            )
            return problem(409, str(error), [{"field": error.field, "detail": str(error)}], **stored)
        case Http404():
            return problem(404, "There is no such object in your projects.")
        case django_errors.PermissionDenied():
            return problem(403, str(error))
        case django_errors.RequestDataTooBig():
            return problem(413, "The body is larger than 2 MB.")
        case django_errors.SuspiciousOperation():
            return problem(400, str(error))
        case exceptions.Throttled():
            seconds = str(getattr(error, "wait", 1))
            limit = f"Each user may send {settings.RATE_LIMIT:,} requests a minute."
            response = problem(429, f"{limit} Send this one again in {seconds} s.")
            response["Retry-After"] = seconds
            return response
        case exceptions.APIException():
            response = problem(error.status_code, str(error.detail))
            if error.status_code == 401:
                response["WWW-Authenticate"] = "Bearer"
            return response
        case OperationalError() | InterfaceError():
            logger.warning("The database did not answer: %s", error)
            return _unavailable("The database did not answer.")
        case NotYet():
            return _unavailable(str(error))
    logger.error("The request failed", exc_info=error)
    return failure()


def failure() -> JsonResponse:
    return problem(
        500, "The request failed. The server's log has the cause, under this reply's X-Request-ID."
    )


@csrf_exempt
def unknown_route(request: HttpRequest) -> JsonResponse:
    hint = "" if request.path.endswith("/") else " Most routes end with a slash."
    return problem(404, f"There is no such route.{hint} /api/v1/docs/ lists them all.")


def _unavailable(cause: str) -> JsonResponse:
    response = problem(503, f"{cause} Send the request again.")
    response["Retry-After"] = "1"
    return response


def _invalid(detail: Any) -> JsonResponse:
    errors = list(field_errors(detail))[:MAX_ERRORS]
    summary = " ".join(f"{error['field']}: {error['detail']}".removeprefix(": ") for error in errors[:5])
    return problem(400, summary, errors)
