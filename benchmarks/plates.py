"""How often a turned or swapped plate is noticed, in simulated plates."""

import numpy as np

from benchmarks.service.harness import print_table
from runs.plates.layout import lay_out
from runs.plates.mix_ups import better_layout
from runs.plates.wells import all_wells, turned

PLATES = 200
SEEDS = range(10_000, 10_000 + PLATES)
CASES = {
    "96 wells: 88 runs around 50, and 4 + 4 controls": (96, 88, 50, ["high", "low"] * 4),
    "96 wells: 92 runs around 50, and 4 controls at 100": (96, 92, 50, ["high"] * 4),
    "96 wells: 92 runs around 90, and 4 controls at 100": (96, 92, 90, ["high"] * 4),
    "96 wells: 60 runs around 50, and no controls": (96, 60, 50, []),
    "24 wells: 18 runs around 50, and 3 + 3 controls": (24, 18, 50, ["high", "low"] * 3),
    "12 wells: 8 runs around 50, and 2 + 2 controls": (12, 8, 50, ["high", "low"] * 2),
}


def simulate(
    seed: int, size: int, runs: int, mean: float, controls: list[str]
) -> tuple[dict[str, str], dict[str, float]]:
    """Return what a plate's wells hold, and their signals. An empty well is at 0."""
    rng = np.random.default_rng(seed)
    run_wells, control_wells = lay_out(size, 0, range(runs), controls, [seed])
    contents = dict.fromkeys(run_wells, "run") | dict(zip(control_wells, controls, strict=True))
    truths = {well: {"high": 100, "low": 0, "run": rng.normal(mean, 15)}[it] for well, it in contents.items()}
    return contents, {well: rng.normal(truths.get(well, 0), 4) for well in all_wells(size)}


def doubted(case: tuple[int, int, float, list[str]], seeds: range) -> dict[str, float]:
    """Return the share of right, of turned and of swapped plates that are doubted."""
    size, counts = case[0], dict.fromkeys(("right", "turned", "swapped"), 0)
    for seed in seeds:
        (own, signals), (other, others_signals) = simulate(seed, *case), simulate(seed + len(seeds), *case)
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
