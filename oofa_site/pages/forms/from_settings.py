"""Form fields that follow from the declarations in `designs.experiment_settings`."""

from typing import Any

from django import forms
from django.db import models

from designs.experiment_settings import SETTINGS
from oofa_site.pages.forms.base import NumberField, text_field, whole_field


def setting_field(name: str) -> forms.Field:
    """Return the form field for a setting that is a flag, a number, a text or a choice."""
    setting = SETTINGS[name]
    words: dict[str, Any] = {"label": setting.verbose_name, "help_text": setting.help_text}
    initial = setting.default if setting.has_default() else None
    if setting.choices:
        return forms.ChoiceField(choices=setting.choices, required=False, initial=initial, **words)
    match setting:
        case models.BooleanField():
            return forms.BooleanField(required=False, initial=initial, **words)
        case models.IntegerField():
            return whole_field(**words)
        case models.FloatField():
            return NumberField(**words)
        case models.TextField():
            return text_field(**words)
        case models.CharField():
            return forms.CharField(required=not setting.blank, initial=initial, **words)
    raise TypeError(f"Declare a form field for {name}.")


def radio_setting(name: str, **options: Any) -> forms.ChoiceField:
    """Return radio buttons for a setting that has choices."""
    setting = SETTINGS[name]
    return forms.ChoiceField(
        label=setting.verbose_name, choices=setting.choices, widget=forms.RadioSelect, **options
    )
