"""Telling from its signals whether a plate was read the wrong way round, or is another plate.

Wells with the same contents give similar signals. So each layout that the table could belong to is scored by how well
it sorts the signals into groups: each control, the empty wells, and the runs, either all together or by their recipes.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping
from math import lgamma, log
from statistics import fmean

import numpy as np

from runs.plates.wells import turned

Contents = Mapping[str, tuple[str, Hashable]]
"""For each used well, the name of its control or a blank for a run, and a key that is equal for replicate runs."""

CONVINCING = 5.0
"""The logarithm of the Bayes factor by which another layout must fit better than the plate's own."""
UNREAD_COST = 2.0
"""What a layout's score loses for each of its wells that has no signal."""
PRIOR_VARIANCE = 0.05
PRIOR_WEIGHT = 0.05
"""A group's variance as a share of the whole plate's, and how many wells the plate's mean counts as in a group's."""


def better_layout(
    signals: Mapping[str, float], size: int, own: Contents, others: Mapping[str, Contents]
) -> str | None:
    """Return the name of the layout among `others` that fits much better than the plate's own, if there is one.

    The empty name stands for the plate's own layout, turned by half a circle.
    """
    values = np.array(list(signals.values()))
    if len(values) < 2 or not values.std() > 0:
        return None
    standard = dict(zip(signals, ((values - values.mean()) / values.std()).tolist(), strict=True))
    rivals = {"": {turned(well, size): label for well, label in own.items()}, **others}
    scores = {name: _score(standard, contents) for name, contents in rivals.items()}
    best = max(scores, key=scores.__getitem__)
    # Signals that show no groups at all fit every layout badly, and one of those less badly by chance.
    to_beat = max(_score(standard, own), _score(standard, dict.fromkeys([*own, *signals], ("", None))))
    return best if scores[best] - to_beat > CONVINCING + log(len(rivals)) else None


def _score(signals: Mapping[str, float], contents: Contents) -> float:
    runs_together = {well: control for well, (control, _) in contents.items()}
    counts = Counter(contents.values())
    by_recipe = runs_together | {well: label for well, label in contents.items() if counts[label] > 1}
    fit = max(_fit(signals, runs_together), _fit(signals, by_recipe))
    return fit - UNREAD_COST * len(contents.keys() - signals.keys())


def _fit(signals: Mapping[str, float], labels: Mapping[str, Hashable]) -> float:
    groups = defaultdict(list)
    for well, signal in signals.items():
        groups[labels.get(well)].append(signal)
    return sum(map(_log_evidence, groups.values()))


def _log_evidence(signals: list[float]) -> float:
    """Return the log marginal likelihood of a normal sample under a normal-inverse-gamma prior, less a constant."""
    count, mean = len(signals), fmean(signals)
    shrinkage = PRIOR_WEIGHT / (PRIOR_WEIGHT + count)
    scale = PRIOR_VARIANCE + (sum((one - mean) ** 2 for one in signals) + count * shrinkage * mean**2) / 2
    shape = 1 + count / 2
    return lgamma(shape) + log(PRIOR_VARIANCE) - shape * log(scale) + log(shrinkage) / 2
