"""Mail that is to be sent."""

from django.db import models
from django.utils import timezone

from accounts.models import Invitation, User
from designs.fields import JSONField
from designs.models import Experiment


class Mail(models.Model):
    """What somebody is to be told. The text is written only when it is sent, so no secret link is ever stored."""

    INVITATION, RESET, ADDRESS = "invitation", "reset", "address"

    kind = models.CharField(max_length=20, help_text="One of the three above, or a value of `Notice`.")
    address = models.EmailField(
        blank=True, help_text="Blank for a notice, which goes to its user's present one."
    )
    user = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    experiment = models.ForeignKey(Experiment, models.PROTECT, null=True, related_name="+", db_index=False)
    invitation = models.OneToOneField(Invitation, models.PROTECT, null=True, related_name="mail")
    details = JSONField(default=dict)
    created_at = models.DateTimeField(default=timezone.now, db_index=True)
    attempts = models.PositiveIntegerField(default=0)
    next_attempt_at = models.DateTimeField(
        null=True, default=timezone.now, db_index=True, help_text="Null once sent."
    )
    sent_at = models.DateTimeField(null=True)
    error = models.TextField(blank=True, help_text="Why the last attempt failed.")

    def __str__(self) -> str:
        return self.kind
