"""Signing in through an OpenID Connect provider. allauth is imported late, since it is installed only with one."""

import logging
from collections.abc import Callable
from functools import partial

from django.conf import settings
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.decorators import method_decorator
from django.utils.http import url_has_allowed_host_and_scheme
from django.views import View
from django.views.decorators.cache import never_cache

from accounts.identities import disconnect
from oofa_site.pages.views.base import Page
from oofa_site.turns import spare_thread

logger = logging.getLogger(__name__)
PROVIDER_ID = "sso"
UNREACHABLE = "The provider of single sign-on did not answer. A password still works."
BAD_ANSWERS = (OSError, ValueError, KeyError, TypeError, AttributeError)
"""What allauth raises if the provider is away, or answers with something else than the protocol's documents."""


def refusal(request: HttpRequest, message: str) -> HttpResponse:
    messages.error(request, message)
    return redirect("pages:password" if request.user.is_authenticated else "pages:sign_in")


def _go_to_provider(request: HttpRequest, process: str) -> HttpResponse:
    if not settings.OIDC_ISSUER:
        return refusal(request, "Single sign-on is not set up on this server.")
    from allauth.socialaccount.adapter import get_adapter

    wanted = request.POST.get("next", "")
    is_ours = wanted.startswith("/") and url_has_allowed_host_and_scheme(wanted, allowed_hosts=None)
    provider = get_adapter().get_provider(request, PROVIDER_ID)
    return _ask_provider(request, partial(provider.redirect, request, process, wanted if is_ours else None))


def _ask_provider(request: HttpRequest, exchange: Callable[[], HttpResponse]) -> HttpResponse:
    """Do one of allauth's exchanges with the provider. A slow provider holds none of the server's usual threads."""
    try:
        with spare_thread(request):
            return exchange()
    except BAD_ANSWERS as error:
        logger.warning("The provider in OOFA_OIDC_ISSUER did not answer as one should: %.300r", error)
        return refusal(request, UNREACHABLE)


class SignInWithProvider(View):
    def post(self, request: HttpRequest) -> HttpResponse:
        return _go_to_provider(request, "login")


class ConnectProvider(Page):
    def post(self, request: HttpRequest) -> HttpResponse:
        return _go_to_provider(request, "connect")


class DisconnectProvider(Page):
    def post(self, request: HttpRequest) -> HttpResponse:
        try:
            disconnect(self.user)
        except ValidationError as error:
            return refusal(request, error.messages[0])
        return self.done("Your account is no longer connected to single sign-on.", "pages:password")


@method_decorator(never_cache, name="dispatch")
class ProviderCallback(View):
    def get(self, request: HttpRequest, provider_id: str) -> HttpResponse:
        """Take the provider's answer. `provider_adapter` goes on from there."""
        if not settings.OIDC_ISSUER or provider_id != PROVIDER_ID:
            return refusal(request, "Single sign-on is not set up on this server.")
        from allauth.socialaccount.providers.openid_connect.views import callback

        return _ask_provider(request, partial(callback, request, provider_id))
