"""Projects and their members."""

from typing import Any

from axes.utils import reset as end_lockout
from django.contrib import messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404

from accounts.access import projects_led_by, projects_of
from accounts.models import Role, User
from oofa_site.pages.forms.accounts import InvitationForm, MemberForm, ProjectForm
from oofa_site.pages.views.base import Page, ProjectPage
from oofa_site.turns import take_turn
from runs.demo import load_demo
from runs.models import Event, EventType
from runs.services.invitations import unanswered_invitations
from runs.services.members import create_project, remove_member, replace_password, set_member


class Projects(Page):
    template = "pages/projects.html"

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.render(projects=projects_of(self.user).order_by("name"))

    @property
    def is_pi(self) -> bool:
        return projects_led_by(self.user).exists()


class NewProject(Projects):
    template = "pages/new_project.html"

    def admit(self) -> None:
        if not self.is_pi:
            raise PermissionDenied("Only a PI may start a project.")

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.render(form=ProjectForm())

    def post(self, request: HttpRequest) -> HttpResponse:
        form = ProjectForm(request.POST)
        if form.is_valid():
            with form.catching():
                project = create_project(self.user, **form.cleaned_data)
                return self.done(f"The project “{project}” is ready.", "pages:members", project.slug)
        return self.render(form=form)


class MembersPage(ProjectPage):
    template = "pages/members.html"
    needs = Role.PI

    def member(self) -> User:
        return get_object_or_404(self.project.memberships, user_id=self.kwargs["id"]).user

    def refused(self, error: ValidationError) -> HttpResponse:
        messages.error(self.request, " ".join(error.messages))
        return self.done("", "pages:members", self.project.slug)

    def show(self, form: MemberForm, **context: Any) -> HttpResponse:
        types = (EventType.MEMBER_CHANGED, EventType.INVITATION_CHANGED)
        changes = Event.objects.filter(project=self.project, experiment=None, type__in=types)
        context.setdefault("invitation_form", InvitationForm())
        return self.render(
            form=form,
            project=self.project,
            members=self.project.memberships.select_related("user").order_by("user__username"),
            roles=Role.choices,
            invitations=unanswered_invitations(self.project),
            events=changes.select_related("actor").order_by("-pk")[:20],
            **context,
        )


class Members(MembersPage):
    def get(self, request: HttpRequest) -> HttpResponse:
        return self.show(MemberForm())

    def post(self, request: HttpRequest) -> HttpResponse:
        form = MemberForm(request.POST)
        if form.is_valid():
            with form.catching():
                member, password = set_member(self.user, self.project, **form.cleaned_data)
                if password:
                    # No redirect: the password would have to be stored to survive one.
                    return self.show(MemberForm(), holder=member.user, is_first=True, password=password)
                message = f"{member.user} now has the role {Role(member.role).label} in {self.project}."
                if member.user == self.user and member.role != Role.PI:
                    return self.done(message, "pages:projects")
                return self.done(message, "pages:members", self.project.slug)
        return self.show(form)


class NewPassword(MembersPage):
    def post(self, request: HttpRequest) -> HttpResponse:
        user = self.member()
        try:
            password = replace_password(self.user, self.project, user)
        except ValidationError as error:
            return self.refused(error)
        end_lockout(username=user.username)
        return self.show(MemberForm(), holder=user, password=password)


class RemoveMember(MembersPage):
    def post(self, request: HttpRequest) -> HttpResponse:
        user = self.member()
        try:
            remove_member(self.user, self.project, user)
        except ValidationError as error:
            return self.refused(error)
        message = f"{user} is no longer a member of {self.project}."
        if user == self.user:
            return self.done(message, "pages:projects")
        return self.done(message, "pages:members", self.project.slug)


class LoadExamples(ProjectPage):
    needs = Role.PI

    def post(self, request: HttpRequest) -> HttpResponse:
        take_turn(request, long=False)
        load_demo(self.user, self.project)
        return self.done("The examples are loaded. Their responses are simulated.", "pages:home")
