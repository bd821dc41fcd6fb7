from runs.models import Run


class Conflict(Exception):
    """The request is well formed, but what is stored says otherwise. `run` shows what that is."""

    def __init__(self, field: str, message: str, run: Run | None = None) -> None:
        super().__init__(message)
        self.field = field
        self.run = run


class NotYet(Exception):
    """Nothing is wrong, but the answer cannot be had now. Ask again shortly."""
