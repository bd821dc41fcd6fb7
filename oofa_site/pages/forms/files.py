"""The form for a file and for all that the user says about it: roles, words and the answers to questions."""

import hashlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from django import forms
from django.core import signing
from django.core.exceptions import ValidationError

from accounts.models import User
from oofa_site.pages.forms import uploads
from oofa_site.pages.forms.base import Form
from runs.files import Ambiguous, Doubtful, FileRefused
from runs.files.errors import UnknownWord, rows_named
from runs.files.previews import Column, TableView
from runs.files.reading.words import COUNTS
from runs.files.roles import Roles
from runs.files.tables.sizes import size_fault, without_audit_trail

ANSWERS = ("layout", "decimal", "encoding", "repeats", "leading_zero", "unit")
NOTHING = "null"
"""The value in a select that stands for the meaning None. Other meanings come after an equals sign."""
_SALT = "shown file"


@dataclass
class Shown:
    """What the last page showed. Only where a control differs from it has the user said something."""

    options: dict[str, Any] = field(default_factory=dict)
    sheet: str = ""
    header_row: int | None = None
    roles: list[str] = field(default_factory=list)
    words: list[list[str]] = field(default_factory=list)
    """The kind, the word and the value of each select."""
    doubted: bool = False
    """Whether the page asked to check the roles, so that sending them back confirms them."""
    typed: str = ""
    """A digest of the text field, on the page that has one."""


@dataclass(frozen=True)
class WordChoice:
    kind: str
    word: str
    value: str
    choices: dict[str, str]


class FileForm(Form):
    file = forms.FileField(
        label="File",
        required=False,
        allow_empty_file=True,
        widget=forms.FileInput({"accept": ".csv,.tsv,.txt,.xlsx,.json"}),
    )
    held = forms.CharField(required=False, max_length=40)

    def __init__(
        self, user: User, roles: Roles, data: Any = None, files: Any = None, *, typed: str = ""
    ) -> None:
        super().__init__(data, files)
        self.user, self.roles, self.typed = user, roles, typed
        self.upload: uploads.Upload | None = None
        self.options: dict[str, Any] = {}
        self.is_as_shown = False
        """Whether the file would be read just as the last page showed it."""
        self.shown_roles: list[str] = []
        """The roles that the last page showed."""
        self.table: TableView | None = None
        self.refusal: FileRefused | None = None

    def clean(self) -> None:
        if file := self.cleaned_data.get("file"):
            if fault := size_fault(file, file.size):
                raise ValidationError({"file": fault})
            self.upload = uploads.hold(self.user, file.name, without_audit_trail(file.read()))
            return
        try:
            shown = Shown(**signing.loads(self.data.get("shown", ""), salt=_SALT))
        except signing.BadSignature:
            shown = Shown(typed=_digest(self.typed))
        # The file and the answers in hand were about the text before it was edited.
        if shown.typed != _digest(self.typed):
            return
        self.options = self._options_after(shown)
        self.is_as_shown = self.options == shown.options
        self.shown_roles = shown.roles
        if held := self.cleaned_data.get("held"):
            self.upload = uploads.find(self.user, held)
            if self.upload is None:
                self.options = {}
                if not self.typed:
                    raise ValidationError({"file": "The file was kept for an hour only. Choose it again."})

    def _options_after(self, shown: Shown) -> dict[str, Any]:
        options, sent = dict(shown.options), self.data
        if sent.get("sheet", shown.sheet) != shown.sheet:
            return {"sheet": sent["sheet"]}
        roles = [sent.get(f"role_{place}", role) for place, role in enumerate(shown.roles)]
        words = [[kind, word, sent.get(f"word_{n}", it)] for n, (kind, word, it) in enumerate(shown.words)]
        row = sent.get("header_row", "")
        header_row = int(row) if row.isascii() and row.isdecimal() and len(row) < 8 else shown.header_row
        is_chosen = roles != shown.roles or words != shown.words
        if is_chosen or shown.doubted or header_row != shown.header_row:
            options |= {
                "sheet": shown.sheet,
                "header_row": header_row,
                "words": _meanings(words),
                "repeats": None,
            }
            # Under another header, roles that nobody has touched are proposed afresh.
            options["columns"] = roles if is_chosen or header_row == shown.header_row else None
        return options | {name: sent[name] for name in ANSWERS if sent.get(name)}

    def explain(self, refusal: FileRefused) -> None:
        """Show a refusal on the form. A file that could not be opened as a table is dropped."""
        self.refusal, self.table = refusal, refusal.table
        if self.question:
            self.options.pop(self.question.option, None)
        elif self.table is None:
            self.upload, self.options = None, {}

    @property
    def question(self) -> Ambiguous | None:
        return self.refusal if isinstance(self.refusal, Ambiguous) else None

    @property
    def is_doubted(self) -> bool:
        return isinstance(self.refusal, Doubtful)

    @property
    def problems(self) -> list[str]:
        """The causes of the refusal, each once and with its rows. A question is shown apart."""
        if self.refusal is None or self.question:
            return []
        rows: dict[str, list[int]] = {}
        for problem in self.refusal.problems:
            rows.setdefault(problem.detail, []).extend([problem.row] if problem.row else [])
        return [
            f"{rows_named(its).capitalize()}: {detail}" if its else detail for detail, its in rows.items()
        ]

    @property
    def columns(self) -> list[tuple[int, Column]]:
        columns = self.table.columns if self.table else []
        return [(place, column) for place, column in enumerate(columns) if not column.is_empty]

    @property
    def sample(self) -> list[tuple[int, list[tuple[str, str]]]]:
        """The first rows: each one's number, and the text and role of its cells."""
        return [
            (number, [(column.sample[row], column.role) for _, column in self.columns])
            for row, number in enumerate(self.table.sample_rows if self.table else ())
        ]

    @property
    def words(self) -> list[WordChoice]:
        """The file's own words, both those that are explained and those that still need a meaning."""
        given = self.table.words if self.table else {}
        choices = {
            (kind, word): _word_choice(
                self._known(kind, word, meaning), f"={meaning}" if meaning else NOTHING
            )
            for kind, meanings in given.items()
            for word, meaning in meanings.items()
        }
        unknown = self.refusal.words if self.refusal else ()
        for each in unknown:
            choices.setdefault((each.kind, each.word), _word_choice(each, ""))
        return list(choices.values())

    def _known(self, kind: str, word: str, meaning: str | None) -> UnknownWord:
        """Return an explained word with all its possible meanings, so that a wrong choice can be put right."""
        others = {"factor": self.roles.names["position"], "status": [COUNTS]}.get(kind, [])
        return UnknownWord(kind, word, list(dict.fromkeys([*others, *([meaning] if meaning else [])])))

    @property
    def shown(self) -> str:
        """What this page shows, signed, so that the next request can tell what the user changed."""
        shown = Shown(self.options, doubted=self.is_doubted, typed=_digest(self.typed))
        if table := self.table:
            shown.sheet, shown.header_row, shown.roles = table.sheet, table.header_row, table.roles
            shown.words = [[each.kind, each.word, each.value] for each in self.words]
        return signing.dumps(asdict(shown), salt=_SALT, compress=True)


def _word_choice(word: UnknownWord, value: str) -> WordChoice:
    labels = {f"={choice}": "The row counts" if word.kind == "status" else choice for choice in word.choices}
    labels[NOTHING] = "Not measured" if word.kind == "response" else "Leave the row out"
    return WordChoice(word.kind, word.word, value, labels)


def _meanings(words: list[list[str]]) -> Mapping[str, Any]:
    meanings: dict[str, dict[str, str | None]] = {}
    for kind, word, value in words:
        if value:
            meanings.setdefault(kind, {})[word] = None if value == NOTHING else value[1:]
    return meanings


def _digest(text: str) -> str:
    """Return a digest of typed text that ignores line ends, since browsers change them."""
    return hashlib.sha256("\n".join(text.strip().splitlines()).encode(errors="replace")).hexdigest()[:20]
