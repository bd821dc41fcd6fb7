"""From a history to a model: which runs to trust, and how to keep the result."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from designs.planning.history import History
from designs.planning.model.earlier import transfers
from designs.planning.model.kernel import SparseEffect, SparseSets, kernel_of
from designs.planning.model.observations import Observations
from designs.planning.model.posterior import Posterior
from designs.planning.model.prior import Draws
from designs.planning.model.sampler import draw_count
from designs.planning.model.typos import without_typos
from designs.planning.model.validation import leave_one_out
from designs.planning.problem import Problem

FEWEST_TO_OVERRULE = 4
OVERRULING_EVIDENCE = 3.0
"""The gain in log density that drops the partial runs. Less drops misleading ones sooner, and useful ones too."""


@dataclass(frozen=True)
class Fit:
    """A model of a history, and the runs that it leaves out."""

    model: Posterior
    suspects: set[int]
    """Places in `History.measured` that look like typos. The model does not use them."""
    contradicted: bool = False
    """Whether the partial runs are left out too, because the full runs disagree with them."""

    def saved(self, history: History) -> dict[str, Any]:
        """Return plain values from which `restore` rebuilds this fit without sampling. The keys are stored data."""
        model = self.model
        return {
            "parts": model.kernel.names,
            "standouts": [list(effect) for effect in model.kernel.sparse_effects],
            "sparse_sets": [part.tolist() for part in model.kernel.sparse_sets or ()],
            **{name: values.tolist() for name, values in vars(model.draws).items()},
            "bend": model.transform.curvature,
            "pass_fail": model.observations.pass_fail,
            "suspects": [[index, history.measured[index].value] for index in sorted(self.suspects)],
            "contradicted": self.contradicted,
        }


def fit(problem: Problem, history: History) -> Fit:
    """Fit a model to the history, which must hold a full order. Typos and misleading partial runs are left out."""
    partial = _partial_runs(problem, history)
    kernel = kernel_of(problem).extended_by(transfers(problem, history))
    together = Fit(*without_typos(kernel, problem, history, ()))
    if not partial or together.model.observations.full_count < FEWEST_TO_OVERRULE:
        return together
    alone = Fit(*without_typos(kernel, problem, history, partial))
    return replace(alone, contradicted=True) if _overrules(alone, together, partial) else together


def restore(problem: Problem, history: History, saved: Mapping[str, Any]) -> Fit:
    """Apply a saved fit's hyperparameters to this history, which may have grown. Fit afresh if they do not apply."""
    kernel = kernel_of(problem).extended_by(transfers(problem, history))
    if saved.get("sparse_sets"):
        sparse_effects = [SparseEffect(*effect) for effect in saved["standouts"]]
        kernel = kernel.with_sparse_effects(sparse_effects, SparseSets(*map(np.array, saved["sparse_sets"])))
    if saved.get("parts") != kernel.names:
        return fit(problem, history)
    values = {index: run.value for index, run in enumerate(history.measured)}
    suspects = {index for index, value in saved["suspects"] if values.get(index) == value}
    partial = _partial_runs(problem, history) if saved["contradicted"] else set()
    observations = Observations(problem, history, suspects | partial)
    if observations.pass_fail != saved["pass_fail"]:
        return fit(problem, history)
    transform = min(observations.transforms(), key=lambda option: abs(option.curvature - saved["bend"]))
    draws = Draws(*(np.array(saved[name], dtype=float) for name in ("weights", "nuisance", "noise", "scale")))
    # Memory grows with the draws times the square of the runs, and a fit of few runs has many draws.
    draws = draws[: draw_count(len(observations.counts))]
    return Fit(Posterior(kernel, observations, transform, draws), suspects, saved["contradicted"])


def _partial_runs(problem: Problem, history: History) -> set[int]:
    return {index for index, run in enumerate(history.measured) if len(run.order) < problem.size}


def _overrules(alone: Fit, together: Fit, partial: set[int]) -> bool:
    """Say whether the full runs predict each other better without the partial ones."""
    if len(together.suspects - partial - alone.suspects) > 1:
        return True
    draws = together.model.draws
    steps = together.model.kernel.step_share(draws.weights)
    # When steps explain every run, both models predict almost perfectly and their difference is chance.
    if steps > 0.95 and np.median(draws.noise) < 0.003:
        return False
    without, with_partial = (
        dict(zip(model.observations.indices.tolist(), leave_one_out(model).log_density.tolist(), strict=True))
        for model in (alone.model, together.model)
    )
    gain = sum(without[index] - with_partial[index] for index in without.keys() & with_partial.keys())
    return bool(gain > (OVERRULING_EVIDENCE if steps > 0.5 else OVERRULING_EVIDENCE / 3))
