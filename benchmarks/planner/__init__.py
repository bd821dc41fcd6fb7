"""Regret, calibration and planning time of the planner. Run `python -m benchmarks.planner --help`."""
