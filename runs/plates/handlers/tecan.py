"""Transfers as a worklist for Tecan's EVOware and FluentControl."""

import re
from collections.abc import Iterable, Iterator
from itertools import count
from math import ceil

from runs.plates.handlers.checks import check_for_robot, check_range
from runs.plates.handlers.sources import split
from runs.plates.handlers.wording import decimal, preparations, waits_before
from runs.plates.transfers import Pipetting, Transfer
from runs.plates.wells import all_wells

_SMALLEST = 0.5
"""In microlitres. A record has two decimals, so rounding changes no volume from here on by more than 1 percent."""
_LARGEST = 950
"""What a 1 mL tip takes beside its air gaps. Tecan's software would split more, and might use one tip twice."""
_PLATE = "Destination"
_RESERVED_LABELS = (_PLATE, "Systemliquid")
_LABEL_LENGTH = 32
_UNFIT_FOR_A_LABEL = re.compile(r"[^A-Za-z0-9À-ÿµ ()+._-]")


def tecan_worklist(pipetting: Pipetting) -> bytes:
    """Return a worklist with a fresh tip for each transfer, and a break record that ends each step but the last."""
    check_for_robot(pipetting)
    check_range(pipetting, "A Tecan worklist", _SMALLEST, _LARGEST)
    labels = _rack_labels(pipetting.stocks)
    lines = [*(f"C;{line}" for line in _instructions(pipetting, labels)), *_records(pipetting, labels)]
    return "".join(f"{line}\r\n" for line in lines).encode("latin-1", "namereplace")


def _rack_labels(stocks: Iterable[str]) -> dict[str, str]:
    """Label each stock with its name or, if that cannot be a label, with a numbered likeness of it.

    No two labels are the same, even if case is ignored.
    """
    likenesses = {stock: _UNFIT_FOR_A_LABEL.sub("_", stock)[:_LABEL_LENGTH].strip() for stock in stocks}
    labels, taken = {}, {label.lower() for label in _RESERVED_LABELS}
    # The names that are fit go first, so that no likeness takes the name of another stock.
    for stock, likeness in likenesses.items():
        if likeness == stock and stock.lower() not in taken:
            labels[stock] = stock
            taken.add(stock.lower())
    for stock in [stock for stock in likenesses if stock not in labels]:
        labels[stock] = next(label for label in _numbered(likenesses[stock]) if label.lower() not in taken)
        taken.add(labels[stock].lower())
    return labels


def _numbered(label: str) -> Iterator[str]:
    for number in count(1):
        ending = f"_{number}"
        yield label[: _LABEL_LENGTH - len(ending)] + ending


def _quoted(text: str) -> str:
    """Quote text for a comment, so that it stays on one line and in one field."""
    return repr(text).replace(";", r"\N{SEMICOLON}")


def _instructions(pipetting: Pipetting, labels: dict[str, str]) -> Iterator[str]:
    yield f"Transfers for {_quoted(pipetting.title)}"
    yield f"Label the {pipetting.wells}-well plate {_PLATE}."
    yield from preparations(pipetting)
    yield "Put each stock in position 1 of labware with its label. Add the labware's dead volume to these volumes."
    for stock, volume in pipetting.stocks.items():
        yield f"Label {labels[stock]}: {ceil(round(volume, 6))} µL of {_quoted(stock)}"
    largest = max(part.volume for one in pipetting.transfers for part in _parts(one))
    yield f"Use disposable tips that take {largest:.2f} µL at once, so that no tip returns to a stock."
    yield "Keep every break record, since they stop a later step from overtaking an earlier one."
    if waits_before(pipetting):
        yield "A WORKLIST CANNOT WAIT BY ITSELF. Run as it is, this file skips the waits between the steps."
        yield "Cut it at each break record, and run the pieces from a script with a timer between them."


def _parts(transfer: Transfer) -> list[Transfer]:
    return split(transfer, _LARGEST, unit=0.01)


def _records(pipetting: Pipetting, labels: dict[str, str]) -> Iterator[str]:
    positions = {well: number for number, well in enumerate(all_wells(pipetting.wells), start=1)}
    waits = waits_before(pipetting)
    for index, (step, transfers) in enumerate(pipetting.steps.items()):
        if index:
            yield "B;"
        if step in waits:
            yield f"C;Wait {decimal(waits[step])} seconds here. The worklist does not do so by itself."
        yield f"C;Step {step}"
        for part in (part for one in transfers for part in _parts(one)):
            yield f"A;{labels[part.stock]};;;1;;{part.volume:.2f};;;;"
            yield f"D;{_PLATE};;;{positions[part.well]};;{part.volume:.2f};;;;"
            yield "W;"
