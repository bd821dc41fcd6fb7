"""From a history to a model: which readings to trust, on which scale, with which weights."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from designs.planning.arrays import generator
from designs.planning.history import History
from designs.planning.model.kernel import kernel_of
from designs.planning.model.objective import Objective
from designs.planning.model.observations import Observations
from designs.planning.model.posterior import Posterior
from designs.planning.model.sampler import Sampler
from designs.planning.model.transform import transforms
from designs.planning.problem import Problem

FALSE_ALARM = 0.005
"""The chance that an honest history has a reading set aside."""
ODD = 0.1
"""The chance that an honest history has a reading worth a second fit."""
MAX_RETRIED = 300
FEWEST_TO_DOUBT = 8
FEWEST_TO_OVERRULE = 4
OVERRULING_EVIDENCE = 3.0


@dataclass(frozen=True)
class Fit:
    model: Posterior
    suspects: frozenset[int]
    """Places in `History.measured` that look like typos. The model does not use them."""
    contradicted: bool = False
    """Whether the partial runs are left out too, because the full runs disagree with them."""

    def warnings(self, problem: Problem, history: History) -> list[str]:
        found = [
            f"The response {run.value:g} for {' > '.join(problem.names(run.order))} is far from what the other "
            "runs predict, so the model leaves it out. Check it for a typo."
            for run in (history.measured[index] for index in sorted(self.suspects)[:5])
        ]
        if self.contradicted:
            found.append(
                "The full runs contradict the partial ones: the response does not behave like a sum of steps, "
                "which Algorithm 1 assumes. The planner now learns from the full runs alone."
            )
        return found

    def saved(self, history: History) -> dict[str, Any]:
        """Plain values from which `restore` rebuilds this fit without sampling."""
        return {
            "parts": self.model.kernel.names,
            "weights": self.model.weights.tolist(),
            "noise": self.model.noise.tolist(),
            "bend": self.model.transform.bend,
            "suspects": [[index, history.measured[index].value] for index in sorted(self.suspects)],
            "contradicted": self.contradicted,
        }


def fit(problem: Problem, history: History) -> Fit:
    """The history must hold a full order."""
    partial = _partial_runs(problem, history)
    together = _without_typos(problem, history, ())
    if not partial or together.model.readings.full_count < FEWEST_TO_OVERRULE:
        return together
    alone = _without_typos(problem, history, partial)
    return replace(alone, contradicted=True) if _overrules(alone, together, partial) else together


def restore(problem: Problem, history: History, saved: Mapping[str, Any]) -> Fit:
    """A saved fit's weights applied to this history, which may have moved on since."""
    kernel = kernel_of(problem)
    if saved.get("parts") != kernel.names:
        return fit(problem, history)
    values = {index: run.value for index, run in enumerate(history.measured)}
    suspects = {index for index, value in saved["suspects"] if values.get(index) == value}
    partial = _partial_runs(problem, history) if saved["contradicted"] else set()
    readings = Observations(problem, history, suspects | partial)
    transform = min(transforms(readings.values), key=lambda option: abs(option.bend - saved["bend"]))
    model = Posterior(kernel, readings, transform, np.array(saved["weights"]), np.array(saved["noise"]))
    return Fit(model, frozenset(suspects), saved["contradicted"])


def learn(readings: Observations, *, plain: bool = False) -> Posterior:
    """A model of exactly these readings. A plain one keeps to the response's own scale."""
    problem = readings.problem
    kernel = kernel_of(problem, plain=plain)
    rng = generator(problem.seed, len(readings.values))
    options = transforms(readings.values)
    # Steps add up on the response's own scale only, so partial runs rule out any other.
    if plain or readings.full_count < len(readings.orders):
        options = options[:1]
    if problem.noise_sd and len(options) > 1:
        options = [options[Sampler(kernel, readings, options, stated_noise=False).draw(rng)[2]]]
    weights, noise, chosen = Sampler(kernel, readings, options, stated_noise=bool(problem.noise_sd)).draw(rng)
    return Posterior(kernel, readings, options[chosen], weights, noise)


def _partial_runs(problem: Problem, history: History) -> set[int]:
    return {index for index, run in enumerate(history.measured) if len(run.order) < problem.size}


def _without_typos(problem: Problem, history: History, skipped: Collection[int]) -> Fit:
    """A typo inflates the noise that it is judged by, so each odd reading is tried by a model fitted without it."""
    suspects = Observations(problem, history, skipped).wild()
    model = learn(Observations(problem, history, {*skipped, *suspects}))
    count = len(model.readings.values)
    for _ in range(3 if count <= MAX_RETRIED else 0):
        if not (odd := _odd_readings(model, ODD / count)):
            break
        without = learn(Observations(problem, history, {*skipped, *suspects, *odd}))
        judge = without.given(Observations(problem, history, {*skipped, *suspects}))
        guilty = odd & _odd_readings(judge, FALSE_ALARM / count)
        if not guilty:
            break
        suspects |= guilty
        model = without.given(Observations(problem, history, {*skipped, *suspects}))
    # Among very many readings a typo cannot hide, and one fit is all there is time for.
    if count > MAX_RETRIED and (guilty := _odd_readings(model, FALSE_ALARM / count)):
        suspects |= guilty
        model = model.given(Observations(problem, history, {*skipped, *suspects}))
    return Fit(model, frozenset(suspects))


def _odd_readings(model: Posterior, rarity: float) -> set[int]:
    """The readings that the others account for worst. A typo makes its neighbours look odd, so few at a time."""
    readings = model.readings
    if len(readings.values) < FEWEST_TO_DOUBT:
        return set()
    surprise = model.left_out.surprise.copy()
    if readings.exact:
        surprise[readings.counts[readings.rows] > 1] = 1
    if readings.problem.noise_sd == 0:
        # An exact lab's best reading is recommended whatever the model thinks, so the model must follow it.
        full = np.flatnonzero(readings.rows < readings.full_count)
        surprise[full[np.argsort(Objective.of(readings.problem).loss(readings.values[full]))[:1]]] = 1
    # Against partial runs, a surprising full run is evidence, and no typo.
    if readings.full_count < min(len(readings.orders), FEWEST_TO_DOUBT):
        surprise[readings.rows < readings.full_count] = 1
    worst = np.argsort(surprise)[: 1 + len(surprise) // 50]
    worst = worst[np.unique(readings.rows[worst], return_index=True)[1]]
    return set(readings.indices[worst[surprise[worst] < rarity]].tolist())


def _overrules(alone: Fit, together: Fit, partial: set[int]) -> bool:
    """Whether the full runs predict each other better without the partial ones."""
    if len(together.suspects - partial - alone.suspects) > 1:
        return True
    steps = together.model.kernel.step_share(together.model.weights)
    # When steps explain every run, both models predict almost perfectly and their difference is chance.
    if steps > 0.95 and np.median(together.model.noise) < 0.003:
        return False
    without, with_partial = (
        dict(zip(model.readings.indices.tolist(), model.left_out.log_density.tolist(), strict=True))
        for model in (alone.model, together.model)
    )
    gain = sum(without[index] - with_partial[index] for index in without.keys() & with_partial.keys())
    return bool(gain > (OVERRULING_EVIDENCE if steps > 0.5 else OVERRULING_EVIDENCE / 3))
