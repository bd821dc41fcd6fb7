"""Layouts are balanced and keep replicates apart, and they show when a plate was mixed up."""

from collections import Counter

import numpy as np
import pytest

from benchmarks.plates import BOTH, Case, doubted, simulate
from runs.plates.layout import lay_out
from runs.plates.mix_ups import better_layout
from runs.plates.wells import SHAPES, all_wells, position

SEEDS = range(20)


@pytest.mark.parametrize(
    ("size", "edge", "recipes", "controls"),
    [(96, 0, 30, 6), (96, 1, 18, 6), (96, 0, 9, 8), (384, 2, 40, 16), (24, 0, 7, 2)],
)
def test_replicates_and_controls_share_no_row_or_column(size, edge, recipes, controls):
    runs, names = [*range(recipes)] * 3, ["high", "low"] * (controls // 2)
    for seed in SEEDS:
        run_wells, control_wells = lay_out(size, edge, runs, names, [seed])
        places = [position(well) for well in (*run_wells, *control_wells)]
        assert len(set(places)) == len(runs) + controls
        for axis, side in enumerate(SHAPES[size]):
            lines = [place[axis] for place in places]
            assert len(set(zip([*runs, *names], lines, strict=True))) == len(places)
            counts = [Counter(lines)[line] for line in range(edge, side - edge)]
            assert max(counts) - min(counts) <= 1 and sum(counts) == len(places)


def test_the_seed_alone_decides():
    layouts = [lay_out(96, 0, range(40), ["high"] * 4, seed) for seed in ([7, 1], [7, 1], [7, 2])]
    assert layouts[0] == layouts[1] and set(layouts[0][1]) != set(layouts[2][1])


@pytest.mark.parametrize(
    "case", [Case(96, 88, 1, 50, BOTH * 4), Case(96, 32, 3, 50, []), Case(96, 30, 1, 50, [])], ids=str
)
def test_turned_and_swapped_plates_are_noticed_and_right_ones_are_not(case):
    rates = doubted(case, SEEDS)
    assert rates["right"] == 0 and min(rates["turned"], rates["swapped"]) >= 0.9


def test_a_plate_whose_signals_say_nothing_is_seldom_doubted():
    layouts = [simulate(seed, Case(96, 30, 3, 50, BOTH * 3))[0] for seed in range(4)]
    rivals = {f"Plate {number}": layout for number, layout in enumerate(layouts[1:])}
    noises = (np.random.default_rng(seed).standard_normal(96) for seed in range(200))
    reads = (dict(zip(all_wells(96), noise, strict=True)) for noise in noises)
    assert sum(better_layout(read, 96, layouts[0], rivals) is not None for read in reads) <= 2
