"""What the lines over a table say about it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from runs.plates.readers import labels
from runs.plates.readers.sheets import Block, Sheet, is_number

_MOST_LINES = 40
_MOST_CELLS = 40


@dataclass
class Context:
    """What stands between a table and the one before it."""

    plate: str = ""
    """The plate that was named last, even before an earlier table."""
    lines: list[str] = field(default_factory=list)
    """The lines that do not name the plate, the nearest first."""
    caption: str = ""


def contexts_of(blocks: list[Block]) -> list[Context]:
    """Return the context of each block. The blocks must be in the sequence of the file."""
    contexts: list[Context] = []
    for before, block in zip([None, *blocks], blocks, strict=False):
        previous = contexts[-1] if before and before.sheet is block.sheet else Context()
        if before and before.sheet is block.sheet and before.top == block.top:
            own = (
                labels.lasting(block.sheet.text(block.top - 1, block.left))
                if block.left != before.left
                else ""
            )
            contexts.append(Context(previous.plate, [own], own) if own else previous)
        else:
            contexts.append(_context(block, previous.plate))
    return contexts


def _context(block: Block, earlier_plate: str) -> Context:
    sheet, context = block.sheet, Context()
    wide_lines = 0
    for line in _lines_over(block):
        texts = [cell.text[: labels.LONGEST] for cell in sheet.cells(line).values()][:_MOST_CELLS]
        wide_lines += len(texts) > 3
        if plate := _plate_named(sheet, line, texts):
            context.plate = context.plate or plate
            context.lines += _steps_named(sheet, line, texts)
            continue
        context.lines.append(" ".join(texts)[: labels.LONGEST])
        # A caption over a table of settings belongs to that table.
        if not context.caption and wide_lines < 2:
            context.caption = _caption(block, line, texts)
    context.plate = context.plate or earlier_plate
    return context


def _caption(block: Block, line: int, texts: list[str]) -> str:
    is_single = len(texts) == 1 or (line == block.top - 1 and _is_row_of_captions(block.sheet, line, block))
    is_lasting = not labels.is_of_the_day(texts[0]) and texts[0][0] not in "#~"
    return labels.lasting(texts[0]) if is_single and is_lasting else ""


def _lines_over(block: Block) -> Iterator[int]:
    for count, line in enumerate(block.sheet.above(block.top)):
        if count >= _MOST_LINES or block.sheet.claimed.get(line):
            return
        yield line


def _is_row_of_captions(sheet: Sheet, line: int, block: Block) -> bool:
    """Return whether the line has a caption for each of several grids that stand side by side."""
    first, second, *_ = sheet.cells(line)
    return first == block.left and second > first + block.shape[1]


def _plate_named(sheet: Sheet, line: int, texts: list[str]) -> str:
    """Return the plate that a line names: in the same cell, in the next one, or under a heading."""
    if match := labels.PLATE_LINE.fullmatch(texts[0]):
        name = match[1] or match[2]
    elif labels.PLATE_HEADING.fullmatch(texts[0]) and len(texts) > 1:
        under = sheet.cell(line + 1, min(sheet.cells(line)))
        name = under.text if len(texts) > 2 and is_number(under) else texts[1]
    else:
        return ""
    name = labels.lasting(name)
    return name if name.casefold().startswith("plate") else f"Plate {name}".strip()


def _steps_named(sheet: Sheet, line: int, texts: list[str]) -> list[str]:
    """Return the repeats and cycles that a line about the plate names, in its cells or under them."""
    headed = [
        f"{cell.text} {sheet.text(line + 1, column)}"
        for column, cell in sheet.cells(line).items()
        if labels.STEP_HEADING.fullmatch(cell.text[: labels.LONGEST])
    ]
    return [match[0] for text in [*texts, *headed] if (match := labels.COUNTED_STEP.search(text))]
