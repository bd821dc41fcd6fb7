"""What happens once django-allauth has heard from the provider. It can be imported only if a provider is set."""

import logging
from typing import Any, NoReturn

from allauth.core.exceptions import ImmediateHttpResponse
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from django.conf import settings
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from accounts import identities
from accounts.models import User
from oofa_site.pages.views.accounts import sign_in_as
from oofa_site.pages.views.provider import refusal

logger = logging.getLogger(__name__)
LONGEST_SUBJECT = 255


class ProviderAdapter(DefaultSocialAccountAdapter):  # type: ignore[misc]
    """Both hooks answer the request themselves, so allauth never stores an account or matches one by its address."""

    def pre_social_login(self, request: HttpRequest, sociallogin: Any) -> NoReturn:
        raise ImmediateHttpResponse(_finish(request, sociallogin.account.extra_data, sociallogin.state))

    def on_authentication_error(self, request: HttpRequest, provider: Any, **details: Any) -> NoReturn:
        cause = details.get("exception") or details.get("error")
        logger.warning("Signing in through the provider failed: %.300r", cause)
        raise ImmediateHttpResponse(refusal(request, "Single sign-on was cancelled, or did not work."))


def _finish(request: HttpRequest, answers: dict[str, Any], state: dict[str, Any]) -> HttpResponse:
    token, profile = answers.get("id_token", {}), answers.get("userinfo", {})
    issuer, subject = str(token.get("iss", "")).rstrip("/"), token.get("sub")
    is_sound = isinstance(subject, str) and subject.isprintable() and 0 < len(subject) <= LONGEST_SUBJECT
    if issuer != settings.OIDC_ISSUER or not is_sound or profile.get("sub") != subject:
        logger.warning("The provider's ID token is missing, or is not for OOFA_OIDC_ISSUER: %.300r", issuer)
        return refusal(request, "The provider's answer could not be trusted. The server's log says why.")
    if state.get("process") == "connect":
        return _connect(request, issuer, subject)
    user = identities.user_for(issuer, subject, {**token, **profile})
    if not user.is_active:
        return refusal(request, "This account is deactivated.")
    sign_in_as(request, user)
    return redirect(state.get("next") or "pages:home")


def _connect(request: HttpRequest, issuer: str, subject: str) -> HttpResponse:
    if not isinstance(request.user, User):
        return refusal(request, "Sign in with your password first.")
    try:
        identities.connect(request.user, issuer, subject)
    except ValidationError as error:
        return refusal(request, error.messages[0])
    messages.success(request, "You can now sign in through single sign-on too.")
    return redirect("pages:password")
