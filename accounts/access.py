"""What a user may see and do."""

from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import F, QuerySet

from accounts.models import Membership, Project, Role, User


def role_of(user: User, project_id: int) -> Role | None:
    role = Membership.objects.filter(user=user, project_id=project_id).values_list("role", flat=True).first()
    return Role(role) if role else None


def require(user: User, project_id: int, needed: Role) -> Role:
    """Return the user's role in the project. Raise PermissionDenied if it is lower than `needed`."""
    role = role_of(user, project_id)
    if role is None or not role.includes(needed):
        raise PermissionDenied(f"This needs the role '{needed}' in the project; yours is '{role or 'none'}'.")
    return role


def projects_of(user: User) -> QuerySet[Project]:
    """Return the user's projects, each annotated with the user's `role` in it."""
    return Project.objects.filter(memberships__user=user).annotate(role=F("memberships__role"))


def projects_led_by(user: User) -> QuerySet[Project]:
    return Project.objects.filter(memberships__user=user, memberships__role=Role.PI)


def choose_project(user: User, slug: str | None) -> Project:
    """Return the user's project with this slug or, without a slug, the user's only project."""
    projects = list(projects_of(user).order_by("slug"))
    matches = [project for project in projects if slug in (None, project.slug)]
    if len(matches) != 1:
        yours = ", ".join(project.slug for project in projects) or "none"
        raise ValidationError({"project": f"Name one of your projects: {yours}."})
    return matches[0]
