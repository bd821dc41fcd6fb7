"""Runs protocols through Opentrons' own simulator, which `scripts/setup-opentrons` installs.

received = additions(protocol, needs)    # {"B2": [("Erlotinib", 10.0), ("Doxorubicin", 5.0)], ...}
"""

import json
import os
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from tests.support.pipetting import summed
from tests.support.servers import ROOT

ENVIRONMENT = ROOT / ".venv-opentrons"
_SMALLEST = {
    "p20_single_gen2": 1,
    "p300_single_gen2": 20,
    "p1000_single_gen2": 100,
    "p50_single_flex": 1,
    "p1000_single_flex": 5,
}
"""The least microlitres of each pipette, by the simulator's name for it."""
# Importing the simulator takes longer than a short protocol does, so one process analyses them all.
_ANALYSE_EACH = """
import sys
from opentrons.cli.analyze import analyze
for file in sys.argv[1:]:
    try:
        analyze([file, "--json-output", file + ".json"])
    except SystemExit as end:
        if end.code:
            raise
"""


@dataclass(frozen=True)
class Dispense:
    well: str
    stock: str
    volume: float


class Simulation:
    """What a robot did, worked out from the simulator's commands alone.

    The simulator itself accepts much that would spoil a plate. So this also asserts that each tip goes once
    from a stock to the plate, within its pipette's range, and that no source is overfilled or runs dry.
    """

    def __init__(self, analysis):
        assert not analysis["errors"], analysis["errors"]
        self.analysis = analysis
        self.events = []
        """In sequence: a `Dispense`, the seconds of a wait, or "pause"."""
        self.left = {}
        """The microlitres that are left in each source."""
        self._liquids = {one["id"]: one["displayName"] for one in analysis["liquids"]}
        self._labware, self._stocks, self._pipettes, self._tips, self._taken = {}, {}, {}, {}, set()
        for command in analysis["commands"]:
            assert command["status"] == "succeeded", command
            if command["commandType"] not in ("home", "comment", "moveToAddressableAreaForDropTip"):
                getattr(self, f"_on_{command['commandType']}")(command["params"], command.get("result"))

    @property
    def dispenses(self):
        return [event for event in self.events if isinstance(event, Dispense)]

    @property
    def received(self):
        """The stocks and volumes that each well got, in order. The parts of a split addition are summed."""
        wells = {}
        for one in self.dispenses:
            wells.setdefault(one.well, []).append((one.stock, one.volume))
        return {well: summed(added) for well, added in wells.items()}

    @property
    def equipment(self):
        """The names of the labware and the pipettes."""
        pipettes = {one["pipetteName"] for one in self.analysis["pipettes"]}
        return pipettes | {one["loadName"] for one in self.analysis["labware"]}

    def _on_loadLabware(self, params, result):
        self._labware[result["labwareId"]] = result["definition"]

    def _on_loadPipette(self, params, result):
        self._pipettes[result["pipetteId"]] = {"name": params["pipetteName"], "mode": None}

    def _on_configureForVolume(self, params, result):
        self._pipettes[params["pipetteId"]]["mode"] = params["volume"]

    def _on_loadLiquid(self, params, result):
        for well, volume in params["volumeByWell"].items():
            source = params["labwareId"], well
            assert source not in self.left, "Two stocks share a well."
            assert volume <= self._labware[params["labwareId"]]["wells"][well]["totalLiquidVolume"]
            self._stocks[source], self.left[source] = self._liquids[params["liquidId"]], volume

    def _on_pickUpTip(self, params, result):
        place = params["labwareId"], params["wellName"]
        assert place not in self._taken, "This tip is gone."
        self._taken.add(place)
        self._tips[params["pipetteId"]] = {"size": result["tipVolume"], "holds": None, "is_used": False}

    def _on_aspirate(self, params, result):
        pipette, tip = self._pipettes[params["pipetteId"]], self._tips[params["pipetteId"]]
        source, volume = (params["labwareId"], params["wellName"]), params["volume"]
        assert not tip["is_used"], "A used tip returned to a stock."
        assert _SMALLEST[pipette["name"]] <= volume <= tip["size"]
        if pipette["name"] == "p50_single_flex" and volume < 5:
            assert pipette["mode"] < 5, "The pipette is not in its mode for low volumes."
        self.left[source] -= volume
        assert self.left[source] > 0, "A source ran dry."
        tip.update(holds=(self._stocks[source], volume), is_used=True)

    def _on_dispense(self, params, result):
        stock, volume = self._tips[params["pipetteId"]].pop("holds")
        assert params["volume"] == volume
        assert self._labware[params["labwareId"]]["metadata"]["displayCategory"] == "wellPlate"
        self.events.append(Dispense(params["wellName"], stock, volume))

    def _on_dropTipInPlace(self, params, result):
        assert "holds" not in self._tips.pop(params["pipetteId"])

    def _on_waitForDuration(self, params, result):
        self.events.append(params["seconds"])

    def _on_waitForResume(self, params, result):
        self.events.append("pause")

    def _on_setTipState(self, params, result):
        assert self.events[-1] == "pause", "Nobody was asked to replace the tips."
        self._taken -= {(params["labwareId"], well) for well in params["wellNames"]}


def simulate(protocols, needs, timeout=300):
    """Return a `Simulation` of each protocol's bytes. `needs` is the fixture of that name."""
    needs((ENVIRONMENT / "installed").exists(), "Opentrons' simulator (scripts/setup-opentrons)")
    with tempfile.TemporaryDirectory(prefix="oofa-opentrons-") as folder:
        files = [Path(folder, f"protocol_{number}.py") for number in range(len(protocols))]
        for file, protocol in zip(files, protocols, strict=True):
            file.write_bytes(protocol)
        done = subprocess.run(
            [ENVIRONMENT / "bin/python", "-I", "-c", _ANALYSE_EACH, *files],
            cwd=folder,
            env={**os.environ, "OT_API_CONFIG_DIR": str(Path(folder, "config"))},
            capture_output=True,
            text=True,
            timeout=timeout,
        )
        assert done.returncode == 0, done.stderr
        return [Simulation(json.loads(Path(f"{file}.json").read_bytes())) for file in files]


def additions(protocol, needs):
    """Return the `(stock, microlitres)` that each well receives from a protocol's bytes, in order."""
    return simulate([protocol], needs)[0].received
