"""What the OpenAPI schema needs beyond the serializers."""

import re
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from drf_spectacular.openapi import AutoSchema
from drf_spectacular.plumbing import ResolvedComponent
from drf_spectacular.utils import OpenApiExample, OpenApiParameter, extend_schema, inline_serializer
from rest_framework import serializers

from oofa_site.api import idempotency, problems
from oofa_site.api.examples import PATH_EXAMPLES, REPLY_EXAMPLES
from oofa_site.api.serializers.files import ColumnSerializer, UnknownWordSerializer
from oofa_site.api.serializers.plates import WellTableSerializer
from oofa_site.api.serializers.runs import RunSerializer
from oofa_site.inputs.fields import Input

Method = TypeVar("Method", bound=Callable[..., Any])

REFUSALS = {
    "400": "The request is not valid; `errors` names each field and cause.",
    "401": "The token is missing, unknown, revoked or expired.",
    "403": "Your role does not allow this.",
    "404": "There is no such object in your projects.",
    "429": "You have passed the rate limit. Send the request again after Retry-After seconds.",
    "503": "The database did not answer. Send the request again.",
}
WRITE_REFUSALS = {
    "409": "What is stored says otherwise; `run` shows it.",
    "413": "The body is too large.",
    "415": "The body has another media type than this route takes.",
    "422": "The Idempotency-Key was used for another request.",
}


class FieldErrorSerializer(serializers.Serializer):
    field = serializers.CharField()
    detail = serializers.CharField()
    row = serializers.IntegerField(required=False, allow_null=True, help_text="In an imported file.")


class ChoiceSerializer(serializers.Serializer):
    value = serializers.CharField()
    label = serializers.CharField()  # type: ignore[assignment]


class ProblemSerializer(serializers.Serializer):
    """A refusal, in the format of RFC 9457."""

    type = serializers.CharField()
    title = serializers.CharField()
    status = serializers.IntegerField()
    detail = serializers.CharField()
    errors = FieldErrorSerializer(many=True)  # type: ignore[assignment]
    run = RunSerializer(required=False)
    stored_value = serializers.FloatField(required=False, allow_null=True)
    option = serializers.CharField(required=False, help_text="The field that settles an ambiguous file.")
    choices = ChoiceSerializer(many=True, required=False, help_text="The values that `option` can take.")
    columns = ColumnSerializer(many=True, required=False, help_text="Of an imported file.")
    unused = serializers.ListField(
        child=serializers.CharField(),
        required=False,
        help_text="Its columns of data whose role no person gave.",
    )
    tables = WellTableSerializer(many=True, required=False, help_text="Of a plate reader's file.")
    warnings = serializers.ListField(
        child=serializers.CharField(), required=False, help_text="Signs of a mixed-up plate."
    )
    header_row = serializers.IntegerField(required=False)
    words = UnknownWordSerializer(
        many=True, required=False, help_text="Of the file, whose meaning is not known."
    )


class Schema(AutoSchema):
    """Adds what holds for every route, and closes request bodies to unknown fields."""

    def get_override_parameters(self) -> list[Any]:
        if self.method != "POST":
            return []
        key = {"type": "string", "pattern": idempotency.KEY_PATTERN}
        description = "A retry with the same key and body gets the first answer again, and changes nothing."
        return [OpenApiParameter(idempotency.HEADER, key, OpenApiParameter.HEADER, description=description)]

    def get_operation(self, *args: Any, **kwargs: Any) -> Any:
        operation = super().get_operation(*args, **kwargs)
        if operation:
            for parameter in operation.get("parameters", []):
                if parameter["in"] == "path":
                    parameter["example"] = PATH_EXAMPLES.get(parameter["name"], 1)
                    if parameter["schema"]["type"] == "integer":
                        parameter["schema"]["format"] = "int64"
            content = {
                problems.CONTENT_TYPE: {"schema": self.resolve_serializer(ProblemSerializer, "response").ref}
            }
            refusals = REFUSALS | (WRITE_REFUSALS if self.method in ("POST", "PATCH") else {})
            for status, description in refusals.items():
                operation["responses"][status] = {"description": description, "content": content}
        return operation

    def _map_serializer(self, serializer: Any, direction: Any, bypass_extensions: bool = False) -> Any:
        schema = super()._map_serializer(serializer, direction, bypass_extensions)  # type: ignore[no-untyped-call]
        if isinstance(serializer, Input):
            # Their docstrings are for us, not for clients.
            schema.pop("description", None)
            schema["additionalProperties"] = False
        if example := REPLY_EXAMPLES.get(type(serializer).__name__):
            schema["examples"] = [example]
        if shorthand := getattr(serializer, "shorthand", ""):
            # Client generators cannot make a class of an object that has no name of its own.
            kind = type(serializer)
            name = re.sub(r"(Input)?(Serializer)?$", r"Details\1", kind.__name__, count=1)
            details = ResolvedComponent(name, ResolvedComponent.SCHEMA, schema, kind)  # type: ignore[no-untyped-call]
            self.registry.register_on_missing(details)
            return {"oneOf": [schema["properties"][shorthand], details.ref]}
        return schema


def route(
    name: str,
    responses: dict[Any, Any],
    *,
    body: type[serializers.Serializer] | None = None,
    query: type[serializers.Serializer] | None = None,
    example: dict[str, Any] | None = None,
) -> Callable[[Method], Method]:
    """Describe one method of a view for the schema. `name` is its operation id, and its docstring the description."""
    return extend_schema(
        operation_id=name,
        summary=name.replace("_", " ").capitalize(),
        request=body,
        responses=responses,
        parameters=[query] if query else None,
        examples=[OpenApiExample("Example", example, request_only=True)] if example else None,
    )


@cache
def page_of(serializer: type[serializers.Serializer]) -> Any:
    return inline_serializer(
        serializer.__name__.replace("Serializer", "Page"),
        {"next": serializers.CharField(allow_null=True), "results": serializer(many=True)},
    )
