"""The text of each kind of mail. It is plain text, and never holds a response, whether measured or expected."""

from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

from django.conf import settings
from django.urls import reverse

from accounts.access import role_of
from accounts.links import address_path, invitation_path, reset_path
from accounts.models import Notice, Role, User
from runs.mail.notices import listeners
from runs.models import Mail
from runs.numbering import spans
from runs.services.invitations import is_open

MOST_LINKS_AN_HOUR = 5
"""How many resets and confirmations one address is sent, so that nobody can flood it from here."""
ENDINGS = {
    "stopped": "It was stopped.",
    "budget": "Its budget of runs is used up.",
    "converged": "The model judges that more runs would gain little.",
}


class Message(NamedTuple):
    address: str
    subject: str
    paragraphs: Sequence[str]


def compose(mail: Mail) -> Message | None:
    """Return the message, or None if there is no longer anybody or any reason to send it to."""
    match mail.kind:
        case Mail.INVITATION:
            return _invitation(mail)
        case Mail.RESET:
            return None if _is_flood(mail) else _reset(mail)
        case Mail.ADDRESS:
            return None if _is_flood(mail) else _address(mail)
    return _notice(mail)


def _link(path: str) -> str:
    return f"{settings.PUBLIC_URL}{path}"


def _lifetime() -> str:
    return f"The link works once, within {timedelta(seconds=settings.PASSWORD_RESET_TIMEOUT).days} days."


def _is_flood(mail: Mail) -> bool:
    earlier = Mail.objects.filter(created_at__gt=mail.created_at - timedelta(hours=1), pk__lt=mail.pk)
    return earlier.filter(kind=mail.kind, address__iexact=mail.address).count() >= MOST_LINKS_AN_HOUR


def _invitation(mail: Mail) -> Message | None:
    invitation = mail.invitation
    if invitation is None or not is_open(invitation):
        return None
    offer = (
        f"{invitation.invited_by} invites you to the project '{invitation.project}' in OofA Planner, with the role "
        f"{Role(invitation.role).label}. Follow this link to join, and to choose your password:"
    )
    subject = f"An invitation to {invitation.project}"
    return Message(invitation.email, subject, [offer, _link(invitation_path(invitation)), _lifetime()])


def _reset(mail: Mail) -> Message | None:
    users = list(
        User.objects.filter(email__iexact=mail.address, is_active=True, is_service=False).order_by("pk")
    )
    # PostgreSQL's `iexact` takes some different letters for the same, and those may be different mailboxes.
    users = [user for user in users if user.email.lower() == mail.address.lower()]
    if not users:
        return None
    links = [
        f"To choose a new password for {user}, follow this link:\n{_link(reset_path(user))}" for user in users
    ]
    closing = f"{_lifetime()} If you did not ask for it, do nothing, and your password stays as it is."
    return Message(users[0].email, "Reset your password", [*links, closing])


def _address(mail: Mail) -> Message | None:
    user = mail.user
    if user is None or not user.is_active or user.new_email != mail.address:
        return None
    request = f"To have OofA Planner send the mail for {user} to this address, follow this link:"
    closing = f"{_lifetime()} If you did not ask for it, do nothing."
    return Message(mail.address, "Confirm your address", [request, _link(address_path(user)), closing])


def _notice(mail: Mail) -> Message | None:
    user, experiment = mail.user, mail.experiment
    if user is None or experiment is None or user not in listeners(experiment, mail.kind):
        return None
    is_for_bench = (
        mail.kind in (Notice.BATCH, Notice.WITHDRAWN) and role_of(user, experiment.project_id) != Role.VIEWER
    )
    page = reverse("pages:bench" if is_for_bench else "pages:experiment", args=[experiment.pk])
    footer = f"Choose what you hear of: {_link(reverse('pages:mail'))}"
    heading = f"This is about '{experiment.name}', in the project '{experiment.project}'."
    subject = f"{Notice(mail.kind).label}: {experiment.name}"
    return Message(user.email, subject, [heading, *_news(mail), _link(page), footer])


def _news(mail: Mail) -> list[str]:
    match mail.kind:
        case Notice.BATCH:
            return [f"Now waiting at the bench: {_runs(mail.details['runs'])}."]
        case Notice.WITHDRAWN:
            reasons = [
                f"Withdrawn: {_runs(numbers)}. {reason}" for reason, numbers in mail.details["reasons"]
            ]
            return [
                *reasons,
                "Do not start a withdrawn run. Strike it from any printed sheet, guide or robot's file.",
            ]
        case Notice.FINISHED:
            return [f"It has finished. {ENDINGS.get(mail.details['basis'], '')}".strip()]
    return [
        "The next runs could not be planned. No response is lost. The page says why, and a PI can try again there."
    ]


def _runs(numbers: Sequence[int]) -> str:
    return f"{'run' if len(numbers) == 1 else 'runs'} {spans(numbers)}"
