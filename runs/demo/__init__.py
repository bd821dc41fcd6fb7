"""Example experiments, played by a simulated lab through the real services and planner."""

import json
import random
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib import resources
from itertools import pairwise
from typing import Any

from django.db import transaction

from accounts.models import Project, User
from designs.drafts import draft_experiment
from designs.models import Experiment
from runs.errors import Conflict
from runs.jobs.tasks import plan_experiment
from runs.queries import pending_runs
from runs.services.experiments import create_experiment
from runs.services.recording import Entry, record_entries


@dataclass(frozen=True)
class Example:
    settings: dict[str, Any]
    lab: Callable[[list[str]], float]
    rounds: int
    """How many batches the simulated lab answers. The rest is left for the user."""


def load_demo(user: User, project: Project) -> list[Experiment]:
    """Load the examples that the project does not have yet, and return those."""
    loaded = []
    for example in (_ten_cities(), _buffer(), _drugs()):
        with suppress(Conflict):
            loaded.append(_play(user, project, example))
    return loaded


@transaction.atomic
def _play(user: User, project: Project, example: Example) -> Experiment:
    experiment = create_experiment(
        user, draft_experiment(project, simulated=True, seed=1, **example.settings)
    )
    plan_experiment(experiment.pk)
    for _ in range(example.rounds):
        entries = [
            Entry(round(example.lab(run.order), 2), run.pk, note="Simulated")
            for run in pending_runs(experiment)
        ]
        record_entries(user, experiment, entries)
        plan_experiment(experiment.pk)
    return experiment


def _ten_cities() -> Example:
    paper = json.loads(resources.files(__name__).joinpath("ten_cities.json").read_text(encoding="utf-8"))
    place = {factor["name"]: index for index, factor in enumerate(paper["factors"])}
    settings = {
        "name": "Ten cities (simulated)",
        "external_id": "demo-ten-cities",
        "description": "The worked example of Zeng and Xie (2025). Responses are sums from the paper's distance table.",
        "factors": paper["factors"],
        "response_name": "Distance",
        "response_unit": "km",
        "refine": False,
    }
    return Example(
        settings, lambda order: sum(paper["distance_km"][place[a]][place[b]] for a, b in pairwise(order)), 27
    )


def _buffer() -> Example:
    gains = {("Buffer", "Enzyme"): 14, ("MgCl2", "ATP"): 6, ("Enzyme", "Substrate"): 4, ("DTT", "Enzyme"): 9}
    noise = random.Random(1)

    def lab(order: list[str]) -> float:
        return (
            45
            + sum(gain for (a, b), gain in gains.items() if order.index(a) < order.index(b))
            + noise.gauss(0, 1)
        )

    settings = {
        "name": "Enzyme assay (simulated)",
        "external_id": "demo-enzyme-assay",
        "description": "An invented assay in which some reagents work better when added before others.",
        "factors": [{"name": name} for name in ("Buffer", "MgCl2", "ATP", "DTT", "Enzyme", "Substrate")],
        "response_name": "Yield",
        "response_unit": "%",
        "goal": "maximize",
        "strategy": "adaptive",
        "stop_early": False,
        "max_runs": 30,
    }
    return Example(settings, lab, 16)


def _drugs() -> Example:
    settings = {
        "name": "Four drugs on one plate (simulated)",
        "external_id": "demo-four-drugs",
        "description": "A fixed design with nothing measured yet. Type any numbers to try the bench page.",
        "factors": [{"name": f"Drug {letter}"} for letter in "ABCD"],
        "response_name": "Inhibition",
        "response_unit": "%",
        "goal": "maximize",
        "strategy": "fixed_design",
        "max_runs": 12,
        "batch_size": 12,
    }
    return Example(settings, lambda order: 0, 0)
