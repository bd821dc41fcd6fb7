"""What happens in an experiment, as it is stored."""

from runs.models.confirmations import Confirmation
from runs.models.events import Event, EventType
from runs.models.history import Digest, FactorName, SearchEntry
from runs.models.imports import ConfirmedRoles, RememberedRoles
from runs.models.integration import Delivery, IdempotencyKey, Webhook
from runs.models.mail import Mail
from runs.models.plates import Control, Plate, PlateRead
from runs.models.runs import Measurement, Run
from runs.models.state import ExperimentState, Job, StoredAnalysis

__all__ = [
    "Confirmation",
    "ConfirmedRoles",
    "Control",
    "Delivery",
    "Digest",
    "Event",
    "EventType",
    "ExperimentState",
    "FactorName",
    "IdempotencyKey",
    "Job",
    "Mail",
    "Measurement",
    "Plate",
    "PlateRead",
    "RememberedRoles",
    "Run",
    "SearchEntry",
    "StoredAnalysis",
    "Webhook",
]
