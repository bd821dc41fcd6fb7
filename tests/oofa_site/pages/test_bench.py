import pytest

from oofa_site.pages.views import bench as bench_views
from runs.models import Measurement, Run
from tests.support.cities import distance


@pytest.fixture
def bench(cities):
    return f"/experiments/{cities}/bench/"


@pytest.fixture
def first(pi, cities):
    return pi.pending(cities)[0]


def row(run, **fields):
    return {f"run{run['id']}-{name}": value for name, value in fields.items()}


def stored():
    return list(Run.objects.filter(status="measured").order_by("number").values_list("value", flat=True))


@pytest.mark.parametrize(("typed", "value"), [("12.5", 12.5), (" 12,5 ", 12.5), ("-3e2", -300), ("0", 0)])
def test_a_response_is_saved_and_the_next_run_follows(as_technician, bench, first, typed, value):
    page = as_technician.open(bench).press("Save", row(first, value=typed, note="Cloudy"))
    assert f"Saved run 1: {value:g} km." in page.text
    assert "Planning the next run" in page.text
    run = Run.objects.get(pk=first["id"])
    assert (run.value, run.note, run.recorded_by.username) == (value, "Cloudy", "technician")
    assert "Run 2 Left side" in as_technician.open(bench).text


@pytest.mark.parametrize("typed", ["", "abc", "nan", "1e999", "<low", "1\x002", "9" * 200])
def test_what_is_no_number_is_refused_and_stays_in_its_field(as_technician, bench, first, typed):
    page = as_technician.open(bench).press("Save", row(first, value=typed))
    assert 'class="errorlist"' in page.html
    assert page.form("Save")["fields"][f"run{first['id']}-value"] == [typed]
    assert stored() == []


@pytest.mark.parametrize("reading", ["1250", "1.25"])
def test_an_ambiguous_number_is_asked_about(as_technician, bench, first, reading):
    page = as_technician.open(bench).press("Save", row(first, value="1,250"))
    assert "Which number is 1,250?" in page.text
    assert "Which number is 2,500?" in page.press("Save", row(first, value="2,500", reading=reading)).text
    assert stored() == []
    page.press("Save", row(first, reading=reading))
    assert stored() == [float(reading)]


def test_a_far_value_needs_its_own_confirmation(as_technician, pi, cities, bench):
    pi.play(cities, runs=4)
    [run] = pi.pending(cities)
    page = as_technician.open(bench).press("Save", row(run, value="32827.2"))
    assert "They lie between 2818.79 and 4255.73" in page.text
    assert "is far" in page.press("Save").text
    assert "is far" in page.press("Save", row(run, value="328.27", confirmed="32827.2")).text
    assert len(stored()) == 4
    page.press("Save", row(run, confirmed="32827.2"))
    assert stored()[-1] == 32827.2


def test_a_double_click_stores_one_response(as_technician, bench, first):
    page = as_technician.open(bench)
    assert all("Saved" in page.press("Save", row(first, value="5")).text for _ in range(2))
    assert Measurement.objects.count() == 1


def test_a_note_can_be_saved_before_the_response(as_technician, bench, first):
    as_technician.open(bench).press("Save", row(first, note="Started at noon"))
    as_technician.open(bench).press("Save", row(first, value="5", note="Done"))
    assert Run.objects.get(pk=first["id"]).note == "Started at noon\nDone"


class TestStaleTab:
    @pytest.fixture
    def clash(self, as_pi, technician, bench, first):
        page = as_pi.open(bench)
        technician.respond(first, 10)
        return page.press("Save", row(first, value="11"))

    def test_it_shows_the_stored_value_and_overwrites_nothing(self, clash):
        assert "Run 1 already has the response 10 km technician logged it" in clash.text
        assert "already has" in clash.press("Save").text
        assert stored() == [10]

    def test_the_value_can_become_another_run_but_only_once(self, clash, first):
        for _ in range(2):
            clash.press("Save", row(first, resolution="add"))
        assert stored() == [10, 11]
        assert Run.objects.get(value=11).order == first["order"]

    def test_the_value_can_correct_the_stored_one(self, clash, first):
        assert "Say why" in clash.press("Save", row(first, resolution="correct")).text
        clash.press("Save", row(first, resolution="correct", reason="Misread"))
        assert stored() == [11]

    def test_a_correction_does_not_replace_a_value_that_was_never_shown(self, clash, first, technician):
        technician.post(f"runs/{first['id']}/correct/", {"value": 12, "reason": "Typo"})
        page = clash.press("Save", row(first, resolution="correct", reason="Misread"))
        assert "already has the response 12 km" in page.text
        assert stored() == [12]

    def test_the_value_can_be_discarded(self, clash, first):
        assert "Nothing was changed" in clash.press("Save", row(first, resolution="drop")).text
        assert stored() == [10]

    def test_a_technician_cannot_correct_a_colleague(self, as_technician, pi, bench, first):
        page = as_technician.open(bench)
        pi.respond(first, 10)
        page = page.press("Save", row(first, value="11"))
        assert "Correct the stored" not in page.text
        page.press("Save", row(first, resolution="correct"))
        assert stored() == [10]

    def test_a_race_after_the_check_asks_the_same_question(
        self, as_pi, technician, bench, first, monkeypatch
    ):
        check_rows = bench_views.check_rows

        def overtaken(*arguments):
            monkeypatch.undo()
            technician.respond(first, 10)
            return check_rows(*arguments)

        monkeypatch.setattr(bench_views, "check_rows", overtaken)
        assert "already has the response 10" in as_pi.open(bench).press("Save", row(first, value="11")).text

    def test_a_withdrawn_run_still_takes_its_response(self, as_technician, pi, cities, bench, first):
        page = as_technician.open(bench)
        pi.post(f"experiments/{cities}/stop/", {})
        assert "no longer needed" in as_technician.open(f"{bench}?keep=run{first['id']}-value").text
        page.press("Save", row(first, value="7"))
        assert stored() == [7]


def test_a_run_of_another_project_is_out_of_reach(as_technician, outsider, bench, first):
    [foreign] = outsider.pending(outsider.create(factors=["Secret", "B", "C"]))
    assert "Secret" not in as_technician.open(f"{bench}?keep=run{foreign['id']}-value").text
    as_technician.client.post(
        bench,
        as_technician.open(bench).form("Save")["fields"] | row(first, value="1") | row(foreign, value="2"),
    )
    assert stored() == [1]


def test_a_batch_saves_the_rows_that_are_filled_in_all_or_none(as_technician, pi, plate):
    runs = pi.pending(plate)
    typed = row(runs[0], value="1,5") | row(runs[3], value="oops") | row(runs[5], value="2")
    page = as_technician.open(f"/experiments/{plate}/bench/").press("Save the responses", typed)
    assert stored() == []
    page = page.press("Save the responses", row(runs[3], value="1.7"))
    assert stored() == [1.5, 1.7, 2]
    assert "Saved 3 runs" in page.text
    assert "9 runs to do" in page.text


def test_a_slip_in_the_first_batch_stands_out_from_the_rest(as_technician, pi, plate):
    values = ["41", "38", "395", "40", "44"]
    typed = {f"run{run['id']}-value": value for run, value in zip(pi.pending(plate), values, strict=False)}
    page = as_technician.open(f"/experiments/{plate}/bench/").press("Save the responses", typed)
    assert page.text.count("is far from") == 1
    assert "395 is far from" in page.text


@pytest.mark.parametrize(("retry", "offered_again"), [("yes", True), ("no", False)])
def test_a_failed_run(as_technician, pi, cities, bench, first, retry, offered_again):
    page = as_technician.open(f"/runs/{first['id']}/fail/?from=bench")
    assert "required" in page.press("Mark as failed").text
    assert page.press("Mark as failed", reason="Spilled", retry=retry).path == bench
    assert (pi.pending(cities)[0]["order"] == first["order"]) == offered_again


def test_the_lab_ran_another_order(as_technician, first):
    page = as_technician.open(f"/runs/{first['id']}/other-order/")
    twice = page.press("Save", row(first, value="5"), order=["C1", "C1"])
    assert "appears more than once" in twice.text
    twice.press("Save", order=["C4", "", "C3", "C6"])
    run = Run.objects.get(pk=first["id"])
    assert (run.order, run.planned_order, run.value) == (["C4", "C3", "C6"], first["order"], 5)


def test_an_added_run_is_stored_once_per_form(as_technician, cities):
    for _ in range(2):
        page = as_technician.open(f"/experiments/{cities}/runs/new/")
        for _ in range(2):
            page.press("Save", {"new-value": "9"})
    assert stored() == [9, 9]


def test_a_correction_is_refused_once_if_the_value_moved(as_technician, technician, pi, cities, first):
    technician.respond(first, 10)
    page = as_technician.open(f"/runs/{first['id']}/correct/")
    pi.post(f"runs/{first['id']}/correct/", {"value": 12, "reason": "Typo"})
    prefix = f"correction{first['id']}"
    page = page.press("Save the correction", {f"{prefix}-value": "11", f"{prefix}-reason": "Misread"})
    assert "now has the response 12" in page.text
    assert stored() == [12]
    page = page.press("Save the correction")
    assert stored() == [11]
    assert "Response: 12 → 11 Misread" in page.text


def test_voiding_and_notes(as_technician, technician, first):
    technician.respond(first, 10)
    page = as_technician.open(f"/runs/{first['id']}/note/").press("Save the note", note="Bubbles")
    assert "Note Bubbles" in page.text
    as_technician.open(f"/runs/{first['id']}/void/").press("Void the response", reason="Contaminated")
    assert Run.objects.get(pk=first["id"]).status == "void"
    assert "no response to correct" in as_technician.open(f"/runs/{first['id']}/correct/").text


@pytest.mark.parametrize("action", ["correct", "void"])
def test_a_colleagues_entry_is_not_offered_for_change(as_technician, pi, bench, first, action):
    pi.respond(first, distance(first["order"]))
    assert "/correct/" not in as_technician.open(bench).html
    assert as_technician.open(f"/runs/{first['id']}/{action}/").status == 403


def test_a_run_sheet_too_narrow_for_its_responses_gives_each_a_line(as_viewer, pi):
    experiment = pi.create(other_responses=[{"name": name, "unit": "mL"} for name in "WXYZ"])
    assert "W mL X mL Y mL Z mL" in as_viewer.open(f"/experiments/{experiment}/sheet/").text


def test_the_run_sheet_lists_what_is_waiting(as_viewer, pi, plate):
    page = as_viewer.open(f"/experiments/{plate}/sheet/")
    assert all(f"{run['number']} {' '.join(run['order'])}" in page.text for run in pi.pending(plate))
