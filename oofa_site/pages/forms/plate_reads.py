"""The forms for a plate reader's file, and for all that a person says about it."""

from collections.abc import Iterable, Mapping
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from accounts.models import User
from oofa_site.inputs.plates import PlateChangesInput
from oofa_site.pages.forms import uploads
from oofa_site.pages.forms.base import Form, line_field, text_field, validated
from oofa_site.pages.forms.rows import Column, Row, RowsField
from runs.files.options import CHOICES
from runs.files.tables.sizes import FILE_TOO_LARGE, MAX_FILE_BYTES
from runs.models import Plate
from runs.services.plate_reads import ReaderFile, ReadOptions

NO_READING = "none"
MEANINGS = {">": "Above the reader's range", "<": "Below the reader's range", NO_READING: "No reading"}
PERCENTS = {
    "": "Percent of control for the main response only",
    "yes": "Percent of control",
    "no": "The raw values",
}


class LeftOutRows(RowsField):
    noun = "well"
    columns = (
        Column("left_out_well", "Well", "B7"),
        Column("left_out_reason", "Why it is left out", "Bubble"),
    )

    def write(self, item: Mapping[str, Any]) -> Row:
        return item["well"], item["reason"]

    def read(self, *cells: str) -> dict[str, Any]:
        if not all(cells):
            raise ValidationError("Name the well, and say why it is left out.")
        return dict(zip(("well", "reason"), cells, strict=True))


class ReadForm(Form):
    """It first takes a file or a pasted grid. That is then held, while the other fields say how to read it."""

    file = forms.FileField(
        label="The reader's file", required=False, help_text="As text or XLSX, just as the reader wrote it."
    )
    pasted = text_field(
        "Or paste a grid", "Copy the wells with their letters and numbers from a spreadsheet.", rows=6
    )
    held = forms.CharField(required=False, max_length=40, widget=forms.HiddenInput)
    decimal = forms.ChoiceField(
        required=False, choices=[(one, one) for one in CHOICES["decimal"]], widget=forms.HiddenInput
    )
    encoding = forms.ChoiceField(
        required=False, choices=[(one, one) for one in CHOICES["encoding"]], widget=forms.HiddenInput
    )
    table = forms.IntegerField(required=False, min_value=0, widget=forms.HiddenInput)
    response = forms.ChoiceField(label="What was measured", required=False)
    percent = forms.ChoiceField(label="What is stored", required=False, choices=PERCENTS)
    turned = forms.BooleanField(label="The plate was turned: it was read the wrong way round", required=False)
    excluded = LeftOutRows()
    measured = forms.ChoiceField(
        label="Where another value is stored already",
        required=False,
        choices={"keep": "Keep the stored value", "replace": "Replace it with this table's"},
        widget=forms.RadioSelect,
    )
    reason = line_field("Why replace it?", "The audit trail keeps this, with the old values.")

    def __init__(self, user: User, plate: Plate, data: Any = None, files: Any = None) -> None:
        super().__init__(data, files)
        self.user, experiment = user, plate.experiment
        self.upload: uploads.Upload | None = None
        others = {other.name: other.name for other in experiment.other_responses}
        self.fields["response"].choices = {"": experiment.response_name, **others}  # type: ignore[attr-defined]
        self.fields["pasted"].strip = False  # type: ignore[attr-defined]  # a grid starts with an empty cell
        self.dosed: list[str] = sorted(data.getlist("dosed")) if data else []
        self.words: dict[str, str] = (
            dict(zip(data.getlist("word"), data.getlist("meaning"), strict=False)) if data else {}
        )
        """Each word of the file that the page asks about, with one of `MEANINGS` or, while unanswered, nothing."""

    def clean(self) -> None:
        file, pasted = self.cleaned_data.get("file"), self.cleaned_data.get("pasted", "")
        if key := self.cleaned_data.get("held"):
            self.upload = uploads.find(self.user, key)
            if self.upload is None:
                raise ValidationError({"file": "The file was kept for an hour only. Choose it again."})
        elif file and pasted.strip():
            raise ValidationError({"file": "Choose a file or paste a grid, but not both."})
        elif file:
            if file.size > MAX_FILE_BYTES:
                raise ValidationError({"file": FILE_TOO_LARGE})
            self.upload = uploads.hold(self.user, file.name, file.read())
        elif pasted.strip():
            self.upload = uploads.hold(self.user, "", pasted.encode(errors="replace"))
        elif not self.errors:
            raise ValidationError({"file": "Choose a file, or paste a grid."})

    def reader_file(self) -> ReaderFile:
        """Find the tables in the upload. One without a name was pasted. Raises `FileRefused`."""
        assert self.upload is not None
        name, content = self.upload.name, self.upload.content
        how = {option: self.cleaned_data.get(option) or None for option in ("decimal", "encoding")}
        return ReaderFile.of(content if name else content.decode(), name, **how)

    def options(self, table: int) -> ReadOptions:
        """Return what the person has said. Doubts pass, for the page to judge. Raises `ValidationError`."""
        said = self.cleaned_data
        excluded = {one["well"]: one["reason"] for one in said["excluded"]}
        meanings = {word: None if it == NO_READING else it for word, it in self.words.items() if it}
        return ReadOptions(
            table=table,
            response=said["response"],
            words={"response": meanings},
            percent={"yes": True, "no": False}.get(said["percent"]),
            turned=said["turned"],
            excluded=validated(PlateChangesInput, {"excluded": excluded})["excluded"],
            dosed=self.dosed,
            measured=said["measured"] or "refuse",
            reason=said["reason"],
            confirm=True,
        )

    def recall_words(self, earlier: Mapping[str, str | None], cells: Iterable[float | str]) -> None:
        """Show the meanings that these cells' words had in an earlier read, so that a wrong one can be put right."""
        for word in sorted(earlier.keys() & set(cells)):
            self.words.setdefault(str(word), earlier[str(word)] or NO_READING)

    @property
    def word_choices(self) -> list[tuple[str, str, dict[str, str]]]:
        """Each word with its present meaning, and the label of each that it may have."""
        return [(word, it, {**({it: it} if it else {}), **MEANINGS}) for word, it in self.words.items()]
