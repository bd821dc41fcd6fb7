"""What the routes that take a file share."""

import json
from dataclasses import asdict
from typing import Any

from django.http import JsonResponse
from rest_framework.exceptions import APIException, ValidationError
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.serializers import Serializer

from accounts.access import require
from accounts.models import Role
from oofa_site.api.base import View
from oofa_site.api.problems import problem
from oofa_site.api.serializers.files import UnknownWordSerializer
from runs.files import Ambiguous, FileRefused

ENVELOPE_BYTES = 64 * 1024
"""Room for the multipart boundaries and the options."""


class FileTooLarge(APIException):
    status_code = 413


class UploadView(View):
    # A route to which a technician posts one file. As a docstring, this would describe the routes in the schema.
    parser_classes = [MultiPartParser]
    computes_first = True
    most_bytes: int
    too_large: str

    def project_id(self, id: int) -> int:
        """Return the project of the object that the route's id names, or raise `Http404`."""
        raise NotImplementedError

    def in_every_refusal(self, status: int) -> dict[str, Any]:
        """Return the keys that a refusal with this status has, whatever raised it."""
        raise NotImplementedError

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        # Here and not in `post`, because an Idempotency-Key has the body read before that.
        if request.method == "POST":
            require(self.user, self.project_id(kwargs["id"]), Role.TECHNICIAN)
            length = request.headers.get("Content-Length", "")
            if length.isdecimal() and int(length) > self.most_bytes + ENVELOPE_BYTES:
                raise FileTooLarge(self.too_large)

    def handle_exception(self, error: Exception) -> Any:
        response = super().handle_exception(error)
        if isinstance(response, JsonResponse):
            response.content = json.dumps(
                json.loads(response.content) | self.in_every_refusal(response.status_code)
            )
        return response

    def form(self, serializer: type[Serializer]) -> dict[str, Any]:
        """Return the checked fields of the request's form."""
        # Passing over ?dry_run=true would store what the client only wanted to try.
        if self.request.query_params:
            raise ValidationError(
                dict.fromkeys(self.request.query_params, "Send this as a field of the form.")
            )
        options = self.body(serializer)
        if len(self.request.FILES.getlist("file")) > 1:
            raise ValidationError({"file": "Send one file at a time."})
        return options


def file_problem(refused: FileRefused, advice: str = "", **extra: Any) -> JsonResponse:
    """Return the 400 for a refused file, with its question or its unknown words unless there is other `advice`."""
    if isinstance(refused, Ambiguous):
        extra["option"] = refused.option
        extra["choices"] = [{"value": value, "label": label} for value, label in refused.choices]
        values = ", ".join(f"'{value}'" for value, _ in refused.choices)
        advice = f"Send the file again with `{refused.option}` set to one of: {values}."
    elif refused.words and not advice:
        extra["words"] = UnknownWordSerializer(refused.words, many=True).data
        advice = "To say what a word of the file means, send it again with `words`."
    return problem(400, f"{refused} {advice}".strip(), [asdict(each) for each in refused.problems], **extra)
