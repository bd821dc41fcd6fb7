from typing import Any

from runs.models import Run


class Conflict(Exception):
    """A well-formed request conflicts with what is stored. `run` is the stored run in question, if any."""

    def __init__(self, field: str, message: str, run: Run | None = None) -> None:
        super().__init__(message)
        self.field = field
        self.run = run


class Archived(Conflict):
    def __init__(self) -> None:
        super().__init__("archived", "This experiment is archived, and so read-only. A PI can unarchive it.")


class EditedMeanwhile(Exception):
    """Somebody else changed what this edit would replace. `stored` holds the values that they saved."""

    def __init__(self, stored: dict[str, Any]) -> None:
        super().__init__(f"Changed meanwhile: {', '.join(stored)}")
        self.stored = stored


class NotYet(Exception):
    """The answer is not ready or the server is busy, so the caller should ask again shortly."""
