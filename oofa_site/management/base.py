"""What the commands share."""

from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.core.management import BaseCommand, CommandError

from accounts.models import Project, Role, User
from accounts.users import new_project
from oofa_site.database.setup import setup_lock
from runs.services.members import set_member


class OofaCommand(BaseCommand):
    """A command that reports a service's refusal in one line, without a traceback."""

    requires_system_checks: list[str] = []

    def execute(self, *args: Any, **options: Any) -> str | None:
        try:
            return super().execute(*args, **options)
        except ValidationError as error:
            raise CommandError(" ".join(error.messages)) from None
        except PermissionDenied as error:
            raise CommandError(str(error)) from None


def find_or_create_project(slug: str) -> Project:
    return Project.objects.filter(slug=slug).first() or new_project(slug)


def create_first_user() -> str | None:
    """Create `admin` as the PI of `default` if no such user exists, and return a sentence with the password."""
    with setup_lock():
        if User.objects.filter(username__iexact="admin").exists():
            return None
        _, password = set_member(None, find_or_create_project("default"), "admin", Role.PI)
    return f"Sign in as admin with the password {password} (shown only this once)"


def find_user(name: str) -> User:
    user = User.objects.filter(username__iexact=name).first()
    if user is None:
        raise CommandError(f"There is no user '{name}'. `oofa adduser` makes one; `oofa serve` makes admin.")
    return user
