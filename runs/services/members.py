"""Who belongs to a project."""

from django.core.exceptions import PermissionDenied, ValidationError

from accounts.access import projects_led_by, require, role_of
from accounts.models import Membership, Project, Role, Token, User
from accounts.tokens import revoke_tokens
from accounts.users import find_or_create_user, new_project, random_password
from runs.audit import audited_transaction, write_events
from runs.models import Event, EventType


@audited_transaction()
def create_project(user: User, slug: str, name: str = "") -> Project:
    """Create a project with this user as its PI. Anyone who is a PI of some project may do so."""
    if not projects_led_by(user).exists():
        raise PermissionDenied("Only a PI may start a project.")
    project = new_project(slug, name)
    assign_role(user, project, user, Role.PI)
    return project


@audited_transaction()
def set_member(
    actor: User | None, project: Project, username: str, role: Role, *, service: bool = False
) -> tuple[Membership, str | None]:
    """Give a user a role, making the user if needed. Returns a new person's password too.

    `actor` is None for the operator's commands.
    """
    if actor:
        require(actor, project.pk, Role.PI)
    user, password = find_or_create_user(username, service=service)
    if service and not user.is_service:
        raise ValidationError(
            {"username": f"'{user}' is a person. Choose another name for the service account."}
        )
    elsewhere = Membership.objects.filter(user=user).exclude(project=project)
    # Whoever holds its tokens there would gain access here.
    if actor and user.is_service and not role_of(user, project.pk) and elsewhere.exists():
        raise ValidationError(
            {"username": f"'{user}' is another project's service account. Choose another name."}
        )
    assign_role(actor, project, user, role)
    return Membership.objects.select_related("user").get(user=user, project=project), password


@audited_transaction()
def remove_member(actor: User, project: Project, user: User) -> None:
    require(actor, project.pk, Role.PI)
    assign_role(actor, project, user, None)
    if user.is_service and not Membership.objects.filter(user=user).exists():
        revoke_tokens(Token.objects.filter(user=user))


@audited_transaction()
def replace_password(actor: User, project: Project, user: User) -> str:
    """Give a member a new random password, and end their sessions and tokens in case the old one leaked."""
    require(actor, project.pk, Role.PI)
    if user == actor:
        raise ValidationError("Change your own password from the menu under your name.")
    if user.is_service:
        raise ValidationError(f"'{user}' is a service account, which has tokens and no password.")
    if user.identities.exists():
        # They would not notice that somebody else has a password to their account.
        raise ValidationError(
            f"'{user}' signs in through single sign-on, and can set a password of their own."
        )
    if not role_of(user, project.pk) or _reaches_beyond(user, actor):
        raise ValidationError(
            f"'{user}' has or had rights beyond the projects that you lead, so only the operator can give them "
            f"a new password: oofa changepassword {user}"
        )
    password = random_password()
    user.set_password(password)
    user.save(update_fields=["password"])
    revoke_tokens(Token.objects.filter(user=user))
    before, after = {"username": user.username}, {"username": user.username, "password": "replaced"}
    for theirs in Project.objects.filter(memberships__user=user):
        write_events(
            [Event(project=theirs, type=EventType.MEMBER_CHANGED, actor=actor, before=before, after=after)]
        )
    return password


def _reaches_beyond(user: User, actor: User) -> bool:
    """Return whether signing in as `user` could give `actor` any access that they lack.

    Former projects count, since any PI can add any name to their own, and a project may take its member back.
    """
    led = projects_led_by(actor)
    changes = Event.objects.filter(
        experiment=None, type=EventType.MEMBER_CHANGED, after__username=user.username
    )
    return (
        user.is_superuser
        or user.is_staff
        or Membership.objects.filter(user=user).exclude(project__in=led).exists()
        or changes.exclude(project__in=led).exists()
    )


@audited_transaction()
def set_active(user: User, *, active: bool) -> None:
    """Allow or forbid a user to sign in. This is for the operator only, since it reaches across projects."""
    if not User.objects.filter(pk=user.pk).exclude(is_active=active).update(is_active=active):
        return
    before, after = ({"username": user.username, "active": value} for value in (not active, active))
    for project in Project.objects.filter(memberships__user=user):
        write_events([Event(project=project, type=EventType.MEMBER_CHANGED, before=before, after=after)])


def assign_role(
    actor: User | None, project: Project, user: User, role: Role | None, reason: str = ""
) -> None:
    """Give a user a role, or take it away. The caller has checked the right to do so."""
    # Two PIs who remove each other at once must not both succeed.
    Project.objects.select_for_update(no_key=True).get(pk=project.pk)
    previous = role_of(user, project.pk)
    if previous == role:
        return
    members = Membership.objects.filter(project=project)
    if (
        previous == Role.PI
        and not members.filter(role=Role.PI, user__is_active=True).exclude(user=user).exists()
    ):
        raise ValidationError({"role": f"'{user}' is the project's only PI. Make someone else a PI first."})
    if role is None:
        members.filter(user=user).delete()
    else:
        members.update_or_create(user=user, project=project, defaults={"role": role})
    before, after = ({"username": user.username, "role": value} for value in (previous, role))
    type = EventType.MEMBER_CHANGED
    write_events([Event(project=project, type=type, actor=actor, before=before, after=after, reason=reason)])
