"""A real `oofa serve` and the system's Chromium."""

import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.servers import Service

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
expect.set_options(timeout=30_000)


@pytest.fixture(scope="session")
def chromium(needs):
    return needs(shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium")


@pytest.fixture(scope="session")
def service(chromium, tmp_path_factory):
    with Service(tmp_path_factory.mktemp("service")) as service:
        yield service


@pytest.fixture(scope="session")
def api(service):
    with service.client() as client:
        yield client


@pytest.fixture(scope="session")
def passwords(service, api):
    member = api.post("projects/default/members/", json={"username": "technician", "role": "technician"})
    return {"admin": service.admin_password, "technician": member.json()["password"]}


@pytest.fixture(scope="module")
def browser(chromium):
    # Not for the whole session: Playwright's event loop makes Django refuse queries in the same thread.
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def expected_errors():
    """Patterns of console errors that a test causes on purpose. Any other one fails it."""
    return []


@pytest.fixture
def page(browser, service, expected_errors):
    errors = []
    context = browser.new_context(base_url=service.url)
    context.on("console", lambda message: message.type == "error" and errors.append(message.text))
    context.on("weberror", lambda error: errors.append(str(error.error)))
    context.on("dialog", lambda dialog: (errors.append(f"dialog: {dialog.message}"), dialog.dismiss()))
    context.on("request", lambda request: request.url.startswith(service.url) or errors.append(request.url))
    yield context.new_page()
    context.close()
    assert [error for error in errors if not any(re.search(known, error) for known in expected_errors)] == []


@pytest.fixture
def sign_in(page, passwords):
    def sign_in(name, url=None):
        if url:
            page.goto(url)
        page.get_by_label("Username").fill(name)
        page.get_by_label("Password").fill(passwords[name])
        page.keyboard.press("Enter")
        expect(page.locator(".menu summary")).to_have_text(name)

    return sign_in
