"""How good the recommended order is after a given number of runs."""

from collections.abc import Sequence
from importlib.util import find_spec
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.planner.labs import FAMILIES, OTHER_FAMILIES, Lab
from benchmarks.planner.peers import Method, methods
from benchmarks.planner.tables import mean_and_error, progress, show
from designs.planning.arrays import Floats

SETTINGS = [(6, 24, False), (6, 24, True), (8, 40, False), (8, 40, True)]


def curve(method: Method, lab: Lab, runs: int) -> Floats:
    """The regret after each run. A method that finishes early keeps its last answer."""
    regrets = [lab.regret(order) if order else 1.0 for order in method(lab.size, runs, lab.measure, lab.seed)]
    return np.array(regrets + regrets[-1:] * (runs - len(regrets)))


def standard_families(seeds: Sequence[int], plot: Path | None) -> None:
    curves: dict[str, list[Floats]] = {name: [] for name in methods()}
    for (name, method), (size, runs, noisy) in product(methods().items(), SETTINGS):
        trials = progress(product(FAMILIES, seeds), f"{name}, {_label(size, runs, noisy)}")
        found = [curve(method, Lab(family, size, seed, noisy), runs) for family, seed in trials]
        curves[name].append(np.reshape(found, (len(FAMILIES), len(seeds), runs)))

    labels = [_label(*setting) for setting in SETTINGS]
    show(
        "Mean regret ± standard error",
        ["Method", *labels],
        [[name, *(mean_and_error(c[..., -1]) for c in found)] for name, found in curves.items()],
    )
    show(
        "By family: the planner (and the best other method)",
        ["Family", *labels],
        [
            [family, *(_against_peers(curves, column, row) for column in range(len(SETTINGS)))]
            for row, family in enumerate(FAMILIES)
        ],
    )
    if plot and find_spec("matplotlib"):
        _draw(curves, labels, plot)


def other_families(seeds: Sequence[int]) -> None:
    cases = [(family, False) for family in OTHER_FAMILIES] + [("position", True)]
    rows = []
    for (family, typo), noisy in progress(product(cases, (False, True)), "Other responses"):
        regrets = [
            np.mean([curve(method, Lab(family, 7, seed, noisy, typo), 32)[-1] for seed in seeds])
            for method in methods().values()
        ]
        label = family + ", one typo" * typo + ", noisy" * noisy
        rows.append([label, *(f"{regret:.3f}" for regret in regrets)])
    show("Mean regret on other responses, 7 factors, 32 runs", ["Response", *methods()], rows)


def _label(size: int, runs: int, noisy: bool) -> str:
    return f"{size} factors, {runs} runs" + ", noisy" * noisy


def _against_peers(curves: dict[str, list[Floats]], setting: int, family: int) -> str:
    *peers, ours = (found[setting][family, :, -1].mean() for found in curves.values())
    return f"{ours:.3f} ({min(peers):.3f})"


def _draw(curves: dict[str, list[Floats]], labels: list[str], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 6), layout="constrained")
    panels = figure.subplots(2, 2, sharey=True).ravel()
    styles = [("#999999", ":"), ("#e69f00", "-."), ("#009e73", "--"), ("#0072b2", "-")][-len(curves) :]
    for setting, (panel, label) in enumerate(zip(panels, labels, strict=True)):
        for (name, found), (colour, dashes) in zip(curves.items(), styles, strict=True):
            mean = found[setting].mean(axis=(0, 1))
            panel.plot(np.arange(1, len(mean) + 1), mean, dashes, color=colour, label=name)
        panel.set(title=label, xlabel="Runs", ylabel="Mean regret", ylim=(0, 1))
        panel.grid(alpha=0.3)
    panels[0].legend()
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
