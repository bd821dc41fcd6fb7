"""The parts of the overview and the report, which say what an experiment has found."""
