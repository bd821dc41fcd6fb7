"""The measured runs, arranged for a model. Each is a number, or is censored: known only to lie beyond one."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from designs.planning.arrays import Floats, Ints, Mask
from designs.planning.history import History, Observation
from designs.planning.lazy import lazy
from designs.planning.model.transform import Probit, Transform, transforms
from designs.planning.problem import Problem, Recipe
from designs.planning.response import possible_range

STATED_NOISE_WEIGHT = 60
"""A stated `noise_sd` counts as this many replicates that show it."""
MAX_UNPOOLED = 60
"""With more runs, replicates up to a quarter of the experiment apart share a row: quicker, but blurs drift."""
SIDES = {None: 0, "below": -1, "above": 1}


@dataclass(frozen=True)
class Scores:
    """The rows' mean scores under one transform, and the scatter of the runs around them."""

    means: Floats
    relative_noise: Floats
    """The variance of each row's single runs, relative to the noise."""
    scatter: float
    """The sum of squares of runs around their rows' means."""
    dof: int
    """The degrees of freedom of `scatter`."""


class Observations:
    """Runs grouped into rows: those of one recipe that follow each other in one block. Censored rows come last."""

    def __init__(self, problem: Problem, history: History, skipped: Collection[int] = ()) -> None:
        self.problem = problem
        self.indices: Ints = np.array([i for i in range(len(history.measured)) if i not in skipped], np.intp)
        """The place of each run in `History.measured`."""
        runs = [history.measured[index] for index in self.indices.tolist()]
        self.values: Floats = np.array([run.value for run in runs], dtype=float)
        self.pass_fail = is_pass_fail(problem, self.values)
        self.resolution = 0.0 if problem.noise_sd == 0 or self.pass_fail else resolution_of(self.values)
        self.sides, self.seen = self._recorded(np.array([SIDES[run.censored] for run in runs], np.intp))
        """For each run: 0 and its value or, if it is censored, the side (-1 or 1) and the number that it lies beyond.
        """

        keys = [(problem.canonical(run.recipe), run.block) for run in runs]
        times = _time_ranks(self.indices, runs)
        self.rows = _rows(keys, times, self.sides)
        """The row of each run."""
        self.counts: Ints = np.bincount(self.rows)
        self.first_runs: Ints = np.unique(self.rows, return_index=True)[1]
        """The first run of each row."""
        self.uncensored_rows = int((self.sides[self.first_runs] == 0).sum())
        self.recipes: list[Recipe] = [keys[run][0] for run in self.first_runs.tolist()]
        self.blocks = [keys[run][1] for run in self.first_runs.tolist()]
        self.times = self.means(times.astype(float))
        self.full: Mask = np.array([len(recipe) >= problem.size for recipe in self.recipes])

    @property
    def full_values(self) -> Floats:
        return self.values[self.full[self.rows]]

    @lazy
    def full_count(self) -> int:
        """How many different full recipes there are."""
        return len({recipe for recipe in self.recipes if len(recipe) >= self.problem.size})

    @lazy
    def recipe_ids(self) -> Ints:
        """For each run, a number that it shares with its replicates."""
        ids: dict[Recipe, int] = {}
        return np.array([ids.setdefault(recipe, len(ids)) for recipe in self.recipes])[self.rows]

    @lazy
    def replicated(self) -> Mask:
        return np.asarray(np.bincount(self.recipe_ids)[self.recipe_ids] > 1)

    def means(self, values: Floats) -> Floats:
        """Average `values[run]` within each row."""
        return np.bincount(self.rows, values) / self.counts

    def transforms(self) -> list[Transform]:
        """Return the transforms that are worth trying, the plainest first."""
        if self.pass_fail:
            return [Probit()]
        options = transforms(self.seen, self.sides != 0, self.resolution)
        # Steps add up on the response's own scale only, so partial runs rule out any other.
        return options if self.full.all() else options[:1]

    def scores(self, transform: Transform, *, stated_noise: bool = True) -> Scores:
        """Return the rows on this scale. With `stated_noise`, the problem's `noise_sd` counts as replicates."""
        scores = transform.score(self.seen)
        means = self.means(scores)
        relative_noise = np.ones(len(means))
        if self.problem.noise_sd == 0:
            return Scores(means, relative_noise, 0.0, 0)
        dof = len(scores) - len(means)
        scatter = 0.0
        if stated_noise and self.problem.noise_sd:
            # The stated noise is in the response's unit, so a curved scale stretches it unevenly.
            sds = np.clip(self.problem.noise_sd * transform.slope(self.means(self.seen)), 1e-6, 1e3)
            typical = float(np.median(sds))
            relative_noise = np.clip(sds / typical, 0.1, 100) ** 2
            scatter += STATED_NOISE_WEIGHT * typical**2
            dof += STATED_NOISE_WEIGHT
        scatter += float(((scores - means[self.rows]) ** 2 / relative_noise[self.rows]).sum())
        # Noise far below the model's own floor would drag its whole scale down with it.
        return Scores(means, relative_noise, max(scatter, dof * 1e-6), dof)

    def _recorded(self, censored: Ints) -> tuple[Ints, Floats]:
        """Return `sides` and `seen`, in which passes, fails and values at a bound count as censored too."""
        values = self.values
        if self.pass_fail:
            return np.where(values > 0.5, 1, -1), np.full(len(values), 0.5)
        # Whatever would lie beyond a bound is recorded at it.
        low, high = possible_range(self.problem.kind, self.problem.bounds)
        at_bound = np.zeros(len(values), np.intp)
        if len(set(values)) > 1:
            at_bound[(censored == 0) & (values >= high)] = 1
            at_bound[(censored == 0) & (values <= low)] = -1
        # A quarter step inwards, as half a step would let the two thresholds of a two-step scale meet.
        return censored + at_bound, values - at_bound * self.resolution / 4


def is_pass_fail(problem: Problem, values: Floats) -> bool:
    """Say whether the response is pass or fail: declared so, or of unknown noise and only ones and zeros."""
    undeclared = problem.noise_sd is None and values.any() and np.isin(values, (0, 1)).all()
    return bool(problem.kind == "pass_fail" or undeclared)


def resolution_of(values: Floats) -> float:
    """Return the step in which the values were recorded, such as 1 for ratings; 0 if it is too fine to matter."""
    # One or two gaps share a large divisor by chance, as 60 and 100 do. A true step divides the values too.
    if 1 < len(np.unique(values)) <= 3 and (step := _common_step(np.append(values, 0))):
        return step
    return _common_step(values)


def _common_step(values: Floats) -> float:
    gaps = np.diff(np.unique(values))
    gaps = gaps[gaps > 1e-9 * np.abs(values).max(initial=0)]
    if not len(gaps):
        return 0.0
    steps = gaps.min() / np.arange(1, 101)
    steps = steps[steps > 1e-5 * np.median(gaps)]
    multiples = gaps[:50] / steps[:, None]
    fitting = steps[(np.abs(multiples - multiples.round()) < 1e-5).all(axis=1)]
    return float(fitting[0]) if len(fitting) else 0.0


def _time_ranks(indices: Ints, runs: list[Observation]) -> Ints:
    times = [index if run.time is None else run.time for index, run in zip(indices, runs, strict=True)]
    return np.unique(np.array(times), return_inverse=True)[1]


def _rows(keys: list[tuple[Recipe, str | None]], times: Ints, sides: Ints) -> Ints:
    """Return the row of each run, given its recipe and block, the rank of its time, and its side."""
    max_span = times.max(initial=0) / 4 if len(keys) > MAX_UNPOOLED else 0
    rows = np.empty(len(keys), np.intp)
    latest: dict[object, tuple[int, int, int]] = {}
    count = 0
    for run in np.lexsort((times, sides != 0)).tolist():
        time = int(times[run])
        row, start, end = latest.get(keys[run], (-1, 0, 0))
        if row < 0 or sides[run] or (time - end > 1 and time - start > max_span):
            row, start, count = count, time, count + 1
        latest[keys[run]], rows[run] = (row, start, time), row
    return rows
