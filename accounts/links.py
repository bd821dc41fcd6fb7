"""The secret links that accept an invitation, reset a password or confirm an address.

None is stored. Django signs each together with its time and with the state that using it changes, so it expires after
`PASSWORD_RESET_TIMEOUT` and works once.
"""

from typing import Any

from django.contrib.auth.tokens import PasswordResetTokenGenerator, default_token_generator
from django.urls import reverse
from django.utils.encoding import force_bytes
from django.utils.http import urlsafe_base64_encode

from accounts.models import Invitation, User


class _InvitationTokens(PasswordResetTokenGenerator):
    key_salt = "accounts.links.invitation"

    def _make_hash_value(self, invitation: Any, timestamp: int) -> str:
        return (
            f"{invitation.pk} {invitation.project_id} {invitation.email} {invitation.closed_at} {timestamp}"
        )


class _AddressTokens(PasswordResetTokenGenerator):
    key_salt = "accounts.links.address"

    def _make_hash_value(self, user: Any, timestamp: int) -> str:
        return f"{user.pk} {user.password} {user.email} {user.new_email} {timestamp}"


invitation_tokens: Any = _InvitationTokens()
address_tokens = _AddressTokens()


def invitation_path(invitation: Invitation) -> str:
    return reverse("pages:join", args=[invitation.pk, invitation_tokens.make_token(invitation)])


def reset_path(user: User) -> str:
    encoded_id = urlsafe_base64_encode(force_bytes(user.pk))
    return reverse("pages:reset_password", args=[encoded_id, default_token_generator.make_token(user)])


def address_path(user: User) -> str:
    return reverse("pages:confirm_address", args=[address_tokens.make_token(user)])
