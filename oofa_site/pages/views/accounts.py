"""Signing in, passwords and API tokens."""

from ipaddress import ip_address
from typing import Any

from django.conf import settings
from django.contrib.auth import login, update_session_auth_hash
from django.contrib.auth.forms import PasswordChangeForm, SetPasswordForm
from django.contrib.auth.views import LoginView
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import get_object_or_404

from accounts.models import Token, User
from accounts.tokens import issue_token, revoke_tokens, tokens_managed_by
from oofa_site.pages.forms.accounts import TokenForm
from oofa_site.pages.middleware import allow_provider
from oofa_site.pages.views.base import Page


def client_address(request: HttpRequest) -> str:
    """Return the address under which failed sign-ins are counted.

    A proxy may pass on any text, such as `unknown`, and all of those share one count.
    """
    try:
        return str(ip_address(request.META.get("REMOTE_ADDR", "").partition("%")[0]))
    except ValueError:
        return "0.0.0.0"


def sign_in_as(request: HttpRequest, user: User) -> None:
    """Start the session of a user who has proved who they are without a password."""
    login(request, user, "django.contrib.auth.backends.ModelBackend")


class SignIn(LoginView):
    template_name = "pages/sign_in.html"
    http_method_names = ["get", "head", "post", "options"]
    redirect_authenticated_user = True

    def render_to_response(self, context: dict[str, Any], **options: Any) -> HttpResponse:
        response = super().render_to_response(
            {**context, "has_provider": bool(settings.OIDC_ISSUER)}, **options
        )
        allow_provider(response)
        return response


class Password(Page):
    """Changing one's password or, for somebody who came through the provider, setting a first one."""

    template = "pages/password.html"

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.render(form=self._form())

    def post(self, request: HttpRequest) -> HttpResponse:
        form = self._form(request.POST)
        if not form.is_valid():
            return self.render(form=form)
        update_session_auth_hash(request, form.save())
        return self.done("Your password is changed.", "pages:home")

    def _form(self, data: QueryDict | None = None) -> SetPasswordForm:
        return (PasswordChangeForm if self.user.has_usable_password() else SetPasswordForm)(self.user, data)

    def render(self, **context: Any) -> HttpResponse:
        identity = self.user.identities.filter(issuer=settings.OIDC_ISSUER).first()
        response = super().render(has_provider=bool(settings.OIDC_ISSUER), identity=identity, **context)
        allow_provider(response)
        return response


class TokenPage(Page):
    def tokens(self) -> QuerySet[Token]:
        return tokens_managed_by(self.user).order_by("-pk")


class Tokens(TokenPage):
    template = "pages/tokens.html"

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.render(form=TokenForm(self.user))

    def post(self, request: HttpRequest) -> HttpResponse:
        form = TokenForm(self.user, request.POST)
        if not form.is_valid():
            return self.render(form=form)
        _, secret = issue_token(form.cleaned_data["holder"], form.cleaned_data["name"], form.expires_at())
        # No redirect: the secret would have to be stored to survive one.
        return self.render(form=TokenForm(self.user), secret=secret)


class RevokeToken(TokenPage):
    def post(self, request: HttpRequest) -> HttpResponse:
        token = get_object_or_404(self.tokens(), pk=self.kwargs["id"])
        revoke_tokens(Token.objects.filter(pk=token.pk))
        return self.done(f"The token “{token.name}” is revoked.", "pages:tokens")
