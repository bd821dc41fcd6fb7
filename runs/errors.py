from typing import Any

from runs.models import Run


class Conflict(Exception):
    """The request is well formed, but what is stored says otherwise. `run` shows what that is."""

    def __init__(self, field: str, message: str, run: Run | None = None) -> None:
        super().__init__(message)
        self.field = field
        self.run = run


class Archived(Conflict):
    def __init__(self) -> None:
        super().__init__("archived", "This experiment is archived, and so read-only. A PI can unarchive it.")


class EditedMeanwhile(Exception):
    """Somebody else changed what this edit would replace. `stored` has their values."""

    def __init__(self, stored: dict[str, Any]) -> None:
        super().__init__(f"Changed meanwhile: {', '.join(stored)}")
        self.stored = stored


class NotYet(Exception):
    """Nothing is wrong, but the answer cannot be had now. Ask again shortly."""
