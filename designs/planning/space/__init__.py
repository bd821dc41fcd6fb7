"""Which recipes are allowed: constraints, the variables' values, sampling and local search."""

from designs.planning.space.allowed import Space, space_of

__all__ = ["Space", "space_of"]
