"""Lists of transfers for the tests of the liquid handlers' files."""

from runs.plates.transfers import Pipetting, Transfer
from runs.plates.wells import all_wells, in_sequence

HOSTILE_NAMES = [
    'say "when"',
    "'''\"\"\"",
    "ends in \\",
    "two\nlines\rraise SystemExit(3)",
    "{plate} %s {0}",
    "α-Crème 漢 🧪",
    "β-Crème 漢 🧪",
    "# coding: rot13",
    "a;b\x85\u2028\x0c\x00",
    "=1+1",
]


def pipetting(recipes, wells=96, title="Drugs: Plate 1", **settings):
    """Return the pipetting of `{well: steps}`, where a step is `{stock: microlitres}`."""
    transfers = [
        Transfer(number, well, stock, stock, volume)
        for well in in_sequence(recipes)
        for number, step in enumerate(recipes[well], start=1)
        for stock, volume in step.items()
    ]
    return Pipetting(title, wells, tuple(sorted(transfers, key=lambda one: one.step)), **settings)


def mixed(**settings):
    """Return a plate with a shared step, a factor that is left out, and amounts that differ."""
    recipes = {
        "B2": [{"A": 10}, {"B": 2.5}, {"C": 60}],
        "A3": [{"C": 30, "A": 10}, {"B": 2.5}],
        "H12": [{"B": 5}, {"A": 12.25}],
    }
    return pipetting(recipes, **settings)


def rotations(volumes, runs, wells=96, **settings):
    """Return a plate on which each run starts one stock further into `{stock: microlitres}` than the last."""
    steps = [{stock: volume} for stock, volume in volumes.items()]
    recipes = {
        well: steps[index % len(steps) :] + steps[: index % len(steps)]
        for index, well in enumerate(all_wells(wells)[:runs])
    }
    return pipetting(recipes, wells, **settings)


def summed(additions):
    """Sum the neighbouring parts of each addition in a list of `(..., volume)`."""
    whole = []
    for *what, volume in additions:
        earlier = whole.pop()[-1] if whole and list(whole[-1][:-1]) == what else 0
        whole.append((*what, round(earlier + volume, 6)))
    return whole
