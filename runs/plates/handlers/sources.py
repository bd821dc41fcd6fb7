"""Splitting additions into what can be moved at once, and placing the stocks that they are drawn from."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from math import ceil

from runs.plates.transfers import Transfer
from runs.plates.wells import well_name


@dataclass(frozen=True)
class Labware:
    """A kind of rack, reservoir or plate that holds stocks."""

    name: str
    rows: int
    columns: int
    usable_volume: float
    """The microlitres that may be drawn from one well."""
    dead_volume: float
    """The microlitres that must be left in a well, for the last transfer to get its whole volume."""


@dataclass(eq=False)
class Source:
    """One tube or well of a stock."""

    stock: str
    labware: Labware
    rack: int
    """Which piece of this labware it is in, counted from 1."""
    well: str
    drawn: float = 0

    @property
    def load(self) -> int:
        """The microlitres to put in."""
        return ceil(round(self.drawn + self.labware.dead_volume, 6))


def split(transfer: Transfer, largest: float, unit: float = 0.0001) -> list[Transfer]:
    """Split a transfer into the fewest even parts of at most `largest` microlitres, each a multiple of `unit`."""
    if transfer.volume <= largest:
        return [transfer]
    count = ceil(transfer.volume / largest)
    units, spare = divmod(round(transfer.volume / unit), count)
    return [replace(transfer, volume=round((units + (part < spare)) * unit, 6)) for part in range(count)]


def place_stocks(parts: Iterable[Transfer], labware_for: Callable[[str], Labware]) -> list[Source]:
    """Return the source of each part, none of which may be more than a well's usable volume.

    A stock gets the next well whenever its last cannot supply a part. Its wells are neighbours, down the columns.
    """
    sources: list[Source] = []
    by_stock: dict[str, list[Source]] = {}
    for part in parts:
        labware, own = labware_for(part.stock), by_stock.setdefault(part.stock, [])
        if not own or own[-1].drawn + part.volume > labware.usable_volume + 1e-6:
            own.append(Source(part.stock, labware, rack=0, well=""))
        own[-1].drawn += part.volume
        sources.append(own[-1])
    _number_wells(by_stock)
    return sources


def to_load(sources: Iterable[Source]) -> list[Source]:
    """Return each source once, in the sequence in which they stand in their labware."""
    return sorted(dict.fromkeys(sources), key=lambda one: (one.labware.name, one.stock))


def _number_wells(by_stock: Mapping[str, list[Source]]) -> None:
    taken: Counter[Labware] = Counter()
    for stock in sorted(by_stock):
        for source in by_stock[stock]:
            labware = source.labware
            full_racks, index = divmod(taken[labware], labware.rows * labware.columns)
            column, row = divmod(index, labware.rows)
            source.rack, source.well = full_racks + 1, well_name(row, column)
            taken[labware] += 1
