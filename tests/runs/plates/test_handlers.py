import ast
import csv
import io
import re
import zipfile
from collections import Counter
from dataclasses import replace
from functools import partial

import pytest
from django.core.exceptions import ValidationError

from runs.files.marks import unguard
from runs.plates.handlers import opentrons_protocol, step_files, tecan_worklist, transfers_csv
from runs.plates.transfers import Pipetting, Transfer
from runs.plates.wells import SHAPES, well_name
from tests.support.pipetting import HOSTILE_NAMES, mixed, pipetting, rotations, summed

ROBOT_EXPORTS = {
    "ot2": opentrons_protocol,
    "flex": partial(opentrons_protocol, robot="flex"),
    "tecan": tecan_worklist,
    "steps": step_files,
    "echo": partial(step_files, drop_nl=2.5),
}
EXPORTS = {"csv": transfers_csv, **ROBOT_EXPORTS}
PLATES = {
    "mixed": mixed(),
    "full": rotations({"A": 5, "B": 10, "C": 0.5, "D": 60, "E": 20}, 384, wells=384),
    "twelve steps": rotations({f"F{number}": 2 for number in range(12)}, 24, wells=24),
    "large": pipetting({"A1": [{"Water": 5000.05}, {"Dye": 1.5}], "B3": [{"Dye": 25}, {"Water": 3500}]}, 6),
}
WAITING = Pipetting("Waits", 96, (Transfer(1, "C5", "Salt", "Salt (grade: fine)", 0.00002, "10 min"),))


def expected(plate):
    return [(one.step, one.well, one.stock, one.volume) for one in plate.transfers]


def refusal(export, plate, field):
    with pytest.raises(ValidationError) as caught:
        export(plate)
    [message] = caught.value.message_dict[field]
    return message


def rows_of(content):
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")))


def read_worklist(content, wells):
    """Return `(step, well, label, volume)` for each tip, with the steps counted by the break records."""
    *lines, end = content.decode("latin-1").split("\r\n")
    assert end == ""
    assert all(line.isprintable() for line in lines)
    assert all(line.count(";") == 1 for line in lines if line[0] in "CBW")
    records = [line.split(";") for line in lines if line[0] != "C"]
    assert re.fullmatch("(ADW)+(B(ADW)+)*", "".join(record[0] for record in records))
    step, tips = 1, []
    for index, record in enumerate(records):
        step += record[0] == "B"
        if record[0] == "D":
            aspirate = records[index - 1]
            assert (len(aspirate), len(record), record[1]) == (11, 11, "Destination")
            assert re.fullmatch(r"\d+\.\d\d", record[6])
            assert (aspirate[4], aspirate[6]) == ("1", record[6])
            column, row = divmod(int(record[4]) - 1, SHAPES[wells][0])
            tips.append((step, well_name(row, column), aspirate[1], float(record[6])))
    return tips


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def read_steps(content, per_microlitre=1, dead_volume=100, capacity=2000):
    """Return `(step, well, stock, microlitres)` for each row of every CSV file, taken by their names."""
    files = unzipped(content)
    listed = rows_of(files["sources.txt"])[1:]
    stocks = {(plate, well): unguard(stock) for plate, well, stock, _ in listed}
    left = Counter({(plate, well): float(load) for plate, well, _, load in listed})
    assert len(stocks) == len(listed)
    assert max(left.values()) <= capacity
    done = []
    for step, name in enumerate(sorted(name for name in files if name.endswith(".csv")), start=1):
        assert files[name].startswith(
            b"Source Plate Name,Source Well,Destination Plate Name,Destination Well,Transfer Volume\r\n"
        )
        for plate, source, _, well, volume in rows_of(files[name])[1:]:
            left[plate, source] -= float(volume) / per_microlitre
            done.append((step, well, stocks[plate, source], float(volume) / per_microlitre))
    assert min(left.values()) >= dead_volume - 1e-6
    return done


@pytest.mark.parametrize("export", EXPORTS.values(), ids=EXPORTS)
def test_an_empty_list_is_refused(export):
    assert "nothing to pipette" in refusal(export, pipetting({}), "runs")


@pytest.mark.parametrize("export", EXPORTS.values(), ids=EXPORTS)
def test_an_overflow_is_refused(export):
    assert export(mixed(start_volume=27.5, well_volume=100))
    message = refusal(export, mixed(start_volume=28, well_volume=100), "volumes")
    assert "well B2 would overflow. A well holds 100 µL. Lower the volumes" in message


@pytest.mark.parametrize("export", ROBOT_EXPORTS.values(), ids=ROBOT_EXPORTS)
def test_no_robot_ignores_the_waits_of_a_run(export):
    assert re.search("waits of their own, in well C5.*by hand", refusal(export, WAITING, "runs"))


@pytest.mark.parametrize("export", [tecan_worklist, step_files])
def test_an_addition_in_very_many_parts_is_refused(export):
    plate = pipetting({"A1": [{"Water": 1e12}]}, 6, well_volume=1e13)
    assert "more than 20 parts" in refusal(export, plate, "volumes")


def test_the_list_has_a_row_for_each_addition():
    content = transfers_csv(mixed())
    assert content.startswith(b"\xef\xbb\xbfstep,well,factor,volume_ul,stock,wait\r\n")
    rows = rows_of(content)[1:]
    assert [(int(step), well, stock, float(volume)) for step, well, _, volume, stock, _ in rows] == expected(
        mixed()
    )


def test_the_list_keeps_what_a_robot_cannot_do():
    assert rows_of(transfers_csv(WAITING))[1] == [
        "1",
        "C5",
        "Salt",
        "0.00002",
        "Salt (grade: fine)",
        "10 min",
    ]


def test_names_stay_text_in_tables():
    plate = pipetting({"A1": [dict.fromkeys(HOSTILE_NAMES, 1)]}, title="\n".join(HOSTILE_NAMES))
    rows = rows_of(transfers_csv(plate))[1:]
    assert [unguard(row[2]) for row in rows] == HOSTILE_NAMES
    assert rows[-1][2] == rows[-1][4] == "'=1+1"
    assert read_steps(step_files(plate)) == expected(plate)
    assert b",'=1+1," in unzipped(step_files(plate))["sources.txt"]


@pytest.mark.parametrize("plate", PLATES.values(), ids=PLATES)
def test_the_worklist_does_exactly_the_transfers(plate):
    tips = read_worklist(tecan_worklist(plate), plate.wells)
    assert summed(tips) == expected(plate)
    assert max(volume for *_, volume in tips) <= 950


def test_the_worklist_counts_down_the_columns_and_rounds_to_two_decimals():
    content = tecan_worklist(pipetting({"B2": [{"Crème": 3.33333}]}))
    assert content.endswith(b"A;Cr\xe8me;;;1;;3.33;;;;\r\nD;Destination;;;10;;3.33;;;;\r\nW;\r\n")


def test_the_worklist_says_what_to_load_and_that_it_cannot_wait():
    text = tecan_worklist(mixed(wait_seconds=600)).decode("latin-1")
    assert "C;Label A: 33 µL of 'A'\r\n" in text
    assert "CANNOT WAIT BY ITSELF" in text
    assert text.count("B;\r\nC;Wait 600 seconds here.") == 2
    assert "WAIT" not in tecan_worklist(mixed()).decode("latin-1").upper()


def test_every_stock_has_a_label_of_its_own_in_the_worklist():
    names = [
        *HOSTILE_NAMES,
        "a;b",
        "a_b",
        "a_b_1",
        "A_B",
        "x" * 40,
        "x" * 41,
        "Destination",
        "systemliquid",
        " ",
    ]
    content = tecan_worklist(pipetting({"A1": [dict.fromkeys(names, 1)]}, title="\r\nB;\r\n".join(names)))
    labels = [label for _, _, label, _ in read_worklist(content, 96)]
    assert len({label.lower() for label in labels} - {"destination", "systemliquid"}) == len(names)
    assert all(0 < len(label) <= 32 for label in labels)
    assert labels[names.index("a_b_1")] == "a_b_1"
    explained = re.findall(r"C;Label (.*?): 1 µL of (.*)\r", content.decode("latin-1"))
    assert {label: ast.literal_eval(name) for label, name in explained} == dict(
        zip(labels, names, strict=True)
    )


def test_the_worklist_refuses_a_volume_that_it_would_distort():
    message = refusal(tecan_worklist, pipetting({"A1": [{"A": 10}, {"Dye": 0.004}]}), "volumes")
    assert "less than 0.5 µL, but the plate needs 0.004 µL of Dye, in well A1" in message


@pytest.mark.parametrize("plate", PLATES.values(), ids=PLATES)
def test_the_step_files_do_exactly_the_transfers(plate):
    assert summed(read_steps(step_files(plate))) == expected(plate)


@pytest.mark.parametrize("drop_nl", [2.5, 25])
@pytest.mark.parametrize(
    "plate", [PLATES["mixed"], PLATES["full"], rotations({"A": 0.025, "B": 0.175, "C": 80.075}, 3)]
)
def test_an_echo_gets_whole_drops_in_nanolitres(plate, drop_nl):
    rows = read_steps(step_files(plate, drop_nl), per_microlitre=1000, dead_volume=20, capacity=65)
    assert summed(rows) == expected(plate)
    assert all(round(volume * 1000, 6) % drop_nl == 0 for *_, volume in rows)


@pytest.mark.parametrize(("drop_nl", "volume"), [(25, 0.0025), (25, 1.01), (2.5, 0.001), (2.5, 1e-9)])
def test_a_part_of_a_drop_is_refused(drop_nl, volume):
    message = refusal(partial(step_files, drop_nl=drop_nl), pipetting({"D4": [{"Dye": volume}]}), "volumes")
    assert re.search(f"whole drops of {drop_nl} nL.*of Dye, in well D4", message)


@pytest.mark.parametrize("drop_nl", [0, 10, float("nan")])
def test_an_unknown_drop_is_refused(drop_nl):
    assert refusal(partial(step_files, drop_nl=drop_nl), mixed(), "drop_nl") == "A drop must be 2.5 or 25 nL."


def test_the_readme_gives_the_files_and_the_waits_in_sequence():
    files = unzipped(
        step_files(replace(pipetting({"A1": [{"A": 1}, {"B": 1}, {}, {"C": 1}]}), wait_seconds=45))
    )
    assert sorted(files) == ["README.txt", "sources.txt", "step-01.csv", "step-02.csv", "step-04.csv"]
    readme = files["README.txt"].decode("utf-8-sig")
    assert "may reorder the rows" in readme
    assert [line.strip() for line in readme.splitlines()[-5:]] == [
        "Run step-01.csv.",
        "Wait 45 seconds.",
        "Run step-02.csv.",
        "Wait 90 seconds.",
        "Run step-04.csv.",
    ]
