"""The fields of a request that uploads a file."""

import json
from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from oofa_site.inputs import fields


@extend_schema_field(OpenApiTypes.BINARY)
class Upload(serializers.FileField):
    """A file field that lets an empty file through, to be refused like any other file with nothing in it."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_empty_file=True, **options)


class JsonText(fields.Text):
    """A form holds only text, so this field holds JSON as text."""

    def __init__(self, **options: Any) -> None:
        super().__init__(200_000, required=False, **options)

    def run_validation(self, data: Any = serializers.empty) -> Any:
        try:
            return json.loads(super().run_validation(data))
        except (ValueError, RecursionError):
            raise serializers.ValidationError(f"This is not JSON. {self.help_text}") from None
