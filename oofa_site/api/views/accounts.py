"""The routes for projects, their members and tokens."""

from typing import cast

from django.shortcuts import get_object_or_404
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.access import projects_of
from accounts.models import Membership, Project, Role, Token
from accounts.tokens import issue_token, revoke_tokens, token_holders, tokens_managed_by
from oofa_site.api.base import View, each
from oofa_site.api.schema import page_of, route
from oofa_site.api.serializers import accounts as shapes
from oofa_site.inputs.fields import PageQuery
from runs.services.members import create_project, remove_member, set_member


class ProjectView(View):
    def project(self, slug: str) -> Project:
        return get_object_or_404(projects_of(self.user), slug=slug)


class Projects(ProjectView):
    @route("list_projects", {200: page_of(shapes.ProjectSerializer)}, query=PageQuery)
    def get(self, request: Request) -> Response:
        return self.page(projects_of(self.user), self.query(PageQuery), each(shapes.ProjectSerializer))

    @route(
        "create_project",
        {201: shapes.ProjectSerializer},
        body=shapes.ProjectInput,
        example={"slug": "assays"},
    )
    def post(self, request: Request) -> Response:
        """For anyone who is a PI somewhere. They lead the new project."""
        project = create_project(self.user, **self.body(shapes.ProjectInput))
        return Response(shapes.ProjectSerializer(self.project(project.slug)).data, 201)


class OneProject(ProjectView):
    @route("get_project", {200: shapes.ProjectSerializer})
    def get(self, request: Request, slug: str) -> Response:
        return Response(shapes.ProjectSerializer(self.project(slug)).data)


class Members(ProjectView):
    @route("list_members", {200: page_of(shapes.MemberSerializer)}, query=PageQuery)
    def get(self, request: Request, slug: str) -> Response:
        members = Membership.objects.filter(project=self.project(slug)).select_related("user")
        return self.page(members, self.query(PageQuery), each(shapes.MemberSerializer))

    @route(
        "set_member",
        {200: shapes.NewMemberSerializer},
        body=shapes.MemberInput,
        example={"username": "lims", "role": "technician", "service": True},
    )
    def post(self, request: Request, slug: str) -> Response:
        """For a PI. Adds a member or changes their role, and makes the user if the name is new."""
        project, fields = self.project(slug), self.body(shapes.MemberInput)
        member, password = set_member(
            self.user, project, fields["username"], Role(fields["role"]), service=fields["service"]
        )
        return Response({**shapes.MemberSerializer(member).data, "password": password})


class OneMember(ProjectView):
    @route("remove_member", {204: None})
    def delete(self, request: Request, slug: str, username: str) -> Response:
        """For a PI. The user's name stays on all that they recorded."""
        members = Membership.objects.filter(project=self.project(slug))
        # PostgreSQL refuses a NUL even in a search, and no name holds a space.
        member = get_object_or_404(members, user__username=username.replace("\x00", " "))
        remove_member(self.user, member.project, member.user)
        return Response(status=204)


class Tokens(View):
    @route("list_tokens", {200: page_of(shapes.TokenSerializer)}, query=PageQuery)
    def get(self, request: Request) -> Response:
        """Your own, and those of the service accounts that you manage."""
        return self.page(tokens_managed_by(self.user), self.query(PageQuery), each(shapes.TokenSerializer))

    @route(
        "create_token",
        {201: shapes.NewTokenSerializer},
        body=shapes.TokenInput,
        example={"name": "Plate reader"},
    )
    def post(self, request: Request) -> Response:
        """The new token expires no later than the one that makes it."""
        fields = self.body(shapes.TokenInput)
        holder = token_holders(self.user).filter(username=fields.get("user") or self.user.username).first()
        if holder is None:
            raise ValidationError({"user": "Name yourself, or a service account of a project that you lead."})
        expiries = (fields.get("expires_at"), cast(Token, request.auth).expires_at)
        token, secret = issue_token(holder, fields["name"], min(filter(None, expiries), default=None))
        return Response({**shapes.TokenSerializer(token).data, "token": secret}, 201)


class OneToken(View):
    @route("revoke_token", {204: None})
    def delete(self, request: Request, id: int) -> Response:
        revoke_tokens(Token.objects.filter(pk=get_object_or_404(tokens_managed_by(self.user), pk=id).pk))
        return Response(status=204)
