"""Confirming a recommendation by fresh runs: which recipes to compare, and what their runs measured."""
