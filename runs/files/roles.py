"""The roles that a table's columns may have, and the check of those that a user gives."""

from collections import Counter
from collections.abc import Sequence

from designs.models import Experiment
from designs.planning.names import name_key
from runs.files.columns import (
    RESULT_ROLES,
    FactorDescription,
    FactorName,
    FactorProperty,
    Ignore,
    MainResponse,
    NamedRole,
    OtherValue,
    Position,
    Reading,
    Replicate,
    Role,
    Step,
    WholeOrder,
)
from runs.files.errors import quoted, refusal
from runs.files.tables.grids import Grid, letters

IGNORE = Ignore.name
ORDERS = (WholeOrder.name, Step.name, Position.name)
MEASURED = (MainResponse.name, Reading.name, Replicate.name)
ANY_RESPONSE = (*MEASURED, OtherValue.name)


class Roles:
    """The roles that one kind of table may have. Those such as `position:Salt` need the `experiment`."""

    def __init__(self, roles: Sequence[type[Role]], experiment: Experiment | None = None) -> None:
        self.labels: dict[str, str] = {}
        """The label of each role, for menus."""
        self.names: dict[str, list[str]] = {}
        """For a kind of role such as `position`, the names that may follow its colon."""
        for role in roles:
            if experiment and issubclass(role, NamedRole):
                names = self.names[role.name] = role.names(experiment)
                self.labels |= {f"{role.name}:{name}": role.label.format(name) for name in names}
            else:
                self.labels[role.name] = role.label
        self._single = {role.name for role in roles if role.is_single}
        self._nouns = {role.name: role.noun for role in roles if issubclass(role, NamedRole)}
        self._former_names = experiment.former_names if experiment else {}

    def checked(self, roles: object, grid: Grid) -> list[str]:
        """Return the roles that a user gave, one for each column and in our spelling. Raises `FileRefused`."""
        if not isinstance(roles, list | tuple) or not all(isinstance(role, str) for role in roles):
            raise refusal('Give a list of roles, such as ["order", "response"].', field="columns")
        if len(roles) < grid.width or set(roles[grid.width :]) - {IGNORE}:
            detail = f"Give one role for each column, from the left: {grid.width}, not {len(roles)}."
            raise refusal(detail, field="columns")
        spelt = [self._spelt(role, column) for column, role in enumerate(roles[: grid.width])]
        self._refuse_repeats(spelt)
        return spelt

    def _refuse_repeats(self, roles: Sequence[str]) -> None:
        for role, count in Counter(roles).items():
            if count > 1 and (role in self._single or ":" in role):
                advice = " Several are each a 'reading' or a 'replicate'." if role == "response" else ""
                raise refusal(f"Only one column can have the role {quoted(role)}.{advice}", field="columns")

    def _spelt(self, role: str, column: int) -> str:
        if role in self.labels:
            return role
        kind, colon, name = role.partition(":")
        if not colon or kind not in self.names:
            detail = f"{quoted(role)} is not a role. The roles are: {self._listed()}."
            raise refusal(f"Column {letters(column)}: {detail}", field="columns")
        names = self.names[kind]
        former = self._former_names if kind == Position.name else {}
        for spelling, known in (*zip(names, names, strict=True), *former.items()):
            if name_key(spelling) == name_key(name[:300]):
                return f"{kind}:{known}"
        others = f"It has: {', '.join(names)}." if names else "It has none at all."
        detail = f"This experiment has no {self._nouns[kind]} {quoted(name)}. {others}"
        raise refusal(f"Column {letters(column)}: {detail}", field="columns")

    def _listed(self) -> str:
        plain = [role for role in self.labels if ":" not in role]
        kinds = sorted(self.names, key=lambda kind: kind != Position.name)
        return ", ".join([*plain, *(f"{kind}:NAME" for kind in kinds)])


FACTOR_ROLES = Roles((Ignore, FactorName, FactorDescription, FactorProperty))


def result_roles(experiment: Experiment) -> Roles:
    return Roles(RESULT_ROLES, experiment)


def columns_with(roles: Sequence[str], *kinds: str) -> list[int]:
    """Return the columns whose role is of one of these kinds. The kind of `position:Salt` is `position`."""
    return [column for column, role in enumerate(roles) if role.partition(":")[0] in kinds]
