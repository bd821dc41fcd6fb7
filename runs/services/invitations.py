"""Inviting colleagues to a project."""

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction
from django.utils import timezone

from accounts.access import require, role_of
from accounts.links import invitation_tokens
from accounts.models import Invitation, Project, Role, User
from runs.audit import audited_transaction, write_events
from runs.mail.outbox import send_later
from runs.models import Event, EventType, Mail
from runs.services.members import assign_role

NO_LONGER_OPEN = "This invitation has been used or withdrawn. Ask for a new one."


@audited_transaction()
def invite(actor: User, project: Project, email: str, role: Role) -> Invitation:
    """Offer a role to an address, in place of any earlier offer. Whether somebody has that address plays no part."""
    require(actor, project.pk, Role.PI)
    project.invitations.filter(email__iexact=email, closed_at=None).update(closed_at=timezone.now())
    invitation = project.invitations.create(
        email=email, role=role, invited_by=actor, is_mailed=settings.SENDS_MAIL
    )
    send_later([Mail(kind=Mail.INVITATION, address=email, invitation=invitation)])
    _log(actor, invitation, None, role)
    return invitation


@audited_transaction()
def withdraw_invitation(actor: User, invitation: Invitation) -> None:
    require(actor, invitation.project_id, Role.PI)
    if _close(invitation):
        _log(actor, invitation, invitation.role, None)


def find_invitation(id: int, token: str) -> Invitation | None:
    """Return the invitation that a link stands for, unless the link is wrong, expired or used."""
    invitation = Invitation.objects.select_related("project", "invited_by").filter(pk=id).first()
    return (
        invitation
        if invitation and invitation_tokens.check_token(invitation, token) and is_open(invitation)
        else None
    )


def unanswered_invitations(project: Project) -> list[tuple[Invitation, str]]:
    """Return each invitation that nobody has used or withdrawn, with a few words on where it stands."""
    unanswered = (
        project.invitations.filter(closed_at=None).select_related("invited_by", "mail").order_by("-pk")
    )
    return [(invitation, _standing(invitation)) for invitation in unanswered]


def _standing(invitation: Invitation) -> str:
    mail = getattr(invitation, "mail", None)
    if not is_open(invitation):
        return "Lapsed with its PI's rights"
    if mail and mail.next_attempt_at:
        return "The mail server has not taken it yet" if mail.error else "Being sent"
    issued_at = mail.sent_at if mail else invitation.created_at
    if (timezone.now() - issued_at).total_seconds() > settings.PASSWORD_RESET_TIMEOUT:
        return "Expired"
    return "Sent" if invitation.is_mailed else "Waiting"


def is_open(invitation: Invitation) -> bool:
    """Return whether it is still unused, and whoever made it may still add members."""
    inviter = invitation.invited_by
    return (
        not invitation.closed_at and inviter.is_active and role_of(inviter, invitation.project_id) == Role.PI
    )


@audited_transaction()
def accept_invitation(invitation: Invitation, user: User) -> None:
    """Give the role to a user, who is saved first if they are new. A member keeps a higher role."""
    if not _close(invitation):
        raise ValidationError(NO_LONGER_OPEN)
    if user.pk is None:
        user.email = invitation.email if invitation.is_mailed else ""
        try:
            with transaction.atomic():
                user.save()
        except IntegrityError:
            raise ValidationError({"username": "Somebody has just taken this username."}) from None
    present, offered = role_of(user, invitation.project_id), Role(invitation.role)
    if not (present and present.includes(offered)):
        reason = f"Accepted the invitation of {invitation.invited_by} to {invitation.email}."
        assign_role(user, invitation.project, user, offered, reason)


def _close(invitation: Invitation) -> bool:
    return bool(Invitation.objects.filter(pk=invitation.pk, closed_at=None).update(closed_at=timezone.now()))


def _log(actor: User, invitation: Invitation, offered_before: str | None, offered: str | None) -> None:
    before, after = ({"email": invitation.email, "invited_as": role} for role in (offered_before, offered))
    type = EventType.INVITATION_CHANGED
    write_events([Event(project=invitation.project, type=type, actor=actor, before=before, after=after)])
