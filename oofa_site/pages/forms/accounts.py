"""Tokens, projects, members and invitations."""

from datetime import datetime, timedelta
from typing import Any

from django import forms
from django.contrib.auth.forms import UserCreationForm, UsernameField
from django.utils import timezone

from accounts.models import Role, User
from accounts.tokens import token_holders
from oofa_site.pages.forms.base import Form


class TokenForm(Form):
    name = forms.CharField(
        label="Name", max_length=100, help_text="What will use it, such as “Plate reader”."
    )
    holder = forms.ModelChoiceField(User.objects.none(), label="Acts as", empty_label=None)
    days = forms.TypedChoiceField(
        label="Expires",
        choices=[(30, "In 30 days"), (90, "In 90 days"), (365, "In a year"), (0, "Never")],
        coerce=int,
        initial=365,
    )

    def __init__(self, user: User, data: Any = None) -> None:
        super().__init__(data, initial={"holder": user.pk})
        holder = self.fields["holder"]
        assert isinstance(holder, forms.ModelChoiceField)
        holder.queryset = token_holders(user).order_by("username")

    def expires_at(self) -> datetime | None:
        days = self.cleaned_data["days"]
        return timezone.now() + timedelta(days=days) if days else None


class ProjectForm(Form):
    name = forms.CharField(label="Name", max_length=200)
    slug = forms.SlugField(
        label="Short name", max_length=50, help_text="For addresses and the API: letters, digits and hyphens."
    )


class MemberForm(Form):
    username = forms.CharField(
        label="Username",
        max_length=150,
        help_text="A new name gets an account and a first password.",
        widget=forms.TextInput({"autocapitalize": "none", "autocomplete": "off"}),
    )
    role = forms.TypedChoiceField(label="Role", choices=Role.choices, coerce=Role, initial=Role.TECHNICIAN)
    service = forms.BooleanField(
        label="Service account",
        required=False,
        help_text="For a LIMS or an instrument: tokens, but no password.",
    )


class InvitationForm(Form):
    email = forms.EmailField(
        label="Email address", max_length=254, widget=forms.EmailInput({"autocomplete": "off"})
    )
    role = forms.TypedChoiceField(
        label="Invite as", choices=Role.choices, coerce=Role, initial=Role.TECHNICIAN
    )

    def __init__(self, data: Any = None) -> None:
        super().__init__(data, auto_id="invite_%s")


class JoinForm(UserCreationForm):
    """A newcomer's own choice of a username and a password."""

    class Meta:
        model = User
        fields = ("username",)
        field_classes = {"username": UsernameField}
        help_texts = {
            "username": "It stands beside all that you log. Use letters, digits and @ . + - _ only."
        }
