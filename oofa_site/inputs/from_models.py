"""Serializer fields that follow from a model's fields, so that a type, a bound or a help text is stated only once."""

from collections.abc import Mapping
from typing import Any

from django.core.validators import MaxLengthValidator, MaxValueValidator, MinValueValidator
from django.db import models
from rest_framework import serializers

from designs.fields import OptionalCharField
from oofa_site.inputs import fields

OUTPUTS: dict[Any, Any] = {
    models.BooleanField: serializers.BooleanField,
    models.BigIntegerField: fields.Id,
    models.IntegerField: serializers.IntegerField,
    models.FloatField: serializers.FloatField,
    models.CharField | models.TextField: serializers.CharField,
    models.DateTimeField: fields.Time,
}


class FromModel(serializers.Serializer):
    # It has a field for each of `model_fields` that it does not declare itself. As a docstring, this would become
    # the description of every subclass in the OpenAPI schema.
    model_fields: Mapping[str, Any]

    def get_fields(self) -> dict[str, serializers.Field]:
        declared = super().get_fields()
        make = input_field if isinstance(self, fields.Input) else output_field
        derived = {name: declared.get(name) or make(field) for name, field in self.model_fields.items()}
        return derived | declared


def input_field(field: Any, **options: Any) -> Any:
    """Return an optional, strict field of a request for a model field that holds a flag, a number or a text."""
    options.setdefault("help_text", field.help_text or None)
    if field.choices:
        return fields.Choice(list(dict(field.choices)), required=False, **options)
    match field:
        case models.BooleanField():
            meaning = field.help_text or f"{field.verbose_name}."
            return fields.Flag(required=False, help_text=f"{meaning} Default {str(field.default).lower()}.")
        case models.IntegerField():
            return fields.Whole(required=False, allow_null=field.null, **_bounds(field), **options)
        case models.FloatField():
            return fields.Number(required=False, allow_null=field.null, **_bounds(field), **options)
        case models.CharField() | models.TextField() if field.blank:
            return fields.OptionalText(**_bounds(field), **options)
        case models.CharField():
            return fields.Text(required=False, **_bounds(field), **options)
    raise TypeError(f"Declare a serializer field for {field.name}.")


def output_field(field: Any) -> Any:
    """Return the field of a reply for a model field that holds a flag, a number, a text or a time."""
    help_text = field.help_text or None
    if field.choices:
        return serializers.ChoiceField(list(dict(field.choices)), help_text=help_text)
    if isinstance(field, OptionalCharField):
        return fields.TextOrNull(help_text=help_text)
    for kind, output in OUTPUTS.items():
        if isinstance(field, kind):
            return output(allow_null=field.null, help_text=help_text)
    raise TypeError(f"Declare a serializer field for {field.name}.")


def _bounds(field: Any) -> dict[str, Any]:
    options = {
        MinValueValidator: "min_value",
        MaxValueValidator: "max_value",
        MaxLengthValidator: "max_length",
    }
    return {options[type(validator)]: validator.limit_value for validator in field.validators}
