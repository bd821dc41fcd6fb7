"""A form for stored values, which colleagues may change while it is open."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.http import QueryDict

from oofa_site.pages.forms.base import Form
from oofa_site.pages.wording.events import in_words
from runs.errors import EditedMeanwhile


class EditForm(Form):
    """A form that carries the values which it first showed, so that only edits are saved and a conflict is noticed."""

    seen = forms.JSONField(widget=forms.HiddenInput, required=False)

    def __init__(self, stored: Mapping[str, Any], data: QueryDict | None = None) -> None:
        super().__init__(data.copy() if data is not None else None, initial={**stored, "seen": dict(stored)})

    def clean_seen(self) -> dict[str, Any]:
        seen = self.cleaned_data["seen"] or {}
        if not isinstance(seen, dict):
            raise ValidationError("This form is damaged. Open the page again.")
        return {**self.initial["seen"], **seen}

    def edited(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return those of the values that the user changed."""
        seen = self.cleaned_data["seen"]
        return {name: value for name, value in values.items() if value != self._sent_back(name, seen[name])}

    def _sent_back(self, name: str, shown: Any) -> Any:
        """Return what a browser sends for a field that showed this value and was left alone."""
        if not isinstance(shown, str):
            return shown
        has_lines = isinstance(self.fields[name].widget, forms.Textarea)
        return _with_breaks(shown, "\n" if has_lines else "").strip()

    def clean(self) -> None:
        for name, value in self.cleaned_data.items():
            if isinstance(value, str):
                self.cleaned_data[name] = _with_breaks(value, "\n")

    @contextmanager
    def catching(self) -> Iterator[None]:
        with super().catching():
            try:
                yield
            except EditedMeanwhile as conflict:
                self.data["seen"] = json.dumps(self.cleaned_data["seen"] | conflict.stored)  # type: ignore[index]
                self.add_error(
                    None, "Nothing is saved yet: somebody else changed this while the page was open."
                )
                for name, value in conflict.stored.items():
                    self.refuse(
                        name, f"It is now {_quoted(name, value)}. Save again to replace that with yours."
                    )


def _with_breaks(text: str, line_break: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\n", line_break)


def _quoted(name: str, value: object) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    return f"“{words}”" if (words := in_words(name, value)) else "blank"
