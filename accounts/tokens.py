"""Making, checking and revoking API tokens."""

import hashlib
import secrets
from datetime import datetime, timedelta

from django.core.exceptions import ValidationError
from django.db.models import Q, QuerySet
from django.utils import timezone

from accounts.access import projects_led_by
from accounts.models import Membership, Token, User

# Noting every use would turn each read into a write.
LAST_USED_PRECISION = timedelta(minutes=10)


def issue_token(user: User, name: str, expires_at: datetime | None = None) -> tuple[Token, str]:
    """Create an API token, and return it with its secret, which cannot be read again later."""
    if expires_at is not None and expires_at <= timezone.now():
        raise ValidationError({"expires_at": "The expiry must be in the future."})
    secret = f"oofa_{secrets.token_urlsafe(32)}"
    token = Token.objects.create(
        user=user, name=name, prefix=secret[:12], digest=_digest(secret), expires_at=expires_at
    )
    return token, secret


def use_token(secret: str) -> Token | None:
    """Return the token with this secret and note its use, or None if it or its user is no longer valid."""
    usable = Token.objects.select_related("user").filter(revoked_at=None, user__is_active=True)
    # This query runs for every API request, so it reads as few columns as it can.
    token = usable.only("expires_at", "last_used_at", "user__username").filter(digest=_digest(secret)).first()
    if token is None or token.expired:
        return None
    now = timezone.now()
    if token.last_used_at is None or now - token.last_used_at > LAST_USED_PRECISION:
        Token.objects.filter(pk=token.pk).update(last_used_at=now)
    return token


def revoke_tokens(tokens: QuerySet[Token]) -> None:
    tokens.filter(revoked_at=None).update(revoked_at=timezone.now())


def token_holders(user: User) -> QuerySet[User]:
    """Return the user, and the service accounts that belong only to projects which the user leads."""
    led = projects_led_by(user)
    inside = Membership.objects.filter(project__in=led).values("user")
    outside = Membership.objects.exclude(project__in=led).values("user")
    return User.objects.filter(Q(pk=user.pk) | (Q(is_service=True, pk__in=inside) & ~Q(pk__in=outside)))


def tokens_managed_by(user: User) -> QuerySet[Token]:
    return Token.objects.filter(user__in=token_holders(user), revoked_at=None).select_related("user")


def _digest(secret: str) -> str:
    # A fast hash is enough: the secret is 256 random bits, not a password.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
