"""Reading a plate back: responses, controls, mix-ups and exports."""

import csv
import io
import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from runs.plates.wells import turned
from tests.oofa_site.pages.visitor import Visitor
from tests.support.plates import CONTROLS, DRUGS, grid, signals, upload, viability


class Bench:
    """An experiment with a batch of 12 on a plate."""

    def __init__(self, api, controls=CONTROLS, **settings):
        self.api, self.controls = api, controls
        self.id = api.create(
            factors=DRUGS, strategy="adaptive", batch_size=12, whole_batches=True, **settings
        )
        self.next_plate()

    def next_plate(self):
        self.orders = {run["id"]: run["order"] for run in self.api.pending(self.id)}
        self.plate = self.api.post(f"experiments/{self.id}/plates/", {"controls": self.controls}, 201)
        self.values = signals(self.plate, self.orders)
        self.wells = [one["well"] for one in self.plate["layout"] if "run" in one]

    def control(self, name):
        return [one["well"] for one in self.plate["layout"] if one.get("control") == name]

    def read(self, changed=None, status=200, **options):
        return upload(self.api, self.plate, grid(self.values | (changed or {})), status, **options)

    def leave_out(self, reasons, status=200):
        return self.api.patch(f"plates/{self.plate['id']}/", {"excluded": reasons}, status)

    @property
    def runs(self):
        return {run["well"]: run for run in self.api.runs(self.id) if run["plate"] == self.plate["id"]}

    @property
    def is_untouched(self):
        return {run["status"] for run in self.runs.values()} == {"pending"}

    @property
    def is_right(self):
        return all(run["value"] == pytest.approx(viability(run["order"])) for run in self.runs.values())


@pytest.fixture
def bench(pi):
    return Bench(pi, other_responses=[{"name": "Glow"}])


def test_wells_become_percent_of_control_once(bench):
    events = bench.api.events(bench.id)
    assert bench.read(dry_run=True)["answered"] == 12
    assert bench.is_untouched and bench.api.events(bench.id) == events

    reply = bench.read()
    assert (reply["answered"], reply["z_prime"], reply["warnings"]) == (12, 1, [])
    assert reply["tables"][0]["values"] == bench.values
    assert bench.is_right and {run["block"] for run in bench.runs.values()} == {"Plate 1"}

    bench.api.post(f"runs/{bench.plate['runs'][0]}/correct/", {"value": 1, "reason": "Seen by eye"})
    assert bench.read()["unchanged"] == 12
    assert len(bench.api.get(f"plates/{bench.plate['id']}/")["reads"]) == 1


@pytest.mark.parametrize(("controls", "divisor"), [([], 1), (CONTROLS[:1], 0.021)])
def test_without_a_zero_control_zero_is_no_signal(pi, controls, divisor):
    bench = Bench(pi, controls)
    bench.read()
    assert all(
        run["value"] == pytest.approx(bench.values[well] / divisor) for well, run in bench.runs.items()
    )


def test_an_overflow_is_censored_a_missed_well_waits_and_a_strange_word_is_asked_about(bench):
    over, missed, blank, strange = bench.wells[:4]
    words = {over: "OVRFLW", missed: "MISSED", blank: "", strange: "Range?"}
    refusal = bench.read(words, 400)
    assert (
        [one["word"] for one in refusal["words"]] == ["Range?"] and refusal["tables"] and bench.is_untouched
    )

    assert bench.read(words, words=json.dumps({"response": {"range?": "<0.3"}}))["missed"] == 2
    runs = bench.runs
    assert (runs[over]["value"], runs[over]["censored"]) == (100, "above")
    assert (runs[strange]["value"], runs[strange]["censored"]) == (10, "below")
    assert runs[missed]["status"] == runs[blank]["status"] == "pending"

    assert "keep or replace" in bench.read(status=409)["detail"]
    assert bench.read(measured="keep")["answered"] == 2


def test_an_overflow_lies_below_if_the_signal_falls_towards_100_percent(pi):
    bench = Bench(pi, [{**one, "percent": 100 - one["percent"]} for one in CONTROLS])
    bench.read({bench.wells[0]: "OVER"})
    assert (bench.runs[bench.wells[0]]["value"], bench.runs[bench.wells[0]]["censored"]) == (0, "below")


def test_one_value_beyond_the_bounds_refuses_all_unless_it_is_left_out(pi):
    bench = Bench(pi, response={"bounds": [0, 100]})
    assert "bounds" in bench.plate["warnings"][0]
    well = bench.wells[0]
    assert f"Well {well} gives 105" in bench.read({well: 2.2}, 400)["detail"] and bench.is_untouched
    assert bench.read({well: 2.2}, excluded=json.dumps({well: "Bubble"}))["answered"] == 11
    assert bench.runs[well]["status"] == "void"
    assert pi.get(f"plates/{bench.plate['id']}/")["reads"][0]["values"][well] == 2.2
    assert "cannot be undone" in bench.leave_out({well: None}, 400)["detail"]
    assert len(pi.pending(bench.id)) == 12


def test_leaving_out_a_bad_control_recomputes_the_plate_as_corrections(bench):
    bad, *good = bench.control("Untreated")
    assert bench.read({bad: 1.7})["z_prime"] < 0.7 and not bench.is_right
    assert bench.leave_out({bad: "Bubble"})["z_prime"] == 1 and bench.is_right
    corrections = bench.api.events(bench.id, "response.corrected")
    assert len(corrections) == 12 and all(
        f"{bad} was left out: Bubble" in one["reason"] for one in corrections
    )

    report = Visitor(bench.api.user).open(f"/experiments/{bench.id}/report/").text
    assert (
        f"Left out of Plate 1: {bad}. The percents of control were recomputed for 12 runs. Bubble" in report
    )

    assert "no value that counts" in bench.leave_out(dict.fromkeys(good, "Dry"), 400)["detail"]
    by_hand = bench.runs[bench.wells[0]]
    bench.api.post(f"runs/{by_hand['id']}/correct/", {"value": 1, "reason": "Seen by eye"})
    assert by_hand["well"] in bench.leave_out({bad: None})["warnings"][0]
    assert bench.runs[by_hand["well"]]["value"] == 1
    assert bench.runs[bench.wells[1]]["value"] > viability(bench.runs[bench.wells[1]]["order"])


def test_a_technician_cannot_recompute_a_colleagues_responses(bench, technician):
    bench.read({bench.control("Medium")[0]: 0.2})
    technician.patch(f"plates/{bench.plate['id']}/", {"excluded": {bench.control("Medium")[0]: "Dust"}}, 403)
    assert technician.get(f"plates/{bench.plate['id']}/")["excluded"] == {}


def test_a_withdrawn_well_counts_only_if_it_was_dosed(bench):
    bench.api.post(f"experiments/{bench.id}/close-batch/")
    assert bench.read()["answered"] == 0
    assert bench.read(dosed=json.dumps(bench.wells[:3]))["answered"] == 3


def test_a_second_read_is_an_other_response_before_or_after_the_main_one(bench):
    first, second = bench.wells[:2]
    glow = {well: 1000 * value for well, value in bench.values.items()}
    bench.read(glow | {second: "MISSED"}, response="glow")
    assert bench.is_untouched and bench.runs[first]["others"] == {"Glow": glow[first]}
    bench.read()
    assert bench.read(glow, response="Glow")["answered"] == 1
    assert bench.is_right and bench.runs[second]["others"] == {"Glow": glow[second]}
    assert "not one of the other" in bench.read(status=400, response="Shine")["detail"]


def test_the_chosen_table_is_remembered_by_its_title(bench):
    def file(*titles):
        noise = dict.fromkeys(bench.values, 0.04)
        return "\n".join(
            f"{title}\n{grid(bench.values if title == 'Read 450' else noise)}" for title in titles
        )

    refusal = upload(bench.api, bench.plate, file("Read 620", "Read 450"), 400)
    assert (refusal["option"], len(refusal["tables"])) == ("table", 2) and bench.is_untouched
    assert (
        "no table 2" in upload(bench.api, bench.plate, file("Read 620", "Read 450"), 400, table=2)["detail"]
    )
    upload(bench.api, bench.plate, file("Read 620", "Read 450"), table=1)
    bench.next_plate()
    assert upload(bench.api, bench.plate, file("Read 450", "Read 620"))["table"] == 0 and bench.is_right


def test_a_turned_plate_is_not_stored_as_it_is(bench):
    text = grid({turned(well, 96): value for well, value in bench.values.items()}, empty=0.05)
    assert "looks turned" in upload(bench.api, bench.plate, text, 400)["detail"] and bench.is_untouched
    assert upload(bench.api, bench.plate, text, turned=True)["doubts"] == [] and bench.is_right


def test_another_plates_file_needs_confirming_and_can_be_replaced(pi):
    bench = Bench(pi, [])
    first = grid(bench.values, empty=0.05)
    upload(pi, bench.plate, first)
    bench.next_plate()
    swapped, reused = upload(pi, bench.plate, first, dry_run=True)["doubts"]
    assert "fit Plate 1 much better" in swapped and "already used for Plate 1" in reused
    assert "`confirm`" in upload(pi, bench.plate, first, 400)["detail"] and bench.is_untouched

    upload(pi, bench.plate, first, confirm=True)
    assert "Say why" in bench.read(status=400, measured="replace")["detail"]
    bench.read(measured="replace", reason="The wrong file")
    assert {well: run["value"] for well, run in bench.runs.items()} == bench.values


@pytest.mark.parametrize("wells", [24, 384])
def test_a_grid_of_another_size_is_refused(bench, wells):
    refusal = upload(bench.api, bench.plate, grid({}, wells, empty=1.5), 400)
    assert "another size" in refusal["detail"] and len(refusal["tables"][0]["values"]) == wells


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Well,Value\nA1,1.5\nA2,1.5\nB1,2\nA1,2.5\n", "A1 is given twice"),
        ("Time,A1,A2,A3,A4\n" + "".join(f"0:0{time}:00,1,2,3,{time}\n" for time in range(9)), "kinetic"),
        ("", "empty"),
    ],
)
def test_a_file_that_cannot_be_read_is_refused_with_its_cause(bench, text, cause):
    refusal = upload(bench.api, bench.plate, text, 400)
    assert cause in refusal["detail"] and refusal["tables"] == [] and bench.is_untouched


def test_a_retry_with_the_same_key_gets_the_same_answer(bench):
    headers = {"Idempotency-Key": "read-1"}
    assert bench.read(headers=headers) == bench.read(headers=headers)
    assert len(bench.api.events(bench.id, "plate.read")) == 1


def test_exports_keep_the_raw_values_and_still_import(bench):
    bench.read()
    api, well = bench.api, bench.wells[0]
    files = {
        kind: api.send("GET", f"experiments/{bench.id}/export.{kind}").content
        for kind in ("csv", "xlsx", "json")
    }
    [plate] = json.loads(files["json"])["plates"]
    assert plate["reads"][0]["values"] == bench.values
    row = next(
        row for row in csv.DictReader(io.StringIO(files["csv"].decode("utf-8-sig"))) if row["well"] == well
    )
    assert (float(row["raw_value"]), row["controls_at_100"]) == (bench.values[well], "2.1; 2.1; 2.1; 2.1")

    for kind, content in files.items():
        fresh = api.create(factors=DRUGS, strategy="adaptive", other_responses=[{"name": "Glow"}])
        for target, count in ((bench.id, "unchanged"), (fresh, "added")):
            form = {"file": SimpleUploadedFile(f"export.{kind}", content), "strict": True}
            reply = api.client.post(f"/api/v1/experiments/{target}/import/", form).json()
            assert reply.get(count) == 12, reply
