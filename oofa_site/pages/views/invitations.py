"""Inviting a colleague, and joining a project by an invitation."""

from django.conf import settings
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.decorators import method_decorator
from django.views import View
from django.views.decorators.cache import never_cache

from accounts.links import invitation_path
from accounts.models import Invitation, User
from oofa_site.pages.forms.accounts import InvitationForm, JoinForm, MemberForm
from oofa_site.pages.forms.double_submission import is_first_submission
from oofa_site.pages.views.accounts import sign_in_as
from oofa_site.pages.views.mail import dead_link
from oofa_site.pages.views.projects import MembersPage
from runs.audit import audited_transaction
from runs.services.invitations import accept_invitation, find_invitation, invite, withdraw_invitation

ASK_AGAIN = "If you have joined already, sign in. Otherwise ask the PI to invite you again."


class Invite(MembersPage):
    def post(self, request: HttpRequest) -> HttpResponse:
        form = InvitationForm(request.POST)
        if not form.is_valid():
            return self.show(MemberForm(), invitation_form=form)
        if not settings.SENDS_MAIL:
            # No redirect: the link would have to be stored to survive one.
            invitation = invite(self.user, self.project, **form.cleaned_data)
            path = invitation_path(invitation)
            link = settings.PUBLIC_URL + path if settings.PUBLIC_URL else request.build_absolute_uri(path)
            return self.show(MemberForm(), invited=invitation, link=link)
        with audited_transaction():
            if is_first_submission(request):
                invite(self.user, self.project, **form.cleaned_data)
        message = f"An invitation is on its way to {form.cleaned_data['email']}."
        return self.done(message, "pages:members", self.project.slug)


class WithdrawInvitation(MembersPage):
    def post(self, request: HttpRequest) -> HttpResponse:
        invitation = get_object_or_404(self.project.invitations, pk=self.kwargs["id"])
        withdraw_invitation(self.user, invitation)
        return self.done(
            f"The link for {invitation.email} no longer works.", "pages:members", self.project.slug
        )


@method_decorator(never_cache, name="dispatch")
class Join(View):
    """Somebody who is signed in joins with that account, and anybody else makes one."""

    def get(self, request: HttpRequest, id: int, token: str) -> HttpResponse:
        invitation = find_invitation(id, token)
        return self._show(invitation, JoinForm()) if invitation else dead_link(request, ASK_AGAIN)

    def post(self, request: HttpRequest, id: int, token: str) -> HttpResponse:
        if (invitation := find_invitation(id, token)) is None:
            return dead_link(request, ASK_AGAIN)
        form = JoinForm(request.POST)
        is_new = "username" in request.POST or not isinstance(request.user, User)
        if is_new and not form.is_valid():
            return self._show(invitation, form)
        user = form.save(commit=False) if is_new else request.user
        assert isinstance(user, User)
        try:
            accept_invitation(invitation, user)
        except ValidationError as error:
            messages.error(request, " ".join(error.messages))
            return redirect(request.path)
        if is_new:
            sign_in_as(request, user)
        advice = (
            " Under Mail, in the menu under your name, you can choose what you hear of." if user.email else ""
        )
        messages.success(request, f"You have joined {invitation.project}.{advice}")
        return redirect("pages:home")

    def _show(self, invitation: Invitation, form: JoinForm) -> HttpResponse:
        return render(self.request, "pages/people/join.html", {"invitation": invitation, "form": form})
