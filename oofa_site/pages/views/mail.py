"""One's own address and notices, and resetting a forgotten password by mail."""

from typing import Any

from axes.utils import reset as end_lockout
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.views import PasswordResetConfirmView
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse_lazy
from django.views import View

from accounts.links import address_tokens
from oofa_site.pages.forms.mail import AddressForm, ForgottenPasswordForm, NoticesForm
from oofa_site.pages.views.base import Page
from runs.services.addresses import change_address, confirm_address, request_reset


def dead_link(request: HttpRequest, advice: str) -> HttpResponse:
    """Return the page for a secret link that is wrong, expired or used. It does not say which."""
    return render(request, "pages/people/dead_link.html", {"advice": advice}, status=410)


class MailSettings(Page):
    template = "pages/people/mail.html"

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.render()

    def post(self, request: HttpRequest) -> HttpResponse:
        form = NoticesForm(self.user, request.POST)
        if not form.is_valid():
            return self.render(notices_form=form)
        self.user.notices = form.chosen()
        self.user.save(update_fields=["notices"])
        return self.done("Your choices are saved.", "pages:mail")

    def render(self, **context: Any) -> HttpResponse:
        forms = {"notices_form": NoticesForm(self.user), "address_form": AddressForm(self.user)}
        return super().render(**forms | context)


class ChangeAddress(MailSettings):
    def post(self, request: HttpRequest) -> HttpResponse:
        form = AddressForm(self.user, request.POST)
        if not (settings.SENDS_MAIL and form.is_valid()):
            return self.render(address_form=form)
        address = form.cleaned_data["email"]
        change_address(self.user, address)
        message = (
            f"Follow the link that is being sent to {address}." if address else "Your address is removed."
        )
        return self.done(message, "pages:mail")


class ConfirmAddress(Page):
    """It takes a click, since programs that scan mail follow its links."""

    template = "pages/people/confirm_address.html"
    advice = "Make sure that you are signed in as the person who asked for it, or give the address again."

    def get(self, request: HttpRequest) -> HttpResponse:
        is_valid = address_tokens.check_token(self.user, self.kwargs["token"])
        return self.render() if is_valid else dead_link(request, self.advice)

    def post(self, request: HttpRequest) -> HttpResponse:
        if not confirm_address(self.user, self.kwargs["token"]):
            return dead_link(request, self.advice)
        return self.done(f"Your mail now goes to {self.user.email}.", "pages:mail")


class ForgottenPassword(View):
    def get(self, request: HttpRequest) -> HttpResponse:
        return render(request, "pages/people/forgotten.html", {"form": ForgottenPasswordForm()})

    def post(self, request: HttpRequest) -> HttpResponse:
        form = ForgottenPasswordForm(request.POST)
        if not (settings.SENDS_MAIL and form.is_valid()):
            return render(request, "pages/people/forgotten.html", {"form": form})
        request_reset(form.cleaned_data["email"])
        messages.success(
            request, "If an account has that address, a link to choose a new password is on its way."
        )
        return redirect("pages:sign_in")


class ResetPassword(PasswordResetConfirmView):
    template_name = "pages/people/reset.html"
    success_url = reverse_lazy("pages:sign_in")
    http_method_names = ["get", "head", "post", "options"]

    def get_user(self, uidb64: str) -> Any:
        user = super().get_user(uidb64)
        return user if user and user.is_active else None

    def form_valid(self, form: Any) -> HttpResponse:
        end_lockout(username=form.user.username)
        messages.success(self.request, f"The password of {form.user} is changed. Sign in with it.")
        return super().form_valid(form)

    def render_to_response(self, context: dict[str, Any], **options: Any) -> HttpResponse:
        if not context["validlink"]:
            return dead_link(self.request, "You can ask for a new one on the page for signing in.")
        return super().render_to_response(context, **options)
