"""Identity on measured data: ours, ddsimca and T² alone on the same seeded splits.

    python -m benchmarks.identity DATA_FOLDER [--draws 20]

Ours is given no option. The peers get the textbook preprocessing, a first derivative and SNV, the
same rank, and α = 0.05, on all the range that the scans share.
"""

import argparse
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import ddsimca
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from assayd.identity.materials import by_name
from assayd_drivers.files import read
from assayd_models import Spectrum, Technique
from assayd_models.arrays import Array, Mask, Matrix
from assayd_models.identity import Material, VerifyMethod
from assayd_models.identity.simca import Simca
from assayd_models.identity.validation import challenge
from assayd_models.preprocessing import Pipeline
from assayd_models.window import Window
from benchmarks import identity_search

SEED = 20261218
ALPHA = 0.05
TEXTBOOK = Pipeline.parse("savgol:window=11:derivative=1,snv")
CONTESTANTS = ("assayd", "ddsimca", "T² alone")


@dataclass(frozen=True)
class Scans:
    spectra: list[Spectrum]
    materials: Array
    groups: Array | None
    technique: Technique

    def as_materials(self, chosen: Mask) -> list[Material]:
        spectra = [self.spectra[row] for row in np.flatnonzero(chosen)]
        groups = None if self.groups is None else self.groups[chosen].tolist()
        return by_name(self.materials[chosen].tolist(), spectra, groups)

    def draws(self, size: int, count: int) -> Iterator[Mask]:
        """Training sets of `size` groups of each material, or as many scans if it has no groups."""
        rng = np.random.default_rng(SEED)
        units = np.arange(len(self.spectra)) if self.groups is None else self.groups
        for _ in range(count):
            training = np.zeros(len(units), dtype=bool)
            for name in np.unique(self.materials):
                own = self.materials == name
                training |= own & np.isin(units, rng.choice(np.unique(units[own]), size, False))
            yield training

    def textbook(self) -> Matrix:
        window = Window.covering(self.spectra, self.technique)
        return TEXTBOOK.apply(window.axis, window.place(self.spectra).values)


def load(data: Path, name: str, technique: Technique, group: str | None = None) -> Scans:
    spectra = list(read(data / name / "spectra.csv.gz").spectra)
    names = [one.label("material") for one in spectra]
    if name == "raman-16-instruments":
        spectra, names = identity_search.unmirrored(spectra)
        seen = Counter(
            n for n, _ in {(n, s.label("instrument")) for n, s in zip(names, spectra, strict=True)}
        )
        spectra = [one for one, n in zip(spectra, names, strict=True) if seen[n] >= 11]
        names = [n for n in names if seen[n] >= 11]
    groups = np.array([one.label(group) for one in spectra]) if group else None
    return Scans(spectra, np.array(names), groups, technique)


def ours(scans: Scans, training: Mask, tally: Counter[str], *, impostors_unknown: bool) -> None:
    known, tests = scans.as_materials(training), scans.as_materials(~training)
    for own, held_out in zip(sorted(known, key=_name), sorted(tests, key=_name), strict=True):
        trials = [(known, tests)]
        if impostors_unknown:
            trials = [
                ([one for one in known if one.name != impostor.name], [held_out, impostor])
                for impostor in tests
                if impostor.name != own.name
            ]
        for others, tested in trials:
            method = VerifyMethod.fit(
                own.name, own.spectra, scans.technique, groups=own.groups, others=others
            )
            tally.update(methods=1, warned=bool(method.confusable))
            for cell in challenge(method, tested):
                errors, total = ("rejected", "good") if cell.own else ("passed", "wrong")
                tally.update({errors: cell.errors.count, total: cell.errors.total})


def peers(scans: Scans, values: Matrix, training: Mask, tallies: dict[str, Counter[str]]) -> None:
    for name in np.unique(scans.materials):
        own = scans.materials == name
        hotelling = Simca.fit_t2_alone(values[own & training])
        frame = pd.DataFrame(values[own & training])
        frame.insert(0, "class", str(name))
        found = ddsimca.ddsimca(frame, hotelling.plane.rank).predict(
            pd.DataFrame(values[~training]), alpha=ALPHA
        )
        decisions = {
            "ddsimca": found.as_df()["decision"].to_numpy() == "in",
            "T² alone": hotelling.p_value(hotelling.distance(values[~training])) >= ALPHA,
        }
        good = own[~training]
        for peer, passed in decisions.items():
            tallies[peer].update(
                good=good.sum(),
                wrong=(~good).sum(),
                rejected=(good & ~passed).sum(),
                passed=(~good & passed).sum(),
            )


def compare(title: str, scans: Scans, size: int, draws: int, *, unknown: bool = False) -> None:
    tallies: dict[str, Counter[str]] = {name: Counter() for name in CONTESTANTS}
    values = scans.textbook()
    for training in scans.draws(size, draws):
        ours(scans, training, tallies["assayd"], impostors_unknown=unknown)
        peers(scans, values, training, tallies)
    print(f"\n{title}")
    for name, tally in tallies.items():
        print(
            f"  {name:9} good rejected {tally['rejected'] / tally['good']:6.2%}   wrong passed "
            f"{tally['passed'] / tally['wrong']:7.3%} ({tally['passed']} of {tally['wrong']})",
            flush=True,
        )
    print(
        "  {warned} of {methods} trainings warned of a material they cannot tell apart".format(
            **tallies["assayd"]
        )
    )


def _name(material: Material) -> str:
    return material.name


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--draws", type=int, default=20)
    arguments = parser.parse_args()
    data, draws = arguments.data, arguments.draws
    warnings.filterwarnings("ignore", module="ddsimca")
    with threadpool_limits(1):
        nir = load(data, "nir-pharma", Technique.NIR, "group")
        compare("nir-pharma, 4 groups (target: ≤ 1%, none)", nir, 4, draws)
        compare("nir-pharma, each impostor unknown (≤ 0.1% passed)", nir, 4, draws, unknown=True)
        replicates = load(data, "raman-replicates", Technique.RAMAN)
        compare("raman-replicates, 20 scans (≤ 2%, none)", replicates, 20, draws)
        many = load(data, "raman-16-instruments", Technique.RAMAN, "instrument")
        compare("raman-16-instruments, 8 instruments (≤ 6%, none)", many, 8, draws)
        compare("ftir-purees, 20 scans", load(data, "ftir-purees", Technique.FTIR), 20, draws)
        identity_search.report(data)


if __name__ == "__main__":
    main()
