"""Whole batches, withdrawals and quick responses."""

import pytest

from designs.models import Experiment
from oofa_site.pages.forms.variables import field_name
from runs.models import Run
from tests.oofa_site.pages.visitor import click

PH = field_name("pH")


@pytest.fixture
def batch(pi):
    return pi.create(
        factors=list("ABCD"),
        batch_size=8,
        whole_batches=True,
        seed=1,
        variables=[{"name": "Oven", "unit": "°C", "levels": [40, 60], "per_batch": True}],
        other_responses=[{"name": "pH"}],
    )


@pytest.mark.parametrize(
    ("typed", "is_whole"),
    [({}, False), ({"batch_size": "8"}, True), ({"batch_size": "8", "whole_batches": None}, False)],
)
def test_a_batch_is_whole_by_default(as_pi, typed, is_whole):
    page = as_pi.open("/experiments/new/").press(
        "Preview", typed, name="T", factors="A\nB\nC", goal="minimize"
    )
    page.press("Create the experiment")
    assert Experiment.objects.get().whole_batches is is_whole


def test_the_bench_and_the_sheet_show_one_batch_until_it_is_closed(pi, as_technician, batch):
    url = f"/experiments/{batch}/"
    typed = {f"run{run['id']}-value": 10 + run["number"] for run in pi.pending(batch)[:5]}
    as_technician.open(f"{url}bench/").press("Save the responses", typed)
    for page in (as_technician.open(f"{url}bench/"), as_technician.open(f"{url}sheet/")):
        assert "Batch 1: 5 of 8 done" in page.text and "For the whole batch: Oven" in page.text
        assert page.html.split("Last logged")[0].count("<span>Oven</span>") == 1

    closing = as_technician.open(f"{url}bench/close/")
    assert "with 3 runs withdrawn" in closing.press("Close the batch", reason="Out of oil").text
    assert "Batch 2: 0 of 8 done" in as_technician.open(f"{url}bench/").text
    assert "Nothing was closed" in closing.press("Close the batch").text
    assert len(pi.pending(batch)) == 8


def test_a_bench_of_384_runs_is_saved_whole(pi, as_technician):
    id = pi.create(factors=list("ABCDEFG"), strategy="fixed_design", max_runs=384, batch_size=384)
    typed = {f"run{run['id']}-value": 10 + run["number"] % 7 for run in pi.pending(id)}
    page = as_technician.open(f"/experiments/{id}/bench/").press("Save the responses", typed)
    assert "Saved 384 runs" in page.text


@pytest.mark.parametrize("way", ["settings", "one click"])
def test_withdrawals_are_confirmed_first_and_shown_until_acknowledged(pi, as_pi, as_technician, batch, way):
    url = f"/experiments/{batch}/"
    doomed = [str(run["number"]) for run in pi.pending(batch) if run["order"][0] != "A"]
    listed = f"Runs {' , '.join(doomed)} : It breaks the new constraint: A first."
    if way == "settings":
        page, verb = as_pi.open(f"{url}settings/").press("Save", rule_factor="A", rule_type="first"), "save"
    else:
        page, verb = click(as_pi, f"{url}rules/", type="first", factors=["A"]), "add the constraint"
    assert listed in page.text and Experiment.objects.get().constraints == []
    page.press(f"Withdraw the runs and {verb}")
    assert Run.objects.filter(status="withdrawn").count() == len(doomed)

    assert listed in as_technician.open(f"{url}bench/").text
    sheet = as_technician.open(f"{url}sheet/")
    assert listed in sheet.text and listed not in sheet.press("Acknowledge").text
    assert listed not in as_pi.open(f"{url}bench/").text
    assert "Withdrawal acknowledged" in as_pi.open(f"{url}trail/").text


def test_a_quick_response_is_saved_before_the_main_one(pi, as_pi, as_technician, batch):
    id, url = pi.pending(batch)[0]["id"], f"/experiments/{batch}/bench/"
    page = as_technician.open(url).press("Save the responses", {f"run{id}-{PH}-value": "6,8"})
    assert "still waiting" in page.text and "Saved: pH 6.8" in page.text and "0 of 8 done" in page.text
    assert "pH 6.8" in as_pi.open(f"/runs/{id}/").text

    page.press("Save the responses", {f"run{id}-{PH}-value": "6.9", f"run{id}-value": "12"})
    run = pi.get(f"runs/{id}/")
    assert (run["value"], run["others"]) == (12, {"pH": 6.9})
