"""One-shot designs: how efficient one is, and the exchange search that finds it."""

from designs.planning.fixed.strategy import design_efficiency, over_budget

__all__ = ["design_efficiency", "over_budget"]
