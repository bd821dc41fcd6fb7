"""Examples for the OpenAPI schema. A test validates each against the schema that it illustrates."""

from typing import Any

ORDER = ["Buffer", "ATP", "MgCl2", "Enzyme", "Substrate"]
NEW_EXPERIMENT = {
    "name": "Enzyme assay",
    "factors": ["Buffer", "MgCl2", "ATP", "Enzyme", "Substrate"],
    "response": {"name": "Yield", "unit": "%"},
    "goal": "maximize",
    "constraints": [{"type": "before", "factors": ["Buffer", "Enzyme"]}],
}
PATH_EXAMPLES = {"slug": "default", "username": "lims"}

_STEPS = [[name] for name in ORDER]
_RUN = {
    "id": 12,
    "experiment": 1,
    "number": 3,
    "external_id": None,
    "order": ORDER,
    "steps": _STEPS,
    "planned_order": None,
    "planned_steps": None,
    "batch": None,
    "variables": {"ATP, mM": 2.5},
    "planned_variables": None,
    "stage": "initial",
    "status": "pending",
    "value": None,
    "readings": None,
    "censored": None,
    "block": None,
    "others": {},
    "breaks": [],
    "confirmation": None,
    "plate": None,
    "well": None,
    "reason": "One of the first, varied orders.",
    "replicate": False,
    "ruled_out": False,
    "planner_version": "2",
    "note": "",
    "recorded_by": None,
    "recorded_at": None,
    "measured_at": None,
    "created_at": "2026-03-02T09:15:00Z",
}
_CAUSE = 'Expected a finite JSON number up to 1e+100 in size, not "<0.002".'

REPLY_EXAMPLES: dict[str, dict[str, Any]] = {
    "RunSerializer": _RUN,
    "NextSerializer": {"state": "ready", "runs": [_RUN], "cause": None},
    "ResultSerializer": {
        "order": ORDER,
        "steps": _STEPS,
        "observed": 78.4,
        "estimate": 77.9,
        "interval": [76.8, 79.0],
        "basis": "converged",
        "chance_better": 0.03,
        "tolerance": 0.5,
        "headroom": 0.3,
        "censored": None,
        "variables": {"ATP, mM": 2.5},
        "others": {
            "Impurity": {
                "estimate": 1.4,
                "interval": [1.1, 1.7],
                "observed": 1.3,
                "censored": None,
                "runs_beyond_limit": 0,
            }
        },
        "chance_within_limits": 0.99,
        "gain": {"estimate": 12.1, "interval": [10.2, 14.0]},
    },
    "EventSerializer": {
        "id": 40,
        "type": "response.corrected",
        "project": "default",
        "experiment": 1,
        "experiment_external_id": "STUDY-7",
        "run": 12,
        "run_number": 3,
        "actor": "admin",
        "before": {"status": "measured", "value": 415.0},
        "after": {"status": "measured", "value": 41.5},
        "reason": "Decimal point slipped",
        "created_at": "2026-03-04T14:02:00Z",
    },
    "ProblemSerializer": {
        "type": "about:blank",
        "title": "Bad Request",
        "status": 400,
        "detail": f"value: {_CAUSE}",
        "errors": [{"field": "value", "detail": _CAUSE}],
    },
}
