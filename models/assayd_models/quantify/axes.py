"""What a plot calls its axis."""

from assayd_models.technique import Technique
from assayd_models.window import Window

_LABELS = {
    Technique.RAMAN: "Raman shift (cm⁻¹)",
    Technique.FTIR: "Wavenumber (cm⁻¹)",
    Technique.NIR: "Wavelength (nm)",
    Technique.XRPD: "2θ (°)",
}


def axis_label(window: Window) -> str:
    return _LABELS[window.basis.technique]
