"""Tabs that grow stale, and a unit that changes under the stored numbers."""

import pytest

from designs.models import Experiment
from runs.models import Event, Run
from tests.support.cities import ANSWER


@pytest.fixture
def experiment(pi):
    return pi.create(max_runs=30, response={"name": "Mass", "unit": "mg"}, description="Two\nlines")


@pytest.fixture
def tab(as_pi, experiment):
    return as_pi.open(f"/experiments/{experiment}/settings/")


def stored(*names):
    return Experiment.objects.values_list(*names).get()


def test_an_old_tab_saves_only_what_was_edited_in_it(pi, experiment, tab):
    theirs = {"max_runs": 77, "description": "Theirs", "stop_early": False, "tolerance": 0.5}
    pi.patch(f"experiments/{experiment}/", {**theirs, "response": {"unit": "g"}})
    assert "are saved" in tab.press("Save", name="Renamed", description="Two\r\nlines").text
    assert stored("name", "response_unit", *theirs) == ("Renamed", "g", *theirs.values())


def test_what_a_field_cannot_show_is_no_edit(pi, as_pi, experiment):
    pi.patch(f"experiments/{experiment}/", {"name": "A\nB", "tolerance": 1.125})
    events = Event.objects.filter(type="experiment.updated")
    assert "are saved" in as_pi.open(f"/experiments/{experiment}/settings/").press("Save", name="AB").text
    assert events.count() == 1


def test_a_real_conflict_is_shown_and_can_then_be_overruled(pi, experiment, tab):
    pi.patch(f"experiments/{experiment}/", {"max_runs": 77, "batch_size": 3})
    conflict = tab.press("Save", name="Renamed", max_runs="40")
    assert "It is now “77”" in conflict.text
    assert stored("name", "max_runs") == ("Ten cities", 77)
    pi.patch(f"experiments/{experiment}/", {"max_runs": 78})
    conflict = conflict.press("Save")
    assert "It is now “78”" in conflict.text
    conflict.press("Save")
    assert stored("name", "max_runs", "batch_size") == ("Renamed", 40, 3)


def test_the_same_edit_twice_is_no_conflict(tab):
    for _ in range(2):
        assert "are saved" in tab.press("Save", max_runs="40").text


def test_an_old_budget_tab_takes_no_runs_away(pi, as_pi, experiment):
    tab = as_pi.open(f"/experiments/{experiment}/budget/")
    pi.patch(f"experiments/{experiment}/", {"max_runs": 77})
    assert "It is now “77”" in tab.press("Allow these runs").text
    assert stored("max_runs") == (77,)


def test_an_old_note_tab_overwrites_nothing_unseen(pi, as_technician, experiment):
    [run] = pi.pending(experiment)
    tab = as_technician.open(f"/runs/{run['id']}/note/")
    pi.patch(f"runs/{run['id']}/", {"note": "Cloudy"})
    tab.press("Save the note")
    conflict = tab.press("Save the note", note="Warm")
    assert "It is now “Cloudy”" in conflict.text
    assert (Run.objects.get().note, conflict.form("Save the note")["fields"]["note"]) == ("Cloudy", ["Warm"])
    conflict.press("Save the note", note="Cloudy\r\nWarm")
    assert Run.objects.get().note == "Cloudy\nWarm"


@pytest.mark.parametrize("seen", ["[1]", "{", '{"max_runs": {}}'])
def test_a_damaged_form_saves_nothing(tab, seen):
    assert tab.press("Save", seen=seen, max_runs="40").status == 200
    assert stored("max_runs") == (30,)


def test_the_page_asks_before_a_unit_changes_under_stored_numbers(pi, experiment, tab):
    pi.post(f"experiments/{experiment}/runs/", {"order": ANSWER, "value": 850}, 201)
    question = tab.press("Save", response_unit="g")
    assert "850 mg becomes 850 g" in question.text
    assert 'value="to g"' in question.html and "only the label was wrong" in question.text
    assert "850 mg becomes 850 g" in question.press("Save").text
    other = question.press("Save", response_unit="kg", confirmed_unit="to g")
    assert "850 mg becomes 850 kg" in other.text and "confirmed_unit" not in other.form("Save")["fields"]
    assert stored("response_unit") == ("mg",)
    question.press("Save", confirmed_unit="to g")
    assert stored("response_unit") == ("g",)


def test_without_numbers_the_unit_just_changes(tab):
    tab.press("Save", response_unit="g")
    assert stored("response_unit") == ("g",)


def test_the_api_changes_the_unit_and_warns(pi, experiment):
    path = f"experiments/{experiment}/"
    pi.post(f"{path}runs/", {"order": ANSWER, "value": 850}, 201)
    reply = pi.patch(path, {"response": {"unit": "g"}})
    assert reply["response"]["unit"] == "g" and "850 mg becomes 850 g" in reply["warnings"][0]
    assert pi.patch(path, {"response": {"unit": "g"}})["warnings"] == []
