"""Reading JSON bodies, and refusing what no database could store."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import IO, Any

from rest_framework.exceptions import ParseError, ValidationError
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.parsers import JSONParser
from rest_framework.renderers import BaseRenderer
from rest_framework.request import Request

MAX_DEPTH = 16
TOO_DEEP = f"The body is nested more than {MAX_DEPTH} levels deep."
UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


class CheckedJSONParser(JSONParser):
    """A JSON parser that lets NaN and Infinity through, so that the refusal can name the field that holds one."""

    def parse(
        self, stream: IO[Any], media_type: str | None = None, parser_context: Mapping[str, Any] | None = None
    ) -> dict[str, Any]:
        try:
            body = json.loads(stream.read(), object_pairs_hook=_without_repeats)
        except RecursionError:
            raise ParseError(TOO_DEEP) from None
        except ValueError as error:
            raise ParseError(f"The body is not valid JSON: {error}.") from None
        if not isinstance(body, dict):
            raise ParseError("The body must be a JSON object.")
        _check(body, "", 0)
        return body


class AlwaysJSON(DefaultContentNegotiation):
    """Ignores the Accept header. Each route has one format, so `text/csv` on an export is no reason for a 406."""

    def select_renderer(
        self, request: Request, renderers: Iterable[BaseRenderer], format_suffix: str | None = None
    ) -> tuple[BaseRenderer, str]:
        renderer = next(iter(renderers))
        return renderer, renderer.media_type


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if UNSTORABLE.search(key):
            raise ParseError(f"The name {key[:100]!a} holds a NUL byte or half of a surrogate pair.")
        if key in members:
            raise ValidationError({key: "This field appears twice."})
        members[key] = value
    return members


def _check(value: object, path: str, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise ParseError(TOO_DEEP)
    if isinstance(value, dict):
        for key, member in value.items():
            _check(member, f"{path}.{key}" if path else key, depth + 1)
    elif isinstance(value, list):
        for index, member in enumerate(value):
            _check(member, f"{path}[{index}]", depth + 1)
    elif isinstance(value, str) and UNSTORABLE.search(value):
        raise ValidationError({path: "Text may hold no NUL byte and no half of a surrogate pair."})
