"""What each release left in `releases/`. Never change those files: they stand for what users have."""

import gzip
import json
from pathlib import Path

RELEASES = Path(__file__).with_name("releases")
VERSIONS = sorted(folder.name for folder in RELEASES.glob("*"))
OWN_SHEET = {
    "header": "Vial\tFolge\tAusbeute\tMenge\tOfen\tRührer\tRest",
    "columns": [
        "note",
        "order",
        "response",
        "variable:Dose",
        "variable:Heat",
        "variable:Stirring",
        "other:Impurity",
    ],
}
"""A lab's own sheet, whose roles the experiment Cream remembers."""


def whole_list(client, path):
    separator = "&" if "?" in path else "?"
    return client.get(f"{path}{separator}limit=2000").raise_for_status().json()["results"]


def read_text(path):
    return gzip.decompress(path.read_bytes()).decode()


def read_json(path):
    return json.loads(read_text(path))


def lab(order):
    """The response in every recorded experiment."""
    return sum(place * (len(name) + ord(name[0]) % 7) for place, name in enumerate(order)) + 0.25
