import json
from itertools import permutations

from playwright.sync_api import expect

FACTORS = ["<script>alert(1)</script>", "<img src=x onerror=alert(2)>", "=1+1", "磷酸盐缓冲液" * 12]


def earlier_results():
    """Every order once. The best is the one in which the factors are listed."""
    rows = ["Step 1\tStep 2\tStep 3\tStep 4\tYield"]
    for place, order in enumerate(permutations(FACTORS)):
        value = 90 - 10 * order.index(FACTORS[0]) - 3 * order.index(FACTORS[1]) - place / 100
        rows.append("\t".join([*order, f"{value:.2f}"]))
    return {"name": "earlier.tsv", "mimeType": "text/plain", "buffer": "\n".join(rows).encode()}


def test_a_pi_creates_imports_corrects_reviews_and_exports(page, sign_in):
    def click(role, name):
        page.get_by_role(role, name=name, exact=True).first.click()

    sign_in("admin", "/")
    click("link", "New experiment")
    page.get_by_label("Name", exact=True).fill("<b>Assay</b>")
    page.get_by_label("Factors", exact=True).fill("\n".join(FACTORS))
    page.get_by_label("What is measured").fill("Yield")
    page.get_by_label("The highest").check()
    page.get_by_text("Set constraints").click()
    page.get_by_label("Factor", exact=True).fill(FACTORS[0])
    page.get_by_label("Other factor").fill(FACTORS[2])
    click("button", "Add a constraint")
    page.keyboard.type(FACTORS[3])
    page.get_by_label("Kind of constraint").last.select_option("last")
    click("button", "Preview")
    expect(page.locator("#preview")).to_contain_text("Adaptive search")
    page.get_by_label("What is measured").fill("Yield ")
    expect(page.get_by_text("Adaptive search")).to_be_hidden()
    expect(page.get_by_role("button", name="Create the experiment")).to_be_hidden()
    click("button", "Preview again")
    click("button", "Create the experiment")
    expect(page.get_by_role("heading", level=1)).to_have_text("<b>Assay</b>")
    expect(page.get_by_text(f"{FACTORS[3]} must come last")).to_be_visible()

    click("link", "Import")
    page.get_by_label("File", exact=True).set_input_files(earlier_results())
    click("button", "Preview")
    click("button", "Import 24 responses")
    expect(page.locator(".result .order li")).to_have_text(FACTORS)
    expect(page.get_by_role("img", name="Heat map")).to_be_visible()
    page.get_by_text("Statistical detail").click()
    expect(page.get_by_role("img", name="Predicted against measured")).to_be_visible()

    click("link", "Runs")
    page.get_by_role("row").filter(has=page.get_by_text("87", exact=True)).get_by_role("link").click()
    click("link", "Correct")
    page.get_by_label("The right response").fill("86,5")
    page.get_by_label("Why?").fill("Misread")
    page.keyboard.press("Enter")
    expect(page.get_by_role("status")).to_contain_text("is corrected")
    click("link", "Audit trail")
    expect(page.get_by_role("row").filter(has_text="Misread")).to_contain_text("87 → 86.5")

    click("link", "Overview")
    with page.expect_download() as download:
        click("link", "JSON")
    exported = download.value.path().read_text(encoding="utf-8")
    assert json.dumps(FACTORS[0]) in exported
    assert "Misread" in exported

    page.set_viewport_size({"width": 360, "height": 740})
    for tab in ("Overview", "Bench", "Runs", "Import", "Audit trail", "Settings", "Report"):
        click("link", tab)
        expect(page.locator("[aria-current]")).to_have_text(tab)
        expect(page.locator("[data-load]")).to_have_count(0)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, tab

    page.emulate_media(media="print")
    expect(page.get_by_role("navigation")).to_have_count(0)
    expect(page.get_by_role("heading", name="What changed along the way")).to_be_visible()
