from django.contrib.auth.models import AbstractUser
from django.db import models
from django.utils import timezone


class Notice(models.TextChoices):
    """What a person can choose to hear of by mail."""

    BATCH = "batch", "A new batch is waiting"
    WITHDRAWN = "withdrawn", "Waiting runs were withdrawn"
    FINISHED = "finished", "An experiment finished"
    PLANNING_FAILED = "planning_failed", "Planning failed"


class User(AbstractUser):
    """A person, or a service account with tokens but no password. Users are deactivated, never deleted.

    Whoever reads mail to `email` can reset the password, so only an address that is known to be theirs is put there.
    """

    is_service = models.BooleanField(default=False)
    new_email = models.EmailField(blank=True, help_text="An address that still has to be confirmed.")
    notices = models.JSONField(default=list, blank=True, help_text="The values of `Notice` that they chose.")


class Identity(models.Model):
    """An account at an OpenID Connect provider, which signs in as one user. Only issuer and subject identify it."""

    user = models.ForeignKey(User, models.PROTECT, related_name="identities", db_index=False)
    issuer = models.CharField(max_length=500)
    subject = models.CharField(max_length=255)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["issuer", "subject"], name="one_user_per_identity"),
            models.UniqueConstraint(fields=["user", "issuer"], name="one_identity_per_provider"),
        ]

    def __str__(self) -> str:
        return self.subject


class Project(models.Model):
    slug = models.SlugField(unique=True)
    name = models.CharField(max_length=200)
    created_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.name


class Role(models.TextChoices):
    """A member's rights in a project. Each role includes the rights of the roles listed before it."""

    VIEWER = "viewer", "Viewer"
    TECHNICIAN = "technician", "Technician"
    PI = "pi", "PI"

    def includes(self, other: "Role") -> bool:
        return Role.values.index(self) >= Role.values.index(other)


class Membership(models.Model):
    user = models.ForeignKey(User, models.PROTECT, related_name="memberships")
    project = models.ForeignKey(Project, models.PROTECT, related_name="memberships")
    role = models.CharField(max_length=20, choices=Role)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "project"], name="one_role_per_project")]

    def __str__(self) -> str:
        return f"{self.user} in {self.project}"


class Invitation(models.Model):
    """An offer of a role in a project, to whoever has its link."""

    project = models.ForeignKey(Project, models.PROTECT, related_name="invitations")
    email = models.EmailField()
    role = models.CharField(max_length=20, choices=Role)
    is_mailed = models.BooleanField(
        help_text="False if the PI was shown the link, which then proves no address."
    )
    invited_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    closed_at = models.DateTimeField(null=True, help_text="When it was accepted, withdrawn or replaced.")

    def __str__(self) -> str:
        return self.email


class Token(models.Model):
    """An API token. Only the secret's hash is stored, with a prefix by which its holder can recognise it."""

    user = models.ForeignKey(User, models.PROTECT, related_name="tokens")
    name = models.CharField(max_length=100)
    prefix = models.CharField(max_length=12)
    digest = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(default=timezone.now)
    expires_at = models.DateTimeField(null=True)
    revoked_at = models.DateTimeField(null=True)
    last_used_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return self.name

    @property
    def expired(self) -> bool:
        return self.expires_at is not None and self.expires_at <= timezone.now()
