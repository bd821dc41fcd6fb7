"""Finding tables of wells in imitations of readers' files."""

import io
import json
import random

import openpyxl
import pytest

from benchmarks.readers import measure
from runs.files.errors import Ambiguous, FileRefused
from runs.plates.readers import find_tables
from runs.plates.wells import SHAPES, position, well_name

LETTERS = [*"ABCDEFGHIJKLMNOPQRSTUVWXYZ", "AA", "AB", "AC", "AD", "AE", "AF"]
WELLS = [well_name(row, column) for row in range(8) for column in range(12)]


def value(row, column, read=0):
    return 100 * read + row + (column + 1) / 64 + 1 / 128


def plate(read=0, rows=range(8), columns=range(12)):
    return {well_name(row, column): value(row, column, read) for row in rows for column in columns}


def bare(read=0, rows=range(8), columns=range(12)):
    return [[value(row, column, read) for column in columns] for row in rows]


def grid(read=0, rows=range(8), columns=range(12), corner=""):
    lines = [[LETTERS[row], *line] for row, line in zip(rows, bare(read, rows, columns), strict=True)]
    return [[corner, *(column + 1 for column in columns)], *lines]


def unlettered(read=0, margin=("", "24.5")):
    return [[*(margin if row == 0 else ("", "")), *line] for row, line in enumerate(bare(read))]


def text(lines, delimiter="\t"):
    return "".join(delimiter.join(map(str, line)) + "\r\n" for line in lines)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append([None if cell == "" else cell for cell in line])
    book.save(file := io.BytesIO())
    return file.getvalue()


def values(data, **options):
    return [table.values for table in find_tables(text(data) if isinstance(data, list) else data, **options)]


def titles(lines):
    return [table.title for table in find_tables(text(lines))]


def beside(left, right):
    return [[*one, "", *other] for one, other in zip(left, right, strict=True)]


def interleaved(names):
    lines = [grid()[0]]
    for row in range(8):
        lines += [["" if read else LETTERS[row], *bare(read)[row], name] for read, name in enumerate(names)]
    return lines


NUMBERS = ["", "Temperature(°C)", *range(1, 13)]
ONE_READ = {
    "grid": grid(),
    "settings around": [
        ["Gain", 100],
        ["Part of plate", "A1-H12"],
        [],
        *grid(corner="<>"),
        [],
        ["End", "12:01"],
    ],
    "lower case": [[str(cell).lower() for cell in line] for line in grid()],
    "corner lost": [grid()[0][1:], *grid()[1:]],
    "several tabs lost": [grid()[0][1:], *(["", "", *line] for line in grid()[1:])],
    "wavelength in the corner": grid(corner=450),
    "wavelength on the right": interleaved([450]),
    "letters on both sides": [[*line, line[0]] for line in grid()],
    "empty lines between rows": [each for line in grid() for each in (line, [])],
    "header repeated": [*grid()[:5], grid()[0], *grid()[5:]],
    "sums under it": [*grid(), ["", *range(100, 112)]],
    "means beside it": [[*grid()[0], "Mean"], *([*line, line[1]] for line in grid()[1:])],
    "rows from the bottom": [grid()[0], *grid()[:0:-1]],
    "transposed": [list(line) for line in zip(*grid(), strict=True)],
    "no letters": [NUMBERS, *unlettered(), [], ["~End"]],
    "no numbers": grid()[1:],
    "numbered rows": [grid()[0], *([row + 1, *line] for row, line in enumerate(bare()))],
    "bare": bare(),
    "no letters and an empty line": [range(1, 13), [], *bare()],
    "bare among settings": [["Label", "Result"], ["Lum", 4], [], *bare(), [], ["Rows", 8]],
    "layout first": [["Layout"], grid()[0], *([row, *["S1"] * 12] for row in "ABCDEFGH"), [], *grid()],
    "wells across": [["", "Temperature", *WELLS], ["", 25, *plate().values()]],
    "list": [["Well", "OD"], *plate().items()],
    "list without headings": list(plate().items()),
    "list with zeros": [[f"{well[0].lower()}{well[1:]:0>2}", each] for well, each in plate().items()],
    "wells last": [["OD", "Well"], *((each, well) for well, each in plate().items())],
    "samples named like wells": [
        ["Sample", "Well", "OD"],
        *([WELLS[-1 - index], *pair] for index, pair in enumerate(plate().items())),
    ],
    "row and column": [
        ["Well Row", "Well Col", "Content", "Raw Data"],
        *([well[0], well[1:], "Sample X1", each] for well, each in plate().items()),
    ],
    "numbered row and column": [
        ["Column", "Row", "RLU"],
        *([well[1:], position(well)[0] + 1, each] for well, each in plate().items()),
    ],
    "a time for each well": [
        ["Plate", "Repeat", "Well", "Type", "Time", "CPS"],
        *(
            [1, 1, well, "M", f"00:00:{index / 2:05.2f}", each]
            for index, (well, each) in enumerate(plate().items())
        ),
    ],
    "a well twice alike": [["Well", "OD"], *plate().items(), ["B2", plate()["B2"]]],
}


@pytest.mark.parametrize("name", ONE_READ)
def test_one_read_is_found_in_text_and_in_a_workbook(name):
    lines = ONE_READ[name]
    for data in (text(lines), text(lines, ",").encode("utf-16"), workbook(Results=lines)):
        assert [(table.values, table.shape) for table in find_tables(data)] == [(plate(), (8, 12))]


TWO_READS = {
    "stacked": [["450 nm"], *grid(), [], ["620 nm"], *grid(1)],
    "with other settings": [["Settle Time", 0, "ms"], *grid(), [], ["Settle Time", 50, "ms"], *grid(1)],
    "stacked closely": [*grid(), *grid(1)],
    "side by side": beside(grid(), grid(1)),
    "side by side closely": [[*one, *other] for one, other in zip(grid(), grid(1), strict=True)],
    "interleaved": interleaved(["Abs:450", "Abs:620"]),
    "interleaved without names": interleaved(["", ""]),
    "no letters": [[*NUMBERS, "", *range(1, 13)], *beside(unlettered(), bare(1)), [], ["~End"]],
    "wells across": [["", "Temp", *WELLS], ["", 24, *plate().values()], [], ["", 25, *plate(1).values()]],
    "two columns": [["Well", 450, 620], *([well, plate()[well], plate(1)[well]] for well in WELLS)],
    "two lists": beside([["Well", "OD"], *plate().items()], [["Well", "Lum"], *reversed(plate(1).items())]),
    "plates in a list": [
        ["Plate", "Well", "OD"],
        *([read + 1, *pair] for read in (0, 1) for pair in plate(read).items()),
    ],
    "reads in a list": [
        ["Well", "Sample", "Mode", "Signal"],
        *(
            [well, f"Row {well[0]}", mode, plate(read)[well]]
            for well in WELLS
            for read, mode in enumerate(["FI", "Lum"])
        ),
    ],
}


@pytest.mark.parametrize("name", TWO_READS)
def test_two_reads_are_two_tables_with_different_titles(name):
    assert values(TWO_READS[name]) == [plate(), plate(1)]
    assert len(set(titles(TWO_READS[name]))) == 2


def test_each_sheet_is_read_and_named():
    tables = find_tables(workbook(Notes=[["Gain", 3]], Green=grid(), Red=grid(1)))
    assert [(table.title, table.values) for table in tables] == [("Green", plate()), ("Red", plate(1))]


def test_any_grid_reads_back_exactly():
    for seed in range(150):
        draw = random.Random(seed)
        height, width = draw.choice(list(SHAPES.values()))
        rows, columns = range(draw.randrange(height - 1), height), range(draw.randrange(width - 1), width)
        lines, expected = grid(0, rows, columns, draw.choice(["", "<>", "OD"])), {}
        for line, row in zip(lines[1:], rows, strict=True):
            for index, column in enumerate(columns, start=1):
                line[index] = draw.choice([line[index], -line[index], draw.randrange(30), "", "OVER"])
                if (row, column) == (rows[0], columns[0]):
                    line[index] = 0.5
                if line[index] != "":
                    expected[well_name(row, column)] = line[index]
        margin, delimiter = [""] * draw.randrange(4), draw.choice("\t;,")
        content = text([["Gerät", "Nr 1"]] * draw.randrange(3) + [margin + line for line in lines], delimiter)
        if delimiter != "," and draw.random() < 0.5:
            content = content.replace(".", ",")
        (table,) = find_tables(
            content.encode(draw.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
        )
        assert (table.values, table.shape) == (expected, (height, width)), seed


def test_unread_rows_of_a_grid_without_letters_keep_their_places():
    lines = [NUMBERS, ["", 24.5], [], *unlettered()[2:6], [], [], [], ["~End"]]
    assert values(lines) == [plate(rows=range(2, 6))]


def test_a_bare_block_keeps_its_empty_edge():
    lines = [[""] * 12, *(["", *line, ""] for line in bare(0, range(1, 7), range(1, 11))), [""] * 12]
    assert values(lines) == [plate(0, range(1, 7), range(1, 11))]


def test_a_bare_block_may_lose_its_last_empty_cell():
    expected = plate()
    del expected["H12"]
    assert values(text([*bare()[:7], [*bare()[7][:11], ""]]).strip()) == [expected]


UNCERTAIN = {
    "nothing": "Hello",
    "part of a plate": text(bare(0, range(6), range(10))),
    "first tab lost": text([bare()[0][1:], *bare()[1:]]),
    "numbers over seven rows": text([range(1, 13), *bare()[:7]]),
    "numbers beside eleven columns": text([row + 1, *line[:11]] for row, line in enumerate(bare())),
    "letters beside eleven columns": text(line[:12] for line in grid()[1:]),
    "no letters and a row short": text([range(1, 13), [], *bare()[:7]]),
    "no letters and a tab lost": text([range(1, 13), *(["", *line] for line in bare())]),
    "wells across and a tab lost": text([WELLS, ["", *plate().values()]]),
    "a row moved right": text([*grid()[:3], ["C", "", *bare()[2]], *grid()[4:]]),
    "a row deleted": text([NUMBERS, *unlettered()[:3], *unlettered()[4:], [], ["~End"]]),
    "row numbers and a tab lost": text(
        [range(1, 13), *([row + 1, *line[:11]] for row, line in enumerate(bare()))]
    ),
    "reads torn apart": text([*interleaved(["a", "b"])[:2], [], *interleaved(["a", "b"])[2:]]),
    "a letter lost": text([*grid()[:3], ["", *bare()[2]], *grid()[4:]]),
    "spaces and a gap": text([*grid()[:3], ["C", "", *bare()[2][1:]], *grid()[4:]], " "),
    "commas for both in a grid": text(grid(), ",").replace(".", ","),
    "commas for both in a list": text([["Well", "OD"], *plate().items()], ",").replace(".", ","),
    "counted from 0": text([["Row", "Column", "OD"], [0, 0, 0.5], [1, 1, 0.6]]),
}


@pytest.mark.parametrize("name", UNCERTAIN)
def test_values_whose_wells_are_uncertain_are_refused(name):
    with pytest.raises(FileRefused):
        find_tables(UNCERTAIN[name])


@pytest.mark.parametrize(
    "lines",
    [
        grid(0, range(32), range(48)),
        bare(0, range(32), range(48)),
        [["Well", "OD"], ["A1", 0.5], ["AF48", 0.6]],
    ],
)
def test_a_plate_of_1536_wells_is_refused(lines):
    with pytest.raises(FileRefused, match="1536"):
        values(lines)


@pytest.mark.parametrize(
    "lines", [[["Well", "OD"], *plate().items(), ["b01", 7]], [*grid()[:3], *grid(1)[2:]]]
)
def test_a_well_with_two_values_is_named(lines):
    with pytest.raises(FileRefused, match="Well B1 is given twice"):
        values(lines)


def repeated(over, count=3):
    return [line for step in range(count) for line in [*over(step), *grid(step), []]]


def by_well(steps):
    return [[well, *(plate(step)[well] for step in range(steps))] for well in WELLS]


SERIES = {
    "times down": [
        ["Time", "T° 600", *WELLS],
        *([f"0:0{step}:00", 37, *plate(step).values()] for step in range(3)),
    ],
    "seconds down": [["Time [s]", *WELLS], *([30 * step, *plate(step).values()] for step in range(3))],
    "wavelengths down": [["Wavelength", *WELLS], *([400 + step, *plate(step).values()] for step in range(9))],
    "cycles across": [
        ["Cycle Nr.", 1, 2, 3],
        ["Time [s]", 0, 30, 61],
        ["Temp. [°C]", 37, 37.1, 37],
        *by_well(3),
    ],
    "seconds across": [["Well", "Raw", "Raw", "Raw"], ["", "0s", "60s", "120s"], *by_well(3)],
    "numbers across": [["Well", 0, 5, 10], *by_well(3)],
    "wavelengths across": [["Wavel.", *range(400, 450, 10)], *by_well(5)],
    "grids by cycle": [["Label: OD"], *repeated(lambda step: [["Cycle Nr.", step + 1], ["Temp. [°C]", 37]])],
    "grids by time": repeated(lambda step: [[f"Raw Data (600) {5 * step} min"], []]),
    "numbered grids by cycle": repeated(lambda step: [[f"{step + 1}. Raw Data Cycle {step + 1}"]]),
    "times in the corners": [line for step in range(3) for line in [*grid(step, corner=f"0:0{step}:00"), []]],
    "grids by clock": repeated(lambda step: [[f"Read 1 (0:0{step}:00)"]]),
    "grids by repeat": repeated(
        lambda step: [["Plate", "Repeat", "Barcode"], [1, step + 1, "X"], [], ["Results"]]
    ),
    "grids by wavelength": repeated(lambda step: [[f"Wavelength: {400 + step} nm"], ["Plate 1"]], 8),
    "interleaved": interleaved([f"600 [0:0{step}:00]" for step in range(3)]),
    "no letters": [
        NUMBERS,
        *(line for step in range(3) for line in [*unlettered(step, (f"0{step}:00", 37)), []]),
    ],
    "long list": [
        ["Well", "Time", "OD"],
        *([well, step, plate(step)[well]] for step in range(3) for well in WELLS),
    ],
    "long list with own times": [
        ["Well", "Time [s]", "OD"],
        *(
            [well, 100 * step + index, plate(step)[well]]
            for step in range(3)
            for index, well in enumerate(WELLS)
        ),
    ],
}


@pytest.mark.parametrize("name", SERIES)
def test_a_series_is_refused_unless_the_file_has_its_reduced_value(name):
    with pytest.raises(FileRefused, match=r"kinetic.*Export one time point"):
        values([["Layout"], *interleaved(["Conc/Dil"]), [], *SERIES[name]])
    assert values([*SERIES[name], [], ["Max V"], *grid(9)]) == [plate(9)]


def test_plates_that_were_read_at_different_times_are_no_series():
    lines = repeated(
        lambda step: [["Plate Number", f"Plate {step + 1}"], ["Time", f"10:3{step}:00"], ["Results"]], 8
    )
    assert titles(lines) == [f"Plate {number}, Results" for number in range(1, 9)]


def test_titles_stay_the_same_on_another_day():
    def file(day):
        def over(read):
            return [
                ["Name", ["GFP", "RFP"][read]],
                ["Gain", 50 + day + read],
                ["Start Time", f"2025-03-0{day} 10:0{day}:1{read}"],
                [f"Temperature: 2{day}.5 °C"],
            ]

        return [[f"Barcode: X{day}"], *repeated(over, 2)]

    assert titles(file(1)) == titles(file(2)) == ["Name GFP", "Name RFP"]


def test_reads_without_labels_take_the_wavelengths_that_are_listed_over_them():
    lines = [["Plate:", "One", "Endpoint", "450 620"], *TWO_READS["wells across"]]
    assert titles(lines) == ["450 nm", "620 nm"]


def test_headings_stay_over_their_values_when_the_first_tab_is_lost():
    assert titles([[450, 620], *by_well(2)]) == ["450", "620"]


def test_long_titles_are_short_and_unique():
    found = titles(repeated(lambda _: [["word " * 100]]))
    assert len(set(found)) == 3
    assert max(map(len, found)) <= 120


def test_too_many_tables_are_refused():
    with pytest.raises(FileRefused, match="more than 100 tables"):
        values([line for _ in range(101) for line in [*grid(0, range(2), range(3)), []]])


def listed(*cells):
    return [["Well", "Signal"], *zip(WELLS, cells, strict=False)]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["0,5", ">2,5", "*0,356*", "1.234,5", "1,250"], [0.5, ">2.5", "*0.356*", 1234.5, 1.25]),
        (["1,234,567", "1,250", "12 345", "1.5E+03"], [1234567, 1250, 12345, 1500]),
        (
            ["2.100", "NaN", "inf", "1e999", "Range?", "<1.000"],
            [2.1, "NaN", "inf", "1e999", "Range?", "<1.000"],
        ),
        (["OVER", "OVER"], ["OVER", "OVER"]),
    ],
)
def test_numbers_are_parsed_and_words_are_kept(cells, expected):
    assert values(listed(*cells)) == [dict(zip(WELLS, expected, strict=False))]


@pytest.mark.parametrize(("cell", "comma", "point"), [("1,250", 1.25, 1250), ("1.250", 1250, 1.25)])
def test_the_decimal_mark_is_asked_for_when_it_changes_a_value(cell, comma, point):
    lines = listed(cell, "987")
    with pytest.raises(Ambiguous) as asked:
        values(lines)
    assert asked.value.option == "decimal"
    assert [values(lines, decimal=mark)[0]["A1"] for mark in ",."] == [comma, point]


def test_the_encoding_is_asked_for_only_when_it_changes_a_value():
    assert values(text([["Поглощение"], *grid()]).encode("cp1251")) == [plate()]
    data = text(listed(0.5, "Ошибка")).encode("cp1251")
    with pytest.raises(Ambiguous) as asked:
        values(data)
    assert asked.value.option == "encoding"
    assert values(data, encoding="cp1251") == [{"A1": 0.5, "A2": "Ошибка"}]


def test_the_benchmark_tells_found_from_refused_and_misread(tmp_path):
    read = {"wells_with_values": 96, "expected": {"B3": plate()["B3"]}}
    files = {"right.txt": text(grid()), "other.txt": text(grid(1)), "none.txt": "Hello"}
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    (tmp_path / "cases.json").write_text(
        json.dumps({"cases": [{"file": name, "reads": [read]} for name in files]})
    )
    counts = measure(tmp_path)
    assert (counts["found"], counts["refused"], counts["misread"]) == (1, 1, 1)
