"""The paper's worked example."""

import json
from itertools import pairwise

from tests.support.servers import ROOT

PAPER = json.loads((ROOT / "examples/ten_cities.json").read_text())
FACTORS = PAPER["factors"]
NAMES = [factor["name"] for factor in FACTORS]


def cities(text):
    return [f"C{number}" for number in text.split("-")]


ANSWER = cities("9-10-6-4-3-5-8-2-7-1")
TABLE_4 = {
    "3-4-6-9-10": 3583.47,
    "3-4-6-10-9": 2818.78,
    "3-4-9-6-10": 4255.72,
    "3-4-9-10-6": 3772.78,
    "3-4-10-6-9": 3282.72,
    "3-4-10-9-6": 3564.46,
    "3-6-4-9-10": 4115.82,
    "3-6-4-10-9": 3142.82,
    "3-6-9-4-10": 4579.76,
    "3-6-10-4-9": 3815.07,
    "3-9-4-6-10": 4485.44,
    "3-9-6-4-10": 4277.13,
}
TABLE_5 = {"1-2-7-8": 2538.71, "1-2-8-7": 2602.05, "1-7-2-8": 1708.44}
SUBSET_ORDERS = [cities(text) for text in (*TABLE_4, *TABLE_5)]


def distance(order):
    return round(sum(PAPER["distance_km"][NAMES.index(a)][NAMES.index(b)] for a, b in pairwise(order)), 2)
