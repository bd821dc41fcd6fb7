from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from tests.oofa_site.pages.labs import ORDERS, a_before_b
from tests.support.confirming import BASELINE, scattered, truth


@pytest.fixture(scope="module")
def address(api):
    """A before B gives 70 and not 50, and ABCD leads with 71. C must come before D."""
    rule = {"type": "before", "factors": ["C", "D"]}
    settings = {
        "goal": "maximize",
        "strategy": "adaptive",
        "noise_sd": 0,
        "stop_early": False,
        "constraints": [rule],
    }
    experiment = api.post(
        "experiments/", json={"name": "What if", "factors": list("ABCD"), **settings}
    ).json()["id"]
    responses = [{"order": order, "value": a_before_b(order) + (order == ORDERS[0])} for order in ORDERS[:-6]]
    api.post(f"experiments/{experiment}/responses/", json={"responses": responses}).raise_for_status()
    return f"/experiments/{experiment}/"


def centre(locator):
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    return {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}


def test_steps_move_by_mouse_keyboard_and_finger(page, sign_in, address):
    def shows(order, estimate):
        expect(page.locator(".movable span")).to_have_text(list(order))
        expect(page.locator("#expected:not(.outdated) dd").first).to_have_text(estimate)

    def grip(name):
        return page.get_by_role("button", name=f"Move {name}")

    sign_in("admin", address)
    shows("ABCD", "71")
    grip("A").drag_to(grip("C"))
    shows("BCAD", "50")

    grip("A").press("Home")
    shows("ABCD", "71")
    page.keyboard.press("ArrowDown")
    shows("BACD", "50")
    expect(grip("A")).to_be_focused()

    page.get_by_role("button", name="D earlier").click()
    expect(page.locator("#expected")).to_contain_text("Breaks a constraint: C must come before D")

    screen = page.context.new_cdp_session(page)
    screen.send("Emulation.setTouchEmulationEnabled", {"enabled": True})
    end, start = centre(grip("C")), centre(grip("B"))
    for kind, points in (("touchStart", [start]), ("touchMove", [end]), ("touchEnd", [])):
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    shows("ADCB", "70")


def test_steps_move_without_scripts(browser, service, page, sign_in, address):
    sign_in("admin", "/")
    state = page.context.storage_state()
    with browser.new_context(base_url=service.url, java_script_enabled=False, storage_state=state) as context:
        plain = context.new_page()
        plain.goto(f"{address}analysis/")
        plain.get_by_role("button", name="A later").click()
        expect(plain.locator(".movable span")).to_have_text(list("BACD"))
        expect(plain.locator("#expected dd").first).to_have_text("50")
        expect(plain.get_by_role("button", name="Move A")).to_be_hidden()


def test_times_are_in_the_readers_zone(browser, service, page, sign_in, address):
    sign_in("admin", "/")
    state = page.context.storage_state()
    with browser.new_context(
        base_url=service.url, timezone_id="Asia/Kathmandu", storage_state=state
    ) as context:
        abroad = context.new_page()
        abroad.goto(address)
        time = abroad.locator("time").first
        local = datetime.fromisoformat(time.get_attribute("datetime")).astimezone(ZoneInfo("Asia/Kathmandu"))
        expect(time).to_have_text(f"{local.day} {local:%b %Y, %H:%M} GMT+5:45")


def test_one_click_confirms_the_result(page, sign_in, api):
    body = {"name": "Confirm", "factors": list("ABCD"), "goal": "maximize", "strategy": "adaptive"}
    experiment = api.post("experiments/", json={**body, "max_runs": 24, "baseline": BASELINE}).json()["id"]
    responses = [{"order": order, "value": truth(order) + place % 3} for place, order in enumerate(ORDERS)]
    api.post(f"experiments/{experiment}/responses/", json={"responses": responses}).raise_for_status()

    sign_in("admin", f"/experiments/{experiment}/")
    page.get_by_role("button", name="Confirm").click()
    expect(page.locator(".confirmation")).to_contain_text("Still waiting")
    expect(page.get_by_role("button", name="Confirm")).to_have_count(0)
    page.get_by_role("link", name="Go to the bench").click()
    runs = api.get(f"experiments/{experiment}/runs/?status=pending").json()["results"]
    for run, value in scattered(runs):
        page.locator(f"[name='run{run['id']}-value']").fill(str(value))
    page.get_by_role("button", name="Save the responses").click()
    page.get_by_role("link", name="See the result").click()
    expect(page.locator(".confirmation tr", has_text="Baseline")).to_contain_text("−60")
