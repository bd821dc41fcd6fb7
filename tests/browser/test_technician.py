import pytest
from playwright.sync_api import expect

from tests.support import cities
from tests.support.servers import wait_for


class Experiment:
    def __init__(self, api, **fields):
        self.api, self.id = api, api.post("experiments/", json=fields).json()["id"]
        self.bench = f"/experiments/{self.id}/bench/"
        self.runs = wait_for(lambda: api.get(f"experiments/{self.id}/next/").json()["runs"], "the first runs")

    def respond(self, run, value):
        self.api.post(f"runs/{run['id']}/response/", json={"value": value}).raise_for_status()

    def values(self):
        runs = self.api.get(f"experiments/{self.id}/runs/?status=measured").json()["results"]
        return [run["value"] for run in runs]


@pytest.fixture
def route(api):
    response = {"name": "Distance", "unit": "km"}
    return Experiment(api, name="Ten cities", factors=cities.FACTORS, refine=False, response=response)


@pytest.fixture
def plate(api):
    return Experiment(
        api, name="Plate", factors=list("ABCD"), strategy="fixed_design", max_runs=12, batch_size=12
    )


def enter(page, text):
    expect(page.get_by_label("Distance")).to_be_focused()
    page.keyboard.type(text)
    page.keyboard.press("Enter")


def test_the_ten_cities_by_keyboard_alone(page, sign_in, route):
    sign_in("technician", "/")
    page.get_by_role("link", name="Ten cities 1 run waiting").first.press("Enter")
    for number in range(1, 28):
        expect(page.get_by_role("heading", name=f"Run {number} ")).to_be_visible()
        order = page.locator(".steps strong").all_inner_texts()
        enter(page, str(cities.distance(order)).replace(".", ","))
    expect(page.locator(".result .order li")).to_contain_text([f"{name} " for name in cities.ANSWER])
    expect(page.locator(".verdict")).to_contain_text("a better one may exist")
    assert route.values()[-1] == 5407.55


def test_a_double_click_and_an_ambiguous_number(page, sign_in, route):
    sign_in("technician", route.bench)
    enter(page, "1,250")
    expect(page.get_by_role("group", name="Which number is 1,250?")).to_be_visible()
    page.get_by_label("a whole number").check()
    page.get_by_role("button", name="Save").dblclick()
    expect(page.get_by_role("heading", name="Run 2 ")).to_be_visible()
    expect(page.get_by_label("Distance")).to_have_value("")
    assert route.values() == [1250]


def test_an_expired_sign_in_keeps_the_value_even_if_a_colleague_logs_the_run(page, sign_in, route):
    sign_in("technician", route.bench)
    page.context.clear_cookies(name="sessionid")
    enter(page, "11")
    route.respond(route.runs[0], 10)
    sign_in("technician")
    expect(page.get_by_role("group", name="Run 1 already has the response 10")).to_be_visible()
    expect(page.locator("[data-value]").first).to_have_value("11")
    page.get_by_label("Keep mine as another run").check()
    page.keyboard.press("Enter")
    expect(page.get_by_role("status")).to_contain_text("Saved run")
    assert route.values() == [10, 11]


def test_a_dead_token_and_an_absent_server_keep_the_value(page, sign_in, route, expected_errors):
    expected_errors += ["status of 403", "ERR_CONNECTION_REFUSED"]
    sign_in("technician", route.bench)
    page.context.clear_cookies(name="csrftoken")
    enter(page, "12.5")
    expect(page.get_by_role("status")).to_contain_text("You are signed in as technician. Save again.")

    page.route("**/bench/", lambda request: request.abort("connectionrefused"), times=1)
    page.keyboard.press("Enter")
    expect(page.get_by_role("status")).to_contain_text("The server did not answer")
    page.reload()
    expect(page.get_by_label("Distance")).to_have_value("12.5")
    enter(page, "")
    expect(page.get_by_role("heading", name="Run 2 ")).to_be_visible()
    assert route.values() == [12.5]


def test_a_batch_is_left_alone_while_somebody_types(page, sign_in, plate):
    sign_in("technician", plate.bench)
    fields = page.locator("[data-value]")
    expect(fields.first).to_be_focused()
    page.keyboard.type("41\n42\n4")
    plate.respond(plate.runs[-1], 40)
    expect(page.get_by_text("The waiting runs have changed")).to_be_visible()
    page.keyboard.type("3\n\n")
    expect(page.get_by_role("status")).to_have_text("Saved 3 runs.")
    expect(fields).to_have_count(8)

    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.evaluate("navigator.clipboard.writeText('44\\r\\n\\r\\n45,5\\r\\n')")
    page.keyboard.press("ControlOrMeta+v")
    page.get_by_role("button", name="Save the responses").click()
    expect(fields).to_have_count(6)
    assert plate.values() == [41, 42, 43, 44, 45.5, 40]


def test_another_order_takes_the_typed_value_along(page, sign_in, route):
    sign_in("technician", route.bench)
    held = []
    page.route("**/save_responses*.js", lambda request: held.append(request), times=1)
    page.reload(wait_until="commit")
    page.get_by_label("Distance").fill("99")  # before the page's script has arrived
    wait_for(lambda: page.title() and held, "the request for the script")
    held[0].continue_()
    page.wait_for_load_state()
    page.get_by_role("link", name="Ran another order").click()
    expect(page.get_by_label("Distance")).to_have_value("99")
    first, second, *rest = route.runs[0]["order"]
    page.get_by_label("Step 1", exact=True).select_option(second)
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("status")).to_contain_text("Saved run 1")
    assert route.api.get(f"runs/{route.runs[0]['id']}/").json()["order"] == [second, first, *rest]


def test_on_a_phone_the_field_and_the_first_step_stay_in_view(page, sign_in, api):
    factors = [f"Reagent {number}" for number in range(20)]
    response = {"name": "Distance", "bounds": [0, None]}
    long = Experiment(api, name="Long", factors=factors, strategy="adaptive", response=response)
    page.set_viewport_size({"width": 390, "height": 600})
    sign_in("technician", long.bench)
    field = page.get_by_label("Distance")
    expect(field).to_have_attribute("inputmode", "decimal")
    page.get_by_role("button", name="Keys for").click()
    expect(field).to_have_attribute("inputmode", "text")
    for number in (1, 2):
        page.locator(".steps li").last.scroll_into_view_if_needed()
        enter(page, f"<{number}")
        expect(page.get_by_role("heading", name=f"Run {number + 1} ")).to_be_visible()
        for part in (field, page.get_by_role("button", name="Save"), page.locator(".steps li").first):
            expect(part).to_be_in_viewport(ratio=0.99)


def test_a_recipe_with_other_responses_survives_a_reload_and_is_completed_later(page, sign_in, api):
    cream = Experiment(
        api,
        name="Cream",
        factors=list("ABC"),
        variables=[{"name": "Salt", "unit": "g", "factor": "C", "range": [0, 5]}],
        other_responses=[{"name": "Impurity"}, {"name": "Stable", "kind": "pass_fail"}],
    )
    sign_in("technician", cream.bench)
    page.get_by_text("Used other values").click()
    page.get_by_label("Salt (g)").fill("2,51")
    page.get_by_label("Pass").check()
    page.reload()
    expect(page.get_by_label("Response")).to_be_focused()
    page.keyboard.type("70\n\n")
    page.get_by_role("link", name="Add later responses").click()
    expect(page.get_by_label("Run 1: Impurity")).to_be_focused()
    page.keyboard.type("1.5\n")
    expect(page.get_by_text("No measured run lacks a response.")).to_be_visible()
    run = api.get(f"runs/{cream.runs[0]['id']}/").json()
    assert (run["value"], run["variables"], run["others"]) == (
        70,
        {"Salt": 2.51},
        {"Impurity": 1.5, "Stable": 1},
    )
