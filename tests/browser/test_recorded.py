from playwright.sync_api import expect

from tests.support import live

FACTORS = ["Acid", "Base", "Salt", "Water"]


def stored(api, experiment):
    runs = api.get(f"experiments/{experiment}/runs/?status=measured").json()["results"]
    return [(run["value"], run["readings"], run["censored"], run["block"]) for run in runs]


def test_readings_a_limit_and_a_remembered_block(page, sign_in, api):
    experiment = live.create(api, factors=FACTORS, strategy="adaptive", response={"name": "Yield"})
    sign_in("technician", f"/experiments/{experiment}/bench/")
    page.get_by_text("Plate, lot or other block").click()
    page.get_by_label("Block", exact=True).fill("Lot 7")
    page.get_by_label("Yield").fill("71,2")
    page.get_by_role("button", name="Another reading").click()
    page.keyboard.type("70.8\n")
    expect(page.get_by_role("heading", name="Run 2")).to_be_visible()
    expect(page.get_by_label("Block", exact=True)).to_have_value("Lot 7")
    page.get_by_label("Yield").fill("<0.002")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Run 3")).to_be_visible()
    assert stored(api, experiment) == [(71, [71.2, 70.8], None, "Lot 7"), (0.002, None, "below", "Lot 7")]


def test_a_plate_of_passes_and_fails(page, sign_in, api):
    experiment = live.create(
        api, factors=FACTORS, strategy="adaptive", batch_size=3, response={"kind": "pass_fail"}
    )
    live.pending(api, experiment)
    sign_in("technician", f"/experiments/{experiment}/bench/")
    page.get_by_role("radiogroup", name="Run 1").get_by_label("Pass").check()
    page.get_by_role("radiogroup", name="Run 3").get_by_label("Fail").check()
    page.get_by_role("button", name="Save the responses").click()
    expect(page.get_by_role("status")).to_contain_text("Saved 2 runs")
    assert [run[0] for run in stored(api, experiment)] == [1, 0]
