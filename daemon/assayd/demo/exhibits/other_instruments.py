"""A verify method and a library each for the FTIR and the diffractometer."""

from collections.abc import Iterator
from typing import NamedTuple

from assayd.demo.stage import AUTHOR, Stage
from assayd_models.identity import Library, Material, VerifyMethod
from assayd_models.technique import Technique
from assayd_simulators.benches.bench import Sample

_SAMPLES = 20


class _Exhibit(NamedTuple):
    instrument: str
    technique: Technique
    verified: str  # it is left on the instrument
    method: str
    others: tuple[str, ...]


_EXHIBITS = (
    _Exhibit(
        "ftir",
        Technique.FTIR,
        "lactose-monohydrate",
        "lactose-monohydrate-ftir",
        ("paracetamol", "caffeine", "cellulose", "starch", "magnesium-stearate", "talc"),
    ),
    _Exhibit(
        "xrd",
        Technique.XRPD,
        "paracetamol-form-i",
        "paracetamol-form-i",
        ("paracetamol-form-ii", "lactose-monohydrate", "cellulose", "silicon"),
    ),
)


def furnish(stage: Stage) -> Iterator[str]:
    for exhibit in _EXHIBITS:
        if not stage.has(f"{exhibit.instrument}-library"):
            yield f"Scanning {_SAMPLES} samples of {exhibit.verified} on {exhibit.instrument}."
            _train(stage, exhibit)
        stage.bench(exhibit.instrument).place(Sample({exhibit.verified: 1}, "reference-0"))


def _train(stage: Stage, exhibit: _Exhibit) -> None:
    instrument, technique, verified, name, others = exhibit
    lots = [f"reference-{lot}" for lot in range(_SAMPLES)]
    spectra = [stage.spectrum(instrument, Sample({verified: 1}, lot)) for lot in lots]
    references = [spectra[0], *(stage.spectrum(instrument, Sample({one: 1})) for one in others)]
    neighbours = [Material(one, [scan]) for one, scan in zip(others, references[1:], strict=True)]
    method = VerifyMethod.fit(verified, spectra, technique, groups=lots, others=neighbours)
    stage.store.methods.add(name, method, spectra, AUTHOR)
    library = Library.fit((verified, *others), references, technique)
    stage.store.methods.add(f"{instrument}-library", library, references, AUTHOR)
