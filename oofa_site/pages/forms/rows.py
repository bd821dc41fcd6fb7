"""Fields that are lists, typed as rows of small inputs: constraints, variables, totals and other responses."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from designs.fields import from_json
from designs.planning.problem import Variable
from oofa_site.pages.forms.base import BoundsField, read_number
from oofa_site.pages.wording import labels
from oofa_site.pages.wording.formatting import bounds_in_words
from oofa_site.pages.wording.settings import level_in_words, values_in_words
from runs.files.numbers import less_unit, readings

Row = tuple[str, ...]
MOST_ROWS = 501
"""One more than the longest list may have, so that the API's own check refuses the rest."""


@dataclass(frozen=True)
class Column:
    name: str
    label: str
    example: str = ""
    choices: Mapping[str, str] | None = None
    names_factor: bool = False


class _Rows(forms.Widget):
    def __init__(self, columns: Sequence[Column]) -> None:
        super().__init__()
        self.columns = columns

    def value_from_datadict(self, data: Any, files: Any, name: str) -> list[Row]:
        """Return the rows in which anything is typed."""
        rows = zip_longest(*(data.getlist(column.name) for column in self.columns), fillvalue="")
        typed = [place for place, column in enumerate(self.columns) if not column.choices]
        return [row for row in rows if any(row[place].strip() for place in typed)][:MOST_ROWS]


class RowsField(forms.Field):
    """A list of objects, as the API takes them, typed with one row of inputs for each. parts/rows.html shows it."""

    noun: str
    columns: tuple[Column, ...]
    can_add = True
    """If not, the first cell of each row is fixed too."""
    stored: Sequence[Mapping[str, Any]] = ()
    """A row that still shows one of these means it exactly, however its names and levels are punctuated."""

    def __init__(self, **options: Any) -> None:
        super().__init__(required=False, widget=_Rows(self.columns), **options)

    def write(self, item: Mapping[str, Any]) -> Row:
        raise NotImplementedError

    def read(self, *cells: str) -> dict[str, Any]:
        raise NotImplementedError

    def prepare_value(self, value: Any) -> list[list[tuple[Column, str]]]:
        rows = [item if isinstance(item, tuple) else self.write(item) for item in value or ()]
        blank = [("",) * len(self.columns)] if self.can_add else []
        return [list(zip(self.columns, row, strict=True)) for row in rows + blank]

    def to_python(self, value: Any) -> list[dict[str, Any]]:
        stored, items = {self.write(item): dict(item) for item in self.stored}, []
        for number, row in enumerate(value, start=1):
            try:
                items.append(stored.get(row) or self.read(*map(str.strip, row)))
            except ValidationError as error:
                raise ValidationError(f"{self.noun.capitalize()} {number}: {error.messages[0]}") from None
        return items


class ConstraintRows(RowsField):
    noun = "constraint"
    columns = (
        Column("rule_factor", "Factor", "Factor", names_factor=True),
        Column("rule_type", "Kind of constraint", choices=labels.CONSTRAINTS),
        Column("rule_other", "Other factor", "Other factor", names_factor=True),
    )

    def write(self, item: Mapping[str, Any]) -> Row:
        return item["factors"][0], item["type"], "".join(item["factors"][1:])

    def read(self, *cells: str) -> dict[str, Any]:
        factor, kind, other = cells
        return {"type": kind, "factors": [factor] if kind in ("first", "last") else [factor, other]}


class VariableRows(RowsField):
    """The variables. Each item also has `baseline`, which is its value in the baseline or None."""

    noun = "variable"
    columns = (
        Column("variable_name", "Variable", "Salt amount"),
        Column("variable_factor", "Amount of", names_factor=True),
        Column("variable_values", "Range or choices", "0 to 5"),
        Column("variable_unit", "Given in", "g"),
        Column("variable_step", "In steps of"),
        Column("variable_baseline", "In the baseline"),
        Column("variable_scale", "Scale", choices={"linear": "Linear", "log": "Log: by ratios"}),
        Column("variable_hold", "Hold at"),
        Column("variable_per", "May change", choices={"run": "In every run", "batch": "Once a batch"}),
    )

    def write(self, item: Mapping[str, Any]) -> Row:
        variable = from_json(Variable, {name: value for name, value in item.items() if name != "baseline"})
        step, baseline = level_in_words(item["step"]), level_in_words(item["baseline"])
        basics = item["name"], item["factor"] or "", values_in_words(variable), item["unit"], step, baseline
        return (
            *basics,
            variable.scale,
            level_in_words(variable.hold),
            "batch" if variable.per_batch else "run",
        )

    def read(self, *cells: str) -> dict[str, Any]:
        name, factor, values, unit, step, baseline, scale, hold, per = cells
        # A stored level keeps its spelling, so that the runs which have it still do.
        words = {level for one in self.stored if one["name"] == name for level in one["levels"] or ()}

        def level(text: str) -> float | str:
            return text.strip() if text.strip() in words else _level(text, unit)

        return {
            "name": name,
            "unit": unit,
            "factor": factor or None,
            **_range_or_levels(values, unit, level),
            "step": _number(step, unit),
            "baseline": level(baseline) if baseline else None,
            "scale": scale or "linear",
            "hold": level(hold) if hold else None,
            "per_batch": per == "batch",
        }


class TotalRows(RowsField):
    """The totals. A typed item has all its `variables` in one text, which the form splits once it knows their names."""

    noun = "total"
    columns = (
        Column("total_variables", "Sum of", "Oil amount + Wax amount"),
        Column("total_at_least", "Sum at least"),
        Column("total_at_most", "Sum at most"),
    )

    def write(self, item: Mapping[str, Any]) -> Row:
        return (
            " + ".join(item["variables"]),
            level_in_words(item["at_least"]),
            level_in_words(item["at_most"]),
        )

    def read(self, *cells: str) -> dict[str, Any]:
        variables, at_least, at_most = cells
        return {"variables": [variables], "at_least": _number(at_least, ""), "at_most": _number(at_most, "")}


def _range_or_levels(text: str, unit: str, read_level: Callable[[str], float | str]) -> dict[str, Any]:
    parts = re.split(r"\sto\s|\N{EN DASH}", text)
    if len(parts) == 2 and all(isinstance(end, float) for end in list(map(read_level, parts))):
        return {"range": list(map(read_level, parts)), "levels": None}
    # A comma with no space after it may be a decimal mark, unless there is no space at all.
    comma = ", " if " " in less_unit(text, unit) else ","
    levels = [read_level(part) for part in text.split(";" if ";" in text else comma) if part.strip()]
    if len(levels) < 2:
        raise ValidationError("Write a range like “0 to 5”, or choices like “slow, fast”.")
    return {"range": None, "levels": levels}


class OtherResponseRows(RowsField):
    noun = "response"
    columns = (
        Column("other_name", "Also measured", "Impurity"),
        Column("other_unit", "Measured in", "%"),
        Column("other_kind", "Recorded as", choices={"number": "A number", "pass_fail": "Pass or fail"}),
        Column("other_at_least", "Must be at least"),
        Column("other_at_most", "Must be at most"),
        Column("other_bounds", "Possible values"),
    )

    def write(self, item: Mapping[str, Any]) -> Row:
        limits = (level_in_words(item["at_least"]), level_in_words(item["at_most"]))
        return (
            item["name"],
            item["unit"],
            item["kind"],
            *limits,
            bounds_in_words(item["bounds"]),
        )

    def read(self, *cells: str) -> dict[str, Any]:
        name, unit, kind, at_least, at_most, bounds = cells
        return {
            "name": name,
            "unit": unit,
            "kind": kind,
            "bounds": BoundsField().to_python(bounds),
            "at_least": _number(at_least, unit),
            "at_most": _number(at_most, unit),
        }


def _number(text: str, unit: str) -> float | None:
    return read_number(less_unit(text, unit)) if text else None


def _level(text: str, unit: str) -> float | str:
    """Read a number, with or without the unit, or else a word. A doubtful number, such as 1,250, is asked about."""
    number = less_unit(text, unit)
    return read_number(number) if readings(number) else text.strip()
