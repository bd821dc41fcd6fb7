"""Single problems: roads with coordinates, a measured drug experiment, and a TSPLIB tour."""

import csv
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from benchmarks.planner.driver import Measure, finish, rounds
from benchmarks.planner.labs import distances, plain_factors, steps
from benchmarks.planner.peers import methods
from benchmarks.planner.tables import in_parallel, progress, share, show
from designs.planning import Factor, Order, Problem
from designs.planning.arrays import Floats

BURMA14_BEST = 3323


def shortest_path(costs: Floats) -> float:
    """The length of the best open path, by Held and Karp's recursion over subsets."""
    stops = np.arange(len(costs))
    best = np.full((1 << len(costs), len(costs)), np.inf)
    best[1 << stops, stops] = 0
    for visited in range(1, len(best)):
        new = stops[visited >> stops & 1 == 0]
        best[visited | 1 << new, new] = (best[visited, :, None] + costs[:, new]).min(axis=0)
    return float(best[-1].min())


def shortest_tour(costs: Floats) -> float:
    """The length of the best round trip, by integer programming. Each subtour that turns up is then forbidden."""
    first, second = np.triu_indices(len(costs), k=1)
    stops = np.arange(len(costs))[:, None]
    rules = [LinearConstraint((first == stops) | (second == stops), 2, 2)]
    while True:
        found = milp(
            costs[first, second], integrality=1, bounds=(0, 1), constraints=rules, options={"mip_rel_gap": 0}
        )
        used = found.x > 0.5
        count, loops = connected_components(
            coo_array((used[used], (first[used], second[used])), costs.shape), directed=False
        )
        if count == 1:
            return float(costs[first, second][used].sum())
        rules += [
            LinearConstraint((loops[first] == loop) != (loops[second] == loop), 2) for loop in range(count)
        ]


def road_map(seed: int) -> tuple[tuple[Factor, ...], Floats]:
    """Ten points with coordinates, and roads between them that are up to 60% longer than straight."""
    rng = np.random.default_rng([seed, 10])
    points = rng.random((10, 2))
    detours = np.triu(rng.uniform(1, 1.6, (10, 10)), 1)
    factors = tuple(Factor(f"P{n}", {"x": x, "y": y}) for n, (x, y) in enumerate(points.tolist(), start=1))
    return factors, distances(points) * (detours + detours.T)


def tour_lab(costs: Floats, *, closed: bool = False) -> Measure:
    return lambda order: float(steps(costs, closed=closed)(np.array([order]))[0])


def roads(seeds: Sequence[int]) -> None:
    hits: dict[str, list[bool]] = defaultdict(list)
    spent = []
    for seed in progress(seeds, "Roads"):
        factors, costs = road_map(seed)
        optimum = shortest_path(costs) + 1e-9
        found = [
            bool(step.best and step.best.observed < optimum)
            for _, step in rounds(Problem(factors, max_runs=45, seed=seed), tour_lab(costs))
        ]
        spent.append(len(found) - 1)
        for label, runs in (
            ("The schedule alone, 27 runs", 27),
            ("Refined, by run 35", 35),
            ("By run 45", 45),
        ):
            hits[label].append(found[min(runs, spent[-1])])
    title = f"Roads, pivot_partition with refine ({np.mean(spent):.1f} runs on average)"
    show(title, ["", "Optimum found"], [[label, share(found)] for label, found in hits.items()])


def _round_trip(seed: int) -> tuple[int, bool | None, bool]:
    """Return the runs spent, whether `converged` was right if it was said, and whether `headroom` covered."""
    costs = distances(np.random.default_rng([seed, 24]).random((24, 2)))
    problem = Problem(
        plain_factors(24),
        strategy="adaptive",
        shape="cycle",
        noise_sd=0,
        batch_size=8,
        max_runs=600,
        seed=seed,
    )
    history, step = finish(problem, tour_lab(costs, closed=True))
    assert step.best and step.tolerance is not None and step.headroom is not None
    shortfall = step.best.observed - shortest_tour(costs) - 1e-9
    return (
        len(history.measured),
        shortfall <= step.tolerance if step.basis == "converged" else None,
        shortfall <= step.headroom,
    )


def large_space(seeds: Sequence[int]) -> None:
    runs, right, covered = zip(*in_parallel(_round_trip, seeds, "24 cities"), strict=True)
    row = [f"{np.mean(runs):.0f}", share([one for one in right if one is not None]), share(covered)]
    show(
        "An exact round trip through 24 cities",
        ["Mean runs", "Converged and right", "Headroom covers"],
        [row],
    )


def four_drugs(path: Path, seeds: Sequence[int]) -> None:
    replicates: dict[Order, list[float]] = defaultdict(list)
    with path.open(newline="") as file:
        for row in csv.DictReader(file):
            replicates[tuple(int(row[f"pos{k}"]) - 1 for k in range(1, 5))].append(float(row["response"]))
    best = max(replicates, key=lambda order: np.mean(replicates[order]))

    def lab(seed: int) -> Measure:
        rng = np.random.default_rng([seed, 4])
        return lambda order: -float(rng.choice(replicates[order]))

    rows = [
        [name, share([list(method(4, 12, lab(seed), seed))[-1] == best for seed in progress(seeds, name)])]
        for name, method in methods().items()
    ]
    show("Four drugs, 12 runs", ["Method", "Best order found"], rows)


def geographic_distances(path: Path) -> Floats:
    """The whole-number distances of a TSPLIB file of type GEO, whose coordinates are degrees.minutes."""
    lines = path.read_text().split("NODE_COORD_SECTION")[1].split("EOF")[0].strip().splitlines()
    minutes, degrees = np.modf(np.array([line.split()[1:] for line in lines], dtype=float))
    north, east = (3.141592 * (degrees + 5 * minutes / 3) / 180).T
    across = np.cos(east - east[:, None])
    cosine = (
        (1 + across) * np.cos(north - north[:, None]) - (1 - across) * np.cos(north + north[:, None])
    ) / 2
    return np.floor(6378.388 * np.arccos(cosine.clip(-1, 1)) + 1)


def burma14(path: Path, seeds: Sequence[int]) -> None:
    lab = tour_lab(geographic_distances(path), closed=True)
    lengths, spent = [], []
    for seed in progress(seeds, "burma14"):
        problem = Problem(plain_factors(14), strategy="adaptive", shape="cycle", max_runs=100, seed=seed)
        history, step = finish(problem, lab)
        assert step.best
        lengths.append(step.best.observed)
        spent.append(len(history.measured))
    show(
        "burma14 as a cycle, no coordinates, at most 100 runs",
        [f"{BURMA14_BEST} found", "Worst tour", "Mean runs"],
        [
            [
                share([length == BURMA14_BEST for length in lengths]),
                f"{max(lengths):.0f}",
                f"{np.mean(spent):.0f}",
            ]
        ],
    )
