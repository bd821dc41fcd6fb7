"""Reading a plate back, through the pages."""

import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from runs.models import PlateRead
from runs.plates.wells import turned
from tests.support.plates import CONTROLS, DRUGS, grid, signals, viability


class Bench:
    """Two plates of six runs each, and a technician who reads them."""

    def __init__(self, api, visitor):
        self.api, self.visitor = api, visitor
        self.experiment = api.create(
            factors=DRUGS,
            strategy="fixed_design",
            max_runs=12,
            batch_size=12,
            seed=1,
            other_responses=[{"name": "Cells"}],
        )
        self.orders = {run["id"]: run["order"] for run in api.pending(self.experiment)}
        ids, path = list(self.orders), f"experiments/{self.experiment}/plates/"
        self.plates = [
            api.post(path, {"runs": runs, "controls": CONTROLS}, 201) for runs in (ids[:6], ids[6:])
        ]
        self.wells = [entry["well"] for entry in self.plates[0]["layout"] if "run" in entry]

    def signals(self, plate=0, **how):
        return signals(self.plates[plate], self.orders, **how)

    def preview(self, text, plate=0, **typed):
        form = self.visitor.open(f"/plates/{self.plates[plate]['id']}/read/")
        return form.press("Preview", file=SimpleUploadedFile("read.txt", text.encode()), **typed)

    def values(self):
        return {run["id"]: run["value"] for run in self.api.runs(self.experiment) if run["value"] is not None}

    def is_right(self, runs=6):
        values = self.values()
        return len(values) == runs and values == pytest.approx(
            {id: viability(self.orders[id]) for id in values}
        )


@pytest.fixture
def bench(pi, as_technician):
    return Bench(pi, as_technician)


def test_a_preview_stores_nothing_and_a_double_click_stores_once(bench):
    preview = bench.preview(grid(bench.signals()))
    assert "New 6 Z′ 1.00 strong" in preview.text
    assert bench.values() == {}
    assert "Stored 6 responses from Plate 1." in preview.press("Store 6 responses").text
    assert "The table is stored." in preview.press("Store 6 responses").text
    assert bench.is_right()
    assert PlateRead.objects.count() == 1


def test_a_table_is_picked_and_then_remembered(bench):
    def file(plate):
        return f"Counts\n{grid(bench.signals(plate, gain=900))}\nAbsorbance\n{grid(bench.signals(plate))}"

    asked = bench.preview(file(0))
    assert "The file has 2 tables" in asked.text
    assert asked.html.count('<svg class="plate') == 2
    switched = asked.press("Preview", table="0").press("Store 6 responses", table="1")
    assert "changed after the preview" in switched.text
    assert bench.values() == {}
    switched.press("Store 6 responses")
    second = bench.preview(file(1), plate=1)
    assert second.form("Store 6 responses")["fields"]["table"] == ["1"]
    second.press("Store 6 responses")
    assert bench.is_right(12)

    counts = bench.preview(file(0), response="Cells").press("Preview", table="0")
    assert "Read of Cells" in counts.press("Store 6 responses").text


def test_a_doubt_needs_a_tick_for_the_table_that_was_shown(bench):
    swapped = bench.signals(1)
    everywhere = dict.fromkeys(bench.signals(), 0.1) | swapped
    preview = bench.preview(f"One\n{grid(everywhere)}\nTwo\n{grid(everywhere | {'A1': 0.2})}")
    preview = preview.press("Preview", table="0", percent="no")
    assert "The plates look swapped" in preview.text
    assert "Settle the doubts" in preview.press("Store 6 responses").text

    def tick(page):
        return page.html.partition('name="confirmed" value="')[2][:20]

    other = preview.press("Preview again", table="1", confirmed=tick(preview))
    assert "confirmed" not in other.form("Store 6 responses")["fields"]
    assert "Settle the doubts" in other.press("Store 6 responses", confirmed=tick(preview)).text
    assert bench.values() == {}
    other.press("Store 6 responses", confirmed=tick(other))
    assert len(bench.values()) == 6


def test_a_turned_plate_is_turned_back(bench):
    page = bench.preview(
        grid({turned(well, 96): value for well, value in bench.signals().items()}, empty=0.1)
    )
    assert "The plate looks turned" in page.text
    button = "Preview again" if "Preview again" in page.text else "Preview"
    page.press(button, turned="on").press("Store 6 responses")
    assert bench.is_right()


def test_a_word_is_asked_about_and_a_well_is_left_out(bench):
    first, second, *_ = bench.wells
    asked = bench.preview(grid(bench.signals() | {first: "Range?"}))
    assert "What does 'Range?' mean" in asked.text
    preview = asked.press("Preview", meaning=["none"], left_out_well=[second], left_out_reason=["Bubble"])
    assert "New 4 No reading 1 Left out 1" in preview.text
    assert "Bubble" not in bench.visitor.open(f"/plates/{bench.plates[0]['id']}/").text
    assert f"{second} : Bubble" in preview.press("Store 4 responses").text
    assert bench.is_right(4)


def test_stored_values_are_replaced_only_with_a_reason(bench):
    bench.preview(grid(bench.signals())).press("Store 6 responses")
    asked = bench.preview(grid(bench.signals() | {bench.wells[0]: 0.1}))
    assert "Say whether to keep or replace them" in asked.text
    assert "nothing new to store" in asked.press("Preview", measured="keep").text
    assert "Store 1" not in asked.press("Preview", measured="replace").text
    asked.press("Preview", measured="replace", reason="Read again").press("Store 1 response")
    assert 0 in bench.values().values()


def test_a_withdrawn_run_counts_only_if_it_was_dosed(bench):
    bench.api.post(f"experiments/{bench.experiment}/stop/", {"reason": "Enough"})
    preview = bench.preview(grid(bench.signals()))
    assert "New 0 Withdrawn 6" in preview.text
    preview.press("Preview again", dosed=bench.wells[:2]).press("Store 2 responses")
    assert bench.is_right(2)


def test_a_doubtful_decimal_mark_is_asked_about(bench):
    asked = bench.preview(
        grid({well: f"{value + 1:.3f}".replace(".", ",") for well, value in bench.signals().items()})
    )
    asked.press("Preview", decimal=",").press("Store 6 responses")
    assert bench.is_right()
    assert max(PlateRead.objects.get().values.values()) == 3.1


def test_a_bad_file_is_refused_with_its_cause(bench):
    form = bench.visitor.open(f"/plates/{bench.plates[0]['id']}/read/")
    assert "Choose a file, or paste a grid." in form.press("Preview").text
    assert "Nothing was stored." in form.press("Preview", pasted="Dear diary").text
    assert "of another size" in form.press("Preview", pasted=grid({}, 384, empty=1)).text
    preview = form.press("Preview", pasted=grid(bench.signals()))
    assert "kept for an hour" in preview.press("Store 6 responses", held="gone").text
    assert bench.values() == {}


def test_no_page_shows_all_the_digits_of_a_percent(bench):
    for plate in (0, 1):
        bench.preview(grid(bench.signals(plate, noise=1)), plate).press("Store 6 responses")
    for path in ("analysis/", "report/", "runs/", "bench/", "trail/"):
        text = bench.visitor.open(f"/experiments/{bench.experiment}/{path}").text
        assert re.findall(r".{0,60}\d\.\d{8}", text) == [], path
