"""Invitations and resets through a real SMTP server, and signing in through a real OpenID Connect provider."""

import re
import sys

import httpx
import pytest
from playwright.sync_api import expect

from tests.support import live
from tests.support.mail import SENDER, MailServer, link_in
from tests.support.servers import Process, Service, answers, free_port, wait_for

PASSWORD = "correct horse 9"
FOUR_DAYS_AGO = """
from datetime import datetime, timedelta
from accounts import links
from accounts.models import Invitation
links.invitation_tokens._now = lambda: datetime.now() - timedelta(days=4)
print(links.invitation_path(Invitation.objects.last()))
"""


@pytest.fixture(scope="module")
def mail_server():
    with MailServer() as server:
        yield server


@pytest.fixture(scope="module")
def provider(tmp_path_factory):
    port = free_port()
    url, log = f"http://127.0.0.1:{port}", tmp_path_factory.mktemp("provider") / "log"
    command = [sys.executable, "-m", "oidc_provider_mock", "--port", port]
    with Process(command, log, lambda: answers(f"{url}/.well-known/openid-configuration")) as provider:
        provider.url = url
        yield provider


@pytest.fixture(scope="module")
def service(chromium, tmp_path_factory, mail_server, provider):
    port = free_port()
    settings = {
        "OOFA_PUBLIC_URL": f"http://127.0.0.1:{port}",
        "OOFA_EMAIL_URL": mail_server.url,
        "OOFA_EMAIL_FROM": SENDER,
        "OOFA_OIDC_ISSUER": provider.url,
        "OOFA_OIDC_CLIENT_ID": "oofa",
        "OOFA_OIDC_CLIENT_SECRET": "secret",
    }
    with Service(tmp_path_factory.mktemp("service"), port=port, **settings) as service:
        yield service


@pytest.fixture(scope="module")
def api(service):
    with service.client() as client:
        yield client


@pytest.fixture
def new_page(browser, service):
    """`new_page()` opens the service in a browser of its own. The provider's page may load nothing from elsewhere."""
    contexts = []

    def new_page():
        contexts.append(context := browser.new_context(base_url=service.url))
        context.route(re.compile(r"^(?!http://127\.0\.0\.1:)"), lambda route: route.abort())
        return context.new_page()

    yield new_page
    for context in contexts:
        context.close()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def with_password(page, name, password):
    page.goto("/sign-in/")
    page.get_by_label("Username").fill(name)
    page.get_by_label("Password").fill(password)
    press(page, "Sign in")
    expect(page.locator(".menu summary")).to_have_text(name)
    return page


def at_provider(page, subject):
    page.get_by_placeholder("sub").fill(subject)
    page.keyboard.press("Enter")
    page.wait_for_selector(".masthead")


def with_provider(page, subject, path="/"):
    page.goto(path)
    press(page, "Use single sign-on")
    at_provider(page, subject)
    return page


def invited(pi, mail_server, address):
    pi.goto("/projects/default/members/")
    pi.get_by_label("Email address").fill(address)
    press(pi, "Invite")
    return link_in(mail_server.take(address).get_content())


def join(page, link, name):
    page.goto(link)
    page.get_by_label("Username").fill(name)
    page.get_by_label("Password", exact=True).fill(PASSWORD)
    page.get_by_label("Password confirmation").fill(PASSWORD)
    press(page, "Join")
    expect(page.get_by_text("You have joined")).to_be_visible()


def test_a_colleague_goes_from_an_invitation_to_a_logged_response(new_page, service, api, mail_server):
    pi, colleague, address = (
        with_password(new_page(), "admin", service.admin_password),
        new_page(),
        "a@lab.example",
    )
    link = invited(pi, mail_server, address)
    expired = service.oofa("shell", "--no-imports", "--command", FOUR_DAYS_AGO)
    assert colleague.goto(expired).status == 410
    join(colleague, link, "colleague")
    assert new_page().goto(link).status == 410

    colleague.goto("/mail/")
    colleague.get_by_label("A new batch is waiting").check()
    press(colleague, "Save")
    expect(colleague.get_by_text("Your choices are saved")).to_be_visible()
    mail_server.stop()
    experiment = live.create(api, name="Cream", batch_size=1)
    wait_for(lambda: api.get(f"{service.url}/readyz").json()["delayed_mail"], "a failed attempt")
    mail_server.start()
    colleague.goto(link_in(mail_server.take(address).get_content()))
    colleague.get_by_label("Response").first.fill("12.5")
    colleague.keyboard.press("Enter")
    expect(colleague.get_by_text("Saved run 1")).to_be_visible()
    run = api.get(f"experiments/{experiment}/runs/").json()["results"][0]
    assert (run["value"], run["recorded_by"]) == (12.5, "colleague")

    forgetful = new_page()
    forgetful.goto("/")
    forgetful.get_by_role("link", name="Forgot your password?").click()
    forgetful.get_by_label("Email address").fill(address)
    press(forgetful, "Send me a link")
    forgetful.goto(reset := link_in(mail_server.take(address).get_content()))
    for label in ("New password", "New password confirmation"):
        forgetful.get_by_label(label, exact=True).fill("another horse 7")
    press(forgetful, "Set the password")
    expect(forgetful.get_by_text("is changed")).to_be_visible()
    with_password(forgetful, "colleague", "another horse 7")
    assert new_page().goto(reset).status == 410
    assert not any(secret.split("/")[-2] in service.web.output() for secret in (link, reset))


def test_single_sign_on(new_page, service, api, mail_server, provider, tmp_path):
    pi, member, address = (
        with_password(new_page(), "admin", service.admin_password),
        new_page(),
        "b@lab.example",
    )
    join(member, invited(pi, mail_server, address), "member")
    experiment = f"/experiments/{live.create(api)}/"
    claims = {"email": address, "email_verified": True, "preferred_username": "member"}
    httpx.put(f"{provider.url}/users/stranger", json=claims, trust_env=False).raise_for_status()

    stranger = with_provider(new_page(), "stranger")
    expect(stranger.get_by_text("You are not in a project yet")).to_be_visible()
    name = stranger.locator(".menu summary").inner_text()
    assert name != "member" and stranger.goto(experiment).status == 404
    api.post("projects/default/members/", json={"username": name, "role": "viewer"}).raise_for_status()
    assert stranger.goto(experiment).status == 200

    service.oofa("deactivate", name)
    expect(
        with_provider(stranger, "stranger", experiment).get_by_text("This account is deactivated")
    ).to_be_visible()

    for subject, outcome in (("stranger", "Nothing was connected"), ("own", "You can now sign in through")):
        member.goto("/password/")
        press(member, "Connect")
        at_provider(member, subject)
        expect(member.get_by_text(outcome)).to_be_visible()
    again = with_provider(new_page(), "own", experiment)
    expect(again.locator(".menu summary")).to_have_text("member")
    assert again.url.endswith(experiment)

    service.oofa("backup", tmp_path / "backup.gz")
    restored = Service(tmp_path / "restored")
    restored.oofa("restore", tmp_path / "backup.gz")
    query = "from accounts.models import Identity; print(Identity.objects.get(subject='own').user.email)"
    assert restored.oofa("shell", "--no-imports", "--command", query) == address

    provider.kill()
    outage = new_page()
    outage.goto("/")
    press(outage, "Use single sign-on")
    expect(outage.get_by_text("A password still works")).to_be_visible()
    with_password(outage, "member", PASSWORD)
