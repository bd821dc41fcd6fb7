"""A plate as an SVG drawing. Shape, fill and text tell wells apart, so nothing depends on colour."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from html import escape
from string import ascii_lowercase, ascii_uppercase

from django.urls import reverse
from django.utils.safestring import SafeString, mark_safe

from oofa_site.pages.wording.formatting import exact, rounded
from runs.models import Plate, Run
from runs.plates.signals import Cells
from runs.plates.wells import SHAPES, all_wells, in_sequence, position

PITCH, MARGIN = 40, 28
"""The distance between wells, and the room for the letters and numbers, in the drawing's own units."""
SHADES = 8
LETTERS_IN_A_WELL = 5
RUN_STATES = {
    "pending": "Waiting run",
    "measured": "Measured run",
    "withdrawn": "Withdrawn run",
    "closed": "Failed or void run",
    "left-out": "Left out",
}
"""The words for each look of a run's well."""


@dataclass(frozen=True)
class Mark:
    """How one well is drawn."""

    look: str
    """CSS classes."""
    text: str = ""
    title: str = ""
    url: str = ""
    control: str = ""
    """The letter of its control, which also makes it square."""


EMPTY = Mark("unused")


def draw(size: int, marks: Mapping[str, Mark], label: str, *, over: str = "", id: str = "") -> SafeString:
    """Draw a plate. With `over`, only these marks are drawn, on top of the page's drawing that has that `id`."""
    rows, columns = SHAPES[size]
    width, height = MARGIN + columns * PITCH + 4, MARGIN + rows * PITCH + 4
    if over:
        parts = [f'<use href="#{over}"/>', *(_well(well, mark) for well, mark in marks.items())]
    else:
        wells = sorted(all_wells(size), key=position)
        parts = [_frame(size, width, height), *(_well(well, marks.get(well, EMPTY)) for well in wells)]
    role = "group" if any(mark.url for mark in marks.values()) else "img"
    named = f' id="{id}"' if id else ""
    return mark_safe(
        f'<svg class="plate of-{size}" viewBox="0 0 {width} {height}" role="{role}" aria-label="{escape(label)}">'
        f"<g{named}>{''.join(parts)}</g></svg>"
    )


def _frame(size: int, width: int, height: int) -> str:
    rows, columns = SHAPES[size]
    first, side = MARGIN + PITCH // 2, MARGIN // 2 + 2
    labels = [(side, first + row * PITCH, ascii_uppercase[row]) for row in range(rows)]
    labels += [(first + column * PITCH, side, str(column + 1)) for column in range(columns)]
    return (
        f'<rect class="plate-frame" x="1" y="1" width="{width - 2}" height="{height - 2}" rx="10"/>'
        + "".join(
            f'<text class="plate-label for-{size}" x="{x}" y="{y}">{text}</text>' for x, y, text in labels
        )
    )


def _well(well: str, mark: Mark) -> str:
    x, y = (MARGIN + PITCH // 2 + place * PITCH for place in reversed(position(well)))
    title = f"<title>{well}: {escape(mark.title)}</title>" if mark.title else ""
    drawn = f'<g class="well {mark.look}" transform="translate({x} {y})">{title}{_shape(mark)}</g>'
    return (
        f'<a href="{mark.url}" aria-label="{well}: {escape(mark.title)}">{drawn}</a>' if mark.url else drawn
    )


def _shape(mark: Mark) -> str:
    parts = ['<rect x="-18" y="-18" width="36" height="36" rx="2"/>' if mark.control else '<circle r="18"/>']
    if "withdrawn" in mark.look:
        parts.append('<path d="M-13-13 13 13M13-13-13 13"/>')
    elif "left-out" in mark.look:
        parts.append('<path d="M16-16-16 16"/>')
    if mark.control and mark.text:
        parts.append(f'<text y="-8">{mark.control}</text><text class="long" y="7">{escape(mark.text)}</text>')
    elif text := mark.text or mark.control:
        parts.append(f'<text class="{"long" if len(text) > 3 else "short"}">{escape(text)}</text>')
    return "".join(parts)


def control_letters(plate: Plate) -> dict[str, str]:
    """Return a letter for each control. They are small, so that none is taken for a row."""
    return dict(zip((control.name for control in plate.controls), ascii_lowercase, strict=False))


def layout_marks(plate: Plate, runs: Sequence[Run]) -> dict[str, Mark]:
    """Return the mark of each used well, in the sequence of pipetting."""
    letters = control_letters(plate)
    marks = {
        well: Mark("control", title=name, control=letters[name]) for well, name in plate.control_wells.items()
    }
    for run in runs:
        look = run.status if run.status in RUN_STATES else "closed"
        title = f"Run {run.number}, {'waiting' if look == 'pending' else run.status}"
        marks[run.well] = Mark(look, str(run.number), title, reverse("pages:run", args=[run.pk]))
    for well, reason in plate.excluded.items():
        marks[well] = replace(marks[well], look="left-out", title=f"{marks[well].title}, left out: {reason}")
    return {well: marks[well] for well in in_sequence(marks)}


def legend(plate: Plate, marks: Mapping[str, Mark]) -> list[tuple[SafeString, str]]:
    """Return a small picture and its meaning for each look that the layout has."""
    looks, letters = {mark.look for mark in marks.values()}, control_letters(plate)
    entries = [(Mark(look, "1"), words) for look, words in RUN_STATES.items() if look in looks]
    for control in plate.controls:
        defines = "" if control.percent is None else f" ({control.percent} percent)"
        entries.append((Mark("control", control=letters[control.name]), control.name + defines))
    if len(marks) < plate.wells:
        entries.append((EMPTY, "Empty"))
    picture = '<svg viewBox="-20 -20 40 40" aria-hidden="true"><g class="well {}">{}</g></svg>'
    return [(mark_safe(picture.format(mark.look, _shape(mark))), words) for mark, words in entries]


def heat_map(
    size: int, layout: Mapping[str, Mark], cells: Cells, label: str, *, is_small: bool = False
) -> SafeString:
    """Draw a reader's values over a layout, darker for a higher one. A small drawing has no numbers in it."""
    numbers = [cell for cell in cells.values() if not isinstance(cell, str)]
    low, high = min(numbers, default=0), max(numbers, default=0)
    marks = {}
    for well in all_wells(size):
        mark, cell = layout.get(well, EMPTY), cells.get(well)
        look = f"heated {mark.look}" if mark.look in ("unused", "left-out", "withdrawn") else "heated"
        if isinstance(cell, str):
            look, text = f"{look} word", "?" if is_small else cell[:LETTERS_IN_A_WELL]
        elif cell is not None:
            # Halved, so that the difference of two huge numbers cannot overflow.
            share = (cell / 2 - low / 2) / (high / 2 - low / 2 or 1)
            look, text = f"{look} level{round(share * (SHADES - 1))}", "" if is_small else _brief(cell)
        else:
            text = ""
        title = "" if is_small else f"{mark.title or 'Empty'}. {raw_text(cell)}"
        marks[well] = Mark(look, text, title, control=mark.control)
    return draw(size, marks, label)


def _brief(value: float) -> str:
    """Write a number in about as many letters as fit in a well."""
    for scale, prefix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= max(scale, 1e4):
            return f"{value / scale:.3g}{prefix}"
    return f"{value:z.3f}" if abs(value) < 1 else rounded(value, 3)


def raw_text(cell: float | str | None) -> str:
    """Write what a reader gave for a well."""
    return "No reading" if cell is None else cell[:100] if isinstance(cell, str) else exact(cell)


def value_range(cells: Cells) -> str:
    """Write the span of a table's numbers, as in "0.1 to 2.3"."""
    numbers = [cell for cell in cells.values() if not isinstance(cell, str)]
    return f"{rounded(min(numbers))} to {rounded(max(numbers))}" if numbers else "no numbers"
