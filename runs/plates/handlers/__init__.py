"""A plate's transfers as files for liquid handlers.

Each function takes a `Pipetting` and returns the file's bytes, or raises `ValidationError` with what to change.
"""

from runs.plates.handlers.opentrons import opentrons_protocol
from runs.plates.handlers.opentrons_deck import ROBOTS
from runs.plates.handlers.tables import DROPS, step_files, transfers_csv
from runs.plates.handlers.tecan import tecan_worklist

__all__ = ["DROPS", "ROBOTS", "opentrons_protocol", "step_files", "tecan_worklist", "transfers_csv"]
