from playwright.sync_api import expect

from tests.runs.files import cases
from tests.runs.files.sheets import as_xlsx

FACTORS = ["Puffer", "Enzym", "Salz"]
HEADER = ["Versuch", "Zuerst", "Danach", "Zuletzt", "Temperatur", "Ausbeute", "Bemerkung"]


def sheet(*rows):
    return {
        "name": "Versuche.xlsx",
        "mimeType": "application/octet-stream",
        "buffer": as_xlsx([["März"], HEADER, *rows]),
    }


def test_a_sheet_with_german_headings_goes_through_the_preview_to_stored_runs(page, sign_in, api):
    def click(name):
        page.get_by_role("button", name=name, exact=True).click()

    def preview(*rows):
        page.get_by_label("File", exact=True).set_input_files(sheet(*rows))
        click("Preview")

    body = {"name": "Ansatz", "factors": FACTORS, "strategy": "adaptive"}
    id = api.post("experiments/", json=body).json()["id"]
    page.set_viewport_size({"width": 390, "height": 800})
    sign_in("technician", f"/experiments/{id}/import/")
    preview([1, "Salz", "Enzym", "Puffer", 20, 41.5, "trüb"], [2, "Enzym", "Puffer", "Salz", 25, 38.2])

    expect(page.get_by_role("alert")).to_contain_text("Check the role of each column")
    expect(page.get_by_label("Role of Zuerst")).to_have_value("step")
    page.get_by_label("Role of Ausbeute").select_option(label="Response")
    click("Continue")
    expect(page.locator(".outcome")).to_contain_text("41.5")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390

    page.get_by_label("Role of Bemerkung").select_option(label="Note")
    expect(page.get_by_role("button", name="Import 2 responses")).to_be_hidden()
    click("Preview again")
    click("Import 2 responses")
    expect(page.get_by_text("Imported 2 responses")).to_be_visible()

    page.goto(f"/experiments/{id}/import/")
    preview([3, "Puffer", "Salz", "Enzym", 20, 44.9])
    click("Import 1 response")
    expect(page.get_by_text("Imported 1 response")).to_be_visible()
    runs = api.get(f"experiments/{id}/runs/").json()["results"]
    assert {(" ".join(run["order"]), run["value"], run["note"]) for run in runs if run["value"]} == {
        ("Salz Enzym Puffer", 41.5, "trüb"),
        ("Enzym Puffer Salz", 38.2, ""),
        ("Puffer Salz Enzym", 44.9, ""),
    }


def test_unused_columns_are_seen_before_the_import_button_on_a_phone(page, sign_in, api):
    id = api.post(
        "experiments/", json={"name": "Emulsion", "factors": cases.FACTORS, **cases.EXPERIMENT}
    ).json()["id"]
    page.set_viewport_size({"width": 390, "height": 800})
    sign_in("technician", f"/experiments/{id}/import/")
    file = {"name": "week 9.csv", "mimeType": "text/csv", "buffer": cases.case("usable_no")}
    page.get_by_label("File", exact=True).set_input_files(file)
    page.get_by_role("button", name="Preview", exact=True).click()

    expect(page.locator(".column-check li")).to_have_text("Usable? yes, no")
    expect(page.locator(".column-check")).to_be_in_viewport(ratio=1)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    page.get_by_role("button", name="Import 2 responses").click()
    expect(page.get_by_text("Imported 2 responses")).to_be_visible()
