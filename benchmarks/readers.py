"""Read every file in a folder as a plate reader's file: `python -m benchmarks.readers FOLDER`.

A `cases.json` in the folder says what to expect. docs/reader-files.md describes it.
"""

import argparse
import json
import math
import os
import sys
import time
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import django

if TYPE_CHECKING:
    from runs.plates.readers import WellTable


def matches(table: "WellTable", read: dict[str, Any]) -> bool:
    """Return whether the table has the read's values, its number of values and its words."""
    numbers = {well: value for well, value in table.values.items() if isinstance(value, float)}
    markers = read.get("markers", {})
    return (
        len(numbers) == read["wells_with_values"]
        and all(math.isclose(numbers.get(well, math.nan), value) for well, value in read["expected"].items())
        and all(table.values.get(well) == word for word, wells in markers.items() for well in wells)
    )


def count_found(tables: "list[WellTable]", reads: list[dict[str, Any]]) -> int:
    """Return how many of the reads have a table of their own."""
    left = list(tables)
    for read in reads:
        if found := next((table for table in left if matches(table, read)), None):
            left.remove(found)
    return len(tables) - len(left)


def measure(folder: Path) -> Counter[str]:
    """Print a line for each file and a summary. Returns the number of reads found, refused and misread."""
    from runs.files.errors import FileRefused
    from runs.plates.readers import find_tables

    listing = folder / "cases.json"
    cases = json.loads(listing.read_text(encoding="utf-8"))["cases"] if listing.exists() else []
    expected = {case["file"]: case["reads"] for case in cases}
    files = {
        path.name for path in folder.iterdir() if path.is_file() and path.stem not in ("cases", "LICENSE")
    }
    counts: Counter[str] = Counter()
    slowest = 0.0
    for name in sorted(files | expected.keys()):
        reads, data, start = expected.get(name, []), (folder / name).read_bytes(), time.perf_counter()
        try:
            tables = find_tables(data)
        except FileRefused as refused:
            counts.update(refused=len(reads), refused_files=1)
            outcome = f"refused: {refused}"
        else:
            found = count_found(tables, reads)
            counts.update(found=found, misread=len(reads) - found, files=1)
            outcome = f"{len(tables)} tables, {found} of {len(reads)} expected reads"
        seconds = time.perf_counter() - start
        slowest = max(slowest, seconds)
        print(f"{name}: {outcome} ({seconds:.3f} s)")
    print(
        f"Files: {counts['files']} read, {counts['refused_files']} refused. The slowest took {slowest:.3f} s."
    )
    print(f"Reads: {counts['found']} found, {counts['refused']} refused, {counts['misread']} misread.")
    return counts


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    if not folder.is_dir():
        parser.error(f"{folder} is not a folder.")
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "tests.settings")
    django.setup()
    return 1 if measure(folder)["misread"] else 0


if __name__ == "__main__":
    sys.exit(main())
