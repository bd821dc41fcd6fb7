"""One class for each role that a column can have.

To import and export a new field of a run, write a subclass of `RunField` and list it in `RESULT_ROLES`. The menu of
roles, the recognition of its heading, its reading and its column in an export all follow from that class. Orders,
responses and variables can span several columns, so the package `reading` reads those.
"""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any, ClassVar

from django.utils import timezone

from designs.models import Experiment
from designs.steps import steps_in
from runs.files import vocabulary
from runs.files.errors import quoted
from runs.files.numbers import SIGN_OF_CENSORING, Censoring
from runs.files.orders import write_steps
from runs.files.times import TimeReader
from runs.files.vocabulary import keys
from runs.services.recording import CLOCK_SKEW


class Role:
    name: ClassVar[str]
    """The role as the API spells it. It is also the heading of its column in an export."""
    label: ClassVar[str]
    headings: ClassVar[frozenset[str]] = frozenset()
    """The headings that state this role."""
    vague_headings: ClassVar[frozenset[str]] = frozenset()
    """The headings that suggest this role, but can mean other things. They count if no heading states it."""
    is_single: ClassVar[bool] = False
    """Whether at most one column can have this role."""

    @classmethod
    def export(cls, run: Mapping[str, Any], experiment: Mapping[str, Any]) -> Any:
        """Return this role's cell for a run of a JSON export. Older exports lack the newer fields."""
        return run.get(cls.name)


class NamedRole(Role):
    """A role that is followed by a name from the experiment, as in `position:Salt`. Its label has a gap for that."""

    noun: ClassVar[str]
    """What the name stands for, for messages."""

    @staticmethod
    def names(experiment: Experiment) -> list[str]:
        raise NotImplementedError


class RunField(Role):
    """A role whose cell is stored in the run's field of the same name. An instance reads one file's column."""

    max_length: ClassVar[int | None] = None
    applies_to_replicates: ClassVar[bool] = True
    """Whether every replicate in a row gets the value. Otherwise only the row's first run does."""
    if_unreadable: ClassVar[str] = ""
    """The note on rows whose cell is filled, but is parsed as None."""

    def __init__(self, texts: Iterable[str]) -> None:
        """`texts` holds the whole column, for fields in which one cell shows how to read another."""

    def parse(self, text: str) -> Any:
        return text

    def problem(self, text: str, value: Any) -> str:
        """Return why a parsed cell cannot be stored, or an empty string if it can."""
        if self.max_length and len(text) > self.max_length:
            return f"The {self.name} may hold at most {self.max_length:,} characters."
        return ""


class Ignore(Role):
    name, label = "ignore", "Not used"


class RunNumber(Role):
    name, label = "run", "Our run number"
    headings = keys("run, run number, run no, run nr, run #, run num")
    vague_headings = keys("number")
    is_single = True

    @classmethod
    def export(cls, run: Mapping[str, Any], experiment: Mapping[str, Any]) -> Any:
        return run["number"]


class WholeOrder(Role):
    name, label = "order", "Whole order"
    headings = keys("order, order of addition, addition order")
    vague_headings = keys("sequence, ordering, permutation, route, path, tour")
    is_single = True

    @classmethod
    def export(cls, run: Mapping[str, Any], experiment: Mapping[str, Any]) -> Any:
        return write_steps(steps_in(run), [factor["name"] for factor in experiment["factors"]])


class Step(Role):
    name, label = "step", "One step"


class Position(NamedRole):
    name, label, noun = "position", "Position of {}", "factor"

    @staticmethod
    def names(experiment: Experiment) -> list[str]:
        return list(experiment.positions)


class MainResponse(Role):
    """The response that the experiment optimises. Its own name is a heading too, which `Clues` adds."""

    name, label = "response", "Response"
    headings = keys("response, responses")
    vague_headings = keys("value, result, measurement, response value, outcome, y")
    is_single = True

    @classmethod
    def export(cls, run: Mapping[str, Any], experiment: Mapping[str, Any]) -> Any:
        return run["value"]


class Reading(Role):
    name, label = "reading", "Reading"


class Replicate(Role):
    name, label = "replicate", "Replicate"


class OtherValue(NamedRole):
    name, label, noun = "other", "Other response: {}", "other response"

    @staticmethod
    def names(experiment: Experiment) -> list[str]:
        return [other.name for other in experiment.other_responses]


class VariableValue(NamedRole):
    name, label, noun = "variable", "Variable: {}", "variable"

    @staticmethod
    def names(experiment: Experiment) -> list[str]:
        return [variable.name for variable in experiment.variables]


class Censored(Role):
    name, label = "censored", "Below or above"
    headings = keys("censored")
    is_single = True

    @staticmethod
    def parse(text: str) -> Censoring:
        """Return on which side of the detection limit a cell puts the response. Raises `ValueError`."""
        if text in vocabulary.MISSING or text.lower() in vocabulary.NOT_CENSORED:
            return ""
        for side, sign in SIGN_OF_CENSORING.items():
            if text.lower() in (side, sign):
                return side
        raise ValueError(f"{quoted(text)} says neither 'below' nor 'above'.")


class Unit(Role):
    name, label = "unit", "Unit"
    headings = keys("unit, units")
    is_single = True

    @classmethod
    def export(cls, run: Mapping[str, Any], experiment: Mapping[str, Any]) -> Any:
        return experiment["response"]["unit"]


class Status(Role):
    name, label = "status", "Status"
    headings = keys("status")


class Block(Role):
    name, label = "block", "Block"
    headings = keys("block, blocks")


class Note(RunField):
    name, label = "note", "Note"
    headings = keys("note, notes")
    vague_headings = keys("comment, comments, remark, remarks")
    max_length = 2000


class MeasuredAt(RunField):
    name, label = "measured_at", "Time measured"
    headings = keys("measured at")
    is_single = True
    if_unreadable = "The time of the import stands in where measured_at is not written like 2025-03-31 14:30"

    def __init__(self, texts: Iterable[str]) -> None:
        self.times = TimeReader(texts)

    def parse(self, text: str) -> datetime | None:
        return self.times.read(text) if text else None

    def problem(self, text: str, value: datetime | None) -> str:
        if value and value > timezone.now() + CLOCK_SKEW:
            return f"{quoted(text)} lies in the future."
        return ""


class ExternalId(RunField):
    name, label = "external_id", "External id"
    headings = keys("external id")
    is_single = True
    max_length = 200
    applies_to_replicates = False


class FactorName(Role):
    name, label = "name", "Name"
    headings = vocabulary.NAMES
    vague_headings = vocabulary.FACTOR_KINDS
    is_single = True


class FactorDescription(Role):
    name, label = "description", "Description"
    headings = keys("description, descriptions, note, notes, comment, comments, details")
    is_single = True


class FactorProperty(Role):
    name, label = "property", "Property"


RESULT_ROLES: tuple[type[Role], ...] = (
    *(Ignore, RunNumber, WholeOrder, Step, MainResponse, Reading, Replicate, OtherValue, VariableValue),
    *(Censored, Unit, Status, Block, Note, MeasuredAt, ExternalId, Position),
)
"""The roles in a table of results, in the sequence in which menus list them and headings are tried."""
HEADED_ROLES = [role for role in RESULT_ROLES if role.headings]
"""The roles that are known by their headings. An export has one column for each."""
RUN_FIELDS = [role for role in RESULT_ROLES if issubclass(role, RunField)]
