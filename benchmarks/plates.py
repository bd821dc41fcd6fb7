"""How often a turned or swapped plate is noticed, in simulated plates."""

from typing import NamedTuple

import numpy as np

from benchmarks.service.harness import print_table
from runs.plates.layout import lay_out
from runs.plates.mix_ups import Contents, better_layout
from runs.plates.wells import all_wells, turned

PLATES = 200
SEEDS = range(10_000, 10_000 + PLATES)
BOTH, HIGH = ["high", "low"], ["high"]


class Case(NamedTuple):
    wells: int
    recipes: int
    replicates: int
    mean: float
    controls: list[str]


CASES = {
    "96 wells: 88 runs around 50, and 4 + 4 controls": Case(96, 88, 1, 50, BOTH * 4),
    "96 wells: 92 runs around 50, and 4 controls at 100": Case(96, 92, 1, 50, HIGH * 4),
    "96 wells: 92 runs around 90, and 4 controls at 100": Case(96, 92, 1, 90, HIGH * 4),
    "96 wells: 30 triplicates around 90, and 6 controls at 100": Case(96, 30, 3, 90, HIGH * 6),
    "96 wells: 60 runs around 50, and no controls": Case(96, 60, 1, 50, []),
    "24 wells: 18 runs around 50, and 3 + 3 controls": Case(24, 18, 1, 50, BOTH * 3),
    "12 wells: 8 runs around 50, and 2 + 2 controls": Case(12, 8, 1, 50, BOTH * 2),
}


def simulate(seed: int, case: Case) -> tuple[Contents, dict[str, float]]:
    """Return what a plate's wells hold, and their signals. An empty well is at 0."""
    rng, runs = np.random.default_rng(seed), [*range(case.recipes)] * case.replicates
    run_wells, control_wells = lay_out(case.wells, 0, runs, case.controls, [seed])
    labels = [*(("", recipe) for recipe in runs), *((name, name) for name in case.controls)]
    contents = dict(zip([*run_wells, *control_wells], labels, strict=True))
    truths = {"high": 100, "low": 0, **dict(enumerate(rng.normal(case.mean, 15, case.recipes)))}
    means = {well: truths[key] for well, (_, key) in contents.items()}
    return contents, {well: rng.normal(means.get(well, 0), 4) for well in all_wells(case.wells)}


def doubted(case: Case, seeds: range) -> dict[str, float]:
    """Return the share of right, of turned and of swapped plates that are doubted."""
    size, counts = case.wells, dict.fromkeys(("right", "turned", "swapped"), 0)
    for seed in seeds:
        (own, signals), (other, others_signals) = simulate(seed, case), simulate(seed + len(seeds), case)
        upside_down = {turned(well, size): signal for well, signal in signals.items()}
        for kind, read in zip(counts, (signals, upside_down, others_signals), strict=True):
            counts[kind] += better_layout(read, size, own, {"Other": other}) is not None
    return {kind: count / len(seeds) for kind, count in counts.items()}


if __name__ == "__main__":
    rows = ((name, doubted(case, SEEDS)) for name, case in CASES.items())
    print_table(
        [
            {"Plate": name, **{f"Doubted if {kind}": f"{it:.1%}" for kind, it in row.items()}}
            for name, row in rows
        ]
    )
