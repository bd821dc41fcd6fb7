"""A plate's transfers as files for liquid handlers."""
