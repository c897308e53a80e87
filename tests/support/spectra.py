"""Made-up spectra, and files that hold them."""

import csv

import numpy as np

from assayd_models import Spectrum

AXIS = np.arange(400.0, 1800.0, 2.0)
BANDS = {
    "lactose": {477: 0.5, 851: 0.5, 1086: 1.0, 1263: 0.5, 1346: 0.5},
    "starch": {478: 1.0, 940: 0.5, 1127: 0.5, 1460: 0.3},
    "alanine": {532: 0.3, 851: 1.0, 1305: 0.6, 1359: 0.8},
    "urea": {547: 0.2, 1011: 1.0, 1540: 0.1, 1648: 0.1},
}


def scans(material, count=1, seed=0, axis=AXIS, shift=0.0, **labels):
    """`material` is a name in BANDS, or bands of the caller's own."""
    bands = BANDS[material] if isinstance(material, str) else material
    rng = np.random.default_rng([seed, len(bands), int(sum(bands))])
    made = []
    for _ in range(count):
        values = 0.2 + rng.uniform(0, 1e-4) * axis + rng.normal(0, 0.004, axis.size)
        for centre, height in bands.items():
            values += (
                height * rng.normal(1, 0.02) * np.exp(-0.5 * ((axis - centre - shift) / 6) ** 2)
            )
        named = {"material": str(material)} | labels
        made.append(Spectrum(axis=axis, values=values * rng.uniform(500, 2000), labels=named))
    return made


def write_table(path, spectra):
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow([*spectra[0].labels, *spectra[0].axis])
        for spectrum in spectra:
            values = ["" if np.isnan(value) else value for value in spectrum.values]
            writer.writerow([*spectrum.labels.values(), *values])
    return path


def write_columns(path, spectrum):
    np.savetxt(path, np.column_stack([spectrum.axis, spectrum.values]))
    return path
