"""Percent of control, and how well the controls of a plate separate."""

from dataclasses import dataclass
from statistics import fmean, stdev
from typing import Any

from runs.files.errors import refusal
from runs.files.numbers import Censoring, Response
from runs.models import Plate
from runs.plates.signals import Signals
from runs.plates.wells import in_sequence, wells_named

STRONG_Z_PRIME = 0.5
"""Above this Z′ an assay counts as strong (Zhang, Chung and Oldenburg, 1999)."""
WILD_SCATTER = 1 / 3
"""Controls whose SD is more than this share of the way from 0 to 100 percent define no usable scale."""
_OPPOSITE: dict[Censoring, Censoring] = {"": "", "above": "below", "below": "above"}


@dataclass(frozen=True)
class ControlScale:
    """The signals of the controls that count. Without a control at 0 percent, that is a signal of zero."""

    at_0: list[float]
    at_100: list[float]

    @property
    def zero(self) -> float:
        """The signal that means 0 percent."""
        return fmean(self.at_0 or [0])

    @property
    def span(self) -> float:
        """The change of signal from 0 to 100 percent, which is negative if the signal falls."""
        return fmean(self.at_100) - self.zero

    @property
    def scatter(self) -> float:
        """The sum of the two controls' standard deviations, as a share of the span."""
        return sum(stdev(signals) for signals in (self.at_0, self.at_100) if len(signals) > 1) / abs(
            self.span
        )

    @property
    def z_prime(self) -> float | None:
        """Z′, if both controls have at least two wells."""
        return 1 - 3 * self.scatter if min(len(self.at_0), len(self.at_100)) > 1 else None

    def described(self) -> dict[str, Any]:
        """Return what a read keeps of its scale, by the names of its fields."""
        return {"controls_at_0": self.at_0, "controls_at_100": self.at_100, "z_prime": self.z_prime}

    def percent(self, signal: Response) -> Response:
        """Return a signal as percent of control. If the signal falls towards 100 percent, an overflow lies below."""
        value = float(f"{100 * (signal.value - self.zero) / self.span:.12g}") + 0.0
        return Response(value, signal.censored if self.span > 0 else _OPPOSITE[signal.censored])


def control_scale(plate: Plate, signals: Signals) -> ControlScale:
    """Return the scale that the plate's controls give, without those that are left out. Raises `FileRefused`."""
    scale = ControlScale(_control_signals(plate, signals, 0), _control_signals(plate, signals, 100))
    if abs(scale.span) <= 1e-9 * abs(scale.zero):
        raise refusal("The signals at 0 and at 100 percent are the same, so there is no percent of control.")
    return scale


def _control_signals(plate: Plate, signals: Signals, percent: int) -> list[float]:
    defining = plate.wells_defining(percent)
    wells = [well for well in in_sequence(defining) if well in signals.known and well not in plate.excluded]
    if beyond := [well for well in wells if signals.known[well].censored]:
        raise refusal(
            f"The control at {percent} percent is beyond the reader's range in {wells_named(beyond)}, so its mean "
            "is not known. Read the plate again with a lower gain, or leave those wells out."
        )
    if defining and not wells:
        raise refusal(
            f"The control at {percent} percent has no value that counts, so there is no percent of control. "
            f"It is in {wells_named(defining)}."
        )
    return [signals.known[well].value for well in wells]
