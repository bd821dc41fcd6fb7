"""A person's address for mail, and what is sent to it on request."""

from django.db import transaction

from accounts.links import address_tokens
from accounts.models import User
from runs.mail.outbox import send_later
from runs.models import Mail


@transaction.atomic
def change_address(user: User, address: str) -> None:
    """Ask the new address to confirm that it is the user's. A blank one removes the present address at once."""
    user.email, user.new_email = user.email if address else "", address
    user.save(update_fields=["email", "new_email"])
    if address:
        send_later([Mail(kind=Mail.ADDRESS, address=address, user=user)])


def confirm_address(user: User, token: str) -> bool:
    """Make the new address the user's if the token is the one that was sent to it, and return whether it was."""
    if not (user.new_email and address_tokens.check_token(user, token)):
        return False
    user.email, user.new_email = user.new_email, ""
    user.save(update_fields=["email", "new_email"])
    return True


def request_reset(address: str) -> None:
    """Have a link for a new password sent. The address is looked up only then, so the request takes the same time."""
    send_later([Mail(kind=Mail.RESET, address=address)])
