"""What the tables of an export say about plates, made from its JSON document."""

from collections.abc import Iterator
from typing import Any

from runs.files.marks import PLATE_COLUMNS
from runs.files.numbers import BETWEEN_READINGS

Document = dict[str, Any]


def plate_cells(document: Document) -> dict[int, dict[str, Any]]:
    """Return the cells in `PLATE_COLUMNS` of each run that is on a plate, by the run's id."""
    cells = {}
    for plate in document.get("plates", ()):
        sources = {well: read for read in plate["reads"] if not read["response"] for well in read["wells"]}
        for entry in plate["layout"]:
            if "run" in entry:
                raw = _raw_cells(sources[entry["well"]], entry["well"]) if entry["well"] in sources else ()
                cells[entry["run"]] = dict(
                    zip(PLATE_COLUMNS, (plate["name"], entry["well"], *raw), strict=False)
                )
    return cells


def _raw_cells(read: Document, well: str) -> tuple[Any, ...]:
    controls = (read["controls_at_0"], read["controls_at_100"])
    return read["values"][well], *(f"{BETWEEN_READINGS} ".join(map(repr, signals)) for signals in controls)


def well_rows(document: Document) -> Iterator[list[Any]]:
    """Yield a header, and then a row for each used well of each read, or of a plate that has not been read."""
    yield ["plate", "well", "holds", "left_out", "file", "table", "read_as", "raw_signal"]
    numbers = {run["id"]: run["number"] for run in document["runs"]}
    for plate in document["plates"]:
        for read in plate["reads"] or [None]:
            for entry in plate["layout"]:
                well = entry["well"]
                holds = entry.get("control") or f"Run {numbers.get(entry['run'], '')}"
                row = [plate["name"], well, holds, plate["excluded"].get(well)]
                if read is None:
                    yield [*row, None, None, None, None]
                else:
                    response = read["response"] or document["experiment"]["response"]["name"]
                    yield [*row, read["file_name"], read["title"], response, read["values"].get(well)]
