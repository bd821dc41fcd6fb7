"""Five drugs from the new-experiment form through two plates to the best order, with no response typed."""

import re

from playwright.sync_api import expect

from tests.support.plates import DRUGS, grid, signals
from tests.support.servers import wait_for


def click(page, role, name):
    page.get_by_role(role, name=name, exact=True).first.click()


def create_experiment(page):
    click(page, "link", "New experiment")
    page.get_by_label("Name", exact=True).fill("Five drugs")
    page.get_by_label("Factors", exact=True).fill("\n".join(sorted(DRUGS)))
    page.get_by_label("What is measured").fill("Viability")
    page.get_by_label("The lowest").check()
    page.get_by_label("Runs at a time").fill("24")
    page.get_by_label("Budget of runs").fill("48")
    page.get_by_text("More settings").click()
    page.locator("[name=seed]").fill("1")
    click(page, "button", "Preview")
    click(page, "button", "Create the experiment")
    expect(page.locator(".experiment-head")).to_be_visible()
    return int(re.search(r"/experiments/(\d+)/", page.url)[1])


def fill_in_the_layout(page):
    for row, (name, percent) in enumerate([("Untreated", "100"), ("Medium", "0")]):
        page.locator("[name=control_name]").nth(row).fill(name)
        page.locator("[name=control_wells]").nth(row).fill("4")
        page.locator("[name=control_percent]").nth(row).select_option(percent)
    for drug in DRUGS:
        page.get_by_label(f"{drug}, µL").fill("10")
    page.get_by_label("Wait between steps").fill("600")


def pipette(page, api, plate):
    """Do the first step and a bit, and see that the guide keeps its place, but no tick for a changed volume."""
    click(page, "link", "Pipetting guide")
    for box in page.get_by_role("checkbox", name=re.compile("^(The control|Step 1:)")).all():
        box.check()
    page.reload()
    expect(page.get_by_role("timer").first).to_have_text(re.compile(r"(10:00|9:\d\d) left"))
    expect(page.get_by_role("timer").first).to_be_in_viewport()
    expect(page.locator(".task[aria-current]")).to_contain_text("Step 2:")
    expect(page.locator(".task[aria-current]")).to_be_in_viewport()

    api.patch(
        f"plates/{plate['id']}/", json={"volumes": plate["volumes"] | {"Erlotinib": 12}}
    ).raise_for_status()
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
    click(page, "link", "Show the current guide")
    expect(page.get_by_role("checkbox", name="Step 1: 12 µL of Erlotinib")).not_to_be_checked()
    expect(page.get_by_role("checkbox", name="Step 1: 10 µL of Cisplatin")).to_be_checked()
    expect(page.locator("#changed")).to_contain_text("Step 1, 10 µL")


def test_five_drugs_through_two_plates(page, api, sign_in):
    sign_in("admin", "/")
    experiment = create_experiment(page)

    def read(path):
        return api.get(f"experiments/{experiment}/{path}").raise_for_status().json()

    for number, gain in ((1, 2.0), (2, 1.4)):
        wait_for(lambda: read("next/")["state"] == "ready", "the batch")
        click(page, "link", "Bench")
        click(page, "link", "Put on plates")
        if number == 1:
            fill_in_the_layout(page)
        click(page, "button", "Lay out")
        expect(page.locator("#messages")).to_contain_text("Laid out 24 runs on 1 plate.")
        plate = read("plates/")["results"][-1]
        if number == 1:
            pipette(page, api, plate)

        orders = {run["id"]: run["order"] for run in read("runs/?limit=100")["results"]}
        values = signals(plate, orders, gain=gain, noise=0.5, seed=number)
        reference = grid(dict.fromkeys(values, 0.04))
        text = f"Reader: simulated\n\nReference 650\n{reference}\nAbsorbance 570\n{grid(values)}"
        click(page, "link", "Read the plate")
        file = {"name": f"plate-{number}.txt", "mimeType": "text/plain", "buffer": text.encode("utf-16")}
        page.get_by_label("The reader's file").set_input_files(file)
        click(page, "button", "Preview")
        if number == 1:
            page.get_by_role("radio", name="Absorbance 570").check()
            click(page, "button", "Preview")
        click(page, "button", "Store 24 responses")
        expect(page.locator("#messages")).to_contain_text(f"Stored 24 responses from Plate {number}.")

    wait_for(lambda: read("next/")["state"] == "finished", "the finish")
    click(page, "link", "Overview")
    expect(page.locator(".result .order").first.locator("li")).to_have_text(DRUGS)


def test_the_run_sheet_fits_eight_runs_on_a_page(page, api, sign_in):
    settings = {
        "name": "Flasks",
        "factors": [*DRUGS, "Methotrexate"],
        "strategy": "adaptive",
        "batch_size": 8,
    }
    experiment = api.post("experiments/", json=settings).raise_for_status().json()["id"]
    wait_for(lambda: api.get(f"experiments/{experiment}/next/").json()["state"] == "ready", "the batch")
    sign_in("technician", f"/experiments/{experiment}/sheet/")
    expect(page.locator(".sheet tbody tr")).to_have_count(8)
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 1
