"""Whether each earlier experiment proved relevant: how its predictions correlate with this one's response."""

import numpy as np

from designs.planning.arrays import Floats, generator
from designs.planning.history import History
from designs.planning.model.earlier import transfers
from designs.planning.model.posterior import Posterior
from designs.planning.problem import Problem
from designs.planning.report import Lesson
from designs.planning.space import space_of

SAMPLE = 150
FEWEST_RUNS = 6
RELEVANT = 0.4
"""The correlation that must be all but certain. Below it, earlier runs save hardly any."""
UNRELATED = 0.6
"""The correlation that must be all but excluded."""


def lessons(problem: Problem, history: History, model: Posterior | None) -> list[Lesson]:
    """Return, for each earlier experiment, whether its runs proved relevant to this one."""
    correlations: dict[int, Floats] = {}
    usable = {transfer.source: transfer for transfer in transfers(problem, history)}
    if usable and model and model.observations.full_count >= FEWEST_RUNS:
        rng = generator(problem.seed, 9)
        recipes = space_of(problem).sample(rng, SAMPLE)
        samples = _standardised(model.sample_scores(*model.joint(recipes), rng, 800))
        for source, transfer in usable.items():
            correlations[source] = samples @ _standardised(transfer.expected(recipes)[None])[0]
    return [
        _lesson(source, len(earlier.runs), source in usable, correlations.get(source))
        for source, earlier in enumerate(history.earlier)
    ]


def _lesson(source: int, runs: int, usable: bool, correlations: Floats | None) -> Lesson:
    if not usable:
        return Lesson(source, runs, "unrelated", None, "It has too few different runs to learn from.")
    undecided = (
        f"It is still open whether its {runs} runs apply here. They count as far as the new runs agree."
    )
    if correlations is None:
        return Lesson(source, runs, "open", None, undecided)
    middle = float(np.median(correlations))
    if np.quantile(correlations * np.sign(middle), 0.05) > RELEVANT:
        agree = "agree with" if middle > 0 else "run opposite to"
        text = f"Its {runs} runs proved relevant: the new runs {agree} them, and they guide the search."
        return Lesson(source, runs, "relevant", middle, text)
    if np.quantile(np.abs(correlations), 0.9) < UNRELATED:
        text = f"Its {runs} runs did not prove relevant: they say little about the new runs, and count for little."
        return Lesson(source, runs, "unrelated", middle, text)
    return Lesson(source, runs, "open", middle, undecided)


def _standardised(rows: Floats) -> Floats:
    centred = rows - rows.mean(axis=1, keepdims=True)
    return np.asarray(centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-12))
