"""Invitations, addresses and forgotten passwords."""

import logging

import pytest

from accounts.identities import user_for
from accounts.models import Membership, User
from oofa_site.logs import RequestIdFilter
from tests.oofa_site.pages.visitor import Visitor, click
from tests.support.mail import link_in

ADDRESS = "new@lab.example"
PASSWORDS = {"password1": "correct horse 9", "password2": "correct horse 9"}
NEW_PASSWORDS = {f"new_{name}": value for name, value in PASSWORDS.items()}


def invite(as_pi, role="technician"):
    return as_pi.open("/projects/lab/members/").press("Invite", email=ADDRESS, role=role)


def path_in(text):
    return "/" + link_in(text).split("/", 3)[3]


def forget(address):
    return Visitor().open("/password/forgotten/").press("Send me a link", email=address)


def test_without_mail_the_pi_passes_the_link_on_and_it_proves_no_address(as_pi):
    link = path_in(invite(as_pi).text)
    assert link not in as_pi.open("/projects/lab/members/").text
    page = Visitor().open(link)
    assert "already exists" in page.press("Join", username="PI", **PASSWORDS).text
    assert "You have joined The lab" in page.press("Join", username="colleague", **PASSWORDS).text
    assert Membership.objects.values_list("role", "user__email").get(user__username="colleague") == (
        "technician",
        "",
    )
    assert page.press("Join", username="another", **PASSWORDS).status in (403, 410)
    assert Visitor().open(link).status == 410


def test_the_pi_sees_the_same_whether_the_address_is_known_or_not(sent, as_pi, viewer):
    unknown = invite(as_pi).text
    User.objects.filter(pk=viewer.user.pk).update(email=ADDRESS)
    assert "on its way" in unknown and "on its way" in invite(as_pi).text
    [mail] = sent()
    assert link_in(mail.body).startswith("http://oofa.example/join/")
    assert Membership.objects.get(user=viewer.user).role == "viewer"


@pytest.mark.parametrize(("offered", "held"), [("viewer", "technician"), ("pi", "pi")])
def test_an_account_that_joins_keeps_its_address_and_any_higher_role(
    sent, as_pi, as_technician, offered, held
):
    invite(as_pi, offered)
    as_technician.open(path_in(sent()[0].body)).press("Join as technician")
    assert Membership.objects.values_list("role", "user__email").get(user__username="technician") == (
        held,
        "",
    )


@pytest.mark.parametrize("end", ["withdrawn", "replaced", "expired", "demoted", "forged"])
def test_an_invitation_can_end(as_pi, pi, settings, end):
    page = invite(as_pi)
    link = path_in(page.text)
    form = Visitor().open(link)
    if end == "withdrawn":
        assert "no longer works" in page.press("Withdraw").text
    elif end == "replaced":
        invite(as_pi)
    elif end == "expired":
        settings.PASSWORD_RESET_TIMEOUT = -1
    elif end == "demoted":
        Membership.objects.filter(user=pi.user).update(role="viewer")
    else:
        form.url = f"{link[:-2]}x/"
    assert form.press("Join", username="colleague", **PASSWORDS).status == 410
    assert not User.objects.filter(username="colleague").exists()


def test_an_address_counts_once_its_owner_confirms_it(sent, as_technician, as_viewer, technician):
    page = as_technician.open("/mail/")
    assert "not your password" in page.press("Change the address", email=ADDRESS, password="wrong").text
    page.press("Change the address", email=ADDRESS, password="secret").press("Save", batch="on")
    [mail] = sent()
    forget(ADDRESS)
    assert sent() == [] and as_viewer.open(path_in(mail.body)).status == 410

    as_technician.open(path_in(mail.body)).press("Confirm")
    assert User.objects.values_list("email", "notices").get(pk=technician.user.pk) == (ADDRESS, ["batch"])
    assert as_technician.open(path_in(mail.body)).status == 410


def test_a_reset_link_works_once_and_ends_other_sessions(sent, technician, as_technician):
    User.objects.filter(pk=technician.user.pk).update(email=ADDRESS)
    assert forget("nobody@lab.example").text == forget(ADDRESS.upper()).text
    [mail] = sent()
    assert mail.to == [ADDRESS]
    page = Visitor().open(path_in(mail.body)).press("Set the password", **NEW_PASSWORDS)
    assert page.press("Sign in", username="technician", password=PASSWORDS["password1"]).path == "/"
    assert as_technician.open("/").path == "/sign-in/"
    assert Visitor().open(path_in(mail.body)).status == 410


def test_a_deactivated_account_cannot_be_reset_and_no_address_is_flooded(sent, technician):
    User.objects.filter(pk=technician.user.pk).update(email=ADDRESS)
    for _ in range(8):
        forget(ADDRESS)
    mails = sent()
    assert len(mails) == 5
    User.objects.filter(pk=technician.user.pk).update(is_active=False)
    assert Visitor().open(path_in(mails[0].body)).status == 410


def test_no_secret_link_is_logged(as_pi):
    link = path_in(invite(as_pi).text)
    record = logging.LogRecord("oofa.request", logging.INFO, "", 0, "GET %s 200", (link,), None)
    RequestIdFilter().filter(record)
    assert link.split("/")[-2] not in record.getMessage() and "/join/" in record.getMessage()


def test_only_issuer_and_subject_identify_a_providers_account(as_pi, pi):
    User.objects.filter(pk=pi.user.pk).update(email=ADDRESS)
    claims = {"email": ADDRESS, "email_verified": True, "preferred_username": "pi"}
    stranger = user_for("https://one.example", "7", claims)
    assert stranger.username.startswith("pi-") and not stranger.email and not stranger.memberships.exists()
    assert (
        user_for("https://one.example", "7", {}) == stranger != user_for("https://two.example", "7", claims)
    )
    assert user_for("https://one.example", "8", {"email": "a@lab.example"}).email == ""
    assert (
        user_for("https://one.example", "9", {**claims, "email": "b@lab.example"}).username == "b@lab.example"
    )

    pi.post("projects/lab/members/", {"username": stranger.username, "role": "viewer"})
    assert "single sign-on" in click(as_pi, f"/projects/lab/members/{stranger.pk}/password/").text
