"""What an analysis says about each factor, in brief enough a form to read for thousands of experiments at once."""

from collections.abc import Mapping
from typing import Any

from designs.models import Experiment
from runs.models import Digest, StoredAnalysis

ABOUT_USE = ("requires", "excludes")
"""The constraints that say nothing about where a factor goes."""
COST = ("estimate", "interval")


def store_digest(experiment: Experiment, stored: StoredAnalysis) -> None:
    """Keep the findings of a fresh analysis, which was made for these settings."""
    data = stored.data
    protocol = data["protocol"] or dict.fromkeys(("rules", "terms", "reasons", "free", "fixed"), ())
    leader = next((row for row in data["best_orders"] if row["runs"]), None)
    placing = [one for one in experiment.constraints if one["type"] not in ABOUT_USE]
    rules = zip(protocol["rules"], protocol["terms"], protocol["reasons"], strict=True)
    findings = {
        "leader": leader and _some(leader, "order", "variables"),
        "rules": [
            {"text": text, **terms, **_some(reason, "protects", "response", "is_doubtful", *COST)}
            for text, terms, reason in rules
        ],
        "choices": [_some(one, "change", "factors", "verdict", *COST) for one in data["choices"]],
        "free": protocol["free"],
        "fixed": protocol["fixed"],
        "constrained": sorted({name for one in placing for name in one["factors"]}),
        "pinned": [one["factors"][0] for one in placing if len(one["factors"]) == 1],
    }
    Digest(
        experiment_id=experiment.pk,
        revision=stored.revision,
        planner_version=stored.planner_version,
        verdict=data["verdict"],
        findings=findings,
    ).save()


def _some(found: Mapping[str, Any], *keys: str) -> dict[str, Any]:
    return {key: found[key] for key in keys}
