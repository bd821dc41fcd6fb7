"""Making users and projects."""

from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction
from django.utils.crypto import get_random_string

from accounts.models import Project, User

PASSWORD_LETTERS = "abcdefghjkmnpqrstuvwxyzABCDEFGHJKLMNPQRSTUVWXYZ23456789"


def random_password() -> str:
    return get_random_string(20, PASSWORD_LETTERS)


def find_or_create_user(username: str, *, service: bool = False) -> tuple[User, str | None]:
    """Return the user of this name, in any letter case, and a first password if a person was just created."""
    if user := User.objects.filter(username__iexact=username).first():
        return user, None
    password = None if service else random_password()
    user = User(username=username, is_service=service)
    user.set_password(password)
    user.full_clean()
    user.save()
    return user, password


def new_project(slug: str, name: str = "") -> Project:
    project = Project(slug=slug, name=name or slug)
    project.clean_fields()
    try:
        with transaction.atomic():
            project.save()
    except IntegrityError:
        raise ValidationError({"slug": f"A project '{slug}' exists already."}) from None
    return project
