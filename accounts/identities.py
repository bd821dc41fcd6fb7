"""Tying users to their accounts at an OpenID Connect provider."""

import re
import secrets
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.db import IntegrityError, transaction
from django.db.models import Q

from accounts.models import Identity, User

_NOT_IN_A_USERNAME = re.compile(r"[^\w.@+-]", re.ASCII)


def user_for(issuer: str, subject: str, claims: Mapping[str, Any]) -> User:
    """Return the user who is tied to this account. A newcomer gets a new user, with no password and no project."""
    identities = Identity.objects.filter(issuer=issuer, subject=subject).select_related("user")
    if identity := identities.first():
        return identity.user
    # If two first sign-ins meet, one of them loses and finds the other's user.
    with suppress(IntegrityError), transaction.atomic():
        address = _own_address(claims)
        user = User.objects.create_user(_username(claims, address), address)
        Identity.objects.create(user=user, issuer=issuer, subject=subject)
    return identities.get().user


def connect(user: User, issuer: str, subject: str) -> None:
    """Let this account of the provider sign in as a user who has signed in already. Raises `ValidationError`."""
    try:
        with transaction.atomic():
            Identity.objects.get_or_create(user=user, issuer=issuer, subject=subject)
    except IntegrityError:
        raise ValidationError(
            "Nothing was connected, because that account or yours is connected to another one already."
        ) from None


def disconnect(user: User) -> None:
    """Stop any provider's account from signing in as this user. Raises `ValidationError`."""
    if not user.has_usable_password():
        raise ValidationError("Set a password first, or you could no longer sign in.")
    user.identities.all().delete()


def _own_address(claims: Mapping[str, Any]) -> str:
    """Return the address that the provider vouches for, unless it is missing or is another user's."""
    address = str(claims.get("email", ""))
    if claims.get("email_verified") not in (True, "true") or len(address) > 150:
        return ""
    try:
        validate_email(address)
    except ValidationError:
        return ""
    return (
        ""
        if User.objects.filter(Q(email__iexact=address) | Q(username__iexact=address)).exists()
        else address
    )


def _username(claims: Mapping[str, Any], address: str) -> str:
    """Return a name that a PI cannot take for a colleague's: the proven address, or else one with a random ending."""
    if address and not _NOT_IN_A_USERNAME.search(address):
        return address
    wanted = str(claims.get("preferred_username") or claims.get("email") or claims.get("name") or "")
    return f"{_NOT_IN_A_USERNAME.sub('', wanted.partition('@')[0])[:40] or 'user'}-{secrets.token_hex(3)}"
