"""Tokens, members and service accounts."""

from datetime import timedelta

from django.test import Client
from django.utils import timezone

from accounts.models import Token, User
from runs.services.members import set_active

MEMBERS = "projects/lab/members/"


def status_with(secret):
    return Client().get("/api/v1/projects/", headers={"Authorization": f"Bearer {secret}"}).status_code


def test_a_token_is_shown_once_stored_hashed_and_revocable(viewer):
    made = viewer.post("tokens/", {"name": "Laptop"}, 201)
    assert status_with(made["token"]) == 200
    assert made["token"] not in str(list(Token.objects.values())) + str(viewer.get("tokens/"))
    viewer.delete(f"tokens/{made['id']}/")
    assert status_with(made["token"]) == 401


def test_a_token_expires_and_cannot_make_one_that_outlives_it(pi):
    pi.post("tokens/", {"name": "Past", "expires_at": "2020-01-01T00:00:00Z"}, 400)
    tomorrow = timezone.now() + timedelta(days=1)
    Token.objects.update(expires_at=tomorrow)
    assert Token.objects.get(pk=pi.post("tokens/", {"name": "Child"}, 201)["id"]).expires_at == tomorrow
    Token.objects.update(expires_at=timezone.now())
    assert status_with(pi.token) == 401


def test_a_deactivated_user_is_shut_out_and_stays_in_the_record(pi, technician):
    experiment = pi.create()
    technician.play(experiment, runs=1)
    set_active(technician.user, active=False)
    assert status_with(technician.token) == 401
    assert pi.runs(experiment)[0]["recorded_by"] == "technician"


def test_a_pi_adds_changes_and_removes_members(pi):
    password = pi.post(MEMBERS, {"username": "newcomer", "role": "viewer"})["password"]
    assert User.objects.get(username="newcomer").check_password(password)
    assert pi.post(MEMBERS, {"username": "Newcomer", "role": "technician"})["password"] is None
    pi.delete(f"{MEMBERS}newcomer/")
    changes = [
        (event["before"]["role"], event["after"]["role"])
        for event in pi.get("projects/lab/events/")["results"]
    ]
    assert changes == [(None, "viewer"), ("viewer", "technician"), ("technician", None)]
    assert (
        pi.post(MEMBERS, {"username": "no spaces", "role": "viewer"}, 400)["errors"][0]["field"] == "username"
    )


def test_a_project_keeps_a_pi(pi):
    assert "only PI" in pi.post(MEMBERS, {"username": "pi", "role": "viewer"}, 400)["detail"]
    pi.delete(f"{MEMBERS}pi/", 400)


def test_a_service_account_has_a_role_and_tokens_but_no_password(pi):
    assert pi.post(MEMBERS, {"username": "lims", "role": "viewer", "service": True})["password"] is None
    secret = pi.post("tokens/", {"name": "LIMS", "user": "lims"}, 201)["token"]
    assert not User.objects.get(username="lims").has_usable_password()
    assert status_with(secret) == 200
    pi.delete(f"{MEMBERS}lims/")
    assert status_with(secret) == 401


def test_nobody_gets_a_token_for_a_person_or_for_another_projects_service_account(pi, technician, outsider):
    pi.post(MEMBERS, {"username": "lims", "role": "pi", "service": True})
    pi.post("tokens/", {"name": "x", "user": "technician"}, 400)
    technician.post("tokens/", {"name": "x", "user": "lims"}, 400)
    outsider.post("projects/elsewhere/members/", {"username": "lims", "role": "viewer"}, 400)
    outsider.post("tokens/", {"name": "x", "user": "lims"}, 400)


def test_a_pi_starts_a_project(pi):
    assert pi.post("projects/", {"slug": "assays"}, 201) == {"slug": "assays", "name": "assays", "role": "pi"}
    assert "exists" in pi.post("projects/", {"slug": "assays"}, 400)["detail"]
    assert pi.post("projects/", {"slug": "a b"}, 400)["errors"][0]["field"] == "slug"
