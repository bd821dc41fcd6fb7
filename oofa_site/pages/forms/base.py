"""What the forms share."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from rest_framework.serializers import Serializer

from oofa_site.inputs.fields import field_errors
from oofa_site.pages.wording.formatting import bounds_in_words, exact
from oofa_site.pages.wording.recipes import step_names
from oofa_site.pages.wording.settings import counts_in_words
from runs.errors import Conflict
from runs.files.numbers import AmbiguousNumber, parse_number
from runs.models.runs import NOTE_LENGTH


class Form(forms.Form):
    @contextmanager
    def catching(self) -> Iterator[None]:
        """Show a service's refusal beside the field that it names. The rest of the block is skipped."""
        try:
            yield
        except ValidationError as error:
            by_field = error.message_dict if hasattr(error, "error_dict") else {"": error.messages}
            for field, messages in by_field.items():
                for message in messages:
                    self.refuse(field, message)
        except Conflict as conflict:
            self.refuse(conflict.field, str(conflict))

    def refuse(self, field: str, message: str) -> None:
        visible = field in self.fields and not self.fields[field].widget.is_hidden
        self.add_error(field if visible else None, message)


def validated(serializer: type[Serializer], body: Mapping[str, Any]) -> dict[str, Any]:
    """Check `body` with the serializer that the API uses too, and return its data. Raises `ValidationError`."""
    checked = serializer(data=body)
    if checked.is_valid():
        return dict(checked.validated_data)
    errors: dict[str, Any] = {}
    for error in field_errors(checked.errors):
        errors.setdefault(error["field"], []).append(error["detail"])
    raise ValidationError(errors)


class NumberField(forms.Field):
    """An optional setting, with a decimal point or a decimal comma."""

    def __init__(self, **options: Any) -> None:
        super().__init__(required=False, widget=forms.TextInput({"class": "short"}), **options)

    def prepare_value(self, value: Any) -> Any:
        return exact(value) if isinstance(value, float) else value

    def to_python(self, value: str | None) -> float | None:
        return read_number(value) if value and value.strip() else None


class BoundsField(forms.Field):
    """Optional bounds, of which either may be open."""

    def __init__(self, **options: Any) -> None:
        super().__init__(required=False, **options)

    def prepare_value(self, value: Any) -> Any:
        return bounds_in_words(value) if isinstance(value, list) else value

    def to_python(self, value: str | None) -> list[float | None] | None:
        if not value or not value.strip():
            return None
        match = re.fullmatch(
            r"at least (.+)|at most (.+)|(.+?) to (.+)", " ".join(value.lower().split())[:200]
        )
        if match is None:
            raise ValidationError("Write it like “0 to 100”, “at least 0” or “at most 100”.")
        return [read_number(end) if end else None for end in (match[1] or match[3], match[2] or match[4])]


class CountsField(forms.Field):
    """An optional count, or the fewest and the most."""

    def __init__(self, **options: Any) -> None:
        super().__init__(required=False, widget=forms.TextInput({"class": "short"}), **options)

    def prepare_value(self, value: Any) -> Any:
        return counts_in_words(value) if isinstance(value, list) else value

    def to_python(self, value: str | None) -> list[int] | None:
        if not value or not value.strip():
            return None
        match = re.fullmatch(
            r"([0-9]{1,6})(?:(?:to|-|\N{EN DASH})([0-9]{1,6}))?", "".join(value.lower().split())
        )
        if match is None:
            raise ValidationError("Write it like “3” or “2 to 4”.")
        return [int(match[1]), int(match[2] or match[1])]


class OrderField(forms.Field):
    """An optional order: a step on each line, or all on one."""

    def __init__(self, **options: Any) -> None:
        super().__init__(required=False, widget=forms.Textarea({"rows": 4}), **options)

    def prepare_value(self, value: Any) -> Any:
        return "\n".join(step_names(value)) if isinstance(value, list) else value

    def to_python(self, value: str | None) -> list[str] | None:
        names = (value or "").strip().splitlines()
        if len(names) == 1:
            names = re.split("[>›→]" if re.search("[>›→]", names[0]) else "[,;\t]", names[0])
        return [name.strip() for name in names if name.strip()] or None


def read_number(text: str) -> float:
    try:
        return parse_number(text)
    except AmbiguousNumber as doubt:
        raise ValidationError(f"{doubt} Type the one that you mean.") from None
    except ValueError as error:
        raise ValidationError(str(error)) from None


def whole_field(label: str, help_text: str = "", *, required: bool = False) -> forms.IntegerField:
    widget = forms.TextInput({"class": "short", "inputmode": "numeric"})
    return forms.IntegerField(label=label, help_text=help_text, required=required, widget=widget)


def text_field(label: str, help_text: str = "", *, required: bool = False, rows: int = 2) -> forms.CharField:
    return forms.CharField(
        label=label, help_text=help_text, required=required, widget=forms.Textarea({"rows": rows})
    )


def line_field(label: str, help_text: str = "", *, required: bool = False) -> forms.CharField:
    """Return a field for a note or a reason. It has one line, so that Enter saves the form."""
    return forms.CharField(label=label, help_text=help_text, required=required, max_length=NOTE_LENGTH)


def radio_field(label: str, choices: Mapping[str, str], help_text: str = "") -> forms.ChoiceField:
    """Return radio buttons, of which the first is chosen at the start."""
    return forms.ChoiceField(
        label=label,
        help_text=help_text,
        choices=list(choices.items()),
        initial=next(iter(choices)),
        widget=forms.RadioSelect,
    )
