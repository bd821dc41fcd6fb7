import re

import pytest
from django.test import Client

from accounts.models import Membership, Token, User
from accounts.tokens import use_token
from designs.models import Experiment
from tests.oofa_site.pages.visitor import Visitor


def sign_in(name, password, url="/"):
    return Visitor().open(url).press("Sign in", username=name, password=password)


def shown_secret(page):
    return re.search(r'class="secret">(.+?)<', page.html)[1]


def test_signing_in_leads_to_the_page_that_was_asked_for(technician, cities):
    bench = f"/experiments/{cities}/bench/"
    page = sign_in("technician", "secret", bench)
    assert page.path == bench
    assert page.press("Sign out").path == "/sign-in/"
    assert page.client.get(bench).status_code == 302


def test_signing_in_never_leads_to_another_site(pi):
    assert sign_in("pi", "secret", "/sign-in/?next=https://example.invalid/").path == "/"


def test_five_failures_lock_that_name_only(pi, technician):
    pages = [sign_in("pi", "wrong") for _ in range(5)]
    assert "enter a correct username and password" in pages[0].text
    locked = sign_in("pi", "secret")
    assert (locked.status, "paused for 15 minutes" in locked.text) == (429, True)
    assert sign_in("technician", "secret").path == "/"


def test_changing_the_password_keeps_the_user_signed_in(as_pi):
    page = as_pi.open("/password/")
    weak = page.press("Change password", old_password="secret", new_password1="123", new_password2="123")
    assert "too short" in weak.text
    new = "a long and unusual one"
    assert (
        page.press("Change password", old_password="secret", new_password1=new, new_password2=new).path == "/"
    )
    assert User.objects.get(username="pi").check_password(new)


def test_a_token_is_shown_once_and_can_be_revoked(as_viewer):
    secret = shown_secret(as_viewer.open("/tokens/").press("Create the token", name="Reader", days="30"))
    assert use_token(secret).expires_at is not None
    page = as_viewer.open("/tokens/")
    assert secret not in page.html
    assert "“Reader” is revoked" in page.press("Revoke").text
    assert use_token(secret) is None


def test_nobody_makes_a_token_for_a_colleague(as_pi, technician):
    page = as_pi.open("/tokens/").press("Create the token", name="Borrowed", holder=technician.user.pk)
    assert "valid choice" in page.text
    assert not Token.objects.filter(name="Borrowed").exists()


def test_a_pi_adds_promotes_and_removes_a_member(as_pi):
    page = as_pi.open("/projects/lab/members/").press("Add", username="newcomer")
    assert sign_in("newcomer", shown_secret(page)).path == "/"
    page = page.press("Save", role="pi")
    assert Membership.objects.get(user__username="newcomer").role == "pi"
    assert "Role: technician → pi" in page.text
    page.press("Remove")
    assert not Membership.objects.filter(user__username="newcomer").exists()


@pytest.mark.parametrize(("button", "typed"), [("Remove", {}), ("Save", {"role": "viewer"})])
def test_the_only_pi_stays(as_pi, button, typed):
    assert "only PI" in as_pi.open("/projects/lab/members/").press(button, typed).text
    assert Membership.objects.get().role == "pi"


def test_a_pi_starts_a_project(as_pi):
    page = as_pi.open("/projects/new/")
    assert "exists already" in page.press("Create the project", name="Again", slug="lab").text
    assert page.press("Create the project", name="Assays", slug="assays").path == "/projects/assays/members/"


def test_an_empty_project_offers_the_examples_to_its_pi(as_pi, as_technician):
    assert "Load the examples" not in as_technician.open("/").text
    page = as_pi.open("/").press("Load the examples")
    assert Experiment.objects.filter(simulated=True).count() == 5
    assert "Ten cities (simulated)" in page.text
    assert "Load the examples" not in page.text


def test_pages_have_a_strict_policy_and_the_api_has_none(db):
    assert "default-src 'none'" in Client().get("/sign-in/")["Content-Security-Policy"]
    assert "Content-Security-Policy" not in Client().get("/api/v1/docs/")


def test_refusals_are_pages_that_say_what_to_do(as_viewer, cities):
    refused = as_viewer.open(f"/experiments/{cities}/bench/")
    assert (refused.status, "needs the role 'technician'" in refused.text) == (403, True)
    missing = as_viewer.open(f"/experiments/{10**30}/")
    assert (missing.status, "There is nothing here" in missing.text) == (404, True)
    assert b"open too long" in as_viewer.client.post("/tokens/").content
    assert b"could not be read" in Client(headers={"Host": "wrong.invalid"}).get("/").content


def test_a_crash_is_a_page_too(as_pi, monkeypatch):
    monkeypatch.setattr("oofa_site.pages.views.home.visible_experiments", lambda user: 1 / 0)
    as_pi.client.raise_request_exception = False
    page = as_pi.open("/")
    assert (page.status, "Something went wrong" in page.text) == (500, True)
