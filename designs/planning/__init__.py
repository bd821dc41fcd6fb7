"""The mathematics of OofA Planner. It needs numpy and scipy, and no Django."""

from designs.planning.analysis import Predictor, analyse, predict
from designs.planning.budget import default_budget, forecast
from designs.planning.checks import check
from designs.planning.earlier import earlier_runs
from designs.planning.fixed import design_efficiency
from designs.planning.history import (
    Basis,
    Best,
    Earlier,
    Estimate,
    History,
    Observation,
    Outcome,
    Plan,
    Proposal,
    Stage,
)
from designs.planning.names import name_key, parse_order
from designs.planning.notebook import Experiment
from designs.planning.paper import (
    adjacency_matrix,
    adjacency_pairs,
    cycles,
    isomorphic,
    pwod_array,
    subset_run_count,
)
from designs.planning.partition import Partition, partition
from designs.planning.planner import VERSION, plan
from designs.planning.problem import (
    Constraint,
    Factor,
    Order,
    OtherResponse,
    Problem,
    ProblemError,
    Recipe,
    Total,
    Variable,
)
from designs.planning.schedule import outdated_orders

__all__ = [
    "VERSION",
    "Basis",
    "Best",
    "Constraint",
    "Earlier",
    "Estimate",
    "Experiment",
    "Factor",
    "History",
    "Observation",
    "Order",
    "OtherResponse",
    "Outcome",
    "Partition",
    "Plan",
    "Predictor",
    "Problem",
    "ProblemError",
    "Proposal",
    "Recipe",
    "Stage",
    "Total",
    "Variable",
    "adjacency_matrix",
    "adjacency_pairs",
    "analyse",
    "check",
    "cycles",
    "default_budget",
    "design_efficiency",
    "earlier_runs",
    "forecast",
    "isomorphic",
    "name_key",
    "outdated_orders",
    "parse_order",
    "partition",
    "plan",
    "predict",
    "pwod_array",
    "subset_run_count",
]
