"""Which orders are allowed: constraints, sampling and local moves."""

from designs.planning.space.allowed import Space, space_of

__all__ = ["Space", "space_of"]
