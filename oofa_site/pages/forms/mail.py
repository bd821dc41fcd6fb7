"""A person's address, what they hear of, and asking for a new password."""

from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from accounts.models import Notice, User
from oofa_site.pages.forms.base import Form


class ForgottenPasswordForm(Form):
    email = forms.EmailField(label="Email address", max_length=254)


class AddressForm(Form):
    email = forms.EmailField(
        label="New email address", max_length=254, required=False, help_text="Leave it blank to have none."
    )
    password = forms.CharField(
        label="Your password",
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "current-password"}),
        help_text="It is needed because whoever reads your mail can reset it.",
    )

    def __init__(self, user: User, data: Any = None) -> None:
        super().__init__(data)
        self.user = user
        if not user.has_usable_password():
            del self.fields["password"]

    def clean_password(self) -> None:
        if not self.user.check_password(self.cleaned_data["password"]):
            raise ValidationError("That is not your password.")


class NoticesForm(Form):
    """A box for each kind of notice."""

    def __init__(self, user: User, data: Any = None) -> None:
        super().__init__(data, initial=dict.fromkeys(user.notices, True))
        for value, label in Notice.choices:
            self.fields[value] = forms.BooleanField(label=label, required=False)

    def chosen(self) -> list[str]:
        return [notice for notice, is_ticked in self.cleaned_data.items() if is_ticked]
