"""Stored values as the pages write them: numbers, estimates, recipes, settings and events."""
