"""Fields that take exactly what the schema says. DRF's own would read `true`, `"nan"` and `"1_0"` as numbers."""

import json
import re
from collections.abc import Iterator, Mapping
from datetime import UTC, date, datetime, time
from typing import Any

from django.utils import timezone
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from designs.planning.problem import MAX_FACTORS, MAX_MAGNITUDE, MAX_RUNS

MAX_ID = 2**63 - 1


def _expected(what: str, data: object) -> serializers.ValidationError:
    return serializers.ValidationError(f"Expected {what}, not {json.dumps(data, ensure_ascii=False)[:60]}.")


def field_errors(detail: Any, path: str = "") -> Iterator[dict[str, str]]:
    """Yield DRF's nested messages one by one, each with a path such as `factors[2].name`."""
    if isinstance(detail, dict):
        for key, inner in detail.items():
            if key in ("non_field_errors", "__all__"):
                yield from field_errors(inner, path)
            else:
                yield from field_errors(inner, f"{path}[{key}]" if isinstance(key, int) else f"{path}.{key}")
    elif isinstance(detail, list):
        for index, inner in enumerate(detail):
            yield from field_errors(inner, path if isinstance(inner, str) else f"{path}[{index}]")
    else:
        yield {"field": path.removeprefix("."), "detail": str(detail)}


class Input(serializers.Serializer):
    """A request's body or query, in which an unknown field is an error."""

    shorthand = ""
    """The field whose value may be sent in place of the whole object."""

    def to_internal_value(self, data: Any) -> Any:
        if self.shorthand and not isinstance(data, Mapping):
            return {self.shorthand: self.fields[self.shorthand].run_validation(data)}
        if isinstance(data, Mapping) and (unknown := [name for name in data if name not in self.fields]):
            message = f"Unknown field. The fields here are: {', '.join(self.fields) or 'none'}."
            raise serializers.ValidationError({name: [message] for name in unknown[:20]})
        return super().to_internal_value(data)


class Number(serializers.FloatField):
    def __init__(self, **options: Any) -> None:
        super().__init__(**{"min_value": -MAX_MAGNITUDE, "max_value": MAX_MAGNITUDE, **options})

    def to_internal_value(self, data: Any) -> float:
        if type(data) not in (int, float) or not abs(data) <= MAX_MAGNITUDE:
            raise _expected(f"a finite JSON number up to {MAX_MAGNITUDE:g} in size", data)
        return float(data)


class Whole(serializers.IntegerField):
    def to_internal_value(self, data: Any) -> int:
        if type(data) is not int and not (type(data) is float and data.is_integer()):
            raise _expected("a whole number", data)
        return int(data)


@extend_schema_field({"type": "integer", "format": "int64"})
class Id(serializers.IntegerField):
    """An id or a seed in a reply. Without the format, generated Java and C# clients would keep it in 32 bits."""


class Flag(serializers.BooleanField):
    def to_internal_value(self, data: Any) -> bool:
        if not isinstance(data, bool):
            raise _expected("true or false", data)
        return data


class QueryFlag(serializers.BooleanField):
    def to_internal_value(self, data: Any) -> bool:
        if data.lower() not in ("true", "false"):
            raise _expected("true or false", data)
        return bool(data.lower() == "true")


class Text(serializers.CharField):
    def __init__(self, max_length: int, **options: Any) -> None:
        super().__init__(
            max_length=max_length, min_length=None if options.get("allow_blank") else 1, **options
        )

    def to_internal_value(self, data: Any) -> str:
        if not isinstance(data, str):
            raise _expected("text", data)
        return super().to_internal_value(data)


class OptionalText(Text):
    """A text for which null and blank both mean that there is none."""

    def __init__(self, max_length: int, **options: Any) -> None:
        super().__init__(max_length, required=False, allow_blank=True, allow_null=True, **options)

    def run_validation(self, data: Any = serializers.empty) -> Any:
        return super().run_validation(data) or ""


class Name(Text):
    """A factor's or a property's name: one line."""

    def __init__(self, **options: Any) -> None:
        super().__init__(100, **options)
        self._checked: dict[str, str] = {}

    def run_validation(self, data: Any = serializers.empty) -> Any:
        """A thousand orders repeat the same few names, and checking each anew would take seconds."""
        if not isinstance(data, str):
            return super().run_validation(data)
        if data not in self._checked:
            self._checked[data] = super().run_validation(data)
        return self._checked[data]

    def to_internal_value(self, data: Any) -> str:
        name = super().to_internal_value(data)
        if re.search(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]", name):
            raise serializers.ValidationError(
                "A name may hold no line break, tab or other control character."
            )
        return name


@extend_schema_field({"oneOf": [{"type": "number"}, {"type": "string"}]})
class Level(serializers.Field):
    """A variable's value: a number or a word."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._word, self._number = Name(), Number()

    def to_internal_value(self, data: Any) -> Any:
        return (
            self._word.run_validation(data) if isinstance(data, str) else self._number.to_internal_value(data)
        )

    def to_representation(self, value: Any) -> Any:
        return value


class Choice(serializers.ChoiceField):
    def to_internal_value(self, data: Any) -> str:
        if not isinstance(data, str) or data not in self.choices:
            raise _expected(f"one of {', '.join(map(str, self.choices))}", data)
        return data


class Time(serializers.DateTimeField):
    """A time that is UTC in replies, whatever zone the pages show. In requests, one with no offset is UTC too."""

    def __init__(self, **options: Any) -> None:
        super().__init__(default_timezone=UTC, **options)

    def to_internal_value(self, value: Any) -> datetime:
        if not isinstance(value, str):
            raise _expected("an ISO 8601 time", value)
        # In a query string, the + of an offset arrives as a space unless the client escaped it.
        moment = super().to_internal_value(re.sub(r"(T[\d:.]+) (\d\d:\d\d)$", r"\1+\2", value))
        if not 1900 <= moment.year <= 9000:
            raise _expected("a time between the years 1900 and 9000", value)
        return moment


class TimeOrDay(Time):
    """A time, or a bare date. A date means the start of that day in the lab's zone, as it does in a file."""

    def to_internal_value(self, value: Any) -> datetime:
        moment = super().to_internal_value(value)
        try:
            day = date.fromisoformat(value)
        except ValueError:
            return moment
        return datetime.combine(day, time(), timezone.get_default_timezone()).astimezone(UTC)


class TextOrNull(serializers.CharField):
    """A text in a reply, which is null where it is stored as blank."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_null=True, **options)

    def to_representation(self, value: str) -> Any:
        return value or None


class Items(serializers.ListField):
    """A list whose length is checked before its items, so that a huge one is refused quickly."""

    def to_internal_value(self, data: Any) -> list[Any]:
        if isinstance(data, list) and self.max_length is not None and len(data) > self.max_length:
            raise serializers.ValidationError(f"Give at most {self.max_length:,} items, not {len(data):,}.")
        return super().to_internal_value(data)


class OptionalItems(Items):
    """A list for which null means that it is empty."""

    def __init__(self, **options: Any) -> None:
        super().__init__(required=False, allow_null=True, **options)

    def run_validation(self, data: Any = serializers.empty) -> Any:
        return super().run_validation(data) or []


class ByName(serializers.DictField):
    """An object keyed by the names of properties, variables, responses, factors or wells."""

    def __init__(self, most: int = 20, **options: Any) -> None:
        super().__init__(**options)
        self._name, self._most = Name(), most

    def to_internal_value(self, data: Any) -> dict[str, Any]:
        if not isinstance(data, dict) or len(data) > self._most:
            raise _expected(f"an object with at most {self._most} names", data)
        named = {self._name.run_validation(name): value for name, value in data.items()}
        if len(named) < len(data):
            raise serializers.ValidationError("A name appears twice.")
        return super().to_internal_value(named)


_NAME_SCHEMA = {"type": "string", "minLength": 1, "maxLength": 100}
_NAMES_SCHEMA = {"type": "array", "items": _NAME_SCHEMA, "maxItems": MAX_FACTORS}


@extend_schema_field({"oneOf": [_NAME_SCHEMA, {**_NAMES_SCHEMA, "minItems": 1}]})
class Step(serializers.Field):
    """One element of an order: a factor's name, or a list of the names that are added together."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._name, self._names = Name(), Items(child=Name(), min_length=1, max_length=MAX_FACTORS)

    def to_internal_value(self, data: Any) -> Any:
        return (self._names if isinstance(data, list) else self._name).run_validation(data)


@extend_schema_field({"oneOf": [{"type": "boolean"}, _NAMES_SCHEMA]})
class FlagOrNames(serializers.Field):
    """True for all factors, false for none, or a list of some factors' names."""

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, list):
            return Items(child=Name(), max_length=MAX_FACTORS).run_validation(data)
        if not isinstance(data, bool):
            raise _expected("true, false or a list of names", data)
        return data

    def to_representation(self, value: Any) -> Any:
        return value


def order_field(**options: Any) -> Items:
    return Items(child=Step(), min_length=1, max_length=MAX_FACTORS, **options)


def values_field(**options: Any) -> ByName:
    return ByName(child=Level(), **options)


def bounds_field(**options: Any) -> Items:
    return Items(
        child=Number(allow_null=True),
        required=False,
        allow_null=True,
        min_length=2,
        max_length=2,
        help_text="[low, high], either may be null: what is physically possible.",
        **options,
    )


def names_field(**options: Any) -> serializers.ListField:
    return serializers.ListField(child=serializers.CharField(), **options)


def steps_field(**options: Any) -> serializers.ListField:
    options.setdefault("help_text", "The factors that go in at each step.")
    return serializers.ListField(child=names_field(), **options)


def headroom_field() -> serializers.FloatField:
    return serializers.FloatField(
        allow_null=True,
        help_text="A 90% upper bound on how much better than the recommended recipe the best allowed one is, "
        "in the response's unit. Null without a model.",
    )


def interval_field(**options: Any) -> serializers.ListField:
    return serializers.ListField(child=serializers.FloatField(), min_length=2, max_length=2, **options)


class PageQuery(Input):
    after = serializers.IntegerField(
        required=False, min_value=0, max_value=MAX_ID, help_text="The id at which the previous page ended."
    )
    limit = serializers.IntegerField(default=100, min_value=1, max_value=MAX_RUNS)
