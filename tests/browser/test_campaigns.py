"""Whole campaigns, through the pages. The API waits for plans, and checks what was stored."""

import re

import pytest
from playwright.sync_api import expect

from runs.demo import drugs, formulation
from tests.support.servers import wait_for


class Lab:
    def __init__(self, page, api):
        self.page, self.api = page, api

    @property
    def experiment(self):
        """The one whose page is open."""
        return int(re.search(r"/experiments/(\d+)/", self.page.url)[1])

    def click(self, role, name):
        self.page.get_by_role(role, name=name, exact=True).first.click()

    def read(self, path=""):
        return self.api.get(f"experiments/{self.experiment}/{path}").raise_for_status().json()

    def logged(self):
        runs = self.read("runs/?limit=100")["results"]
        kept = ("id", "value", "recorded_by", "recorded_at")
        return [[run[key] for key in kept] for run in runs if run["status"] == "measured"]

    def bench(self):
        """The steps of each waiting run as the bench shows them, by the run's number."""
        wait_for(lambda: self.read("next/")["state"] != "planning", "the plan")
        self.click("link", "Bench")
        expect(self.page.locator("[aria-current]")).to_have_text("Bench")
        return {
            int(re.search(r"Run (\d+)", run.inner_text())[1]): run.locator("ol li").all_inner_texts()
            for run in self.page.locator(".batch tbody tr, .bench").all()
        }

    def type(self, number, name, value):
        alone = self.page.locator(".bench").get_by_role("textbox", name=name)
        self.page.get_by_role("textbox", name=f"Run {number}: {name}").or_(alone).first.fill(str(value))

    def save(self):
        self.page.get_by_role("button", name="Save").click()
        expect(self.page.locator("#messages")).to_contain_text("Saved")

    def amend(self, button):
        """Press a button that changes the settings, and agree to withdraw any waiting runs that this rules out."""
        with self.page.expect_navigation():
            self.click("button", button)
        if (agree := self.page.get_by_role("button", name="Withdraw the run")).count():
            agree.click()
        expect(self.page.locator("#overview")).to_be_visible()

    def overview(self):
        self.click("link", "Overview")
        expect(self.page.locator("#overview:not([data-load])")).to_be_visible()
        return self.page.locator(".result")


@pytest.fixture
def lab(page, api, sign_in):
    sign_in("admin", "/")
    return Lab(page, api)


def test_a_pis_week(page, lab):
    def run_the_batch():
        """Tween before Oil clears the haze, and any order that has Water after the acid curdles."""
        runs = lab.bench()
        curdled = [number for number, order in runs.items() if re.search("Ac.*Water", " ".join(order))]
        for number, order in runs.items():
            if number not in curdled:
                haze = 40 if order.index("Tween") < order.index("Oil") else 60
                lab.type(number, "Haze", haze + number % 3 / 10)
        lab.save()
        for number in curdled:
            page.get_by_role("link", name=re.compile(f"^(Failed: run {number}|Run failed)$")).click()
            page.get_by_label("What went wrong?").fill("Curdled")
            page.get_by_label("No, this order cannot be done").check()
            lab.click("button", "Mark as failed")
            expect(page.locator("#messages")).to_contain_text(f"Run {number} is marked as failed")

    lab.click("link", "New experiment")
    page.get_by_label("Name", exact=True).fill("Emulsion")
    page.get_by_label("Factors", exact=True).fill("Water\nTween\nOil\nAcd")
    page.get_by_label("What is measured").fill("Haze")
    page.get_by_label("The highest").check()
    page.get_by_label("Runs at a time").fill("14")
    page.get_by_label("Budget of runs").fill("20")
    page.get_by_text("More settings").click()
    page.locator("[name=seed]").fill("1")
    lab.click("button", "Preview")
    lab.click("button", "Create the experiment")

    lab.click("link", "Settings")
    page.get_by_text("Compare with what you do now").click()
    page.get_by_label("Baseline:").fill("Water\nOil\nTween\nAcd")
    lab.amend("Save")
    expect(lab.overview()).to_contain_text("No recommendation yet")

    run_the_batch()
    first_day = lab.logged()

    lab.click("link", "Settings")
    page.get_by_label("The lowest").check()
    page.get_by_label("Why?").fill("Less haze is better")
    lab.amend("Save")

    lab.click("link", "Settings")
    lab.click("link", "Rename a factor")
    page.get_by_label("Factor").select_option("Acd")
    page.get_by_label("New name").fill("Acid")
    lab.click("button", "Rename")

    expect(lab.overview()).to_contain_text("Acid before Water have failed")
    lab.amend("Add the constraint: Water must come before Acid")
    expect(page.get_by_role("button", name="Add the constraint")).to_have_count(0)

    run_the_batch()
    card = lab.overview()
    expect(card).to_contain_text("clearly better than the baseline")
    expect(card).to_contain_text(re.compile(r"Gain over the baseline\s+−(19|20)\."))
    expect(card).to_contain_text(re.compile("For the protocol: .*Tween before Oil"))

    page.get_by_role("button", name="Move Water").press("Home")
    page.get_by_role("button", name="Move Tween").press("End")
    expect(page.locator("#expected:not(.outdated) dd").first).to_have_text(re.compile(r"^(59|60)\."))
    tried = page.locator(".movable span").all_inner_texts()
    lab.click("button", "Queue this order")
    expect(page.locator("#messages")).to_contain_text("queue")
    assert tried in lab.bench().values()

    first, week = page.url.removesuffix("bench/"), lab.logged()
    lab.overview()
    lab.click("link", "Copy")
    page.get_by_label("Name", exact=True).fill("Emulsion with salt")
    page.get_by_label("Factors", exact=True).fill("Water\nTween\nOil\nAcid\nSalt")
    page.get_by_label("Baseline:").fill("Water\nOil\nTween\nAcid\nSalt")
    expect(page.get_by_label("Learn from “Emulsion”")).to_be_checked()
    lab.click("button", "Preview")
    lab.click("button", "Create the experiment")
    expect(page.get_by_role("heading", level=1)).to_have_text("Emulsion with salt")
    run_the_batch()
    lab.overview()
    expect(page.get_by_text(re.compile(f"From Emulsion: .*{len(week)} runs"))).to_be_visible()

    lab.click("link", "Emulsion")
    expect(page).to_have_url(first)
    lab.click("link", "Settings")
    lab.click("button", "Archive")
    expect(page.locator("#messages")).to_contain_text("archived")
    lab.click("link", "Experiments")
    expect(page.get_by_role("link", name="Emulsion", exact=True)).to_have_count(0)
    page.get_by_label("Archived").check()
    lab.click("button", "Search")
    lab.click("link", "Emulsion")
    expect(page.get_by_text("can be read but not changed")).to_be_visible()
    assert lab.logged() == week
    assert first_day and all(run in week for run in first_day)


def test_the_formulation_runs_to_its_finish(page, lab):
    body = {**formulation.SETTINGS, "project": "default"}
    page.goto(f"/experiments/{lab.api.post('experiments/', json=body).raise_for_status().json()['id']}/")
    while runs := lab.bench():
        for number, steps in runs.items():
            order, grams = read_recipe(steps)
            measured = formulation.measure(order, {"Emulsifier amount": grams}, number)
            lab.type(number, "Stability", f"{measured['value']}%")
            lab.type(number, "Foam", measured["others"]["Foam"])
        page.locator(".block").evaluate("details => details.open = true")
        page.locator(".block input").fill(measured["block"])
        lab.save()
    expect(page.get_by_role("heading", name="Nothing more to run")).to_be_visible()

    card = lab.overview()
    expect(card.get_by_role("heading")).to_have_text("Recommended recipe")
    expect(card).to_contain_text("clearly better than the baseline")
    expect(card).to_contain_text("Chance within the limits")
    order, grams = read_recipe(card.locator(".order li").all_inner_texts())
    assert order.index("Emulsifier") < order.index("Oil")
    assert 15 < formulation.foam(grams) <= 20
    for chart in ("Estimated Stability by Emulsifier amount", "Stability against Foam"):
        expect(page.get_by_role("img", name=chart)).to_be_visible()

    page.get_by_role("slider").press("End")
    expect(page.get_by_role("textbox", name="Emulsifier amount")).to_have_value("5")
    expect(page.locator("#expected:not(.outdated) .amiss").last).to_contain_text("Chance within the limits")


def read_recipe(steps):
    [grams] = re.findall(r"Emulsifier, ([\d.]+)\sg", " ".join(steps))
    return [step.partition(",")[0] for step in steps], float(grams)


def test_three_of_six_drugs_are_chosen_in_whole_batches(page, lab):
    settings = drugs.SETTINGS
    lab.click("link", "New experiment")
    page.get_by_label("Name", exact=True).fill(settings["name"])
    page.get_by_label("Factors", exact=True).fill("\n".join(drugs.ALONE))
    page.get_by_label("What is measured").fill("Inhibition")
    page.get_by_label("The highest").check()
    page.get_by_label("Runs at a time").fill(str(settings["batch_size"]))
    expect(page.get_by_label("Plan the next batch only")).to_be_checked()
    page.get_by_label("Budget of runs").fill(str(settings["max_runs"]))
    page.get_by_text("Leave factors out, or add some together").click()
    page.get_by_label("Factors in each run").fill("3")
    page.get_by_text("More settings").click()
    page.locator("[name=seed]").fill(str(settings["seed"]))
    page.locator("[name=stop_early]").uncheck()
    lab.click("button", "Preview")
    lab.click("button", "Create the experiment")

    batches = 0
    while runs := lab.bench():
        batches += 1
        expect(page.locator("#kept")).to_contain_text(f"Batch {batches}: 0 of {len(runs)} done")
        for number, steps in runs.items():
            assert len(steps) == 3
            lab.type(number, "Inhibition", drugs.measure(steps, {}, number)["value"])
        lab.save()
    expect(page.get_by_role("heading", name="Nothing more to run")).to_be_visible()
    assert batches == settings["max_runs"] // settings["batch_size"]

    best = lab.overview().locator(".order.large li").all_inner_texts()
    assert drugs.inhibition(best) >= 0.85 * drugs.inhibition(drugs.BEST)
    expect(page.get_by_role("heading", name="What to use, drop or premix")).to_be_visible()
    page.get_by_label(f"Drop {best[0]}").check()
    expect(page.locator("#expected")).to_contain_text("A run must use 3 factors")
