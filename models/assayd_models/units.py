"""Units, and bringing a measurement into those of a method."""

from collections.abc import Sequence
from typing import Self, TypeVar

from assayd_models.codec import Record
from assayd_models.errors import Refusal
from assayd_models.spectrum import Signal
from assayd_models.technique import Technique

S = TypeVar("S", bound=Signal)

WAVENUMBER = "cm-1"  # for Raman, the shift
NANOMETRE = "nm"
MICROMETRE = "um"
TWO_THETA = "deg 2theta"
POINTS = "points"

ABSORBANCE = "absorbance"
TRANSMITTANCE = "transmittance"  # as a fraction or in percent: the source does not say
TRANSMITTANCE_FRACTION = "transmittance 0-1"
TRANSMITTANCE_PERCENT = "transmittance %"
REFLECTANCE = "reflectance"
REFLECTANCE_FRACTION = "reflectance 0-1"
REFLECTANCE_PERCENT = "reflectance %"
LOG_REFLECTANCE = "log(1/R)"
KUBELKA_MUNK = "Kubelka-Munk"
SINGLE_BEAM = "single beam"
INTERFEROGRAM = "interferogram"
COUNTS = "counts"
COUNTS_PER_SECOND = "counts/s"
ARBITRARY = "arbitrary"

_USUAL_X_UNIT = {
    Technique.RAMAN: WAVENUMBER,
    Technique.FTIR: WAVENUMBER,
    Technique.NIR: NANOMETRE,
    Technique.XRPD: TWO_THETA,
}


class Basis(Record, frozen=True):
    """The technique and units in which a method compares spectra."""

    technique: Technique
    x_unit: str

    @classmethod
    def for_training(cls, signals: Sequence[Signal], technique: Technique) -> Self:
        return cls(technique, _USUAL_X_UNIT[technique])

    def express(self, signal: S) -> S:
        """The same measurement in this basis, or a `Refusal` that says why it cannot be."""
        if signal.technique not in (None, self.technique):
            raise Refusal(
                f"wrong technique: the scan is {signal.technique} and the method is for "
                f"{self.technique}"
            )
        if signal.x_unit not in (None, self.x_unit):
            raise Refusal(f"the scan's axis is in {signal.x_unit}, not {self.x_unit}")
        return signal
